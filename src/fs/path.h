/* Finding files by path, and walking a tree of folders. */
#pragma once

#include "fs/listing.h"

enum { PATH_MAX_DEPTH = 500 };

struct located {
    struct file file;
    char *path;   /* from the root, with the names as they are listed; "" for the root */
    bool damaged; /* if it was not found: damage may be the reason */
};

/* Takes long or short names in any case, / or \, . and .., and a leading A: or ::. On success the
 * caller releases `found`. */
bool path_find(struct volume *volume, const char *path, enum listed what, struct located *found,
               struct error *error);
void path_release(struct located *found);

enum visit { VISIT_ENTER, VISIT_SKIP, VISIT_STOP };

struct visitor {
    void *context;
    enum visit (*visit)(void *context, const struct file *file, const char *path);
    /* Optional: after all that an entered folder holds. */
    void (*leave)(void *context, const struct file *folder);
    /* Optional: a folder could not be listed in full. */
    void (*damage)(void *context, const char *path, const char *why);
};

/* Visits all that is under a folder, depth first. No cluster is listed twice, so loops and shared
 * subfolders cost nothing extra. False if the visitor stopped it. */
bool path_walk(struct volume *volume, const struct file *folder, const char *path, enum listed what,
               const struct visitor *visitor);
