/* The event loop. */
#include "tui/browser.h"

#include <signal.h>
#include <sys/select.h>
#include <unistd.h>

#include "common/output.h"
#include "edit/save.h"
#include "fs/type.h"
#include "tui/actions.h"
#include "tui/colon.h"
#include "tui/editing.h"
#include "tui/frame.h"
#include "tui/panes_view.h"
#include "tui/reloading.h"
#include "tui/status.h"

enum { PROGRESS_INTERVAL = 100000, WHEEL_ROWS = 3, TOUR_ROWS = 2, SMALL_FAT_BYTES = 16384 };

static volatile sig_atomic_t caught, stop_asked;

static const struct view *view_of(const struct browser *browser)
{
    return browser->view ? browser->view : &panes_view;
}

/* Brings the selection up to date, and shows the panes if it has jumped. */
static void refresh(struct browser *browser)
{
    selection_refresh(&browser->selection);
    if (browser->selection.view_jumped)
        browser_show(browser, NULL, NULL);
}

static void draw(struct browser *browser)
{
    struct rect screen = screen_area();
    struct rect inside = {1, 0, MAX(screen.rows - 2, 0), screen.columns};
    SCOPED(lines_free) line_list tour = {0};
    tour_lines(&browser->tour, screen.columns - 2, &tour);
    int tour_rows = tour.count ? MIN(MAX((int)tour.count, TOUR_ROWS), inside.rows / 3) : 0;
    inside.rows -= tour_rows;
    refresh(browser);
    if (browser->session.state < STATE_RUNNING) /* else the file may be cut short for a moment */
        notices_add_new(&browser->notices, &browser->session, &browser->message);
    const struct hint *hints = NULL;
    while (!hints) {
        screen_clear();
        browser->hotspots.count = 0;
        hints = view_of(browser)->draw(browser, inside);
    }
    frame_fill((struct rect){inside.y + inside.rows, 0, tour_rows, screen.columns}, &tour);
    status_draw_header(browser, (struct rect){0, 0, 1, screen.columns});
    status_draw_footer(browser, hints, screen);
    screen_show();
}

/* Waits for what the action depends on. Without the index a cluster's entries are not known, nor is
 * the way back along a chain; and a deleted file's clusters need an index of their own. */
static bool is_ready_for(struct browser *browser, enum action action)
{
    bool needs_owner = action == ACTION_PREVIOUS || action == ACTION_NEXT_FRAGMENT ||
                       action == ACTION_PREVIOUS_FRAGMENT || action == ACTION_OWNER ||
                       action == ACTION_VIEW || action == ACTION_EXTRACT ||
                       action == ACTION_LAST_BYTE;
    bool needs_place = action == ACTION_EDIT || (action >= ACTION_FOLLOW && action <= ACTION_OWNER);
    struct waiting wait = {0};
    while (!browser->view && (needs_owner || needs_place) &&
           background_wait(&browser->background, &wait)) {
        struct named_file named;
        selection_refresh(&browser->selection);
        struct place place = selection_place(&browser->selection);
        if (place.area == AREA_OTHER ||
            (place.area == AREA_TABLE && !needs_owner && !volume_has_bitmap(place.volume)))
            break;
        if (place_file(&place, &named))
            file_first_cluster(place.volume, &named.file);
        else if (needs_owner)
            place_deleted_file(&place, false, &named, NULL);
    }
    return !wait.gave_up;
}

/* In a list, the keys for files and chains are about its selected item. */
static void turn_to_subject(struct browser *browser, enum action action)
{
    bool is_about_bytes = (action >= ACTION_NEXT && action <= ACTION_LAST_BYTE) ||
                          action == ACTION_VIEW || action == ACTION_EXTRACT ||
                          action == ACTION_MAP || action == ACTION_EXPLAIN;
    struct span span;
    if (is_about_bytes && browser->view && browser->view->subject &&
        browser->view->subject(browser, &span)) {
        selection_jump(&browser->selection, span);
        refresh(browser);
    }
}

