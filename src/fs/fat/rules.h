/* The rules of FAT12, FAT16 and FAT32. */
#pragma once

#include "fs/checking.h"
#include "fs/fat/folder.h"

enum {
    FAULT_FAT_SIZE = FAULT_OF_FORMAT << 0,
    FAULT_FREE_COUNT = FAULT_OF_FORMAT << 1,
    FAULT_FIRST_CELLS = FAULT_OF_FORMAT << 2,
    FAULT_GARBAGE = FAULT_OF_FORMAT << 3,
    FAULT_DOTS = FAULT_OF_FORMAT << 4,
    FAULT_TIME = FAULT_OF_FORMAT << 5,
    FAULT_DATE = FAULT_OF_FORMAT << 6,
    FAULT_LONG_NAME = FAULT_OF_FORMAT << 7,
    FAULT_COPIES = FAULT_OF_FORMAT << 8,
    FAULT_RESERVED = FAULT_OF_FORMAT << 9,
};

extern const struct rule_set boot_rules, fat32_rules, table_rules, folder_rules, name_rules;
extern const struct rule rule_dirty, rule_hidden_entries, rule_media, rule_name_padding;

void check_boot(struct checking *checking);
void check_fat32(struct checking *checking);
void check_table(struct checking *checking);
void check_folders(struct checking *checking);

/* Lost chains that hold entries but do not start a folder. All zero before they are looked for. */
struct folder_rests {
    bool is_searched;
    VEC(struct folder_rest {
        uint32_t cluster;
        unsigned owning; /* its entries that own lost chains */
        uint8_t first[SLOT_BYTES];
    }) list;
};

/* For a folder that has been read to the end of its chain, and has no end mark: whether one of
 * those is its rest. */
bool check_unlinked_rest(struct checking *checking, uint32_t folder,
                         const struct folder_reader *reader, struct folder_rests *rests);
/* Whether the end mark in `slot` hides entries that own lost chains, or all that the folder had. */
bool check_end_mark(struct checking *checking, uint32_t folder, const struct folder_reader *reader,
                    struct slot slot);
/* Returns the rule that fired, or NULL. */
const struct rule *check_short_name(struct checking *checking, const struct slot *slot);
/* `spoilt` is what that returned: a spoilt 8.3 name explains a wrong checksum. */
void check_long_name(struct checking *checking, const struct long_run *run, const struct slot *slot,
                     const struct long_name *name, const struct rule *spoilt);
/* Reports the live slots among the first `count` of a run. */
void check_orphans(struct checking *checking, const struct long_run *run, unsigned count,
                   uint32_t folder);
