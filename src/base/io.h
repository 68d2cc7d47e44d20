/* Whole reads and writes on file descriptors. On failure errno says why. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

bool io_read_at(int fd, void *bytes, size_t count, uint64_t offset);
bool io_write_at(int fd, const void *bytes, size_t count, uint64_t offset);
/* As io_write_at, but blocks of zeros are left as holes. The caller sets the file's final size. */
bool io_write_sparse(int fd, const void *bytes, size_t count, uint64_t offset);
/* A new name is on the disk only when the folder that holds it has been flushed. */
bool io_flush_folder_of(const char *path);

/* The folder that holds `path`. The caller frees it. */
char *io_folder_of(const char *path);
/* The last part of `path`. */
const char *io_name_of(const char *path);

/* Whether a shell would find a program of this name. */
bool io_is_program(const char *name);
