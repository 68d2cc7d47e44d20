#include "fs/fat/cells.h"

enum { GROUP_BYTES = 3, FAT12_MAX_BYTES = TABLE_BATCH * 3 / 2 + 2 * GROUP_BYTES };

const struct packing cell_right_packing = {{{0, 1, 2}, {3, 4, 5}}};

static bool is_exempt(const struct cell_encoding *encoding, uint32_t cell)
{
    return encoding->starts_plain && cell < FIRST_CLUSTER;
}

const struct packing *cell_packing(const struct cell_encoding *encoding, uint32_t cell)
{
    return encoding->is_repacked && !is_exempt(encoding, cell) ? &encoding->packing
                                                               : &cell_right_packing;
}

bool cell_is_big_endian(const struct cell_encoding *encoding, uint32_t cell)
{
    return encoding->big_endian && !is_exempt(encoding, cell);
}

uint32_t cell_unpack(const struct packing *packing, const uint8_t *group, unsigned odd)
{
    uint32_t value = 0;
    for (unsigned digit = 0; digit < 3; digit++)
        value |= (uint32_t)bits_get(group, 4 * (uint64_t)packing->nibble[odd][digit], 4)
                 << 4 * digit;
    return value;
}

uint32_t cell_read_at(struct image *image, uint64_t fat, const struct cell_encoding *encoding,
                      uint32_t cell)
{
    const unsigned bits = encoding->bits;
    uint8_t bytes[sizeof(uint32_t)] = {0};
    if (bits == 12) {
        image_read(image, fat + (uint64_t)cell / 2 * GROUP_BYTES, bytes, GROUP_BYTES);
        return cell_unpack(cell_packing(encoding, cell), bytes, cell % 2);
    }
    image_read(image, fat + (uint64_t)cell * bits / 8, bytes, bits / 8);
    uint64_t value =
        cell_is_big_endian(encoding, cell) ? bytes_swap(le32(bytes), bits) : le32(bytes);
    return (uint32_t)(value & bits_max(FAT32_VALUE_BITS));
}

static void read_12(const struct volume *volume, unsigned copy, uint32_t first, uint32_t count,
                    uint32_t *out)
{
    uint8_t bytes[FAT12_MAX_BYTES];
    const struct cell_encoding *encoding = cell_encoding_of(volume);
    uint32_t odd = first % 2;
    image_read(volume->image, span_offset(table_span(volume, copy, first - odd)), bytes,
               to_size(divide_up(count + odd, 2) * GROUP_BYTES));
    for (uint32_t i = 0; i < count; i++)
        out[i] = cell_unpack(cell_packing(encoding, first + i),
                             bytes + (size_t)(i + odd) / 2 * GROUP_BYTES, (i + odd) % 2);
}

/* Reads into `out` itself and widens in place, from the back. */
static void read_wide(const struct volume *volume, unsigned copy, uint32_t first, uint32_t count,
                      uint32_t mask, uint32_t *out)
{
    enum { STRIDE = 8 }; /* a fixed count, which compilers turn into vector code */
    const unsigned bits = volume->table.bits;
    const uint8_t *bytes = (const uint8_t *)out;
    const struct cell_encoding *encoding = cell_encoding_of(volume);
    image_read(volume->image, span_offset(table_span(volume, copy, first)), out,
               (size_t)count * bits / 8);
    size_t left = count;
    bool is_native =
        bits == 32 && !encoding->big_endian && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__;
    if (is_native && mask == UINT32_MAX)
        return;
    if (is_native)
        for (; left >= STRIDE; left -= STRIDE)
            for (size_t i = 0; i < STRIDE; i++)
                out[left - STRIDE + i] &= mask;
    while (left--) {
        uint32_t value = bits == 32 ? le32(bytes + 4 * left) : le16(bytes + 2 * left);
        bool big = encoding->big_endian && !is_exempt(encoding, first + (uint32_t)left);
        out[left] = (big ? (uint32_t)bytes_swap(value, bits) : value) & mask;
    }
}

void cells_read(const struct volume *volume, unsigned copy, uint32_t first, uint32_t count,
                bool as_stored, uint32_t *out)
{
    if (volume->table.bits == 12)
        read_12(volume, copy, first, count, out);
    else
        read_wide(volume, copy, first, count, as_stored ? UINT32_MAX : table_end_mark(volume), out);
}

uint64_t cell_digit_bit(const struct volume *volume, unsigned copy, uint32_t cell, unsigned digit)
{
    unsigned bits = volume->table.bits;
    if (bits == 12)
        return table_span(volume, copy, cell - cell % 2).first +
               4 * (uint64_t)cell_packing(cell_encoding_of(volume), cell)->nibble[cell % 2][digit];
    unsigned byte =
        cell_is_big_endian(cell_encoding_of(volume), cell) ? bits / 8 - 1 - digit / 2 : digit / 2;
    return table_span(volume, copy, cell).first + (uint64_t)byte * 8 + (uint64_t)digit % 2 * 4;
}

uint32_t cell_clean_bit(const struct volume *volume)
{
    return volume->table.bits == 12 ? 0 : table_end_mark(volume) / 2 + 1;
}
