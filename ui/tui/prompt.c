#include "tui/prompt.h"

#include "base/unicode.h"
#include <strings.h>

void prompt_close(struct prompt *prompt)
{
    text_free(&prompt->label);
    text_free(&prompt->help);
    text_free(&prompt->line);
    text_free(&prompt->typed);
    *prompt = (struct prompt){0};
}

void prompt_open(struct prompt *prompt, const char *label, const char *help, const char *suggestion,
                 prompt_handler *done)
{
    prompt_close(prompt);
    text_add(&prompt->label, "%s", label);
    text_add(&prompt->help, "%s", help);
    text_add(&prompt->line, "%s", suggestion);
    prompt->done = done;
    prompt->cursor = prompt->line.length;
    prompt->fresh = *suggestion;
}

void prompt_ask(struct prompt *prompt, const char *question, prompt_handler *done)
{
    prompt_open(prompt, question, "", "", done);
    prompt->question = true;
}

static size_t step(const struct prompt *prompt, bool forward)
{
    size_t at = prompt->cursor;
    if (at == (forward ? prompt->line.length : 0))
        return at;
    do
        at = forward ? at + 1 : at - 1;
    while ((prompt->line.at[at] & 0xC0) == 0x80);
    return at;
}

static void replace(struct prompt *prompt, size_t start, size_t end, const char *with)
{
    assert(start <= end && end <= prompt->line.length);
    struct text line = {0};
    text_add(&line, "%.*s%s%s", (int)start, prompt->line.at, with, prompt->line.at + end);
    text_free(&prompt->line);
    prompt->line = line;
    prompt->cursor = start + strlen(with);
}

static void finish(struct prompt *prompt, struct browser *browser)
{
    prompt_handler *done = prompt->done;
    SCOPED(mem_free) char *answer = text_take(&prompt->line);
    line_list *history = prompt->history;
    if (history && *answer && (!history->count || strcmp(VEC_LAST(*history), answer) != 0))
        lines_add(history, "%s", answer);
    prompt_close(prompt);
    done(browser, answer);
}

static void recall(struct prompt *prompt, bool back)
{
    const line_list *history = prompt->history;
    if (prompt->recalled == (back ? history->count : 0))
        return;
    if (!prompt->recalled)
        text_set(&prompt->typed, "%s", text_string(&prompt->line));
    prompt->recalled = back ? prompt->recalled + 1 : prompt->recalled - 1;
    replace(prompt, 0, prompt->line.length,
            prompt->recalled ? history->at[history->count - prompt->recalled]
                             : text_string(&prompt->typed));
}

/* In whole characters, and in any case of ASCII letters. */
static size_t common_length(const line_list *choices)
{
    const char *first = choices->at[0];
    size_t length = strlen(first);
    VEC_EACH (choice, *choices)
        while (length &&
               (strncasecmp(first, *choice, length) != 0 || (first[length] & 0xC0) == 0x80))
            length--;
    return length;
}

/* The line becomes all that the choices share, and the help shows how they go on. */
static void complete(struct prompt *prompt, struct browser *browser)
{
    enum { MAX_LISTED = 40 };
    SCOPED(lines_free) line_list choices = {0};
    SCOPED(text_free) struct text shared = {0};
    prompt->complete(browser, text_string(&prompt->line), &choices);
    text_set(&prompt->help, DIM "%s", choices.count ? "" : "nothing starts that way");
    if (!choices.count)
        return;
    text_append(&shared, choices.at[0], common_length(&choices));
    if (shared.length >= prompt->line.length)
        replace(prompt, 0, prompt->line.length, shared.at);
    size_t start = shared.length;
    while (start && !strchr(" /.:,", shared.at[start - 1]))
        start--;
    for (size_t i = 0; choices.count > 1 && i < MIN(choices.count, MAX_LISTED); i++)
        text_add(&prompt->help, "%s  ", choices.at[i] + start);
    if (choices.count > MAX_LISTED)
        text_add(&prompt->help, "and %zu more", choices.count - MAX_LISTED);
}

static bool is_key(const struct event *event, const char *name)
{
    return strcmp(event->key, name) == 0;
}

void prompt_key(struct prompt *prompt, const struct event *event, struct browser *browser)
{
    bool fresh = prompt->fresh;
    char typed[UTF8_MAX + 1] = "";
    utf8_put(typed, event->character);
    prompt->fresh = false;
    if (prompt->question ? is_key(event, "y") || is_key(event, "Y") : is_key(event, "Enter"))
        finish(prompt, browser);
    else if (prompt->question || is_key(event, "Esc") || is_key(event, "Ctrl-G"))
        prompt_close(prompt);
    else if (event->character)
        replace(prompt, fresh ? 0 : prompt->cursor, prompt->cursor, typed);
    else if (prompt->history && (is_key(event, "Up") || is_key(event, "Down")))
        recall(prompt, is_key(event, "Up"));
    else if (prompt->complete && is_key(event, "Tab"))
        complete(prompt, browser);
    else if (is_key(event, "Backspace"))
        replace(prompt, step(prompt, false), prompt->cursor, "");
    else if (is_key(event, "Ctrl-U"))
        replace(prompt, 0, prompt->cursor, "");
    else if (is_key(event, "Delete"))
        replace(prompt, prompt->cursor, step(prompt, true), "");
    else if (is_key(event, "Ctrl-K"))
        replace(prompt, prompt->cursor, prompt->line.length, "");
    else if (is_key(event, "Left") || is_key(event, "Right"))
        prompt->cursor = step(prompt, is_key(event, "Right"));
    else if (is_key(event, "Home") || is_key(event, "Ctrl-A"))
        prompt->cursor = 0;
    else if (is_key(event, "End") || is_key(event, "Ctrl-E"))
        prompt->cursor = prompt->line.length;
}

bool prompt_paste(struct prompt *prompt, const char *text)
{
    if (!prompt->done || prompt->question)
        return false;
    SCOPED(text_free) struct text line = {0};
    SCOPED(text_free) struct text sanitized = {0};
    text_add(&line, "%s", text);
    while (line.length && strchr("\r\n", line.at[line.length - 1]))
        text_cut(&line, line.length - 1);
    for (char *c = line.at; (c = strpbrk(c, "\r\n\t"));)
        *c = ' ';
    unicode_add_sanitized(&sanitized, line.at);
    replace(prompt, prompt->fresh ? 0 : prompt->cursor, prompt->cursor, text_string(&sanitized));
    prompt->fresh = false;
    return true;
}

void prompt_draw(const struct prompt *prompt, struct rect line)
{
    SCOPED(text_free) struct text before = {0};
    int x = 1 + screen_put(line.y, 1, prompt->question ? line.columns - 2 : line.columns * 2 / 3,
                           MARK_BOLD, prompt->label.at);
    const char *start = prompt->line.at;
    text_append(&before, start, prompt->cursor);
    const char *visible = before.at;
    while (*visible && x + style_width(visible) >= line.columns - 1)
        utf8_next(&visible);
    screen_put(line.y, x, line.columns - x, prompt->fresh ? MARK_UNDERLINE : 0,
               start + (visible - before.at));
    screen_cursor(line.y, MIN(x + style_width(visible), line.columns - 1));
}

void prompt_add_path(struct text *out, const char *typed)
{
    const char *home = typed[0] == '~' && (!typed[1] || typed[1] == '/') ? getenv("HOME") : NULL;
    text_add(out, "%s%s", home ? home : "", typed + (home != NULL));
}
