/* Reads the slots of a directory in order. */
#pragma once

#include "fs/chain.h"
#include "fs/fat/name.h"

enum {
    FOLDER_LEGAL_SLOTS = 65536,
    FOLDER_MAX_SLOTS = 1 << 20, /* no more than these are read */
};

struct slot {
    const uint8_t *raw; /* valid until the next slot is read */
    uint64_t offset;
    uint32_t index;
    enum slot_class class;
};

struct folder_reader {
    const struct volume *volume;
    const struct chain *chain;
    struct long_run run;   /* the long-name slots just before the slot last given */
    enum presence absence; /* why some slots were passed over */
    uint32_t index;
    uint64_t offset; /* of the buffer */
    size_t at, filled;
    bool run_is_spent;
    uint8_t buffer[16384];
};

/* `chain` is NULL for the fixed root directory, and must outlive the reader. */
void folder_open(struct folder_reader *reader, const struct volume *volume,
                 const struct chain *chain);
/* Gives each slot that is no part of a long name, end marks and what follows them too. */
bool folder_next(struct folder_reader *reader, struct slot *slot);
/* The offset of the first slot after the one last given that is not all zeros; or 0. */
uint64_t folder_find_remnant(struct folder_reader *reader);

/* The most clusters that are read of a directory. */
uint32_t folder_most_clusters(const struct volume *volume);
/* Copies the label entry of the root directory, and returns its offset or 0. */
uint64_t folder_find_label(const struct volume *volume, uint8_t *raw);
/* The root directory's label, else the boot sector's; empty if there is none. */
struct word folder_volume_label(const struct volume *volume);
