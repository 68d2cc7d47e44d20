/* The image as the browser has it: its file, its edits and its reloads. */
#pragma once

#include "check/expected.h"
#include "common/options.h"
#include "diff/snapshot.h"
#include "edit/overlay.h"
#include "tui/watch.h"

enum file_state {
    STATE_SETTLED,
    STATE_CHANGING,
    STATE_BEING_WRITTEN,
    STATE_UNAVAILABLE,
    STATE_RUNNING, /* the command of --run is making it */
    STATE_STALE,   /* that was stopped, and the file has yet to be read again */
};

struct session {
    const struct options *options;
    const char *path;
    struct reading reading;
    bool doubts_assumptions; /* the file has changed, and is not checked yet */

    struct watch *watch;
    enum file_state state;
    bool half_written;
    struct image *base, *against;
    struct snapshot *kept, *previous; /* of the base, and of the one before it */

    struct expected *expected;   /* the tree that --expect names, as of the last reload */
    struct error expect_trouble; /* why it could not be read then; else empty */

    struct overlay overlay;
    bool saved;          /* the edits as they are now are in a copy */
    struct image *image; /* the base, or the overlay's view of it */
    struct disk *disk;
    unsigned loads;
};

/* `progress` shows the unpacking of a compressed image. */
bool session_open(struct session *session, const struct options *options, struct progress *progress,
                  struct error *error);
void session_close(struct session *session);
/* They close and open the disk; see browser_unload. */
void session_unload(struct session *session);
void session_load(struct session *session);
/* Opens the file anew, to be passed to session_replace_base between `unload` and `load`. */
struct image *session_reopen(const struct session *session, struct error *error);
void session_replace_base(struct session *session, struct image *base);

/* Whether the file differs from the copy that was kept of it, as far as a bounded look shows. */
bool session_base_has_changed(struct session *session);
/* As disk_notes, and with those of the image that --against names. */
void session_notes(const struct session *session, const struct part *part, note_list *notes);
bool session_has_unsaved_edits(const struct session *session);
