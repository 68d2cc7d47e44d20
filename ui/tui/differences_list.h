/* The changes of the comparison that is marked. */
#pragma once

#include "tui/state.h"

void differences_open(struct browser *browser);

/* Selects the next difference, or the one before, in the panes. */
void differences_step(struct browser *browser, bool forward);
