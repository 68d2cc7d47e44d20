/* Guesses the clusters of a deleted file or folder, of which only the first is still recorded. */
#pragma once

#include "fs/file.h"

/* `taken` is as for chain_read. */
enum recovery recover_chain(struct volume *volume, const struct file *file,
                            const struct cluster_set *taken, struct chain *chain);
