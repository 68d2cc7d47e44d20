/* For a build that cannot trace: the command is still run. */
#include "trace/backend.h"

void backend_make(const struct shell_command *command, struct making *making,
                  struct progress *progress)
{
    struct shell shell;
    if (shell_start(&shell, command, BACKEND_RUNNING, progress))
        shell_run_out(&shell);
    making->ending = shell.ending;
}

void backend_trace(struct tracing *tracing, const struct shell_command *command UNUSED,
                   const char *path UNUSED, struct progress *progress UNUSED)
{
    notes_add(&tracing->notes, "no writers are shown: tracing needs Linux and libdw, and this "
                               "fatscope was built without it");
}
