/* Finds the stores to some pages by taking away the right to write them. It is the way to watch
 * memory where the debug registers do not work, as in many virtual machines. Each store to such a
 * page stops the program, whichever of its bytes it is for. */
#pragma once

#include "trace/linux/tracer.h"

enum { GUARD_MAX_WANTED = 16 };

/* Of one process. All zero is one that guards nothing. */
struct guard {
    struct guarded_page {
        uint64_t address;
        int protection; /* the program's own */
        bool is_known;  /* that is up to date */
        bool is_shared, is_wanted, is_closed;
    } pages[2 * GUARD_MAX_WANTED]; /* one that is no longer wanted may have yet to be opened */
};

/* A store that has been made. */
struct guarded_store {
    uint64_t pc;
    struct range bytes;
    bool is_certain; /* else it may have left some of those bytes alone */
    bool
        is_bounded; /* else it may have stored others too, as the saving of vector registers does */
};

/* Guards the pages of these GUARD_MAX_WANTED addresses from the next resumption on. 0 is none. */
void guard_set(struct guard *guard, const uint64_t *addresses);
bool guard_is_idle(const struct guard *guard);

/* Each is to be called by the observer's function of that name. */
void guard_enter(struct guard *guard, struct thread *thread);
void guard_leave(struct guard *guard, struct thread *thread);
void guard_resume(struct guard *guard, struct thread *thread, int signal);
/* If the signal comes from a guarded page, it gets the thread past the store, and returns true. */
bool guard_signal(struct guard *guard, struct thread *thread, const siginfo_t *signal,
                  struct guarded_store *store);
