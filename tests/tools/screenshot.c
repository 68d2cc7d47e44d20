/* Runs a command on a terminal, and prints its screen as SVG once it shows some text.
 * usage: screenshot COLUMNS ROWS COMMAND KEYS TEXT */
#include <stdio.h>
#include <stdlib.h>

#include "support/terminal.h"

enum { WIDTH = 9, HEIGHT = 19, BASELINE = 14, MARGIN = 10, QUIET_MILLISECONDS = 300 };

#define STYLE "#d7d7d7"
#define PAPER "#15161a"

static struct word colour_of(const struct terminal *terminal, VTermColor colour,
                             const char *otherwise)
{
    if (VTERM_COLOR_IS_DEFAULT_FG(&colour) || VTERM_COLOR_IS_DEFAULT_BG(&colour))
        return word_of("%s", otherwise);
    /* libvterm's colour cube is darker than xterm's, which most terminals follow. */
    static const unsigned ramp[] = {0, 95, 135, 175, 215, 255};
    unsigned cube = VTERM_COLOR_IS_INDEXED(&colour) ? colour.indexed.idx - 16U : UINT8_MAX;
    if (cube < 216)
        return word_of("#%02x%02x%02x", ramp[cube / 36], ramp[cube / 6 % 6], ramp[cube % 6]);
    vterm_screen_convert_color_to_rgb(terminal->screen, &colour);
    return word_of("#%02x%02x%02x", colour.rgb.red, colour.rgb.green, colour.rgb.blue);
}

/* Lines are drawn, not set in type, so that they join whatever the font. */
static bool print_line_piece(uint32_t character, int x, int y, const char *style)
{
    static const struct {
        uint32_t character;
        const char *arms;
    } pieces[] = {{u'─', "lr"},  {u'│', "ud"},  {u'┌', "rd"},  {u'┐', "ld"},
                  {u'└', "ur"},  {u'┘', "ul"},  {u'├', "udr"}, {u'┤', "udl"},
                  {u'┬', "lrd"}, {u'┴', "lru"}, {u'┼', "lrud"}};
    for (size_t i = 0; i < sizeof pieces / sizeof *pieces; i++) {
        if (pieces[i].character != character)
            continue;
        printf("<path stroke=\"%s\" d=\"", style);
        for (const char *arm = pieces[i].arms; *arm; arm++)
            printf("M%d.5 %d.5%c%s%d.5", x + WIDTH / 2, y + HEIGHT / 2,
                   *arm == 'l' || *arm == 'r' ? 'h' : 'v', *arm == 'l' || *arm == 'u' ? "-" : "",
                   (*arm == 'l' || *arm == 'r' ? WIDTH : HEIGHT) / 2);
        printf("\"/>");
        return true;
    }
    return false;
}

static void print_cell(const struct terminal *terminal, int row, int column)
{
    VTermScreenCell cell = terminal_cell(terminal, row, column);
    struct word front = colour_of(terminal, cell.fg, STYLE);
    struct word back = colour_of(terminal, cell.bg, PAPER);
    const char *style = cell.attrs.reverse ? back.s : front.s;
    int x = MARGIN + column * WIDTH;
    int y = MARGIN + row * HEIGHT;
    if (cell.attrs.reverse || !VTERM_COLOR_IS_DEFAULT_BG(&cell.bg))
        printf("<rect x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\" fill=\"%s\"/>", x, y, WIDTH,
               HEIGHT, cell.attrs.reverse ? front.s : back.s);
    if (cell.chars[0] > ' ' && cell.chars[0] != UINT32_MAX &&
        !print_line_piece(cell.chars[0], x, y, style))
        printf("<text x=\"%d\" y=\"%d\" fill=\"%s\"%s%s>&#%u;</text>", x, y + BASELINE, style,
               cell.attrs.bold ? " font-weight=\"bold\"" : "",
               cell.attrs.underline ? " text-decoration=\"underline\"" : "", cell.chars[0]);
}

int main(int count, char **arguments)
{
    if (count != 6)
        return 2;
    struct terminal *terminal = terminal_start((int)strtol(arguments[1], NULL, 10),
                                               (int)strtol(arguments[2], NULL, 10), arguments[3]);
    bool shown = terminal_await(terminal, terminal_shows, "Structure");
    terminal_send(terminal, arguments[4]);
    shown = shown && terminal_await(terminal, terminal_shows, arguments[5]);
    while (terminal_read(terminal, QUIET_MILLISECONDS))
        continue;
    printf("<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\" font-size=\"15\" "
           "shape-rendering=\"crispEdges\" "
           "font-family=\"DejaVu Sans Mono,Menlo,Consolas,monospace\">\n<rect width=\"100%%\" "
           "height=\"100%%\" fill=\"" PAPER "\"/>\n",
           terminal->columns * WIDTH + 2 * MARGIN, terminal->rows * HEIGHT + 2 * MARGIN);
    for (int row = 0; row < terminal->rows; row++) {
        for (int column = 0; column < terminal->columns; column++)
            print_cell(terminal, row, column);
        printf("\n");
    }
    printf("</svg>\n");
    terminal_free(terminal);
    return !shown;
}
