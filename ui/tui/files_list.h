/* The files of a volume as a list: all of them or one folder's, sorted and filtered. */
#pragma once

#include "tui/state.h"

void files_list_open(struct browser *browser);
