#include "base/style.h"

#include <langinfo.h>
#include <wchar.h>

#include "base/bytes.h"
#include "base/unicode.h"

bool style_is_unicode(void)
{
    return strcmp(nl_langinfo(CODESET), "UTF-8") == 0;
}

const char *style_ascii(uint32_t character)
{
    static const struct {
        uint32_t character;
        const char *ascii;
    } symbols[] = {
        {u'─', "-"}, {u'│', "|"}, {u'·', "."}, {u'→', "->"}, {u'–', "-"}, {u'−', "-"},
        {u'×', "*"}, {u'…', "~"}, {u'┌', "+"}, {u'┐', "+"},  {u'└', "+"}, {u'┘', "+"},
        {u'├', "+"}, {u'┤', "+"}, {u'┬', "+"}, {u'┴', "+"},  {u'┼', "|"}, {u'┊', ":"},
        {u'╌', "-"}, {u'▸', "+"}, {u'▾', "-"}, {u'▶', ">"},  {u'▌', "|"}, {u'█', "@"},
        {u'■', "#"}, {u'▪', "+"}, {u'›', ">"}, {u'□', "o"},  {u'␀', "0"}, {u'━', "="},
    };
    if (character < 0x80 || style_is_unicode())
        return NULL;
    for (size_t i = 0; i < COUNT_OF(symbols); i++)
        if (symbols[i].character == character)
            return symbols[i].ascii;
    return NULL;
}

int style_character_width(uint32_t character)
{
    if (character < 0x80)
        return !style_is_switch(character);
    const char *ascii = style_ascii(character);
    int width = ascii ? (int)strlen(ascii) : wcwidth((wchar_t)character);
    return width < 0 ? 1 : width;
}

int style_width(const char *text)
{
    int width = 0;
    while (*text)
        width += style_character_width(utf8_next(&text));
    return width;
}

void style_pad(struct text *text, int width)
{
    text_repeat(text, " ", (size_t)MAX(width - style_width(text_string(text)), 0));
}

/* The end of the longest start of `text` that is no wider than `width`. */
static const char *fitting(const char *text, int width)
{
    for (const char *next = text; *text && *text != '\n'; text = next)
        if ((width -= style_character_width(utf8_next(&next))) < 0)
            break;
    return text;
}

void style_add_cut(struct text *out, const char *text, int width)
{
    enum { MAX_GIVEN_UP = 14 }; /* bytes */
    bool fits = !*fitting(text, width);
    const char *end = fitting(text, fits ? width : width - 1);
    const char *blank = end;
    while (!fits && blank > text && end - blank < MAX_GIVEN_UP && *blank != ' ')
        blank--;
    while (*blank == ' ' && blank > text && (blank[-1] == ' ' || blank[-1] == ','))
        blank--;
    bool is_at_word = (*blank == ' ' || *blank == ',') && blank - text > (end - text) / 3;
    text_append(out, text, (size_t)((!fits && is_at_word ? blank : end) - text));
    if (!fits && width > 0)
        text_add(out, "…");
}

void lines_add(line_list *lines, const char *format, ...)
{
    struct text line = {0};
    va_list arguments;
    va_start(arguments, format);
    text_add_list(&line, format, arguments);
    va_end(arguments);
    VEC_PUSH(*lines, text_take(&line));
}

void lines_wrap(line_list *lines, const char *text, int width, int indent)
{
    char style[2] = "";
    for (int margin = 0; *text; margin = indent) {
        const char *end = fitting(text, MAX(width - margin, 2));
        if (*end && *end != '\n' && *end != ' ') {
            const char *blank = bytes_find_last(text, ' ', (size_t)(end - text));
            end = blank && blank > text + strspn(text, " ") ? blank : end;
        }
        lines_add(lines, "%*s%s%.*s", margin, "", style, (int)(end - text), text);
        for (; text < end; text++)
            if (style_is_switch((uint8_t)*text))
                style[0] = *text;
        text += *text == '\n' ? 1 : strspn(text, " ");
    }
}

void lines_free(line_list *lines)
{
    VEC_EACH (line, *lines)
        free(*line);
    VEC_FREE(*lines);
}
