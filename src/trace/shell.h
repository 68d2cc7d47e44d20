/* One run of the user's command: sh -c, in a session of its own, with no input and a time limit. */
#pragma once

#include <signal.h>
#include <sys/types.h>

#include "base/progress.h"

enum { SHELL_DEFAULT_SECONDS = 60, SHELL_DISCARD = -1 };

struct shell_command {
    const char *text;
    unsigned seconds;
    int output, errors; /* descriptors, or SHELL_DISCARD */
};

struct ending {
    enum { ENDING_EXIT, ENDING_SIGNAL, ENDING_TIME_LIMIT, ENDING_CANCELLED, ENDING_NO_START } how;
    int code;           /* the status, the signal, or errno */
    bool left_children; /* that were still running, and have been killed */
};

struct shell {
    pid_t pid;
    bool has_ended; /* `ending` is known */
    struct ending ending;
    struct progress *progress;
    const char *what; /* for the progress */
    uint64_t deadline;
    int gate;
    sigset_t blocked_before;
};

/* Forks. The child waits for shell_release, so that a tracer can attach to it first. All of these
 * must be called by one thread. If this one returns false, `ending` says why and no more is due. */
bool shell_start(struct shell *shell, const struct shell_command *command, const char *what,
                 struct progress *progress);
void shell_release(struct shell *shell);
/* As waitpid. It returns 0, and sets the ending, once the time is up or the work is cancelled. */
pid_t shell_wait(struct shell *shell, pid_t pid, int options, int *status);
/* Takes the shell's own wait status for the ending, unless there is one already. */
void shell_note_exit(struct shell *shell, int status);
/* Kills what is left of the process group, and reaps the shell if no one has. */
void shell_finish(struct shell *shell);
/* After shell_start: all the rest, for a run that is not traced. */
void shell_run_out(struct shell *shell);
