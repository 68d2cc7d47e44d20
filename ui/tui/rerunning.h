/* Runs the command of --run again from the browser, and shows its output if it fails. */
#pragma once

#include "tui/state.h"

void rerunning_start(struct browser *browser);

/* For any task that runs the command. The first says why not, if it returns false. The task's
 * `finish` must call the second; unless the task was cancelled, it must then read the file again.
 */
bool rerunning_begin(struct browser *browser,
                     void (*work)(void *context, struct progress *progress), struct task task);
void rerunning_end(struct browser *browser, bool cancelled);
