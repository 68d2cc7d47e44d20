/* A boot region: twelve sectors, of which the first places everything else and the last holds a
 * checksum of the other eleven. A volume has two, the main one and its backup. */
#pragma once

#include "fs/volume.h"

#define EXFAT_NAME "EXFAT   "
#define EXFAT_JUMP "\xEB\x76\x90"
#define EXFAT_MAX_CLUSTERS 0xFFFFFFF5U
#define EXFAT_EXTENDED_SIGNATURE 0xAA550000U

enum {
    EXFAT_BOOT_BYTES = 512,
    EXFAT_MIN_SECTOR_SHIFT = 9,
    EXFAT_MAX_SECTOR_SHIFT = 12,
    EXFAT_MAX_CLUSTER_SHIFT = 25, /* of its bytes */
    EXFAT_EXTENDED_SECTORS = 8,
    EXFAT_CHECKSUM_SECTOR = 11,
    EXFAT_REGION_SECTORS = 12,
    EXFAT_SIGNATURE = 0xAA55,
    EXFAT_PERCENT_UNKNOWN = 0xFF,
};

enum { VOLUME_SECOND_FAT = 1 << 0, VOLUME_DIRTY = 1 << 1, VOLUME_MEDIA_FAILURE = 1 << 2 };

enum boot_field {
    BOOT_JUMP,
    BOOT_NAME,
    BOOT_ZEROS,
    BOOT_PARTITION_OFFSET,
    BOOT_VOLUME_LENGTH,
    BOOT_FAT_OFFSET,
    BOOT_FAT_LENGTH,
    BOOT_HEAP_OFFSET,
    BOOT_CLUSTER_COUNT,
    BOOT_ROOT_CLUSTER,
    BOOT_SERIAL,
    BOOT_REVISION,
    BOOT_FLAGS,
    BOOT_SECTOR_SHIFT,
    BOOT_CLUSTER_SHIFT,
    BOOT_FAT_COUNT,
    BOOT_DRIVE,
    BOOT_PERCENT,
    BOOT_RESERVED,
    BOOT_CODE,
    BOOT_END_SIGNATURE,
    BOOT_REST, /* only a sector of more than 512 bytes has it */
    BOOT_FIELD_COUNT
};

extern const struct field exfat_boot_rows[BOOT_FIELD_COUNT];

struct exfat_boot {
    uint64_t offset;
    uint8_t bytes[EXFAT_BOOT_BYTES];
    enum presence presence;
};

struct exfat_boot exfat_boot_at(struct image *image, uint64_t offset);

static inline uint64_t exfat_boot_get(const struct exfat_boot *boot, enum boot_field field)
{
    return field_get(&exfat_boot_rows[field], boot->bytes);
}

static inline struct span exfat_boot_span(const struct exfat_boot *boot, enum boot_field field)
{
    return field_span(&exfat_boot_rows[field], boot->offset);
}

bool exfat_is_named(const uint8_t *sector);
/* 0 if its shift is not one of the four. */
unsigned exfat_sector_bytes(const struct exfat_boot *boot);

/* What keeps a boot sector from giving a layout. */
struct layout_fault {
    enum boot_field field;
    struct word wanted; /* what that should be; empty if nothing is wrong */
};

struct layout_fault exfat_layout_fault(const struct exfat_boot *boot);
/* Whether it is meant as exFAT's, by its name or by its jump and zeros, and gives a layout. */
bool exfat_boot_works(const struct exfat_boot *boot);

/* Whether this byte of a region is one of the three that change while a volume is in use. The
 * checksum leaves them out, and in the backup they are stale. */
bool exfat_boot_byte_varies(size_t position);

/* The state of a region's checksum. */
struct seal {
    bool is_present; /* all twelve sectors can be read */
    uint32_t stored, computed;
    bool repeats; /* the whole sector is filled with the stored one */
};

struct seal exfat_seal_at(struct image *image, uint64_t offset, unsigned sector_bytes);
/* One step of the checksums of 32 bits, and of those of 16. */
static inline uint32_t exfat_sum_32(uint32_t sum, uint8_t byte)
{
    return (sum >> 1 | sum << 31) + byte;
}

static inline uint16_t exfat_sum_16(uint16_t sum, uint8_t byte)
{
    return (uint16_t)((uint16_t)(sum >> 1 | sum << 15) + byte);
}

static inline bool exfat_seal_holds(struct seal seal)
{
    return seal.is_present && seal.stored == seal.computed;
}
