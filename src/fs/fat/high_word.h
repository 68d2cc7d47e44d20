/* Windows clears the high 16 bits of the first cluster when it deletes an entry on FAT32. This
 * finds the likeliest of the clusters that have the entry's low word. */
#pragma once

#include "fs/deleted.h"

/* Whether the entry is marked deleted, has no high word, and could have had one. */
bool high_word_may_be_cleared(const struct volume *volume, const uint8_t *entry);
/* The first cluster of the deleted folder with this entry: the one that it names or, if the high
 * word has been cleared, one with the same low word that starts with its own . entry. */
uint32_t high_word_folder_start(const struct volume *volume, const uint8_t *entry);
/* `name` is the file's, for its extension. `cluster` gets the best start. */
enum start_guess high_word_guess(struct volume *volume, const struct start_clues *clues,
                                 const char *name, uint64_t size, uint32_t *cluster);
