/* What a folder holds. */
#pragma once

#include "fs/file.h"

enum listed {
    LIST_LIVE = 0,
    LIST_DELETED = 1 << 0,
    LIST_LOST = 1 << 1, /* the root gets lost+found, if there is anything for it */
    LIST_ALL = LIST_DELETED | LIST_LOST,
};

struct listing {
    VEC(struct file) files; /* in slot order; no two names are the same, ignoring case */
    struct text names;
    char damage[256]; /* why files may be missing from it; empty if none are */
};

/* Clusters in `seen`, if it is given, are not read, and those that are read go into it. */
void listing_read(struct volume *volume, const struct file *folder, enum listed what,
                  struct cluster_set *seen, struct listing *listing);
void listing_free(struct listing *listing);
/* Adds a file with a copy of its name. The names are valid once the listing is finished. */
void listing_add(struct listing *listing, const struct file *file);
void listing_finish(const struct volume *volume, struct listing *listing);
/* The name of lost+found in this root. It gets a number if a file there has that name. */
struct word listing_name_for_lost(const struct volume *volume, const struct listing *root);

/* By long or short name, in any letter case; NULL if there is none. */
const struct file *listing_find(const struct volume *volume, const struct listing *listing,
                                const char *name);
