/* Puts a pattern of wrong cells into words, with a few rows of written against meant. */
#include "fs/fat/diagnosis/cell_pattern.h"

#include "fs/fat/cells.h"

enum { ROW_WIDTH = 56, LABEL_WIDTH = 9, SHOWN_BYTES = 18 };

static const char *const parities[] = {"even", "odd"};

static uint32_t read_in_place(const struct fitting *fitting, uint32_t cell)
{
    return cell_pattern_read(fitting, &(struct cell_pattern){0}, cell);
}

static size_t index_of(const meant_list *meant, uint32_t cell)
{
    size_t index = 0;
    BISECT(index, meant->count, meant->at[index].cell < cell);
    return index;
}

static void add_cell_rows(const struct fitting *fitting, const struct replay *replay,
                          const meant_list *meant, struct text *out)
{
    int digits = (int)table_digits(fitting->volume);
    int width = 1 + MAX(digits, (int)strlen(word_of("%u", replay->lowest_wrong + 9).s));
    size_t first = to_size(sub_sat(index_of(meant, replay->lowest_wrong), 1));
    size_t end = MIN(first + (size_t)(ROW_WIDTH / (width + 1)), meant->count);
    static const char *const labels[] = {"cell", "written", "meant"};
    for (size_t row = 0; row < COUNT_OF(labels); row++) {
        text_add(out, "%-*s", LABEL_WIDTH - 1, labels[row]);
        for (const struct meant_cell *cell = meant->at + first; cell < meant->at + end; cell++) {
            uint32_t written = read_in_place(fitting, cell->cell);
            struct word shown = row ? word_of("%0*X", digits, row == 1 ? written : cell->value)
                                    : word_of("%u", cell->cell);
            text_add(out, "%*s%s", width, shown.s, row == 1 && written != cell->value ? "*" : " ");
        }
        while (out->at[out->length - 1] == ' ')
            text_cut(out, out->length - 1);
        text_add(out, "\n");
    }
}

/* Where cells are misplaced, only the bytes show it. */
static void add_byte_rows(const struct fitting *fitting, const meant_list *meant, struct text *out)
{
    const struct volume *volume = fitting->volume;
    uint8_t written[SHOWN_BYTES];
    uint8_t right[SHOWN_BYTES] = {0};
    uint32_t end = table_end_mark(volume);
    image_read(fitting->image, span_offset(table_copy_span(volume, fitting->survey.copy)), written,
               sizeof written);
    for (uint32_t cell = 0; (cell + 1) * volume->table.bits <= SHOWN_BYTES * 8; cell++) {
        size_t index = index_of(meant, cell);
        uint32_t value =
            index < meant->count && meant->at[index].cell == cell ? meant->at[index].value : 0;
        if (cell < FIRST_CLUSTER)
            value = cell ? end : (end & ~0xFFU) | geometry_of(volume)->media;
        for (unsigned bit = 0; bit < volume->table.value_bits; bit++)
            bit_put(right, cell * volume->table.bits + bit, value >> bit & 1);
    }
    size_t count = SHOWN_BYTES / (volume->table.bits / 4) * (volume->table.bits / 4);
    text_add(out, "%-*s%s\n", LABEL_WIDTH, "written", word_hex(written, count, count).s);
    text_add(out, "%-*s%s\n", LABEL_WIDTH, "meant", word_hex(right, count, count).s);
}

static struct word index_formula(unsigned times, unsigned over, int plus)
{
    struct word word =
        times % over ? word_of("n × %u / %u", times, over) : word_of("n × %u", times / over);
    return plus ? word_of("%s %s %d", word.s, plus < 0 ? "−" : "+", abs(plus)) : word;
}

static void describe_index(const struct fitting *fitting, const struct cell_pattern *pattern,
                           struct claim *claim)
{
    unsigned right = fitting->volume->table.bits / 4;
    int plus = pattern->plus[0];
    bool has_right_stride = pattern->times * 2 == right * pattern->over;
    text_add(&claim->headline, "FAT: ");
    if (has_right_stride && plus == pattern->plus[1] && plus * 2 % (int)right == 0) {
        text_add(&claim->headline, "cell n is written in the place of cell n %s %d",
                 plus < 0 ? "−" : "+", abs(plus) * 2 / (int)right);
        return;
    }
    if (plus == pattern->plus[1])
        text_add(&claim->headline, "cell n");
    else
        text_add(&claim->headline, "the pair from an even cell n");
    text_add(&claim->headline, " is written at byte %s; it belongs at %s",
             index_formula(pattern->times, pattern->over, plus).s, index_formula(right, 2, 0).s);
}

static bool is_same_fit(const struct number_fit *a, const struct number_fit *b)
{
    return a->kind == b->kind && a->by == b->by &&
           (a->kind != FIT_PIECES || a->pieces == b->pieces);
}

static void describe_links(const struct cell_pattern *pattern, const struct replay *replay,
                           struct claim *claim)
{
    struct text *text = &claim->headline;
    const struct number_fit *links = pattern->links;
    text_add(text, "FAT: ");
    if (is_same_fit(&links[0], &links[1])) {
        text_add(
            text, "in %s ",
            fitting_share(replay->predicted_links, replay_cells(replay) - replay->ends, "link").s);
        number_fit_describe(links, text);
        if (links->kind == FIT_OFFSET && links->by == -1)
            claim->hint = "each cell names its own cluster. It should name the next one.";
        if (links->kind == FIT_OFFSET && links->by == -2)
            claim->hint = "each cell names the cluster before its own, or 2 is taken off the next "
                          "one's number. It should name the next one, counted from 2.";
        return;
    }
    for (unsigned parity = 0; parity < 2; parity++) {
        if (links[parity].kind == FIT_SAME)
            continue;
        text_add(text, "%sin %s ", parity && links[0].kind != FIT_SAME ? "; " : "",
                 fitting_share(replay->predicted[parity], replay->cells[parity],
                               word_of("%s cell", parities[parity]).s)
                     .s);
        number_fit_describe(&links[parity], text);
    }
}

