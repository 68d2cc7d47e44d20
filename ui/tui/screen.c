#include "tui/screen.h"

#define NCURSES_WIDECHAR 1
#include <curses.h>
#include <limits.h>
#include <unistd.h>

#include "base/number.h"
#include "base/unicode.h"

enum tone { TONE_USUAL, TONE_SHADE, TONE_MUTED, TONE_COUNT };
enum { PAIR_BAR = STYLE_COUNT * TONE_COUNT, PAIR_CHANGED, PAIR_FAULT };
enum { ESCAPE_MILLISECONDS = 25, MAX_RUN = 256 };

static struct {
    SCREEN *screen;
    FILE *keyboard;
    bool colour;
    bool is_ansi, has_mouse, has_modes; /* see set_modes */
    int cursor_y, cursor_x;             /* -1 for none */
} terminal;

/* The 256-colour values are mid-tones, which can be read on dark and on light. */
static const struct {
    short rich[TONE_COUNT], basic;
    attr_t always, without_colour;
} styles[STYLE_COUNT] = {
    [STYLE_PLAIN] = {{-1, 246, 243}, -1},
    [STYLE_DIM] = {{244, 244, 242}, -1, 0, A_DIM},
    [STYLE_BOLD] = {{-1, -1, 243}, -1, A_BOLD},
    [STYLE_BLUE] = {{33, 68, 60}, COLOR_BLUE},
    [STYLE_ORANGE] = {{166, 173, 95}, COLOR_YELLOW},
    [STYLE_GREEN] = {{70, 64, 65}, COLOR_GREEN},
    [STYLE_PURPLE] = {{134, 98, 96}, COLOR_MAGENTA},
    [STYLE_TEAL] = {{36, 30, 66}, COLOR_CYAN},
    [STYLE_RED] = {{196, 196, 196}, COLOR_RED, A_BOLD},
    [STYLE_YELLOW] = {{136, 136, 136}, COLOR_YELLOW, A_BOLD},
    [STYLE_PINK] = {{168, 132, 95}, COLOR_RED},
};

static void start_colours(void)
{
    const char *no_colour = getenv("NO_COLOR");
    terminal.colour = !(no_colour && *no_colour) && has_colors() && start_color() == OK &&
                      use_default_colors() == OK;
    if (!terminal.colour)
        return;
    bool rich = COLORS >= 256;
    for (int pair = 1; pair < STYLE_COUNT * (rich ? TONE_COUNT : 1); pair++)
        init_pair((short)pair,
                  (short)(rich ? styles[pair % STYLE_COUNT].rich[pair / STYLE_COUNT]
                               : styles[pair].basic),
                  -1);
    init_pair(PAIR_BAR, rich ? 231 : COLOR_WHITE, rich ? 25 : COLOR_BLUE);
    init_pair(PAIR_CHANGED, rich ? 16 : COLOR_BLACK, rich ? 179 : COLOR_YELLOW);
    init_pair(PAIR_FAULT, rich ? 196 : COLOR_RED, -1);
}

bool screen_is_there(struct error *error)
{
    /* Standard input may carry the image. */
    if (!terminal.keyboard && isatty(STDOUT_FILENO))
        terminal.keyboard = isatty(STDIN_FILENO) ? stdin : fopen("/dev/tty", "re");
    return terminal.keyboard ||
           fail(error, "the browser needs a terminal; in a script use a command such as info, ls, "
                       "dump or check (see fatscope --help)");
}

bool screen_start(bool mouse, struct error *error)
{
    const char *name = getenv("TERM");
    terminal.screen =
        name && strcmp(name, "dumb") != 0 ? newterm(NULL, stdout, terminal.keyboard) : NULL;
    if (!terminal.screen)
        return fail(error,
                    "the browser cannot draw on the terminal type \"%s\"; set TERM, or use the "
                    "commands (see fatscope --help)",
                    name ? name : "");
    cbreak();
    noecho();
    nonl();
    keypad(stdscr, true);
    nodelay(stdscr, true);
    typeahead(-1);
    uint64_t delay = 0;
    const char *asked = getenv("ESCDELAY");
    bool has_delay = asked && number_parse(asked, &delay) && delay <= INT_MAX;
    set_escdelay(has_delay ? (int)delay : ESCAPE_MILLISECONDS);
    /* A terminal that takes ANSI sequences ignores a mode that it does not know. */
    const char *move_cursor = tigetstr("cup");
    terminal.is_ansi = move_cursor && strncmp(move_cursor, "\033[", 2) == 0;
    start_colours();
    /* We ask for the mouse and read it ourselves. curses goes by terminfo, whose entries for tmux
     * and screen lack the wheel, or all columns past 223. */
    terminal.has_mouse = mouse;
    keyok(KEY_MOUSE, false);
    /* Until it has been suspended once, ncurses writes after each move of the cursor, and so a
     * frame in over a hundred pieces. The first refresh resumes it. */
    endwin();
    return true;
}

/* In this mode the terminal marks the start and the end of pasted text. */
static void send(const char *sequence)
{
    for (size_t left = strlen(sequence); left;) {
        ssize_t sent = write(STDOUT_FILENO, sequence, left);
        if (sent <= 0)
            return;
        sequence += sent;
        left -= (size_t)sent;
    }
}