/* A lens hides a part of the volume, and these views show all of it. It also closes as a view
 * does. Returns whether the action is done with that. */
static bool put_lens_away(struct browser *browser, enum action action)
{
    bool closes =
        !browser->view && !browser->task.job && (action == ACTION_QUIT || action == ACTION_CLOSE);
    struct reading reading = browser->session.reading;
    if (!reading.lens || (action != ACTION_FILES && action != ACTION_MAP && !closes))
        return false;
    reading.lens = NULL;
    reloading_set_reading(browser, reading);
    refresh(browser);
    return closes;
}

static void act(struct browser *browser, enum action action)
{
    if (put_lens_away(browser, action))
        return;
    turn_to_subject(browser, action);
    if (!is_ready_for(browser, action))
        browser_say(browser, "that key needs the folders to be read; press it again when the "
                             "header shows that they are");
    else if (!view_of(browser)->act(browser, action))
        actions_run(browser, action);
}

static void take_tour_step(struct browser *browser)
{
    const struct tour_step *step =
        browser->session.options->given[OPTION_DEMO] ? tour_advance(&browser->tour) : NULL;
    if (!browser->session.options->given[OPTION_DEMO])
        browser_say(browser, "the tour is of the sample floppy: start fatscope --demo");
    if (!step)
        return;
    browser_show(browser, NULL, NULL);
    browser->panes.focus = PANE_TREE;
    browser->panes.zoomed = false;
    for (size_t i = 0; i < COUNT_OF(step->commands) && step->commands[i]; i++)
        colon_run(browser, step->commands[i]);
    for (const char *key = step->keys; *key; key++) {
        refresh(browser);
        act(browser, keymap_find((char[]){*key, '\0'}));
    }
    text_cut(&browser->message, 0);
}

static void take_action(struct browser *browser, enum action action, unsigned link)
{
    browser->panes.link = link;
    if (action == ACTION_TOUR)
        take_tour_step(browser);
    else
        act(browser, action);
}

static void take_click(struct browser *browser, int y, int x)
{
    VEC_EACH (hotspot, browser->hotspots)
        if (rect_holds(hotspot->area, y, x)) {
            take_action(browser, hotspot->action, hotspot->link);
            return;
        }
    view_of(browser)->click(browser, y, x);
}

static void take_event(struct browser *browser, const struct event *event)
{
    if (event->kind == EVENT_RESIZE)
        return;
    text_cut(&browser->message, 0);
    browser->is_untouched = false;
    refresh(browser);
    if (event->kind == EVENT_PASTE) {
        if (!prompt_paste(&browser->prompt, event->text))
            browser_say(browser, "pasted text is not taken as keys; press : or / first");
    } else if (browser->prompt.done) {
        if (event->kind == EVENT_KEY)
            prompt_key(&browser->prompt, event, browser);
    } else if (event->kind == EVENT_CLICK) {
        take_click(browser, event->y, event->x);
    } else if (event->kind != EVENT_KEY) {
        view_of(browser)->scroll(browser, event->y, event->x,
                                 event->kind == EVENT_WHEEL_UP ? -WHEEL_ROWS : WHEEL_ROWS);
    } else if (keymap_find(event->key) == ACTION_COUNT) {
        browser_say(browser, "%s does nothing; ? lists the keys", event->key);
    } else {
        take_action(browser, keymap_find(event->key), event->character - '1');
    }
}

static bool is_busy(const struct browser *browser)
{
    return browser->task.job || background_due(&browser->background) != BACKGROUND_NONE;
}

/* Returns whether the screen is out of date. */
static bool work(struct browser *browser, uint64_t microseconds)
{
    /* A task may need the index, so that goes first; otherwise the task has priority. */
    if (!browser->task.job || background_due(&browser->background) == BACKGROUND_INDEX)
        return background_work(&browser->background, microseconds);
    size_t hit = browser->hits.shown;
    bool finished = job_step(browser->task.job, microseconds);
    if (finished)
        browser_end_task(browser, false);
    else if (browser->task.after_step)
        browser->task.after_step(browser);
    return finished || hit != browser->hits.shown;
}

