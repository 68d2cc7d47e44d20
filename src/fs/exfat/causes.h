/* The mistakes of exFAT's writers that can be named, and what the searches for them share. */
#pragma once

#include "fs/cause.h"
#include "fs/exfat/sets.h"

enum exfat_cause {
    CAUSE_BOOT_SUM,
    CAUSE_HEAP_START,
    CAUSE_ROOT_CLUSTER,
    CAUSE_SET_SUM,
    CAUSE_HASH,
    CAUSE_BITMAP_ORIGIN,
    CAUSE_BITMAP_ORDER,
    CAUSE_BITMAP_UNWRITTEN,
    CAUSE_NO_FAT_CHAIN,
    CAUSE_CHAIN_UNWRITTEN,
    CAUSE_WRONG_END,
    EXFAT_CAUSE_COUNT
};

/* Calls `visit` for the set of each file that is in use, has all its slots and can be reached. */
void exfat_each_file(struct diagnosis *diagnosis,
                     void (*visit)(void *context, const struct entry_set *set), void *context);
/* Puts a set into the mended view. With `reseal` it gets the right checksum first. */
void exfat_mend_set(struct diagnosis *diagnosis, struct entry_set *set, bool reseal);
/* Puts the right checksum into both boot regions of the view. */
void exfat_mend_seals(struct diagnosis *diagnosis);

/* Each claims what it finds, and returns whether it has mended that. */
bool exfat_fit_boot_sum(struct diagnosis *diagnosis);
bool exfat_fit_heap(struct diagnosis *diagnosis);
bool exfat_fit_set_sums(struct diagnosis *diagnosis);
bool exfat_fit_hashes(struct diagnosis *diagnosis);
bool exfat_fit_bitmap(struct diagnosis *diagnosis);
bool exfat_fit_end_marks(struct diagnosis *diagnosis);
bool exfat_fit_pieces(struct diagnosis *diagnosis);
