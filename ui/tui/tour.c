#include "tui/tour.h"

const struct tour_step tour_steps[] = {
    {{"boot"},
     "",
     "The boot sector says where everything else is: the FATs, the root directory and the data. "
     "Each field has the colour of what it is, in the tree and in the bytes."},
    {{"boot.reserved_sectors"},
     "",
     "One sector is reserved, so FAT 1 starts at byte 0x200. The panel does such sums for every "
     "field, with this disk's own numbers."},
    {{"/JOURNEY.TXT"},
     "",
     "A file is a 32-byte entry in a directory: its name, its times, its size and its first "
     "cluster."},
    {{"/JOURNEY.TXT:cluster"},
     "",
     "This file starts in cluster 2. The entry has no more: the rest of the way is in the FAT."},
    {{"/JOURNEY.TXT"},
     "c",
     "The FAT has a cell for each cluster, which names the next. Cell 2 holds 0x123, so the file "
     "goes on in cluster 291."},
    {{"cell:3"},
     "",
     "A cell has 12 bits, so two share three bytes. Cell 2 has the 23 and the 1; cell 3 has the 6 "
     "and the 45. As one little-endian number they are 0x456123."},
    {{"cell:2"},
     "]]]",
     "] follows the chain: 2, 291, 292, 340. Its other cells are underlined. Where the numbers "
     "jump, the file is fragmented."},
    {{"cell:340"},
     "c",
     "c goes from a cell to the data of its cluster, and back. o leads to the entry."},
    {{"cell:340"},
     "m",
     "The map shows all clusters, with the four fragments of this file numbered in their order."},
    {{"cell:341"},
     "",
     "Cell 341 has one byte in each of two sectors. A driver that reads one sector at a time works "
     "until a file gets this far."},
    {{"set cell:341=free", "cell:341"},
     "",
     "Now cell 341 is free, as such a driver might leave it. The edit is in memory only, and the "
     "header counts what it has broken."},
    {{"set cell:341=free", "cell:341"},
     "fl",
     "The findings say what is wrong, and at which bytes: the chain stops short, and no entry "
     "leads to its rest, from cluster 342."},
    {{"set cell:341=342", "cell:341"},
     "",
     "With 342 in the cell again the chain is whole. e edits any value, u undoes, and ? lists "
     "every key. That is the tour."},
};

const size_t tour_step_count = COUNT_OF(tour_steps);

const struct tour_step *tour_advance(struct tour *tour)
{
    tour->is_shown = tour->done < tour_step_count;
    tour->done = tour->is_shown ? tour->done + 1 : 0;
    return tour->is_shown ? &tour_steps[tour->done - 1] : NULL;
}

void tour_lines(const struct tour *tour, int width, line_list *lines)
{
    SCOPED(text_free) struct text text = {0};
    if (!tour->is_shown)
        return;
    text_add(&text, YELLOW "%zu of %zu" PLAIN "  %s", tour->done, tour_step_count,
             tour_steps[tour->done - 1].words);
    lines_wrap(lines, text.at, width, 0);
}
