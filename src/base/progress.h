/* How long work reports its progress, pauses and learns that it is cancelled. */
#pragma once

#include <time.h>

#include "base/text.h"

struct progress {
    /* Called at every step. It may draw progress, suspend the work, or set `cancelled`. */
    void (*tick)(struct progress *progress);
    const char *what;
    uint64_t done, total; /* total is 0 where it is not known */
    bool cancelled;
};

/* Long work calls this about every 100 microseconds, and stops when it returns false. Other users
 * of the model may run during the call. `progress` may be NULL. */
static inline bool progress_step(struct progress *progress, const char *what, uint64_t done,
                                 uint64_t total)
{
    if (!progress)
        return true;
    progress->what = what;
    progress->done = done;
    progress->total = total;
    if (progress->tick && !progress->cancelled)
        progress->tick(progress);
    return !progress->cancelled;
}

static inline bool progress_cancelled(const struct progress *progress)
{
    return progress && progress->cancelled;
}

/* "45%"; or where the total is not known, the bytes done, if any. */
static inline struct word progress_word(const struct progress *progress)
{
    if (progress->total && progress->done <= progress->total)
        return word_of("%" PRIu64 "%%",
                       (uint64_t)(100.0 * (double)progress->done / (double)progress->total));
    return progress->done && !progress->total ? word_size(progress->done) : word_of("%s", "");
}

/* Monotonic microseconds. */
static inline uint64_t clock_microseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}
