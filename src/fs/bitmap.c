#include "fs/bitmap.h"

#include "fs/fragments.h"
#include "fs/type.h"

enum { CHUNK = 32768, WORD_BITS = 64 };

struct span bitmap_span(const struct volume *volume, uint32_t first, uint32_t count)
{
    const struct bitmap *bitmap = volume_has_bitmap(volume) ? volume->type->bitmap(volume) : NULL;
    uint32_t index = first - FIRST_CLUSTER;
    if (!bitmap || first < FIRST_CLUSTER || index >= bitmap->clusters)
        return (struct span){0};
    struct range bytes = chain_locate(volume, &bitmap->chain, index / 8);
    uint64_t start = bytes.start * 8 + index % 8;
    return span_between(start, MIN(start + MIN(count, bitmap->clusters - index), bytes.end * 8));
}

enum bit_state bitmap_get(const struct volume *volume, uint32_t cluster)
{
    struct span span = bitmap_span(volume, cluster, 1);
    uint8_t byte = 0;
    if (!span.bits || image_read(volume->image, span_offset(span), &byte, 1))
        return BIT_ABSENT;
    return bit_test(&byte, span.first % 8) ? BIT_USED : BIT_FREE;
}

/* Adds a range for each run of ones. The lowest bit stands for cluster `first`. */
static void add_runs(uint64_t word, uint64_t first, range_set *used)
{
    while (word) {
        unsigned start = (unsigned)__builtin_ctzll(word);
        uint64_t zeros_above = ~word >> start;
        unsigned end = zeros_above ? start + (unsigned)__builtin_ctzll(zeros_above) : WORD_BITS;
        ranges_add(used, first + start, first + end);
        word &= ~bits_max(end);
    }
}

/* Returns how many of the span's bits could be read. */
static uint64_t read_span(struct image *image, struct span span, uint64_t first, range_set *used)
{
    uint8_t bytes[CHUNK + sizeof(uint64_t)];
    uint64_t skipped = span.first % 8;
    size_t count = size_min(span_bytes(span), CHUNK);
    image_read(image, span_offset(span), bytes, count);
    count = to_size(image_present(image, span_offset(span), count));
    memset(bytes + count, 0, sizeof(uint64_t));
    uint64_t end = MIN(skipped + span.bits, count * 8);
    for (uint64_t bit = 0; bit < end; bit += WORD_BITS) {
        uint64_t word = le64(bytes + bit / 8) & bits_max(end - bit);
        add_runs(bit ? word : word >> skipped, bit ? first + bit - skipped : first, used);
    }
    return sub_sat(end, skipped);
}

uint32_t bitmap_read(const struct volume *volume, struct range clusters, range_set *used,
                     struct progress *progress)
{
    uint64_t at = clusters.start;
    for (uint64_t read = 1; read && at < clusters.end && used->count < FRAGMENTS_MAX &&
                            progress_step(progress, "reading the bitmap", at, clusters.end);
         at += read) {
        struct span span = bitmap_span(volume, (uint32_t)at, (uint32_t)(clusters.end - at));
        uint64_t end = MIN(span_offset(span) + span_bytes(span), volume->image->size);
        uint64_t data = span_bytes(span) < CHUNK
                            ? span_offset(span)
                            : image_next_data(volume->image, span_offset(span), end).start;
        read = data > span_offset(span) ? MIN(data * 8 - span.first, span.bits)
                                        : read_span(volume->image, span, at, used);
    }
    return (uint32_t)at;
}

void bitmap_link(const struct volume *volume, uint32_t cluster, struct description *desc)
{
    if (desc->detail == DETAIL_FULL)
        description_link(desc, bitmap_span(volume, cluster, 1), "its bit");
}
