/* A file or a folder, live or not, and the way to its bytes. */
#pragma once

#include "fat/chain.h"
#include "fat/name.h"

#define LOST_AND_FOUND "lost+found"

enum file_flag {
    FILE_FOLDER = 1 << 0,
    FILE_DELETED = 1 << 1, /* its chain is gone, so its clusters are a guess */
    FILE_LOST = 1 << 2,    /* it is under lost+found */
    FILE_ROOT = 1 << 3,
    FILE_ATTIC = 1 << 4, /* it is lost+found itself */
};

struct file {
    const char *name;
    uint64_t entry;      /* the offset of its 8.3 entry, or 0 */
    uint64_t first_slot; /* of its long name, or else the same */
    uint64_t size;
    uint32_t cluster;
    uint32_t slot; /* its place in its folder */
    unsigned flags;
    uint8_t raw[SLOT_BYTES]; /* with the first byte restored, where a deleted one's is known */
};

/* What is left of a file that is not live. */
enum fate {
    FATE_LIVE,
    FATE_EMPTY,
    FATE_FREE,
    FATE_CONTESTED,
    FATE_PARTLY_REUSED,
    FATE_OVERWRITTEN,
    FATE_GONE,
    FATE_CHAINED,
    FATE_UNKNOWN
};

struct file file_root(const struct volume *volume);
/* Fills in a file from an entry and its long-name slots. `name` has NAME_BYTES, and `file` points
 * to it. */
void file_from_entry(const struct volume *volume, const struct long_run *run, const uint8_t *raw,
                     uint64_t offset, char *name, struct file *file);
/* Its entry; or for one that has none, its first bytes. */
struct span file_span(const struct volume *volume, const struct file *file);
bool file_modified(const struct volume *volume, const struct file *file, struct stamp *stamp);

/* The clusters that hold it. `taken` is as for chain_read. If the chain is broken, the volume is
 * first given the chance to move to a better FAT copy. */
enum fate file_chain(struct volume *volume, const struct file *file, const uint8_t *taken,
                     struct chain *chain);
/* A word for scripts ("partly-reused"), and a phrase for people. NULL for a live file. */
const char *file_fate_word(enum fate fate);
const char *file_fate_phrase(enum fate fate);
/* Asks libmagic about its first bytes. */
void file_content(struct volume *volume, const struct file *file, struct content *content);
struct word file_extension(struct volume *volume, const struct file *file);

enum outcome { OUTCOME_WHOLE, OUTCOME_DAMAGED, OUTCOME_FAILED };

/* Writes its bytes to `fd`, with zeros for unreadable sectors. If the image cannot give them all
 * the outcome is DAMAGED; if they cannot be written, FAILED, with errno set. `why` explains both.
 */
enum outcome file_write(struct volume *volume, const struct file *file, int fd, struct pace *pace,
                        enum fate *fate, struct error *why);
