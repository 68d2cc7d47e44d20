/* Shows each of the session's notes once, when it appears. */
#pragma once

#include "tui/session.h"

/* All zero means that nothing has been shown. */
struct notices {
    unsigned load;           /* the session's count of loads that `now` belongs to */
    note_list now;           /* shown, or carried over, in this load */
    note_list before;        /* the same of the load before it */
    struct text interrupted; /* what a task that a reload has cut off said last */
};

/* Appends to `message` the notes that neither this load nor the last has had. */
void notices_add_new(struct notices *notices, const struct session *session, struct text *message);
void notices_free(struct notices *notices);
