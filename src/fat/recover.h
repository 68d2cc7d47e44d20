/* Guesses the clusters of a deleted file or folder, of which only the first is still recorded. */
#pragma once

#include "fat/file.h"

/* `taken` is as for chain_read. */
enum fate recover_chain(struct volume *volume, const struct file *file, const uint8_t *taken,
                        struct chain *chain);
