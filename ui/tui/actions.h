/* The actions that mean the same in every view. */
#pragma once

#include "tui/state.h"

void actions_run(struct browser *browser, enum action action);
