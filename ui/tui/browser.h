/* The interactive browser. */
#pragma once

#include "common/options.h"

/* Returns an exit status. */
int browser_run(const struct options *options);
