#include "common/verdict.h"

#include "fs/type.h"

const char *verdict_style(enum severity severity)
{
    static const char *const styles[] = {
        [SEVERITY_NOTE] = DIM, [SEVERITY_WARNING] = YELLOW, [SEVERITY_ERROR] = RED};
    return styles[severity];
}

void verdict_headline(const struct disk *disk, const struct finding *finding, struct text *out)
{
    if (finding->part && disk->tables.parts.count > 1 && finding->part->number)
        text_add(out, "p%u: ", finding->part->number);
    text_add(out, "%s", finding->message);
    if (finding->count > 1 && !finding->cause)
        text_add(out, " (and %" PRIu64 " more like it)", finding->count - 1);
}

void verdict_details(const struct finding *finding, const char *way_on, struct text *out)
{
    if (finding->cause)
        text_add(out, "\n" PLAIN "%s%s%s\n" BOLD "likely cause:" PLAIN " %s", finding->evidence,
                 finding->concludes ? "; to go on, " : "", finding->concludes ? way_on : "",
                 finding->advice);
    else if (finding->advice)
        text_add(out, "\n" DIM "%s", finding->advice);
}

static bool agree(const struct driver_verdict *a, const struct driver_verdict *b, bool by_reason)
{
    if (a->type || b->type)
        return a->type && b->type && strcmp(a->type, b->type) == 0;
    return strcmp(a->field, b->field) == 0 && (!by_reason || strcmp(a->why, b->why) == 0);
}

/* One clause for each set of drivers that agree. Returns whether one of them is not tested. */
enum clauses { MOUNTS, REFUSALS_WITH_REASONS, REFUSALS };

/* One clause for each set of drivers that agree. */
static void add_clauses(const struct driver_verdict *verdicts, size_t count, enum clauses which,
                        struct text *line)
{
    bool listed[DRIVERS_MAX] = {false};
    for (size_t first = 0; first < count; first++) {
        const struct driver_verdict *verdict = &verdicts[first];
        if (listed[first] || (which == MOUNTS) != (verdict->type != NULL))
            continue;
        if (which == MOUNTS)
            text_add(line, "%s %s" PLAIN " in", line->length ? "; " YELLOW "as" : GREEN "mounts as",
                     verdict->type);
        else
            text_add(line, "%s by", line->length ? ";" : RED "refused" PLAIN);
        for (size_t other = first; other < count; other++)
            if (agree(verdict, &verdicts[other], which == REFUSALS_WITH_REASONS)) {
                text_add(line, "%s %s%s", other > first ? "," : "", verdicts[other].name,
                         verdicts[other].is_tested ? "" : "*");
                listed[other] = true;
            }
        if (which == REFUSALS_WITH_REASONS)
            text_add(line, ": %s %s", verdict->field, verdict->why);
        else if (which == REFUSALS)
            text_add(line, " for its %s", verdict->field);
    }
}

void verdict_drivers(const struct volume *volume, line_list *lines)
{
    enum { LONGEST = 100 };
    struct driver_verdict verdicts[DRIVERS_MAX];
    struct text both[2] = {0};
    size_t count = volume_judge_drivers(volume, verdicts);
    add_clauses(verdicts, count, MOUNTS, &both[0]);
    add_clauses(verdicts, count, REFUSALS_WITH_REASONS, &both[1]);
    if (style_width(text_string(&both[1])) > LONGEST) {
        text_cut(&both[1], 0);
        add_clauses(verdicts, count, REFUSALS, &both[1]);
    }
    bool is_explained = false;
    for (struct text *line = both; line < both + COUNT_OF(both); line++) {
        bool has_star = strchr(text_string(line), '*');
        bool is_first = line == both || !both->length;
        if (line->length)
            lines_add(lines, "%s%s%s",
                      is_first && volume->tree->reading->assume ? "as assumed: " : "", line->at,
                      has_star && !is_explained ? DIM " (* untested)" : "");
        is_explained |= has_star;
    }
    text_free(&both[0]);
    text_free(&both[1]);
}

void verdict_basis(const struct volume *volume, struct text *out)
{
    struct driver_verdict verdicts[DRIVERS_MAX];
    size_t count = volume_judge_drivers(volume, verdicts);
    for (int tested = 1; tested >= 0; tested--) {
        const char *lead = tested ? "tested on " : "; read from the source of ";
        for (size_t i = 0; i < count; i++)
            if (verdicts[i].is_tested == tested) {
                text_add(out, "%s%s", lead, verdicts[i].basis);
                lead = ", ";
            }
    }
}
