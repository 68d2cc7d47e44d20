/* Short and long names. They come out safe, as fs/names.h describes. */
#pragma once

#include "fs/fat/slot.h"

enum {
    LONG_SLOT_UNITS = 13,
    LONG_MAX_UNITS = 255,
    LONG_PADDING = 0xFFFF,
};

/* The long-name slots that stand just before some other slot. */
struct long_run {
    unsigned count; /* the nearest LONG_MAX_SLOTS + 1 are kept */
    uint8_t raw[LONG_MAX_SLOTS + 1][SLOT_BYTES];
    uint64_t offset[LONG_MAX_SLOTS + 1];
};

enum long_state { LONG_ABSENT, LONG_WHOLE, LONG_WRONG_CHECKSUM, LONG_WRONG_ORDER };

struct long_name {
    enum long_state state;
    unsigned first, slots; /* the run's slots that the name has */
    unsigned culprit;      /* the slot that is wrong */
    unsigned length;       /* in units, without terminator and padding */
    uint8_t restored;      /* of a deleted entry: its first byte, as the checksum gives it */
    uint16_t units[LONG_MAX_SLOTS * LONG_SLOT_UNITS];
};

/* The byte at which each of a slot's units lies. */
extern const uint8_t name_unit_places[LONG_SLOT_UNITS];

void name_run_add(struct long_run *run, const uint8_t *raw, uint64_t offset);
uint8_t name_checksum(const uint8_t *entry);
/* Whether an 8.3 name could have been made from the long name whose part 1 is this slot. */
bool name_starts_alike(const uint8_t *first_part, const uint8_t *entry);
/* Assembles the long name of an entry, deleted or not. */
void name_assemble(const struct long_run *run, const uint8_t *entry, struct long_name *name);

/* "README.TXT", in lower case where the case flags ask for it. A deleted entry starts with `_`. */
struct word name_short(const struct volume *volume, const uint8_t *entry);
/* The long name if it is whole and usable, else the short one. `out` has NAME_BYTES. */
void name_of(const struct volume *volume, const struct long_name *name, const uint8_t *entry,
             char *out);
/* The units as they are, whatever the name's state. Returns the length in bytes. */
size_t name_long_text(const struct long_name *name, char *out);
/* The 11 bytes of a label, without their padding. */
struct word name_label(const struct volume *volume, const uint8_t *bytes);
