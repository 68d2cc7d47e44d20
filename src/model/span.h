/* A stretch of bits in the image. Bits count little-endian: bit 8n is the lowest of byte n. */
#pragma once

#include "base/bytes.h"
#include "base/mem.h"

struct span {
    uint64_t first, bits;
};

static inline struct span span_of_bytes(uint64_t offset, uint64_t count)
{
    return (struct span){offset * 8, count * 8};
}

static inline struct span span_between(uint64_t first, uint64_t end)
{
    return (struct span){first, sub_sat(end, first)};
}

static inline uint64_t span_end(struct span span)
{
    return span.first + span.bits;
}

/* The first byte that the span touches. */
static inline uint64_t span_offset(struct span span)
{
    return span.first / 8;
}

/* How many bytes the span touches. */
static inline uint64_t span_bytes(struct span span)
{
    return divide_up(span_end(span), 8) - span_offset(span);
}

static inline bool span_holds(struct span span, uint64_t bit)
{
    return bit >= span.first && bit < span_end(span);
}

static inline bool span_within(struct span inner, struct span outer)
{
    return inner.first >= outer.first && span_end(inner) <= span_end(outer);
}

static inline bool span_equal(struct span a, struct span b)
{
    return a.first == b.first && a.bits == b.bits;
}

/* What both hold; no bits if they do not meet. */
static inline struct span span_common(struct span a, struct span b)
{
    return span_between(MAX(a.first, b.first), MIN(span_end(a), span_end(b)));
}
