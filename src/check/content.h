/* Compares a file's content with the expected, and looks for content that is not in its place. */
#pragma once

#include "check/expected.h"
#include "fs/file.h"

/* A file whose content is wrong. */
struct wrong_content {
    const struct expected_file *expected;
    char *path; /* in the volume */
    struct chain chain;
    uint64_t position, wrong_bytes; /* the first that differs, and how many do */
    uint8_t found, wanted;          /* at that position */
    bool is_blank;                  /* every byte that differs is zero in the volume */
    bool starts_again; /* the cluster of the first has the same bytes as the file's start */
    uint64_t lies_at;  /* where in the image the expected bytes from `position` on are; or 0 */
    enum { SEARCH_NOT_MADE, SEARCH_PARTIAL, SEARCH_WHOLE } search;
};

typedef VEC(struct wrong_content) wrong_list;

/* Cluster n was written at offset + (n − 2) × stride. */
struct content_formula {
    uint64_t offset, stride; /* both 0 if none fits */
    unsigned agreeing, samples;
};

/* A hash of a file's size and its first bytes, by which the two sides can be paired. */
uint64_t content_key(struct volume *volume, const struct file *file);
uint64_t content_key_of_expected(const struct expected_file *file);

/* Fills in `wrong` and returns true if the bytes that can be read differ. If the expected file
 * cannot be read, it returns false and sets `why`. */
bool content_differs(struct volume *volume, const struct file *file, struct wrong_content *wrong,
                     struct progress *progress, struct error *why);
/* Looks through the volume for the content of the first few. */
struct content_formula content_find(const struct volume *volume, wrong_list *files,
                                    struct progress *progress);
