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

void verdict_drivers(const struct volume *volume, line_list *lines)
{
    struct driver_verdict verdicts[DRIVERS_MAX];
    bool listed[DRIVERS_MAX] = {false};
    size_t count = volume_judge_drivers(volume, verdicts);
    for (size_t first = 0; first < count; first++) {
        if (listed[first])
            continue;
        struct text line = {0};
        const struct driver_verdict *verdict = &verdicts[first];
        if (verdict->type)
            text_add(&line, GREEN "mounts as %s" PLAIN " in", verdict->type);
        else
            text_add(&line, RED "refused" PLAIN " by");
        for (size_t other = first; other < count; other++)
            if (agree(verdict, &verdicts[other])) {
                text_add(&line, "%s %s", other > first ? "," : "", verdicts[other].name);
                listed[other] = true;
            }
        if (!verdict->type)
            text_add(&line, ": its %s field %s", verdict->field, verdict->why);
        VEC_PUSH(*lines, text_take(&line));
    }
    if (count)
        lines_add(lines, DIM "(" DRIVER_CAVEAT ")");
}
