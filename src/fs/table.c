#include "fs/table.h"

#include "fs/owners.h"

enum { GROUP_BYTES = 3, FAT12_MAX_BYTES = TABLE_BATCH * 3 / 2 + 2 * GROUP_BYTES };

const struct packing table_packings[4] = {
    {0, {{0, 1, 2}, {3, 4, 5}}},
    {ASSUME_FAT12_BIG_ENDIAN, {{3, 0, 1}, {4, 5, 2}}},
    {ASSUME_FAT12_SHARED_SWAPPED, {{0, 1, 3}, {2, 4, 5}}},
    {ASSUME_FAT12_ODD_ROTATED, {{0, 1, 2}, {4, 5, 3}}},
};

const struct packing *table_packing(uint32_t assume)
{
    size_t i = COUNT_OF(table_packings) - 1;
    while (i && !(assume & table_packings[i].assumption))
        i--;
    return &table_packings[i];
}

uint32_t table_unpack(const struct packing *packing, const uint8_t *group, unsigned odd)
{
    uint32_t value = 0;
    for (unsigned digit = 0; digit < 3; digit++)
        value |= (uint32_t)bits_get(group, 4 * (uint64_t)packing->nibble[odd][digit], 4)
                 << 4 * digit;
    return value;
}

struct span table_span(const struct volume *volume, unsigned copy, uint32_t cell)
{
    const struct geometry *g = &volume->geometry;
    /* Where no FAT was found, the room for one may be too small for the clusters. */
    if (volume->origin == ORIGIN_FOLDERS)
        cell = MIN(cell, g->cells);
    return (struct span){geometry_fat_span(g, copy).first + (uint64_t)cell * g->bits, g->bits};
}

static void read_12(const struct volume *volume, unsigned copy, uint32_t first, uint32_t count,
                    uint32_t *out)
{
    uint8_t bytes[FAT12_MAX_BYTES];
    const struct packing *packing = table_packing(volume->assume);
    uint32_t odd = first % 2;
    image_read(volume->image, span_offset(table_span(volume, copy, first - odd)), bytes,
               divide_up(count + odd, 2) * GROUP_BYTES);
    for (uint32_t i = 0; i < count; i++)
        out[i] = table_unpack(packing, bytes + (size_t)(i + odd) / 2 * GROUP_BYTES, (i + odd) % 2);
}

/* Reads into `out` itself and widens in place, from the back. */
static void read_wide(const struct volume *volume, unsigned copy, uint32_t first, uint32_t count,
                      uint32_t *out)
{
    enum { STRIDE = 8 }; /* a fixed count, which compilers turn into vector code */
    const uint32_t mask = (uint32_t)bits_max(FAT32_VALUE_BITS);
    const unsigned bits = volume->geometry.bits;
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
    if (volume->assume & ASSUME_FAT12_CLOBBERED && volume->geometry.bits == 12 && cell % 2 == 0 &&
        value <= 0xFF) {
        bool ones = !cell || (value >= 0xF8 && value != ((cell + 1) & 0xFF));
        return value | ((ones ? end : cell) & 0xF00);
    }
    for (uint32_t mark = volume->geometry.bits == 12 ? 0xFF : 0xFFF;
         volume->assume & ASSUME_SHORT_END_MARK && mark < MIN(end, 0xFFFFF); mark = mark << 4 | 0xF)
        if (cell ? value == mark || value == mark - 7 : (value | 0xF) == mark)
            return value | (end & ~mark);
    return value;
}

void table_cells(const struct volume *volume, unsigned copy, uint32_t first, uint32_t count,
                 uint32_t *out)
{
    if (volume->origin == ORIGIN_FOLDERS) { /* what lies where a FAT should be is no FAT */
        memset(out, 0xFF, count * sizeof *out);
        return;
    }
    (volume->geometry.bits == 12 ? read_12 : read_wide)(volume, copy, first, count, out);
    for (uint32_t i = 0; volume->assume & ASSUME_LOST_DIGITS && i < count; i++)
        out[i] = with_lost_digits(volume, first + i, out[i]);
    struct span all = table_span(volume, copy, first);
    all.bits *= count;
    if (image_present(volume->image, span_offset(all), span_bytes(all)) == span_bytes(all))
        return;
    for (uint32_t i = 0; i < count; i++) {
        struct span span = table_span(volume, copy, first + i);
        if (image_present(volume->image, span_offset(span), span_bytes(span)) < span_bytes(span))
            out[i] = CELL_UNKNOWN;
    }
}

uint32_t table_cell(const struct volume *volume, unsigned copy, uint32_t cell)
{
    uint32_t value = 0;
    table_cells(volume, copy, cell, 1, &value);
    return value;
}

uint32_t table_skip_holes(const struct volume *volume, unsigned copy, uint32_t cell)
{
    const struct geometry *g = &volume->geometry;
    struct span fat = geometry_fat_span(g, copy);
    uint64_t data = image_next_data(volume->image, span_offset(table_span(volume, copy, cell)),
                                    span_end(fat) / 8)
                        .start;
    return (uint32_t)MAX(cell, MIN((data * 8 - fat.first) / g->bits, g->cells));
}

unsigned table_digits(const struct volume *volume)
{
    return MIN(volume->geometry.bits, FAT32_VALUE_BITS) / 4;
}

