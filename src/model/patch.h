/* Changes to the bits of an image, byte by byte. */
#pragma once

#include "model/span.h"

/* The new bits of one byte. */
struct patch {
    uint64_t offset;
    uint8_t mask, bits;
    uint8_t old; /* the byte of the image underneath, when the edit was made */
};

typedef VEC(struct patch) patch_list;

static inline uint8_t patch_apply(const struct patch *patch, uint8_t byte)
{
    return (uint8_t)((byte & ~patch->mask) | patch->bits);
}

/* Appends patches that put the low bits of `value` into a span of up to 64 bits. */
void patches_add_bits(patch_list *patches, struct span span, uint64_t value);
void patches_add_bytes(patch_list *patches, uint64_t offset, const void *bytes, size_t count);

/* How many patches from `first` on, `most` at most, are of neighbouring bytes. */
size_t patches_run_length(const patch_list *patches, size_t first, size_t most);

void patches_sort(patch_list *patches);
