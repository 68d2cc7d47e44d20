/* Marked-up text. A byte from 0x10 up switches the ink of what follows. Text from an image has been
 * tamed, and has no such bytes. */
#pragma once

#include <stdint.h>

#include "base/mem.h"
#include "base/text.h"

enum ink {
    INK_PLAIN,
    INK_DIM,
    INK_BOLD,
    INK_BLUE,
    INK_ORANGE,
    INK_GREEN,
    INK_PURPLE,
    INK_TEAL,
    INK_RED,
    INK_YELLOW,
    INK_COUNT
};

enum { INK_FIRST_BYTE = 0x10 };

#define PLAIN "\x10"
#define DIM "\x11"
#define BOLD "\x12"
#define BLUE "\x13"
#define ORANGE "\x14"
#define GREEN "\x15"
#define PURPLE "\x16"
#define TEAL "\x17"
#define RED "\x18"
#define YELLOW "\x19"

static inline bool ink_is_switch(uint32_t character)
{
    return character - INK_FIRST_BYTE < INK_COUNT;
}

/* Whether the locale is UTF-8. Call setlocale first. */
bool ink_is_unicode(void);
/* Where the locale is not UTF-8: ASCII for one of our own symbols; else NULL. */
const char *ink_ascii(uint32_t character);
int ink_character_width(uint32_t character);
/* The columns that marked-up text takes. */
int ink_width(const char *text);
/* Appends blanks until the text is this wide. */
void ink_pad(struct text *text, int width);
/* Appends text, cut with an ellipsis if it is wider. */
void ink_add_cut(struct text *out, const char *text, int width);

typedef VEC(char *) line_list;

void lines_add(line_list *lines, const char *format, ...) PRINTF_LIKE(2);
/* Adds text that may hold newlines, broken at blanks so that no line is wider than `width`. Each
 * line after the first starts with `indent` blanks. */
void lines_wrap(line_list *lines, const char *text, int width, int indent);
void lines_free(line_list *lines);