uint64_t table_digit_bit(const struct volume *volume, unsigned copy, uint32_t cell, unsigned digit)
{
    unsigned bits = volume->geometry.bits;
    if (bits == 12)
        return table_span(volume, copy, cell - cell % 2).first +
               4 * (uint64_t)table_packing(volume->assume)->nibble[cell % 2][digit];
    unsigned byte = volume->assume & ASSUME_FAT_BIG_ENDIAN ? bits / 8 - 1 - digit / 2 : digit / 2;
    return table_span(volume, copy, cell).first + (uint64_t)byte * 8 + (uint64_t)digit % 2 * 4;
}

void table_put_cell(const struct volume *volume, unsigned copy, bool every_copy, uint32_t cell,
                    uint64_t value, patch_list *patches)
{
    for (unsigned each = 0; each < volume->geometry.fats; each++) {
        if (each != copy && !(every_copy && volume->mirrored))
            continue;
        for (unsigned digit = 0; digit < table_digits(volume); digit++)
            patches_add_bits(patches, (struct span){table_digit_bit(volume, each, cell, digit), 4},
                             value >> 4 * digit);
    }
}

bool table_cell_at(const struct volume *volume, uint64_t bit, unsigned *copy, uint32_t *cell)
{
    const struct geometry *g = &volume->geometry;
    if (bit < g->fat_offset * 8 || bit >= g->root_offset * 8)
        return false;
    uint64_t inside = bit - g->fat_offset * 8;
    uint64_t number = inside % (g->fat_bytes * 8) / g->bits;
    *copy = (unsigned)(inside / (g->fat_bytes * 8));
    *cell = (uint32_t)number;
    return number < g->cells;
}

uint32_t table_end_mark(const struct volume *volume)
{
    return (uint32_t)bits_max(MIN(volume->geometry.bits, FAT32_VALUE_BITS));
}

uint32_t table_bad_mark(const struct volume *volume)
{
    return table_end_mark(volume) - 8;
}

uint32_t table_clean_bit(const struct volume *volume)
{
    return volume->geometry.bits == 12 ? 0 : table_end_mark(volume) / 2 + 1;
}

enum cell_class table_classify(const struct volume *volume, uint32_t value)
{
    if (volume_has_cluster(volume, value))
        return CELL_NEXT;
    if (!value || value == CELL_UNKNOWN)
        return value ? CELL_ABSENT : CELL_FREE;
    uint32_t bad = table_bad_mark(volume);
    if (value >= bad)
        return value == bad ? CELL_BAD : CELL_END;
    return value == 1 || value >= bad - 7 ? CELL_RESERVED : CELL_OUTSIDE;
}

struct word table_word(const struct volume *volume, uint32_t value)
{
    static const char *const words[] = {[CELL_FREE] = "free",
                                        [CELL_END] = "end",
                                        [CELL_BAD] = "bad",
                                        [CELL_RESERVED] = "reserved",
                                        [CELL_ABSENT] = "missing"};
    enum cell_class class = table_classify(volume, value);
    return words[class] ? word_of("%s", words[class]) : word_of("%u", value);
}

bool table_same(const struct volume *volume, unsigned a, unsigned b, uint32_t first, uint32_t count)
{
    enum { BATCH = 1024 };
    uint32_t ours[BATCH];
    uint32_t theirs[BATCH];
    for (uint32_t part; count; first += part, count -= part) {
        part = MIN(count, BATCH);
        table_cells(volume, a, first, part, ours);
        table_cells(volume, b, first, part, theirs);
        if (memcmp(ours, theirs, part * sizeof *ours) != 0)
            return false;
    }
    return true;
}

static void count_differences(const struct volume *volume, uint32_t first, uint32_t count,
                              const uint32_t *ours, const uint32_t *theirs,
                              struct copy_difference *difference)
{
    /* What was never zeroed may differ between the copies too. */
    const struct owners *lenient = volume->assume & ASSUME_NOT_ZEROED ? volume->owners : NULL;
    for (uint32_t i = 0; i < count; i++) {
        if (ours[i] == theirs[i] || ours[i] == CELL_UNKNOWN || theirs[i] == CELL_UNKNOWN)
            continue;
        if (lenient && lenient->filler_from && first + i >= lenient->filler_from &&
            !owners_at(lenient, first + i).holder)
            continue;
        if (!difference->cells++)
            difference->first = first + i;
    }
}

const struct copy_difference *table_compare(struct volume *volume, unsigned copy,
                                            struct progress *progress)
{
    const struct geometry *g = &volume->geometry;
    if (!volume->differences)
        volume->differences = mem_alloc(g->fats, sizeof *volume->differences);
    if (volume->differences[copy].known)
        return &volume->differences[copy];

    struct copy_difference difference = {.known = true};
    uint32_t *ours = mem_alloc(2 * (size_t)TABLE_BATCH, sizeof *ours);
    uint32_t *theirs = ours + TABLE_BATCH;
    for (uint32_t cell = 0, count; progress_step(progress, "comparing the FATs", cell, g->cells);
         cell += count) {
        cell = MIN(table_skip_holes(volume, volume->driver_copy, cell),
                   table_skip_holes(volume, copy, cell));
        count = MIN(g->cells - cell, TABLE_BATCH);
        if (!count || span_offset(table_span(volume, MAX(copy, volume->driver_copy), cell)) >=
                          volume->image->size)
            break;
        table_cells(volume, volume->driver_copy, cell, count, ours);
        table_cells(volume, copy, cell, count, theirs);
        if (memcmp(ours, theirs, count * sizeof *ours) != 0)
            count_differences(volume, cell, count, ours, theirs, &difference);
    }
    free(ours);
    if (progress_cancelled(progress))
        return NULL;
    volume->differences[copy] = difference;
    return &volume->differences[copy];
}
