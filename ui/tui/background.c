#include "tui/background.h"

#include "edit/grouping.h"

#define DEVICE_SNAPSHOT_BYTES (4 * MIB) /* a card is slow, and may be dying */
#define LAST_CACHE (CACHE_COUNT - 1)
enum { MAX_WAIT = 2000000 }; /* microseconds */

/* The first volume that wants a cache up to `last`, or NULL. */
static struct volume *wanting(const struct background *background, enum cache_id last)
{
    VEC_EACH (part, background->session->disk->tables.parts)
        if (part->volume && caches_wanted(&part->volume->caches, last))
            return part->volume;
    return NULL;
}

/* Builds one wanted cache. The owner indexes of all volumes come before any other. */
static void build_wanted(void *background, struct progress *progress)
{
    struct volume *volume = wanting(background, CACHE_OWNERS);
    volume = volume ? volume : wanting(background, LAST_CACHE);
    assert(volume); /* the task is due, and its job runs as soon as it is started */
    cache_require(volume, caches_wanted(&volume->caches, LAST_CACHE), progress);
}

static void take_snapshot(void *context, struct progress *progress)
{
    struct session *session = ((struct background *)context)->session;
    uint64_t most = session->base->device || session->base->is_slow ? DEVICE_SNAPSHOT_BYTES
                                                                    : SNAPSHOT_MAX_BYTES;
    if (!session->kept && !session->half_written && !session->base->from_pipe)
        session->kept = snapshot_take(session->base, session->disk, most, progress);
}

static void mark_fault(void *context, const struct finding *finding, unsigned depth UNUSED)
{
    range_set *faults = context;
    ranges_add(&faults[finding->severity], finding->span.first, span_end(finding->span));
}

static void check(void *context, struct progress *progress)
{
    struct background *background = context;
    const struct session *session = background->session;
    if (!(background->report = check_against(session->disk, session->expected, progress)))
        return;
    findings_walk(&background->report->findings, mark_fault, background->faults);
    for (size_t i = 0; i < SEVERITY_COUNT; i++)
        ranges_tidy(&background->faults[i]);
}

static void try_fix(void *context, struct progress *progress)
{
    struct background *background = context;
    struct session *session = background->session;
    assert(background->tried);
    fix_plan(session->disk, background->tried, &session->overlay, &background->plan, progress);
}

static void compare(const struct session *session, enum baseline baseline,
                    struct comparison *comparison, struct progress *progress)
{
    struct diff_options options = {baseline == BASELINE_EDITS ? 0 : session->options->ignore};
    SCOPED(mem_free) range_set edited = {0};
    overlay_ranges(&session->overlay, &edited);
    if (baseline != BASELINE_AGAINST && !session->disk->decoded)
        options.within = baseline == BASELINE_EDITS ? &edited : snapshot_kept(session->previous);
    /* The reference image was not made by the mistaken formatter. */
    struct reading reading = session->reading;
    reading.assume = baseline == BASELINE_AGAINST ? 0 : reading.assume;
    struct disk *old = disk_open(comparison->old, &reading, progress);
    comparison->diff = diff_disks(old, session->disk, &options, progress);
    if (comparison->diff) {
        VEC_EACH (change, comparison->diff->changes)
            ranges_add(&comparison->bits, change->span.first, span_end(change->span));
        comparison->heads = grouping_by_edit(comparison->diff,
                                             baseline == BASELINE_EDITS ? &session->overlay : NULL,
                                             &comparison->head_count);
    }
    ranges_tidy(&comparison->bits);
    disk_close(old);
}

/* The one that is marked goes first. */
static void compare_all(void *context, struct progress *progress)
{
    struct background *background = context;
    enum baseline first = background->baseline;
    for (unsigned i = 0; i < BASELINE_COUNT; i++) {
        enum baseline baseline = (first + i) % BASELINE_COUNT;
        if (background->comparisons[baseline].old)
            compare(background->session, baseline, &background->comparisons[baseline], progress);
    }
}

void background_start(struct background *background)
{
    struct session *session = background->session;
    struct comparison *comparisons = background->comparisons;
    comparisons[BASELINE_EDITS].old = session->overlay.net.count ? session->base : NULL;
    comparisons[BASELINE_AGAINST].old = session->against;
    comparisons[BASELINE_RELOAD].old =
        session->previous ? snapshot_image(session->previous, session->base) : NULL;
    if (!comparisons[background->baseline].old)
        background->baseline = session->against ? BASELINE_AGAINST : BASELINE_RELOAD;
    memset(background->over, false, sizeof background->over);
    background->over[BACKGROUND_FIX] = true;
    background->finished++;
}

