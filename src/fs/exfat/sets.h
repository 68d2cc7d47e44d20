/* A directory holds entry sets: a primary slot, and after it the secondary slots that it counts. A
 * file's set is a file slot, a stream slot, and a name slot for each 15 characters. */
#pragma once

#include "fs/exfat/exfat.h"
#include "fs/slots.h"

/* A slot's first byte. */
enum slot_type {
    TYPE_END = 0,
    TYPE_BENIGN = 0x20, /* a driver that does not know it may pass it over */
    TYPE_SECONDARY = 0x40,
    TYPE_IN_USE = 0x80,
    TYPE_BITMAP = 0x81,
    TYPE_UPCASE = 0x82,
    TYPE_LABEL = 0x83,
    TYPE_FILE = 0x85,
    TYPE_GUID = 0xA0,
    TYPE_PADDING = 0xA1,
    TYPE_STREAM = 0xC0,
    TYPE_NAME = 0xC1,
    TYPE_VENDOR = 0xE0,
    TYPE_VENDOR_DATA = 0xE1,
};

/* Positions in a slot. */
enum {
    PRIMARY_COUNT = 1,
    PRIMARY_CHECKSUM = 2,
    PRIMARY_FLAGS = 4,
    SECONDARY_FLAGS = 1,
    SLOT_CLUSTER = 20,
    SLOT_SIZE = 24,
    FILE_ATTRIBUTES = 4,
    FILE_TIMES = 8,       /* three of four bytes */
    FILE_HUNDREDTHS = 20, /* two */
    FILE_ZONES = 22,      /* three */
    STREAM_NAME_LENGTH = 3,
    STREAM_HASH = 4,
    STREAM_VALID_SIZE = 8,
    NAME_TEXT = 2,
    LABEL_LENGTH = 1,
    BITMAP_FLAGS = 1,
    UPCASE_CHECKSUM = 4,
};

enum { FLAG_MAY_HAVE_CLUSTERS = 1 << 0, FLAG_NO_FAT_CHAIN = 1 << 1 };
enum { EXFAT_ATTRIBUTE_FOLDER = 0x10, ZONE_IS_VALID = 0x80 };
enum { SET_MAX_SLOTS = 256, NAME_SLOT_UNITS = 15, NAME_MAX_UNITS = 255, LABEL_MAX_UNITS = 11 };
enum { SET_STREAM = 1, SET_FIRST_NAME = 2 }; /* places in a file's set */
enum which_time { TIME_CREATED, TIME_WRITTEN, TIME_ACCESSED, TIME_COUNT };

/* A slot's type as it would be if it were in use. */
static inline unsigned slot_type_of(const uint8_t *raw)
{
    return raw[0] | TYPE_IN_USE;
}

/* "stream", "up-case table"; NULL for a type that the specification does not have. */
const char *exfat_type_name(unsigned type);
/* Whether a slot is a primary one with a count of secondaries and a checksum. */
bool exfat_heads_set(const uint8_t *raw);

/* A secondary slot with no primary before it is a set of its own. */
struct entry_set {
    unsigned count;  /* of slots */
    unsigned wanted; /* as its primary says */
    uint32_t index;  /* of the first in its folder, if a reader gave it */
    uint64_t offsets[SET_MAX_SLOTS];
    uint8_t raw[SET_MAX_SLOTS][SLOT_BYTES];
};

struct set_reader {
    struct slot_reader slots;
    const uint8_t *ahead; /* a slot that has been read, and is no part of the last set */
    uint64_t ahead_offset;
    bool ended; /* `ahead` is an end mark */
};

void sets_open(struct set_reader *reader, const struct volume *volume, const struct chain *chain);
/* False at an end mark, and after the last slot. A further call goes on behind the mark. */
bool sets_next(struct set_reader *reader, struct entry_set *set);
/* The set that starts at this offset. */
void set_read_at(struct volume *volume, uint64_t primary, struct entry_set *set);
/* The offset of the first slot of the set that has this one. */
uint64_t set_start_of(struct volume *volume, uint64_t slot);

/* Whether it starts with a file slot and a stream slot, in use or not. */
static inline bool set_is_file(const struct entry_set *set)
{
    return slot_type_of(set->raw[0]) == TYPE_FILE && set->count > SET_STREAM &&
           slot_type_of(set->raw[SET_STREAM]) == TYPE_STREAM;
}

static inline bool set_is_live(const struct entry_set *set)
{
    return set->raw[0][0] & TYPE_IN_USE;
}

static inline struct span set_span(const struct entry_set *set, unsigned slot, unsigned at,
                                   unsigned bytes)
{
    return span_of_bytes(set->offsets[slot] + at, bytes);
}

/* Deleting a file leaves its checksum alone, so a deleted set is summed as if it were in use. */
uint16_t set_checksum(const struct entry_set *set);

static inline bool set_is_sealed(const struct entry_set *set)
{
    return set->count == set->wanted && set_checksum(set) == le16(set->raw[0] + PRIMARY_CHECKSUM);
}

struct set_name {
    unsigned length; /* less than the stream slot says, if name slots are lacking */
    unsigned slots;  /* the name slots that follow the stream slot */
    uint16_t units[NAME_MAX_UNITS];
};

/* The next two are for a file's set. */
void set_name(const struct entry_set *set, struct set_name *name);
struct stamp set_stamp(const uint8_t *file_slot, enum which_time which);
/* The minutes ahead of UTC that a zone's byte gives. */
int exfat_zone_minutes(uint8_t zone);
