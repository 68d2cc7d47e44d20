/* The listings of the folders that have been looked at, with their deleted files. */
#pragma once

#include "fs/listing.h"

/* A number that stands for a folder. With `lost_and_found`, the root has that in it. */
uint64_t directory_cache_key(const struct volume *volume, const struct file *folder,
                             bool lost_and_found);
/* Both results are valid until the cache is next asked. */
const struct listing *directory_cache_listing(struct volume *volume, uint64_t key);
/* The file whose entry is in this slot of the folder, or NULL. */
const struct file *directory_cache_file(struct volume *volume, uint64_t key, uint64_t slot);
/* The root, which no listing holds. */
const struct file *directory_cache_root(struct volume *volume);
