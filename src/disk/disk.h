/* An image as it is read: its tables, its partitions, and the root of its tree. */
#pragma once

#include "fs/place.h"
#include "model/patch.h"
#include "partition/tables.h"

struct disk {
    struct tree tree;     /* first, so that disk_of can find the disk from a node */
    struct image *source; /* as it was given */
    struct image *image;  /* as it is read: the same, unless a mistake is assumed */
    struct reading reading;
    struct tables tables;
    note_list notes;   /* what was assumed */
    uint64_t needless; /* the reading's assumptions that nothing in the image bears out */
    node_list pieces;  /* the root's children */
    bool is_searched,
        is_blank;          /* all of it was searched for boot sectors; and no sector has data */
    struct part lens_part; /* for a lens that needs a volume; it is in no table */
    /* Images that the reading made, and that the disk owns; or NULL. */
    struct image *decoded; /* the source with text mode undone */
    struct image *mended;  /* a view of that or of the source, as its author meant it */
};

static inline struct disk *disk_of(struct tree *tree)
{
    return (struct disk *)tree;
}

/* The bytes under the mended view. */
static inline struct image *disk_unmended(const struct disk *disk)
{
    return disk->decoded ? disk->decoded : disk->source;
}

/* Never fails, whatever the bytes are. The disk borrows the image. Nothing is read in proportion to
 * its size, unless a mistake is assumed. */
struct disk *disk_open(struct image *image, const struct reading *reading,
                       struct progress *progress);
/* The two halves of that, between which a diagnosis may mend the disk. Of the assumptions, they
 * obey only that of text mode. */
struct disk *disk_begin(struct image *image, const struct reading *reading,
                        struct progress *progress);
void disk_finish(struct disk *disk);
void disk_close(struct disk *disk);

/* The part that the reading chooses: the numbered one, or else the first volume of the first
 * file system that the disk has, or else the first part. NULL, with the reason, if there is none.
 */
struct part *disk_chosen(struct disk *disk, struct error *error);
/* The chosen part's volume if it is FAT and readable; else NULL, with what it is instead. */
struct volume *disk_volume(struct disk *disk, struct error *error);
/* The part that the tree has at this byte, or NULL. */
struct part *disk_part_at(struct disk *disk, uint64_t offset);
/* The readable FAT volume at this byte, or NULL. */
struct volume *disk_volume_at(struct disk *disk, uint64_t offset);
struct place disk_place(struct disk *disk, uint64_t bit);
struct place disk_place_of_node(const struct node *node);
/* Whether a command that covers the whole image should cover this part. */
bool disk_covers(const struct disk *disk, const struct part *part);
/* Whether the patches can be made to the source: no assumption has moved their bytes. */
bool disk_may_patch(const struct disk *disk, const patch_list *patches, struct error *error);
/* The part's file system, or else libmagic's description of its first bytes. */
const char *disk_type_of(struct disk *disk, struct part *part);
/* libmagic's description of the part's first bytes, with the first `hidden` taken as zeros. The
 * caller frees it. */
char *disk_describe_bytes(struct disk *disk, const struct part *part, size_t hidden);
bool disk_names_file_system(const char *description);
/* Whether neither we nor libmagic see a file system in the part. */
bool disk_is_unrecognised(struct disk *disk, struct part *part);
/* For a disk that gives no readable volume: whether a scan or a guess has any hope. */
bool disk_may_hide_volume(struct disk *disk);
/* What to try with a part that is no volume of ours, as a clause; empty if nothing is likely to
 * help. */
struct error disk_advice(struct disk *disk, struct part *part);
/* Appends the notes on the image, the tables, and `part` or, if that is NULL, every part. */
void disk_notes(const struct disk *disk, const struct part *part, note_list *notes);
/* The two halves of that: on the image and its tables, and on one part. */
void disk_image_notes(const struct disk *disk, note_list *notes);
void disk_part_notes(const struct part *part, note_list *notes);
