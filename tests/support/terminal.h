/* Runs a program on a pseudo-terminal, and keeps its screen with libvterm. */
#pragma once

#include <sys/types.h>
#include <vterm.h>

#include "base/text.h"

struct terminal {
    int fd, rows, columns;
    pid_t pid;
    VTerm *vterm;
    VTermScreen *screen;
    struct text text; /* the screen, with a newline after each row */
    struct text raw;  /* all that the program has written */
    bool ended;
};

#define KEY_ENTER "\r"
#define KEY_ARROW_UP "\033OA"
#define KEY_F1 "\033OP"
#define KEY_PAGE_DOWN "\033[6~"
#define KEY_PAGE_UP "\033[5~"
#define KEY_ESCAPE "\033"
#define KEY_CTRL_C "\003"
#define KEY_CTRL_R "\022"
#define KEY_CTRL_Z "\032"

/* `arguments` ends with NULL. */
struct terminal *terminal_spawn(int columns, int rows, const char *const *arguments);
/* A shell command. */
struct terminal *terminal_start(int columns, int rows, const char *command);
void terminal_send(struct terminal *terminal, const char *keys);
/* Button 0 is the left one; 64 and 65 are the wheel, up and down. */
void terminal_mouse(struct terminal *terminal, int button, int row, int column);
void terminal_resize(struct terminal *terminal, int columns, int rows);

/* Takes in what the program writes within this many milliseconds. False if there was nothing. */
bool terminal_read(struct terminal *terminal, int milliseconds);
/* Reads until the condition holds. False if the program ends first, or two minutes pass. */
bool terminal_await(struct terminal *terminal,
                    bool (*holds)(struct terminal *terminal, const void *context),
                    const void *context);
bool terminal_shows(struct terminal *terminal, const void *text);
bool terminal_lacks(struct terminal *terminal, const void *text);
/* Whether the characters in reverse video, in reading order and without blanks, are these. */
bool terminal_reverses(struct terminal *terminal, const void *text);
/* The same for underlined ones, and for those on the background of a change. */
bool terminal_underlines(struct terminal *terminal, const void *text);
bool terminal_highlights(struct terminal *terminal, const void *text);
VTermScreenCell terminal_cell(const struct terminal *terminal, int row, int column);

/* Waits for the program to end, and returns its status, or 128 plus its signal. */
int terminal_wait(struct terminal *terminal);
void terminal_free(struct terminal *terminal);
