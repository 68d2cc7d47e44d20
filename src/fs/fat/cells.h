/* How the cells of FAT12, FAT16 and FAT32 lie in their bytes. */
#pragma once

#include "fs/fat/fat.h"
#include "fs/table.h"

extern const struct packing cell_right_packing;

/* How one cell is stored: a packing on FAT12, and a byte order on the others. */
const struct packing *cell_packing(const struct cell_encoding *encoding, uint32_t cell);
bool cell_is_big_endian(const struct cell_encoding *encoding, uint32_t cell);

static inline const struct cell_encoding *cell_encoding_of(const struct volume *volume)
{
    return &fat_of(volume)->encoding.cells;
}

/* One cell of a FAT that no volume need have. The encoding must give the width. */
uint32_t cell_read_at(struct image *image, uint64_t fat, const struct cell_encoding *encoding,
                      uint32_t cell);
uint32_t cell_unpack(const struct packing *packing, const uint8_t *group, unsigned odd);
/* Cell 1's "clean" bit, or 0 on FAT12. The next lower bit means "no I/O error". */
uint32_t cell_clean_bit(const struct volume *volume);

void cells_read(const struct volume *volume, unsigned copy, uint32_t first, uint32_t count,
                bool as_stored, uint32_t *out);
uint64_t cell_digit_bit(const struct volume *volume, unsigned copy, uint32_t cell, unsigned digit);
