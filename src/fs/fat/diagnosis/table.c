/* Fits the FAT that is written to the one that the entries call for. */
#include "fs/fat/diagnosis/cell_pattern.h"

#include "fs/fat/cells.h"

enum {
    MAX_SAMPLES = 2048,   /* of links, and of ends */
    LINKS_PER_FILE = 512, /* from each end of a file, so that small and large values are seen */
    INDEX_SAMPLES = 32,   /* of each parity, for each place that is tried */
    MAX_INDEX_BYTES = 16, /* from one cell to the next */
    MAX_INDEX_SHIFT = 16, /* bytes */
    MAX_CELLS = 1 << 24,
};

static const struct piece even_pieces[] = {{"low byte", 0, 8}, {"top digit", 8, 4}, {0}};
static const struct piece odd_pieces[] = {{"low digit", 0, 4}, {"high byte", 4, 8}, {0}};
static const struct piece wide_pieces[] = {
    {"low byte", 0, 8}, {"second byte", 8, 8}, {"third byte", 16, 8}, {"top digit", 24, 4}, {0}};

typedef VEC(uint32_t) cell_list;

struct searching {
    struct fitting *fitting;
    struct tiling tiling;
    cell_list links, ends; /* cells whose meant values the tiling gives */
    bool has_best;
    struct cell_pattern best;
    struct replay replay;
};

static const struct piece *pieces_of(const struct volume *volume, unsigned parity)
{
    if (volume->table.bits == 12)
        return parity ? odd_pieces : even_pieces;
    return volume->table.bits == 16 ? fit_two_bytes : wide_pieces;
}

static void take_samples(struct searching *searching)
{
    VEC_EACH (tile, searching->tiling.tiles) {
        const struct surveyed *entry = &searching->fitting->survey.entries.at[tile->entry];
        if (!entry->slot || !searching->tiling.is_pinned[tile->entry] ||
            (entry->is_folder && entry->needed > 1))
            continue;
        for (uint32_t i = 0; i + 1 < tile->count && searching->links.count < MAX_SAMPLES; i++) {
            i = i == LINKS_PER_FILE ? MAX(i, tile->count - 1 - LINKS_PER_FILE) : i;
            VEC_PUSH(searching->links, tile->first + i);
        }
        if (searching->ends.count < MAX_SAMPLES)
            VEC_PUSH(searching->ends, tile->first + tile->count - 1);
    }
}

/* The value that most of the ends of a parity have, or with 2 of both; else CELL_UNKNOWN. */
static uint32_t common_end(const struct searching *searching, const struct cell_pattern *pattern,
                           unsigned parity)
{
    uint32_t leader = CELL_UNKNOWN;
    size_t lead = 0;
    VEC_EACH (cell, searching->ends) {
        if (parity < 2 && *cell % 2 != parity)
            continue;
        uint32_t value = cell_pattern_read(searching->fitting, pattern, *cell);
        leader = lead ? leader : value;
        lead = value == leader ? lead + 1 : lead - 1;
    }
    return leader;
}

static bool is_convincing(const struct searching *searching, const struct replay *replay)
{
    const struct survey *survey = &searching->fitting->survey;
    return replay->explained >= 2 && is_most(replay->explained, replay_wrong(replay)) &&
           replay->contradicted * 8 <= replay->explained &&
           (replay->broken <= 1 || replay->broken * 4 <= survey->broken) &&
           replay->broken < survey->broken;
}

static int64_t merit(const struct replay *replay)
{
    return (int64_t)replay->explained - (int64_t)replay->contradicted - (int64_t)replay->broken;
}

static void try_pattern(struct searching *searching, const struct cell_pattern *pattern)
{
    struct replay replay =
        cell_pattern_replay(searching->fitting, &searching->tiling, pattern, NULL);
    bool is_blank = replay.alike == replay_cells(&replay) && !replay.first_value;
    /* One chain that ends wrongly is as likely to start wrongly. */
    bool is_one_end =
        pattern->end >= END_LINK && replay.wrong_ends < 2 && searching->fitting->survey.broken < 2;
    if (!is_convincing(searching, &replay) || is_blank || is_one_end ||
        (searching->has_best && merit(&replay) <= merit(&searching->replay)))
        return;
    searching->has_best = true;
    searching->best = *pattern;
    searching->replay = replay;
}

/* Tries a pattern with each way of ending. Links that are spoilt spoil the end marks too, and on
 * FAT12 not in the same way for both parities. */
