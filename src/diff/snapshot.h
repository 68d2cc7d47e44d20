/* A copy in memory of an image that is about to be rewritten, within a bound: structures first. */
#pragma once

#include "disk/disk.h"

#define SNAPSHOT_MAX_BYTES (64 * MIB) /* blocks of zeros take no room */

struct snapshot;

/* `disk` says where the structures of `image` are. NULL if it is cancelled. */
struct snapshot *snapshot_take(struct image *image, struct disk *disk, uint64_t most_bytes,
                               struct progress *progress);
void snapshot_free(struct snapshot *snapshot);
/* The old state. What was not kept comes from `current`, so looks unchanged. It borrows both. */
struct image *snapshot_image(const struct snapshot *snapshot, struct image *current);
/* Whether `image` still has the kept bytes. One call compares the first structures and a further
 * few MiB, and the next goes on from there. */
bool snapshot_spot_check(struct snapshot *snapshot, struct image *image);
const range_set *snapshot_kept(const struct snapshot *snapshot);
/* What did not fit ("part of the file data"), or NULL. */
const char *snapshot_shortfall(const struct snapshot *snapshot);
