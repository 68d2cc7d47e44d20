/* Catches the copying of bytes, and works out where a byte was copied from.
 *
 * For a library's copy the arguments are taken at the call's entry, since by the time of the store
 * the registers hold other things. A call is a copy if its arguments, read as those of memcpy or of
 * a stream's write, lead to a byte that equals the one that it has stored. For a copy that the
 * compiler has made, and for putc, it is the load that is caught. */
#pragma once

#include "base/map.h"
#include "trace/linux/symbols.h"

enum { COPY_DEPTH = 3, COPYING_MAX_BREAKPOINTS = 64 };

/* One call, in terms that hold for the next run too. A load is given the arguments of memcpy. */
struct copy_call {
    struct code_place place;
    uint64_t arguments[3];
    uint64_t ordinal; /* among those with these arguments since the process's last write, from 1 */
    struct moment moment;
    pid_t thread;
    struct range room; /* that is free in the buffer, if the first argument is a stream */
};

/* The breakpoints of one process. All zero is none. */
struct copying {
    struct breakpoint {
        struct code_place place;
        bool is_wanted, is_set;
        struct copy_call latest;
    } breakpoints[COPYING_MAX_BREAKPOINTS];
    size_t count;
    struct map ordinals;
    uint64_t writes; /* of the process, when those were started */
};

/* Where to catch the copy that the top of a stack may be making, innermost first. Returns whether
 * there is any such place. `places` has COPY_DEPTH. */
bool copying_places(const struct stack *stack, struct code_place *places);
/* The address that the byte now at `address` came from, and the call that took it from there. */
bool copying_source(const struct copying *copying, struct thread *thread, const struct stack *stack,
                    uint64_t address, struct copy_call *call, uint64_t *source);
/* Whether the call may have taken the byte at this address. */
bool copying_takes(const struct copy_call *call, uint64_t address);

/* Before each resumption: call the first, then the second for each place, and then the third. */
void copying_want_none(struct copying *copying);
void copying_want(struct copying *copying, struct code_place place);
void copying_resume(struct copying *copying, struct thread *thread);
/* Code may have been mapped over a breakpoint. */
void copying_recheck(struct copying *copying, struct process *process);
/* A forked process has its parent's breakpoints in its code. */
void copying_inherit(struct copying *copying, const struct copying *parent);

/* True if the signal is that of a breakpoint, or of the step over one. `call` is then set to the
 * call that is starting, or to NULL. */
bool copying_signal(struct copying *copying, struct thread *thread, const siginfo_t *signal,
                    const struct copy_call **call);
void copying_free(struct copying *copying);
