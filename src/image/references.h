/* The other files that a virtual disk names. We read them from the header ourselves, because qemu
 * would open those files in order to list them. */
#pragma once

#include "image/image.h"

enum reference_kind {
    REFERENCE_PARENT,        /* a disk that gives what this one does not map */
    REFERENCE_DATA,          /* the file that a qcow2's tables point into */
    REFERENCE_FLAT_EXTENT,   /* raw bytes for a stretch of a VMDK */
    REFERENCE_SPARSE_EXTENT, /* a stretch of a VMDK with tables of its own */
};

struct reference {
    enum reference_kind kind;
    char *name;           /* as the disk spells it: relative to the disk's own folder */
    struct range guest;   /* of an extent: its bytes on the virtual disk */
    uint64_t file_offset; /* of a flat extent */
};

typedef VEC(struct reference) reference_list;

/* Appends the files that a qcow2 or a VMDK names. */
void references_read(struct image *image, reference_list *references);
void references_free(reference_list *references);

/* What it refers to ("a backing file"), or NULL. `driver` is qemu's name for the format. */
const char *references_of(struct image *image, const char *driver);
