#include "tui/escape.h"

enum { ESC = 0x1B, BEL = 0x07, FIRST_FINAL = '@', PASTE_START = 200 };

/* xterm's, rxvt's and the Linux console's. A key with a modifier counts as the plain one. */
static const struct {
    char final;
    unsigned number; /* before a ~ */
    const char *name;
} keys[] = {
    {'A', 0, "Up"},     {'B', 0, "Down"}, {'C', 0, "Right"}, {'D', 0, "Left"},  {'H', 0, "Home"},
    {'F', 0, "End"},    {'Z', 0, "Tab"},  {'P', 0, "F1"},    {'M', 0, "Enter"}, {'~', 1, "Home"},
    {'~', 3, "Delete"}, {'~', 4, "End"},  {'~', 5, "PgUp"},  {'~', 6, "PgDn"},  {'~', 7, "Home"},
    {'~', 8, "End"},    {'~', 11, "F1"},
};

bool escape_is_introducer(uint32_t character)
{
    return character >= '@' && character <= '_';
}

static enum escape_result mouse_event(unsigned long button, unsigned long x, unsigned long y,
                                      struct event *event)
{
    enum { LEFT = 0, WHEEL_UP = 64, WHEEL_DOWN = 65 };
    if (button != LEFT && button != WHEEL_UP && button != WHEEL_DOWN)
        return ESCAPE_UNKNOWN;
    event->kind = button == WHEEL_UP ? EVENT_WHEEL_UP : EVENT_WHEEL_DOWN;
    event->kind = button == LEFT ? EVENT_CLICK : event->kind;
    event->x = (int)MIN(x, INT16_MAX) - 1;
    event->y = (int)MIN(y, INT16_MAX) - 1;
    return ESCAPE_EVENT;
}

/* ESC [ < button ; x ; y M */
static enum escape_result read_sgr_mouse(const char *parameters, struct event *event)
{
    unsigned long numbers[3] = {0};
    char *end = NULL;
    for (size_t i = 0; i < COUNT_OF(numbers) && *parameters; i++, parameters = end)
        numbers[i] = strtoul(parameters + 1, &end, 10);
    return mouse_event(numbers[0], numbers[1], numbers[2], event);
}

/* ESC [ M and three characters, each a number plus 32. */
static enum escape_result read_old_mouse(uint32_t (*next)(void), struct event *event)
{
    uint32_t button = next() - ' ';
    uint32_t x = next() - ' ';
    return mouse_event(button, x, next() - ' ', event);
}

/* Parameters, and then one final character. `control` is for ESC [, and otherwise it was ESC O. */
static enum escape_result read_parameters(bool control, uint32_t (*next)(void), struct event *event)
{
    struct word parameters = {""};
    uint32_t final = 0;
    /* rxvt ends a shifted key with $, which the standard takes for an intermediate. */
    while ((final = next()) >= ' ' && final < FIRST_FINAL &&
           (final != '$' || parameters.s[0] == '?'))
        APPEND(parameters.s, "%c", (char) final);
    if (final == ESC)
        return ESCAPE_AGAIN;
    unsigned long number = final == '~' ? strtoul(parameters.s, NULL, 10) : 0;
    if (control && final == '[') /* the Linux console's F1 to F5 have one more letter */
        final = next() == 'A' ? 'P' : 0;
    if (control && final == 'M' && parameters.s[0] == '<')
        return read_sgr_mouse(parameters.s, event);
    if (control && final == 'M')
        return *parameters.s ? ESCAPE_UNKNOWN : read_old_mouse(next, event);
    if (number == PASTE_START)
        return ESCAPE_PASTE;
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if ((uint32_t)keys[i].final == final && keys[i].number == number) {
            FORMAT(event->key, "%s", keys[i].name);
            return ESCAPE_EVENT;
        }
    return ESCAPE_UNKNOWN;
}

enum escape_result escape_read(uint32_t introducer, uint32_t (*next)(void), struct event *event)
{
    if (introducer == 'N') /* it shifts one character to another set */
        next();
    *event = (struct event){.kind = EVENT_KEY};
    if (introducer == '[' || introducer == 'O')
        return read_parameters(introducer == '[', next, event);
    /* A terminal's answer to a query is a string, which ends with BEL or with ESC \. */
    if (introducer && strchr("]PX^_", (int)introducer))
        for (uint32_t c, before = 0; (c = next()) && c != BEL && !(before == ESC && c == '\\');)
            before = c;
    return ESCAPE_UNKNOWN;
}
