#include "tui/actions.h"

#include "tui/colon.h"
#include "tui/completion.h"
#include "tui/differences_list.h"
#include "tui/editing.h"
#include "tui/extracting.h"
#include "tui/file_view.h"
#include "tui/files_list.h"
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
    browser->prompt.history = &browser->colon_history;
    browser->prompt.complete = completion_of_colon;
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
    } else if (browser->tour.is_shown) {
        browser->tour.is_shown = false;
        browser_say(browser, "look around as you like; T goes on with the tour");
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

static void last_byte(struct browser *browser)
{
    SCOPED(text_free) struct text path = {0};
    SCOPED(chain_free) struct chain chain = {0};
    struct named_file named;
    if (!selection_file(&browser->selection, &named, &path))
        return;
    struct volume *volume = selection_node(&browser->selection)->part->volume;
    struct error doubt =
        file_recovery_text(&named.file, file_chain(volume, &named.file, NULL, &chain));
    uint64_t size = MIN(named.file.size, (uint64_t)chain.clusters * volume->heap.cluster_bytes);
    if (!size) {
        browser_say(browser, "%s has no bytes%s", text_string(&path),
                    named.file.size ? " that its chain leads to" : " of its own");
        return;
    }
    selection_jump(&browser->selection,
                   span_of_bytes(chain_locate(volume, &chain, size - 1).start, 1));
    if (size < named.file.size)
        browser_complain(browser, "this is byte %" PRIu64 " of %s, where its chain stops short",
                         size - 1, path.at);
    else if (*doubt.text)
        browser_complain(browser, "%s would have ended here; it is %s", path.at, doubt.text);
    else
        browser_say(browser, "this is byte %" PRIu64 ", the last of %s", size - 1, path.at);
}

static void copy(struct browser *browser)
{
    enum { MAX_COPIED = 4096 }; /* terminals limit the length of a sequence */
    const struct selection *selection = &browser->selection;
    struct span span = selection_lit(selection);
    SCOPED(text_free) struct text text = {0};
    bool is_listed =
        browser->view && browser->view->subject && browser->view->subject(browser, &span);
    if (is_listed || browser->panes.focus == PANE_TREE) {
        text_add(&text, "0x%" PRIX64,
                 !is_listed && (selection->lit.bits || node_is_plain(selection_node(selection)))
                     ? selection->cursor / 8
                     : span_offset(span));
        screen_copy(text.at);
        browser_say(browser, "%s is sent to the clipboard; in the hex pane y copies the bytes",
                    text.at);
        return;
    }
    struct image *image = browser->session.disk->image;
    uint8_t bytes[MAX_COPIED];
    uint64_t start = span_bytes(span) > MAX_COPIED ? selection->cursor / 8 : span_offset(span);
    size_t count = size_min(span_offset(span) + span_bytes(span) - start, MAX_COPIED);
    image_read(image, start, bytes, count);
    count = to_size(image_present(image, start, count));
    for (size_t i = 0; i < count; i++)
        text_add(&text, "%s%02X", i ? " " : "", bytes[i]);
    if (count)
        screen_copy(text.at);
    browser_say(browser, "%s from 0x%" PRIX64 " %s sent to the clipboard%s",
                word_count(count, "byte").s, start, count == 1 ? "is" : "are",
                count < span_bytes(span) ? ", of a longer selection" : "");
}

static void close_or_quit(struct browser *browser)
{
    if (browser->view)
        browser_show(browser, NULL, NULL);
    else
        editing_quit(browser);
}

static void step(struct browser *browser, bool forward)
{
    const struct background *background = &browser->background;
    bool has_differences = background->comparisons[background->baseline].old;
    if (has_differences && (browser->steps_differences || !browser->hits.query))
        differences_step(browser, forward);
    else
        searching_step(browser, forward);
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
        [ACTION_CHECKSUMS] = editing_renew_checksums,
        [ACTION_ASSUME] = assume,
        [ACTION_WRITERS] = writers,
        [ACTION_RUN] = rerunning_start,
        [ACTION_HELP] = help_open,
        [ACTION_CLOSE] = close_or_cancel,
        [ACTION_FILES] = files_list_open,
        [ACTION_LAST_BYTE] = last_byte,
        [ACTION_COPY] = copy,
        [ACTION_QUIT] = close_or_quit};
    if (simple[action])
        simple[action](browser);
    else if (action == ACTION_NEXT_HIT || action == ACTION_PREVIOUS_HIT)
        step(browser, action == ACTION_NEXT_HIT);
    else if (action == ACTION_UNDO || action == ACTION_REDO)
        editing_undo(browser, action == ACTION_REDO);
    else if (action == ACTION_RELOAD)
        reloading_reload(browser, true);
    else if (action == ACTION_REDRAW)
        screen_invalidate();
    else if (action == ACTION_MAP_IN || action == ACTION_MAP_OUT)
        browser_say(browser, "that key zooms the map, which m opens");
    else if (action == ACTION_SORT)
        browser_say(browser, "that key sorts the list of files, which L opens");
    else
        browser_say(browser, "that key does nothing in this view; Esc goes back to the panes");
}
