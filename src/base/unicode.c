#include "base/unicode.h"

enum {
    HIGH_SURROGATE = 0xD800,
    LOW_SURROGATE = 0xDC00,
    SURROGATES_END = 0xE000,
    FIRST_ASTRAL = 0x10000,
    UNICODE_END = 0x110000,
    CONTROL_PICTURES = 0x2400,
    DELETE_PICTURE = 0x2421,
};

static bool is_surrogate(uint32_t c)
{
    return c >= HIGH_SURROGATE && c < SURROGATES_END;
}

uint32_t utf8_next(const char **text)
{
    static const uint32_t least[] = {0, 0x80, 0x800, FIRST_ASTRAL};
    const unsigned char *at = (const unsigned char *)(*text)++;
    if (at[0] < 0x80)
        return at[0];
    if (at[0] < 0xC0 || at[0] >= 0xF8)
        return UNICODE_UNKNOWN;
    unsigned more = 1U + (at[0] >= 0xE0) + (at[0] >= 0xF0);
    uint32_t c = at[0] & 0x3FU >> more;
    for (unsigned i = 1; i <= more; i++) {
        if ((at[i] & 0xC0) != 0x80)
            return UNICODE_UNKNOWN;
        c = c << 6 | (at[i] & 0x3F);
    }
    if (c < least[more] || c >= UNICODE_END || is_surrogate(c))
        return UNICODE_UNKNOWN;
    *text += more;
    return c;
}

size_t utf8_put(char *out, uint32_t character)
{
    static const uint32_t lead[] = {0, 0xC0, 0xE0, 0xF0};
    unsigned more = 0U + (character >= 0x80) + (character >= 0x800) + (character >= FIRST_ASTRAL);
    for (unsigned i = more; i; i--, character >>= 6)
        out[i] = (char)(0x80 | (character & 0x3F));
    out[0] = (char)(lead[more] | character);
    return more + 1;
}

uint32_t utf16_next(const uint16_t *units, size_t count, size_t *at)
{
    uint32_t c = units[(*at)++];
    if (c >= HIGH_SURROGATE && c < LOW_SURROGATE && *at < count && units[*at] >= LOW_SURROGATE &&
        units[*at] < SURROGATES_END)
        return FIRST_ASTRAL + ((c - HIGH_SURROGATE) << 10) + (units[(*at)++] - LOW_SURROGATE);
    return c;
}

static void add_unit(struct text *out, uint32_t unit)
{
    text_append(out, (const char[]){(char)(unit & 0xFF), (char)(unit >> 8)}, 2);
}

void utf16_encode(struct text *out, const char *text)
{
    while (*text) {
        uint32_t c = utf8_next(&text);
        if (c >= FIRST_ASTRAL)
            add_unit(out, HIGH_SURROGATE + ((c - FIRST_ASTRAL) >> 10));
        add_unit(out, c >= FIRST_ASTRAL ? LOW_SURROGATE + (c & 0x3FF) : c);
    }
}

uint32_t unicode_sanitize(uint32_t c)
{
    if (c < ' ')
        return CONTROL_PICTURES + c;
    if (c <= 0x7F)
        return c == 0x7F ? DELETE_PICTURE : c;
    bool c1_control = c < 0xA0;
    bool breaks_or_reorders = (c >= 0x2028 && c <= 0x202E) || (c >= 0x2066 && c <= 0x2069);
    bool no_character = is_surrogate(c) || c == 0xFFFE || c == 0xFFFF;
    return c1_control || breaks_or_reorders || no_character ? UNICODE_UNKNOWN : c;
}

void unicode_add_sanitized(struct text *out, const char *text)
{
    char bytes[UTF8_MAX];
    while (*text)
        text_append(out, bytes, utf8_put(bytes, unicode_sanitize(utf8_next(&text))));
}

static bool are_16_plain(const char *text)
{
    typedef uint8_t lanes __attribute__((vector_size(16)));
    lanes bytes;
    uint64_t halves[2];
    memcpy(&bytes, text, sizeof bytes);
    lanes stops = (lanes)(((lanes)(bytes - ' ') >= 0x7F - ' ') | (bytes == '"') | (bytes == '\\'));
    memcpy(halves, &stops, sizeof halves);
    return !(halves[0] | halves[1]);
}

const char *unicode_skip_plain(const char *text, const char *end)
{
    enum { STRIDE = 16 };
    const char *start = text;
    while (end - text >= STRIDE && are_16_plain(text))
        text += STRIDE;
    if (text > start && end - text < STRIDE && are_16_plain(end - STRIDE))
        return end;
    while ((uint8_t)(*text - ' ') < 0x7F - ' ' && *text != '"' && *text != '\\')
        text++;
    return text;
}
