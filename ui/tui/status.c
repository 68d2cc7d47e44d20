#include "tui/status.h"

#include "base/io.h"
#include "base/unicode.h"
#include "common/verdict.h"

enum { GAP = 3, MAX_MESSAGE_ROWS = 6 };

/* "2 errors", or after a change "3 errors → 0". */
static void add_findings(const struct browser *browser, struct text *out)
{
    size_t start = out->length;
    for (enum severity severity = SEVERITY_ERROR; severity > SEVERITY_NOTE; severity--) {
        unsigned now = browser->background.report->counts[severity];
        unsigned before = browser->background.has_earlier_counts
                              ? browser->background.earlier_counts[severity]
                              : now;
        if (!now && !before)
            continue;
        text_add(out, "%s%s%s", out->length > start ? PLAIN ", " : "",
                 now ? verdict_style(severity) : GREEN,
                 word_count(before, rule_severity_name(severity)).s);
        if (now != before)
            text_add(out, " → %u", now);
    }
    if (out->length == start)
        text_add(out, "%s",
                 browser->background.report->counts[SEVERITY_NOTE]
                     ? word_of(DIM "%s", check_summary(browser->background.report, true).s).s
                     : GREEN "no findings");
}

static void add_activity(const struct browser *browser, struct text *out)
{
    static const char *const states[] = {[STATE_CHANGING] = "changing…",
                                         [STATE_BEING_WRITTEN] = "still being written",
                                         [STATE_UNAVAILABLE] = "waiting for the file"};
    const struct session *session = &browser->session;
    enum background_task due = background_due(&browser->background);
    const struct job *job = due == BACKGROUND_NONE ? NULL : browser->background.jobs[due];
    if (browser->task.job && due != BACKGROUND_INDEX)
        job = browser->task.job;
    const struct comparison *comparison = background_comparison(&browser->background);
    if (session->state != STATE_SETTLED)
        text_add(out, YELLOW "%s%*s", states[session->state], GAP, "");
    else if (job)
        text_add(out, DIM "%s %s%*s", job_progress(job)->what, progress_word(job_progress(job)).s,
                 GAP, "");
    if (comparison && browser->background.baseline != BASELINE_EDITS &&
        session->state != STATE_CHANGING)
        text_add(
            out, "%s%s%*s", comparison->diff->changes.count ? YELLOW : DIM,
            word_count(comparison->diff->changes.count,
                       browser->background.baseline == BASELINE_AGAINST ? "difference" : "change")
                .s,
            GAP, "");
}

static void add_mode(const struct session *session, struct text *out)
{
    if (session->overlay.net.count)
        text_add(out, "%s%s%s", session->saved ? DIM : YELLOW,
                 word_count(session->overlay.done, "edit").s, session->saved ? ", copied" : "");
    else
        text_add(out, DIM "%s", session->options->given[OPTION_WRITE] ? "writable" : "read-only");
}

static void add_subject(struct browser *browser, bool with_size, struct text *out)
{
    struct disk *disk = browser->session.disk;
    struct part *part = selection_part(&browser->selection);
    text_add(out, BOLD);
    unicode_add_sanitized(out, strcmp(browser->session.path, "-") == 0
                                   ? "standard input"
                                   : io_name_of(browser->session.path));
    text_add(out, DIM "%*s", GAP, "");
    if (with_size)
        text_add(out, "%s%*s", word_size(disk->image->size).s, GAP, "");
    text_add(out, PLAIN);
    if (part)
        text_add(out, "%s%s", part->number ? word_of("p%u ", part->number).s : "",
                 part->volume && !part->system ? "not readable as FAT" : disk_type_of(disk, part));
    struct word label = volume_label(part ? part->volume : NULL);
    if (*label.s)
        text_add(out, " \"%s\"", label.s);
}

void status_draw_header(struct browser *browser, struct rect line)
{
    const struct session *session = &browser->session;
    SCOPED(text_free) struct text left = {0};
    SCOPED(text_free) struct text right = {0};
    add_subject(browser, true, &left);
    add_activity(browser, &right);
    if (session->reading.assume)
        text_add(&right, YELLOW "assumed%*s", GAP, "");
    if (browser->background.report && session->state != STATE_CHANGING) {
        add_findings(browser, &right);
        text_add(&right, "%*s", GAP, "");
    }
    add_mode(session, &right);
    int x = MAX(line.columns - 1 - style_width(right.at), MIN(line.columns / 4, 16));
    if (style_width(left.at) > x - 3) {
        text_cut(&left, 0);
        add_subject(browser, false, &left);
    }
    screen_put(line.y, 1, x - 3, 0, left.at);
    screen_put(line.y, x, line.columns - x, 0, right.at);
}

static struct word hint_text(struct hint hint)
{
    const char *keys = keymap[hint.action].keys;
    const char *partner = hint.partner ? keymap[hint.partner].keys : "";
    return word_of(BOLD "%.*s%s%.*s" DIM " %s%*s", (int)strcspn(keys, " "), keys,
                   *partner ? " " : "", (int)strcspn(partner, " "), partner, hint.word, GAP - 1,
                   "");
}

/* As many of the view's own as fit, and always the ways to help and out. */
static void draw_hints(const struct browser *browser, const struct hint *hints, struct rect line)
{
    SCOPED(text_free) struct text text = {0};
    SCOPED(text_free) struct text last = {0};
    text_add(&last, "%s%s", hint_text((struct hint){ACTION_HELP, "help"}).s,
             hint_text((struct hint){ACTION_QUIT, "quit"}).s);
    text_add(&text, " %s",
             browser->task.job ? hint_text((struct hint){ACTION_CLOSE, "cancel"}).s : "");
    for (const struct hint *hint = hints; hint->word; hint++)
        if (style_width(text.at) + style_width(hint_text(*hint).s) + style_width(last.at) <=
            line.columns + 1)
            text_add(&text, "%s", hint_text(*hint).s);
    text_append(&text, last.at, last.length - (GAP - 1));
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
