#include "tui/status.h"

#include "base/io.h"
#include "base/unicode.h"
#include "common/verdict.h"
#include "fs/type.h"
#include "model/lens.h"
#include "tui/panes_view.h"

#define GAP "   " /* between the items of the header */
#define HINT_GAP "  "
enum { MAX_MESSAGE_ROWS = 6 };

/* "2 errors", or after a change "3 errors → 0". */
static void add_findings(const struct background *background, struct text *out)
{
    const struct report *report = background->report;
    size_t start = out->length;
    for (enum severity severity = SEVERITY_ERROR; severity > SEVERITY_NOTE; severity--) {
        unsigned now = report->counts[severity];
        unsigned before =
            background->has_earlier_counts ? background->earlier_counts[severity] : now;
        if (!now && !before)
            continue;
        text_add(out, "%s%s%s", out->length > start ? PLAIN ", " : "",
                 now ? verdict_style(severity) : GREEN,
                 word_count(before, rule_severity_name(severity)).s);
        if (now != before)
            text_add(out, " → %u", now);
    }
    if (out->length == start && report->counts[SEVERITY_NOTE])
        text_add(out, DIM "%s", check_summary(report, true).s);
    else if (out->length == start)
        text_add(out, GREEN "no findings");
    text_add(out, GAP);
}

static void add_activity(const struct browser *browser, struct text *out)
{
    static const char *const states[] = {[STATE_CHANGING] = "changing…",
                                         [STATE_BEING_WRITTEN] = "still being written",
                                         [STATE_UNAVAILABLE] = "waiting for the file",
                                         [STATE_RUNNING] = "changing…",
                                         [STATE_STALE] = "changing…"};
    const struct background *background = &browser->background;
    enum file_state state = browser->session.state;
    enum background_task due = background_due(background);
    const struct job *job = due == BACKGROUND_NONE ? NULL : background->jobs[due];
    if (browser->task.job && due != BACKGROUND_INDEX)
        job = browser->task.job;
    if (state == STATE_RUNNING && browser->task.job)
        text_add(out, YELLOW "%s…" GAP, job_progress(browser->task.job)->what);
    else if (state != STATE_SETTLED)
        text_add(out, YELLOW "%s" GAP, states[state]);
    else if (job)
        text_add(out, DIM "%s %s" GAP, job_progress(job)->what, progress_word(job_progress(job)).s);
}

static void add_changes(const struct background *background, struct text *out)
{
    const struct comparison *comparison = background_comparison(background);
    if (!comparison || background->baseline == BASELINE_EDITS ||
        background->session->state == STATE_CHANGING)
        return;
    size_t count = comparison->head_count;
    const char *noun = background->baseline == BASELINE_AGAINST ? "difference" : "change";
    text_add(out, "%s%s" GAP, count ? YELLOW : DIM, word_count(count, noun).s);
}

static void add_mode(const struct session *session, struct text *out)
{
    if (session->overlay.net.count)
        text_add(out, "%s%s%s", session->saved ? DIM : YELLOW,
                 word_count(session->overlay.done, "edit").s, session->saved ? ", copied" : "");
    else
        text_add(out, DIM "%s", session->options->given[OPTION_WRITE] ? "writable" : "read-only");
}

static void set_subject(struct browser *browser, bool with_size, struct text *out)
{
    struct disk *disk = browser->session.disk;
    struct part *part = selection_part(&browser->selection);
    const char *path = browser->session.path;
    text_set(out, BOLD);
    unicode_add_sanitized(out, strcmp(path, "-") == 0 ? "standard input" : io_name_of(path));
    text_add(out, DIM GAP "%s%s" PLAIN, with_size ? word_size(disk->image->size).s : "",
             with_size ? GAP : "");
    if (part)
        text_add(out, "%s%s", part->number ? word_of("p%u ", part->number).s : "",
                 part->volume && !part->system
                     ? word_of("not readable as %s", part->volume->type->family).s
                     : disk_type_of(disk, part));
    struct word label = volume_label(part ? part->volume : NULL);
    if (*label.s)
        text_add(out, " \"%s\"", label.s);
}

static void add_hotspot(struct browser *browser, int y, int x, int end, enum action action)
{
    VEC_PUSH(browser->hotspots, (struct hotspot){{y, x, 1, end - x}, action});
}

void status_draw_header(struct browser *browser, struct rect line)
{
    const struct session *session = &browser->session;
    SCOPED(text_free) struct text left = {0};
    SCOPED(text_free) struct text right = {0};
    set_subject(browser, true, &left);
    add_activity(browser, &right);
    int changes = style_width(text_string(&right));
    add_changes(&browser->background, &right);
    int notes = style_width(text_string(&right));
    if (session->reading.lens)
        text_add(&right, YELLOW "as %s" GAP, session->reading.lens->name);
    if (session->reading.assume)
        text_add(&right, YELLOW "assumed" GAP);
    if (browser->background.report && session->state != STATE_CHANGING)
        add_findings(&browser->background, &right);
    int mode = style_width(text_string(&right));
    add_mode(session, &right);
    int x = MAX(line.columns - 1 - style_width(right.at), MIN(line.columns / 4, 16));
    if (style_width(left.at) > x - 3)
        set_subject(browser, false, &left);
    screen_put(line.y, 1, x - 3, 0, left.at);
    screen_put(line.y, x, line.columns - x, 0, right.at);
    add_hotspot(browser, line.y, x + changes, x + notes, ACTION_DIFFERENCES);
    add_hotspot(browser, line.y, x + notes, x + mode, ACTION_FINDINGS);
    if (session->overlay.net.count)
        add_hotspot(browser, line.y, x + mode, line.columns, ACTION_DIFFERENCES);
}

