/* How long work reports its progress, pauses and learns that it is cancelled. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <time.h>

#include "base/text.h"

struct pace {
    /* Called at every step. It may draw progress, suspend the work, or set `cancelled`. */
    void (*tick)(struct pace *pace);
    const char *what;
    uint64_t done, total; /* total is 0 where it is not known */
    bool cancelled;
};

/* Long work calls this about every 100 microseconds, and stops when it returns false. Other users
 * of the model may run during the call. `pace` may be NULL. */
static inline bool pace_step(struct pace *pace, const char *what, uint64_t done, uint64_t total)
{
    if (!pace)
        return true;
    pace->what = what;
    pace->done = done;
    pace->total = total;
    if (pace->tick && !pace->cancelled)
        pace->tick(pace);
    return !pace->cancelled;
}

static inline bool pace_cancelled(const struct pace *pace)
{
    return pace && pace->cancelled;
}

/* "45%"; or where the total is not known, the bytes done, if any. */
static inline struct word pace_word(const struct pace *pace)
{
    if (pace->total && pace->done <= pace->total)
        return word_of("%" PRIu64 "%%",
                       (uint64_t)(100.0 * (double)pace->done / (double)pace->total));
    return pace->done && !pace->total ? word_size(pace->done) : word_of("%s", "");
}

/* Monotonic microseconds. */
static inline uint64_t pace_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}
