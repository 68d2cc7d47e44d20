/* The rules of exFAT, and the walk over entry sets that they and the causes share. */
#pragma once

#include "fs/checking.h"
#include "fs/exfat/sets.h"

enum {
    FAULT_BOOT_SUM = FAULT_OF_FORMAT << 0,
    FAULT_SET_SUM = FAULT_OF_FORMAT << 1,
    FAULT_HASH = FAULT_OF_FORMAT << 2,
    FAULT_BITMAP = FAULT_OF_FORMAT << 3,
    FAULT_ROOT = FAULT_OF_FORMAT << 4,
};

extern const struct rule_set exfat_boot_rules, exfat_metadata_rules, exfat_folder_rules,
    exfat_file_rules;
extern const struct rule rule_exfat_boot_field;

void exfat_check_boot(struct checking *checking);
void exfat_check_metadata(struct checking *checking);
void exfat_check_folders(struct checking *checking);
/* The fields of one file's set, which is in use. `names` has those of its folder so far. */
void exfat_check_file(struct checking *checking, const struct entry_set *set, struct map *names);
