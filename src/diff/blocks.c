/* Finds where two images differ at all, at the speed of cmp. */
#include "diff/diffing.h"

enum { CHUNK = 128 * 1024, BLOCK = 4096 };

/* The first byte from `at` on that is not in a hole on both sides. */
static uint64_t skip_holes(const struct diffing *diffing, uint64_t at, uint64_t end)
{
    uint64_t shift = (uint64_t)diffing->shift;
    return MIN(image_next_data(diffing->new->image, at, end).start,
               image_next_data(diffing->old->image, at + shift, end + shift).start - shift);
}

static void compare(struct diffing *diffing, struct range bytes, uint8_t *old, uint8_t *new)
{
    for (uint64_t at = bytes.start;
         (at = skip_holes(diffing, at, bytes.end)) < bytes.end &&
         progress_step(diffing->progress, "comparing", at, diffing->new->image->size);) {
        size_t count = MIN(bytes.end - at, CHUNK);
        image_read(diffing->old->image, at + (uint64_t)diffing->shift, old, count);
        image_read(diffing->new->image, at, new, count);
        for (size_t block = 0; block < count; block += BLOCK)
            if (memcmp(old + block, new + block, MIN(count - block, BLOCK)) != 0)
                ranges_add(&diffing->differing, at + block, at + MIN(block + BLOCK, count));
        at += count;
    }
}

void diff_find_blocks(struct diffing *diffing, struct range bytes)
{
    const range_set *within = diffing->shift ? NULL : diffing->options->within;
    SCOPED(mem_free) uint8_t *buffer = mem_resize(NULL, 2, CHUNK);
    bytes.end = MIN(bytes.end, diffing->new->image->size);
    /* What the image has grown by is one change already. */
    if (!diffing->shift && !reading_picks_volume(&diffing->new->reading))
        bytes.end = MIN(bytes.end, diffing->old->image->size);
    if (!within)
        compare(diffing, bytes, buffer, buffer + CHUNK);
    for (const struct range *range = within ? ranges_from(within, bytes.start) : NULL;
         range && range < within->at + within->count && range->start < bytes.end; range++)
        compare(diffing, (struct range){MAX(range->start, bytes.start), MIN(range->end, bytes.end)},
                buffer, buffer + CHUNK);
}
