/* Rules on the FATs themselves. */
#include "fs/fat/rules.h"

#include "fs/copies.h"
#include "fs/fat/cells.h"
#include "fs/fat/guess.h"

enum { PADDING_STEP = 1 << 20 };

static RULE(cell_0, "cell-0", WARNING, FAULT_FIRST_CELLS,
            "Cell 0 is not the media byte with ones above it. GRUB then sees no file system, "
            "unless F0 stands for F8.",
            "A FAT starts with the media byte, and ones follow: F0 FF FF on a floppy, F8 "
            "FF FF FF on FAT16.");
static RULE(cell_1, "cell-1", WARNING, FAULT_FIRST_CELLS, "Cell 1 is not an end mark.");
static RULE(cell_top_bits, "cell-top-bits", NOTE, 0,
            "A FAT32 cell inside a chain has some of its four reserved bits set. That is allowed, "
            "but GRUB and U-Boot end the file there.");
static RULE(fat_copies_differ, "fat-copies-differ", WARNING, FAULT_COPIES,
            "The copies of the FAT differ.", "Write every change to every copy.");
static RULE(fat_padding, "fat-padding", NOTE, 0, "The FAT is not zero after its last cell.");

const struct rule_set table_rules = {"The FAT",
                                     RULES(&rule_cell_0, &rule_cell_1, &rule_cell_top_bits,
                                           &rule_fat_copies_differ, &rule_fat_padding)};

static void check_first_cells(struct checking *checking)
{
    const struct volume *volume = checking->volume;
    int digits = (int)table_digits(volume);
    uint32_t end = table_end_mark(volume);
    uint32_t clean = cell_clean_bit(volume);
    uint32_t good = clean | clean >> 1;
    uint32_t first = table_cell(volume, checking->owners->copy, 0);
    uint32_t second = table_cell(volume, checking->owners->copy, 1);
    uint32_t media = geometry_of(volume)->media;
    uint32_t right = (end & ~0xFFU) | media;
    if (second == CELL_UNKNOWN || first == CELL_UNKNOWN)
        return;
    /* If both and the chains are wrong, the FAT may start elsewhere: these may be live cells. */
    bool second_is_right = table_classify(volume, second | good) == CELL_END;
    bool is_start =
        first == right || second_is_right || !(checking->owners->lost || checking->owners->broken);
    /* If the media byte is no valid one, it is that which is wrong. */
    bool may_fix = is_start && boot_media_is_valid(media);
    bool blames_media = !boot_media_is_valid(media) && (first | 0xFF) == end;
    if (first != right)
        checking_flag(checking, blames_media ? &rule_media : &rule_cell_0, &rule_cell_0,
                      checking_cell(checking, 0), 0, 0,
                      may_fix ? FIX_CELLS(first, right) : EXPECT(first, right),
                      "cell 0 is 0x%0*X, but media 0x%02X makes it 0x%0*X", digits, first, media,
                      digits, right);
    if (!second_is_right)
        flag(checking, &rule_cell_1, checking_cell(checking, 1),
             is_start ? FIX_CELLS(second, end) : EXPECT(second, end),
             "cell 1 is 0x%0*X, not an end mark", digits, second);
    else if ((second & good) != good)
        flag(checking, &rule_dirty, checking_cell(checking, 1), FIX_CELLS(second, second | good),
             "cell 1 is 0x%0*X, which says that the volume %s", digits, second,
             second & clean ? "has had an I/O error" : "was not unmounted cleanly");
}

static void check_top_bits(struct checking *checking)
{
    const struct fragments *fragments = &checking->owners->fragments;
    if (!fragments->marked_links)
        return;
    struct span cell = checking_cell(checking, fragments->first_marked_link);
    unsigned bits = checking->volume->table.value_bits;
    flag(checking, &rule_cell_top_bits, (struct span){cell.first + bits, cell.bits - bits},
         NO_VALUE, "cell %u%s has reserved bits set; GRUB and U-Boot cut the file short there",
         fragments->first_marked_link,
         fragments->marked_links > 1 ? word_of(", like %u others,", fragments->marked_links - 1).s
                                     : "");
}

static void check_copy(struct checking *checking, unsigned copy)
{
    struct volume *volume = checking->volume;
    const struct copy_difference *differences =
        cache_require(volume, &copies_cache, checking->progress);
    const struct copy_difference *difference = differences ? &differences[copy] : NULL;
    if (!difference || !difference->cells)
        return;
    uint32_t ours = table_cell(volume, checking->owners->copy, difference->first);
    uint32_t theirs = table_cell(volume, copy, difference->first);
    int digits = (int)table_digits(volume);
    struct span span = table_span(volume, copy, difference->first);
    const char *stray = stray_name(volume, span_offset(span));
    struct finding *finding =
        flag(checking, &rule_fat_copies_differ, span, EXPECT(theirs, ours),
             "FAT %u differs from FAT %u in %s; cell %u is 0x%0*X there, not 0x%0*X%s%s", copy + 1,
             checking->owners->copy + 1, word_count(difference->cells, "cell").s, difference->first,
             digits, theirs, digits, ours, stray ? "; " : "", stray ? stray : "");
    /* The advice is for a copy that is a FAT, and out of date. */
    if (stray || !guess_fat_starts_at(volume->image,
                                      span_offset(table_copy_span(volume, checking->owners->copy))))
        finding->advice = NULL;
    if (stray) /* a fix would destroy it */
        return;
    /* Which copy is right is known only if one has all chains whole, and nothing lost. */
    const struct owners *read = checking->best;
    uint64_t source = span_offset(table_copy_span(volume, read->copy));
    if (read->broken || read->lost || !guess_fat_starts_at(volume->image, source) ||
        (read->copy != copy && read->copy != checking->owners->copy))
        return;
    finding->fix = (struct fix){
        FIX_COPY, table_copy_span(volume, read->copy == copy ? checking->owners->copy : copy),
        source};
}

static void check_padding(struct checking *checking)
{
    const struct volume *volume = checking->volume;
    uint64_t start = divide_up(checking_cell(checking, volume->table.cells).first, 8);
    uint64_t end = span_end(table_copy_span(volume, checking->owners->copy)) / 8;
    uint64_t count = image_present(volume->image, start, sub_sat(end, start));
    for (uint64_t at = start;
         (at = image_next_data(volume->image, at, start + count).start) < start + count &&
         progress_step(checking->progress, "checking the FAT", at - start, count);
         at += PADDING_STEP)
        if (!image_is_blank(volume->image, at, MIN(start + count - at, PADDING_STEP))) {
            flag(checking, &rule_fat_padding, span_of_bytes(start, count), NO_VALUE,
                 "the FAT is not zero after its last cell, %u", volume->table.cells - 1);
            return;
        }
}

void check_table(struct checking *checking)
{
    const struct volume *volume = checking->volume;
    check_first_cells(checking);
    check_top_bits(checking);
    for (unsigned copy = 0; volume->table.mirrored && copy < volume->table.copies; copy++)
        if (copy != checking->owners->copy)
            check_copy(checking, copy);
    check_padding(checking);
}
