/* Building UTF-8 text: growable strings, fixed buffers, numbers as words, and error messages. */
#pragma once

#include <inttypes.h>
#include <stdarg.h>
#include <stdbool.h>
#include <string.h>

#include "base/mem.h"

#define PRINTF_LIKE(at) __attribute__((format(printf, at, (at) + 1)))
#define VPRINTF_LIKE(at) __attribute__((format(printf, at, 0)))

/* A growable string; all zero is empty. */
struct text {
    char *at;
    size_t length, room;
};

void text_add(struct text *text, const char *format, ...) PRINTF_LIKE(2);
/* As text_add, but in place of what it held. No argument may point into it. */
#define text_set(text, ...) (text_cut(text, 0), text_add(text, __VA_ARGS__))
void text_add_list(struct text *text, const char *format, va_list arguments) VPRINTF_LIKE(2);
void text_append(struct text *text, const char *bytes, size_t count);
void text_add_string(struct text *text, const char *string);
/* Writes a decimal number that ends just before `end`, and returns where it starts. */
char *text_put_digits(char *end, uint64_t number);
/* A decimal number, with `pad` before it up to `width`. Several times as fast as text_add. */
void text_add_number(struct text *text, uint64_t number, size_t width, char pad);
void text_repeat(struct text *text, const char *piece, size_t times);
void text_cut(struct text *text, size_t length);
/* Never NULL. Valid until the text changes. */
const char *text_string(const struct text *text);
/* Hands the string to the caller, who frees it, and leaves the text empty. */
char *text_take(struct text *text);
void text_free(struct text *text);

/* Formats into a fixed buffer. What does not fit is cut between characters. */
void text_put(char *buffer, size_t size, const char *format, ...) PRINTF_LIKE(3);
void text_put_more(char *buffer, size_t size, const char *format, ...) PRINTF_LIKE(3);
void text_put_list(char *buffer, size_t size, const char *format, va_list arguments)
    VPRINTF_LIKE(3);
#define FORMAT(buffer, ...) text_put(buffer, sizeof(buffer), __VA_ARGS__)
#define APPEND(buffer, ...) text_put_more(buffer, sizeof(buffer), __VA_ARGS__)

/* A short string that is returned by value, for use as `word_size(n).s` inside one expression. */
struct word {
    char s[96];
};

struct word word_of(const char *format, ...) PRINTF_LIKE(1);
/* "512 B", "1.4 MiB" */
struct word word_size(uint64_t bytes);
/* "1 file", "3 files", "2 entries" */
struct word word_count(uint64_t count, const char *noun);
/* "cluster 5", "clusters 5–9" */
struct word word_range(const char *noun, uint64_t first, uint64_t last);
/* "F0 FF FF", with an ellipsis after `most` bytes. */
struct word word_hex(const uint8_t *bytes, size_t count, size_t most);

/* Why something could not be done, as one line for the user. */
struct error {
    char text[1280];
};

/* Sets the message, unless `error` is NULL, and returns false. */
bool fail(struct error *error, const char *format, ...) PRINTF_LIKE(2);
/* As fail, for a function that returns a pointer. */
#define fail_null(...) (fail(__VA_ARGS__), NULL)
#define fail_more(error, ...) ((error) ? APPEND((error)->text, __VA_ARGS__) : (void)0)
