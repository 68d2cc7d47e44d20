/* The interface to a file system. Code outside a format's folder reaches it only through this table
 * of operations. Unless one says otherwise, the volume must be readable. */
#pragma once

#include "fs/file.h"
#include "fs/fragments.h"

struct checking;
struct clues;
struct diagnosis;
struct lens;
struct scanning;
struct start_clues;

/* One pass over a directory, up to its end mark. */
struct directory_read {
    const struct chain *chain;     /* NULL for a root with a fixed place */
    bool with_names, with_deleted; /* without names, only places, sizes and flags are filled in */
    bool (*take)(void *context, struct file *file); /* returns false to stop */
    void *context;
    /* Results */
    uint32_t slots;        /* those before the end mark */
    bool ended;            /* there was an end mark */
    uint64_t garbage;      /* slots that hold neither an entry nor a part of one */
    enum presence absence; /* why some slots were passed over */
};

/* Whether a well-known driver would mount a volume. */
struct driver_verdict {
    const char *key;   /* for scripts: "linux" */
    const char *name;  /* for people: "Windows (fastfat sample)" */
    const char *type;  /* "FAT12", ...; NULL if it refuses */
    const char *field; /* the one that it refuses */
    const char *why;
    struct span span; /* of that field */
};

enum { DRIVERS_MAX = 8, FACTS_MAX = 8 };
#define DRIVER_CAVEAT "judged from their source, not by running them"

/* A row of `info`. */
struct fact {
    const char *key;
    struct word text;
};

struct fs_type {
    /* The size of the volume whose boot sector is at `offset`; 0 if none that works is there. */
    uint64_t (*measure)(struct image *image, uint64_t offset);
    /* Whether, as well, the structures after that boot sector bear it out. */
    bool (*is_corroborated)(struct image *image, uint64_t offset);
    /* Whether a sector was meant as its boot sector, however wrong it is. */
    bool (*has_traces)(const uint8_t *sector);
    /* Sets the state, and the name and the layout or else the trouble. False if the part does not
     * hold this file system at all. `close` is called in any case. */
    bool (*open)(struct volume *volume, const struct part *part);
    void (*close)(struct volume *volume);
    /* Whether a volume, readable or not, may be a leftover in the first sector of another.
     */
    bool (*is_doubtful)(const struct volume *volume);
    /* Shown each sector of a scan in turn, with `scan_state_bytes` that start as zeros. */
    void (*scan)(struct scanning *scanning, void *state, uint64_t offset, const uint8_t *sector);
    size_t scan_state_bytes;

    const struct kind *volume_kind, *slot_kind;
    const struct lens *lenses; /* or NULL */
    /* Adds the arithmetic that places the clusters and counts them. */
    void (*describe_heap)(const struct volume *volume, struct description *desc);
    struct word (*label)(const struct volume *volume);
    /* The type that an MBR should give its partition. */
    uint8_t (*partition_type)(const struct volume *volume);
    /* Each returns how many it has filled in. Drivers judge a volume that we cannot read too. */
    size_t (*list_facts)(const struct volume *volume, struct fact facts[FACTS_MAX]);
    size_t (*judge_drivers)(const struct volume *volume,
                            struct driver_verdict verdicts[DRIVERS_MAX]);

    /* Up to TABLE_BATCH cells: their values or, `as_stored`, all their bits. */
    void (*read_cells)(const struct volume *volume, unsigned copy, uint32_t first, uint32_t count,
                       bool as_stored, uint32_t *out);
    /* The bit at which a cell has its hex digit number `digit`, counted from the lowest. */
    uint64_t (*digit_bit)(const struct volume *volume, unsigned copy, uint32_t cell,
                          unsigned digit);
    /* The clusters that are in use or bad. Each contiguous file must be a fragment of its own, with
     * an end mark for its next cluster. */
    void (*read_allocation)(const struct volume *volume, unsigned copy, struct fragments *fragments,
                            struct progress *progress);

    void (*read_directory)(const struct volume *volume, struct directory_read *read);
    /* The entry, live or deleted, that the slot at this offset is a part of; or 0. */
    uint64_t (*find_entry)(struct volume *volume, uint64_t slot);
    void (*read_entry)(struct volume *volume, uint64_t entry, struct named_file *named);
    /* Where an entry has its size, or its first cluster. */
    struct span (*entry_field)(uint64_t entry, enum purpose purpose);
    /* The second name of a file that has an entry; empty if it has none. */
    struct word (*alias)(const struct volume *volume, const struct file *file);
    /* Whether a file has no name but that second one, and it could have been made from `name`. */
    bool (*abbreviates)(const struct volume *volume, const struct file *file, const char *name);
    /* The slot that has, or should have, UTF-16 unit number `unit` of a file's name. */
    struct span (*name_slot)(struct volume *volume, const struct file *file, size_t unit);
    /* Whether two slots are of one sort, so that their fields can be compared. */
    bool (*slots_are_alike)(const struct volume *volume, const uint8_t *a, const uint8_t *b);
    bool (*folder_starts_at)(const struct volume *volume, uint32_t cluster, uint32_t *parent);

    /* Whether a cluster looks like any part of a directory, by its first bytes alone. */
    bool (*looks_like_directory)(const struct volume *volume, uint32_t cluster);
    /* Looks at all the `slots` of such a cluster. False if it is no directory after all. */
    bool (*read_clues)(const struct volume *volume, uint32_t cluster, const uint8_t *slots,
                       struct clues *clues);
    /* Adds a note if such a cluster, whose folder's start is gone, may be of an earlier format. */
    void (*doubt_geometry)(struct volume *volume, uint32_t cluster);
    /* Finds the likeliest first cluster of a file that has FILE_START_IN_DOUBT. */
    enum start_guess (*guess_start)(struct volume *volume, const struct start_clues *clues,
                                    const char *name, uint64_t size, uint32_t *cluster);

    /* The rules that need no owner index, for any volume; and the rest. */
    void (*check_header)(struct checking *checking);
    void (*check_contents)(struct checking *checking);
    const struct rule_set *const *rule_sets; /* they end at NULL */
    /* Finds and mends the mistakes in the part in hand, whose volume need not be readable. */
    void (*diagnose)(struct diagnosis *diagnosis);
    const struct cause *causes; /* they end at a NULL name */
    /* What the bytes in the sector at this offset are, if they plainly belong elsewhere: "these are
     * directory entries". Else NULL. */
    const char *(*name_stray)(struct volume *volume, uint64_t offset);
};
