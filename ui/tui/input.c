/* Keys and the mouse, from curses. */

#define NCURSES_WIDECHAR 1
#include <curses.h>

#include "base/unicode.h"
#include "tui/escape.h"

enum {
    ESC = 0x1B,
    /* Milliseconds. A sequence that has begun will go on, so a slow link gets more time. */
    MIN_SEQUENCE_WAIT = 200,
    PASTE_WAIT = 1000,
    MAX_PASTED = 1 << 16,
};

static const struct {
    bool function;
    wint_t code;
    const char *name;
} names[] = {
    {true, KEY_UP, "Up"},       {true, KEY_DOWN, "Down"},   {true, KEY_LEFT, "Left"},
    {true, KEY_RIGHT, "Right"}, {true, KEY_PPAGE, "PgUp"},  {true, KEY_NPAGE, "PgDn"},
    {true, KEY_HOME, "Home"},   {true, KEY_END, "End"},     {true, KEY_FIND, "Home"},
    {true, KEY_SELECT, "End"},  {true, KEY_ENTER, "Enter"}, {true, KEY_BACKSPACE, "Backspace"},
    {true, KEY_DC, "Delete"},   {true, KEY_BTAB, "Tab"},    {true, KEY_F(1), "F1"},
    {false, '\r', "Enter"},     {false, '\n', "Enter"},     {false, '\t', "Tab"},
    {false, ESC, "Esc"},        {false, 0x7F, "Backspace"}, {false, '\b', "Backspace"},
    {false, ' ', "Space"},
};

static bool translate(bool function, wint_t code, struct event *event)
{
    *event = (struct event){.kind = function && code == KEY_RESIZE ? EVENT_RESIZE : EVENT_KEY};
    if (!function && unicode_sanitize(code) == code)
        utf8_put(event->key, event->character = code);
    else if (!function && code < ' ')
        FORMAT(event->key, "Ctrl-%c", (char)(code + '@'));
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (names[i].function == function && names[i].code == code)
            FORMAT(event->key, "%s", names[i].name);
    return *event->key || event->kind == EVENT_RESIZE;
}

/* 0 if no character comes in time. What curses has decoded as a key is put back for later. */
static uint32_t next_within(int milliseconds)
{
    wint_t code = 0;
    timeout(milliseconds);
    int status = get_wch(&code);
    timeout(0);
    if (status == KEY_CODE_YES)
        ungetch((int)code);
    return status == OK ? code : 0;
}

static uint32_t next_in_sequence(void)
{
    return next_within(MAX(get_escdelay(), MIN_SEQUENCE_WAIT));
}

static void read_paste(struct event *event)
{
    static char text[MAX_PASTED];
    const char *end = ESCAPE_PASTE_END;
    size_t length = 0;
    size_t kept = 0; /* up to where the end mark may have begun */
    wint_t c = 0;
    timeout(PASTE_WAIT);
    for (int status; *end && (status = get_wch(&c)) != ERR;) {
        if (status == KEY_CODE_YES) /* nothing in a paste is a key */
            continue;
        if (c == ESC)
            end = ESCAPE_PASTE_END;
        end = c == (uint32_t)*end ? end + 1 : ESCAPE_PASTE_END;
        kept = c == ESC ? length : kept;
        if (length + UTF8_MAX < sizeof text)
            length += utf8_put(text + length, c);
    }
    timeout(0);
    text[*end ? length : kept] = '\0';
    *event = (struct event){.kind = EVENT_PASTE, .text = text};
}

/* What followed a lone Esc, and is the next key. */
static uint32_t held;

static int next_key(wint_t *code)
{
    *code = held;
    held = 0;
    return *code ? OK : get_wch(code);
}

/* curses has already waited for the rest of any sequence that it knows. */
static bool read_after_escape(struct event *event)
{
    uint32_t introducer = next_within(0);
    if (!escape_is_introducer(introducer)) {
        held = introducer;
        return translate(false, ESC, event);
    }
    enum escape_result result = escape_read(introducer, next_in_sequence, event);
    while (result == ESCAPE_AGAIN)
        result = escape_read(next_in_sequence(), next_in_sequence, event);
    if (result == ESCAPE_PASTE)
        read_paste(event);
    return result != ESCAPE_UNKNOWN;
}

bool screen_event(struct event *event)
{
    wint_t code = 0;
    for (int status; (status = next_key(&code)) != ERR;)
        if (status == OK && code == ESC ? read_after_escape(event)
                                        : translate(status == KEY_CODE_YES, code, event))
            return true;
    return false;
}
