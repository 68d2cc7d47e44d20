/* Where the deleted files would lie if each was in one piece: to name the likely owner of a free
 * cluster, and to see when two of them claim the same one. */
#pragma once

#include "fat/file.h"

/* Walks all folders, once. False if it is cancelled. */
bool graves_require(struct volume *volume, struct pace *pace);
void graves_free(struct graves *graves);

/* The path of a deleted file that has one of these clusters, and is not `except`; or NULL. In a
 * hurried reading it is NULL as well until graves_require has been called. */
const char *graves_find(struct volume *volume, uint32_t first, uint32_t count,
                        const struct file *except);
