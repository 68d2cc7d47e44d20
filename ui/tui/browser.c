/* The event loop. */
#include "tui/browser.h"

#include <poll.h>
#include <signal.h>

#include "common/output.h"
#include "edit/save.h"
#include "tui/views.h"

/* Microseconds. A key waits for one step at most, unless it needs the index. */
enum {
    STEP = 1500,
    FIRST_STEP = 8000,
    PROGRESS_INTERVAL = 100000,
    PATIENCE = 2000000,
    WHEEL_ROWS = 3,
    SMALL_FAT_BYTES = 16384
};

static volatile sig_atomic_t caught, stop_asked;

VPRINTF_LIKE(3)
static void set_message(struct browser *browser, const char *style, const char *format,
                        va_list arguments)
{
    text_cut(&browser->message, 0);
    text_add(&browser->message, "%s", style);
    text_add_list(&browser->message, format, arguments);
}

void browser_say(struct browser *browser, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    set_message(browser, PLAIN, format, arguments);
    va_end(arguments);
}

void browser_complain(struct browser *browser, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    set_message(browser, YELLOW, format, arguments);
    va_end(arguments);
}

void browser_show(struct browser *browser, const struct view *view, void *state)
{
    if (browser->view && browser->view->close)
        browser->view->close(browser);
    browser->view = view;
    browser->view_state = state;
}

bool browser_start_task(struct browser *browser,
                        void (*work)(void *context, struct progress *progress), struct task task)
{
    if (browser->task.job) {
        browser_complain(browser, "wait for the work in hand to end, or cancel it with Esc");
        return false;
    }
    browser->task = task;
    browser->task.job = job_start(work, task.context);
    return true;
}

void browser_end_task(struct browser *browser, bool cancelled)
{
    struct task task = browser->task;
    browser->task = (struct task){0};
    job_end(task.job);
    if (task.job)
        task.finish(browser, task.context, cancelled);
}

static void draw(struct browser *browser)
{
    struct rect screen = screen_area();
    selection_refresh(browser);
    notices_add_new(&browser->notices, &browser->session, &browser->message);
    screen_clear();
    browser->view->draw(browser, (struct rect){1, 0, MAX(screen.rows - 2, 0), screen.columns});
    status_draw_header(browser, (struct rect){0, 0, 1, screen.columns});
    status_draw_footer(browser, screen);
    screen_show();
}

/* Without the index a cluster's entries are not known, nor is the way back along a chain. */
static bool needs_index(struct browser *browser, enum action action)
{
    bool needs_owner = action == ACTION_PREVIOUS || action == ACTION_NEXT_FRAGMENT ||
                       action == ACTION_PREVIOUS_FRAGMENT || action == ACTION_OWNER ||
                       action == ACTION_VIEW || action == ACTION_EXTRACT;
    if (browser->view != &panes_view || !(needs_owner || action == ACTION_EDIT ||
                                          (action >= ACTION_FOLLOW && action <= ACTION_OWNER)))
        return false;
    struct place place = selection_place(browser);
    return (place.area == AREA_DATA || (place.area == AREA_TABLE && needs_owner)) &&
           !owners_known(place.volume);
}

bool browser_await(struct browser *browser, enum chore chore)
{
    struct session *session = &browser->session;
    uint64_t end = clock_microseconds() + PATIENCE;
    /* The selection is found anew only when a whole chore is done. */
    while (session->chore <= chore) {
        if (clock_microseconds() > end || !session_is_busy(session))
            return false;
        session_work(session, STEP);
        selection_refresh(browser);
    }
    return true;
}

static void act(struct browser *browser, enum action action)
{
    if (needs_index(browser, action) && !browser_await(browser, CHORE_INDEX))
        browser_say(browser, "that key needs the folders to be read; press it again when the "
                             "header shows that they are");
    else if (!browser->view->act(browser, action))
        actions_run(browser, action);
}

