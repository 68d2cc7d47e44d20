/* Runs straight-line work in resumable steps.
 *
 * A job is a coroutine. It has a thread for the sake of its stack, but it runs only while its owner
 * waits in job_step(), so the model needs no locks. */
#pragma once

#include "base/progress.h"

struct job;

/* Nothing runs until the first step. */
struct job *job_start(void (*work)(void *context, struct progress *progress), void *context);
/* Lets the work run for about this long. True when it has finished. */
bool job_step(struct job *job, uint64_t microseconds);
const struct progress *job_progress(const struct job *job);
/* Cancels unfinished work, lets it clean up, and frees the job. NULL is allowed. */
void job_end(struct job *job);
