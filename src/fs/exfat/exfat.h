/* exFAT, as Microsoft's specification of it has it. */
#pragma once

#include "fs/bitmap.h"
#include "fs/cause.h"
#include "fs/exfat/boot.h"
#include "fs/type.h"

extern const struct fs_type exfat_type;

enum { MAIN_REGION, BACKUP_REGION, REGION_COUNT };

/* The entries of the root directory that describe the volume. Each is an offset, or 0. */
struct root_entries {
    uint64_t bitmaps[2]; /* one for each FAT */
    uint64_t upcase, label;
};

/* A volume's `state`. What lies in clusters is read when it is first needed. */
struct exfat {
    struct exfat_boot boots[REGION_COUNT];
    struct seal seals[REGION_COUNT];
    unsigned used;         /* the region that the layout comes from */
    unsigned sector_bytes; /* by which the regions are placed, even if the volume is not readable */
    struct region_rows *rows;

    bool has_read_root;
    struct root_entries entries;
    struct bitmap bitmap;
    struct upcase *upcase;
};

static inline struct exfat *exfat_of(const struct volume *volume)
{
    assert(volume->type == &exfat_type);
    return volume->state;
}

/* The boot sector that the layout comes from. */
static inline const struct exfat_boot *exfat_boot_of(const struct volume *volume)
{
    return &exfat_of(volume)->boots[exfat_of(volume)->used];
}

const struct root_entries *exfat_root_entries(const struct volume *volume);
/* The position of the first byte in which the two boot regions differ, less those that vary; or
 * SIZE_MAX. */
size_t exfat_regions_differ_at(const struct volume *volume);
/* Where a region has its checksum. */
struct span exfat_seal_span(const struct volume *volume, unsigned region);

/* Operations of exfat_type that have no header of their own. */
uint64_t exfat_measure(struct image *image, uint64_t offset);
bool exfat_is_corroborated(struct image *image, uint64_t offset);
bool exfat_claims(struct image *image, uint64_t offset);
bool exfat_open(struct volume *volume, const struct part *part);
void exfat_scan(struct scanning *scanning, void *state, uint64_t offset, const uint8_t *sector);
const struct bitmap *exfat_bitmap(const struct volume *volume);
struct word exfat_label(const struct volume *volume);
void exfat_add_regions(struct region_cursor *cursor);
void exfat_describe_table(const struct volume *volume, unsigned copy, struct description *desc);
void exfat_describe_heap(const struct volume *volume, struct description *desc);
bool exfat_looks_like_directory(const struct volume *volume, uint32_t cluster);
bool exfat_folder_starts_at(const struct volume *volume, uint32_t cluster, uint32_t *parent);
bool exfat_read_clues(const struct volume *volume, uint32_t cluster, const uint8_t *slots,
                      struct clues *clues);
void exfat_doubt_geometry(struct volume *volume, uint32_t cluster);
void exfat_renew_checksums(struct volume *volume, uint64_t offset, patch_list *patches);
void exfat_diagnose(struct diagnosis *diagnosis);
extern const struct cause exfat_causes[];

/* Nodes */
extern const struct kind exfat_slot_kind;
extern const struct field exfat_bitmap_row, exfat_upcase_row;
/* The row that decodes the slot with these bytes. */
const struct field *exfat_slot_record(const uint8_t *raw);
