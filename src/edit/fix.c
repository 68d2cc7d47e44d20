#include "edit/fix.h"

#include "edit/inventory.h"
#include "fs/table.h"
#include "model/trail.h"

enum { MAX_BYTES = 1 << 22, CHUNK = 16384, SECTOR = 512 };
/* The longest case: a GPT's array CRC, its header's CRC, then the backup's array and both CRCs. */
enum { MAX_ROUNDS = 6 };

/* One state of the image. */
struct state {
    struct image *image;
    struct disk *disk;
    struct report *report;
    struct inventory inventory;
};

struct planning {
    struct state before;
    const struct finding *finding;
    const struct overlay *edits;
    struct progress *progress;
};

/* A way to mend the finding, and how well it went. */
struct attempt {
    struct fix_plan plan;
    uint64_t faults[SEVERITY_COUNT];
    bool is_better; /* by its findings, even if it is not safe */
    bool undoes_edit;
};

static bool is_too_much(struct error *error)
{
    return fail(error, "it would change more than %s, which is too much to hold as an edit",
                word_size(MAX_BYTES).s);
}

static bool copy_differences(struct image *image, const struct fix *fix, patch_list *patches,
                             struct error *error)
{
    const uint64_t from = fix->value;
    const struct span to = fix->span;
    uint8_t source[CHUNK];
    uint8_t target[CHUNK];
    for (uint64_t done = 0; done < span_bytes(to); done += CHUNK) {
        size_t count = size_min(span_bytes(to) - done, CHUNK);
        if (image_read(image, from + done, source, count) ||
            image_read(image, span_offset(to) + done, target, count))
            return fail(error, "some of the bytes for this fix cannot be read");
        if (memcmp(source, target, count) == 0)
            continue;
        for (size_t i = 0; i < count; i++)
            if (source[i] != target[i] && !span_holds(fix->kept, to.first + (done + i) * 8))
                patches_add_bytes(patches, span_offset(to) + done + i, &source[i], 1);
        if (patches->count > MAX_BYTES)
            return is_too_much(error);
    }
    return true;
}

static bool add_filling(const struct fix *fix, patch_list *patches, struct error *error)
{
    enum { PATTERN_BITS = 32 };
    if (span_bytes(fix->span) > MAX_BYTES)
        return is_too_much(error);
    for (uint64_t bit = fix->span.first; bit < span_end(fix->span); bit += PATTERN_BITS)
        patches_add_bits(patches, span_common(fix->span, (struct span){bit, PATTERN_BITS}),
                         fix->value);
    return true;
}

static bool add_patches(struct disk *disk, const struct fix *fix, patch_list *patches,
                        struct error *error)
{
    const struct volume *volume = disk_volume_at(disk, span_offset(fix->span));
    struct trail trail;
    unsigned copy = 0;
    uint32_t cell = 0;
    if (fix->kind == FIX_COPY)
        return copy_differences(disk->image, fix, patches, error);
    if (fix->kind == FIX_FILL)
        return add_filling(fix, patches, error);
    if (fix->kind == FIX_CELL && volume && table_cell_at(volume, fix->span.first, &copy, &cell)) {
        table_put_cell(volume, copy, true, cell, fix->value, patches);
        return true;
    }
    if (fix->kind != FIX_VALUE || !trail_to_span(&trail, &disk->tree, fix->span))
        return fail(error, "it has no single right value");
    const struct field *field = trail_node(&trail)->field;
    uint64_t value =
        field && field->big_endian ? bytes_swap(fix->value, fix->span.bits) : fix->value;
    patches_add_bits(patches, fix->span, value);
    return true;
}

/* A fix of a table can harm any volume, so all are read, whichever the user has chosen. */
static void state_open(struct state *state, struct image *image, struct reading reading,
                       struct progress *progress)
{
    reading.assumed_partition = reading.partition ? reading.partition : reading.assumed_partition;
    reading.partition = 0;
    reading.non_blocking = false;
    *state = (struct state){image, disk_open(image, &reading, progress)};
    state->report = check_disk(state->disk, false, progress);
}

static void state_close(struct state *state)
{
    inventory_free(&state->inventory);
    check_free(state->report);
    disk_close(state->disk);
}

