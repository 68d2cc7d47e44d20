/* The findings, and under them who would mount the volume. */
#pragma once

#include "tui/state.h"

void findings_open(struct browser *browser);
