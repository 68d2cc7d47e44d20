#include "fs/checking.h"

#include "fs/place.h"
#include "fs/table.h"

struct finding *checking_flag(struct checking *checking, const struct rule *parent,
                              const struct rule *rule, struct span span, uint64_t entry,
                              uint32_t holder, struct values values, const char *format, ...)
{
    struct text subject = {0};
    parent = checking->under ? checking->under : parent;
    bool kept = findings_keep(checking->findings, parent);
    if (kept && entry)
        place_entry_path(checking->volume, entry, &subject);
    else if (kept && holder)
        place_holder_path(checking->volume, holder, &subject);
    va_list arguments;
    va_start(arguments, format);
    struct finding *finding = findings_add_under(checking->findings, parent, rule, span, values,
                                                 &subject, format, arguments);
    va_end(arguments);
    return finding;
}

struct span checking_cell(const struct checking *checking, uint32_t cell)
{
    return table_span(checking->volume, checking->owners->copy, cell);
}

void checking_expect_lost_chain(struct checking *checking, uint32_t clusters,
                                const struct rule *rule)
{
    size_t place = to_size(map_get(&checking->shortfalls, clusters));
    if (!place) {
        VEC_PUSH(checking->expected, (struct shortfall){0});
        place = checking->expected.count;
        map_put(&checking->shortfalls, clusters, place);
    }
    checking->expected.at[place - 1].rule = rule;
    checking->expected.at[place - 1].count++;
}

void checking_expect_rest(struct checking *checking, uint32_t cluster, const struct rule *rule)
{
    VEC_PUSH(checking->expected, (struct shortfall){rule, 1});
    map_put(&checking->cut_at, (uint64_t)cluster + 1, checking->expected.count);
}

void checking_expect_any_loss(struct checking *checking, const struct rule *rule)
{
    if (checking->root_unreached || !findings_have(checking->findings, rule))
        return;
    checking->unreached = rule;
    checking->root_unreached = true;
}

void checking_free(struct checking *checking)
{
    map_free(&checking->shortfalls);
    map_free(&checking->overwritten);
    map_free(&checking->cut_at);
    VEC_FREE(checking->expected);
    VEC_FREE(checking->overrun);
}
