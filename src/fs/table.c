#include "fs/table.h"

#include "fs/type.h"

struct span table_span(const struct volume *volume, unsigned copy, uint32_t cell)
{
    const struct table *table = &volume->table;
    /* Where no FAT was found, the room for one may be too small for the clusters. */
    if (table->was_not_found)
        cell = MIN(cell, table->cells);
    return (struct span){table_copy_span(volume, copy).first + (uint64_t)cell * table->bits,
                         table->bits};
}

struct span table_run_span(const struct volume *volume, unsigned copy, uint32_t first,
                           uint32_t count)
{
    return (struct span){table_span(volume, copy, first).first,
                         (uint64_t)count * volume->table.bits};
}

void table_cells(const struct volume *volume, unsigned copy, uint32_t first, uint32_t count,
                 uint32_t *out)
{
    assert(count <= TABLE_BATCH && copy < volume->table.copies);
    if (volume->table.was_not_found) { /* what lies where a FAT should be is no FAT */
        for (uint32_t i = 0; i < count; i++)
            out[i] = CELL_UNKNOWN;
        return;
    }
    volume->type->read_cells(volume, copy, first, count, false, out);
    struct span all = table_run_span(volume, copy, first, count);
    if (image_present(volume->image, span_offset(all), span_bytes(all)) == span_bytes(all))
        return;
    for (uint32_t i = 0; i < count; i++) {
        struct span span = table_span(volume, copy, first + i);
        if (image_present(volume->image, span_offset(span), span_bytes(span)) < span_bytes(span))
            out[i] = CELL_UNKNOWN;
    }
}

bool table_stored_cells(const struct volume *volume, unsigned copy, uint32_t first, uint32_t count,
                        uint32_t *out)
{
    assert(count <= TABLE_BATCH && copy < volume->table.copies);
    struct span all = table_run_span(volume, copy, first, count);
    if (volume->table.was_not_found)
        return false;
    volume->type->read_cells(volume, copy, first, count, true, out);
    return image_present(volume->image, span_offset(all), span_bytes(all)) == span_bytes(all);
}

uint32_t table_cell(const struct volume *volume, unsigned copy, uint32_t cell)
{
    uint32_t value = 0;
    table_cells(volume, copy, cell, 1, &value);
    return value;
}

uint32_t table_skip_holes(const struct volume *volume, unsigned copy, uint32_t cell)
{
    struct span fat = table_copy_span(volume, copy);
    uint64_t from = span_offset(table_span(volume, copy, cell));
    uint64_t data = image_next_data(volume->image, from, span_end(fat) / 8).start;
    uint64_t next = MIN((data * 8 - fat.first) / volume->table.bits, volume->table.cells);
    return (uint32_t)MAX(cell, next);
}

unsigned table_digits(const struct volume *volume)
{
    return volume->table.value_bits / 4;
}

uint64_t table_digit_bit(const struct volume *volume, unsigned copy, uint32_t cell, unsigned digit)
{
    return volume->type->digit_bit(volume, copy, cell, digit);
}

void table_put_cell(const struct volume *volume, unsigned copy, bool every_copy, uint32_t cell,
                    uint64_t value, patch_list *patches)
{
    for (unsigned each = 0; each < volume->table.copies; each++) {
        if (each != copy && !(every_copy && volume->table.mirrored))
            continue;
        for (unsigned digit = 0; digit < table_digits(volume); digit++)
            patches_add_bits(patches, (struct span){table_digit_bit(volume, each, cell, digit), 4},
                             value >> 4 * digit);
    }
}

bool table_cell_at(const struct volume *volume, uint64_t bit, unsigned *copy, uint32_t *cell)
{
    const struct table *table = &volume->table;
    uint64_t inside = bit - table->offset * 8;
    if (inside >= table->copies * table->bytes * 8)
        return false;
    uint64_t number = inside % (table->bytes * 8) / table->bits;
    *copy = (unsigned)(inside / (table->bytes * 8));
    *cell = (uint32_t)number;
    return number < table->cells;
}

uint32_t table_end_mark(const struct volume *volume)
{
    return (uint32_t)bits_max(volume->table.value_bits);
}

uint32_t table_bad_mark(const struct volume *volume)
{
    return table_end_mark(volume) - 8;
}

/* A cell of 32 bits can really hold CELL_UNKNOWN. */
static bool may_lack_cells(const struct volume *volume)
{
    uint64_t bytes = table_end_offset(volume) - volume->table.offset;
    return table_end_mark(volume) < CELL_UNKNOWN ||
           image_present(volume->image, volume->table.offset, bytes) < bytes;
}

enum cell_class table_classify(const struct volume *volume, uint32_t value)
{
    enum { RESERVED_BELOW_BAD = 7 };
    if (volume_has_cluster(volume, value))
        return CELL_NEXT;
    if (!value || (value == CELL_UNKNOWN && may_lack_cells(volume)))
        return value ? CELL_ABSENT : CELL_FREE;
    uint32_t bad = table_bad_mark(volume);
    if (value == bad || value > table_end_mark(volume) - volume->table.end_marks)
        return value == bad ? CELL_BAD : CELL_END;
    return value == 1 || value >= bad - RESERVED_BELOW_BAD ? CELL_RESERVED : CELL_OUTSIDE;
}

struct word table_word(const struct volume *volume, uint32_t value)
{
    static const char *const words[] = {[CELL_FREE] = "free",
                                        [CELL_END] = "end",
                                        [CELL_BAD] = "bad",
                                        [CELL_RESERVED] = "reserved",
                                        [CELL_ABSENT] = "missing"};
    enum cell_class class = table_classify(volume, value);
    if (class == CELL_FREE && volume_has_bitmap(volume))
        return word_of("unused");
    return words[class] ? word_of("%s", words[class]) : word_of("%u", value);
}
