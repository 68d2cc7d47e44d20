/* Decides which file of a folder stands for which expected one, even if its name has gone wrong. */
#pragma once

#include "check/expected.h"
#include "fs/listing.h"

#define PAIRING_TASK "comparing the files"

struct pairing {
    struct volume *volume;
    struct progress *progress;
    const struct expected_file *files;
    size_t count;
    struct listing listing;
    const struct file **matches; /* for each expected file, or NULL */
    bool *is_matched;            /* for each file of the listing */
    struct map names; /* the key of each name in the listing, to its place there, from 1 */
};

/* Fills in the members after `listing`. */
void pairing_match(struct pairing *pairing);
void pairing_free(struct pairing *pairing);
/* Whether the listing has that name in any letter case, matched or not. */
bool pairing_lists_name(const struct pairing *pairing, const struct expected_file *file);
/* Whether the file has only an 8.3 form of that name. */
bool pairing_abbreviates(const struct volume *volume, const struct file *file, const char *name);
/* How many characters two names start with alike, in UTF-16 units. */
size_t pairing_common_start(struct charset *charset, const char *a, const char *b);
