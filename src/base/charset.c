#include "base/charset.h"

#include <iconv.h>
#include <locale.h>
#include <wctype.h>
#ifdef HAVE_XLOCALE_H /* macOS has POSIX's locale_t only there */
#include <xlocale.h>
#endif

#include "base/bytes.h"
#include "base/map.h"
#include "base/unicode.h"

struct charset {
    unsigned codepage;
    bool decoder_tried, decoder_open, locale_tried;
    iconv_t decoder;
    locale_t locale;
};

static bool is_open(iconv_t converter)
{
    return (intptr_t)converter != -1;
}

static iconv_t open_decoder(unsigned codepage)
{
    return iconv_open("UTF-32LE", word_of("CP%u", codepage).s);
}

bool charset_exists(unsigned codepage)
{
    iconv_t converter = open_decoder(codepage);
    return is_open(converter) && iconv_close(converter) == 0;
}

struct charset *charset_open(unsigned codepage)
{
    struct charset *charset = mem_alloc(1, sizeof *charset);
    charset->codepage = codepage ? codepage : CHARSET_DEFAULT;
    return charset;
}

void charset_close(struct charset *charset)
{
    if (charset->decoder_open)
        iconv_close(charset->decoder);
    if (charset->locale)
        freelocale(charset->locale);
    free(charset);
}

/* Decodes the character of one or two bytes at `bytes`, and returns how many it took. */
static size_t decode_one(struct charset *charset, const uint8_t *bytes, size_t count, uint32_t *out)
{
    if (!charset->decoder_tried) {
        charset->decoder_tried = true;
        charset->decoder = open_decoder(charset->codepage);
        charset->decoder_open = is_open(charset->decoder);
    }
    for (size_t take = 1; charset->decoder_open && take <= MIN(count, 2); take++) {
        uint8_t wide[4];
        char *from = mem_unconst(bytes);
        char *to = (char *)wide;
        size_t left = take;
        size_t room = sizeof wide;
        iconv(charset->decoder, &from, &left, &to, &room);
        iconv(charset->decoder, NULL, NULL, &to, &room);
        if (!room) {
            *out = le32(wide);
            return take;
        }
    }
    *out = UNICODE_UNKNOWN;
    return 1;
}

size_t charset_decode(struct charset *charset, const uint8_t *bytes, size_t count, uint32_t *out)
{
    size_t made = 0;
    for (size_t at = 0; at < count; made++) {
        if (bytes[at] < 0x80)
            out[made] = bytes[at++];
        else
            at += decode_one(charset, bytes + at, count - at, &out[made]);
    }
    return made;
}

size_t charset_character_bytes(struct charset *charset, const uint8_t *bytes, size_t count)
{
    return bytes[0] < 0x80 ? 1 : decode_one(charset, bytes, count, &(uint32_t){0});
}

struct word charset_word(struct charset *charset, const uint8_t *bytes, size_t count)
{
    struct word word;
    uint32_t characters[sizeof word.s];
    size_t length = 0;
    count = charset_decode(charset, bytes, MIN(count, sizeof word.s), characters);
    for (size_t i = 0; i < count && length + UTF8_MAX < sizeof word.s; i++)
        length += utf8_put(word.s + length, unicode_sanitize(characters[i]));
    word.s[length] = '\0';
    return word;
}

bool charset_encode(struct charset *charset, const char *text, struct text *out)
{
    iconv_t encoder = iconv_open(word_of("CP%u", charset->codepage).s, "UTF-8");
    if (!is_open(encoder))
        return false;
    size_t left = strlen(text);
    size_t room = 2 * left;
    SCOPED(mem_free) char *bytes = mem_alloc(room, 1);
    char *from = mem_unconst(text);
    char *to = bytes;
    bool whole = iconv(encoder, &from, &left, &to, &room) == 0;
    if (whole)
        text_append(out, bytes, (size_t)(to - bytes));
    iconv_close(encoder);
    return whole;
}

/* Our own locale, so that names match in the same way whatever the user's is. */
static locale_t case_tables(struct charset *charset)
{
    if (!charset->locale_tried) {
        charset->locale_tried = true;
        static const char *const names[] = {"C.UTF-8", "en_US.UTF-8"};
        for (size_t i = 0; i < COUNT_OF(names) && !charset->locale; i++)
            charset->locale = newlocale(LC_CTYPE_MASK, names[i], (locale_t)0);
    }
    return charset->locale;
}

uint32_t charset_upper(struct charset *charset, uint32_t character)
{
    if (character < 0x80)
        return character >= 'a' && character <= 'z' ? character - 'a' + 'A' : character;
    return case_tables(charset) ? (uint32_t)towupper_l((wint_t)character, charset->locale)
                                : (uint32_t)towupper((wint_t)character);
}

uint32_t charset_lower(struct charset *charset, uint32_t character)
{
    if (character < 0x80)
        return character >= 'A' && character <= 'Z' ? character - 'A' + 'a' : character;
    return case_tables(charset) ? towlower_l(character, charset->locale) : towlower(character);
}

uint64_t charset_key(struct charset *charset, const char *text)
{
    enum { PIECE = 256 };
    char upper[PIECE + sizeof(uint64_t)];
    size_t length = 0;
    uint64_t key = 0;
    for (const char *end = text + strlen(text); text < end;) {
        uint64_t word = EACH_BYTE(0x80);
        if (end - text >= (ptrdiff_t)sizeof word)
            memcpy(&word, text, sizeof word);
        if (word & EACH_BYTE(0x80)) {
            uint32_t character = *text & 0x80 ? utf8_next(&text) : (uint32_t)*text++;
            length += utf8_put(upper + length, charset_upper(charset, character));
        } else { /* eight ASCII bytes at once: clear the case bit of those from a to z */
            uint64_t lower = (word + EACH_BYTE(0x80 - 'a')) & ~(word + EACH_BYTE(0x7F - 'z'));
            word ^= (lower & EACH_BYTE(0x80)) >> 2;
            memcpy(upper + length, &word, sizeof word);
            length += sizeof word;
            text += sizeof word;
        }
        if (length >= PIECE) {
            key = map_hash(upper, PIECE, key);
            memcpy(upper, upper + PIECE, length -= PIECE);
        }
    }
    return map_hash(upper, length, key);
}

bool charset_same(struct charset *charset, const char *a, const char *b)
{
    while (*a && *b)
        if (charset_upper(charset, utf8_next(&a)) != charset_upper(charset, utf8_next(&b)))
            return false;
    return *a == *b;
}
