/* What must hold for any bytes at all. The tests and the fuzzers share these. */
#pragma once

#include "disk/disk.h"

/* Walks up to `most` nodes. False, with the node, if the leaves do not tile the tree, or if a
 * lookup by bit or by name disagrees with the walk. One node in `stride` is looked up and
 * explained. */
bool invariants_hold(struct disk *disk, uint64_t most, uint64_t stride, struct error *error);
/* The same for a few nodes at places that the seed chooses. */
bool invariants_hold_near(struct disk *disk, uint64_t seed, struct error *error);

/* One way through the library that any bytes must survive. Each is a target of the fuzzer. */
struct aspect {
    const char *name;
    bool (*holds)(const uint8_t *bytes, size_t count, struct error *error);
};

/* They end at one with no name. */
extern const struct aspect aspects[];
/* Takes an image through all of them. */
bool invariants_of_image(const uint8_t *bytes, size_t count, struct error *error);
/* Takes text as an address and as an assignment. */
bool invariants_of_text(struct disk *disk, const char *text, struct error *error);
/* The bits of all causes. */
uint64_t every_assumption(void);
