/* Watches some bytes of a process for stores: by the debug registers, or else by guarding pages. */
#pragma once

#include "trace/linux/guard.h"

enum watch_method { WATCH_NONE, WATCH_REGISTERS, WATCH_PAGES };

enum { WATCH_MAX_BYTES = GUARD_MAX_WANTED };

/* Of one process. */
struct byte_watch {
    enum watch_method method;
    uint64_t addresses[WATCH_MAX_BYTES]; /* 0 in a free slot */
    unsigned generation;
    struct guard guard;
};

/* A store that has just been made. */
struct watch_hit {
    uint64_t pc;      /* an address in its instruction */
    unsigned certain; /* a bit for each slot whose byte it has stored... */
    unsigned likely;  /* ...and for each that it has if the byte has changed */
};

/* Tries the debug registers, since some virtual machines let them be set, and never trap. If
 * FATSCOPE_WATCH is "pages" or "none", it takes that instead. */
enum watch_method byte_watch_choose(void);

/* Returns the slot, or -1 if none is free. Changes take effect as the threads are resumed. */
int byte_watch_add(struct byte_watch *watch, uint64_t address);
void byte_watch_remove(struct byte_watch *watch, int slot);
bool byte_watch_is_idle(const struct byte_watch *watch);

/* Each is to be called by the observer's function of that name. */
void byte_watch_enter(struct byte_watch *watch, struct thread *thread);
void byte_watch_leave(struct byte_watch *watch, struct thread *thread);
void byte_watch_resume(struct byte_watch *watch, struct thread *thread, int signal);
bool byte_watch_signal(struct byte_watch *watch, struct thread *thread, const siginfo_t *signal,
                       struct watch_hit *hit);
