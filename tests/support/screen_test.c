#include "support/screen_test.h"

#include <stdio.h>

struct terminal *terminal;

static bool has_verdict(struct terminal *shown, const void *unused)
{
    static const char *const words[] = {"no findings", " error", " warning", " note"};
    (void)unused;
    if (!terminal_shows(shown, "Structure"))
        return false;
    size_t header = strcspn(shown->text.at, "\n");
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (memmem(shown->text.at, header, words[i], strlen(words[i])))
            return true;
    return false;
}

void browse(int columns, int rows, const char *command)
{
    if (terminal)
        terminal_free(terminal);
    terminal = terminal_start(columns, rows, command);
    await_or_fail(has_verdict, "the first check", __FILE__, __LINE__);
}

void press(const char *keys)
{
    terminal_send(terminal, keys);
}

VTermPos place_of(const char *text)
{
    VTermPos place = {0};
    expect(text);
    const char *found = find_text(terminal->text.at, text);
    for (const char *c = terminal->text.at; c < found; c++)
        if (*c == '\n')
            place = (VTermPos){place.row + 1, 0};
        else
            place.col += (*c & 0xC0) != 0x80;
    return place;
}

void click_on(const char *text)
{
    VTermPos place = place_of(text);
    terminal_mouse(terminal, 0, place.row, place.col);
}

int colour_of(const char *text)
{
    VTermPos place = place_of(text);
    VTermColor colour = terminal_cell(terminal, place.row, place.col).fg;
    return VTERM_COLOR_IS_INDEXED(&colour) && !VTERM_COLOR_IS_DEFAULT_FG(&colour)
               ? colour.indexed.idx
               : -1;
}

void quit(void)
{
    press(":q!" KEY_ENTER);
    int status = terminal_wait(terminal);
    if (status != 0)
        fprintf(stderr, "%s\n", terminal->raw.at + sub_sat(terminal->raw.length, 6000));
    assert_int_equal(status, 0);
    terminal_free(terminal);
    terminal = NULL;
}

void await_or_fail(bool (*holds)(struct terminal *terminal, const void *context), const char *text,
                   const char *file, int line)
{
    if (terminal_await(terminal, holds, text))
        return;
    fprintf(stderr, "waited in vain for \"%s\":\n%s", text, terminal->text.at);
    if (terminal->ended)
        fprintf(stderr, "%s\n", terminal->raw.at + sub_sat(terminal->raw.length, 6000));
    _fail(file, line);
}
