#include "tui/pages.h"

#include "disk/where.h"
#include "tui/list.h"
#include "tui/panel.h"
#include "tui/panes_view.h"

enum { KEY_COLUMNS = 17 };

static const struct hint hints[] = {
    {ACTION_DOWN, "scroll", ACTION_UP}, {ACTION_CLOSE, "close"}, {0}};

static void add_entry(struct list *list, const char *keys, const char *help)
{
    SCOPED(text_free) struct text line = {0};
    text_add(&line, "  " BLUE "%-*s" PLAIN "%s", KEY_COLUMNS, keys, help);
    lines_wrap(&list->lines, line.at, list->area.columns - 2, KEY_COLUMNS + 2);
}

static void add_topic(struct list *list, const char *topic)
{
    if (list->lines.count)
        lines_add(&list->lines, "%s", "");
    lines_add(&list->lines, BOLD "%s", topic);
}

static size_t refresh_help(struct browser *browser UNUSED, struct list *list, struct text *title)
{
    text_add(title, "Help");
    for (const struct binding *binding = keymap; binding < keymap + ACTION_COUNT; binding++) {
        if (binding->topic)
            add_topic(list, binding->topic);
        add_entry(list, binding->keys, binding->help);
    }
    add_topic(list, "After the colon");
    add_entry(list, "WHERE", WHERE_FORMS);
    for (size_t i = 0; i < keymap_command_count; i++)
        add_entry(list, keymap_commands[i].form, keymap_commands[i].help);
    add_topic(list, "Marks");
    add_entry(list, "!", "a finding points here; its digits are red");
    add_entry(list, "*", "changed or edited; its digits are on yellow");
    add_entry(list, "underline",
              "the other cells of the selected chain; a dotted edge marks its data");
    add_entry(list, "-- ??", "a byte that is past the end of the image, or unreadable");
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
