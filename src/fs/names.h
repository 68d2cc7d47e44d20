/* Names are made safe here, once: a control character becomes its picture (U+2400 on), and a slash
 * or a backslash a look-alike. So a name can go into a path, a terminal or a folder as it is. */
#pragma once

#include "base/unicode.h"

/* Writes up to UTF8_MAX bytes, with no terminator, and returns how many. */
size_t names_put(char *out, uint32_t character);
/* `out` needs 3 bytes for each unit, and one more. Returns the length in bytes. */
size_t names_from_utf16(const uint16_t *units, size_t count, char *out);
