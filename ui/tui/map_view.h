/* The volume as a picture: each spot stands for one or more clusters. */
#pragma once

#include "tui/state.h"

void map_open(struct browser *browser);
