/* Geometry for a volume with no usable BPB. Each guess sets the volume's geometry if it works. */
#pragma once

#include "fs/fat/fat.h"

/* The four floppy formats of DOS 1.x, by the first FAT byte and the size. */
bool guess_dos1(struct volume *volume);
/* From the first FAT after the volume's offset, else from the folders' . entries. Says which. */
enum origin guess_layout(struct volume *volume);

/* Whether a sector begins as a FAT does: a media byte, then ones, and not only ones. */
bool guess_is_fat_start(const uint8_t *sector);
/* Whether the rest of those 512 bytes reads as cells, at any width. */
bool guess_has_fat_cells(const uint8_t *sector);
bool guess_fat_starts_at(struct image *image, uint64_t offset);
/* Whether it could also be the start of a FAT32 table. Some narrower ones could. */
bool guess_is_fat32_start(const uint8_t *sector);

/* The cluster that the . entry at the start of this sector names, if a .. entry follows; else 0. */
uint32_t guess_dot_cluster(const uint8_t *sector);
