/* Marked-up text. A byte from 0x10 up switches the style of what follows. Text from an image has
 * been sanitized, and has no such bytes. */
#pragma once

#include "base/text.h"

enum style {
    STYLE_PLAIN,
    STYLE_DIM,
    STYLE_BOLD,
    STYLE_BLUE,
    STYLE_ORANGE,
    STYLE_GREEN,
    STYLE_PURPLE,
    STYLE_TEAL,
    STYLE_RED,
    STYLE_YELLOW,
    STYLE_PINK,
    STYLE_COUNT
};

enum { STYLE_FIRST_BYTE = 0x10 };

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
#define PINK "\x1A"

/* What a value is decides its colour, wherever it is shown. */
#define NAME_STYLE TEAL
#define TIME_STYLE PURPLE
#define PLACE_STYLE BLUE
#define SIZE_STYLE ORANGE
#define FLAGS_STYLE GREEN
#define CHECKSUM_STYLE PINK

static inline bool style_is_switch(uint32_t character)
{
    return character - STYLE_FIRST_BYTE < STYLE_COUNT;
}

/* Whether the locale is UTF-8. Call setlocale first. */
bool style_is_unicode(void);
/* Where the locale is not UTF-8: ASCII for one of our own symbols; else NULL. */
const char *style_ascii(uint32_t character);
int style_character_width(uint32_t character);
/* The columns that marked-up text takes. */
int style_width(const char *text);
/* Appends blanks until the text is this wide. */
void style_pad(struct text *text, int width);
/* Appends text, cut with an ellipsis if it is wider: after a word, if one ends nearby. */
void style_add_cut(struct text *out, const char *text, int width);

typedef VEC(char *) line_list;

void lines_add(line_list *lines, const char *format, ...) PRINTF_LIKE(2);
/* Adds text that may hold newlines, broken at blanks so that no line is wider than `width`. Each
 * line after the first starts with `indent` blanks. */
void lines_wrap(line_list *lines, const char *text, int width, int indent);
void lines_free(line_list *lines);
