/* The image as the browser has it: its edits, its reloads, and the work that runs behind the keys.
 * Nothing here draws. */
#pragma once

#include "base/job.h"
#include "check/check.h"
#include "common/options.h"
#include "diff/diff.h"
#include "diff/snapshot.h"
#include "edit/fix.h"
#include "edit/overlay.h"
#include "tui/watch.h"

enum baseline { BASELINE_EDITS, BASELINE_AGAINST, BASELINE_RELOAD, BASELINE_COUNT };

struct comparison {
    struct image *old; /* NULL if there is nothing to compare with */
    struct diff *diff; /* NULL until it is done */
    range_set bits;    /* that the changes span */
};

/* The background work, in the order in which it is done. */
enum chore {
    CHORE_INDEX,
    CHORE_KEEP,
    CHORE_CHECK,
    CHORE_FIX,
    CHORE_COMPARE,
    CHORE_SALVAGE,
    CHORE_NONE
};

enum file_state { STATE_SETTLED, STATE_CHANGING, STATE_BEING_WRITTEN, STATE_UNAVAILABLE };

struct session {
    const struct options *options;
    const char *path;
    struct reading reading;
    struct watch *watch;
    enum file_state state;
    bool half_written;

    struct image *base, *against;
    struct overlay overlay;
    bool saved;          /* the edits as they are now are in a copy */
    struct image *image; /* the base, or the overlay's view of it */
    struct disk *disk;
    unsigned loads;
    unsigned generation; /* counts everything that outdates what a view has cached */

    struct snapshot *kept;     /* of the base */
    struct snapshot *previous; /* of the load before it */
    struct comparison comparisons[BASELINE_COUNT];
    enum baseline baseline; /* the one that is marked and listed */

    struct report *report;
    range_set faults[SEVERITY_COUNT]; /* bits */
    const struct finding *tried;      /* the one whose fix is wanted */
    bool has_plan;
    struct fix_plan plan;
    bool has_earlier_counts;
    unsigned earlier_counts[SEVERITY_COUNT]; /* of findings, before the last reload or edit */

    enum chore chore;
    struct job *job;
    struct volume *wanted; /* the volume in view, which is indexed first */
    bool wants_salvage;
};

/* `pace` shows the unpacking of a compressed image. */
bool session_open(struct session *session, const struct options *options, struct progress *progress,
                  struct error *error);
void session_close(struct session *session);

/* Everything that points into the disk must be dropped before `unload`, and found again after
 * `load`. Between the two, the overlay and the reading may be changed. */
void session_unload(struct session *session);
void session_load(struct session *session);
/* Opens the file anew, to be passed to session_replace_base between `unload` and `load`. */
struct image *session_reopen(const struct session *session, struct progress *progress,
                             struct error *error);
void session_replace_base(struct session *session, struct image *base);

/* Does background work for about this long. True if a chore was finished. */
bool session_work(struct session *session, uint64_t microseconds);
/* Whether the file differs from the copy that was kept of it, as far as a bounded look shows. */
bool session_base_has_changed(struct session *session);
bool session_is_busy(const struct session *session);
/* Drops the chore in hand, and goes on with the next. */
void session_skip_chore(struct session *session);
/* Asks for a volume's index, and perhaps for its lost files. */
void session_want(struct session *session, struct volume *volume, bool lost_found);

/* The trial of a finding's fix, or NULL while that is not done; asking starts it. */
const struct fix_plan *session_fix_plan(struct session *session, const struct finding *finding);

/* As disk_notes, and with those of the image that --against names. */
void session_notes(const struct session *session, const struct part *part, note_list *notes);
bool session_has_unsaved_edits(const struct session *session);
/* The comparison that is marked, if it is done; else NULL. */
const struct comparison *session_comparison(const struct session *session);
