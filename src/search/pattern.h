/* Bytes with a mask, and a fast way to find them. */
#pragma once

#include "base/text.h"

enum { PATTERN_MAX = 1024 };

struct pattern {
    uint8_t bytes[PATTERN_MAX], mask[PATTERN_MAX];
    size_t length;
    size_t anchors[2]; /* the two positions that are tested first */
};

/* `mask` may be NULL for exact bytes. False if there are none, or too many. */
bool pattern_make(struct pattern *pattern, const char *bytes, const char *mask, size_t length);
/* Lets the byte at this position match both cases, if it is an ASCII letter. */
void pattern_fold_case(struct pattern *pattern, size_t at);
bool pattern_matches_zeros(const struct pattern *pattern);
/* The first position from `from` on at which all of it lies in `count` bytes; else `count`. */
size_t pattern_find(const struct pattern *pattern, const uint8_t *bytes, size_t from, size_t count);
