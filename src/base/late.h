/* Loads a shared library when it is first needed. libarchive and libnbd bring XML, Unicode and TLS
 * libraries along, and linking those in takes longer than the rest of startup. */
#pragma once

#include "base/text.h"

enum late_library { LATE_ARCHIVE, LATE_LZMA, LATE_NBD, LATE_EWF, LATE_DSK, LATE_DW };

struct late_symbol {
    const char *name;
    size_t offset; /* of its pointer in the table */
};

/* For a list `#define CALLS(X) X(f) X(g)`: the members of a struct of pointers, and its symbols. */
// NOLINTBEGIN(bugprone-macro-parentheses): `function` is declared here
#define LATE_MEMBER(function) __typeof__(function) *function;
// NOLINTEND(bugprone-macro-parentheses)
#define LATE_SYMBOL(function) {#function, offsetof(struct calls, function)},

/* Fills `table`; with no symbols it only tries the library. That stays loaded. */
bool late_load(enum late_library library, const struct late_symbol *symbols, size_t count,
               void *table, struct error *error);
