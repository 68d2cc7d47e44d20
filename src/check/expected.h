/* The tree of files that went into a volume, as it is on the user's own disk. */
#pragma once

#include "base/progress.h"
#include "image/image.h"

enum { EXPECTED_MAX_FILES = 1 << 20, EXPECTED_MAX_DEPTH = 200 };

struct expected_file {
    char *path;       /* by which it is opened */
    const char *name; /* the end of that */
    uint64_t size;
    bool is_folder;
    size_t first_child, children; /* in the order of their names */
    size_t parent;
    dev_t device;
    ino_t inode;
};

struct expected {
    VEC(struct expected_file) files; /* the top folder is the first */
    note_list notes;                 /* on what was left out */
};

/* Lists the tree, following links, and makes sure that each file can be opened. The files that
 * `image` consists of are left out. NULL, with the reason, if any part cannot be read. */
struct expected *expected_read(const char *folder, const struct image *image,
                               struct progress *progress, struct error *error);
void expected_free(struct expected *expected);
/* The file's name, sanitized. */
struct error expected_shown_name(const struct expected_file *file);
