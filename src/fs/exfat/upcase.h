/* The up-case table: the volume's own capital for each UTF-16 unit, by which names are compared and
 * hashed. In it, FFFF and a count may stand for that many characters that are their own capitals.
 */
#pragma once

#include "fs/exfat/sets.h"

enum {
    UPCASE_CHARACTERS = 0x10000,
    UPCASE_SKIP = 0xFFFF,
    UPCASE_FIXED = 128, /* the specification fixes the capitals of this many */
    UPCASE_MAX_BYTES = 2 * UPCASE_CHARACTERS,
};

/* What one stored unit is. */
struct upcase_unit {
    enum { UNIT_CAPITAL, UNIT_SKIP, UNIT_COUNT, UNIT_EXCESS } role;
    uint32_t character; /* the first that it concerns */
    uint16_t value;
};

struct upcase {
    struct chain chain;
    uint64_t size;             /* as its entry says */
    bool is_present;           /* it is no larger than a table can be, and all of it can be read */
    uint32_t stored, computed; /* checksums */
    bool is_compressed;
    uint32_t characters; /* that it covers */
    VEC(struct upcase_unit) units;
    uint16_t shifts[UPCASE_CHARACTERS]; /* each capital less its character */
};

/* The volume's table. If it has none, nothing in that is present. */
const struct upcase *exfat_upcase(const struct volume *volume);
void exfat_upcase_free(struct upcase *upcase);

static inline uint16_t upcase_ascii(uint16_t unit)
{
    return unit >= 'a' && unit <= 'z' ? (uint16_t)(unit - 'a' + 'A') : unit;
}

/* Puts a name in capitals. False if it needs a table that is missing or fails its checksum. */
bool exfat_upcase_name(const struct upcase *upcase, struct set_name *name);
/* Of the units as they are. */
uint16_t exfat_name_hash(const struct set_name *name);
/* The hash that a file's set should have; false if that cannot be known. */
bool exfat_right_hash(const struct volume *volume, const struct entry_set *set, uint16_t *hash);
