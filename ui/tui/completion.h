/* What a line after the colon can become: commands and their words, addresses, nodes and paths. */
#pragma once

#include "tui/state.h"

void completion_of_colon(struct browser *browser, const char *line, line_list *choices);