struct following {
    struct disk *disk;
    struct map *old; /* the findings that were there before */
    patch_list patches;
    struct error *remark;
};

static uint64_t key_of(const struct finding *finding)
{
    /* Which field of a backup differs first may change, while it is still the same finding. */
    uint64_t place = finding->fix.kind == FIX_COPY ? finding->fix.span.first : finding->span.first;
    return map_hash(&place, sizeof place, (uintptr_t)finding->rule);
}

static void note_old(void *old, const struct finding *finding, unsigned depth UNUSED)
{
    map_put(old, key_of(finding), 1);
}

static void follow(void *context, const struct finding *finding, unsigned depth UNUSED)
{
    struct following *following = context;
    const char *name = finding->rule->name;
    if (!finding->rule->derived || !finding->fix.kind || map_get(following->old, key_of(finding)) ||
        !add_patches(following->disk, &finding->fix, &following->patches, NULL) ||
        strstr(following->remark->text, name))
        return;
    APPEND(following->remark->text, "%s%s", *following->remark->text ? ", " : "", name);
}

/* Applies the patches and what follows from them, and leaves the result open in `after`. */
static bool apply_with_sequels(const struct planning *planning, struct overlay *overlay,
                               struct fix_plan *plan, struct state *after)
{
    const struct state *before = &planning->before;
    SCOPED(map_free) struct map old = {0};
    struct following following = {.old = &old, .patches = plan->patches, .remark = &plan->remark};
    bool good = true;
    findings_walk(&before->report->findings, note_old, &old);
    plan->patches = (patch_list){0};
    for (unsigned round = 0; good && round < MAX_ROUNDS && (!round || following.patches.count);
         round++) {
        state_close(after);
        image_close(after->image);
        good = overlay_apply(overlay, before->image, &following.patches, &plan->remark);
        following.patches.count = 0;
        state_open(after, overlay_image(overlay, before->image), before->disk->reading,
                   planning->progress);
        following.disk = after->disk;
        good = good && after->report;
        if (good)
            findings_walk(&after->report->findings, follow, &following);
    }
    VEC_EACH (patch, overlay->net)
        VEC_PUSH(plan->patches, *patch);
    VEC_FREE(following.patches);
    return good;
}

static void count_by_severity(const struct report *report, uint64_t *faults)
{
    VEC_EACH (row, report->tally)
        faults[row->rule->severity] += row->number;
}

/* Errors count first, then warnings, then notes. */
static int compare_faults(const uint64_t *a, const uint64_t *b)
{
    int severity = SEVERITY_ERROR;
    while (severity > SEVERITY_NOTE && a[severity] == b[severity])
        severity--;
    return ORDER(a[severity], b[severity]);
}

static bool is_better(const struct planning *planning, const struct report *after,
                      struct attempt *attempt)
{
    const struct report *before = planning->before.report;
    uint64_t faults[SEVERITY_COUNT] = {0};
    const char *gained = NULL;
    count_by_severity(before, faults);
    count_by_severity(after, attempt->faults);
    bool fewer = compare_faults(attempt->faults, faults) < 0;
    VEC_EACH (row, after->tally)
        if (row->number > tally_of(&before->tally, row->rule) &&
            (!fewer || row->rule->severity == SEVERITY_ERROR))
            gained = row->rule->name;
    if (gained)
        return fail(&attempt->plan.remark, "it would cause %s", gained);
    const struct finding *finding = planning->finding;
    return (fewer && (finding->cause || tally_of(&after->tally, finding->rule) <
                                            tally_of(&before->tally, finding->rule))) ||
           fail(&attempt->plan.remark, "the image would be no better for it");
}

static bool loses_nothing(const struct planning *planning, struct state *after,
                          struct fix_plan *plan)
{
    uint64_t sector = UINT64_MAX;
    VEC_EACH (patch, plan->patches) {
        if (patch->offset / SECTOR == sector)
            continue;
        sector = patch->offset / SECTOR;
        struct place place = disk_place(planning->before.disk, patch->offset * 8);
        const struct holder *holder = place_holder_record(&place);
        bool is_file =
            holder && (!holder->metadata || ranges_touch(&place.owners->shared, place.cluster,
                                                         (uint64_t)place.cluster + 1));
        if (place.area == AREA_DATA && is_file && !place.slot)
            return fail(&plan->remark, "it would write over the data of a file");
    }
    inventory_take(after->disk, &after->inventory, planning->progress);
    size_t lost = inventory_count_lost(&planning->before.inventory, &after->inventory);
    return !lost ||
           fail(&plan->remark, "%s that can be read now would be lost", word_count(lost, "file").s);
}

