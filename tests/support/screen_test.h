/* Assertions on the screen of the real browser. Each waits until it holds. */
#pragma once

#include "support/terminal.h"
#include "support/test.h"

/* The one terminal of the running test. */
extern struct terminal *terminal;

/* Starts a shell command, and waits for the browser's frame and its first check. */
void browse(int columns, int rows, const char *command);
void press(const char *keys);
/* Waits for a text, and gives the place of its first character. No wide one may precede it. */
VTermPos place_of(const char *text);
void click_on(const char *text);
/* The palette's number for the colour in which a text starts; -1 for the terminal's own. */
int colour_of(const char *text);
/* Ends the browser, dropping any edits, and asserts that it ends well. */
void quit(void);

void await_or_fail(bool (*holds)(struct terminal *terminal, const void *context), const char *text,
                   const char *file, int line);
#define expect(text) await_or_fail(terminal_shows, text, __FILE__, __LINE__)
#define expect_gone(text) await_or_fail(terminal_lacks, text, __FILE__, __LINE__)
#define expect_reversed(text) await_or_fail(terminal_reverses, text, __FILE__, __LINE__)
#define expect_underlined(text) await_or_fail(terminal_underlines, text, __FILE__, __LINE__)
#define expect_highlighted(text) await_or_fail(terminal_highlights, text, __FILE__, __LINE__)
