/* Entries and chains read straight from an image, where no volume can be trusted yet. */
#pragma once

#include "fs/fat/cells.h"
#include "fs/fat/slot.h"

enum { SAMPLE_MAX_ENTRIES = 256 };

/* The entries that have a cluster, from the start of one directory. */
struct sample {
    uint64_t offset, bytes; /* of the slots, up to the first that is none */
    size_t count;
    bool is_cut; /* there are more entries than these */
    struct sampled {
        uint32_t first; /* with its high word, which counts on FAT32 only */
        uint32_t size;
        bool is_folder;
        uint64_t slot;
    } at[SAMPLE_MAX_ENTRIES];
};

/* Whether 32 bytes are plainly an entry or a part of a long name. Other data passes about once in
 * ten million tries, so this may be asked at every byte of a stretch. */
bool sample_is_slot(const uint8_t *raw);
bool sample_is_slot_at(struct image *image, uint64_t offset);
void sample_read(struct image *image, uint64_t offset, struct sample *sample);

/* A FAT, and how its cells are stored. */
struct raw_table {
    struct image *image;
    uint64_t offset;
    struct cell_encoding cells;
};

static inline uint32_t sample_first(const struct raw_table *table, const struct sampled *entry)
{
    return table->cells.bits == 32 ? entry->first : (uint16_t)entry->first;
}

#define SAMPLE_LONG_CHAIN UINT32_MAX

/* The length of the chain from `first` if it has an end, else 0; SAMPLE_LONG_CHAIN if it is too
 * long to follow. An end mark with too few digits is an end. `last` may be NULL. */
uint32_t sample_chain(const struct raw_table *table, uint32_t first, uint32_t *last);
/* Whether a chain of that length is right for the entry, with clusters of this size. */
bool sample_length_fits(const struct sampled *entry, uint32_t length, uint64_t cluster_bytes);
