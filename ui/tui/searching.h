/* Search in the browser: the prompt, and the ways through the hits. */
#pragma once

#include "tui/state.h"

void searching_start(struct browser *browser);
void searching_step(struct browser *browser, bool forward);
