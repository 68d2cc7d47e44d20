/* Keys and the mouse, from curses. */
#include "tui/screen.h"

#define NCURSES_WIDECHAR 1
#include <curses.h>

#include "base/unicode.h"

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
    {false, 0x1B, "Esc"},       {false, 0x7F, "Backspace"}, {false, '\b', "Backspace"},
    {false, ' ', "Space"},
};

static bool read_mouse(struct event *event)
{
    MEVENT mouse;
    if (getmouse(&mouse) != OK ||
        !(mouse.bstate & (BUTTON1_PRESSED | BUTTON4_PRESSED | BUTTON5_PRESSED)))
        return false;
    event->kind = mouse.bstate & BUTTON4_PRESSED ? EVENT_WHEEL_UP : EVENT_WHEEL_DOWN;
    event->kind = mouse.bstate & BUTTON1_PRESSED ? EVENT_CLICK : event->kind;
    event->y = mouse.y;
    event->x = mouse.x;
    return true;
}

static bool translate(bool function, wint_t code, struct event *event)
{
    *event = (struct event){.kind = function && code == KEY_RESIZE ? EVENT_RESIZE : EVENT_KEY};
    if (function && code == KEY_MOUSE)
        return read_mouse(event);
    if (!function && unicode_tame(code) == code)
        utf8_put(event->key, event->character = code);
    else if (!function && code < ' ')
        SAY(event->key, "Ctrl-%c", (char)(code + '@'));
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (names[i].function == function && names[i].code == code)
            SAY(event->key, "%s", names[i].name);
    return *event->key || event->kind == EVENT_RESIZE;
}

bool screen_event(struct event *event)
{
    wint_t code = 0;
    for (int status; (status = get_wch(&code)) != ERR;)
        if (translate(status == KEY_CODE_YES, code, event))
            return true;
    return false;
}