void background_cancel(struct background *background, enum background_task task)
{
    job_end(background->jobs[task]);
    background->jobs[task] = NULL;
    background->over[task] = true;
    background->finished++;
}

void background_stop(struct background *background)
{
    for (enum background_task task = 0; task < BACKGROUND_NONE; task++)
        background_cancel(background, task);
    if (background->session->disk) /* so that the generation never goes back */
        background->finished += background->session->disk->tree.builds;
    if (background->report) {
        background->has_earlier_counts = true;
        memcpy(background->earlier_counts, background->report->counts,
               sizeof background->earlier_counts);
    }
    fix_plan_free(&background->plan);
    check_free(background->report);
    background->tried = NULL;
    background->report = NULL;
    for (size_t i = 0; i < SEVERITY_COUNT; i++)
        VEC_FREE(background->faults[i]);
    image_close(background->comparisons[BASELINE_RELOAD].old);
    for (size_t i = 0; i < BASELINE_COUNT; i++) {
        diff_free(background->comparisons[i].diff);
        VEC_FREE(background->comparisons[i].bits);
        free(background->comparisons[i].heads);
        background->comparisons[i] = (struct comparison){0};
    }
}

unsigned background_generation(const struct background *background)
{
    return background->finished + background->session->disk->tree.builds;
}

static bool is_on_demand(enum background_task task)
{
    return task == BACKGROUND_INDEX || task == BACKGROUND_CACHES;
}

enum background_task background_due(const struct background *background)
{
    enum file_state state = background->session->state;
    for (enum background_task task = 0; task < BACKGROUND_NONE; task++)
        if (!background->over[task] && (state == STATE_SETTLED || state == STATE_BEING_WRITTEN) &&
            (!is_on_demand(task) ||
             wanting(background, task == BACKGROUND_INDEX ? CACHE_OWNERS : LAST_CACHE)))
            return task;
    return BACKGROUND_NONE;
}

bool background_work(struct background *background, uint64_t microseconds)
{
    static void (*const work[BACKGROUND_NONE])(void *, struct progress *) = {
        build_wanted, take_snapshot, build_wanted, try_fix, check, compare_all};
    uint64_t deadline = clock_microseconds() + microseconds;
    unsigned before = background_generation(background);
    for (enum background_task task; (task = background_due(background)) != BACKGROUND_NONE &&
                                    clock_microseconds() < deadline;) {
        if (!background->jobs[task])
            background->jobs[task] = job_start(work[task], background);
        if (!job_step(background->jobs[task], sub_sat(deadline, clock_microseconds())))
            break;
        background_cancel(background, task);
        background->over[task] = !is_on_demand(task);
    }
    return background_generation(background) != before;
}

bool background_wait(struct background *background, struct waiting *wait)
{
    const struct tree *tree = &background->session->disk->tree;
    bool lacked = wait->deadline && wait->misses != tree->misses;
    if (wait->deadline && !lacked)
        return false;
    if (lacked) /* it is needed now, even if the user has stopped it before */
        background->over[BACKGROUND_CACHES] = false;
    else
        wait->deadline = clock_microseconds() + MAX_WAIT;
    while (lacked && !wait->gave_up && !background_work(background, BACKGROUND_STEP))
        wait->gave_up =
            clock_microseconds() > wait->deadline || background_due(background) == BACKGROUND_NONE;
    wait->misses = tree->misses;
    return !wait->gave_up;
}

const struct fix_plan *background_fix_plan(struct background *background,
                                           const struct finding *finding)
{
    if (background->tried != finding) {
        job_end(background->jobs[BACKGROUND_FIX]);
        background->jobs[BACKGROUND_FIX] = NULL;
        background->over[BACKGROUND_FIX] = false;
        fix_plan_free(&background->plan);
        background->tried = finding;
    }
    if (background->over[BACKGROUND_FIX])
        return &background->plan;
    background->session->disk->tree.misses++; /* so that background_wait goes on */
    return NULL;
}

const struct comparison *background_comparison(const struct background *background)
{
    const struct comparison *comparison = &background->comparisons[background->baseline];
    return comparison->diff ? comparison : NULL;
}
