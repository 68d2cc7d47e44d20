/* Extraction from the browser. */
#pragma once

#include "tui/state.h"

void extracting_start(struct browser *browser);
