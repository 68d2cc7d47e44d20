/* Lists that are only read: the help, and the whole explanation of the selection. */
#pragma once

#include "tui/state.h"

void help_open(struct browser *browser);
void explanation_open(struct browser *browser);
