/* Windows clears the high 16 bits of the first cluster when it deletes an entry on FAT32. This
 * finds the likeliest of the clusters that have the entry's low word. */
#pragma once

#include "fs/file.h"
#include "fs/fragments.h"

enum { HIGH_WORD_STEP = 1 << 16 };

enum start_guess {
    START_AS_STORED,
    START_MOVED,     /* another high word fits best */
    START_AMBIGUOUS, /* two fit equally well, or the best has little to show for it */
};

/* What is known around the file. */
struct high_word_context {
    const struct fragments *used;
    const range_set *claimed; /* the clusters of deleted files whose start is certain */
    uint32_t previous_end;    /* the cluster after the data of the entry before it, or 0 */
    uint32_t folder;          /* its folder's first cluster */
    bool others_keep_it;      /* some deleted entry of the volume still has a high word */
};

/* Whether the entry is marked deleted, has no high word, and could have had one. */
bool high_word_may_be_cleared(const struct volume *volume, const uint8_t *entry);
/* `name` is the file's, for its extension. `cluster` gets the best start. */
enum start_guess high_word_guess(struct volume *volume, const struct high_word_context *context,
                                 const char *name, uint32_t size, uint32_t *cluster);
