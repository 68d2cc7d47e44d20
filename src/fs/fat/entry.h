/* 8.3 entries and their long names as files: the directory operations of fat_type. */
#pragma once

#include "fs/fat/fat.h"

void entries_read(const struct volume *volume, struct directory_read *read);
uint64_t entry_find(struct volume *volume, uint64_t slot);
void entry_read(struct volume *volume, uint64_t entry, struct named_file *named);
struct span entry_field(struct volume *volume, uint64_t entry, enum purpose purpose);
struct word entry_alias(const struct volume *volume, const struct file *file);

bool entry_abbreviates(const struct volume *volume, const struct file *file, const char *name);
struct span entry_name_slot(struct volume *volume, const struct file *file, size_t unit);
