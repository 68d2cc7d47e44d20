/* The lines of code that wrote some bytes, with the source around the selected one. */
#pragma once

#include "tui/state.h"

/* Starts the tracing. The list opens when that is done. */
void writers_list_open(struct browser *browser, struct span span);
