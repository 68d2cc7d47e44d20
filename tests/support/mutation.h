/* Changes of one token to a C source: an operator swapped, a number off by one or made zero, a
 * hexadecimal number moved by a digit, or a statement dropped.
 *
 * Only the lines between the comments "mutate: on" and "mutate: off" are changed. The source must
 * be laid out by clang-format, with each comment there on one line. Not every change compiles. */
#pragma once

#include "base/text.h"

struct mutation {
    size_t offset, length; /* the bytes of the source that go */
    char replacement[24];
};

typedef VEC(struct mutation) mutation_list;

/* Every change, in an order that depends on the seed alone, so that the first few are a fair
 * sample. The caller frees the list. */
mutation_list mutation_find_all(const char *source, uint64_t seed);
/* Writes the changed source to a file. */
void mutation_write(const char *source, const struct mutation *mutation, const char *path);
/* Appends the line's number and its code, with the change as [old -> new]. */
void mutation_describe(const char *source, const struct mutation *mutation, struct text *text);
