/* All that we use beyond POSIX.1-2008, apart from the tracer. configure probes for each, and each
 * has a plain way without it. No other file asks what system it is on. */
#pragma once

#include <stdio.h>
#include <sys/stat.h>
#include <time.h>

#include "base/range.h"
#include "base/text.h"

extern char *
    *environ; // NOLINT(readability-redundant-declaration): POSIX leaves this to the program

struct timespec system_modified(const struct stat *file);
struct timespec system_changed(const struct stat *file);

/* The first stretch of a file from `offset` on that is not known to be a hole. */
struct range system_next_data(int fd, uint64_t offset);
/* Has the kernel copy some of these bytes to where `to` stands, and returns how many. With 0 the
 * caller copies them, and so finds out what is wrong, if anything is. */
size_t system_copy(int from, uint64_t offset, size_t count, int to);
/* A file with no name in this folder, or -1. */
int system_temporary(const char *folder);

struct disk_shape {
    uint64_t bytes;        /* 0 where lseek tells it */
    unsigned sector_bytes; /* 0 if it is not known */
};

/* Whether it is a disk: a block device or, on BSD and macOS, some character devices. */
bool system_is_disk(int fd, struct disk_shape *shape);
/* The loop device that has this file, as "loop3"; or empty. */
struct word system_loop_device_of(const struct stat *file);
/* Whether the device is a loop device or a partition of one, and which file it has. */
bool system_loop_file_of(const struct stat *device, struct stat *file);

/* The library of this name ("archive") and version of its interface, or NULL with the reason. */
void *system_open_library(const char *name, unsigned version, struct error *error);

/* A hint that new memory is about to be written. */
void system_prefault(void *start, size_t count);
/* Memory in huge pages, which cost far less to touch for the first time; `free` takes it back.
 * Rounds `bytes` up. NULL if there are none, or if they do not pay at that size. */
void *system_alloc_huge(size_t *bytes);
/* In a child, before it starts a program: an address is then to mean the same in each run. */
void system_fix_addresses(void);
/* Waits for this long or, where that can be done, until the blocked SIGCHLD comes. */
void system_await_child(struct timespec most);

size_t system_write_stream(FILE *stream, const void *bytes, size_t count);
/* As memmem and timegm. */
const void *system_find(const void *bytes, size_t count, const void *wanted, size_t length);
time_t system_utc_seconds(struct tm *time);
