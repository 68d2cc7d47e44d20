#include "fs/fat/cells.h"

enum { GROUP_BYTES = 3, FAT12_MAX_BYTES = TABLE_BATCH * 3 / 2 + 2 * GROUP_BYTES };

const struct packing cell_packings[4] = {
    {0, {{0, 1, 2}, {3, 4, 5}}},
    {ASSUME_FAT12_BIG_ENDIAN, {{3, 0, 1}, {4, 5, 2}}},
    {ASSUME_FAT12_SHARED_SWAPPED, {{0, 1, 3}, {2, 4, 5}}},
    {ASSUME_FAT12_ODD_ROTATED, {{0, 1, 2}, {4, 5, 3}}},
};

const struct packing *cell_packing(uint32_t assume)
{
    size_t i = COUNT_OF(cell_packings) - 1;
    while (i && !(assume & cell_packings[i].assumption))
        i--;
    return &cell_packings[i];
}

uint32_t cell_unpack(const struct packing *packing, const uint8_t *group, unsigned odd)
{
    uint32_t value = 0;
    for (unsigned digit = 0; digit < 3; digit++)
        value |= (uint32_t)bits_get(group, 4 * (uint64_t)packing->nibble[odd][digit], 4)
                 << 4 * digit;
    return value;
}

static void read_12(const struct volume *volume, unsigned copy, uint32_t first, uint32_t count,
                    uint32_t *out)
{
    uint8_t bytes[FAT12_MAX_BYTES];
    const struct packing *packing = cell_packing(volume->assume);
    uint32_t odd = first % 2;
    image_read(volume->image, span_offset(table_span(volume, copy, first - odd)), bytes,
               divide_up(count + odd, 2) * GROUP_BYTES);
    for (uint32_t i = 0; i < count; i++)
        out[i] = cell_unpack(packing, bytes + (size_t)(i + odd) / 2 * GROUP_BYTES, (i + odd) % 2);
}

/* Reads into `out` itself and widens in place, from the back. */
static void read_wide(const struct volume *volume, unsigned copy, uint32_t first, uint32_t count,
                      uint32_t mask, uint32_t *out)
{
    enum { STRIDE = 8 }; /* a fixed count, which compilers turn into vector code */
    const unsigned bits = volume->table.bits;
    const uint8_t *bytes = (const uint8_t *)out;
    bool big = volume->assume & ASSUME_FAT_BIG_ENDIAN;
    image_read(volume->image, span_offset(table_span(volume, copy, first)), out,
               (size_t)count * bits / 8);
    size_t left = count;
    if (bits == 32 && !big && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__)
        for (; left >= STRIDE; left -= STRIDE)
            for (size_t i = 0; i < STRIDE; i++)
                out[left - STRIDE + i] &= mask;
    while (left--) {
        uint32_t value = bits == 32 ? le32(bytes + 4 * left) : le16(bytes + 2 * left);
        out[left] = (big ? (uint32_t)bytes_swap(value, bits) : value) & mask;
    }
}

/* Two mistakes lose a cell's top digits instead of moving them, so those have to be guessed. */
static uint32_t with_lost_digits(const struct volume *volume, uint32_t cell, uint32_t value)
{
    uint32_t end = table_end_mark(volume);
    if (!value || value == cell + 1)
        return value;
    if (volume->assume & ASSUME_FAT12_CLOBBERED && volume->table.bits == 12 && cell % 2 == 0 &&
        value <= 0xFF) {
        bool ones = !cell || (value >= 0xF8 && value != ((cell + 1) & 0xFF));
        return value | ((ones ? end : cell) & 0xF00);
    }
    for (uint32_t mark = volume->table.bits == 12 ? 0xFF : 0xFFF;
         volume->assume & ASSUME_SHORT_END_MARK && mark < MIN(end, 0xFFFFF); mark = mark << 4 | 0xF)
        if (cell ? value == mark || value == mark - 7 : (value | 0xF) == mark)
            return value | (end & ~mark);
    return value;
}

void cells_read(const struct volume *volume, unsigned copy, uint32_t first, uint32_t count,
                bool as_stored, uint32_t *out)
{
    if (volume->table.bits == 12)
        read_12(volume, copy, first, count, out);
    else
        read_wide(volume, copy, first, count, as_stored ? UINT32_MAX : table_end_mark(volume), out);
    for (uint32_t i = 0; !as_stored && volume->assume & ASSUME_LOST_DIGITS && i < count; i++)
        out[i] = with_lost_digits(volume, first + i, out[i]);
}

uint64_t cell_digit_bit(const struct volume *volume, unsigned copy, uint32_t cell, unsigned digit)
{
    unsigned bits = volume->table.bits;
    if (bits == 12)
        return table_span(volume, copy, cell - cell % 2).first +
               4 * (uint64_t)cell_packing(volume->assume)->nibble[cell % 2][digit];
    unsigned byte = volume->assume & ASSUME_FAT_BIG_ENDIAN ? bits / 8 - 1 - digit / 2 : digit / 2;
    return table_span(volume, copy, cell).first + (uint64_t)byte * 8 + (uint64_t)digit % 2 * 4;
}

uint32_t cell_clean_bit(const struct volume *volume)
{
    return volume->table.bits == 12 ? 0 : table_end_mark(volume) / 2 + 1;
}
