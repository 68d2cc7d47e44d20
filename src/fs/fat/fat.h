/* FAT12, FAT16 and FAT32. */
#pragma once

#include "fs/cause.h"
#include "fs/fat/boot.h"
#include "fs/fat/geometry.h"
#include "fs/nodes.h"
#include "fs/type.h"
#include "model/lens.h"

extern const struct fs_type fat_type;

/* Where a volume's geometry comes from. */
enum origin {
    ORIGIN_NONE, /* only the boot sector's fields can be shown */
    ORIGIN_BPB,
    ORIGIN_BACKUP,
    ORIGIN_DOS1,     /* no BPB; one of the four formats of DOS 1.x */
    ORIGIN_INFERRED, /* no BPB; worked out from the FATs and the root directory */
    ORIGIN_FOLDERS,  /* no BPB and no FAT; worked out from the folders' . entries */
};

/* How a pair of FAT12 cells lies in three bytes. For the even cell and the odd one, each hex digit
 * from the lowest has a nibble, where 0 is the low half of the first byte and 5 the high half of
 * the third. */
struct packing {
    uint8_t nibble[2][3];
};

struct cell_encoding {
    unsigned bits; /* 0 for the width that the count of clusters calls for */
    bool big_endian;
    bool is_repacked;
    struct packing packing; /* if it is */
    bool starts_plain; /* cells 0 and 1 were written by themselves, and are right as they stand */
};

/* A volume's `encoding`: the mistakes that lose nothing, and so are shown and edited in place. All
 * zero is the specification's way. */
struct encoding {
    struct boot_style boot;
    struct cell_encoding cells;
    bool entries_big_endian, whole_seconds;
    uint64_t cluster_offset; /* of cluster 2; 0 for where the BPB puts it */
};

/* A volume's `state`. */
struct fat {
    struct encoding encoding;
    struct boot boot;
    struct boot *backup; /* or NULL */
    enum origin origin;
    struct geometry geometry;
    uint64_t fsinfo_offset;   /* or 0 */
    struct field *entry_rows; /* an entry's record and its rows, if they are big-endian */
};

static inline struct fat *fat_of(const struct volume *volume)
{
    assert(volume->type == &fat_type);
    return volume->state;
}

static inline struct geometry *geometry_of(const struct volume *volume)
{
    return &fat_of(volume)->geometry;
}

/* The boot sector that the geometry comes from, or NULL. */
const struct boot *fat_bpb(const struct volume *volume);
/* Sets the volume's name and layout from its geometry. Call it after each change of that. */
void fat_apply_geometry(struct volume *volume);

/* Operations of fat_type that have no header of their own. */
bool fat_open(struct volume *volume, const struct part *part);
void fat_diagnose(struct diagnosis *diagnosis);
extern const struct cause fat_causes[];
const char *stray_name(struct volume *volume, uint64_t offset);
size_t driver_judge_all(const struct volume *volume, struct driver_verdict verdicts[DRIVERS_MAX]);
bool clues_look_like_directory(const struct volume *volume, uint32_t cluster);
bool clues_read(const struct volume *volume, uint32_t cluster, const uint8_t *slots,
                struct clues *clues);
void clues_doubt_geometry(struct volume *volume, uint32_t cluster);
void scan_for_fat(struct scanning *scanning, void *state, uint64_t offset, const uint8_t *sector);

struct fat_scan {
    uint64_t fsinfo;       /* the offset of the first FSInfo sector since the last volume, or 0 */
    uint64_t folders_from; /* a search by folders has failed on those before this */
};

/* Nodes */
extern const struct kind root_kind, slot_kind;

void fat_add_regions(struct region_cursor *cursor);

void cell_draw(const struct node *node, line_list *picture, line_list *facts);
/* A FAT12 cell whose pair starts at this offset. False if those bytes cannot be read. */
bool cell_draw_pair(struct image *image, uint64_t offset, uint32_t cell,
                    const struct packing *packing, line_list *picture, line_list *facts);
/* The parts of the long name that a slot belongs to; and the steps of the checksum in one. */
void name_draw(const struct node *slot, line_list *picture, line_list *facts);
void name_draw_checksum(const struct node *field, line_list *picture, line_list *facts);
extern const struct lens fat_lenses[];
/* How the value of a slot is typed: its 8.3 name or its label. */
const struct value_type *slot_value_type(const struct node *node);
/* The row that decodes the slot with these bytes. The volume is NULL for a slot of none. */
const struct field *slot_record(struct volume *volume, const uint8_t *raw);
