#include "tui/file_view.h"

#include "base/bytes.h"
#include "base/unicode.h"
#include "fs/file_data.h"
#include "tui/frame.h"

enum { WINDOW = 4096, TAB_STOP = 8, SAMPLE = 1024 };

struct file_view {
    unsigned generation; /* the background's, when the chain was read */
    struct volume *volume;
    struct text path;
    struct chain chain;
    uint64_t size, readable;      /* the second is what the chain has room for */
    struct error recovery, fault; /* warnings about its clusters; each may be empty */
    struct content content;
    bool hex;
    bool is_scrolled;     /* by the wheel, so the cursor may be out of sight */
    uint64_t top, cursor; /* the starts of lines */
    struct rect area;
    int gutter;
};

/* Reads the file that is selected. */
static bool load(struct browser *browser, struct file_view *view)
{
    struct named_file named;
    text_cut(&view->path, 0);
    view->generation = background_generation(&browser->background);
    if (!selection_file(&browser->selection, &named, &view->path))
        return false;
    if (named.file.flags & FILE_FOLDER) {
        browser_say(browser, "this is a folder; Files in the tree shows what it holds");
        return false;
    }
    view->volume = selection_node(&browser->selection)->part->volume;
    view->recovery =
        file_recovery_text(&named.file, file_chain(view->volume, &named.file, NULL, &view->chain));
    view->fault = (struct error){""};
    file_chain_is_sound(view->volume, &named.file, &view->chain, &view->fault);
    view->size = named.file.size;
    view->readable =
        MIN(view->size, (uint64_t)view->chain.clusters * view->volume->heap.cluster_bytes);
    file_content(view->volume, &named.file, &view->content);
    view->cursor = MIN(view->cursor, sub_sat(view->readable, 1));
    return true;
}

static size_t read_at(const struct file_view *view, uint64_t position, void *bytes, size_t count)
{
    return chain_read_bytes(view->volume, &view->chain, position, bytes,
                            size_min(count, sub_sat(view->readable, position)));
}

static uint64_t hex_width(const struct file_view *view)
{
    uint64_t width = 32;
    while (width > 4 && view->gutter + 4 * (int)width + 3 > view->area.columns)
        width /= 2;
    return width;
}

/* Decodes one line of text, UTF-8 where that is valid and else the code page; returns its end. */
static uint64_t text_line(const struct file_view *view, uint64_t start, struct text *line)
{
    char bytes[SAMPLE + 1];
    size_t count = read_at(view, start, bytes, SAMPLE);
    int room = MAX(view->area.columns - view->gutter - 2, 2);
    const char *at = bytes;
    bytes[count] = '\0';
    for (int width = 0; at < bytes + count && *at != '\n';) {
        const char *next = at;
        char encoded[UTF8_MAX];
        uint32_t c = utf8_next(&next);
        if (c == UNICODE_UNKNOWN && next == at + 1)
            charset_decode(view->volume->charset, (const uint8_t *)at, 1, &c);
        bool unseen = c == '\r' && *next == '\n';
        int wide =
            c == '\t' ? TAB_STOP - width % TAB_STOP : style_character_width(unicode_sanitize(c));
        if (!unseen && width && width + wide > room)
            return start + (uint64_t)(at - bytes);
        if (line && c == '\t')
            text_repeat(line, " ", (size_t)wide);
        else if (line && !unseen)
            text_append(line, encoded, utf8_put(encoded, unicode_sanitize(c)));
        width += wide;
        at = next;
    }
    if (line && !count)
        text_add(line, YELLOW "(these bytes cannot be read)");
    return start + (count ? MIN((size_t)(at - bytes) + (*at == '\n'), count) : SAMPLE);
}

static uint64_t next_line(const struct file_view *view, uint64_t start)
{
    return view->hex ? start + hex_width(view) : text_line(view, start, NULL);
}

/* The start of the line that holds a byte. A very long line is wrapped anew from each window. */
static uint64_t line_start(const struct file_view *view, uint64_t position)
{
    char bytes[2 * WINDOW];
    if (view->hex)
        return position - position % hex_width(view);
    uint64_t start = sub_sat(position - position % WINDOW, WINDOW);
    const char *newline =
        bytes_find_last(bytes, '\n', read_at(view, start, bytes, to_size(position - start)));
    start += newline ? (uint64_t)(newline - bytes) + 1 : 0;
    for (uint64_t next; (next = next_line(view, start)) <= position;)
        start = next;
    return start;
}

static uint64_t step(const struct file_view *view, uint64_t start, int lines)
{
    for (; lines < 0 && start; lines++)
        start = line_start(view, start - 1);
    for (; lines > 0 && next_line(view, start) < view->readable; lines--)
        start = next_line(view, start);
    return start;
}