static bool take_news(struct browser *browser)
{
    struct session *session = &browser->session;
    if (session->state == STATE_RUNNING) {
        watch_poll(session->watch); /* so that its descriptor falls quiet */
        return false;
    }
    if (session->state == STATE_STALE) {
        session->state = STATE_SETTLED;
        watch_reset(session->watch);
        reloading_reload_quietly(browser);
        return true;
    }
    if (watch_wants_content_check(session->watch) && session_base_has_changed(session))
        watch_note_change(session->watch);
    enum watch_news news = watch_poll(session->watch);
    if (news == WATCH_SETTLED)
        reloading_reload(browser, false);
    if (news != WATCH_CHANGING || session->state == STATE_CHANGING)
        return news == WATCH_SETTLED;
    session->state = STATE_CHANGING;
    return true;
}

/* Ctrl-C cancels what can be cancelled, and does not throw edits away unasked. */
static bool take_interrupt(struct browser *browser)
{
    if (caught != SIGINT)
        return false;
    if (browser->prompt.done && !browser->prompt.question)
        prompt_close(&browser->prompt);
    else if (browser->task.job)
        browser_end_task(browser, true);
    else if (session_has_unsaved_edits(&browser->session) && !browser->prompt.done)
        editing_quit(browser);
    else
        return false;
    caught = 0;
    return true;
}

static bool take_stop(const sigset_t *unblocked)
{
    struct sigaction ours;
    sigset_t blocked;
    if (!stop_asked)
        return false;
    stop_asked = false;
    screen_rescue();
    sigaction(SIGTSTP, &(struct sigaction){.sa_handler = SIG_DFL}, &ours);
    raise(SIGTSTP);
    sigprocmask(SIG_SETMASK, unblocked, &blocked); /* it stops here */
    sigprocmask(SIG_SETMASK, &blocked, NULL);
    sigaction(SIGTSTP, &ours, NULL);
    if (!caught)
        screen_show();
    return true;
}

/* Returns whether the terminal is still there. macOS cannot poll one, but can select. */
static bool wait_for_something(const struct browser *browser, const sigset_t *unblocked)
{
    const struct session *session = &browser->session;
    const int fds[] = {screen_fd(), watch_fd(session->watch)};
    int milliseconds = is_busy(browser) ? 0 : watch_timeout(session->watch);
    struct timespec timeout = {milliseconds / 1000, milliseconds % 1000 * 1000000L};
    fd_set ready;
    FD_ZERO(&ready);
    for (size_t i = 0; i < COUNT_OF(fds); i++)
        if (fds[i] >= 0 && fds[i] < FD_SETSIZE)
            FD_SET(fds[i], &ready);
    int count = pselect(MIN(MAX(fds[0], fds[1]) + 1, FD_SETSIZE), &ready, NULL, NULL,
                        milliseconds < 0 ? NULL : &timeout, unblocked);
    return !count || isatty(fds[0]);
}

/* Once the first check is done, and unless the user has done something by then. */
static bool show_first_finding(struct browser *browser)
{
    const struct report *report = browser->background.report;
    if (!browser->is_untouched || !report)
        return false;
    browser->is_untouched = false;
    if (!report->findings.count || report->findings.at->severity == SEVERITY_NOTE ||
        !span_holds(browser->session.disk->tree.root.span, report->findings.at->span.first))
        return false;
    selection_refresh(&browser->selection);
    selection_jump(&browser->selection, report->findings.at->span);
    return true;
}