static void try_ends(struct searching *searching, struct cell_pattern pattern)
{
    const struct volume *volume = searching->fitting->volume;
    bool links_are_right = pattern.links[0].kind == FIT_SAME && pattern.links[1].kind == FIT_SAME;
    try_pattern(searching, &pattern);
    pattern.end = END_VALUE;
    for (unsigned parity = 0; parity < 2; parity++) {
        uint32_t value = common_end(searching, &pattern, links_are_right ? 2 : parity);
        pattern.end_value[parity] =
            value != CELL_UNKNOWN
                ? value
                : number_fit_apply(&pattern.links[parity], table_end_mark(volume));
    }
    try_pattern(searching, &pattern);
    for (pattern.end = END_LINK; links_are_right && pattern.end <= END_EARLY; pattern.end++)
        try_pattern(searching, &pattern);
}

static struct number_fit fit_links(const struct searching *searching, unsigned parity)
{
    SCOPED(mem_free) pair_list pairs = {0};
    VEC_EACH (cell, searching->links)
        if (parity == 2 || *cell % 2 == parity)
            VEC_PUSH(pairs, (struct number_pair){
                                *cell + 1, cell_pattern_read(searching->fitting,
                                                             &(struct cell_pattern){0}, *cell)});
    return number_fit_find(pieces_of(searching->fitting->volume, parity % 2), &pairs);
}

/* Where every link comes out the same, nothing of them is left to make a pattern. */
static bool keeps_a_bit(const struct searching *searching, const struct number_fit *fit)
{
    VEC_EACH (cell, searching->links)
        if (number_fit_apply(fit, *cell + 1) != number_fit_apply(fit, searching->links.at[0] + 1))
            return true;
    return false;
}

static void try_values(struct searching *searching)
{
    struct number_fit both = fit_links(searching, 2);
    bool is_fat12 = searching->fitting->volume->table.bits == 12;
    if (both.kind != FIT_SAME && keeps_a_bit(searching, &both) &&
        !(is_fat12 && both.kind == FIT_PIECES))
        try_ends(searching, (struct cell_pattern){.links = {both, both}});
    if (!is_fat12 && searching->has_best)
        return;
    struct cell_pattern pattern = {.links = {fit_links(searching, 0), fit_links(searching, 1)}};
    if ((pattern.links[0].kind != FIT_SAME || pattern.links[1].kind != FIT_SAME) &&
        (keeps_a_bit(searching, &pattern.links[0]) || keeps_a_bit(searching, &pattern.links[1])))
        try_ends(searching, pattern);
}

/* How many of a sample of cells of one parity are found where the pattern puts them. */
static unsigned count_found(const struct searching *searching, const struct cell_pattern *pattern,
                            unsigned parity)
{
    const struct volume *volume = searching->fitting->volume;
    const cell_list *lists[] = {&searching->links, &searching->ends};
    unsigned found = 0;
    for (size_t list = 0; list < COUNT_OF(lists); list++) {
        size_t step = lists[list]->count / (INDEX_SAMPLES * 2) | 1;
        for (size_t i = 0; i < lists[list]->count; i += step) {
            uint32_t cell = lists[list]->at[i];
            if (cell % 2 != parity)
                continue;
            uint32_t value = cell_pattern_read(searching->fitting, pattern, cell);
            found += list ? table_classify(volume, value) == CELL_END : value == cell + 1;
        }
    }
    return found;
}

/* Chooses the best `plus` for each parity, the smallest of equals, and returns how many it finds.
 */
static unsigned fit_shift(const struct searching *searching, struct cell_pattern *pattern)
{
    unsigned total = 0;
    for (unsigned parity = 0; parity < 2; parity++) {
        int start = parity ? pattern->plus[0] : 0;
        int best = start;
        unsigned most = 0;
        for (int step = 0; step <= 2 * MAX_INDEX_SHIFT; step++) {
            pattern->plus[parity] = start + (step % 2 ? -(step + 1) / 2 : step / 2);
            unsigned found = count_found(searching, pattern, parity);
            best = found > most ? pattern->plus[parity] : best;
            most = MAX(most, found);
        }
        pattern->plus[parity] = best;
        total += most;
    }
    return total;
}

static void try_places(struct searching *searching)
{
    const unsigned right = searching->fitting->volume->table.bits / 4;
    struct cell_pattern best = {right, 2};
    unsigned most = fit_shift(searching, &best);
    bool is_moved = best.plus[0] || best.plus[1];
    /* Past the small strides, only the width in bits and its multiples are tried. */
    for (unsigned times = 2; times <= 64 * right && fitting_goes_on(searching->fitting);
         times += times < 2 * MAX_INDEX_BYTES ? 1 : 8 * right - times % (8 * right)) {
        struct cell_pattern pattern = {times, 2};
        unsigned found = times == right ? 0 : fit_shift(searching, &pattern);
        if (found > most) {
            most = found;
            best = pattern;
            is_moved = true;
        }
    }
    if (is_moved)
        try_pattern(searching, &best);
}

