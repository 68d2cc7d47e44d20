/* The 32-byte slots of a directory: what kind each is, and what it holds. */
#pragma once

#include "fs/fat/fat.h"

/* Byte positions in an 8.3 entry... */
enum {
    ENTRY_NAME = 0,
    ENTRY_EXTENSION = 8,
    ENTRY_ATTRIBUTES = 11,
    ENTRY_CASE = 12,
    ENTRY_HUNDREDTHS = 13,
    ENTRY_CREATE_TIME = 14,
    ENTRY_CREATE_DATE = 16,
    ENTRY_ACCESS_DATE = 18,
    ENTRY_CLUSTER_HIGH = 20,
    ENTRY_WRITE_TIME = 22,
    ENTRY_WRITE_DATE = 24,
    ENTRY_CLUSTER = 26,
    ENTRY_SIZE = 28,
};

/* ...and in a long-name slot. */
enum { LONG_ORDER = 0, LONG_TYPE = 12, LONG_CHECKSUM = 13, LONG_CLUSTER = 26 };

enum {
    SHORT_NAME_BYTES = 11,
    FIRST_BYTE_DELETED = 0xE5,
    FIRST_BYTE_KANJI = 0x05, /* stands for a real E5 */
    ATTRIBUTE_LABEL = 0x08,
    ATTRIBUTE_FOLDER = 0x10,
    ATTRIBUTE_RESERVED = 0xC0,
    ATTRIBUTE_LONG = 0x0F,
    CASE_LOWER_NAME = 0x08,
    CASE_LOWER_EXTENSION = 0x10,
    LONG_LAST = 0x40,
    LONG_MAX_SLOTS = 20,
};

enum slot_class {
    SLOT_END,  /* its first byte is 00 */
    SLOT_LONG, /* part of a long name, deleted or not */
    SLOT_DELETED,
    SLOT_GARBAGE, /* too much is wrong with it to have been meant as an entry */
    SLOT_LABEL,
    SLOT_DOT,
    SLOT_FOLDER,
    SLOT_FILE,
};

enum slot_class slot_classify(const struct volume *volume, const uint8_t *raw);
/* Reads the slot at `offset`, and classifies it. */
enum slot_class slot_read(const struct volume *volume, uint64_t offset, uint8_t *raw);
/* Whether a deleted slot could have been a file or a folder. */
bool slot_was_entry(const struct volume *volume, const uint8_t *raw);

static inline bool slot_is_long(const uint8_t *raw)
{
    /* Old Linux drivers also cleared the attributes of the long-name slots that they deleted. */
    bool cleared = raw[0] == FIRST_BYTE_DELETED && !raw[ENTRY_ATTRIBUTES] && raw[1] && !raw[2] &&
                   !le16(raw + LONG_CLUSTER);
    return cleared || (raw[ENTRY_ATTRIBUTES] & ~ATTRIBUTE_RESERVED) == ATTRIBUTE_LONG;
}

/* The 16-bit field at byte `at`. */
static inline uint16_t slot_word(const struct volume *volume, const uint8_t *raw, unsigned at)
{
    uint16_t word = le16(raw + at);
    return fat_of(volume)->encoding.entries_big_endian ? (uint16_t)bytes_swap(word, 16) : word;
}

static inline uint32_t slot_size(const struct volume *volume, const uint8_t *raw)
{
    uint32_t size = le32(raw + ENTRY_SIZE);
    return fat_of(volume)->encoding.entries_big_endian ? (uint32_t)bytes_swap(size, 32) : size;
}

/* The high word counts only on FAT32: OS/2 keeps something else there. */
static inline uint32_t slot_cluster(const struct volume *volume, const uint8_t *raw)
{
    uint32_t high = volume->table.bits == 32 ? slot_word(volume, raw, ENTRY_CLUSTER_HIGH) : 0;
    return high << 16 | slot_word(volume, raw, ENTRY_CLUSTER);
}

struct stamp slot_stamp(const struct volume *volume, uint16_t date, uint16_t time);
struct stamp slot_modified(const struct volume *volume, const uint8_t *raw);
/* 1 for ".", 2 for "..", else 0. */
unsigned slot_dots(const uint8_t *raw);
/* Whether the specification allows this byte in an 8.3 name. */
bool slot_name_allows(uint8_t byte);
bool slots_are_alike(const struct volume *volume, const uint8_t *a, const uint8_t *b);

struct owners;
/* Whether an entry names the start of a lost chain, of just the length that it needs. */
bool slot_owns_lost_chain(const struct volume *volume, const struct owners *owners,
                          const uint8_t *raw);

/* Whether these bytes begin with a believable entry, judged without a volume. */
bool slot_starts_folder(const uint8_t *raw);
/* Whether these slots, `count` of them, could be a later cluster of a folder: entries and parts of
 * long names, with no dot entry, and then only zeros. */
bool slot_could_continue_folder(const struct volume *volume, const uint8_t *slots, size_t count);
/* Whether a cluster begins with a dot entry that names it. `parent` gets what ".." names. */
bool slot_folder_is_at(const struct volume *volume, uint32_t cluster, uint32_t *parent);