static struct word hint_text(struct hint hint)
{
    const char *keys = keymap[hint.action].keys;
    const char *partner = hint.partner ? keymap[hint.partner].keys : "";
    return word_of(BOLD "%.*s%s%.*s" DIM " %s" HINT_GAP, (int)strcspn(keys, " "), keys,
                   *partner ? " " : "", (int)strcspn(partner, " "), partner, hint.word);
}

/* As many of the view's own as fit, and always the keys for help and quit. */
static bool is_offered(struct browser *browser, enum action action)
{
    const struct session *session = &browser->session;
    const struct background *background = &browser->background;
    bool is_possible = true;
    if (action == ACTION_WRITERS || action == ACTION_RUN)
        is_possible = session->options->given[OPTION_RUN];
    else if (action == ACTION_TOUR)
        is_possible = session->options->given[OPTION_DEMO] && !browser->tour.is_shown;
    else if (action == ACTION_UNDO)
        is_possible = session->overlay.done;
    else if (action == ACTION_BACK)
        is_possible = browser->selection.behind.count;
    else if (action == ACTION_DIFFERENCES)
        is_possible =
            background->comparisons[background->baseline].old || session->overlay.net.count;
    const struct view *view = browser->view ? browser->view : &panes_view;
    return is_possible && (!view->offers || view->offers(browser, action));
}

static void add_hint(struct browser *browser, struct hint hint, int y, struct text *text)
{
    int start = style_width(text->at);
    text_add(text, "%s", hint_text(hint).s);
    add_hotspot(browser, y, start, style_width(text->at) - (int)strlen(HINT_GAP), hint.action);
}

/* As many of the view's own as fit and would work, and always the keys for help and to leave. */
static void draw_hints(struct browser *browser, const struct hint *hints, struct rect line)
{
    const struct hint last[] = {{ACTION_HELP, "help"},
                                {ACTION_QUIT, browser->view ? "close" : "quit"}};
    int room =
        line.columns + 1 - style_width(hint_text(last[0]).s) - style_width(hint_text(last[1]).s);
    SCOPED(text_free) struct text text = {0};
    text_add(&text, " ");
    if (browser->tour.is_shown)
        add_hint(browser,
                 (struct hint){ACTION_TOUR,
                               browser->tour.done < tour_step_count ? "next step" : "end the tour"},
                 line.y, &text);
    if (browser->task.job || (browser->tour.is_shown && !browser->view))
        add_hint(browser, (struct hint){ACTION_CLOSE, browser->task.job ? "cancel" : "leave it"},
                 line.y, &text);
    for (const struct hint *hint = hints; hint->word; hint++)
        if (style_width(text.at) + style_width(hint_text(*hint).s) <= room &&
            is_offered(browser, hint->action))
            add_hint(browser, *hint, line.y, &text);
    for (size_t i = 0; i < COUNT_OF(last); i++)
        add_hint(browser, last[i], line.y, &text);
    text_cut(&text, text.length - strlen(HINT_GAP));
    screen_line(line, 0, 0, text.at);
}

/* A long message grows upwards, over the frame. */
static void draw_message(const char *message, struct rect screen, int bottom)
{
    SCOPED(lines_free) line_list lines = {0};
    lines_wrap(&lines, message, screen.columns - 2, 0);
    int count = (int)MIN(lines.count, MAX_MESSAGE_ROWS);
    for (int i = 0; i < count; i++) {
        screen_line(screen, bottom - count + 1 + i, 0, "");
        bool hides_more = i == count - 1 && lines.count > MAX_MESSAGE_ROWS;
        screen_put(bottom - count + 1 + i, 1, screen.columns - 1, 0,
                   hides_more ? YELLOW "… and more; f shows the notes on a volume" : lines.at[i]);
    }
}

void status_draw_footer(struct browser *browser, const struct hint *hints, struct rect screen)
{
    struct rect line = {screen.rows - 1, 0, 1, screen.columns};
    screen_line(line, 0, 0, "");
    if (browser->prompt.done) {
        draw_message(browser->message.length ? browser->message.at : browser->prompt.help.at,
                     screen, line.y - 1);
        prompt_draw(&browser->prompt, line);
    } else if (browser->message.length) {
        draw_message(browser->message.at, screen, line.y);
    } else {
        draw_hints(browser, hints, line);
    }
}
