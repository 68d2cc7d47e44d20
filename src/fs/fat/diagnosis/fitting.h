/* The diagnosis of one FAT volume: what its steps share. Each step fits what is written to what the
 * rest of the volume calls for, and mends what it can name. */
#pragma once

#include "fs/fat/diagnosis/causes.h"
#include "fs/fat/diagnosis/survey.h"
#include "image/mending.h"

struct fitting {
    struct diagnosis *diagnosis;
    struct image *image; /* the view that is mended */
    struct volume *volume;
    struct encoding encoding;
    struct survey survey;
    bool has_changed; /* since the volume was opened */
    /* A mistake that has been named has spoilt cells too, so they are mended as a part of it. */
    bool cells_overwritten, ends_shortened;
    bool has_placed_data;
    bool has_mended_cells;
    uint64_t free_as_written; /* if it has, and there is an FSInfo: the free clusters before that */
    bool reads_moved_bytes;   /* the step's offsets are those of the view, and not of the image */
    bool is_spoilt; /* one has spoilt every structure, so no further mistake can be told from it */
};

static inline struct claim fitting_claim(enum fat_cause cause, bool holds, struct span span)
{
    return (struct claim){&fat_causes[cause], holds, .span = span};
}

static inline bool fitting_allows(const struct fitting *fitting, enum fat_cause cause)
{
    return diagnosis_allows(fitting->diagnosis, &fat_causes[cause]);
}

static inline bool fitting_grants(const struct fitting *fitting, enum fat_cause cause)
{
    return diagnosis_grants(fitting->diagnosis, &fat_causes[cause]);
}

/* Long loops call this often, and stop if it is false. */
static inline bool fitting_goes_on(const struct fitting *fitting)
{
    return progress_step(fitting->diagnosis->progress, DIAGNOSING, 0, 0);
}

/* A pattern may have exceptions, such as a second mistake: it is enough if it holds for three in
 * four. */
static inline bool is_most(uint64_t count, uint64_t of)
{
    return count && count * 4 >= of * 3;
}

/* As diagnosis_accept. */
bool fitting_accept(struct fitting *fitting, struct claim *claim);
/* Opens the volume anew, if anything has changed. */
void fitting_reopen(struct fitting *fitting);

void fitting_put_number(struct fitting *fitting, uint64_t offset, uint64_t value, size_t bytes,
                        bool big_endian);
/* A field of the BPB, in the boot sector and in a backup that agrees with it. */
void fitting_put_field(struct fitting *fitting, enum bpb field, uint64_t value);
/* Reads the whole FAT. */
uint64_t fitting_count_free(const struct fitting *fitting);
/* A cell, in every FAT that is mirrored. */
void fitting_put_cell(struct fitting *fitting, uint32_t cell, uint32_t value);
void fitting_put_first_cluster(struct fitting *fitting, uint64_t slot, uint32_t cluster);

/* "3 of 5 files", or "all 5 files". */
struct word fitting_share(uint64_t count, uint64_t of, const char *noun);
/* "sector 19", or "byte 0x2601" for a place inside one. Sectors count from the volume's start. */
struct word fitting_place(const struct fitting *fitting, uint64_t offset, unsigned sector_bytes);
/* "2 sectors late", "19 bytes early". */
struct word fitting_distance(uint64_t found, uint64_t due, unsigned sector_bytes);
/* The path of a surveyed entry, by its 8.3 names, cut to fit. */
struct word fitting_path(const struct fitting *fitting, const struct surveyed *entry);

/* The steps. The first two need no readable volume, and those after fit_reserved need a complete
 * survey. */
void fit_boot_style(struct fitting *fitting);
void fit_layout(struct fitting *fitting);
/* With no folder to go by, the data is placed by the chains, so those have to be mended first. */
void fit_layout_again(struct fitting *fitting);
void fit_cell_encoding(struct fitting *fitting);
void fit_entry_byte_order(struct fitting *fitting);
void fit_reserved(struct fitting *fitting);
void fit_blank_copy(struct fitting *fitting);
void fit_long_names(struct fitting *fitting);
void fit_entry_places(struct fitting *fitting);
void fit_folder_attribute(struct fitting *fitting);
void fit_entry_clusters(struct fitting *fitting);
void fit_entry_sizes(struct fitting *fitting);
void fit_chain_lengths(struct fitting *fitting);
void fit_cells(struct fitting *fitting);
void fit_overlaps(struct fitting *fitting);
void fit_filler(struct fitting *fitting);
void fit_stamps(struct fitting *fitting);
void fit_counts(struct fitting *fitting);
