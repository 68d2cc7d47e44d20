#include "tui/actions.h"

#include "tui/colon.h"
#include "tui/differences_list.h"
#include "tui/editing.h"
#include "tui/extracting.h"
#include "tui/file_view.h"
#include "tui/findings_list.h"
#include "tui/map_view.h"
#include "tui/pages.h"
#include "tui/panel.h"
#include "tui/reloading.h"
#include "tui/rerunning.h"
#include "tui/searching.h"
#include "tui/writers_list.h"

static void go(struct browser *browser)
{
    prompt_open(&browser->prompt, ":",
                DIM "0x2600  sector:19  chs:0/1/2  cluster:5  cell:5  /a/path  boot.media  w FILE",
                "", colon_run);
}

static void back(struct browser *browser)
{
    if (browser->view)
        browser_show(browser, NULL, NULL);
    else if (!selection_travel(&browser->selection, true))
        browser_say(browser, "this is where you started");
}

static void forward(struct browser *browser)
{
    browser_show(browser, NULL, NULL);
    if (!selection_travel(&browser->selection, false))
        browser_say(browser, "there is nothing to go forward to");
}

static void close_or_cancel(struct browser *browser)
{
    struct background *background = &browser->background;
    enum background_task task = background_due(background);
    bool may_stop =
        task == BACKGROUND_CACHES || task == BACKGROUND_CHECK || task == BACKGROUND_COMPARE;
    if (browser->task.job) {
        browser_end_task(browser, true);
    } else if (browser->view) {
        browser_show(browser, NULL, NULL);
    } else if (may_stop && background->jobs[task]) {
        browser_say(browser, "stopped %s; R starts it again",
                    job_progress(background->jobs[task])->what);
        background_cancel(background, task);
    } else {
        browser->panes.zoomed = false;
    }
}

static void fix(struct browser *browser)
{
    const struct finding *finding = panel_finding(&browser->selection, true);
    finding = finding ? finding : panel_finding(&browser->selection, false);
    if (finding)
        editing_fix(browser, finding);
    else
        browser_say(browser, "no finding is here; f lists them");
}

static void assume(struct browser *browser)
{
    const struct report *report = browser->background.report;
    const struct finding *finding = panel_finding(&browser->selection, false);
    if ((!finding || !finding->cause) && report && report->findings.count)
        finding = report->findings.at;
    reloading_assume(browser, finding && finding->cause ? finding : NULL);
}

static void writers(struct browser *browser)
{
    const struct selection *selection = &browser->selection;
    bool is_byte = !browser->view && browser->panes.focus == PANE_HEX;
    writers_list_open(browser, is_byte ? span_of_bytes(selection->cursor / 8, 1)
                                       : selection_span(selection));
}

void actions_run(struct browser *browser, enum action action)
{
    static void (*const simple[ACTION_COUNT])(struct browser *) = {
        [ACTION_BACK] = back,
        [ACTION_FORWARD] = forward,
        [ACTION_GO] = go,
        [ACTION_EXPLAIN] = explanation_open,
        [ACTION_FINDINGS] = findings_open,
        [ACTION_MAP] = map_open,
        [ACTION_DIFFERENCES] = differences_open,
        [ACTION_VIEW] = file_view_open,
        [ACTION_EXTRACT] = extracting_start,
        [ACTION_SEARCH] = searching_start,
        [ACTION_EDIT] = editing_start,
        [ACTION_FIX] = fix,
        [ACTION_ASSUME] = assume,
        [ACTION_WRITERS] = writers,
        [ACTION_RUN] = rerunning_start,
        [ACTION_HELP] = help_open,
        [ACTION_CLOSE] = close_or_cancel,
        [ACTION_QUIT] = editing_quit};
    if (simple[action])
        simple[action](browser);
    else if (action == ACTION_NEXT_HIT || action == ACTION_PREVIOUS_HIT)
        searching_step(browser, action == ACTION_NEXT_HIT);
    else if (action == ACTION_UNDO || action == ACTION_REDO)
        editing_undo(browser, action == ACTION_REDO);
    else if (action == ACTION_RELOAD)
        reloading_reload(browser, true);
    else if (action == ACTION_REDRAW)
        screen_invalidate();
    else if (action == ACTION_MAP_IN || action == ACTION_MAP_OUT)
        browser_say(browser, "that key zooms the map, which m opens");
    else
        browser_say(browser, "that key does nothing in this view; Esc goes back to the panes");
}
