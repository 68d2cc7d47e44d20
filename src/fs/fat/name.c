#include "fs/fat/name.h"

#include "fs/names.h"

enum { BASE_BYTES = 8, EXTENSION_BYTES = 3 };

static_assert(NAME_BYTES >= 3 * LONG_MAX_SLOTS * LONG_SLOT_UNITS + 18,
              "room for a name and its mark");

const uint8_t name_unit_places[LONG_SLOT_UNITS] = {1, 3, 5, 7, 9, 14, 16, 18, 20, 22, 24, 28, 30};

void name_run_add(struct long_run *run, const uint8_t *raw, uint64_t offset)
{
    if (run->count == COUNT_OF(run->raw)) {
        run->count--;
        memmove(run->raw[0], run->raw[1], run->count * sizeof run->raw[0]);
        memmove(run->offset, run->offset + 1, run->count * sizeof run->offset[0]);
    }
    memcpy(run->raw[run->count], raw, SLOT_BYTES);
    run->offset[run->count++] = offset;
}

uint8_t name_checksum(const uint8_t *entry)
{
    uint8_t sum = 0;
    for (unsigned i = 0; i < SHORT_NAME_BYTES; i++)
        sum = (uint8_t)((sum >> 1 | sum << 7) + entry[i]);
    return sum;
}

bool name_starts_alike(const uint8_t *first_part, const uint8_t *entry)
{
    enum { CASE_BIT = 0x20 };
    unsigned letter = le16(first_part + name_unit_places[0]) & ~(unsigned)CASE_BIT;
    return letter < 'A' || letter > 'Z' || letter == (entry[0] & ~(unsigned)CASE_BIT);
}

/* Each step of the checksum can be undone, so it fixes the one byte that deleting destroyed. */
static uint8_t first_byte_from(uint8_t checksum, const uint8_t *entry)
{
    for (unsigned i = SHORT_NAME_BYTES - 1; i; i--) {
        checksum = (uint8_t)(checksum - entry[i]);
        checksum = (uint8_t)(checksum << 1 | checksum >> 7);
    }
    return checksum;
}

/* Returns whether the name ends in this slot. */
static bool take_units(struct long_name *name, const uint8_t *raw, unsigned position)
{
    name->slots = position + 1;
    unsigned start = position * LONG_SLOT_UNITS;
    unsigned length = name->length;
    uint16_t *units = name->units + start;
    unsigned ends = 1U << LONG_SLOT_UNITS; /* a bit for each unit that ends the name */
#pragma GCC unroll 13
    for (unsigned i = 0; i < LONG_SLOT_UNITS; i++) {
        uint16_t unit = le16(raw + name_unit_places[i]);
        units[i] = unit;
        if (!unit || unit == LONG_PADDING)
            ends |= 1U << i;
    }
    if (length == start)
        length += (unsigned)__builtin_ctz(ends);
    name->length = length;
    return length < start + LONG_SLOT_UNITS;
}

static void assemble_live(const struct long_run *run, const uint8_t *entry, struct long_name *name)
{
    unsigned start = run->count;
    while (start && run->raw[start - 1][LONG_ORDER] != FIRST_BYTE_DELETED)
        start--;
    if (start == run->count)
        return;
    uint8_t checksum = name_checksum(entry);
    unsigned slots = MIN(run->count - start, LONG_MAX_SLOTS);
    name->state = LONG_WHOLE;
    name->first = start;
    for (unsigned position = 0; position < slots; position++) {
        unsigned i = run->count - 1 - position;
        const uint8_t *raw = run->raw[i];
        bool in_order = (raw[LONG_ORDER] & ~(unsigned)LONG_LAST) == position + 1;
        if (!in_order || name->state == LONG_WHOLE)
            name->culprit = i;
        if (!in_order)
            break;
        if (raw[LONG_CHECKSUM] != checksum)
            name->state = LONG_WRONG_CHECKSUM;
        take_units(name, raw, position);
        if (raw[LONG_ORDER] & LONG_LAST) {
            name->first = i;
            return;
        }
    }
    name->state = LONG_WRONG_ORDER;
}

