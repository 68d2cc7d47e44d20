/* A sparse temporary file that is filled from front to back and then read as an image. It has no
 * name, so it cannot outlive the program. */
#pragma once

#include "base/progress.h"
#include "image/image.h"

struct spool {
    int fd;
    uint64_t size, limit;
};

/* $TMPDIR, or else /var/tmp. */
const char *spool_folder(void);
/* A nameless file there, or -1. */
int spool_temporary(struct error *error);

/* Says from errno why such a file could not be written, and returns false. */
bool spool_explain_failure(struct error *error);

bool spool_start(struct spool *spool, uint64_t limit, struct error *error);
/* Fails when the disk is full or the limit is passed. */
bool spool_add(struct spool *spool, const void *bytes, size_t count, struct error *error);
/* Hands the file over to an image. */
struct image *spool_finish(struct spool *spool, struct error *error);
/* Closes the file, unless an image has it. Every spool ends with this, best through SCOPED. */
void spool_discard(struct spool *spool);

/* A copy that has a descriptor, for a reader that needs one. */
struct image *spool_copy(struct image *image, uint64_t limit, struct progress *progress,
                         struct error *error);
