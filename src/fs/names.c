#include "fs/names.h"

#include <string.h>

enum { DIVISION_SLASH = 0x2215, REVERSE_SOLIDUS_OPERATOR = 0x29F5 };

static bool is_plain(uint32_t character)
{
    return character >= ' ' && character < 0x7F && character != '/' && character != '\\';
}

size_t names_put(char *out, uint32_t character)
{
    *out = (char)character;
    if (is_plain(character))
        return 1;
    if (character == '/' || character == '\\')
        return utf8_put(out, character == '/' ? DIVISION_SLASH : REVERSE_SOLIDUS_OPERATOR);
    return utf8_put(out, unicode_sanitize(character));
}

size_t names_from_utf16(const uint16_t *units, size_t count, char *out)
{
    enum { STRIDE = 8 }; /* a fixed count, which compilers turn into vector code */
    size_t length = 0;
    for (; length + STRIDE <= count; length += STRIDE) {
        uint16_t some[STRIDE];
        char narrow[STRIDE];
        uint16_t others = 0;
        memcpy(some, units + length, sizeof some);
        for (size_t i = 0; i < STRIDE; i++) {
            others |= (uint16_t)(((uint16_t)(some[i] - ' ') >= 0x7F - ' ') | (some[i] == '/') |
                                 (some[i] == '\\'));
            narrow[i] = (char)some[i];
        }
        if (others)
            break;
        memcpy(out + length, narrow, sizeof narrow);
    }
    for (; length < count && is_plain(units[length]); length++)
        out[length] = (char)units[length];
    for (size_t i = length; i < count;)
        length += names_put(out + length, utf16_next(units, count, &i));
    out[length] = '\0';
    return length;
}
