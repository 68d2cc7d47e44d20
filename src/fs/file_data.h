/* The bytes of a file. */
#pragma once

#include "fs/file.h"

/* Asks libmagic about its first bytes. */
void file_content(struct volume *volume, const struct file *file, struct content *content);
struct word file_extension(struct volume *volume, const struct file *file);

enum outcome { OUTCOME_WHOLE, OUTCOME_DAMAGED, OUTCOME_FAILED };

/* Where a file's bytes go: to `take`, or if that is NULL to `fd`. `take` sets errno if it fails. */
struct file_sink {
    int fd;
    bool (*take)(void *context, const uint8_t *bytes, size_t count);
    void *context;
};

/* Gives its bytes, with zeros for unreadable sectors. If the image cannot give them all, or the FAT
 * leaves them in doubt, the outcome is DAMAGED; if they cannot be written, FAILED, with errno set.
 * `why` explains both. */
enum outcome file_write(struct volume *volume, const struct file *file, struct file_sink sink,
                        struct progress *progress, enum recovery *recovery, struct error *why);
