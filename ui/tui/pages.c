#include "tui/pages.h"

#include "disk/where.h"
#include "tui/list.h"
#include "tui/panel.h"
#include "tui/panes_view.h"

enum { KEY_COLUMNS = 17, MIN_COLUMN = 46, GUTTER = 2 };

static const struct hint hints[] = {{ACTION_DOWN, "scroll", ACTION_UP}, {0}};

/* The help as one long column. */
struct help {
    line_list lines;
    VEC(size_t) topics; /* the line at which each starts */
    int width, keys;    /* of the column, and of the keys in this topic */
};

static void add_entry(struct help *help, const char *keys, const char *words)
{
    SCOPED(text_free) struct text line = {0};
    text_add(&line, " " BOLD "%-*s" PLAIN "  %s", help->keys, keys, words);
    lines_wrap(&help->lines, line.at, help->width, help->keys + 3);
}

static void add_topic(struct help *help, const char *topic, int keys)
{
    VEC_PUSH(help->topics, help->lines.count);
    help->keys = keys;
    lines_add(&help->lines, PLACE_STYLE "%s", topic);
}

static const char *keys_of(const struct binding *binding)
{
    return binding == &keymap[ACTION_LINK] ? "1 to 8" : binding->keys;
}

static int widest_keys(const struct binding *binding)
{
    int width = (int)strlen(keys_of(binding));
    while (++binding < keymap + ACTION_COUNT && !binding->topic)
        width = MAX(width, (int)strlen(keys_of(binding)));
    return width;
}

static void write_help(struct help *help)
{
    for (const struct binding *binding = keymap; binding < keymap + ACTION_COUNT; binding++) {
        if (binding->topic)
            add_topic(help, binding->topic, widest_keys(binding));
        add_entry(help, keys_of(binding), binding->help);
    }
    add_topic(help, "After : (Tab completes, Up recalls)", KEY_COLUMNS - 2);
    add_entry(help, "WHERE", WHERE_FORMS);
    for (size_t i = 0; i < keymap_command_count; i++)
        add_entry(help, keymap_commands[i].form, keymap_commands[i].help);
    add_topic(help, "Colours and marks", (int)strlen("underline"));
    add_entry(help, "colours",
              NAME_STYLE "name " TIME_STYLE "time " PLACE_STYLE "place " SIZE_STYLE
                         "size " FLAGS_STYLE "flags " CHECKSUM_STYLE "checksum " DIM
                         "zero or reserved");
    add_entry(help, "0x", "starts a hex number; all others are decimal, but for rows of bytes");
    add_entry(help, "!", "a finding points here; its digits are red");
    add_entry(help, "*", "changed or edited; its digits are on yellow");
    add_entry(help, "underline",
              "the other cells of the selected chain; a dotted edge marks its data");
    add_entry(help, "-- ??", "a byte that is past the end of the image, or unreadable");
    VEC_PUSH(help->topics, help->lines.count);
}

/* Each topic goes into the column that is shortest so far. */
static size_t refresh_help(struct browser *browser UNUSED, struct list *list, struct text *title)
{
    enum { MAX_COLUMNS = 4 };
    int columns = MAX(MIN((list->area.columns - 2) / MIN_COLUMN, MAX_COLUMNS), 1);
    int pitch = (list->area.columns - 2 + GUTTER) / columns;
    struct help help = {.width = pitch - GUTTER};
    size_t heights[MAX_COLUMNS] = {0};
    SCOPED(mem_free) VEC(const char *) cells = {0}; /* row by row */
    text_add(title, "Help");
    write_help(&help);
    for (size_t topic = 0; topic + 1 < help.topics.count; topic++) {
        size_t column = 0;
        for (size_t other = 1; other < (size_t)columns; other++)
            column = heights[other] < heights[column] ? other : column;
        heights[column] += heights[column] > 0;
        for (size_t line = help.topics.at[topic]; line < help.topics.at[topic + 1]; line++) {
            while (cells.count < (heights[column] + 1) * (size_t)columns)
                VEC_PUSH(cells, "");
            cells.at[heights[column]++ * (size_t)columns + column] = help.lines.at[line];
        }
    }
    for (size_t first = 0; first < cells.count; first += (size_t)columns) {
        struct text line = {0};
        for (int column = 0; column < columns; column++) {
            style_pad(&line, column * pitch);
            text_add(&line, PLAIN "%s", cells.at[first + (size_t)column]);
        }
        VEC_PUSH(list->lines, text_take(&line));
    }
    lines_free(&help.lines);
    VEC_FREE(help.topics);
    return list->lines.count;
}

void help_open(struct browser *browser)
{
    static const struct list_source source = {refresh_help, .hints = hints, .opener = ACTION_HELP};
    list_open(browser, &source, 0);
}

static size_t refresh_explanation(struct browser *browser, struct list *list, struct text *title)
{
    const struct trail *trail = &browser->selection.rows.selected.trail;
    struct span span = selection_span(&browser->selection);
    struct description desc;
    SCOPED(text_free) struct text text = {0};
    SCOPED(lines_free) line_list lines = {0};
    int width = list->area.columns - 2;
    trail_labels(trail, 1, title);
    panel_lines(&browser->selection, width, true, &desc, &lines);
    description_text(&desc, &text);
    text_add(&text, "%s" DIM, text.length ? "\n" : "");
    trail_name(trail, trail->depth, &text);
    text_add(&text, ": %s at 0x%" PRIX64 ", %s\n\n",
             span.bits % 8 ? word_count(span.bits, "bit").s : word_count(span.bits / 8, "byte").s,
             span_offset(span), where_describe(browser->session.disk, span_offset(span), true).s);
    lines_wrap(&list->lines, text.at, width, 0);
    VEC_EACH (line, lines)
        lines_add(&list->lines, "%s", *line);
    lines_add(&list->lines, "%s", "");
    for (unsigned i = 0; i < desc.link_count; i++)
        lines_add(&list->lines, BOLD "%u" PLAIN " %s", i + 1, desc.links[i].label);
    return list->lines.count;
}

static bool follow_link(struct browser *browser, struct list *list UNUSED, enum action action)
{
    return action == ACTION_LINK && panes_view.act(browser, action);
}

void explanation_open(struct browser *browser)
{
    static const struct list_source source = {refresh_explanation, .act = follow_link,
                                              .hints = hints, .opener = ACTION_EXPLAIN};
    list_open(browser, &source, 0);
}
