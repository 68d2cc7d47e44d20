/* The boot sector. Its fields are placed when it is read, because where they are depends on what
 * earlier fields say, and on which mistake in the layout is assumed. */
#pragma once

#include "code/nodes.h"
#include "model/field.h"

struct geometry;

enum bpb {
    BPB_JUMP,
    BPB_OEM,
    BPB_SECTOR_BYTES,
    BPB_PER_CLUSTER,
    BPB_RESERVED,
    BPB_FATS,
    BPB_ROOT_ENTRIES,
    BPB_SECTORS_16,
    BPB_MEDIA,
    BPB_FAT_SECTORS_16,
    BPB_PER_TRACK,
    BPB_HEADS,
    BPB_HIDDEN,
    BPB_SECTORS_32,
    /* FAT32 only */
    BPB_FAT_SECTORS_32,
    BPB_FLAGS,
    BPB_VERSION,
    BPB_ROOT_CLUSTER,
    BPB_FSINFO,
    BPB_BACKUP,
    BPB_UNUSED,
    /* the extended BPB */
    BPB_DRIVE,
    BPB_STATE,
    BPB_EXTENDED,
    BPB_SERIAL,
    BPB_LABEL,
    BPB_TYPE_TEXT,
    BPB_SECTORS_64,
    /* the rest of the sector */
    BPB_CODE,
    BPB_SIGNATURE,
    BPB_REST,
    BPB_PADDING,
    BPB_COUNT
};

enum {
    BOOT_BYTES = 512,
    BOOT_SIGNATURE_AT = 510,
    BOOT_USUAL_BACKUP = 6,
    EXTENDED_SERIAL_ONLY = 0x28,
    EXTENDED_FULL = 0x29,
    FLAGS_ACTIVE_FAT = 0x0F,
    FLAGS_NO_MIRROR = 0x80,
    STATE_DIRTY = 0x01,
    STATE_SURFACE_TEST = 0x02,
    BOOT_MAX_RESIZE = 3, /* bytes by which one field may be miscounted */
    BOOT_MAX_STYLES = 2 * BOOT_MAX_RESIZE * (BPB_SECTORS_32 + 1),
};

/* Five fields have few right values, so other data rarely gets one right. How many must be: */
enum {
    FIELDS_OF_A_BPB = 3, /* if its arithmetic works too; two may be the mistakes to report */
    FIELDS_AS_PROOF = 4, /* if they are all the evidence there is */
    FIELDS_ALL = 5,      /* the same under a mistaken layout, of which dozens are tried */
};

/* How the fields were written. All zero is the specification's way. */
struct boot_style {
    bool aligned;    /* as in a C struct that is not packed... */
    unsigned origin; /* ...and that starts at this byte */
    bool wide;       /* 32-bit fields take 8 bytes */
    bool big_endian;
    enum bpb resized; /* this field is too long or too short... */
    int by;           /* ...by this many bytes */
};

/* Not to be copied: `record` and `place` point into it. */
struct boot {
    uint64_t offset;
    uint8_t bytes[BOOT_BYTES];
    enum presence presence;
    struct boot_style style;
    bool fat32;                           /* it has the FAT32 layout */
    uint64_t value[BPB_COUNT];            /* 0 for a field that is not there */
    const struct field *place[BPB_COUNT]; /* NULL for a field that is not there */
    struct field record;
    struct field fields[2 * BPB_COUNT];
};

/* Widths and meanings. The positions in these rows are not used. */
extern const struct field boot_rows[BPB_COUNT];
extern const struct field boot_record, boot_backup_record;

/* `fat_bits` is as in struct reading. */
void boot_read(struct boot *boot, struct image *image, uint64_t offset, unsigned fat_bits,
               struct boot_style style);
/* Places the fields of the same bytes anew. */
void boot_decode(struct boot *boot, unsigned fat_bits, struct boot_style style);
/* The variants of a style, likeliest first: each start for a struct that is `aligned`, or with
 * `resized` each miscounted field. Returns how many. */
size_t boot_list_styles(struct boot_style base, bool resized, const uint8_t *sector,
                        struct boot_style styles[BOOT_MAX_STYLES]);
/* How many of the five fields that have few right values have one. */
unsigned boot_believable_fields(const struct boot *boot);
bool boot_has_type_text(const uint8_t *sector);
/* Whether a FAT for this media byte starts at `offset`, with its bytes in any order. */
bool boot_fat_starts_at(struct image *image, uint64_t offset, unsigned media);
/* Makes the record as long as a sector of this size, and gives it a name and a description. */
void boot_finish(struct boot *boot, const struct field *record, unsigned sector_bytes);

/* Where a field is; or the start of the sector, if it is not there. */
struct span boot_span(const struct boot *boot, enum bpb field);
/* A field's bytes, or NULL. */
const uint8_t *boot_bytes(const struct boot *boot, enum bpb field);
bool boot_media_is_valid(uint64_t media);

/* Where the count of sectors is. */
struct span boot_count_span(const struct boot *boot);
/* "1234-ABCD" */
struct word boot_serial(uint64_t serial);
/* The volume's size, if the sector at `offset` has a BPB whose arithmetic works; else 0. */
uint64_t boot_measure(struct image *image, uint64_t offset);
bool boot_geometry_at(struct image *image, uint64_t offset, struct geometry *geometry);
/* Whether, as well, a FAT starts where that BPB puts it. */
bool boot_is_corroborated(struct image *image, uint64_t offset);
/* Whether a sector was meant as a FAT boot sector, however wrong it is. */
bool boot_has_traces(const uint8_t *sector);
/* The same, but not going by a jump alone. */
bool boot_has_fields(const uint8_t *sector);
/* Whether most of its BPB fields have believable values. */
bool boot_has_bpb(const struct boot *boot);
