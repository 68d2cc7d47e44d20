/* Writes exFAT volumes of any geometry, with or without a writer's mistakes. It shares no code with
 * the library's readers. */
#pragma once

#include "support/forge.h"

enum exfat_mistake {
    EXFAT_SOUND,
    EXFAT_BOOT_SUM_OF_ALL,
    EXFAT_BOOT_SUM_OF_ONE,
    EXFAT_CLUSTERS_FROM_0,
    EXFAT_ROOT_IS_2,
    EXFAT_SET_SUM_WITH_ZEROS,
    EXFAT_SET_SUM_SHORT,
    EXFAT_SET_SUM_LEFT,
    EXFAT_HASH_AS_STORED,
    EXFAT_HASH_ASCII,
    EXFAT_BITS_FROM_0,
    EXFAT_BITS_REVERSED,
    EXFAT_BITS_UNWRITTEN,
    EXFAT_ALWAYS_NO_CHAIN,
    EXFAT_NEVER_NO_CHAIN,
    EXFAT_FAT32_END,
    EXFAT_MISTAKE_COUNT
};

/* What is left at zero gets a usual value. */
struct exfat_shape {
    uint64_t sectors;
    unsigned sector, per_cluster, fats;
    bool plain_upcase; /* the table is not compressed */
    bool has_extras;   /* a volume GUID, flash parameters, and a vendor's slots in one set */
    uint64_t start;    /* if not 0, it is in an MBR's partition from this sector */
    uint32_t mistakes; /* a bit for each */
};

enum { EXFAT_MADE_SLOTS = 21 };

/* A file or a folder that has been written. */
struct exfat_made {
    struct made made; /* `slots` counts those that a folder has used */
    uint64_t size;
    uint32_t clusters;
    bool is_chained;
    unsigned count;
    uint64_t offsets[EXFAT_MADE_SLOTS]; /* of its set */
};

/* forge_free(&x->forge) frees it all. */
struct exfat_forge {
    struct forge forge;
    struct exfat_shape shape;
    uint32_t fat_sectors, bitmaps[2];
    const void *content; /* for the next file, if it is not to have forge_content's */
    struct exfat_made root;
    /* The standard tree */
    struct exfat_made readme, docs, notes, long_named, kernel, gone;
};

#define EXFAT_LONG_NAME "Grüße, a name that takes three slots.txt"

/* In memory, or with a path in a sparse file. */
struct exfat_forge *exfat_forge_new(struct exfat_shape shape, const char *path);
struct exfat_made exfat_forge_folder(struct exfat_forge *x, struct exfat_made *parent,
                                     const char *name);
/* `chain` ends with 0; NULL takes the next free clusters, in one piece. */
struct exfat_made exfat_forge_file(struct exfat_forge *x, struct exfat_made *parent,
                                   const char *name, uint64_t size, const uint32_t *chain);
/* As Windows does, it leaves the cells alone. */
void exfat_forge_delete(struct exfat_forge *x, const struct exfat_made *file);
/* Makes a set's checksum right after its bytes have been changed. */
void exfat_forge_seal(struct exfat_forge *x, const struct exfat_made *file);
/* Writes the boot regions. */
void exfat_forge_finish(struct exfat_forge *x);

/* A finished volume with README.TXT, DOCS/NOTES.TXT, DOCS/Deep/, EXFAT_LONG_NAME, empty.dat,
 * KERNEL.BIN in three fragments that end at the last cluster but one, and a deleted Gone.txt. */
struct exfat_forge *exfat_forge_standard(struct exfat_shape shape);
