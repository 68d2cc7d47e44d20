/* A large file in fragments is judged by the owner index, which takes as long to build as the file
 * takes to copy. So the kernel starts on the copy meanwhile, in a thread that touches nothing of
 * ours but two descriptors. */
#pragma once

#include "fs/file.h"

struct head_start;

/* NULL where that would gain nothing, or cannot be done. */
struct head_start *head_start_begin(struct volume *volume, const struct file *file, int fd);
/* Stops it, and returns how many of the file's bytes are written. It takes NULL. */
uint64_t head_start_end(struct head_start *start);