/* In these modes the terminal marks the start and the end of pasted text, and reports the mouse. */
static void set_modes(bool on)
{
    if (!terminal.is_ansi || terminal.has_modes == on)
        return;
    terminal.has_modes = on;
    send(on ? "\033[?2004h" : "\033[?2004l");
    if (terminal.has_mouse)
        send(on ? "\033[?1000h\033[?1006h" : "\033[?1006l\033[?1000l");
}

void screen_rescue(void)
{
    set_modes(false);
    if (terminal.screen && !isendwin())
        endwin();
}

void screen_stop(void)
{
    screen_rescue();
    if (terminal.screen)
        delscreen(terminal.screen);
    terminal.screen = NULL;
    clearerr(stdout); /* if the terminal has gone, a write error cannot be reported */
}

int screen_fd(void)
{
    return fileno(terminal.keyboard);
}

struct rect screen_area(void)
{
    return (struct rect){0, 0, LINES, COLS};
}

void screen_clear(void)
{
    erase();
    terminal.cursor_y = -1;
}

static void choose_pen(enum style style, unsigned marks)
{
    bool dim_by_attribute = !terminal.colour || COLORS < 256;
    attr_t attributes =
        styles[style].always | (dim_by_attribute ? styles[style].without_colour : 0);
    enum tone tone = marks & MARK_SHADE ? TONE_SHADE : TONE_USUAL;
    tone = marks & MARK_MUTED ? TONE_MUTED : tone;
    int pair = (int)style + (dim_by_attribute ? 0 : STYLE_COUNT * (int)tone);
    if (dim_by_attribute && tone && style != STYLE_DIM)
        attributes |= tone == TONE_MUTED ? A_DIM : A_BOLD;
    if (marks & MARK_FAULT)
        pair = PAIR_FAULT;
    if (marks & MARK_CHANGED && !(marks & MARK_REVERSE))
        pair = PAIR_CHANGED;
    if (marks & MARK_BAR)
        pair = PAIR_BAR;
    if (marks & (MARK_BOLD | MARK_CHANGED | MARK_FAULT) || (marks & MARK_BAR && !terminal.colour))
        attributes |= A_BOLD;
    if (marks & (MARK_REVERSE | MARK_BAR | MARK_CHANGED | MARK_FAULT))
        attributes &= ~(attr_t)A_DIM;
    attributes |=
        (marks & MARK_REVERSE ? A_REVERSE : 0) | (marks & MARK_UNDERLINE ? A_UNDERLINE : 0);
    attr_set(attributes, (short)(terminal.colour ? pair : 0), NULL);
}

/* Adds a character to a run as the terminal can show it. */
static size_t add_visible(wchar_t *run, size_t count, uint32_t character)
{
    const char *ascii = style_ascii(character);
    character = unicode_sanitize(character);
    for (; ascii && *ascii; ascii++)
        run[count++] = (wchar_t)*ascii;
    if (!ascii)
        run[count++] = wcwidth((wchar_t)character) >= 0 ? (wchar_t)character : L'?';
    return count;
}

int screen_put(int y, int x, int width, unsigned marks, const char *text)
{
    SCOPED(text_free) struct text cut = {0};
    wchar_t run[MAX_RUN + 4];
    size_t count = 0;
    width = MIN(width, COLS - x);
    if (y < 0 || y >= LINES || x < 0 || width <= 0)
        return 0;
    int used = style_width(text);
    if (used > width) {
        style_add_cut(&cut, text, width);
        text = cut.at;
        used = style_width(text);
    }
    move(y, x);
    choose_pen(STYLE_PLAIN, marks);
    while (*text) {
        uint32_t character = utf8_next(&text);
        if (!style_is_switch(character))
            count = add_visible(run, count, character);
        if (count && (style_is_switch(character) || !*text || count >= MAX_RUN)) {
            addnwstr(run, (int)count);
            count = 0;
        }
        if (style_is_switch(character))
            choose_pen((enum style)(character - STYLE_FIRST_BYTE), marks);
    }
    return used;
}

void screen_line(struct rect rect, int row, unsigned marks, const char *text)
{
    if (row < 0 || row >= rect.rows)
        return;
    int used = screen_put(rect.y + row, rect.x, rect.columns, marks, text);
    choose_pen(STYLE_PLAIN, marks);
    for (int x = rect.x + used; x < MIN(rect.x + rect.columns, COLS); x++)
        mvaddch(rect.y + row, x, ' ');
}

void screen_cursor(int y, int x)
{
    terminal.cursor_y = y;
    terminal.cursor_x = x;
}

void screen_show(void)
{
    curs_set(terminal.cursor_y >= 0);
    if (terminal.cursor_y >= 0)
        move(terminal.cursor_y, terminal.cursor_x);
    refresh();
    set_modes(true);
}

void screen_invalidate(void)
{
    clearok(curscr, true);
}

void screen_copy(const char *text)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    SCOPED(text_free) struct text sequence = {0};
    text_add(&sequence, "\033]52;c;");
    for (size_t left = strlen(text); left; text += MIN(left, 3), left -= MIN(left, 3)) {
        uint32_t group = 0;
        for (size_t i = 0; i < 3; i++)
            group = group << 8 | (i < left ? (uint8_t)text[i] : 0U);
        for (size_t i = 0; i < 4; i++)
            text_append(&sequence, i <= left ? &digits[group >> (18 - 6 * i) & 63] : "=", 1);
    }
    text_add(&sequence, "\a");
    if (terminal.is_ansi)
        send(sequence.at);
}
