#include "tui/findings_list.h"

#include "common/verdict.h"
#include "disk/causes.h"
#include "tui/editing.h"
#include "tui/list.h"
#include "tui/reloading.h"
#include "tui/writers_list.h"

enum { UNFOLDED = 1, FOLDED = 2 };

/* Findings are made anew after each change, so one is known by its rule and its place. */
static uint64_t key_of(const struct finding *finding)
{
    return map_hash(&finding->span, sizeof finding->span,
                    (uintptr_t)finding->rule * 2 + (finding->cause != NULL));
}

static bool is_unfolded(const struct list *list, const struct finding *finding)
{
    return map_get(&list->unfolded, key_of(finding)) == UNFOLDED;
}

static void add_visible(void *context, const struct finding *finding, unsigned depth)
{
    struct list *list = context;
    for (size_t i = list->items.count; depth && i--;) {
        const struct list_item *above = &list->items.at[i];
        if (above->depth >= depth)
            continue;
        if (above->depth + 1 < depth || !is_unfolded(list, above->thing))
            return;
        break;
    }
    VEC_PUSH(list->items, (struct list_item){finding, depth});
}

static size_t refresh(struct browser *browser, struct list *list, struct text *title)
{
    const struct report *report = browser->background.report;
    text_add(title, "Findings" PLAIN "  ");
    if (report) {
        findings_walk(&report->findings, add_visible, list);
        text_add(title, "%s", list->items.count ? check_summary(report, true).s : "none");
    } else if (browser->background.over[BACKGROUND_CHECK]) {
        text_add(title, "the check was cancelled; R starts it again");
    } else {
        text_add(title, "the check is running");
    }
    return list->items.count;
}

static void item(struct browser *browser, struct list *list, size_t index, struct text *line)
{
    const struct finding *finding = list->items.at[index].thing;
    const char *arrow = is_unfolded(list, finding) ? "▾" : "▸";
    text_add(line, "%*s" DIM "%s %s%-7s " PLAIN, (int)list->items.at[index].depth * 2, "",
             finding->under.count ? arrow : " ", verdict_style(finding->severity),
             rule_severity_name(finding->severity));
    verdict_headline(browser->session.disk, finding, line);
}

static const struct finding *selected(const struct list *list)
{
    return list->count ? list->items.at[list->selected].thing : NULL;
}

static void add_volume_lines(struct browser *browser, int width, line_list *lines)
{
    const struct part *part = selection_part(&browser->selection);
    SCOPED(lines_free) line_list drivers = {0};
    SCOPED(mem_free) note_list notes = {0};
    if (browser->session.reading.assume) {
        SCOPED(text_free) struct text names = {0};
        cause_names(browser->session.reading.assume, &names);
        lines_add(&drivers, YELLOW "assuming %s", names.at);
    }
    if (part && part->volume)
        verdict_drivers(part->volume, &drivers);
    session_notes(&browser->session, part, &notes);
    VEC_EACH (note, notes)
        lines_add(&drivers, YELLOW "%s", note->text);
    VEC_EACH (line, drivers)
        lines_wrap(lines, *line, width, 2);
}

static void detail(struct browser *browser, struct list *list, int width, line_list *lines)
{
    const struct finding *finding = selected(list);
    if (finding) {
        SCOPED(text_free) struct text text = {0};
        text_add(&text, PLACE_STYLE "0x%03" PRIX64 PLAIN "  ", span_offset(finding->span));
        verdict_headline(browser->session.disk, finding, &text);
        text_add(&text, DIM "  [%s]", finding->cause ? finding->cause->name : finding->rule->name);
        verdict_details(finding, "press a", &text);
        lines_wrap(lines, text.at, width, 0);
        lines_add(lines, "%s", "");
    }
    add_volume_lines(browser, width, lines);
}

static bool act(struct browser *browser, struct list *list, enum action action)
{
    const struct finding *finding = selected(list);
    bool folds = action == ACTION_TOGGLE || action == ACTION_LEFT || action == ACTION_RIGHT;
    bool unfolds = action == ACTION_RIGHT ||
                   (action == ACTION_TOGGLE && finding && !is_unfolded(list, finding));
    if (action == ACTION_ASSUME)
        reloading_assume(browser, finding);
    else if (action == ACTION_WRITERS && finding)
        writers_list_open(browser, finding->span);
    else if (!folds && action != ACTION_FOLLOW && action != ACTION_FIX && action != ACTION_EDIT)
        return false;
    else if (!finding)
        browser_say(browser, "there is no finding%s", browser->background.report ? "" : " yet");
    else if (action == ACTION_FOLLOW)
        selection_jump(&browser->selection, finding->span);
    else if (!folds)
        editing_fix(browser, finding);
    else if (!finding->under.count)
        browser_say(browser, "nothing is folded under this finding");
    else
        map_put(&list->unfolded, key_of(finding), unfolds ? UNFOLDED : FOLDED);
    return true;
}

static struct span span_of(struct browser *browser UNUSED, const struct list *list)
{
    return selected(list)->span;
}

static bool offers(struct browser *browser, const struct list *list, enum action action)
{
    const struct finding *finding = selected(list);
    const struct fix_plan *plan = action == ACTION_FIX && finding && finding->fix.kind
                                      ? background_fix_plan(&browser->background, finding)
                                      : NULL;
    switch (action) {
    case ACTION_FIX:
        return plan && plan->safe;
    case ACTION_ASSUME:
        return (finding && finding->cause) || browser->session.reading.assume;
    case ACTION_RIGHT:
        return finding && finding->under.count && !is_unfolded(list, finding);
    case ACTION_FOLLOW:
    case ACTION_WRITERS:
        return finding;
    default:
        return true;
    }
}

void findings_open(struct browser *browser)
{
    static const struct hint hints[] = {{ACTION_FOLLOW, "go there"}, {ACTION_WRITERS, "written by"},
                                        {ACTION_RUN, "run again"},   {ACTION_FIX, "fix"},
                                        {ACTION_ASSUME, "assume"},   {ACTION_RIGHT, "unfold"},
                                        {ACTION_UNDO, "undo"},       {0}};
    static const struct list_source source = {
        refresh,          item,         detail, act, hints, ACTION_FINDINGS, .span = span_of,
        .offers = offers, .wraps = true};
    const struct report *report = browser->background.report;
    size_t at = 0;
    for (size_t i = report ? report->findings.count : 0; i--;)
        if (report->findings.at[i].span.first == selection_node(&browser->selection)->span.first &&
            browser->selection.behind.count)
            at = i;
    list_open(browser, &source, at);
}
