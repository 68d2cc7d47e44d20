#include "tui/differences_list.h"

#include "base/io.h"
#include "base/unicode.h"
#include "tui/list.h"
#include "tui/marks.h"

enum { UNFOLDED = 1, FOLDED = 2, MAX_SHOWN_BYTES = 32, MAX_NAME = 24, CONTEXT_BYTES = 2 };

static uint64_t key_of(const struct change *change)
{
    return map_hash(&change->span, sizeof change->span, 0);
}

static const struct change *change_at(const struct browser *browser, const struct list *list,
                                      size_t index)
{
    const struct comparison *comparison = background_comparison(&browser->background);
    assert(comparison);
    return list->items.count ? list->items.at[index].thing : &comparison->diff->changes.at[index];
}

static size_t count_under(const struct comparison *comparison, const struct change *change)
{
    size_t head = (size_t)(change - comparison->diff->changes.at);
    size_t count = 0;
    for (size_t i = 0; comparison->head_count < comparison->diff->changes.count &&
                       i < comparison->diff->changes.count;
         i++)
        count += comparison->heads[i] == head && i != head;
    return count;
}

/* The list has items of its own only if some changes are folded. */
static size_t gather(const struct comparison *comparison, struct list *list)
{
    const struct change *changes = comparison->diff->changes.at;
    size_t count = comparison->diff->changes.count;
    if (comparison->head_count == count)
        return count;
    for (size_t head = 0; head < count; head++) {
        if (comparison->heads[head] != head)
            continue;
        VEC_PUSH(list->items, (struct list_item){&changes[head]});
        for (size_t i = 0;
             map_get(&list->unfolded, key_of(&changes[head])) == UNFOLDED && i < count; i++)
            if (comparison->heads[i] == head && i != head)
                VEC_PUSH(list->items, (struct list_item){&changes[i], 1});
    }
    return list->items.count;
}

/* The old side's name, or the new one's. */
static void add_side(const struct browser *browser, bool is_new, struct text *out)
{
    static const char *const times[BASELINE_COUNT][2] = {
        [BASELINE_EDITS] = {"as stored", "as edited"}, [BASELINE_RELOAD] = {"before", "now"}};
    const struct session *session = &browser->session;
    enum baseline baseline = browser->background.baseline;
    const char *paths[] = {session->options->given[OPTION_AGAINST], session->path};
    if (baseline != BASELINE_AGAINST)
        text_add(out, "%s", times[baseline][is_new]);
    else
        unicode_add_sanitized(out, strcmp(io_name_of(paths[0]), io_name_of(paths[1])) == 0
                                       ? paths[is_new]
                                       : io_name_of(paths[is_new]));
}

static size_t refresh(struct browser *browser, struct list *list, struct text *title)
{
    const struct background *background = &browser->background;
    const struct comparison *comparison = background_comparison(background);
    if (background->baseline == BASELINE_AGAINST) {
        add_side(browser, false, title);
        text_add(title, " → ");
        add_side(browser, true, title);
    } else {
        text_add(title, "%s",
                 background->baseline == BASELINE_EDITS ? "Your edits" : "Since the previous load");
    }
    if (comparison)
        text_add(title, PLAIN "  %s", word_count(comparison->head_count, "change").s);
    else if (background->comparisons[background->baseline].old)
        text_add(title, PLAIN "  %s",
                 background->over[BACKGROUND_COMPARE] ? "cancelled; R starts it again"
                                                      : "comparing…");
    return comparison ? gather(comparison, list) : 0;
}

static void item(struct browser *browser, struct list *list, size_t index, struct text *line)
{
    const struct change *change = change_at(browser, list, index);
    size_t under = count_under(background_comparison(&browser->background), change);
    const char *arrow = map_get(&list->unfolded, key_of(change)) == UNFOLDED ? "▾" : "▸";
    bool is_under = list->items.count && list->items.at[index].depth;
    text_add(line, DIM "%s %s" PLAIN "%s", under ? arrow : " ", is_under ? "  " : "", change->text);
    if (under)
        text_add(line, DIM "  and %s", word_count(under, "consequence").s);
}

