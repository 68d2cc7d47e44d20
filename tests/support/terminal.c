#include "support/terminal.h"

#include <poll.h>
#include <pty.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/mem.h"
#include "base/progress.h"
#include "base/unicode.h"
#include "support/test.h"

/* It only ends a test that has failed, so it is far more than a busy machine needs. */
enum { PATIENCE_MICROSECONDS = 120000000 };
enum { CHANGE_BACKGROUND = 179, MAX_ARGUMENTS = 16 };

struct terminal *terminal_spawn(int columns, int rows, const char *const *arguments)
{
    struct terminal *terminal = mem_alloc(1, sizeof *terminal);
    struct winsize size = {.ws_row = (unsigned short)rows, .ws_col = (unsigned short)columns};
    *terminal =
        (struct terminal){.rows = rows, .columns = columns, .vterm = vterm_new(rows, columns)};
    vterm_set_utf8(terminal->vterm, true);
    terminal->screen = vterm_obtain_screen(terminal->vterm);
    vterm_screen_enable_altscreen(terminal->screen, true);
    vterm_screen_reset(terminal->screen, true);
    text_add_string(&terminal->text, "");
    text_add_string(&terminal->raw, "");
    fflush(NULL);
    terminal->pid = forkpty(&terminal->fd, NULL, NULL, &size);
    if (terminal->pid == 0) {
        char *copies[MAX_ARGUMENTS] = {NULL};
        for (size_t i = 0; arguments[i]; i++)
            copies[i] = mem_string(arguments[i]);
        for (int number = 1; number < SIGRTMIN; number++)
            signal(number, SIG_DFL);
        setenv("TERM", "screen-256color", true);
        unsetenv("LINES");
        unsetenv("COLUMNS");
        execvp(arguments[0], copies);
        _exit(127);
    }
    return terminal;
}

struct terminal *terminal_start(int columns, int rows, const char *command)
{
    return terminal_spawn(columns, rows, (const char *[]){"sh", "-c", command, NULL});
}

void terminal_send(struct terminal *terminal, const char *keys)
{
    if (write(terminal->fd, keys, strlen(keys)) < 0)
        terminal->ended = true;
}

void terminal_mouse(struct terminal *terminal, int button, int row, int column)
{
    terminal_send(terminal, word_of("\033[<%d;%d;%dM", button, column + 1, row + 1).s);
    if (button < 64)
        terminal_send(terminal, word_of("\033[<%d;%d;%dm", button, column + 1, row + 1).s);
}

void terminal_resize(struct terminal *terminal, int columns, int rows)
{
    struct winsize size = {.ws_row = (unsigned short)rows, .ws_col = (unsigned short)columns};
    /* What was drawn for the old size may still arrive, so our own screen never shrinks. */
    terminal->rows = MAX(terminal->rows, rows);
    terminal->columns = MAX(terminal->columns, columns);
    vterm_set_size(terminal->vterm, terminal->rows, terminal->columns);
    ioctl(terminal->fd, TIOCSWINSZ, &size);
}

VTermScreenCell terminal_cell(const struct terminal *terminal, int row, int column)
{
    VTermScreenCell cell;
    vterm_screen_get_cell(terminal->screen, (VTermPos){row, column}, &cell);
    return cell;
}

static void gather(const struct terminal *terminal, bool (*wanted)(const VTermScreenCell *cell),
                   struct text *text)
{
    text_cut(text, 0);
    text_add_string(text, "");
    for (int row = 0; row < terminal->rows; row++) {
        for (int column = 0; column < terminal->columns; column++) {
            VTermScreenCell cell = terminal_cell(terminal, row, column);
            char bytes[UTF8_MAX];
            if (cell.chars[0] == UINT32_MAX || (wanted && !wanted(&cell)))
                continue;
            text_append(text, " ", !cell.chars[0]);
            for (size_t i = 0; i < VTERM_MAX_CHARS_PER_CELL && cell.chars[i]; i++)
                text_append(text, bytes, utf8_put(bytes, cell.chars[i]));
        }
        text_append(text, "\n", !wanted);
    }
}

bool terminal_read(struct terminal *terminal, int milliseconds)
{
    char bytes[65536];
    bool any = false;
    while (!terminal->ended &&
           poll(&(struct pollfd){terminal->fd, POLLIN}, 1, any ? 0 : milliseconds) > 0) {
        ssize_t count = read(terminal->fd, bytes, sizeof bytes);
        terminal->ended = count <= 0;
        text_append(&terminal->raw, bytes, (size_t)MAX(count, 0));
        vterm_input_write(terminal->vterm, bytes, (size_t)MAX(count, 0));
        any = true;
    }
    if (any)
        gather(terminal, NULL, &terminal->text);
    return any;
}

static bool read_before(struct terminal *terminal, uint64_t deadline)
{
    uint64_t left = sub_sat(deadline, clock_microseconds());
    return left && terminal_read(terminal, (int)(left / 1000));
}

bool terminal_await(struct terminal *terminal,
                    bool (*holds)(struct terminal *terminal, const void *context),
                    const void *context)
{
    uint64_t deadline = clock_microseconds() + PATIENCE_MICROSECONDS;
    while (!holds(terminal, context))
        if (!read_before(terminal, deadline))
            return false;
    return true;
}

bool terminal_shows(struct terminal *terminal, const void *text)
{
    return find_text(terminal->text.at, text);
}

bool terminal_lacks(struct terminal *terminal, const void *text)
{
    return !strstr(terminal->text.at, text);
}

static bool gathers(const struct terminal *terminal, bool (*wanted)(const VTermScreenCell *cell),
                    const char *text)
{
    struct text found = {0};
    gather(terminal, wanted, &found);
    bool same = strcmp(found.at, text) == 0;
    text_free(&found);
    return same;
}

static bool is_reversed(const VTermScreenCell *cell)
{
    return cell->attrs.reverse && cell->chars[0] > ' ';
}

static bool is_underlined(const VTermScreenCell *cell)
{
    return cell->attrs.underline;
}

static bool is_highlighted(const VTermScreenCell *cell)
{
    return VTERM_COLOR_IS_INDEXED(&cell->bg) && cell->bg.indexed.idx == CHANGE_BACKGROUND;
}

bool terminal_reverses(struct terminal *terminal, const void *text)
{
    return gathers(terminal, is_reversed, text);
}

bool terminal_underlines(struct terminal *terminal, const void *text)
{
    return gathers(terminal, is_underlined, text);
}

bool terminal_highlights(struct terminal *terminal, const void *text)
{
    return gathers(terminal, is_highlighted, text);
}

int terminal_wait(struct terminal *terminal)
{
    int status = 0;
    uint64_t deadline = clock_microseconds() + PATIENCE_MICROSECONDS;
    while (read_before(terminal, deadline))
        continue;
    if (!terminal->ended)
        kill(terminal->pid, SIGKILL);
    waitpid(terminal->pid, &status, 0);
    terminal->pid = 0;
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

void terminal_free(struct terminal *terminal)
{
    if (terminal->pid > 0) {
        kill(terminal->pid, SIGKILL);
        waitpid(terminal->pid, NULL, 0);
    }
    if (terminal->fd >= 0)
        close(terminal->fd);
    vterm_free(terminal->vterm);
    text_free(&terminal->text);
    text_free(&terminal->raw);
    free(terminal);
}
