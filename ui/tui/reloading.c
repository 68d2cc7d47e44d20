#include "tui/reloading.h"

#include "common/opening.h"
#include "disk/causes.h"

static void say_reloaded(struct browser *browser, bool asked)
{
    const struct session *session = &browser->session;
    size_t conflicts = overlay_conflicts(&session->overlay, session->base);
    const char *shortfall = session->previous ? snapshot_shortfall(session->previous) : NULL;
    if (conflicts)
        browser_complain(browser,
                         "reloaded; your edits are kept, but the file has changed under %s of them",
                         word_count(conflicts, "byte").s);
    else if (session->overlay.net.count)
        browser_say(browser, "reloaded; your edits are kept on top of it");
    else if (shortfall)
        browser_say(browser, "reloaded; too large to keep, and so not compared: %s", shortfall);
    else if (asked)
        browser_say(browser, "reloaded");
}

void reloading_reload(struct browser *browser, bool asked)
{
    struct session *session = &browser->session;
    struct error error;
    struct image *base = session_reopen(session, &error);
    if (!base) {
        session->state = asked ? session->state : STATE_UNAVAILABLE;
        browser_complain(browser, "%s%s", error.text, asked ? "" : "; what you see is out of date");
        return;
    }
    text_cut(&browser->message, 0);
    browser_unload(browser);
    session_replace_base(session, base);
    if (browser->background.baseline == BASELINE_EDITS)
        browser->background.baseline = BASELINE_RELOAD;
    hits_forget(&browser->hits);
    browser->scanned.count = 0;
    session->doubts_assumptions = true;
    browser_load(browser);
    say_reloaded(browser, asked);
    reloading_review(browser);
}

void reloading_reload_quietly(struct browser *browser)
{
    SCOPED(mem_free) char *message = text_take(&browser->message);
    reloading_reload(browser, false);
    if (browser->session.state != STATE_UNAVAILABLE && *message)
        text_set(&browser->message, "%s", message);
}

void reloading_reopen(struct browser *browser)
{
    /* Without a copy of this load, the copy of the one before it is not replaced. */
    snapshot_free(browser->session.kept);
    browser->session.kept = NULL;
    reloading_reload_quietly(browser);
}

static void load_with(struct browser *browser, struct reading reading)
{
    browser_unload(browser);
    browser->session.reading = reading;
    browser_load(browser);
}

bool reloading_set_reading(struct browser *browser, struct reading reading)
{
    struct reading before = browser->session.reading;
    struct error error;
    load_with(browser, reading);
    if (opening_fits(browser->session.disk, &error))
        return true;
    load_with(browser, before);
    browser_complain(browser, "%s", error.text);
    return false;
}

bool reloading_review(struct browser *browser)
{
    uint64_t needless = browser->session.disk->needless;
    if (!browser->session.doubts_assumptions || !browser->background.report ||
        browser->session.state != STATE_SETTLED)
        return false;
    browser->session.doubts_assumptions = false;
    if (!needless)
        return false;
    struct reading reading = browser->session.reading;
    SCOPED(text_free) struct text names = {0};
    unsigned earlier[SEVERITY_COUNT];
    memcpy(earlier, browser->background.earlier_counts, sizeof earlier);
    cause_names(needless, &names);
    reading.assume &= ~needless;
    reloading_set_reading(browser, reading);
    memcpy(browser->background.earlier_counts, earlier, sizeof earlier);
    browser_say(browser, "the new image does without %s, so that is assumed no more", names.at);
    return true;
}

void reloading_assume(struct browser *browser, const struct finding *finding)
{
    struct reading reading = browser->session.reading;
    SCOPED(text_free) struct text names = {0};
    bool has_cause = finding && finding->cause;
    if (!has_cause && !reading.assume) {
        browser_say(browser, "%s",
                    finding ? "this finding has no cause to assume"
                            : "no finding has a cause to assume");
        return;
    }
    /* A mistake that was found in one volume says nothing of the others. */
    unsigned partition = has_cause && finding->part ? finding->part->number : 0;
    if (!has_cause || (reading.assumed_partition && reading.assumed_partition != partition))
        reading.assume = 0;
    reading.assume |= finding ? finding->assume : 0;
    reading.assumed_partition = partition;
    reloading_set_reading(browser, reading);
    cause_names(reading.assume, &names);
    if (reading.assume)
        browser_say(browser,
                    "reading the image as its author meant it, assuming %s; :assume none "
                    "stops that",
                    names.at);
    else
        browser_say(browser, "reading the image as it is");
}
