/* What must hold for any bytes at all. The tests and the fuzzers share these. */
#pragma once

#include "disk/disk.h"

/* Walks up to `most` nodes. False, with the node, if the leaves do not tile the tree, or if a
 * lookup by bit or by name disagrees with the walk. One node in `stride` is looked up and
 * explained. */
bool invariants_hold(struct disk *disk, uint64_t most, uint64_t stride, struct error *error);
/* Takes an image through the dump, the check, listing, recovery, search and a diff. */
bool invariants_of_image(const uint8_t *bytes, size_t count, struct error *error);
/* Takes text as an address and as an assignment. */
bool invariants_of_text(struct disk *disk, const char *text, struct error *error);
/* The bits of all causes. */
uint64_t every_assumption(void);
