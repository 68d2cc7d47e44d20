/* Finds the formula by which numbers that were meant became those that were written. */
#pragma once

#include "base/text.h"

enum { FIT_MAX_PIECES = 4 };

struct number_pair {
    uint32_t meant, written;
};

typedef VEC(struct number_pair) pair_list;

/* Bits of a number that one statement of a program stores. A list of them ends at a NULL name. */
struct piece {
    const char *name; /* "high byte" */
    unsigned first, bits;
};

/* A piece holds (meant >> shift & kept) | set. A negative shift goes to the left. */
struct piece_fit {
    int shift;
    uint32_t kept, set;
};

struct number_fit {
    enum { FIT_SAME, FIT_OFFSET, FIT_SCALE, FIT_PIECES } kind;
    const struct piece *pieces;
    int64_t by;     /* what is added; or the power of two that is the factor */
    bool rounds_up; /* a division does */
    struct piece_fit parts[FIT_MAX_PIECES];
    size_t explained; /* how many of the pairs it holds for */
};

extern const struct piece fit_two_bytes[], fit_four_bytes[];

/* The formula that holds for the most pairs; of equals, the simplest. */
struct number_fit number_fit_find(const struct piece *pieces, const pair_list *pairs);
uint32_t number_fit_apply(const struct number_fit *fit, uint32_t meant);
/* A number that the fit turns into `written`. Bits that it loses are taken from `like`. */
uint32_t number_fit_undo(const struct number_fit *fit, uint32_t written, uint32_t like);
/* Whether it does no more than leave out whole pieces. Any other fit has so many choices that it
 * suits one damaged number by chance. */
bool number_fit_only_drops(const struct number_fit *fit);
bool number_fit_is_constant(const struct number_fit *fit);
/* Appends a clause: "the high byte is value >> 5; it should be >> 4". */
void number_fit_describe(const struct number_fit *fit, struct text *out);
