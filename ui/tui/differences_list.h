/* The changes of the comparison that is marked. */
#pragma once

#include "tui/state.h"

void differences_open(struct browser *browser);
