/* Copies files out of a volume.
 *
 * Each name is one path component (see struct file), and is opened relative to its parent's
 * descriptor without following links, so nothing can land outside the target folder. */
#pragma once

#include "fs/path.h"

struct extraction {
    enum listed what;
    bool force; /* replace files that exist */
    struct progress *progress;
    /* Called for each file that is short, guessed, renamed or not written. */
    void (*report)(void *context, const char *path, const char *message);
    void *context;

    uint64_t files, bytes;
    uint64_t damaged; /* files and folders that the image could not give in full, or for sure */
    uint64_t failed;  /* those that could not be written */
};

/* A file, or a folder with all that it holds, goes into `folder`, which is made if need be. Of the
 * root, only what it holds. False if `folder` cannot be used at all. */
bool extract_into(struct volume *volume, const struct located *source, const char *folder,
                  struct extraction *extraction, struct error *error);
/* "3 files (12 KiB) written to out; 1 not written" */
struct error extract_summary(const struct extraction *extraction, const char *folder);
