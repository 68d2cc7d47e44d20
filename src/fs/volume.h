/* One FAT volume: where its geometry comes from, and which FAT copy is read. */
#pragma once

#include "disk/disk.h"
#include "fs/fat/boot.h"
#include "fs/fat/geometry.h"

enum origin {
    ORIGIN_NONE, /* wrecked: only the boot sector's fields can be shown */
    ORIGIN_BPB,
    ORIGIN_BACKUP,
    ORIGIN_DOS1,     /* no BPB; one of the four formats of DOS 1.x */
    ORIGIN_INFERRED, /* no BPB; worked out from the FATs and the root directory */
    ORIGIN_FOLDERS,  /* no BPB and no FAT; worked out from the folders' . entries */
};

struct volume {
    struct disk *disk;
    struct tree *tree;
    struct image *image;
    struct charset *charset;
    uint64_t offset, room; /* of its partition */
    uint32_t assume;

    struct boot boot;
    struct boot *backup; /* or NULL */
    enum origin origin;
    struct error trouble; /* why the boot sector gives no geometry */
    struct geometry geometry;
    uint64_t fsinfo_offset; /* or 0 */

    bool mirrored;
    bool copy_is_fixed; /* the volume never moves to another FAT copy */
    bool fat_is_gone;   /* no copy holds anything, so the clusters of live files are a guess too */
    unsigned driver_copy; /* the one that a driver reads, or that the user chose; from 0 */
    unsigned copy;        /* the one that we read: another, if that reads better */
    note_list notes;

    /* Made when first wanted. */
    node_list regions;
    struct field *entry_rows; /* under ASSUME_ENTRY_BIG_ENDIAN */
    struct owners *owners;
    struct copy_difference *differences;
    struct lost_found *lost_found;
    struct free_folders *free_folders;
    struct deleted_index *deleted[2]; /* of what the root leads to, and of lost+found */
    struct directory_cache *directories;
    unsigned knowledge; /* counts those of the above that change what a listing holds */
};

/* NULL if nothing there looks like FAT, not even a broken one. */
struct volume *volume_open(struct disk *disk, const struct part *part);
void volume_close(struct volume *volume);

static inline bool volume_is_readable(const struct volume *volume)
{
    return volume && volume->origin != ORIGIN_NONE;
}

/* Whether a chain may have this cluster. */
static inline bool volume_has_cluster(const struct volume *volume, uint64_t cluster)
{
    return cluster >= FIRST_CLUSTER && cluster <= volume->geometry.last;
}

static inline uint64_t volume_cluster_offset(const struct volume *volume, uint32_t cluster)
{
    return volume->geometry.cluster_offset +
           (uint64_t)(cluster - FIRST_CLUSTER) * volume->geometry.cluster_bytes;
}

static inline struct span volume_cluster_span(const struct volume *volume, uint32_t cluster)
{
    return span_of_bytes(volume_cluster_offset(volume, cluster), volume->geometry.cluster_bytes);
}

/* The cluster that holds a byte, or 0. */
uint32_t volume_cluster_at(const struct volume *volume, uint64_t offset);
/* How many clusters a file of this size needs. */
uint32_t volume_clusters_for(const struct volume *volume, uint64_t bytes);
/* Whether a file's data plainly ends at this byte: the rest of the sector is all one value, and the
 * bytes just before are not that. */
bool volume_data_ends_at(const struct volume *volume, uint64_t offset);
/* The fixed root directory, or the first cluster of FAT32's; or else the field that names that. */
struct span volume_root_span(const struct volume *volume);
/* The boot sector that the geometry comes from, or NULL. */
const struct boot *volume_bpb(const struct volume *volume);
/* "FAT12", "FAT16" or "FAT32". */
const char *volume_type(const struct volume *volume);
/* Makes a cluster's data the story's pointer, and adds its cell and the arithmetic. */
void volume_point_at_cluster(const struct volume *volume, uint64_t cluster,
                             struct description *desc);
void volume_describe_cluster_place(const struct volume *volume, uint32_t cluster,
                                   struct description *desc);
