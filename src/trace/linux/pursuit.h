/* Follows one written byte back through memory, one run of the command at a time. */
#pragma once

#include "trace/linux/history.h"

enum pursuit_outcome {
    PURSUIT_GOES_ON, /* its probe is to be run */
    PURSUIT_FOUND,
    PURSUIT_PASSED_ON, /* the write left the byte as the image had it, so it is no writer */
    /* With these the writer is the last code that is known to have had the byte. */
    PURSUIT_NOT_WATCHED,
    PURSUIT_LOST,
    PURSUIT_TOO_BUSY,
};

struct pursuit {
    enum pursuit_outcome outcome;
    struct writer writer;
    struct probe probe;
    uint64_t reach;   /* the calls before the taking during which the probe watches */
    unsigned retries; /* of probes that another thread may have spoilt */
    unsigned hops;    /* copies that have been followed */
    unsigned which;   /* of the probe's stores: 0 is the last */
    bool is_on_stack; /* the probe's byte */
    bool is_narrowed; /* the store is known, and the probe is for the source of that copy */
    /* The store that the one pursued has overwritten in memory, if there is one. The caller frees
     * it, and may pursue it further. */
    struct pursuit *earlier;
};

void pursuit_start(struct pursuit *pursuit, const struct noted_write *write, bool may_watch);
/* After its probe has been run. */
void pursuit_advance(struct pursuit *pursuit);
