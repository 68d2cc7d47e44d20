/* An image as it is read: its tables, its partitions, and the root of its tree. */
#pragma once

#include "base/charset.h"
#include "base/progress.h"
#include "image/content.h"
#include "image/image.h"
#include "model/node.h"
#include "model/reading.h"
#include "partition/gpt.h"
#include "partition/mbr.h"

enum { DISK_MAX_PARTS = 1024 };

enum scheme { SCHEME_NONE, SCHEME_PRIMARY, SCHEME_LOGICAL, SCHEME_GPT, SCHEME_EL_TORITO };

/* A place that may hold a file system: a partition, a boot image, or the whole image. */
struct part {
    unsigned number; /* as fdisk numbers it; 0 without a table */
    enum scheme scheme;
    uint64_t offset, bytes;
    struct span entry;     /* the table entry that names it */
    const char *type_name; /* what that entry says it holds, or NULL */
    bool meant_for_fat;
    int64_t moved;      /* under ASSUME_PARTITION_START, bytes from where the entry points */
    const char *system; /* "FAT12", "exFAT", ...; NULL if no probe knows it */
    struct volume *fat; /* also for a FAT volume that is too wrecked to have a `system` */
    char *description;  /* see disk_type_of */
};

struct disk {
    struct image *source; /* as it was given */
    struct image *image;  /* as it is read: the same, unless text mode is undone */
    struct reading reading;
    struct charset *charset;
    struct content_namer *namer;
    struct progress *progress; /* for whole-volume work that a node starts; may be NULL */
    unsigned sector_bytes;     /* the unit of the partition tables */
    struct mbr mbr;
    struct gpt gpt;
    VEC(struct part) parts;
    bool too_many_parts, is_iso;
    note_list notes;  /* what was assumed */
    node_list claims; /* the tables' nodes, and later the partitions', in order of precedence */
    node_list pieces; /* the root's children */
    struct node root;
    struct traces *code;   /* boot code that has been traced */
    struct image *decoded; /* an image that the reading made, and that the disk owns */
};

/* Any bytes open. The disk borrows the image. Nothing is read in proportion to its size, except
 * under ASSUME_TEXT_MODE. */
struct disk *disk_open(struct image *image, const struct reading *reading,
                       struct progress *progress);
void disk_close(struct disk *disk);

/* For the readers of tables. */
void disk_add_part(struct disk *disk, struct part part);
void disk_claim(struct disk *disk, struct node node);

/* The part that the reading chooses: the numbered one, or else the first FAT volume, or else the
 * first. NULL, with the reason, if there is none. */
struct part *disk_chosen(struct disk *disk, struct error *error);
/* The chosen part's volume if it is FAT and readable; else NULL, with what it is instead. */
struct volume *disk_volume(struct disk *disk, struct error *error);
/* The part that the tree has at this byte, or NULL. */
struct part *disk_part_at(struct disk *disk, uint64_t offset);
/* The readable FAT volume at this byte, or NULL. */
struct volume *disk_volume_at(struct disk *disk, uint64_t offset);
/* Whether a command that covers the whole image should cover this part. */
bool disk_covers(const struct disk *disk, const struct part *part);
/* The assumptions that apply to a part. */
uint32_t disk_assumptions(const struct disk *disk, const struct part *part);
/* The part's file system, or else libmagic's description of its first bytes. */
const char *disk_type_of(struct disk *disk, struct part *part);
/* libmagic's description of the part's first bytes, with the first `hidden` taken as zeros. The
 * caller frees it. */
char *disk_describe_bytes(struct disk *disk, const struct part *part, size_t hidden);
bool disk_names_file_system(const char *description);
/* Whether neither we nor libmagic see a file system in the part. */
bool disk_is_unrecognised(struct disk *disk, struct part *part);
/* "partition 2", "boot image 1", "the image" */
struct word disk_part_name(const struct disk *disk, const struct part *part);
/* "MBR", "GPT", "El Torito", or NULL. */
const char *disk_scheme_name(const struct disk *disk);
/* Appends all that the user should be told about the image, the tables, and `part` or, if that is
 * NULL, every part. */
void disk_notes(const struct disk *disk, const struct part *part, note_list *notes);

/* The two halves of that: on the image and its tables, and on one part. */
void disk_image_notes(const struct disk *disk, note_list *notes);
void disk_part_notes(const struct disk *disk, const struct part *part, note_list *notes);
