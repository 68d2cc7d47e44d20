/* The session's background work. */
#include "tui/session.h"

#include "fs/deleted.h"
#include "fs/lost_found.h"
#include "fs/owners.h"

enum { MAX_UNASKED_VOLUMES = 8 };

#define DEVICE_SNAPSHOT_BYTES (4 * MIB) /* a card is slow, and may be dying */
#define MAX_UNASKED_SALVAGE (256 * MIB)

static void do_index(void *context, struct progress *progress)
{
    struct session *session = context;
    unsigned volumes = 0;
    if (session->wanted)
        owners_require(session->wanted, progress);
    VEC_EACH (part, session->disk->tables.parts)
        if (volume_is_readable(part->volume) && volumes++ < MAX_UNASKED_VOLUMES)
            owners_require(part->volume, progress);
}

static void do_keep(void *context, struct progress *progress)
{
    struct session *session = context;
    if (!session->kept && !session->half_written && !strstr(session->base->container, "stream"))
        session->kept = snapshot_take(
            session->base, session->disk,
            session->base->device ? DEVICE_SNAPSHOT_BYTES : SNAPSHOT_MAX_BYTES, progress);
}

static void mark_fault(void *context, const struct finding *finding, unsigned depth)
{
    struct session *session = context;
    (void)depth;
    ranges_add(&session->faults[finding->severity], finding->span.first, span_end(finding->span));
}

static void do_check(void *context, struct progress *progress)
{
    struct session *session = context;
    if (session->report || !(session->report = check_disk(session->disk, true, progress)))
        return;
    findings_walk(&session->report->findings, mark_fault, session);
    for (size_t i = 0; i < SEVERITY_COUNT; i++)
        ranges_tidy(&session->faults[i]);
}

static void do_fix(void *context, struct progress *progress)
{
    struct session *session = context;
    if (session->tried && !session->has_plan)
        session->has_plan =
            fix_plan(session->disk, session->tried, &session->overlay, &session->plan, progress);
}

static void compare(struct session *session, enum baseline baseline, struct progress *progress)
{
    struct comparison *comparison = &session->comparisons[baseline];
    struct diff_options options = {baseline == BASELINE_EDITS ? 0 : session->options->ignore};
    range_set edited = {0};
    if (!comparison->old || comparison->diff)
        return;
    overlay_ranges(&session->overlay, &edited);
    if (baseline != BASELINE_AGAINST && !session->disk->decoded)
        options.within = baseline == BASELINE_EDITS ? &edited : snapshot_kept(session->previous);
    /* The reference image was not made by the mistaken formatter. */
    struct reading reading = session->reading;
    reading.assume = baseline == BASELINE_AGAINST ? 0 : reading.assume;
    struct disk *old = disk_open(comparison->old, &reading, progress);
    comparison->diff = diff_disks(old, session->disk, &options, progress);
    for (size_t i = 0; comparison->diff && i < comparison->diff->changes.count; i++)
        ranges_add(&comparison->bits, comparison->diff->changes.at[i].span.first,
                   span_end(comparison->diff->changes.at[i].span));
    ranges_tidy(&comparison->bits);
    disk_close(old);
    VEC_FREE(edited);
}

static void do_compare(void *context, struct progress *progress)
{
    for (enum baseline baseline = 0; baseline < BASELINE_COUNT; baseline++)
        compare(context, baseline, progress);
}

static void do_salvage(void *context, struct progress *progress)
{
    struct session *session = context;
    VEC_EACH (part, session->disk->tables.parts) {
        struct volume *volume = part->volume;
        if (volume && owners_known(volume) && deleted_require(volume, false, progress) &&
            ((session->wants_salvage && volume == session->wanted) ||
             (!session->base->device && volume->end - volume->offset <= MAX_UNASKED_SALVAGE)))
            deleted_require(volume, true, progress);
    }
}

bool session_is_busy(const struct session *session)
{
    return session->chore != CHORE_NONE &&
           (session->state == STATE_SETTLED || session->state == STATE_BEING_WRITTEN);
}

void session_skip_chore(struct session *session)
{
    job_end(session->job);
    session->job = NULL;
    session->wants_salvage &= session->chore != CHORE_SALVAGE;
    session->chore += session->chore != CHORE_NONE;
    session->generation++;
}

bool session_work(struct session *session, uint64_t microseconds)
{
    static void (*const chores[CHORE_NONE])(void *, struct progress *) = {
        do_index, do_keep, do_check, do_fix, do_compare, do_salvage};
    uint64_t deadline = clock_microseconds() + microseconds;
    bool finished = false;
    while (session_is_busy(session) && clock_microseconds() < deadline) {
        if (!session->job)
            session->job = job_start(chores[session->chore], session);
        if (!job_step(session->job, sub_sat(deadline, clock_microseconds())))
            break;
        session_skip_chore(session);
        finished = true;
    }
    return finished;
}

static void go_back_to(struct session *session, enum chore chore)
{
    if (session->chore < chore)
        return;
    job_end(session->job);
    session->job = NULL;
    session->chore = chore;
}

const struct fix_plan *session_fix_plan(struct session *session, const struct finding *finding)
{
    if (session->tried != finding || (!session->has_plan && session->chore > CHORE_FIX)) {
        go_back_to(session, CHORE_FIX);
        fix_plan_free(&session->plan);
        session->tried = finding;
        session->has_plan = false;
    }
    return session->has_plan ? &session->plan : NULL;
}

void session_want(struct session *session, struct volume *volume, bool lost_found)
{
    enum chore needed = owners_known(volume) ? CHORE_SALVAGE : CHORE_INDEX;
    if (owners_known(volume) && (!lost_found || lost_found_is_known(volume)))
        return;
    session->wanted = volume;
    session->wants_salvage |= lost_found;
    if (session->chore > needed)
        go_back_to(session, needed);
}