static void take_event(struct browser *browser, const struct event *event)
{
    if (event->kind == EVENT_RESIZE)
        return;
    text_cut(&browser->message, 0);
    selection_refresh(browser);
    if (event->kind == EVENT_PASTE) {
        if (!prompt_paste(&browser->prompt, event->text))
            browser_say(browser, "pasted text is not taken as keys; press : or / first");
    } else if (browser->prompt.done) {
        if (event->kind == EVENT_KEY)
            prompt_key(&browser->prompt, event, browser);
    } else if (event->kind == EVENT_CLICK) {
        browser->view->click(browser, event->y, event->x);
    } else if (event->kind != EVENT_KEY) {
        if (browser->view == &panes_view && rect_holds(browser->hex_area, event->y, event->x) !=
                                                rect_holds(browser->tree_area, event->y, event->x))
            browser->focus =
                rect_holds(browser->hex_area, event->y, event->x) ? PANE_HEX : PANE_TREE;
        for (int i = 0; i < WHEEL_ROWS; i++)
            act(browser, event->kind == EVENT_WHEEL_UP ? ACTION_UP : ACTION_DOWN);
    } else if (keymap_find(event->key) == ACTION_COUNT) {
        browser_say(browser, "%s does nothing; ? lists the keys", event->key);
    } else {
        browser->link = event->character - '1';
        act(browser, keymap_find(event->key));
    }
}

/* A task may need the index, so that goes first; after it the task has the turn. */
static bool is_task_due(const struct browser *browser)
{
    const struct session *session = &browser->session;
    return browser->task.job && (session->chore > CHORE_INDEX || !session_is_busy(session));
}

/* Returns whether the screen is out of date. */
static bool work(struct browser *browser, uint64_t microseconds)
{
    if (!is_task_due(browser)) {
        bool finished = session_work(&browser->session, microseconds);
        return reloading_review(browser) || finished;
    }
    size_t hit = browser->hit;
    bool finished = job_step(browser->task.job, microseconds);
    if (finished)
        browser_end_task(browser, false);
    else if (browser->task.after_step)
        browser->task.after_step(browser);
    return finished || hit != browser->hit;
}

static bool take_news(struct browser *browser)
{
    struct session *session = &browser->session;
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
        actions_quit(browser);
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

/* Returns whether the terminal is still there. */
static bool wait_for_something(const struct browser *browser, const sigset_t *unblocked)
{
    const struct session *session = &browser->session;
    struct pollfd fds[] = {{screen_fd(), POLLIN}, {watch_fd(session->watch), POLLIN}};
    int milliseconds =
        browser->task.job || session_is_busy(session) ? 0 : watch_timeout(session->watch);
    struct timespec timeout = {milliseconds / 1000, milliseconds % 1000 * 1000000L};
    ppoll(fds, COUNT_OF(fds), milliseconds < 0 ? NULL : &timeout, unblocked);
    return !(fds[0].revents & (POLLHUP | POLLERR | POLLNVAL));
}

static bool loop(struct browser *browser, const sigset_t *unblocked)
{
    draw(browser);
    bool stale = session_work(&browser->session, STEP);
    for (uint64_t drawn = clock_microseconds(); !browser->done;) {
        bool busy = browser->task.job || session_is_busy(&browser->session);
        if (stale || (busy && clock_microseconds() - drawn > PROGRESS_INTERVAL)) {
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
                work(browser, FIRST_STEP);
            stale = true;
        }
        stale |= take_news(browser);
        stale = stale || work(browser, STEP);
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
    if (!session_open(session, options, output_progress(), error) || !screen_is_there(error) ||
        (options->given[OPTION_WRITE] && !save_can_write(session->base, error)))
        return false;
    output_hush();
    browser->view = &panes_view;
    selection_start(browser);
    /* A floppy is read in less time than a frame takes, so its first frame can be complete. */
    if (session->wanted && session->wanted->table.bytes <= SMALL_FAT_BYTES)
        session_work(session, FIRST_STEP);
    return !options->given[OPTION_AT] || colon_go(browser, options->given[OPTION_AT], error);
}

static void finish(struct browser *browser)
{
    browser_end_task(browser, true);
    browser_show(browser, NULL, NULL);
    session_close(&browser->session);
    selection_free(browser);
    prompt_close(&browser->prompt);
    map_free(&browser->rows.open);
    VEC_FREE(browser->shown);
    searching_forget(browser);
    notices_free(&browser->notices);
    text_free(&browser->message);
    free(browser->query);
    free(browser);
}

int browser_run(const struct options *options)
{
    struct browser *browser = mem_alloc(1, sizeof *browser);
    struct error error;
    sigset_t unblocked;
    if (!start(browser, options, &error)) {
        finish(browser);
        return output_trouble(&error);
    }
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
