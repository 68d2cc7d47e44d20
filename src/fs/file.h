/* A file or a folder, live or not, and the way to its bytes. */
#pragma once

#include "fs/chain.h"
#include "fs/fat/name.h"

#define LOST_AND_FOUND "lost+found"

enum file_flag {
    FILE_FOLDER = 1 << 0,
    FILE_DELETED = 1 << 1, /* its chain is gone, so its clusters are a guess */
    FILE_LOST = 1 << 2,    /* it is under lost+found */
    FILE_ROOT = 1 << 3,
    FILE_LOST_FOUND = 1 << 4, /* it is lost+found itself */
    FILE_UNCHAINED = 1 << 5,  /* it is live, but the FAT is gone, so its clusters are a guess */
    FILE_HEADLESS = 1 << 6,   /* it is the later clusters of a folder whose first is not known */
    FILE_GUESSED = FILE_DELETED | FILE_UNCHAINED,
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
enum recovery {
    RECOVERY_LIVE,
    RECOVERY_EMPTY,
    RECOVERY_FREE,
    RECOVERY_NO_FAT,
    RECOVERY_MOVED,
    RECOVERY_AMBIGUOUS,
    RECOVERY_CONTESTED,
    RECOVERY_PARTLY_REUSED,
    RECOVERY_OVERWRITTEN,
    RECOVERY_GONE,
    RECOVERY_CHAINED,
    RECOVERY_UNKNOWN
};

struct file file_root(const struct volume *volume);
/* Fills in a file from an entry and its long-name slots. `name` has NAME_BYTES, and `file` points
 * to it. */
void file_from_entry(const struct volume *volume, const struct long_run *run, const uint8_t *raw,
                     uint64_t offset, char *name, struct file *file);
/* Its entry; or for one that has none, its first bytes. */
struct span file_span(const struct volume *volume, const struct file *file);
bool file_modified(const struct volume *volume, const struct file *file, struct stamp *stamp);

/* The clusters that hold it. `taken` is as for chain_read. If the chain is broken, or the FAT
 * copies disagree on it, the volume first settles which copy it reads. So the result is the same
 * whether or not the owner index was there before. */
enum recovery file_chain(struct volume *volume, const struct file *file,
                         const struct cluster_set *taken, struct chain *chain);
/* Whether file_chain's result can be trusted as far as the FAT can tell; `why` says why not. */
bool file_chain_is_sound(const struct volume *volume, const struct file *file,
                         const struct chain *chain, struct error *why);
/* Its first cluster: the entry's, unless it is deleted and taken to have lost the high word. */
uint32_t file_first_cluster(struct volume *volume, const struct file *file);
/* A word for scripts ("partly-reused"), and a phrase for people. NULL for a live file. */
const char *file_recovery_word(enum recovery recovery);
const char *file_recovery_phrase(enum recovery recovery);
/* The phrase, after "deleted; " if it is. Empty for a file that is simply there. */
struct error file_recovery_text(const struct file *file, enum recovery recovery);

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