static bool loop(struct browser *browser, const sigset_t *unblocked)
{
    show_first_finding(browser);
    draw(browser);
    bool stale = background_work(&browser->background, BACKGROUND_STEP);
    stale |= show_first_finding(browser);
    for (uint64_t drawn = clock_microseconds(); !browser->done;) {
        if (stale || (is_busy(browser) && clock_microseconds() - drawn > PROGRESS_INTERVAL)) {
            draw(browser);
            drawn = clock_microseconds();
        }
        if (!wait_for_something(browser, unblocked))
            return false;
        stale = take_stop(unblocked);
        stale |= take_interrupt(browser);
        browser->done = caught;
        struct event event;
        while (!browser->done && screen_event(&event)) {
            bool had_task = browser->task.job;
            take_event(browser, &event);
            /* On a small image the answer is then there for the next key. */
            if (browser->task.job && !had_task)
                work(browser, BACKGROUND_HEAD_START);
            stale = true;
        }
        stale |= take_news(browser);
        stale = stale || work(browser, BACKGROUND_STEP);
        stale |= reloading_review(browser);
        stale |= show_first_finding(browser);
    }
    return true;
}

static void note_signal(int number)
{
    if (number == SIGTSTP)
        stop_asked = true;
    else
        caught = number;
}

/* Signals arrive only while we wait, so that none can slip in just before. Ctrl-Z is not left to
 * curses, which ignores it while it draws and so discards one that is pending. */
static void catch_signals(sigset_t *before)
{
    static const int numbers[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP};
    sigset_t blocked;
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGWINCH); /* curses handles this */
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        sigaction(numbers[i], &(struct sigaction){.sa_handler = note_signal}, NULL);
        sigaddset(&blocked, numbers[i]);
    }
    sigprocmask(SIG_BLOCK, &blocked, before);
}

static bool start(struct browser *browser, const struct options *options, struct error *error)
{
    struct session *session = &browser->session;
    struct selection *selection = &browser->selection;
    browser->background.session = session;
    *selection = (struct selection){session, &browser->background, &browser->message};
    browser->panes = (struct panes){{selection}, {selection}};
    if (!session_open(session, options, output_progress(), error) || !screen_is_there(error) ||
        (options->given[OPTION_WRITE] && !save_can_write(session->base, error)))
        return false;
    output_hush();
    background_start(&browser->background);
    selection_start(selection);
    browser->is_untouched = !options->given[OPTION_AT];
    /* A floppy is read in less time than a frame takes, so its first frame can be complete. */
    const struct part *part = selection_node(selection)->part;
    if (part && volume_is_readable(part->volume) && part->volume->table.bytes <= SMALL_FAT_BYTES)
        background_work(&browser->background, BACKGROUND_HEAD_START);
    if (!disk_volume(session->disk, NULL) && disk_may_hide_volume(session->disk))
        browser_say(browser, ":scan looks for volumes, and :offset guesses one at the cursor");
    return !options->given[OPTION_AT] || colon_go(browser, options->given[OPTION_AT], error);
}

static void finish(struct browser *browser)
{
    browser_end_task(browser, true);
    browser_show(browser, NULL, NULL);
    background_stop(&browser->background);
    session_close(&browser->session);
    selection_free(&browser->selection);
    prompt_close(&browser->prompt);
    VEC_FREE(browser->panes.tree.shown);
    hits_forget(&browser->hits);
    VEC_FREE(browser->scanned);
    notices_free(&browser->notices);
    text_free(&browser->message);
    lines_free(&browser->colon_history);
    lines_free(&browser->search_history);
    VEC_FREE(browser->hotspots);
    free(browser->hits.query);
    free(browser);
}

int browser_run(const struct options *options, bool run_has_failed)
{
    struct browser *browser = mem_alloc(1, sizeof *browser);
    struct error error;
    sigset_t unblocked;
    if (!start(browser, options, &error)) {
        finish(browser);
        return output_trouble(&error);
    }
    if (run_has_failed)
        browser_complain(browser,
                         "the command has failed, so the image may be half made; r runs it "
                         "again, and shows why");
    catch_signals(&unblocked);
    bool good = screen_start(!options->given[OPTION_NO_MOUSE], &error) &&
                (loop(browser, &unblocked) || fail(&error, "the terminal has gone"));
    screen_stop();
    finish(browser);
    sigprocmask(SIG_SETMASK, &unblocked, NULL);
    if (caught) {
        signal(caught, SIG_DFL);
        raise(caught);
    }
    return good ? STATUS_DONE : output_trouble(&error);
}
