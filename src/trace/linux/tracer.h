/* Runs the command under ptrace, with all its threads and children, and tells an observer what they
 * do. The observer's functions are called while the thread is stopped, and each may be NULL. */
#pragma once

#include <sys/stat.h>

#include "trace/linux/cpu.h"
#include "trace/shell.h"

/* A point in the life of a process, in terms that hold for the next run too. */
struct moment {
    uint64_t process; /* its key */
    uint64_t calls;   /* with threads this differs a little from run to run */
    uint64_t writes, forks;
};

/* A program in one address space. An exec ends it, and starts another. */
struct process {
    pid_t pid;
    char *program;           /* its path */
    struct moment now;       /* the observer counts the writes */
    struct moment born;      /* the parent's, just after the fork; all zero after an exec */
    bool is_threaded;        /* it has had more than one thread */
    bool is_native;          /* as far as its system calls have shown */
    uint64_t system_call_at; /* the address of an instruction that makes one, or 0 */
    int memory;              /* a descriptor, once it is needed */
    void *observed;          /* the observer's own; it is freed with the process */
    struct thread *threads;
};

struct system_call {
    long number;
    uint64_t arguments[6];
    uint64_t sp;
    int64_t result;
};

enum { THREAD_MAX_HELD = 16 };

struct thread {
    pid_t id;
    struct tracer *tracer;
    struct process *process;
    struct thread *next;     /* of the process */
    struct system_call call; /* the latest */
    bool is_in_call;
    bool is_new; /* it has not run yet */
    /* For the parts of an observer */
    struct stat file;       /* of a write, before it */
    unsigned watched;       /* the generation of its debug registers */
    bool has_old_trap;      /* from before that generation */
    uint64_t stepping_over; /* a breakpoint; while this is not 0 it is resumed for one step */
    /* The tracer's own */
    siginfo_t held_signals[THREAD_MAX_HELD]; /* that came while it was being stepped */
    unsigned held, sent_again;
    bool has_held_status;
    int held_status;
};

struct observer {
    void *context;
    bool (*wants_calls)(void *context, const struct process *process);
    void (*enter)(void *context, struct thread *thread);
    void (*leave)(void *context, struct thread *thread);
    /* True if the signal is the observer's own, and so is not delivered. */
    bool (*signal)(void *context, struct thread *thread, const siginfo_t *signal);
    void (*fork)(void *context, struct thread *parent, struct process *child);
    /* Before a thread runs again, unless that is in the middle of a system call. */
    void (*resume)(void *context, struct thread *thread, int signal);
    /* `signal` is the one that it died of, or 0. */
    void (*gone)(void *context, struct process *process, int signal);
};

/* Returns 0, or the errno with which ptrace was denied. The command is then run all the same, or
 * not at all, as `runs_anyway` says. */
int tracer_run(const struct shell_command *command, const struct observer *observer,
               bool runs_anyway, const char *what, struct progress *progress,
               struct ending *ending);

bool tracer_read(struct process *process, uint64_t address, void *out, size_t count);
/* It may write where the process itself may not, unless the memory is shared. */
bool tracer_write(struct process *process, uint64_t address, const void *bytes, size_t count);

/* Lets a stopped thread run by this ptrace request, and waits until it stops at a system call, with
 * SIGTRAP or with SIGSEGV, and returns that signal. Other signals are kept for later. It returns 0
 * if the thread ends first, or the run does. */
int tracer_advance(struct thread *thread, int request);
/* Makes a stopped thread make a system call, and leaves it as it was. */
bool tracer_inject(struct thread *thread, long number, const uint64_t *arguments);