/* One row for each side, with the digits that differ lit. */
static void add_bytes(struct browser *browser, const struct change *change, int width,
                      line_list *lines)
{
    struct image *images[] = {background_comparison(&browser->background)->old,
                              disk_unmended(browser->session.disk)};
    uint64_t start = sub_sat(span_offset(change->span), CONTEXT_BYTES);
    const uint64_t starts[] = {start + (uint64_t)change->shift, start};
    uint8_t bytes[2][MAX_SHOWN_BYTES];
    struct text rows[2] = {0};
    for (size_t side = 0; side < 2; side++) {
        SCOPED(text_free) struct text name = {0};
        add_side(browser, side, &name);
        text_add(&rows[side], DIM);
        style_add_cut(&rows[side], name.at, MAX_NAME);
        image_read(images[side], starts[side], bytes[side], MAX_SHOWN_BYTES);
    }
    int column = MAX(style_width(rows[0].at), style_width(rows[1].at)) + 2;
    int digits = (int)strlen(word_of("%" PRIX64, MAX(starts[0], starts[1])).s);
    size_t wanted =
        to_size(span_offset(change->span) - start + span_bytes(change->span) + CONTEXT_BYTES);
    size_t count =
        MIN(MIN(wanted, MAX_SHOWN_BYTES), (size_t)MAX(width - column - digits - 5, 0) / 3);
    for (size_t side = 0; side < 2; side++) {
        style_pad(&rows[side], column);
        text_add(&rows[side], "0x%0*" PRIX64 " ", digits, starts[side]);
        for (size_t i = 0; i < 2 * count; i++) {
            unsigned shift = i % 2 ? 0 : 4;
            bool differs = (bytes[0][i / 2] ^ bytes[1][i / 2]) >> shift & 0xF;
            bool is_there = starts[side] + i / 2 < images[side]->size;
            text_add(&rows[side], "%s%s%c", i % 2 ? "" : " ", differs ? YELLOW : PLAIN,
                     is_there ? *word_of("%X", bytes[side][i / 2] >> shift & 0xF).s : '-');
        }
        text_add(&rows[side], DIM "%s", count < wanted ? " …" : "");
        VEC_PUSH(*lines, text_take(&rows[side]));
    }
}

static void add_values(struct browser *browser, const struct change *change, int width,
                       line_list *lines)
{
    SCOPED(text_free) struct text text = {0};
    for (size_t side = 0; side < 2; side++) {
        const char *value = side ? change->new : change->old;
        text_add(&text, DIM);
        add_side(browser, side, &text);
        text_add(&text, ": " PLAIN "%s\n", *value ? value : "–");
    }
    lines_wrap(lines, text.at, width, 2);
}

static void detail(struct browser *browser, struct list *list, int width, line_list *lines)
{
    SCOPED(text_free) struct text text = {0};
    if (list->count) {
        const struct change *change = change_at(browser, list, list->selected);
        lines_wrap(lines, change->text, width, 2);
        (change->aligned && !browser->session.disk->decoded ? add_bytes : add_values)(
            browser, change, width, lines);
        text_add(&text, DIM "%s%s\n", change->node,
                 change->mirrored ? ", and the same in the other FAT" : "");
    }
    const struct snapshot *previous = browser->session.previous;
    const char *shortfall = previous ? snapshot_shortfall(previous) : NULL;
    if (shortfall && browser->background.baseline == BASELINE_RELOAD)
        text_add(&text, YELLOW "Too large to keep, and so not compared: %s.", shortfall);
    lines_wrap(lines, text_string(&text), width, 0);
}

/* The one that is marked, if there is no other. */
static enum baseline next_baseline(const struct background *background)
{
    enum baseline next = background->baseline;
    do
        next = (next + 1) % BASELINE_COUNT;
    while (next != background->baseline && !background->comparisons[next].old);
    return next;
}

