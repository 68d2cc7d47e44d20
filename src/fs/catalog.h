/* All the live files of a volume in one table, with what there is to sort them by. It points into
 * nothing, so it may outlive the volume. */
#pragma once

#include "fs/file.h"

enum { CATALOG_MAX_FILES = 1 << 21 };

enum catalog_order {
    CATALOG_BY_NAME,
    CATALOG_BY_SIZE,
    CATALOG_BY_DATE,
    CATALOG_BY_FRAGMENTS,
    CATALOG_ORDERS
};

struct catalog_file {
    size_t path, name; /* places in the catalog's `paths` */
    size_t parent;     /* the folder's index, from 1; 0 for the root */
    uint64_t size;     /* of a folder: of all the files under it that have clusters */
    uint64_t entry;
    struct stamp modified;
    uint32_t fragments;
    bool is_folder, has_clusters;
};

struct catalog {
    VEC(struct catalog_file) files; /* a folder comes before what it holds */
    struct text paths;
    /* Indices of the files: by path, or with the largest, the newest or the most fragments first.
     */
    uint32_t *sorted[CATALOG_ORDERS];
    bool is_partial; /* a folder is damaged, or there are too many files */
};

void catalog_read(struct volume *volume, struct catalog *catalog, struct progress *progress);
void catalog_free(struct catalog *catalog);
