/* Addresses, as users type them. */
#pragma once

#include "disk/disk.h"
#include "model/trail.h"

#define WHERE_FORMS                                                                                \
    "a byte offset (9728, 0x2600, 2600h, 1MiB), sector:19, chs:0/1/2, cluster:5, cell:5, bit:5, "  \
    "a path "                                                                                      \
    "(/DOCS/A.TXT) or a node's name (boot.media)"

enum where_form { WHERE_BYTE, WHERE_SECTOR, WHERE_CLUSTER, WHERE_CELL, WHERE_PATH, WHERE_NODE };

struct where {
    enum where_form form;
    struct span span;   /* what the text names */
    struct trail trail; /* the node there */
};

/* Clusters, cells, paths and names without a prefix are those of `part`, or if that is NULL of the
 * chosen volume. Sectors count from the start of the image, unless the reading picks one volume. */
bool where_resolve(struct disk *disk, struct part *part, const char *text, struct where *where,
                   struct error *error);
/* "sector 19 · C/H/S 0/1/2", in the terms that where_resolve takes. */
struct word where_describe(struct disk *disk, uint64_t offset, bool with_chs);
/* The size of the sector that holds a byte, and in `start` where that sector begins. */
unsigned where_sector(struct disk *disk, uint64_t offset, uint64_t *start);