struct doubting {
    struct span source;
    bool faulty;
};

static void doubt(void *context, const struct finding *finding, unsigned depth UNUSED)
{
    struct doubting *doubting = context;
    doubting->faulty |=
        finding->severity == SEVERITY_ERROR && span_common(finding->span, doubting->source).bits;
}

/* Making two copies agree ends a finding even if the wrong one wins, so no count shows that. */
static bool spreads_no_error(const struct state *before, const struct fix *fix, struct error *why)
{
    struct doubting doubting = {span_of_bytes(fix->value, span_bytes(fix->span))};
    if (fix->kind == FIX_COPY &&
        !image_is_blank(before->image, span_offset(fix->span), span_bytes(fix->span)))
        findings_walk(&before->report->findings, doubt, &doubting);
    return !doubting.faulty ||
           fail(why, "it would copy bytes that have an error over their only other copy");
}

static struct attempt attempt(const struct planning *planning, const struct fix *fix,
                              bool with_repeats)
{
    const struct finding *finding = planning->finding;
    struct attempt attempt = {.plan.places = 1};
    struct fix_plan *plan = &attempt.plan;
    SCOPED(overlay_free) struct overlay overlay = {0};
    struct state after = {0};
    bool good = spreads_no_error(&planning->before, fix, &plan->remark) &&
                add_patches(planning->before.disk, fix, &plan->patches, &plan->remark);
    VEC_EACH (repeat, finding->under)
        if (good && with_repeats && repeat->rule == finding->rule && repeat->fix.kind) {
            good = add_patches(planning->before.disk, &repeat->fix, &plan->patches, &plan->remark);
            plan->places++;
        }
    VEC_EACH (patch, plan->patches)
        attempt.undoes_edit |= overlay_changed_bits(planning->edits, patch->offset) & patch->mask;
    attempt.is_better = good && apply_with_sequels(planning, &overlay, plan, &after) &&
                        is_better(planning, after.report, &attempt);
    plan->safe = attempt.is_better && loses_nothing(planning, &after, plan);
    state_close(&after);
    image_close(after.image);
    return attempt;
}

/* If the way with the fewer findings is not safe, the other must not be taken in its place: it
 * would copy the worse state over the better. */
static bool is_preferred(const struct attempt *a, const struct attempt *b)
{
    if (a->is_better != b->is_better || a->undoes_edit != b->undoes_edit)
        return a->is_better && (!b->is_better || b->undoes_edit);
    int order = compare_faults(a->faults, b->faults);
    return a->is_better && (order < 0 || (!order && a->plan.patches.count < b->plan.patches.count));
}

bool fix_plan(struct disk *disk, const struct finding *finding, const struct overlay *edits,
              struct fix_plan *plan, struct progress *progress)
{
    struct planning planning = {.finding = finding, .edits = edits, .progress = progress};
    *plan = (struct fix_plan){0};
    state_open(&planning.before, disk->source, disk->reading, progress);
    if (planning.before.report) {
        inventory_take(planning.before.disk, &planning.before.inventory, progress);
        struct attempt best = attempt(&planning, &finding->fix, !finding->cause);
        if (!best.plan.safe && best.plan.places > 1) {
            fix_plan_free(&best.plan);
            best = attempt(&planning, &finding->fix, false);
        }
        struct attempt reverse = {0};
        if (finding->reverse_fix.kind)
            reverse = attempt(&planning, &finding->reverse_fix, false);
        bool reversed = is_preferred(&reverse, &best);
        *plan = reversed ? reverse.plan : best.plan;
        fix_plan_free(reversed ? &best.plan : &reverse.plan);
    }
    state_close(&planning.before);
    if (progress_cancelled(progress))
        fix_plan_free(plan);
    return !progress_cancelled(progress);
}

void fix_plan_free(struct fix_plan *plan)
{
    VEC_FREE(plan->patches);
    plan->safe = false;
}
