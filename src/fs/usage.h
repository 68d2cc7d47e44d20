/* What the clusters of a volume are used for, counted over any stretch of them. */
#pragma once

#include "fs/file.h"
#include "fs/owners.h"

/* In rising order of what a picture should show when one spot stands for several. */
enum use { USE_FREE, USE_DELETED, USE_FILE, USE_FOLDER, USE_BAD, USE_LOST, USE_SHARED, USE_COUNT };

struct usage {
    uint32_t clusters[USE_COUNT]; /* USE_SHARED ones are counted as files or folders as well */
    uint32_t first[USE_COUNT];    /* one cluster of each use but USE_FREE */
};

struct usage usage_of(struct volume *volume, const struct owners *owners, uint32_t first,
                      uint32_t count);
/* "12 files and 3 folders; 1 fragmented (8%)" */
struct word usage_files(const struct owners *owners);
/* "45 KiB of 1.4 MiB used (3%)" */
struct word usage_space(const struct volume *volume, const struct owners *owners);
uint32_t usage_used(const struct volume *volume, const struct owners *owners);

/* The bytes of all the live files under a folder. False while that is not known. */
bool usage_of_folder(struct volume *volume, const struct file *folder, uint64_t *bytes);
