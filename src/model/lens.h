/* A way to read any bytes as some structure, whatever lies there. */
#pragma once

#include "model/node.h"

#define LENS_NODE "as" /* the name of the node that a lens makes */

/* A list of these ends at a NULL name. */
struct lens {
    const char *name; /* "directory" */
    /* The structure that starts at `offset`, which is inside the image. Its node has no part. */
    struct node (*make)(const struct node *root, uint64_t offset);
};
