/* The interface to a file system. Code outside a format's folder reaches it only through this table
 * of operations. Unless one says otherwise, the volume must be readable. */
#pragma once

#include "fs/file.h"
#include "fs/fragments.h"
#include "model/patch.h"

struct bitmap;
struct checking;
struct clues;
struct diagnosis;
struct lens;
struct scanning;
struct start_clues;
struct region_cursor;

/* One pass over a directory, up to its end mark. */
struct directory_read {
    const struct chain *chain;     /* NULL for a root with a fixed place */
    bool with_names, with_deleted; /* without names, only places, sizes and flags are filled in */
    bool (*take)(void *context, struct file *file); /* returns false to stop */
    void *context;
    bool with_metadata;
    /* Results */
    uint32_t slots;        /* those before the end mark */
    bool ended;            /* there was an end mark */
    uint64_t garbage;      /* slots that hold neither an entry nor a part of one */
    uint64_t hidden;       /* entries behind the end mark that are plainly in use */
    uint64_t suspects;     /* live entries that have FILE_SUSPECT */
    enum presence absence; /* why some slots were passed over */
};

/* Whether a well-known driver would mount a volume. */
struct driver_verdict {
    const char *key;   /* for scripts: "linux" */
    const char *name;  /* for people: "U-Boot" */
    const char *basis; /* what the verdict is about: "Linux 6.1" */
    bool is_tested;    /* against that, by running it; else it comes from reading its source */
    const char *type;  /* "FAT12", ...; NULL if it refuses */
    const char *field; /* the one that it refuses */
    const char *why;
    struct span span; /* of that field */
};

enum { DRIVERS_MAX = 8, FACTS_MAX = 8 };

/* A row of `info`. */
struct fact {
    const char *key;
    struct word text;
};

/* An operation that is marked as optional may be NULL. */
struct fs_type {
    const char *family;  /* "FAT" */
    const char *about;   /* a sentence on the parts of a volume */
    uint32_t max_slots;  /* no more of one directory are read; at most SLOTS_MAX */
    bool guesses_layout; /* with --offset, it does without a boot sector */

    /* The size of the volume whose boot sector is at `offset`; 0 if none that works is there. */
    uint64_t (*measure)(struct image *image, uint64_t offset);
    /* Whether, as well, the structures after that boot sector bear it out. */
    bool (*is_corroborated)(struct image *image, uint64_t offset);
    /* Whether a sector was meant as its boot sector, however wrong it is. */
    bool (*has_traces)(const uint8_t *sector);
    /* Optional: whether the volume at `offset` is plainly its own, although `measure` fails. */
    bool (*claims)(struct image *image, uint64_t offset);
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

    const struct kind *slot_kind;
    const struct lens *lenses; /* or NULL */
    /* Adds all that is known of any volume, from its start. See fs/regions.h. */
    void (*add_regions)(struct region_cursor *cursor);
    /* Each adds the arithmetic that places or counts its part. */
    void (*describe_volume)(const struct volume *volume, struct description *desc);
    void (*describe_table)(const struct volume *volume, unsigned copy, struct description *desc);
    void (*describe_heap)(const struct volume *volume, struct description *desc);
    /* Cell 0 or 1. */
    void (*describe_first_cell)(const struct volume *volume, uint32_t cell, uint32_t value,
                                struct description *desc);
    /* Optional: the `draw` of cells that are more than little-endian numbers. */
    void (*draw_cell)(const struct node *node, line_list *picture, line_list *facts);
    /* Optional: the row for the content of the FILE_METADATA with this entry, or NULL if that is
     * plain bytes. Such a node's `number` is its position in the file, in bytes. */
    const struct field *(*metadata_row)(const struct volume *volume, uint64_t entry);
    struct word (*label)(const struct volume *volume);
    /* The type that an MBR should give its partition. */
    uint8_t (*partition_type)(const struct volume *volume);
    /* Each returns how many it has filled in. The second is optional, and drivers judge a volume
     * that we cannot read too. */
    size_t (*list_facts)(const struct volume *volume, struct fact facts[FACTS_MAX]);
    size_t (*judge_drivers)(const struct volume *volume,
                            struct driver_verdict verdicts[DRIVERS_MAX]);

    /* Up to TABLE_BATCH cells: their values or, `as_stored`, all their bits. */
    void (*read_cells)(const struct volume *volume, unsigned copy, uint32_t first, uint32_t count,
                       bool as_stored, uint32_t *out);
    /* The bit at which a cell has its hex digit number `digit`, counted from the lowest. */
    uint64_t (*digit_bit)(const struct volume *volume, unsigned copy, uint32_t cell,
                          unsigned digit);
    /* Optional: the bitmap that says which clusters are in use. Without it, the cells say so. */
    const struct bitmap *(*bitmap)(const struct volume *volume);

    void (*read_directory)(const struct volume *volume, struct directory_read *read);
    /* The entry, live or deleted, that the slot at this offset is a part of; or 0. */
    uint64_t (*find_entry)(struct volume *volume, uint64_t slot);
    void (*read_entry)(struct volume *volume, uint64_t entry, struct named_file *named);
    /* Where an entry has its size, or its first cluster. */
    struct span (*entry_field)(struct volume *volume, uint64_t entry, enum purpose purpose);
    /* Optional: a date and a time, where they may be packed in another way than MS-DOS's. */
    struct stamp (*read_stamp)(const struct volume *volume, uint16_t date, uint16_t time);
    /* Optional, and so is the next: the second name of a file that has an entry. */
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
    /* Optional: adds a note if such a cluster, whose folder's start is gone, may be of an earlier
     * format. */
    void (*doubt_geometry)(struct volume *volume, uint32_t cluster);
    /* Finds the likeliest first cluster of a file that has FILE_START_IN_DOUBT. */
    enum start_guess (*guess_start)(struct volume *volume, const struct start_clues *clues,
                                    const char *name, uint64_t size, uint32_t *cluster);

    /* Optional, for any volume: adds the patches that make the checksums over a byte right. It adds
     * none for a byte of a checksum itself, so that a wrong one can be typed. */
    void (*renew_checksums)(struct volume *volume, uint64_t offset, patch_list *patches);

    /* The rules that need no owner index, for any volume; and the rest. */
    void (*check_header)(struct checking *checking);
    void (*check_contents)(struct checking *checking);
    const struct rule_set *const *rule_sets; /* they end at NULL */
    /* Finds and mends the mistakes in the part in hand, whose volume need not be readable. */
    void (*diagnose)(struct diagnosis *diagnosis);
    const struct cause *causes; /* they end at a NULL name */
    /* Optional: what the bytes in the sector at this offset are, if they plainly belong elsewhere:
     * "these are directory entries". Else NULL. */
    const char *(*name_stray)(struct volume *volume, uint64_t offset);
};

static inline bool volume_has_bitmap(const struct volume *volume)
{
    return volume->type->bitmap;
}

size_t volume_judge_drivers(const struct volume *volume,
                            struct driver_verdict verdicts[DRIVERS_MAX]);
