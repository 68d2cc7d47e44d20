#include "fs/cluster_bits.h"

#include "base/bytes.h"

enum { WORD_BITS = 64, PAGE_WORDS = 64, PAGE_BITS = WORD_BITS * PAGE_WORDS };

/* A page whose bits are all set has no memory of its own. It points at the table of pages. */
static bool is_full(const struct cluster_bits *bits, const uint64_t *page)
{
    return (const void *)page == (const void *)bits->pages;
}

struct cluster_bits cluster_bits_new(uint32_t last)
{
    size_t count = last / PAGE_BITS + 1;
    return (struct cluster_bits){mem_alloc(count, sizeof(uint64_t *)), count};
}

void cluster_bits_free(struct cluster_bits *bits)
{
    for (size_t i = 0; i < bits->count; i++)
        if (bits->pages[i] && !is_full(bits, bits->pages[i]))
            free(bits->pages[i]);
    free(bits->pages);
}

void cluster_bits_add(struct cluster_bits *bits, struct range clusters)
{
    assert(clusters.end <= (uint64_t)bits->count * PAGE_BITS);
    for (uint64_t at = clusters.start; at < clusters.end;) {
        uint64_t **page = &bits->pages[at / PAGE_BITS];
        if (!*page && at % PAGE_BITS == 0 && clusters.end - at >= PAGE_BITS)
            *page = (void *)bits->pages;
        if (is_full(bits, *page)) {
            at += PAGE_BITS - at % PAGE_BITS;
            continue;
        }
        if (!*page)
            *page = mem_alloc(PAGE_WORDS, sizeof **page);
        (*page)[at % PAGE_BITS / WORD_BITS] |= bits_max(clusters.end - at) << at % WORD_BITS;
        at += WORD_BITS - at % WORD_BITS;
    }
}

uint64_t cluster_bits_find(const struct cluster_bits *bits, struct range clusters, bool member)
{
    assert(clusters.end <= (uint64_t)bits->count * PAGE_BITS);
    for (uint64_t at = clusters.start; at < clusters.end;) {
        const uint64_t *page = bits->pages[at / PAGE_BITS];
        if (!page || is_full(bits, page)) {
            if ((page != NULL) == member)
                return at;
            at += PAGE_BITS - at % PAGE_BITS;
            continue;
        }
        uint64_t word = page[at % PAGE_BITS / WORD_BITS];
        word = (member ? word : ~word) >> at % WORD_BITS;
        if (word)
            return MIN(at + (unsigned)__builtin_ctzll(word), clusters.end);
        at += WORD_BITS - at % WORD_BITS;
    }
    return clusters.end;
}
