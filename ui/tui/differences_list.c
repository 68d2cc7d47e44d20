#include "tui/differences_list.h"

#include "base/unicode.h"
#include "tui/list.h"
#include "tui/marks.h"

static size_t refresh(struct browser *browser, struct list *list UNUSED, struct text *title)
{
    const struct background *background = &browser->background;
    static const char *const titles[] = {[BASELINE_EDITS] = "Your edits",
                                         [BASELINE_AGAINST] = "Differences from ",
                                         [BASELINE_RELOAD] = "Changes since the previous load"};
    const struct comparison *comparison = background_comparison(background);
    text_add(title, "%s", titles[background->baseline]);
    if (background->baseline == BASELINE_AGAINST)
        unicode_add_sanitized(title, browser->session.options->given[OPTION_AGAINST]);
    if (comparison)
        text_add(title, PLAIN "  %s", word_count(comparison->diff->changes.count, "change").s);
    else if (background->comparisons[background->baseline].old)
        text_add(title, PLAIN "  %s",
                 background->over[BACKGROUND_COMPARE] ? "cancelled; R starts it again"
                                                      : "comparing…");
    return comparison ? comparison->diff->changes.count : 0;
}

static const struct change *change_at(const struct browser *browser, size_t index)
{
    const struct comparison *comparison = background_comparison(&browser->background);
    assert(comparison && index < comparison->diff->changes.count);
    return &comparison->diff->changes.at[index];
}

static void item(struct browser *browser, struct list *list UNUSED, size_t index, struct text *line)
{
    text_add(line, DIM " %08" PRIX64 PLAIN "  %s", span_offset(change_at(browser, index)->span),
             change_at(browser, index)->text);
}

static void detail(struct browser *browser, struct list *list, int width, line_list *lines)
{
    SCOPED(text_free) struct text text = {0};
    if (list->count) {
        const struct change *change = change_at(browser, list->selected);
        text_add(&text,
                 "%s\n" DIM "old   " PLAIN "%s\n" DIM "new   " PLAIN "%s\n" DIM "node  " PLAIN
                 "%s%s\n",
                 change->text, *change->old ? change->old : "–", *change->new ? change->new : "–",
                 change->node, change->mirrored ? DIM ", and the same in the other FAT" : "");
    }
    const struct snapshot *previous = browser->session.previous;
    const char *shortfall = previous ? snapshot_shortfall(previous) : NULL;
    if (shortfall && browser->background.baseline == BASELINE_RELOAD)
        text_add(&text, YELLOW "Too large to keep, and so not compared: %s.", shortfall);
    lines_wrap(lines, text_string(&text), width, 0);
}

static void next_baseline(struct browser *browser)
{
    for (unsigned step = 1; step < BASELINE_COUNT; step++) {
        enum baseline next = (browser->background.baseline + step) % BASELINE_COUNT;
        if (browser->background.comparisons[next].old) {
            browser->background.baseline = next;
            return;
        }
    }
    browser_say(browser, "there is no other comparison");
}

static bool act(struct browser *browser, struct list *list, enum action action)
{
    if (action == ACTION_OTHER_PANE)
        next_baseline(browser);
    else if (action == ACTION_FOLLOW && list->count)
        selection_jump(&browser->selection, change_at(browser, list->selected)->span);
    else
        return false;
    return true;
}

void differences_open(struct browser *browser)
{
    static const struct hint hints[] = {{ACTION_FOLLOW, "go there"},
                                        {ACTION_OTHER_PANE, "other comparison"},
                                        {ACTION_CLOSE, "close"},
                                        {0}};
    static const struct list_source source = {refresh, item,  detail,
                                              act,     hints, ACTION_DIFFERENCES};
    struct background *background = &browser->background;
    const struct comparison *comparisons = background->comparisons;
    if (!comparisons[background->baseline].old && comparisons[BASELINE_EDITS].old)
        background->baseline = BASELINE_EDITS;
    if (!comparisons[background->baseline].old) {
        browser_say(browser, "nothing to compare yet: edit with e, let the file change, or start "
                             "with --against OTHER");
        return;
    }
    const struct change *here = marks_change(background, selection_span(&browser->selection));
    bool has_jumped = browser->selection.behind.count;
    list_open(browser, &source, here && has_jumped ? (size_t)(here - change_at(browser, 0)) : 0);
}
