/* What the openers of containers share. Each takes the image that holds the container, leaves it
 * open, and returns the image inside or NULL. */
#pragma once

#include "image/open.h"

struct container;

struct unwrapping {
    const struct container *container;
    struct image *outer;
    const char *path; /* of the outer image; NULL where it is a temporary file */
    const struct open_options *options;
    struct error *error;
};

struct container {
    const char *name;
    int64_t at; /* where the signature is; negative counts from the end */
    const char *signature;
    size_t length;
    struct image *(*open)(const struct unwrapping *job);
    const char *driver; /* qemu's name for a virtual disk's format */
};

/* Records that the container gave `image` although it is cut off or damaged, and why. */
void container_note_damage(const struct unwrapping *job, struct image *image,
                           enum container_state state, const char *why);

struct image *gzip_unwrap(const struct unwrapping *job);
struct image *fixed_vhd_unwrap(const struct unwrapping *job);
struct image *archive_unwrap(const struct unwrapping *job);
struct image *virtual_unwrap(const struct unwrapping *job);
