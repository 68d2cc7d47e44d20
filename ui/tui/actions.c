/* The actions that mean the same in every view. */
#include "tui/views.h"

static void quit_anyway(struct browser *browser, const char *answer)
{
    (void)answer;
    browser->done = true;
}

void actions_quit(struct browser *browser)
{
    if (session_has_unsaved_edits(&browser->session))
        prompt_ask(&browser->prompt, "Your edits are not saved. Quit and lose them? (y/n) ",
                   quit_anyway);
    else if (browser->task.job && browser->task.context != browser)
        prompt_ask(&browser->prompt, "Files are still being written. Stop that and quit? (y/n) ",
                   quit_anyway);
    else
        browser->done = true;
}

static void go(struct browser *browser)
{
    prompt_open(&browser->prompt, ":",
                DIM "0x2600  sector:19  chs:0/1/2  cluster:5  cell:5  /a/path  boot.media  w FILE",
                "", colon_run);
}

static void back(struct browser *browser)
{
    if (browser->view != &panes_view)
        browser_show(browser, &panes_view, NULL);
    else if (!selection_travel(browser, true))
        browser_say(browser, "this is where you started");
}

static void forward(struct browser *browser)
{
    browser_show(browser, &panes_view, NULL);
    if (!selection_travel(browser, false))
        browser_say(browser, "there is nothing to go forward to");
}

static void close_or_cancel(struct browser *browser)
{
    struct session *session = &browser->session;
    bool comparing = session->chore == CHORE_COMPARE || session->chore == CHORE_SALVAGE;
    if (browser->task.job) {
        browser_end_task(browser, true);
    } else if (browser->view != &panes_view) {
        browser_show(browser, &panes_view, NULL);
    } else if (session->job && (comparing || session->chore == CHORE_CHECK)) {
        browser_say(browser, "stopped %s; R starts it again", job_progress(session->job)->what);
        session_skip_chore(session);
    } else {
        browser->zoomed = false;
    }
}

static void fix(struct browser *browser)
{
    const struct finding *finding = panel_finding(browser, true);
    finding = finding ? finding : panel_finding(browser, false);
    if (finding)
        editing_fix(browser, finding);
    else
        browser_say(browser, "no finding is here; f lists them");
}

static void assume(struct browser *browser)
{
    const struct report *report = browser->session.report;
    const struct finding *finding = panel_finding(browser, false);
    if (!finding || !finding->cause)
        finding = report && report->findings.count && report->findings.at->cause
                      ? report->findings.at
                      : NULL;
    reloading_assume(browser, finding);
}

static void edit(struct browser *browser)
{
    browser_show(browser, &panes_view, NULL);
    editing_start(browser);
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
        [ACTION_EDIT] = edit,
        [ACTION_FIX] = fix,
        [ACTION_ASSUME] = assume,
        [ACTION_HELP] = help_open,
        [ACTION_CLOSE] = close_or_cancel,
        [ACTION_QUIT] = actions_quit};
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