/* Whether a short name that starts with this byte could have been made from the long name. */
static bool could_start_with(const struct long_name *name, uint8_t byte)
{
    unsigned i = 0;
    while (i + 1 < name->length && (name->units[i] == '.' || name->units[i] == ' '))
        i++;
    uint16_t unit = name->units[i];
    if (unit >= 'a' && unit <= 'z')
        unit = (uint16_t)(unit - 'a' + 'A');
    if (unit < 0x80 && slot_name_allows((uint8_t)unit))
        return byte == unit;
    return byte != ' ' && (slot_name_allows(byte) || byte == FIRST_BYTE_KANJI);
}

/* Deleting overwrites the order bytes too, so position and checksum have to do. */
static void assemble_deleted(const struct long_run *run, const uint8_t *entry,
                             struct long_name *name)
{
    uint8_t checksum = run->raw[run->count - 1][LONG_CHECKSUM];
    unsigned first = run->count;
    for (unsigned position = 0;
         first && position < LONG_MAX_SLOTS && run->raw[first - 1][LONG_CHECKSUM] == checksum;
         position++)
        if (take_units(name, run->raw[--first], position))
            break;
    uint8_t restored = first_byte_from(checksum, entry);
    if (name->length && could_start_with(name, restored)) {
        name->state = LONG_WHOLE;
        name->first = first;
        name->restored = restored;
    }
}

void name_assemble(const struct long_run *run, const uint8_t *entry, struct long_name *name)
{
    name->state = LONG_ABSENT;
    name->first = run->count;
    name->length = name->slots = name->culprit = name->restored = 0;
    if (run->count && entry[0] == FIRST_BYTE_DELETED)
        assemble_deleted(run, entry, name);
    else if (run->count)
        assemble_live(run, entry, name);
}

static size_t put_part(const struct volume *volume, const uint8_t *bytes, size_t count, bool lower,
                       char *out)
{
    uint32_t characters[SHORT_NAME_BYTES];
    size_t length = 0;
    while (count && (bytes[count - 1] == ' ' || !bytes[count - 1]))
        count--;
    count = charset_decode(volume->charset, bytes, count, characters);
    for (size_t i = 0; i < count; i++)
        length += names_put(out + length,
                            lower ? charset_lower(volume->charset, characters[i]) : characters[i]);
    out[length] = '\0';
    return length;
}

struct word name_short(const struct volume *volume, const uint8_t *entry)
{
    struct word word;
    uint8_t base[BASE_BYTES];
    memcpy(base, entry, sizeof base);
    if (base[0] == FIRST_BYTE_DELETED)
        base[0] = '_';
    else if (base[0] == FIRST_BYTE_KANJI)
        base[0] = FIRST_BYTE_DELETED;
    size_t length =
        put_part(volume, base, sizeof base, entry[ENTRY_CASE] & CASE_LOWER_NAME, word.s);
    if (put_part(volume, entry + ENTRY_EXTENSION, EXTENSION_BYTES,
                 entry[ENTRY_CASE] & CASE_LOWER_EXTENSION, word.s + length + 1))
        word.s[length] = '.';
    /* A blank name, or dots that are no dot entry, must not vanish from a path or climb it. */
    if (!slot_dots(entry) && strspn(word.s, ".") == strlen(word.s))
        return word_of("%s␣", word.s);
    return word;
}

size_t name_long_text(const struct long_name *name, char *out)
{
    return names_from_utf16(name->units, name->length, out);
}

void name_of(const struct volume *volume, const struct long_name *name, const uint8_t *entry,
             char *out)
{
    size_t length = name->state == LONG_WHOLE ? name_long_text(name, out) : 0;
    if (!length || (length <= 2 && strspn(out, ".") == length)) {
        struct word word = name_short(volume, entry);
        memcpy(out, word.s, sizeof word.s);
    } else if (name->restored && name->length % LONG_SLOT_UNITS == 0 && !strchr(out, '.') &&
               entry[ENTRY_EXTENSION] != ' ') {
        /* The slots with the end of this deleted name have been used again. */
        length += utf8_put(out + length, 0x2026);
        out[length++] = '.';
        put_part(volume, entry + ENTRY_EXTENSION, EXTENSION_BYTES, true, out + length);
    }
}

struct word name_label(const struct volume *volume, const uint8_t *bytes)
{
    uint8_t label[SHORT_NAME_BYTES];
    size_t count = sizeof label;
    memcpy(label, bytes, sizeof label);
    if (label[0] == FIRST_BYTE_KANJI)
        label[0] = FIRST_BYTE_DELETED;
    while (count && (label[count - 1] == ' ' || !label[count - 1]))
        count--;
    return charset_word(volume->charset, label, count);
}
