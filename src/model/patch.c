#include "model/patch.h"

void patches_add_bits(patch_list *patches, struct span span, uint64_t value)
{
    for (uint64_t bit = span.first, count; bit < span_end(span); bit += count, value >>= count) {
        count = MIN(8 - bit % 8, span_end(span) - bit);
        uint8_t mask = (uint8_t)(bits_max(count) << bit % 8);
        VEC_PUSH(*patches, (struct patch){bit / 8, mask, (uint8_t)(value << bit % 8) & mask});
    }
}

void patches_add_bytes(patch_list *patches, uint64_t offset, const void *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        patches_add_bits(patches, span_of_bytes(offset + i, 1), ((const uint8_t *)bytes)[i]);
}

size_t patches_run_length(const patch_list *patches, size_t first, size_t most)
{
    size_t count = 1;
    while (count < most && first + count < patches->count &&
           patches->at[first + count].offset == patches->at[first].offset + count)
        count++;
    return count;
}

static int by_offset(const void *a, const void *b)
{
    return ORDER(((const struct patch *)a)->offset, ((const struct patch *)b)->offset);
}

void patches_sort(patch_list *patches)
{
    VEC_SORT(*patches, by_offset);
}