static void add_hex(const struct file_view *view, uint64_t start, struct text *line)
{
    uint8_t bytes[32];
    size_t width = to_size(hex_width(view));
    size_t count = read_at(view, start, bytes, width);
    for (size_t i = 0; i < count; i++)
        text_add(line, "%s%02X ", bytes[i] ? PLAIN : DIM, bytes[i]);
    for (size_t i = count; i < width; i++)
        text_add(line, "%2s ", start + i < view->readable ? "--" : "");
    text_add(line, " ");
    for (size_t i = 0; i < count; i++)
        text_add(line, "%s",
                 bytes[i] < ' ' || bytes[i] > '~' ? DIM "." : word_of(PLAIN "%c", bytes[i]).s);
}

static bool shows_places(const struct file_view *view)
{
    return view->hex || view->area.columns > 100;
}

static struct word gutter_of(const struct file_view *view, uint64_t position)
{
    const struct volume *volume = view->volume;
    uint64_t offset = chain_locate(view->volume, &view->chain, position).start;
    struct word gutter = word_of(DIM "%0*" PRIX64 " ",
                                 (int)MAX(strlen(word_of("%" PRIX64, view->size).s), 4), position);
    if (shows_places(view))
        APPEND(gutter.s, PLACE_STYLE "%*u " DIM "%0*" PRIX64 " ",
               (int)strlen(word_of("%u", volume->heap.last).s),
               volume_cluster_at(view->volume, offset),
               (int)strlen(word_of("%" PRIX64, volume->heap.end).s), offset);
    return gutter;
}

static void draw_panel(const struct file_view *view, struct rect panel)
{
    uint64_t offset = chain_locate(view->volume, &view->chain, view->cursor).start;
    SCOPED(lines_free) line_list lines = {0};
    struct word title = word_of("byte %" PRIu64 PLAIN "  cluster %u, disk offset 0x%" PRIX64,
                                view->cursor, volume_cluster_at(view->volume, offset), offset);
    if (view->readable)
        frame_title(panel, true, title.s);
    if (view->content.unlike_name)
        lines_add(&lines, YELLOW "Its content is not what its extension says.");
    SCOPED(text_free) struct text warnings = {0};
    text_add(&warnings, YELLOW "%s%s%s", view->recovery.text,
             *view->recovery.text && *view->fault.text ? "\n" : "", view->fault.text);
    if (*view->recovery.text || *view->fault.text)
        lines_wrap(&lines, warnings.at, panel.columns - 2, 0);
    lines_wrap(&lines, view->content.description, panel.columns - 2, 0);
    frame_fill(panel, &lines);
}

/* After a reload the selection is found again by name, and the file with it. Its chain may also
 * change when more is known of the volume. If the file is gone, closes the view and gives NULL. */
static struct file_view *current(struct browser *browser)
{
    struct file_view *view = browser->view_state;
    if (view->generation == background_generation(&browser->background) || load(browser, view))
        return view;
    browser_show(browser, NULL, NULL);
    return NULL;
}

static const struct hint *draw(struct browser *browser, struct rect area)
{
    static const struct hint hints[] = {
        {ACTION_OTHER_PANE, "text/hex"},
        {ACTION_FOLLOW, "go there"},
        {ACTION_NEXT_FRAGMENT, "fragment", ACTION_PREVIOUS_FRAGMENT},
        {ACTION_LAST_BYTE, "last byte"},
        {ACTION_EXTRACT, "extract"},
        {ACTION_NEXT, "cluster", ACTION_PREVIOUS},
        {0}};
    struct file_view *view = current(browser);
    if (!view)
        return NULL;
    struct frame frame = frame_draw(area, MIN(frame_panel_rows(area), 3));
    SCOPED(text_free) struct text line = {0};
    view->area = frame.body;
    view->gutter = style_width(gutter_of(view, 0).s) + 2;
    view->cursor = view->hex ? line_start(view, view->cursor) : view->cursor;
    view->top = MIN(view->top, view->is_scrolled ? sub_sat(view->readable, 1) : view->cursor);
    view->top = view->hex ? line_start(view, view->top) : view->top;
    if (!view->is_scrolled && step(view, view->top, frame.body.rows - 1) < view->cursor)
        view->top = step(view, view->cursor, 1 - frame.body.rows);
    uint64_t start = view->top;
    for (int row = 0; row < frame.body.rows && start < view->readable; row++) {
        uint64_t end = next_line(view, start);
        bool selected = view->cursor >= start && view->cursor < end;
        text_set(&line, "%s%s " PLAIN, selected ? BOLD "▶" : " ", gutter_of(view, start).s);
        if (view->hex)
            add_hex(view, start, &line);
        else
            text_line(view, start, &line);
        screen_line(frame.body, row, selected ? MARK_BOLD : 0, line.at);
        start = end;
    }
    text_set(&line, "%s" PLAIN "  %s in %s", view->path.at, word_count(view->size, "byte").s,
             word_count(view->chain.extents.count, "fragment").s);
    frame_title(frame.body, true, line.at);
    draw_panel(view, frame.panel);
    if (shows_places(view))
        frame_remark(frame.panel, DIM "columns: file offset in hex, " PLACE_STYLE "cluster" DIM
                                      ", disk offset in hex");
    return hints;
}

