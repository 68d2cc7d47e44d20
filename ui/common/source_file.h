/* The user's source files, as the debug information names them. */
#pragma once

#include <time.h>

#include "base/style.h"

/* Appends those of the lines from `first` to `last`, counted from 1, that the file has: sanitized,
 * and with blanks for tabs. */
void source_file_lines(const char *path, unsigned first, unsigned last, line_list *lines);
/* The end of `path`, if it lies under the current folder; else all of it. */
const char *source_file_relative(const char *path);
bool source_file_is_newer(const char *path, struct timespec than);
