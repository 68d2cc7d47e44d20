/* Guesses the clusters of a deleted file or folder, of which only the first is still recorded. */
#pragma once

#include "fs/file.h"

/* `taken` is as for chain_read. */
enum recovery recover_chain(struct volume *volume, const struct file *file,
                            const struct cluster_set *taken, struct chain *chain);

/* The first cluster of the deleted folder with this entry: the one that it names or, if the high
 * word has been cleared, one with the same low word that starts with its own . entry. */
uint32_t recover_folder_start(const struct volume *volume, const uint8_t *entry);