static void to_cluster(struct browser *browser, struct file_view *view, enum action action)
{
    assert(view->readable);
    uint64_t size = view->volume->heap.cluster_bytes;
    uint32_t index = (uint32_t)(view->cursor / size);
    bool forward = action == ACTION_NEXT || action == ACTION_NEXT_FRAGMENT;
    const struct extent *extent =
        chain_extent(&view->chain, forward ? index : (uint32_t)sub_sat(index, 1));
    uint64_t to = forward ? index + 1 : sub_sat(index, 1);
    if (action == ACTION_NEXT_FRAGMENT || action == ACTION_PREVIOUS_FRAGMENT)
        to = extent->index + (forward ? extent->count : 0);
    if (to * size < view->readable)
        view->top = view->cursor = to * size;
    else
        browser_say(browser, "the file ends here");
}

static bool act(struct browser *browser, enum action action)
{
    struct file_view *view = current(browser);
    if (!view)
        return true;
    view->is_scrolled = false;
    int page = MAX(view->area.rows - 1, 1) * (action == ACTION_PAGE_UP ? -1 : 1);
    if (!view->readable && action != ACTION_VIEW)
        return false;
    if (action == ACTION_VIEW) {
        browser_show(browser, NULL, NULL);
    } else if (action == ACTION_UP || action == ACTION_DOWN) {
        view->cursor = step(view, view->cursor, action == ACTION_UP ? -1 : 1);
    } else if (action == ACTION_PAGE_UP || action == ACTION_PAGE_DOWN || action == ACTION_TOGGLE) {
        view->cursor = step(view, view->cursor, page);
        view->top = step(view, view->top, page);
    } else if (action == ACTION_FIRST || action == ACTION_LAST) {
        view->cursor = action == ACTION_FIRST ? 0 : line_start(view, view->readable - 1);
    } else if (action == ACTION_OTHER_PANE) {
        view->hex = !view->hex;
        view->top = line_start(view, view->top);
        view->cursor = line_start(view, view->cursor);
    } else if (action >= ACTION_NEXT && action <= ACTION_PREVIOUS_FRAGMENT) {
        to_cluster(browser, view, action);
    } else if (action == ACTION_FOLLOW) {
        uint64_t offset = chain_locate(view->volume, &view->chain, view->cursor).start;
        selection_jump(&browser->selection, span_of_bytes(offset, 1));
    } else {
        return false;
    }
    return true;
}

static void click(struct browser *browser, int y, int x)
{
    struct file_view *view = current(browser);
    if (view && rect_holds(view->area, y, x))
        view->cursor = step(view, view->top, y - view->area.y);
}

static void scroll(struct browser *browser, int y UNUSED, int x UNUSED, int rows)
{
    struct file_view *view = current(browser);
    if (!view || !view->readable)
        return;
    view->top = step(view, view->top, rows);
    view->is_scrolled = true;
}

static void release(void *view_state)
{
    struct file_view *view = view_state;
    text_free(&view->path);
    chain_free(&view->chain);
    free(view);
}

void file_view_open(struct browser *browser)
{
    static const struct view file_view = {draw, act, click, scroll, release};
    struct file_view *view = mem_alloc(1, sizeof *view);
    uint8_t sample[SAMPLE];
    if (!load(browser, view)) {
        release(view);
        return;
    }
    size_t count = read_at(view, 0, sample, sizeof sample);
    size_t controls = 0;
    for (size_t i = 0; i < count; i++)
        controls += sample[i] < '\t' || (sample[i] > '\r' && sample[i] < ' ');
    view->hex = controls * 32 > count;
    struct place place = selection_place(&browser->selection);
    uint64_t position = (uint64_t)place.ownership.index * view->volume->heap.cluster_bytes;
    if (place.ownership.holder && !place.slot)
        view->top = view->cursor = MIN(position, sub_sat(view->readable, 1));
    browser_show(browser, &file_view, view);
}
