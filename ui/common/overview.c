#include "common/overview.h"

#include "fs/table.h"

enum { ROW_NAMES, ROW_BARS, ROW_STARTS, ROW_COUNT, GAP = 2 };

struct region {
    struct word name;
    struct range bytes;
    const char *style;
};

static struct word title_of(const struct region *region)
{
    return word_of("%s%s " DIM "%s", region->style, region->name.s,
                   word_size(region->bytes.end - region->bytes.start).s);
}

static int least_width(const struct region *region)
{
    int start = (int)strlen(word_of("0x%" PRIX64, region->bytes.start).s);
    return region->bytes.end > region->bytes.start
               ? MAX(style_width(title_of(region).s), start) + GAP
               : 0;
}

void overview_lines(const struct volume *volume, int width, line_list *lines)
{
    const struct region regions[] = {
        {word_of("boot"), {volume->offset, volume->table.offset}, FLAGS_STYLE},
        {word_count(volume->table.copies, "FAT"),
         {volume->table.offset, table_end_offset(volume)},
         PLACE_STYLE},
        {word_of("%s", volume->root.is_chain ? "unused" : "root"),
         {table_end_offset(volume), volume->heap.stated_offset},
         volume->root.is_chain ? DIM : NAME_STYLE},
        {word_of("data"), {volume->heap.stated_offset, volume->end}, SIZE_STYLE}};
    const struct region *end = regions + COUNT_OF(regions);
    struct text rows[ROW_COUNT] = {0};
    int spare = width;
    int column = 0;
    for (const struct region *region = regions; region < end; region++)
        spare -= least_width(region);
    for (const struct region *region = regions; region < end; region++) {
        double share = (double)(region->bytes.end - region->bytes.start) /
                       (double)(volume->end - volume->offset);
        int columns = least_width(region) + (int)(MAX(spare, 0) * share);
        if (!least_width(region))
            continue;
        for (size_t row = 0; row < ROW_COUNT; row++)
            style_pad(&rows[row], column);
        text_add(&rows[ROW_NAMES], "%s", title_of(region).s);
        text_add(&rows[ROW_BARS], "%s", region->style);
        text_repeat(&rows[ROW_BARS], "━", (size_t)columns - 1);
        text_add(&rows[ROW_STARTS], DIM "0x%" PRIX64, region->bytes.start);
        column += columns;
    }
    for (size_t row = 0; row < ROW_COUNT; row++)
        VEC_PUSH(*lines, text_take(&rows[row]));
}