/* The two patterns that a few small files may be too few to show, and that the user may assume. */
static struct cell_pattern known_pattern(const struct searching *searching, enum fat_cause cause)
{
    const struct volume *volume = searching->fitting->volume;
    struct cell_pattern pattern = {.end = END_VALUE, .end_value = {0x0FF, 0xFFF}};
    if (cause == CAUSE_FAT12_CLOBBERED) {
        pattern.links[0] = (struct number_fit){FIT_PIECES, even_pieces, .parts = {{0, 0xFF}, {8}}};
        return pattern;
    }
    uint32_t seen = common_end(searching, &pattern, 2);
    bool is_short =
        seen >= 0xF8 && seen < table_bad_mark(volume) && is_power_of_two((seen | 7) + 1ULL);
    pattern.end_value[0] = pattern.end_value[1] =
        is_short ? seen : table_end_mark(volume) >> (volume->table.bits == 32 ? 12 : 4);
    return pattern;
}

static int by_cell(const void *a, const void *b)
{
    return ORDER(((const struct meant_cell *)a)->cell, ((const struct meant_cell *)b)->cell);
}

static void put_cell(struct fitting *fitting, uint32_t cell, uint32_t value)
{
    const struct volume *volume = fitting->volume;
    if (table_cell(volume, 0, cell) != value ||
        table_cell(volume, volume->table.copies - 1, cell) != value)
        fitting_put_cell(fitting, cell, value);
}

/* Where the mistake has spoilt the free cells too, the FAT is made anew. */
static void mend(struct fitting *fitting, const meant_list *meant, bool from_scratch)
{
    const struct volume *volume = fitting->volume;
    uint32_t end = table_end_mark(volume);
    if (from_scratch)
        mending_clear(fitting->image, volume->table.offset,
                      volume->table.copies * volume->table.bytes);
    if (table_cell(volume, 0, 0) >> 8 != end >> 8 ||
        !boot_media_is_valid(table_cell(volume, 0, 0) & 0xFF))
        put_cell(fitting, 0, (end & ~0xFFU) | geometry_of(volume)->media);
    if (table_classify(volume, table_cell(volume, 0, 1)) != CELL_END)
        put_cell(fitting, 1, end);
    VEC_EACH (cell, *meant) {
        uint32_t next = cell->cell + 1;
        put_cell(fitting, cell->cell, cell->value);
        /* A wrong write spills into the free cell after it, which then leads nowhere. */
        if (next < volume->table.cells && (cell == &VEC_LAST(*meant) || cell[1].cell != next) &&
            volume->table.bits == 12 && table_cell(volume, 0, next) < 0x10 &&
            table_cell(volume, 0, next) != next + 1)
            put_cell(fitting, next, 0);
        if (cell->cell % TABLE_BATCH == 0 && !fitting_goes_on(fitting))
            return;
    }
    fitting->has_changed = true;
}

/* A wiped or overwritten stretch is damage. A mistake in the writer leaves right cells among the
 * wrong ones, or hardly any at all. */
static bool is_widespread(const struct searching *searching, const struct replay *replay)
{
    uint64_t wrong = replay_wrong(replay);
    uint64_t stretch = (uint64_t)replay->highest_wrong - replay->lowest_wrong + 1;
    const struct survey *survey = &searching->fitting->survey;
    if (!searching->tiling.is_young || wrong < 3 || wrong * 4 < replay_cells(replay) ||
        replay->broken)
        return false;
    return wrong * 10 >= replay_cells(replay) * 9 ||
           (wrong * 10 < stretch * 9 && survey->broken * 2 >= survey->chains && wrong >= 8);
}

static bool spoils_free_cells(const struct fitting *fitting, const struct cell_pattern *pattern)
{
    uint32_t last = fitting->volume->table.cells - 1;
    for (uint32_t cell = last - 1; cell <= last; cell++) {
        uint32_t spoilt = number_fit_apply(&pattern->links[cell % 2], 0);
        if (spoilt && spoilt == cell_pattern_read(fitting, pattern, cell))
            return true;
    }
    return pattern->times;
}

/* Cells in the wrong places have lost nothing, so those that no entry has are carried over too. */
static void add_unowned(const struct fitting *fitting, const struct cell_pattern *pattern,
                        meant_list *meant)
{
    const struct table *table = &fitting->volume->table;
    SCOPED(cluster_set_free) struct cluster_set owned = {0};
    VEC_EACH (cell, *meant)
        cluster_set_add(&owned, cell->cell);
    /* With a stride that is too small, the cells have overwritten each other. */
    if (pattern->times * 2 < table->bits / 4 * pattern->over)
        return;
    for (uint32_t cell = FIRST_CLUSTER;
         cell < MIN(table->cells, MAX_CELLS) &&
         (uint64_t)(cell + 1) * pattern->times / pattern->over + 2 * (uint64_t)MAX_INDEX_SHIFT <
             table->bytes &&
         (cell % TABLE_BATCH || fitting_goes_on(fitting));
         cell++)
        if (cell_pattern_read(fitting, pattern, cell) && !cluster_set_has(&owned, cell))
            VEC_PUSH(*meant, (struct meant_cell){cell, cell_pattern_read(fitting, pattern, cell)});
}

