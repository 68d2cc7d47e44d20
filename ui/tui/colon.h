/* What is typed after the colon: a command, or else an address. */
#pragma once

#include "tui/state.h"

void colon_run(struct browser *browser, const char *line);
bool colon_go(struct browser *browser, const char *where, struct error *error);
