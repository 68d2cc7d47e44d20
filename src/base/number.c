#include "base/number.h"

#include <strings.h>

int number_hex_digit(int character)
{
    if (character >= '0' && character <= '9')
        return character - '0';
    character |= 0x20;
    return character >= 'a' && character <= 'f' ? character - 'a' + 10 : -1;
}

static bool is_separator(const char *at, unsigned base)
{
    if (*at == '_')
        return number_hex_digit(at[1]) >= 0;
    return *at == ',' && base == 10 && strspn(at + 1, "0123456789") == 3;
}

/* Returns what follows the digits, or NULL if there are none or they overflow. */
static const char *read_digits(const char *text, unsigned base, uint64_t *number)
{
    const char *at = text;
    for (*number = 0;; at++) {
        if (at > text && is_separator(at, base))
            continue;
        int digit = number_hex_digit(*at);
        if (digit < 0 || (unsigned)digit >= base)
            return at > text ? at : NULL;
        if (__builtin_mul_overflow(*number, base, number) ||
            __builtin_add_overflow(*number, digit, number))
            return NULL;
    }
}

static bool apply_unit(const char *unit, uint64_t *number)
{
    static const char prefixes[] = "kmgtp";
    unit += strspn(unit, " ");
    if (!*unit)
        return true;
    const char *prefix = strchr(prefixes, *unit | 0x20);
    bool decimal = strcasecmp(unit + 1, "b") == 0;
    if (!prefix || (unit[1] && !decimal && strcasecmp(unit + 1, "ib") != 0))
        return false;
    for (const char *step = prefixes; step <= prefix; step++)
        if (__builtin_mul_overflow(*number, decimal ? 1000 : 1024, number))
            return false;
    return true;
}

bool number_parse(const char *text, uint64_t *number)
{
    static const char blanks[] = " \t\r\n";
    struct word word = word_of("%s", text + strspn(text, blanks));
    size_t length = strlen(word.s);
    if (length + 1 == sizeof word.s)
        return false;
    while (length && strchr(blanks, word.s[length - 1]))
        word.s[--length] = '\0';

    if (length && (word.s[length - 1] | 0x20) == 'h')
        return read_digits(word.s, 16, number) == word.s + length - 1;
    if (strncasecmp(word.s, "0x", 2) == 0 || strncasecmp(word.s, "0b", 2) == 0) {
        const char *rest = read_digits(word.s + 2, (word.s[1] | 0x20) == 'x' ? 16 : 2, number);
        return rest && !*rest;
    }
    const char *rest = read_digits(word.s, 10, number);
    return rest && apply_unit(rest, number);
}

bool number_parse_bytes(const char *text, struct text *bytes, struct text *mask)
{
    while (*(text += strspn(text, " ,\t\r\n"))) {
        if (strncasecmp(text, "0x", 2) == 0 || strncmp(text, "\\x", 2) == 0)
            text += 2;
        int value = 0;
        int counts = 0;
        for (int i = 0; i < 2; i++, text++) {
            int digit = number_hex_digit(*text);
            if (digit < 0 && !(mask && *text == '?'))
                return false;
            value = value << 4 | MAX(digit, 0);
            counts = counts << 4 | (digit < 0 ? 0 : 0xF);
        }
        text_append(bytes, &(char){(char)value}, 1);
        if (mask)
            text_append(mask, &(char){(char)counts}, 1);
    }
    return bytes->length > 0;
}
