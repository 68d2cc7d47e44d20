#include "common/verdict.h"

#include "check/causes.h"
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
                 finding->leaves_faults ? "; to go on, " : "", finding->leaves_faults ? way_on : "",
                 finding->advice);
    else if (finding->advice)
        text_add(out, "\n" DIM "%s", finding->advice);
}

static struct word outcome_of(struct driver_verdict verdict)
{
    return verdict.type ? word_of("%s", verdict.type)
                        : word_of("%s field %s", verdict.field, verdict.why);
}

void verdict_drivers(const struct volume *volume, line_list *lines)
{
    struct driver_verdict verdicts[DRIVERS_MAX];
    bool told[DRIVERS_MAX] = {false};
    size_t count = volume->type->judge_drivers(volume, verdicts);
    for (size_t first = 0; first < count; first++) {
        if (told[first])
            continue;
        struct text line = {0};
        struct word outcome = outcome_of(verdicts[first]);
        text_add(&line, "%s",
                 verdicts[first].type ? word_of(GREEN "mounts as %s" PLAIN " in", outcome.s).s
                                      : RED "refused" PLAIN " by");
        for (size_t other = first; other < count; other++)
            if (strcmp(outcome_of(verdicts[other]).s, outcome.s) == 0) {
                text_add(&line, "%s %s", other > first ? "," : "", verdicts[other].name);
                told[other] = true;
            }
        if (!verdicts[first].type)
            text_add(&line, ": its %s", outcome.s);
        VEC_PUSH(*lines, text_take(&line));
    }
    lines_add(lines, DIM "(" DRIVER_CAVEAT ")");
}
