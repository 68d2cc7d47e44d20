/* How the cells of FAT12, FAT16 and FAT32 lie in their bytes. */
#pragma once

#include "fs/fat/fat.h"
#include "fs/table.h"

/* How a pair of FAT12 cells lies in three bytes. */
struct packing {
    uint32_t assumption;
    /* For the even cell and the odd one, each hex digit from the lowest: its nibble, where 0 is the
     * low half of the first byte and 5 the high half of the third. */
    uint8_t nibble[2][3];
};

extern const struct packing cell_packings[4]; /* the right one is first */
const struct packing *cell_packing(uint32_t assume);
uint32_t cell_unpack(const struct packing *packing, const uint8_t *group, unsigned odd);
/* Cell 1's "clean" bit, or 0 on FAT12. The next lower bit means "no I/O error". */
uint32_t cell_clean_bit(const struct volume *volume);

void cells_read(const struct volume *volume, unsigned copy, uint32_t first, uint32_t count,
                bool as_stored, uint32_t *out);
uint64_t cell_digit_bit(const struct volume *volume, unsigned copy, uint32_t cell, unsigned digit);
