/* Standard output, messages and progress. If output cannot be written, the program ends. */
#pragma once

#include "base/progress.h"
#include "base/style.h"

void output_start(void);
/* Flushes, and returns `status` unless that fails. */
int output_finish(int status);
/* Ends the program after a failed write to standard output; errno says why. */
_Noreturn void output_fail(void);

/* One line of marked-up text: in colour on a terminal, and with ASCII symbols outside UTF-8. */
void output_line(const char *format, ...) PRINTF_LIKE(1);
void output_text(const char *line);
/* The same for text that may hold newlines, wrapped on a terminal. */
void output_wrapped(const char *text, int indent);
void output_blank(void);
void output_bytes(const char *bytes, size_t count);
/* The terminal's columns, or `otherwise`. */
int output_width(int otherwise);

/* "fatscope: ..." on standard error. The text is sanitized. */
void output_message(const char *format, ...) PRINTF_LIKE(1);
/* A further line under a message. It is marked-up text, and is not sanitized. */
void output_aside(const char *line);
/* An error's message, and returns STATUS_TROUBLE. */
int output_trouble(const struct error *error);

/* Draws progress on standard error, if that is a terminal and the work takes a while. */
struct progress *output_progress(void);
/* Takes the progress line away. */
void output_hush(void);
/* From now on an interrupt cancels output_progress, so that work can clean up; output_finish then
 * ends the program by that signal. */
void output_catch_interrupts(void);

/* Undoes that. If an interrupt has come, it ends the program. */
void output_release_interrupts(void);
/* As output_progress, but it draws nothing: for when another program has the terminal. */
struct progress *output_unseen_progress(void);

/* Whether styles show. If not, plain ASCII can go straight to output_bytes. */
bool output_is_styled(void);
