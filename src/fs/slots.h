/* Directories as rows of 32-byte slots, whatever a format keeps in them. */
#pragma once

#include "fs/chain.h"

struct place;

enum { SLOTS_MAX = 1 << 23 }; /* of one directory, in any format */

struct slot_reader {
    const struct volume *volume;
    const struct chain *chain;
    enum presence absence; /* why some slots were passed over */
    bool skipped;          /* some have been, since the caller last cleared this */
    uint32_t index;        /* of the next slot */
    uint64_t offset;       /* of the buffer */
    size_t at, filled;
    uint8_t buffer[16384];
};

/* `chain` is NULL for a root with a fixed place, and must outlive the reader. */
void slots_open(struct slot_reader *reader, const struct volume *volume, const struct chain *chain);
bool slots_fill(struct slot_reader *reader);

/* The next slot's bytes, which are valid until the next call; NULL after the last. */
static inline const uint8_t *slots_next(struct slot_reader *reader, uint64_t *offset)
{
    if (reader->at == reader->filled && !slots_fill(reader))
        return NULL;
    *offset = reader->offset + reader->at;
    reader->index++;
    reader->at += SLOT_BYTES;
    return reader->buffer + reader->at - SLOT_BYTES;
}

/* The offset of the next slot that is not all zeros; or 0. */
uint64_t slots_find_remnant(struct slot_reader *reader);
/* The most clusters that are read of a directory. */
uint32_t slots_max_clusters(const struct volume *volume);

/* The slots of a fixed root or of one cluster, as children of its node. */
uint64_t slots_count(const struct node *parent);
struct node slots_node(const struct node *parent, uint64_t index);
/* Describes a slot that is an end mark, or after one. */
void slots_describe_unused(const struct place *place, const uint8_t *raw, struct description *desc);
bool slots_run(const struct node *parent, uint64_t index, struct run *run);
