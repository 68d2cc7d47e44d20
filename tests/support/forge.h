/* Writes FAT volumes of any geometry, with or without a formatter's mistakes. It shares no code
 * with the library's readers. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The mistakes that it can make, as bits. */
enum {
    MISTAKE_TEXT_MODE = 1 << 0,
    MISTAKE_PARTITION_START = 1 << 1,
    MISTAKE_SIGNATURE_SWAPPED = 1 << 2,
    MISTAKE_STRUCT_PADDING = 1 << 3,
    MISTAKE_WIDE_LONG = 1 << 4,
    MISTAKE_BPB_BIG_ENDIAN = 1 << 5,
    MISTAKE_BPB_SHIFTED = 1 << 6,
    MISTAKE_FAT12_BIG_ENDIAN = 1 << 7,
    MISTAKE_FAT12_SHARED_SWAPPED = 1 << 8,
    MISTAKE_FAT12_ODD_ROTATED = 1 << 9,
    MISTAKE_FAT_BIG_ENDIAN = 1 << 10,
    MISTAKE_CLUSTER_ORIGIN = 1 << 11,
    MISTAKE_NOT_ZEROED = 1 << 12,
    MISTAKE_CHECKSUM_12 = 1 << 13,
    MISTAKE_LONG_NAME_ORDER = 1 << 14,
    MISTAKE_WHOLE_SECONDS = 1 << 15,
    MISTAKE_FREE_SECTORS = 1 << 16,
    MISTAKE_ENTRY_BIG_ENDIAN = 1 << 17,
    MISTAKE_SHORT_END_MARK = 1 << 18,
    MISTAKE_FAT12_CLOBBERED = 1 << 19,
    MISTAKE_DATA_START = 1 << 20,
    MISTAKE_COUNT = 21,
};

enum forged_table { NO_TABLE, IN_MBR, IN_LOGICAL, IN_GPT };

/* What is left at zero gets a usual value. */
struct shape {
    unsigned bits;
    uint64_t sectors;
    unsigned sector, per_cluster, reserved, fats, root_entries, media;
    uint64_t fat_sectors;
    enum forged_table table;
    uint64_t start; /* the volume's first sector */
    uint32_t mistakes;
};

/* A file or a folder that has been written. */
struct made {
    uint64_t entry, first_slot;
    uint32_t first, last, size, slots;
};

struct forge {
    struct shape shape;
    uint8_t *bytes;
    size_t size, mapped;
    uint64_t base, fat, root_offset, data;
    uint32_t clusters, cluster_bytes, end_mark, next;
    uint32_t *cells;
    bool hollow; /* files get no content */
    struct made root;
    /* The standard tree */
    struct made readme, docs, notes, deep, long_named, empty, kernel;
};

enum { FORGE_KERNEL_CLUSTERS = 41 };

extern const struct shape forge_fat12, forge_fat16, forge_fat32;

/* In memory, or with a path in a sparse file. */
struct forge *forge_new(struct shape shape, const char *path);
/* For the forge of another format: gives it `size` blank bytes. */
void forge_map(struct forge *forge, const char *path);
struct made forge_folder(struct forge *forge, struct made *parent, const char *name);
/* `chain` ends with 0; NULL takes the next free clusters. Names are ASCII. */
struct made forge_file(struct forge *forge, struct made *parent, const char *name, uint32_t size,
                       const uint32_t *chain);
/* Writes the boot sector, the FATs and the tables. It may be called again after `cells` has
 * changed. */
void forge_finish(struct forge *forge);
void forge_free(struct forge *forge);

/* A finished volume with README.TXT, DOCS/NOTES.TXT, DOCS/DEEP/, "A long file name.txt", EMPTY.DAT,
 * and KERNEL.BIN in clusters 40-54, 330-349 (lower on a small volume) and 24-29. */
struct forge *forge_standard(struct shape shape);

/* The byte at a position of the file that starts at this cluster. */
uint8_t forge_content(uint32_t first, uint64_t position);
uint64_t forge_cluster(const struct forge *forge, uint32_t cluster);
void forge_put(struct forge *forge, uint64_t offset, uint64_t value, size_t bytes);
void forge_put_text(struct forge *forge, uint64_t offset, const char *text);
/* An entry of the MBR or EBR in `sector`; `start` is absolute, and is stored relative to `base`. */
void forge_entry(struct forge *forge, uint64_t sector, unsigned slot, unsigned type, uint64_t start,
                 uint64_t count, uint64_t base);
/* Makes both GPTs' CRCs right. */
void forge_seal_gpt(struct forge *forge);
void forge_save(const struct forge *forge, const char *path);
