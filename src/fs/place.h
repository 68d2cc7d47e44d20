/* From a bit of a volume to its cell, cluster, slot and file; and from there along the chain. */
#pragma once

#include "fs/file.h"
#include "fs/owners.h"

enum area { AREA_OTHER, AREA_TABLE, AREA_ROOT, AREA_DATA, AREA_BITMAP };

struct place {
    struct volume *volume;       /* NULL outside every readable volume */
    const struct owners *owners; /* NULL where they are not needed, or not known yet */
    enum area area;
    unsigned copy;    /* in a table */
    uint32_t cluster; /* in a table, in the data or in the bitmap */
    struct ownership ownership;
    uint64_t slot;       /* the offset of the directory slot here, or 0 */
    uint32_t folder;     /* the holder that has this slot... */
    uint32_t slot_index; /* ...and its position there */
    bool in_free_folder; /* the slot is in a free cluster, so no holder has it */
};

struct place place_in(struct volume *volume, uint64_t bit);
/* The place of a node's first bit. But a bit of the bitmap stands for its own cluster, and not for
 * the one that it lies in. */
struct place place_of_node(struct volume *volume, const struct node *node);

/* The holder of the cluster here, or NULL. */
static inline const struct holder *place_holder_record(const struct place *place)
{
    return place->ownership.holder ? &place->owners->holders.at[place->ownership.holder] : NULL;
}

/* The slot after this one, if it is a part of the same entry; else 0. */
uint64_t place_next_of_entry(struct volume *volume, uint64_t entry, uint64_t slot);
/* The slot before or after the one at `slot`, across the clusters of its folder; or 0. */
uint64_t place_neighbour(struct volume *volume, uint64_t slot, bool forward);

void place_entry(struct volume *volume, uint64_t offset, struct named_file *named);
/* The entry, live or deleted, that the slot here is a part of; or 0. */
uint64_t place_entry_offset(const struct place *place);
void place_holder(struct volume *volume, uint32_t holder, struct named_file *named);
/* The file that the slot here describes, or else the one that owns the cluster. */
bool place_file(const struct place *place, struct named_file *named);

/* The deleted file that the free cluster here most likely belongs to, and its path. `path` may be
 * NULL. `thorough` is as for deleted_at_cluster. */
bool place_deleted_file(const struct place *place, bool thorough, struct named_file *named,
                        struct text *path);
/* Whether the slot here is the end mark of its directory, or after it. */
bool place_is_past_end(const struct place *place);

/* Each appends a path, with the names that listings give, so that path_find comes back to the file.
 * The first two need the volume's index to be there. */
void place_holder_path(struct volume *volume, uint32_t holder, struct text *out);
void place_entry_path(struct volume *volume, uint64_t offset, struct text *out);
/* The path of place_file's file; false if there is none. */
bool place_path(const struct place *place, struct text *out);

enum step {
    STEP_NEXT,
    STEP_PREVIOUS,
    STEP_NEXT_FRAGMENT,
    STEP_PREVIOUS_FRAGMENT,
    STEP_ACROSS,
    STEP_OWNER
};

/* Where a step from here leads; false, with the reason, if nowhere. Along a chain it stays with
 * cells, bits or data. ACROSS goes round data, cell and bit, and from an entry to its first cell.
 */
bool place_step(const struct place *place, enum step step, struct span *to, struct error *why);
