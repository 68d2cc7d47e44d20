#include "tui/state.h"

void browser_show(struct browser *browser, const struct view *view, void *state)
{
    if (browser->view)
        browser->view->close(browser->view_state);
    browser->view = view;
    browser->view_state = state;
    if (view) /* the jump to a hit would close it */
        browser->hits.awaits_first = false;
    browser->selection.view_jumped = false;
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

void browser_unload(struct browser *browser)
{
    bool was_writing = browser->task.job && !browser->task.only_reads;
    browser_end_task(browser, true);
    if (was_writing)
        text_set(&browser->notices.interrupted, "%s", browser->message.at);
    selection_detach(&browser->selection);
    background_stop(&browser->background);
    session_unload(&browser->session);
}

void browser_load(struct browser *browser)
{
    session_load(&browser->session);
    background_start(&browser->background);
    background_work(&browser->background, BACKGROUND_HEAD_START);
    selection_refresh(&browser->selection);
}
