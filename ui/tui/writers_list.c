#include "tui/writers_list.h"

#include "base/unicode.h"
#include "common/running.h"
#include "common/source_file.h"
#include "tui/list.h"
#include "tui/reloading.h"
#include "tui/rerunning.h"

enum { FRAME_ROWS = 5, MIN_AROUND = 2, MIN_LISTED = 6 };

struct asking {
    const struct options *options;
    struct text subject;
    struct chosen_bytes bytes;
    struct tracing tracing;
    authorship rows;
};

static void free_asking(void *context)
{
    struct asking *asking = context;
    authorship_free(&asking->rows);
    writers_free(&asking->tracing);
    text_free(&asking->subject);
    free(asking);
}

static size_t refresh(struct browser *browser UNUSED, struct list *list, struct text *title)
{
    const struct asking *asking = list->context;
    text_add(title, "Written by" PLAIN "  %s" DIM " ", asking->subject.at);
    for (size_t i = 0; i < asking->bytes.count; i++)
        text_add(title, " 0x%03" PRIX64, asking->bytes.offsets[i]);
    authorship_lines(&asking->rows, list->area.columns - 2, &list->lines);
    return list->lines.count;
}

static void add_source(struct source_frame frame, unsigned around, line_list *lines)
{
    SCOPED(lines_free) line_list source = {0};
    SCOPED(text_free) struct text path = {0};
    unsigned number = frame.line > around ? frame.line - around : 1;
    source_file_lines(frame.file, number, number + 2 * around, &source);
    unicode_add_sanitized(&path, frame.file);
    if (!source.count)
        lines_add(lines, DIM "%s cannot be read", path.at);
    VEC_EACH (line, source) {
        lines_add(lines,
                  number == frame.line ? PLACE_STYLE "%5u ▶ " BOLD "%s" : DIM "%5u   " PLAIN "%s",
                  number, *line);
        number++;
    }
}

/* A remark has the source of the frame that it follows, or else of the one after it. */
static const struct source_frame *frame_near(const authorship *rows, size_t index)
{
    for (size_t i = index + 1; i--;)
        if (rows->at[i].frame.file)
            return &rows->at[i].frame;
    VEC_EACH (row, *rows)
        if (row->frame.file)
            return &row->frame;
    return NULL;
}

static void detail(struct browser *browser UNUSED, struct list *list, int width, line_list *lines)
{
    const struct asking *asking = list->context;
    const struct source_frame *frame = frame_near(&asking->rows, list->selected);
    VEC_EACH (note, asking->tracing.notes) {
        SCOPED(text_free) struct text text = {0};
        text_add(&text, YELLOW);
        unicode_add_sanitized(&text, note->text);
        lines_wrap(lines, text.at, width, 2);
    }
    /* The list has half of the rows at most. */
    int rows = screen_area().rows - FRAME_ROWS;
    int spare = rows - MIN(MAX((int)list->count, MIN_LISTED), rows / 2) - (int)lines->count;
    if (frame)
        add_source(*frame, (unsigned)MAX((spare - 1) / 2, MIN_AROUND), lines);
}

static void trace(void *context, struct progress *progress)
{
    struct asking *asking = context;
    struct shell_command command = running_command(asking->options, SHELL_DISCARD, SHELL_DISCARD);
    writers_trace(&asking->tracing, &command, asking->options->operands.at[0], progress);
}

static void finish(struct browser *browser, void *context, bool cancelled)
{
    static const struct hint hints[] = {{ACTION_DOWN, "its source", ACTION_UP},
                                        {ACTION_RUN, "run again"},
                                        {ACTION_FINDINGS, "findings"},
                                        {0}};
    static const struct list_source source = {
        refresh, NULL, detail, NULL, hints, ACTION_WRITERS, free_asking, .is_about_a_run = true};
    struct asking *asking = context;
    rerunning_end(browser, cancelled);
    if (!cancelled) {
        authorship_of(&asking->tracing, &asking->bytes, true, &asking->rows);
        (asking->tracing.has_differed ? reloading_reload_quietly : reloading_reopen)(browser);
    }
    if (asking->rows.count) {
        list_open(browser, &source, 0)->context = asking;
        return;
    }
    if (!cancelled && asking->tracing.notes.count) {
        text_set(&browser->message, YELLOW);
        unicode_add_sanitized(&browser->message, asking->tracing.notes.at->text);
    }
    free_asking(asking);
}

void writers_list_open(struct browser *browser, struct span span)
{
    struct session *session = &browser->session;
    struct error error;
    struct disk *disk = session->disk;
    if (!running_can_trace(session->base, disk, &error)) {
        browser_complain(browser, "%s", error.text);
        return;
    }
    struct asking *asking = mem_alloc(1, sizeof *asking);
    asking->options = session->options;
    asking->bytes = running_ask(&asking->tracing, session->base, disk, span);
    trail_name_span(&disk->tree, span, &asking->subject);
    if (!asking->tracing.bytes.count)
        browser_say(browser, "that lies past the end of the file, so it was never written");
    if (!asking->tracing.bytes.count ||
        !rerunning_begin(browser, trace, (struct task){asking, finish}))
        free_asking(asking);
}
