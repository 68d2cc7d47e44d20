/* Where a volume's structures really are, whatever its BPB says. */
#pragma once

#include "fs/fat/diagnosis/fitting.h"
#include "fs/fat/diagnosis/landmarks.h"
#include "fs/fat/diagnosis/sample.h"

enum { PLACES_MAX_COPIES = 4 };

/* Cluster n was written at offset + (n − 2) × stride. */
struct placement {
    uint64_t offset, stride; /* both 0 where nothing shows them */
    uint32_t cluster_bytes;
    bool by_file;           /* only a file's first cluster was: the rest follows it without a gap */
    unsigned folders, ends; /* how many of each bear it out */
};

/* An offset of 0 is a structure that was not seen. */
struct places {
    const struct geometry *stated; /* NULL if the BPB gives no layout */
    const struct boot *boot;
    struct landmarks landmarks;
    bool has_sound_chains; /* the rules have found no fault, so the chains need not be followed */

    uint64_t fats[PLACES_MAX_COPIES]; /* in ascending order */
    unsigned copies;
    struct raw_table table; /* the copy that agrees best with the root */
    unsigned agreeing;      /* the root's entries that it does agree with; with none, `bits` is a
                               guess */
    uint32_t cluster_sizes; /* each bit is a size in bytes that the chains' lengths allow */
    struct sample root;
    struct placement data;
};

/* Fills in the FATs and the root, from the first four members and the encoding of the cells. */
void places_find(struct places *places);
/* Fills in the data, from those. */
void places_find_data(struct places *places);

/* How many of a directory's entries have a chain of a believable length. `sizes` may be NULL. */
unsigned places_agreement(const struct raw_table *table, const struct sample *sample,
                          uint32_t *sizes);
/* Where the BPB puts the root; 0 if it puts it nowhere. */
uint64_t places_stated_root(const struct places *places);
bool places_is_stated_fat(const struct places *places, uint64_t offset);

/* Whether the places are those of a BPB with other values. If the difference is better told that
 * way, it makes the claim, and returns true. */
bool places_blame_fields(struct fitting *fitting, const struct places *places, unsigned misplaced);

/* Whether every 16-bit number is stored wrongly in one way. If so it makes the claim. */
bool places_blame_numbers(struct fitting *fitting, const struct places *places);