/* `pattern` is NULL where none fits. */
static void conclude(struct searching *searching, const struct cell_pattern *pattern, bool holds)
{
    struct fitting *fitting = searching->fitting;
    SCOPED(mem_free) meant_list meant = {0};
    struct replay replay = cell_pattern_replay(
        fitting, &searching->tiling, pattern ? pattern : &(struct cell_pattern){0}, &meant);
    if (pattern && pattern->times)
        add_unowned(fitting, pattern, &meant);
    VEC_SORT(meant, by_cell);
    struct claim claim = cell_pattern_claim(fitting, pattern, &replay, &meant);
    claim.holds = pattern ? holds : is_widespread(searching, &replay);
    bool is_sequel =
        pattern ? fitting->ends_shortened && claim.cause == &fat_causes[CAUSE_SHORT_END_MARK]
                : fitting->cells_overwritten && searching->tiling.is_young;
    bool from_scratch = pattern ? spoils_free_cells(fitting, pattern) : !replay.broken;
    if (is_sequel || !replay_wrong(&replay) || (!pattern && !searching->tiling.is_young)) {
        text_free(&claim.headline);
        text_free(&claim.evidence);
    } else {
        is_sequel = fitting_accept(fitting, &claim);
    }
    if (is_sequel)
        mend(fitting, &meant, from_scratch);
}

static void search(struct searching *searching)
{
    const struct fitting *fitting = searching->fitting;
    bool is_fat12 = fitting->volume->table.bits == 12;
    struct cell_pattern clobbered = known_pattern(searching, CAUSE_FAT12_CLOBBERED);
    struct cell_pattern shortened = known_pattern(searching, CAUSE_SHORT_END_MARK);
    try_ends(searching, (struct cell_pattern){0});
    try_pattern(searching, &shortened);
    if (is_fat12)
        try_pattern(searching, &clobbered);
    try_values(searching);
    if (!searching->has_best || searching->replay.explained < replay_wrong(&searching->replay))
        try_places(searching);

    if (searching->has_best)
        conclude(searching, &searching->best, true);
    else if (is_fat12 && fitting_grants(fitting, CAUSE_FAT12_CLOBBERED))
        conclude(searching, &clobbered, false);
    else if (fitting_grants(fitting, CAUSE_SHORT_END_MARK))
        conclude(searching, &shortened, false);
    else
        conclude(searching, NULL, false);
}

void fit_cells(struct fitting *fitting)
{
    uint64_t cells = 0;
    VEC_EACH (entry, fitting->survey.entries)
        cells += MIN(entry->needed, fitting->volume->heap.clusters);
    if (!fitting->survey.broken || table_end_offset(fitting->volume) > fitting->image->size)
        return;
    if (cells > MAX_CELLS) {
        notes_add(&fitting->image->notes,
                  "with more than %d clusters in use, no pattern is looked for in the FAT",
                  MAX_CELLS);
        return;
    }
    struct searching searching = {fitting};
    tiling_make(&searching.tiling, fitting);
    take_samples(&searching);
    search(&searching);
    tiling_free(&searching.tiling);
    VEC_FREE(searching.links);
    VEC_FREE(searching.ends);
}

void fit_blank_copy(struct fitting *fitting)
{
    const struct volume *volume = fitting->volume;
    const struct survey *survey = &fitting->survey;
    struct span blank = table_copy_span(volume, volume->table.driver_copy);
    struct span good = table_copy_span(volume, survey->copy);
    if (survey->copy == volume->table.driver_copy || survey->broken ||
        !image_is_blank(fitting->image, span_offset(blank), span_bytes(blank)))
        return;
    struct claim claim = fitting_claim(CAUSE_FAT_UNWRITTEN, true,
                                       span_of_bytes(span_offset(blank), sizeof(uint32_t)));
    claim.fix = (struct fix){FIX_COPY, blank, span_offset(good)};
    text_add(&claim.evidence, "FAT %u is all zeros, and FAT %u has %s whole",
             volume->table.driver_copy + 1, survey->copy + 1,
             fitting_share(survey->chains, survey->chains, "chain").s);
    if (fitting_accept(fitting, &claim))
        mending_move(fitting->image,
                     (struct move){span_offset(blank),
                                   mending_origin(fitting->image, span_offset(good)),
                                   span_bytes(blank)});
}
