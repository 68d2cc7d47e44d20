/* Opens whatever a user names: a file, a device or standard input, through any containers. */
#pragma once

#include "base/bytes.h"
#include "base/progress.h"
#include "image/image.h"

#define OPEN_DEFAULT_LIMIT (64 * GIB)

struct open_options {
    uint64_t unpack_limit;  /* 0 for the default */
    bool follow_references; /* a virtual disk may name other files */
    bool verify_all;        /* read all of a container that verifies only what is read */
    bool raw;               /* take the file's bytes as they are, whatever they look like */
    struct progress *progress;
};

/* Always read-only. "-" is standard input. On failure the message does not repeat the path. */
struct image *open_image(const char *path, const struct open_options *options, struct error *error);
