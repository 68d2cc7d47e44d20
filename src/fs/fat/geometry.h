/* The arithmetic from a BPB's fields to the places and sizes of a volume. */
#pragma once

#include "fs/volume.h"

enum {
    FAT32_VALUE_BITS = 28,
    FAT12_MAX_CLUSTERS = 4084,
    FAT16_MAX_CLUSTERS = 65524,
    FAT32_MAX_CLUSTERS = 0x0FFFFFF5,
};

/* Offsets are bytes from the start of the image. */
struct geometry {
    /* From the BPB */
    bool fat32; /* the layout: the root is a chain. The cells' width is `bits`. */
    uint32_t sector_bytes, per_cluster, reserved, fats, root_entries, root_cluster;
    uint32_t media, heads, per_track;
    uint64_t fat_sectors, sectors;
    /* Derived */
    uint32_t cluster_bytes, root_sectors, clusters;
    uint64_t offset, fat_offset, fat_bytes, root_offset, data_offset, data_end, end;
    uint64_t cluster_offset; /* of cluster 2: data_offset, unless a mistake is assumed */
    unsigned bits;
    uint64_t capacity; /* the cells that one FAT has room for */
    uint32_t cells;    /* those that belong to a cluster, with cells 0 and 1 */
    uint32_t last;     /* the highest cluster that a chain can have */
};

bool geometry_sector_is_readable(uint64_t bytes);
/* `value` is indexed by enum bpb. False, with the reason, if no volume can be laid out from it. */
bool geometry_derive(struct geometry *g, const uint64_t *value, bool fat32, uint64_t offset,
                     struct error *trouble);
/* Changes the width of the cells, and what follows from it. */
void geometry_set_bits(struct geometry *g, unsigned bits);

/* Puts cluster 2 elsewhere after the root's start. An early one shortens the root; with a late one
 * the last clusters lie past the volume's end, which cuts them from the tree. */
void geometry_move_data(struct geometry *g, uint64_t start);

/* Lines of arithmetic with this volume's numbers. Those for the data include the count. */
void geometry_describe_fat(const struct geometry *g, unsigned copy, struct description *desc);
void geometry_describe_root(const struct geometry *g, struct description *desc);
void geometry_describe_data(const struct geometry *g, struct description *desc);
void geometry_describe_count(const struct geometry *g, struct description *desc);
