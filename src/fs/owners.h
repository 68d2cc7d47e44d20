/* The owner index: which file has each cluster, and where in the file.
 *
 * It costs one pass over the FAT or the bitmap, and one over the directories. Its memory grows with
 * the fragments and the files, not with the clusters. A cluster goes to the first chain that
 * reaches it. */
#pragma once

#include "fs/chain.h"
#include "fs/fragments.h"

enum {
    HOLDER_ROOT = 1, /* 0 is no holder */
    HOLDERS_MAX = 1 << 22,
    OWNERS_MAX_COPIES = 4, /* no more FATs are tried, or compared with a file's chain */
};

/* A file or a folder that has a first cluster, the root, or a lost chain. */
struct holder {
    uint64_t entry;  /* the offset of its entry; 0 for the root and for a lost chain */
    uint64_t size;   /* 0 for a folder whose entry gives none */
    uint32_t parent; /* the folder with that entry */
    uint32_t first_extent, extents, clusters;
    uint32_t next;  /* the value at which its chain stopped */
    uint32_t slots; /* of a folder: those before the end mark */
    uint8_t stop;   /* enum chain_stop */
    bool folder;
    bool lost;                 /* a lost chain, or inside one */
    bool contiguous, metadata; /* as the flags of a file */
};

struct owners {
    unsigned copy; /* the FAT copy that it was made from */
    struct fragments fragments;
    VEC(struct holder) holders;
    VEC(struct extent) extents; /* each holder's are together, in chain order */
    VEC(struct extent_claim {
        uint32_t holder;
        uint32_t higher; /* the next claim in the same fragment, from 1; or 0 */
    }) claims;           /* one for each extent */
    struct map strays;   /* clusters that a chain runs into although they are free: claim, from 1 */
    range_set shared;    /* cross-linked clusters */
    range_set unmarked;  /* clusters that have a holder, but are free in the bitmap */
    bool has_bitmap;

    uint32_t files, folders, fragmented; /* that can be reached from the root */
    uint32_t broken;     /* chains of those that end wrongly, or have the wrong length */
    uint32_t free, lost; /* clusters */
    bool partial;        /* there are too many fragments or holders, so it cannot be relied on */
    note_list limits;    /* a note for the user on each limit that was met */
};

struct ownership {
    uint32_t holder; /* or 0 */
    uint32_t index;  /* the cluster's position in the holder's chain */
    const struct extent *extent;
};

/* Indexes the FAT copy that drivers read or, if that breaks chains which another has whole, the
 * other. The caller frees it. NULL if it is cancelled. */
struct owners *owners_build(struct volume *volume, struct progress *progress);
void owners_free(void *index);
/* The volume's own index, as cache_require and cache_get give it. */
const struct owners *owners_require(struct volume *volume, struct progress *progress);
const struct owners *owners_of(struct volume *volume);
/* The FAT copy that we read. A non-blocking reading gets the drivers' until the index is built. */
unsigned owners_copy(struct volume *volume);

struct ownership owners_at(const struct owners *owners, uint32_t cluster);
/* A holder's chain. It borrows from the index: do not free it. */
struct chain owners_chain(const struct owners *owners, uint32_t holder);
uint32_t owners_first_cluster(const struct owners *owners, uint32_t holder);
/* Whether a holder is the head of a lost chain. */
bool owners_is_lost_chain(const struct owners *owners, uint32_t holder);
