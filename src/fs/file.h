/* A file or a folder, live or not, and the way to its bytes. */
#pragma once

#include "fs/chain.h"
#include "model/stamp.h"

#define LOST_AND_FOUND "lost+found"

enum file_flag {
    FILE_FOLDER = 1 << 0,
    FILE_DELETED = 1 << 1, /* its chain is gone, so its clusters are a guess */
    FILE_LOST = 1 << 2,    /* it is under lost+found */
    FILE_ROOT = 1 << 3,
    FILE_LOST_FOUND = 1 << 4, /* it is lost+found itself */
    FILE_UNCHAINED = 1 << 5,  /* it is live, but the FAT is gone, so its clusters are a guess */
    FILE_HEADLESS = 1 << 6,   /* it is the later clusters of a folder whose first is not known */
    FILE_MARKED = 1 << 7,     /* its own entry is marked as deleted, not just its folder's */
    FILE_START_IN_DOUBT = 1 << 8, /* deleting it may have changed its first cluster */
    FILE_CONTIGUOUS = 1 << 9,     /* it is in one piece, and its cells mean nothing */
    FILE_NAME_RUNS_ON = 1 << 10,  /* its name has no end mark, so drivers show the padding too */
    FILE_SUSPECT = 1 << 11,       /* its entry is incomplete, or fails its checksum */
    FILE_METADATA = 1 << 12,      /* it has clusters for the format's own use, and is not listed */
    FOLDER_FLAG_BITS = 12,        /* a folder has none above these */
    FILE_GUESSED = FILE_DELETED | FILE_UNCHAINED,
};

enum { NAME_BYTES = 800 }; /* for 260 UTF-16 units, and a mark that more are lost */

/* A directory entry in any format. */
struct file {
    const char *name;                 /* safe in a path, a terminal or a folder as it is */
    uint64_t entry;                   /* the offset of its main slot; 0 if it has none */
    struct span slots;                /* all of its slots, if they lie together; else that one */
    uint64_t size;                    /* 0 for a folder */
    uint64_t valid_size;              /* the bytes after this many read as zeros */
    uint32_t cluster, stored_cluster; /* the first; they differ if the format knows better */
    uint32_t slot;                    /* its place in its folder */
    unsigned flags;
    struct stamp modified; /* it may not be valid */
    uint8_t attributes;    /* the bits of MS-DOS */
    uint8_t alias_start;   /* if deleting has destroyed its alias's first byte: that, or 0 */
    uint64_t
        folder_size; /* of a folder: the bytes that its entry gives it, or 0 if that has none */
};

/* A file that holds its own name. Not to be copied. */
struct named_file {
    struct file file;
    char name[NAME_BYTES];
};

/* Where a deleted file is taken to start. */
enum start_guess {
    START_AS_STORED,
    START_MOVED,     /* another cluster fits best */
    START_AMBIGUOUS, /* two fit equally well, or the best has little to show for it */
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
    RECOVERY_RENAMED,
    RECOVERY_GONE,
    RECOVERY_CHAINED,
    RECOVERY_ALLOCATED,
    RECOVERY_UNKNOWN
};

struct file file_root(const struct volume *volume);
/* A file that is no more than this chain. */
struct file file_of_chain(const struct volume *volume, const struct chain *chain, bool folder);
/* How many clusters its entry says that it has; 0 for a folder whose entry does not say. */
uint32_t file_clusters(const struct volume *volume, const struct file *file);
/* Its second name, such as an 8.3 one; empty if it has none. */
struct word file_alias(const struct volume *volume, const struct file *file);
/* Its entry; or for one that has none, its first bytes. */
struct span file_span(const struct volume *volume, const struct file *file);

/* The clusters that hold it. `taken` is as for chain_read. */
enum recovery file_chain(struct volume *volume, const struct file *file,
                         const struct cluster_set *taken, struct chain *chain);
/* The first half of that, for a file that is not guessed: its clusters, without what only the owner
 * index knows of them. */
void file_locate(struct volume *volume, const struct file *file, const struct cluster_set *taken,
                 struct chain *chain);
/* Whether the FAT has a whole chain in several fragments that starts where the file does and is as
 * long, whatever its entry says. `chain` gets it. */
bool file_has_other_chain(const struct volume *volume, const struct file *file,
                          struct chain *chain);
/* Whether file_chain's result can be trusted as far as the FAT shows; `why` says why not. */
bool file_chain_is_sound(const struct volume *volume, const struct file *file,
                         const struct chain *chain, struct error *why);
/* Its first cluster: the entry's, unless it is deleted and taken to have lost the high word. */
uint32_t file_first_cluster(struct volume *volume, const struct file *file);
/* A word for scripts ("partly-reused"); NULL for a live file. */
const char *file_recovery_word(enum recovery recovery);
/* A phrase for people, after "deleted; " if it is. Empty for a file that is simply there. */
struct error file_recovery_text(const struct file *file, enum recovery recovery);
