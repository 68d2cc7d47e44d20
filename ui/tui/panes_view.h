/* The main view: the tree and the hex pane side by side, and the panel below. */
#pragma once

#include "tui/state.h"

extern const struct view panes_view;
