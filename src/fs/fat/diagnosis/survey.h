/* The entries of a volume, as far as they can be found without trusting its FAT. */
#pragma once

#include "fs/fat/slot.h"

enum { SURVEY_MAX_ENTRIES = 1 << 20 };

/* The root, a folder or a file. */
struct surveyed {
    uint64_t slot; /* the offset of its entry; 0 for the root */
    uint32_t first, size, parent;
    uint32_t needed; /* clusters: by its size, or those of a folder that were read */
    bool is_folder;
    bool is_whole; /* the FAT gives it a chain of that length, with an end mark */
    /* Of a folder: its entries and its bytes, each together in the survey's lists... */
    uint32_t first_child, children, first_range, ranges;
    uint64_t end; /* ...and the end mark or the garbage at which it stops; 0 if it is full */
};

struct survey {
    VEC(struct surveyed) entries; /* the root is the first, and a folder is before what it holds */
    range_set ranges;             /* one for each cluster of a folder, or for a fixed root */
    unsigned copy;                /* the FAT in which the most chains are whole */
    size_t chains, broken;        /* entries that need a cluster, and those that are not whole */
    bool is_complete;
};

/* Stops after `most` entries. `survey` starts as all zero, or as the last one left it. */
void survey_take(struct survey *survey, const struct volume *volume, size_t most,
                 struct progress *progress);
void survey_free(struct survey *survey);

/* The cluster of a folder's range number `index`. */
uint32_t survey_folder_cluster(const struct survey *survey, const struct volume *volume,
                               const struct surveyed *folder, uint32_t index);

/* Steps through all the slots in a folder's ranges. Start with `*offset` at 0. */
bool survey_next_slot(const struct survey *survey, const struct surveyed *folder, uint32_t *range,
                      uint64_t *offset);
