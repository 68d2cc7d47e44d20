/* Undoes a write in text mode, which turns each 0A into 0D 0A. */
#pragma once

#include "base/progress.h"
#include "image/image.h"

struct crlf_tally {
    uint64_t pairs; /* how many 0D 0A there are */
    uint64_t first; /* the offset of the first */
};

/* Whether the image has such pairs and no 0A without its 0D. */
bool crlf_everywhere(struct image *image, struct crlf_tally *tally, struct progress *progress);
/* A temporary copy with the 0D of each pair taken out, or NULL. */
struct image *crlf_undo(struct image *image, struct progress *progress, struct error *error);
