#include "base/text.h"

#include <stdio.h>

static void reserve(struct text *text, size_t more)
{
    if (!text->at || text->length + more + 1 > text->room)
        text->at = mem_grow(text->at, &text->room, text->length + more + 1, 1);
}

void text_add_list(struct text *text, const char *format, va_list arguments)
{
    va_list again;
    va_copy(again, arguments);
    reserve(text, strlen(format) + 32);
    size_t room = text->room - text->length;
    int count = vsnprintf(text->at + text->length, room, format, again);
    va_end(again);
    if (count < 0)
        return;
    if ((size_t)count >= room) {
        reserve(text, (size_t)count);
        vsnprintf(text->at + text->length, (size_t)count + 1, format, arguments);
    }
    text->length += (size_t)count;
}

void text_add(struct text *text, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_add_list(text, format, arguments);
    va_end(arguments);
}

void text_append(struct text *text, const char *bytes, size_t count)
{
    reserve(text, count);
    memcpy(text->at + text->length, bytes, count);
    text->length += count;
    text->at[text->length] = '\0';
}

void text_add_string(struct text *text, const char *string)
{
    text_append(text, string, strlen(string));
}

char *text_put_digits(char *end, uint64_t number)
{
    for (; number > UINT32_MAX; number /= 10)
        *--end = (char)('0' + number % 10);
    uint32_t rest = (uint32_t)number; /* quicker to divide */
    do
        *--end = (char)('0' + rest % 10);
    while (rest /= 10);
    return end;
}

void text_add_number(struct text *text, uint64_t number, size_t width, char pad)
{
    char digits[24];
    memset(digits, pad, sizeof digits);
    size_t count =
        (size_t)(digits + sizeof digits - text_put_digits(digits + sizeof digits, number));
    count = MAX(count, MIN(width, sizeof digits));
    text_append(text, digits + sizeof digits - count, count);
}

void text_repeat(struct text *text, const char *piece, size_t times)
{
    while (times--)
        text_add_string(text, piece);
}

void text_cut(struct text *text, size_t length)
{
    if (length < text->length) {
        text->length = length;
        text->at[length] = '\0';
    }
}

const char *text_string(const struct text *text)
{
    return text->at ? text->at : "";
}

char *text_take(struct text *text)
{
    char *string = text->at ? text->at : mem_string("");
    *text = (struct text){0};
    return string;
}

void text_free(struct text *text)
{
    free(text->at);
    *text = (struct text){0};
}

void text_put_list(char *buffer, size_t size, const char *format, va_list arguments)
{
    int count = vsnprintf(buffer, size, format, arguments);
    if (count < 0 || (size_t)count < size)
        return;
    size_t end = size - 1;
    while (end && (buffer[end - 1] & 0xC0) == 0x80)
        end--;
    if (end && buffer[end - 1] & 0x80)
        buffer[end - 1] = '\0';
}

void text_put(char *buffer, size_t size, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_put_list(buffer, size, format, arguments);
    va_end(arguments);
}

void text_put_more(char *buffer, size_t size, const char *format, ...)
{
    size_t used = strlen(buffer);
    va_list arguments;
    va_start(arguments, format);
    text_put_list(buffer + used, size - used, format, arguments);
    va_end(arguments);
}

struct word word_of(const char *format, ...)
{
    struct word word;
    va_list arguments;
    va_start(arguments, format);
    text_put_list(word.s, sizeof word.s, format, arguments);
    va_end(arguments);
    return word;
}

struct word word_size(uint64_t bytes)
{
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    unsigned unit = 0;
    while (unit + 1 < COUNT_OF(units) && bytes >> 10 * (unit + 1))
        unit++;
    /* Integers, so that the locale's decimal mark does not change the output. */
    uint64_t tenths = unit ? ((bytes >> 10 * (unit - 1)) * 10 + 512) / 1024 : bytes * 10;
    if ((tenths + 5) / 10 >= 1024 && unit + 1 < COUNT_OF(units))
        return word_of("1 %s", units[unit + 1]);
    if (tenths % 10 == 0 || tenths >= 1000)
        return word_of("%" PRIu64 " %s", (tenths + 5) / 10, units[unit]);
    return word_of("%" PRIu64 ".%" PRIu64 " %s", tenths / 10, tenths % 10, units[unit]);
}

struct word word_count(uint64_t count, const char *noun)
{
    int length = (int)strlen(noun);
    assert(length > 0);
    if (count != 1 && noun[length - 1] == 'y')
        return word_of("%" PRIu64 " %.*sies", count, length - 1, noun);
    return word_of("%" PRIu64 " %s%s", count, noun, count == 1 ? "" : "s");
}

struct word word_range(const char *noun, uint64_t first, uint64_t last)
{
    if (first == last)
        return word_of("%s %" PRIu64, noun, first);
    return word_of("%ss %" PRIu64 "–%" PRIu64, noun, first, last);
}

struct word word_hex(const uint8_t *bytes, size_t count, size_t most)
{
    struct word word = {""};
    for (size_t i = 0; i < MIN(count, most); i++)
        APPEND(word.s, "%s%02X", i ? " " : "", bytes[i]);
    if (count > most)
        APPEND(word.s, " …");
    return word;
}

bool fail(struct error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (error)
        text_put_list(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
    return false;
}
