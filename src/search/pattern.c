#include "search/pattern.h"

#include "base/bytes.h"

enum { LANES = 16, STRIDE = 4 * LANES, CASE_BIT = 0x20 };

typedef uint8_t lanes __attribute__((vector_size(LANES)));

/* Zeros, blanks and FF fill disks, so they make poor anchors. */
static int rarity(const struct pattern *pattern, size_t i)
{
    uint8_t byte = pattern->bytes[i];
    return __builtin_popcount(pattern->mask[i]) + (byte && byte != ' ' && byte != 0xFF ? 8 : 0);
}

bool pattern_make(struct pattern *pattern, const char *bytes, const char *mask, size_t length)
{
    if (!length || length > PATTERN_MAX)
        return false;
    pattern->length = length;
    pattern->anchors[0] = 0;
    pattern->anchors[1] = length - 1;
    for (size_t i = 0; i < length; i++) {
        pattern->mask[i] = mask ? (uint8_t)mask[i] : 0xFF;
        pattern->bytes[i] = (uint8_t)bytes[i] & pattern->mask[i];
    }
    for (size_t i = 0; i < length; i++) {
        if (rarity(pattern, i) > rarity(pattern, pattern->anchors[0]))
            pattern->anchors[0] = i;
        if (rarity(pattern, length - 1 - i) > rarity(pattern, pattern->anchors[1]))
            pattern->anchors[1] = length - 1 - i;
    }
    return true;
}

void pattern_fold_case(struct pattern *pattern, size_t at)
{
    uint8_t upper = pattern->bytes[at] & (uint8_t)~CASE_BIT;
    if (upper >= 'A' && upper <= 'Z') {
        pattern->bytes[at] = upper;
        pattern->mask[at] = (uint8_t)~CASE_BIT;
    }
}

bool pattern_matches_zeros(const struct pattern *pattern)
{
    return bytes_all(pattern->bytes, pattern->length, 0);
}

static bool matches_at(const struct pattern *pattern, const uint8_t *bytes)
{
    for (size_t i = 0; i < pattern->length; i++)
        if ((bytes[i] & pattern->mask[i]) != pattern->bytes[i])
            return false;
    return true;
}

/* Skips whole strides from `at` on, up to the first in which both anchors match somewhere. */
static size_t skip(const struct pattern *pattern, const uint8_t *bytes, size_t at, size_t starts)
{
    const uint8_t *first = bytes + pattern->anchors[0];
    const uint8_t *second = bytes + pattern->anchors[1];
    const lanes none = {0};
    const lanes first_byte = none + pattern->bytes[pattern->anchors[0]];
    const lanes first_mask = none + pattern->mask[pattern->anchors[0]];
    const lanes second_byte = none + pattern->bytes[pattern->anchors[1]];
    const lanes second_mask = none + pattern->mask[pattern->anchors[1]];
    for (; at + STRIDE <= starts; at += STRIDE) {
        lanes any = none;
#pragma GCC unroll 4
        for (size_t i = at; i < at + STRIDE; i += LANES) {
            lanes at_first;
            lanes at_second;
            memcpy(&at_first, first + i, sizeof at_first);
            memcpy(&at_second, second + i, sizeof at_second);
            any |= (lanes)(((at_first & first_mask) == first_byte) &
                           ((at_second & second_mask) == second_byte));
        }
        uint64_t halves[2];
        memcpy(halves, &any, sizeof halves);
        if (halves[0] | halves[1])
            break;
    }
    return at;
}

size_t pattern_find(const struct pattern *pattern, const uint8_t *bytes, size_t from, size_t count)
{
    size_t starts = to_size(sub_sat(count + 1, pattern->length));
    for (size_t at = from; at < starts;) {
        at = skip(pattern, bytes, at, starts);
        for (size_t end = MIN(at + STRIDE, starts); at < end; at++)
            if (matches_at(pattern, bytes + at))
                return at;
    }
    return count;
}
