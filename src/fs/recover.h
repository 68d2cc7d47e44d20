/* Guesses the clusters of a deleted file or folder, of which only the first is still recorded. */
#pragma once

#include "fs/file.h"

/* `taken` is as for chain_read. */
enum recovery recover_chain(struct volume *volume, const struct file *file,
                            const struct cluster_set *taken, struct chain *chain);

/* Where a bitmap says what is in use, deleting a file may leave its chain in the FAT. True, with
 * that chain, if it is still whole and has several fragments. */
bool recover_old_chain(const struct volume *volume, const struct file *file, struct chain *chain);
