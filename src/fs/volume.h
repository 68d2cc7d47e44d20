/* A volume, as all code outside its format sees it. Offsets count from the start of the image. */
#pragma once

#include "fs/cache.h"
#include "model/field.h"

enum { FIRST_CLUSTER = 2, SLOT_BYTES = 32 };

struct sectors {
    unsigned bytes;
    unsigned heads, per_track; /* 0 where the volume does not say */
    uint64_t count;
    struct span count_field;
};

/* The file allocation tables, one after the other. */
struct table {
    uint64_t offset, bytes; /* of the first */
    unsigned copies;
    unsigned bits, value_bits; /* of a cell, and of the value in it */
    unsigned end_marks;        /* how many of the highest values end a chain */
    uint32_t cells;            /* one for each cluster, and cells 0 and 1 */
    unsigned driver_copy;      /* the one that a driver reads, or that the user chose; from 0 */
    bool mirrored;             /* a driver keeps the copies alike */
    bool pinned;               /* we read the driver's copy even if another is better */
    bool is_gone;              /* no copy holds anything, so every file's clusters are a guess */
    bool was_not_found;        /* it is gone, and this is only the room that it would have had */
};

struct root {
    bool is_chain;
    uint32_t cluster;   /* the first, if it is a chain; else 0 */
    struct range fixed; /* the bytes of its slots, if it is not */
    struct span span;   /* where to look: those bytes, that cluster, or else the faulty field */
};

/* The clusters. */
struct heap {
    uint64_t offset, end;
    uint64_t stated_offset; /* `offset` is later than this if a mistake is assumed */
    uint32_t cluster_bytes, clusters;
    uint32_t last; /* the highest cluster that a chain can have */
};

/* Once it is open, only its notes and its caches change. */
struct volume {
    const struct fs_type *type;
    void *state; /* the format's own */
    struct tree *tree;
    struct image *image;
    struct charset *charset;
    uint64_t offset, room; /* of its part */
    const void *encoding;  /* see volume_open; the volume has its own copy */
    const char *name; /* "FAT12"; NULL if it cannot be read, and then the next five are unset */
    uint64_t end;
    struct sectors sectors;
    struct table table;
    struct root root;
    struct heap heap;
    struct error trouble; /* why its boot sector gives no layout */
    note_list notes;
    node_list regions; /* the children of its node, once they have been asked for */
    struct caches caches;
};

/* NULL if nothing in the part looks like that file system, not even a broken one. `encoding` is the
 * format's own account of how a mistaken writer stored things; NULL is the specification's way. */
struct volume *volume_open(const struct fs_type *type, struct tree *tree, const struct part *part,
                           const void *encoding);
void volume_close(struct volume *volume);

static inline bool volume_is_readable(const struct volume *volume)
{
    return volume && volume->name;
}

/* Whether a chain may have this cluster. */
static inline bool volume_has_cluster(const struct volume *volume, uint64_t cluster)
{
    return cluster >= FIRST_CLUSTER && cluster <= volume->heap.last;
}

static inline uint64_t volume_cluster_offset(const struct volume *volume, uint32_t cluster)
{
    return volume->heap.offset + (uint64_t)(cluster - FIRST_CLUSTER) * volume->heap.cluster_bytes;
}

static inline struct span volume_cluster_span(const struct volume *volume, uint32_t cluster)
{
    return span_of_bytes(volume_cluster_offset(volume, cluster), volume->heap.cluster_bytes);
}

/* The cluster that holds a byte, or 0. */
uint32_t volume_cluster_at(const struct volume *volume, uint64_t offset);
/* How many clusters a file of this size needs. */
uint32_t volume_clusters_for(const struct volume *volume, uint64_t bytes);
/* Whether a file's data plainly ends at this byte: the rest of the sector is all one value, and the
 * bytes just before are not that. */
bool volume_data_ends_at(const struct volume *volume, uint64_t offset);
/* Whether a folder starts in this cluster, by its bytes alone. `parent`, if given, gets the first
 * cluster of the folder above, or 0. */
bool volume_folder_starts_at(const struct volume *volume, uint32_t cluster, uint32_t *parent);
/* Whether the bitmap or, if there is none, the FAT that we read says that a cluster is free. One
 * whose bit is missing is free if it has no owner. */
bool volume_cluster_is_free(struct volume *volume, uint32_t cluster);
/* Empty if there is none, or if the volume cannot be read. */
struct word volume_label(const struct volume *volume);
