/* Finds where two images differ at all, at the speed of cmp. */
#include "diff/diffing.h"

enum { CHUNK = 128 * 1024, BLOCK = 4096 };

/* Two images, of which the first has its bytes `shift` further on. */
struct sides {
    struct image *old, *new;
    uint64_t shift;
};

/* The first byte from `at` on that is not in a hole on both sides. */
static uint64_t skip_holes(struct sides sides, uint64_t at, uint64_t end)
{
    return MIN(image_next_data(sides.new, at, end).start,
               image_next_data(sides.old, at + sides.shift, end + sides.shift).start - sides.shift);
}

static void compare(struct diffing *diffing, struct sides sides, struct range bytes)
{
    SCOPED(mem_free) uint8_t *old = mem_resize(NULL, 2, CHUNK);
    uint8_t *new = old + CHUNK;
    for (uint64_t at = bytes.start;
         (at = skip_holes(sides, at, bytes.end)) < bytes.end &&
         progress_step(diffing->progress, "comparing", at, sides.new->size);) {
        size_t count = size_min(bytes.end - at, CHUNK);
        image_read(sides.old, at + sides.shift, old, count);
        image_read(sides.new, at, new, count);
        for (size_t block = 0; block < count; block += BLOCK)
            if (memcmp(old + block, new + block, MIN(count - block, BLOCK)) != 0)
                ranges_add(&diffing->differing, at + block, at + MIN(block + BLOCK, count));
        at += count;
    }
}

/* Two images that are mended alike may still differ in what was written, and what was written in
 * one place may be read in another. So both pairs are compared. */
static void compare_views(struct diffing *diffing, struct range bytes)
{
    const struct disk *old = diffing->old;
    const struct disk *new = diffing->new;
    uint64_t shift = (uint64_t)diffing->shift;
    compare(diffing, (struct sides){disk_unmended(old), disk_unmended(new), shift}, bytes);
    if (old->mended || new->mended) {
        compare(diffing, (struct sides){old->image, new->image, shift}, bytes);
        ranges_tidy(&diffing->differing);
    }
}

void diff_find_blocks(struct diffing *diffing, struct range bytes)
{
    const range_set *within = diffing->shift ? NULL : diffing->options->within;
    bytes.end = MIN(bytes.end, diffing->new->image->size);
    /* What the image has grown by is one change already. */
    if (!diffing->shift && !reading_picks_volume(&diffing->new->reading))
        bytes.end = MIN(bytes.end, diffing->old->image->size);
    if (!within)
        compare_views(diffing, bytes);
    for (const struct range *range = within ? ranges_from(within, bytes.start) : NULL;
         range && range < within->at + within->count && range->start < bytes.end; range++)
        compare_views(diffing,
                      (struct range){MAX(range->start, bytes.start), MIN(range->end, bytes.end)});
}
