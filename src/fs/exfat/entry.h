/* Entry sets as files: the operations of exfat_type on directories. */
#pragma once

#include "fs/exfat/sets.h"

/* `named` gets a name only if it is to be `with_name`. */
void exfat_decode_file(const struct entry_set *set, bool with_name, struct named_file *named);
/* A slot that has clusters and is no stream: a bitmap's, the up-case table's or a vendor's. */
void exfat_decode_metadata(const struct volume *volume, const uint8_t *raw, uint64_t offset,
                           struct named_file *named);

/* Reads the clusters of such a file, and returns how many of its bytes they hold. */
uint64_t exfat_metadata_chain(const struct volume *volume, const struct file *file,
                              struct chain *chain);
struct word exfat_label_in(const uint8_t *raw);

void exfat_read_directory(const struct volume *volume, struct directory_read *read);
uint64_t exfat_find_entry(struct volume *volume, uint64_t slot);
void exfat_read_entry(struct volume *volume, uint64_t entry, struct named_file *named);
struct span exfat_entry_field(struct volume *volume, uint64_t entry, enum purpose purpose);
struct span exfat_name_slot(struct volume *volume, const struct file *file, size_t unit);