static bool is_short_end(const struct volume *volume, const struct cell_pattern *pattern)
{
    uint32_t value = pattern->end_value[0];
    return pattern->end == END_VALUE && value == pattern->end_value[1] && value >= 0xF8 &&
           is_power_of_two((value | 7) + 1ULL) && __builtin_popcount(value | 7) % 4 == 0 &&
           value < table_bad_mark(volume);
}

static void describe_ends(const struct fitting *fitting, const struct cell_pattern *pattern,
                          const struct replay *replay, struct claim *claim)
{
    int digits = (int)table_digits(fitting->volume);
    struct word share = fitting_share(replay->explained_ends, replay->ends, "chain");
    uint32_t value = pattern->end_value[replay->lowest_wrong % 2];
    if (pattern->end == END_EARLY)
        text_add(&claim->headline, "FAT: the end marks come one cell early");
    else if (pattern->end == END_LINK)
        text_add(&claim->headline,
                 "FAT: in %s the last cell names the next cluster, and so the chain runs on",
                 share.s);
    else
        text_add(&claim->headline, "FAT: in %s the last cell is 0x%0*X, not the end mark 0x%0*X",
                 share.s, digits, value, digits, table_end_mark(fitting->volume));
}

static bool is_clobbered(const struct volume *volume, const struct cell_pattern *pattern)
{
    const struct number_fit *even = &pattern->links[0];
    return volume->table.bits == 12 && pattern->links[1].kind == FIT_SAME &&
           even->kind == FIT_PIECES && number_fit_apply(even, 0xABC) == 0x0BC &&
           number_fit_apply(even, 0x543) == 0x043;
}

static enum fat_cause cause_of(const struct volume *volume, const struct cell_pattern *pattern)
{
    if (!pattern)
        return CAUSE_CELLS_GARBLED;
    if (pattern->times)
        return CAUSE_CELL_INDEX;
    if (pattern->links[0].kind != FIT_SAME || pattern->links[1].kind != FIT_SAME)
        return is_clobbered(volume, pattern) ? CAUSE_FAT12_CLOBBERED : CAUSE_CELL_VALUE;
    return is_short_end(volume, pattern) ? CAUSE_SHORT_END_MARK : CAUSE_END_MARK;
}

static void describe_garbled(const struct fitting *fitting, const struct replay *replay,
                             struct claim *claim)
{
    struct word share = fitting_share(replay_wrong(replay), replay_cells(replay), "cell");
    if (replay->alike < replay_wrong(replay)) {
        text_add(&claim->headline, "FAT: it differs from what the entries call for in %s", share.s);
    } else if (replay->first_value) {
        text_add(&claim->headline, "FAT: %s that the entries call for hold 0x%0*X", share.s,
                 (int)table_digits(fitting->volume), replay->first_value);
        claim->hint =
            "the links are never stored. Each cell but a chain's last holds the number of "
            "the next cluster.";
    } else {
        text_add(&claim->headline, "FAT: %s that the entries call for are blank", share.s);
        claim->hint = "they were never written out, or they were wiped.";
    }
}

static void add_account(const struct cell_pattern *pattern, const struct replay *replay,
                        struct text *out)
{
    for (unsigned parity = 0; parity < 2; parity++)
        if (replay->cells[parity] && !replay->wrong[parity])
            text_add(out, "the %s cells are right; ", parities[parity]);
    if (replay->ends && !replay->wrong_ends)
        text_add(out, "the end marks are right; ");
    if (pattern)
        text_add(out, "this explains %s that come out wrong",
                 fitting_share(replay->explained, replay_wrong(replay), "cell").s);
    else
        text_add(out, "what was meant is taken from the entries, whose files lie end to end");
}

struct claim cell_pattern_claim(const struct fitting *fitting, const struct cell_pattern *pattern,
                                const struct replay *replay, const meant_list *meant)
{
    const struct volume *volume = fitting->volume;
    enum fat_cause cause = cause_of(volume, pattern);
    struct claim claim = fitting_claim(cause, false, (struct span){0});
    if (!replay_wrong(replay))
        return claim;
    claim.span = table_span(volume, fitting->survey.copy, replay->lowest_wrong);
    if (cause == CAUSE_CELL_INDEX)
        describe_index(fitting, pattern, &claim);
    else if (cause == CAUSE_CELL_VALUE)
        describe_links(pattern, replay, &claim);
    else if (cause == CAUSE_CELLS_GARBLED)
        describe_garbled(fitting, replay, &claim);
    else if (cause != CAUSE_FAT12_CLOBBERED)
        describe_ends(fitting, pattern, replay, &claim);
    if (cause == CAUSE_CELL_INDEX)
        add_byte_rows(fitting, meant, &claim.evidence);
    else
        add_cell_rows(fitting, replay, meant, &claim.evidence);
    add_account(pattern, replay, &claim.evidence);
    return claim;
}
