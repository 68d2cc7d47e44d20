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
                 finding->concludes ? "; to read it so, " : "", finding->concludes ? way_on : "",
                 finding->advice);
    else if (finding->advice)
        text_add(out, "\n" DIM "%s", finding->advice);
}

static bool agree(const struct driver_verdict *a, const struct driver_verdict *b)
{
    if (a->type || b->type)
        return a->type && b->type && strcmp(a->type, b->type) == 0;
    return strcmp(a->field, b->field) == 0 && strcmp(a->why, b->why) == 0;
}

/* One clause for each set of drivers that agree. Returns whether one of them is not tested. */
static bool add_clauses(const struct driver_verdict *verdicts, size_t count, bool mounting,
                        struct text *line)
{
    bool listed[DRIVERS_MAX] = {false};
    bool has_untested = false;
    for (size_t first = 0; first < count; first++) {
        const struct driver_verdict *verdict = &verdicts[first];
        if (listed[first] || mounting != (verdict->type != NULL))
            continue;
        if (mounting)
            text_add(line, "%s %s" PLAIN " in", line->length ? "; " YELLOW "as" : GREEN "mounts as",
                     verdict->type);
        else
            text_add(line, "%s by", line->length ? ";" : RED "refused" PLAIN);
        for (size_t other = first; other < count; other++)
            if (agree(verdict, &verdicts[other])) {
                text_add(line, "%s %s%s", other > first ? "," : "", verdicts[other].name,
                         verdicts[other].is_tested ? "" : "*");
                has_untested |= !verdicts[other].is_tested;
                listed[other] = true;
            }
        if (!mounting)
            text_add(line, ": %s %s", verdict->field, verdict->why);
    }
    return has_untested;
}

void verdict_drivers(const struct volume *volume, line_list *lines)
{
    struct driver_verdict verdicts[DRIVERS_MAX];
    struct text mounts = {0};
    struct text refusals = {0};
    size_t count = volume_judge_drivers(volume, verdicts);
    bool has_untested = add_clauses(verdicts, count, true, &mounts);
    has_untested |= add_clauses(verdicts, count, false, &refusals);
    if (has_untested)
        text_add(refusals.length ? &refusals : &mounts, DIM " (* untested)");
    if (mounts.length)
        VEC_PUSH(*lines, text_take(&mounts));
    if (refusals.length)
        VEC_PUSH(*lines, text_take(&refusals));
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
