/* Reads the slots of a directory in order. */
#pragma once

#include "fs/fat/name.h"
#include "fs/slots.h"

enum { FOLDER_LEGAL_SLOTS = 65536 };

struct slot {
    const uint8_t *raw; /* valid until the next slot is read */
    uint64_t offset;
    uint32_t index;
    enum slot_class class;
};

struct folder_reader {
    struct long_run run; /* the long-name slots just before the slot last given */
    bool skips_names;    /* leaves that empty, which saves time */
    struct slot_reader slots;
};

/* As slots_open. */
void folder_open(struct folder_reader *reader, const struct volume *volume,
                 const struct chain *chain);
/* Gives each slot that is no part of a long name, end marks and what follows them too. */
bool folder_next(struct folder_reader *reader, struct slot *slot);

/* Copies the label entry of the root directory, and returns its offset or 0. */
uint64_t folder_find_label(const struct volume *volume, uint8_t *raw);
/* The root directory's label, else the boot sector's; empty if there is none. */
struct word folder_volume_label(const struct volume *volume);