static bool act(struct browser *browser, struct list *list, enum action action)
{
    struct background *background = &browser->background;
    const struct change *change = list->count ? change_at(browser, list, list->selected) : NULL;
    if (action == ACTION_OTHER_PANE && next_baseline(background) == background->baseline)
        browser_say(browser, "there is no other comparison");
    else if (action == ACTION_OTHER_PANE)
        background->baseline = next_baseline(background);
    else if (change && action == ACTION_FOLLOW)
        selection_jump(&browser->selection, change->span);
    else if (change && (action == ACTION_NEXT_HIT || action == ACTION_PREVIOUS_HIT))
        list->selected =
            (list->selected + (action == ACTION_NEXT_HIT ? 1 : list->count - 1)) % list->count;
    else if (change && (action == ACTION_RIGHT || action == ACTION_LEFT || action == ACTION_TOGGLE))
        map_put(&list->unfolded, key_of(change),
                action == ACTION_LEFT || (action == ACTION_TOGGLE &&
                                          map_get(&list->unfolded, key_of(change)) == UNFOLDED)
                    ? FOLDED
                    : UNFOLDED);
    else
        return false;
    return true;
}

static struct span span_of(struct browser *browser, const struct list *list)
{
    return change_at(browser, list, list->selected)->span;
}

static bool offers(struct browser *browser, const struct list *list, enum action action)
{
    const struct background *background = &browser->background;
    if (action == ACTION_OTHER_PANE)
        return next_baseline(background) != background->baseline;
    if (action == ACTION_RIGHT)
        return list->count && count_under(background_comparison(background),
                                          change_at(browser, list, list->selected));
    return action == ACTION_UNDO || list->count > (action == ACTION_NEXT_HIT ? 1U : 0U);
}

void differences_step(struct browser *browser, bool forward)
{
    const struct comparison *comparison = background_comparison(&browser->background);
    size_t count = comparison ? comparison->diff->changes.count : 0;
    if (!count) {
        browser_say(browser, "there are no differences%s", comparison ? "" : " yet");
        return;
    }
    const struct change *changes = comparison->diff->changes.at;
    const struct selection *selection = &browser->selection;
    struct span span = selection_lit(selection);
    uint64_t here = node_is_cell(selection_node(selection)) ? span.first : selection->cursor;
    size_t index = 0;
    BISECT(index, count, changes[index].span.first < (forward ? (here | 7) + 1 : here));
    index = (forward ? index : index + count - 1) % count;
    selection_jump(&browser->selection, changes[index].span);
    browser_say(browser, BOLD "%zu of %zu" PLAIN "  %s", index + 1, count, changes[index].text);
}

void differences_open(struct browser *browser)
{
    static const struct hint hints[] = {
        {ACTION_FOLLOW, "go there"}, {ACTION_NEXT_HIT, "step", ACTION_PREVIOUS_HIT},
        {ACTION_RIGHT, "unfold"},    {ACTION_OTHER_PANE, "other comparison"},
        {ACTION_UNDO, "undo"},       {0}};
    static const struct list_source source = {refresh,         item,
                                              detail,          act,
                                              hints,           ACTION_DIFFERENCES,
                                              .span = span_of, .offers = offers,
                                              .panel_rows = 5, .wraps = true};
    struct background *background = &browser->background;
    const struct comparison *comparisons = background->comparisons;
    if (!comparisons[background->baseline].old && comparisons[BASELINE_EDITS].old)
        background->baseline = BASELINE_EDITS;
    if (!comparisons[background->baseline].old) {
        browser_say(browser, "nothing to compare yet: edit with e, let the file change, or start "
                             "with --against OTHER");
        return;
    }
    const struct comparison *comparison = background_comparison(background);
    const struct change *here = marks_change(background, selection_span(&browser->selection));
    size_t row = 0;
    for (size_t i = 0; here && browser->selection.behind.count &&
                       i < comparison->heads[here - comparison->diff->changes.at];
         i++)
        row += comparison->heads[i] == i;
    browser->steps_differences = true;
    list_open(browser, &source, row);
}
