/* Cluster chains, kept as extents. */
#pragma once

#include "fs/cluster_set.h"
#include "fs/volume.h"

/* Neighbouring clusters of one chain. */
struct extent {
    uint32_t cluster, count;
    uint32_t index; /* the first one's position in the chain */
};

enum chain_stop {
    STOP_END,     /* an end mark: the chain is whole */
    STOP_ENOUGH,  /* the caller wanted no more */
    STOP_START,   /* its first cluster does not exist */
    STOP_FREE,    /* its last cluster is marked free... */
    STOP_BAD,     /* ...or bad */
    STOP_OUTSIDE, /* its last cell names no cluster */
    STOP_LOOP,    /* ...or one of its own */
    STOP_SHARED,  /* ...or one that another chain has */
    STOP_ABSENT,  /* its last cell cannot be read */
};

struct chain {
    VEC(struct extent) extents;
    uint32_t clusters;
    enum chain_stop stop;
    uint32_t next; /* the value at which it stopped */
    unsigned copy; /* the FAT that it was read from */
    /* Set by file_chain: a FAT copy, from 1, that has another chain for the file which is whole. */
    unsigned rival_copy;
    uint32_t shared;   /* set by file_chain: a cross-linked cluster that it jumps to, or 0 */
    uint32_t unmarked; /* set by file_chain: a cluster of it that is free in the bitmap, or 0 */
    bool contiguous;   /* its clusters follow one another, and no cell was read for it */
    bool has_bitmap;   /* its volume has one, so a cell of 0 does not mean a free cluster */
};

/* Follows a FAT copy from `first` for at most `most` clusters. `taken`, if given, has the clusters
 * that count as another chain's. Reuses the memory of `chain`, which starts as all zero. */
void chain_read(const struct volume *volume, unsigned copy, uint32_t first, uint32_t most,
                const struct cluster_set *taken, struct chain *chain);
/* `count` clusters in one piece, as far as the volume has them. */
void chain_of_run(const struct volume *volume, uint32_t first, uint32_t count,
                  const struct cluster_set *taken, struct chain *chain);
void chain_reset(struct chain *chain);
void chain_append(struct chain *chain, uint32_t cluster, uint32_t count);
void chain_free(struct chain *chain);

void chain_mark(const struct chain *chain, struct cluster_set *set);
bool chain_same_clusters(const struct chain *a, const struct chain *b);

/* How a chain stops at a cell with this value, which names no cluster. */
enum chain_stop chain_stop_at(const struct volume *volume, uint32_t value);
/* The extent that holds position `index`, which must be below chain->clusters. */
const struct extent *chain_extent(const struct chain *chain, uint32_t index);
uint32_t chain_cluster(const struct chain *chain, uint32_t index);
/* The image's bytes from byte `position` of the chain to its extent's end; empty past the chain. */
struct range chain_locate(const struct volume *volume, const struct chain *chain,
                          uint64_t position);
/* Reads the chain's bytes up to the first that is not present, and returns how many. */
size_t chain_read_bytes(const struct volume *volume, const struct chain *chain, uint64_t position,
                        void *out, size_t count);
/* Why it stops: "cluster 9 is marked free". */
struct word chain_describe_stop(const struct chain *chain);
