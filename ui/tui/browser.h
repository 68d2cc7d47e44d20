/* The interactive browser. */
#pragma once

#include "common/options.h"

/* Returns an exit status. */
/* `run_has_failed` is about the command of --run, which has made the image by now. */
int browser_run(const struct options *options, bool run_has_failed);
