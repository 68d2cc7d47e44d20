/* A file's own bytes in chain order, as text or as hex. */
#pragma once

#include "tui/state.h"

void file_view_open(struct browser *browser);
