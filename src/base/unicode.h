/* UTF-8 and UTF-16, and the one rule that makes foreign text safe to show. */
#pragma once

#include "base/text.h"

enum { UNICODE_UNKNOWN = 0xFFFD, UTF8_MAX = 4 };

/* Decodes one character and advances. A malformed byte gives UNICODE_UNKNOWN. */
uint32_t utf8_next(const char **text);
/* Writes up to UTF8_MAX bytes, with no terminator, and returns how many. */
size_t utf8_put(char *out, uint32_t character);
/* Decodes the character at units[*at] and advances. A lone surrogate is returned as it is. */
uint32_t utf16_next(const uint16_t *units, size_t count, size_t *at);
/* Encodes UTF-8 text as UTF-16LE bytes. */
void utf16_encode(struct text *out, const char *text);

/* The character itself, or a visible stand-in for one that could steer a terminal. */
uint32_t unicode_sanitize(uint32_t c);
/* Appends any bytes as valid, sanitized UTF-8. */
void unicode_add_sanitized(struct text *out, const char *text);

/* Passes over ASCII from 20 to 7E but for " and \, which no output needs to change. The text has
 * its end mark at `end`. */
const char *unicode_skip_plain(const char *text, const char *end);
