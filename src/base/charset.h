/* The OEM code page of short names and labels, and letter case beyond ASCII. */
#pragma once

#include "base/text.h"

enum { CHARSET_DEFAULT = 437 };

struct charset;

/* Whether iconv knows this code page. */
bool charset_exists(unsigned codepage);
/* Cheap: iconv and the case tables are loaded when a character outside ASCII first needs them. */
struct charset *charset_open(unsigned codepage);
void charset_close(struct charset *charset);

/* Decodes `count` bytes into at most `count` characters, and returns how many. */
size_t charset_decode(struct charset *charset, const uint8_t *bytes, size_t count, uint32_t *out);
/* How many of the bytes the first character takes: 2 for one of a double-byte code page, else 1. */
size_t charset_character_bytes(struct charset *charset, const uint8_t *bytes, size_t count);
/* As charset_decode, but as sanitized UTF-8, cut to fit. */
struct word charset_word(struct charset *charset, const uint8_t *bytes, size_t count);
/* Appends UTF-8 text in the code page. False if the code page lacks one of its characters. */
bool charset_encode(struct charset *charset, const char *text, struct text *out);

uint32_t charset_upper(struct charset *charset, uint32_t character);
uint32_t charset_lower(struct charset *charset, uint32_t character);
/* A hash of UTF-8 text that ignores letter case. */
uint64_t charset_key(struct charset *charset, const char *text);
bool charset_same(struct charset *charset, const char *a, const char *b);
