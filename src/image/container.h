/* What the openers of containers share. Each takes the image that holds the container, and returns
 * the image inside or NULL. It leaves the first open, and may keep it as the other's `under`. */
#pragma once

#include "image/open.h"

/* Evidence and virtual disks can have terabytes, and a check should not take hours unasked. */
#define CONTAINER_MOST_VERIFIED (2 * GIB)

struct container;

struct unwrapping {
    const struct container *container;
    struct image *outer; /* it has a descriptor */
    const char *path;    /* of the outer image; NULL where it is a temporary file */
    const struct open_options *options;
    struct error *error;
};

struct signature {
    int64_t at; /* negative counts from the end */
    const char *bytes;
    size_t length;
    bool (*confirm)(struct image *image); /* for one so short that it proves nothing; or NULL */
};

#define SIGNATURE(at, text, ...)                                                                   \
    {                                                                                              \
        at, text, sizeof(text) - 1, __VA_ARGS__                                                    \
    }

struct container {
    const char *name;
    struct signature signature;
    struct image *(*open)(const struct unwrapping *job);
    /* The format's name in the library that reads it, for one that holds a disk and no file. */
    const char *driver;
};

bool container_has_signature(struct image *image, const struct signature *signature);
/* Records that the container gave `image` although it is cut off or damaged, and why. */
void container_note_damage(const struct unwrapping *job, struct image *image,
                           enum container_state state, const char *why);
/* If the options ask for it, reads a stretch of an image whose source verifies what it reads. */
void container_verify(const struct unwrapping *job, struct image *image, struct range stretch);
/* A name under which a library can open the outer image. The caller frees it. */
char *container_path(const struct unwrapping *job);

struct image *gzip_unwrap(const struct unwrapping *job);
struct image *xz_unwrap(const struct unwrapping *job);
struct image *archive_unwrap(const struct unwrapping *job);
struct image *fixed_vhd_unwrap(const struct unwrapping *job);
struct image *virtual_unwrap(const struct unwrapping *job);
struct image *ewf_unwrap(const struct unwrapping *job);
struct image *floppy_unwrap(const struct unwrapping *job);
