/* The part of writers.h that depends on the system. The build has it from linux/, or else from
 * untraced.c. */
#pragma once

#include "trace/writers.h"

#define BACKEND_RUNNING "running the command"

/* Fills in the ending, and the crash if it can. */
void backend_make(const struct shell_command *command, struct making *making,
                  struct progress *progress);
void backend_trace(struct tracing *tracing, const struct shell_command *command, const char *path,
                   struct progress *progress);
