#include "model/value.h"

#include <strings.h>

#include "base/number.h"
#include "base/unicode.h"
#include "fs/fat/nodes.h"
#include "fs/table.h"

enum { SHOWN_BYTES = 16 };

struct parsing {
    const struct node *node;
    const char *text; /* without surrounding blanks */
    patch_list *patches;
    struct error *error;
};

static bool refuse(const struct parsing *parsing)
{
    struct value_form form;
    value_describe(parsing->node, &form);
    return fail(parsing->error, "\"%s\" does not fit: %s takes %s", parsing->text,
                node_is_cell(parsing->node) ? "a cell" : node_segment(parsing->node).s,
                form.accepts.s);
}

void value_put_cell(const struct volume *volume, unsigned copy, bool every_copy, uint32_t cell,
                    uint64_t value, patch_list *patches)
{
    for (unsigned each = 0; each < volume->geometry.fats; each++)
        for (unsigned digit = 0;
             (each == copy || (every_copy && volume->mirrored)) && digit < table_digits(volume);
             digit++)
            patches_add_bits(patches, (struct span){table_digit_bit(volume, each, cell, digit), 4},
                             value >> 4 * digit);
}

static bool parse_cell(const struct parsing *parsing, bool every_copy)
{
    const struct volume *volume = parsing->node->part->fat;
    const struct value_name words[] = {{0, "free"},
                                       {table_end_mark(volume), "end"},
                                       {table_end_mark(volume), "eoc"},
                                       {table_bad_mark(volume), "bad"}};
    uint64_t value = UINT64_MAX;
    for (size_t i = 0; i < COUNT_OF(words); i++)
        value = strcasecmp(words[i].name, parsing->text) == 0 ? words[i].value : value;
    if ((value == UINT64_MAX && !number_parse(parsing->text, &value)) ||
        value > table_end_mark(volume))
        return refuse(parsing);
    value_put_cell(volume, (unsigned)parsing->node->within, every_copy,
                   (uint32_t)parsing->node->number, value, parsing->patches);
    return true;
}

/* Reads up to three numbers with one of `separators` between them, and returns how many. */
static size_t read_parts(const char *text, const char *separators, unsigned *parts)
{
    for (size_t count = 0; count < 3;) {
        size_t digits = strspn(text, "0123456789");
        if (!digits || digits > 4)
            break;
        parts[count++] = (unsigned)strtoul(text, NULL, 10);
        if (!text[digits])
            return count;
        if (!strchr(separators, text[digits]))
            break;
        text += digits + 1;
    }
    return 0;
}

static bool read_packed(enum show show, const char *text, uint64_t *value)
{
    unsigned p[3] = {0};
    if (show == SHOW_DATE && read_parts(text, "-/", p) == 3) {
        *value = stamp_pack_date((struct stamp){p[0], p[1], p[2]});
        return p[0] >= STAMP_FIRST_YEAR && p[0] <= STAMP_LAST_YEAR && p[1] < 16 && p[2] < 32;
    }
    if (show == SHOW_TIME && read_parts(text, ":", p) >= 2) {
        *value = stamp_pack_time((struct stamp){.hour = p[0], .minute = p[1], .second = p[2]});
        return p[0] < 32 && p[1] < 64 && p[2] < 64 && p[2] % 2 == 0;
    }
    /* A serial number, as it is shown. */
    if (show == SHOW_HEX && strlen(text) == 9 && text[4] == '-')
        return number_parse(word_of("0x%.4s%s", text, text + 5).s, value);
    if (show == SHOW_CHS && read_parts(text, "/,", p) == 3) {
        *value = mbr_pack_chs((struct chs){p[0], p[1], p[2]});
        return p[0] < 1024 && p[1] < 256 && p[2] < 64;
    }
    return false;
}

static bool read_named(const struct field *field, const char *text, uint64_t *value)
{
    static const struct value_name flags[] = {{1, "on"},    {1, "true"}, {1, "yes"}, {0, "off"},
                                              {0, "false"}, {0, "no"},   {0}};
    for (const struct value_name *name = field->show == SHOW_FLAG ? flags : field->names;
         name && name->name; name++)
        if (strcasecmp(name->name, text) == 0) {
            *value = name->value;
            return true;
        }
    return false;
}

static bool parse_number(const struct parsing *parsing)
{
    const struct field *field = parsing->node->field;
    uint64_t value = 0;
    if (!(number_parse(parsing->text, &value) || read_named(field, parsing->text, &value) ||
          read_packed(field->show, parsing->text, &value)) ||
        value > bits_max(field->bits))
        return refuse(parsing);
    patches_add_bits(parsing->patches, parsing->node->span,
                     field->big_endian ? bytes_swap(value, field->bits) : value);
    return true;
}

static bool put_bytes(const struct parsing *parsing, struct text *bytes, bool good)
{
    good = good && bytes->length <= span_bytes(parsing->node->span);
    if (good)
        patches_add_bytes(parsing->patches, span_offset(parsing->node->span), bytes->at,
                          bytes->length);
    text_free(bytes);
    return good || refuse(parsing);
}

static bool encode_padded(const struct node *node, const char *text, size_t length, size_t width,
                          struct text *bytes)
{
    struct text part = {0};
    size_t end = bytes->length + width;
    text_append(&part, text, length);
    bool good = charset_encode(node->disk->charset, part.at, bytes) && bytes->length <= end;
    text_repeat(bytes, " ", sub_sat(end, bytes->length));
    text_free(&part);
    return good;
}

static bool parse_text(const struct parsing *parsing)
{
    struct text bytes = {0};
    return put_bytes(parsing, &bytes,
                     encode_padded(parsing->node, parsing->text, strlen(parsing->text),
                                   span_bytes(parsing->node->span), &bytes));
}

/* The 11 name bytes of an entry, or of a label. */
static bool parse_name(const struct parsing *parsing)
{
    const char *text = parsing->text;
    const char *dot = text[strspn(text, ".")] ? strrchr(text, '.') : NULL;
    struct text bytes = {0};
    uint8_t raw[SLOT_BYTES];
    image_read(parsing->node->disk->image, span_offset(parsing->node->span), raw, sizeof raw);
    if (slot_classify(parsing->node->part->fat, raw) == SLOT_LABEL)
        return put_bytes(
            parsing, &bytes,
            encode_padded(parsing->node, text, strlen(text), SHORT_NAME_BYTES, &bytes));
    bool good = *text &&
                encode_padded(parsing->node, text, dot ? (size_t)(dot - text) : strlen(text),
                              ENTRY_EXTENSION, &bytes) &&
                encode_padded(parsing->node, dot ? dot + 1 : "", dot ? strlen(dot + 1) : 0,
                              SHORT_NAME_BYTES - ENTRY_EXTENSION, &bytes);
    if (good && (uint8_t)bytes.at[0] == FIRST_BYTE_DELETED)
        bytes.at[0] = FIRST_BYTE_KANJI;
    return put_bytes(parsing, &bytes, good);
}

/* A long name's text ends with 0000 and then FFFF; a GPT's with zeros. */
static bool parse_utf16(const struct parsing *parsing)
{
    struct text bytes = {0};
    utf16_encode(&bytes, parsing->text);
    for (size_t end = bytes.length; bytes.length < span_bytes(parsing->node->span);)
        text_append(&bytes, bytes.length > end && parsing->node->part ? "\xFF\xFF" : "\0\0", 2);
    return put_bytes(parsing, &bytes, true);
}

static bool parse_guid(const struct parsing *parsing)
{
    static const uint8_t order[] = {3, 2, 1, 0, 5, 4, 7, 6, 8, 9, 10, 11, 12, 13, 14, 15};
    struct word digits = word_of("%s", parsing->text);
    struct text typed = {0};
    struct text bytes = {0};
    for (char *c = digits.s; (c = strpbrk(c, "-{}"));)
        *c = ' ';
    bool good = number_parse_bytes(digits.s, &typed, NULL) && typed.length == sizeof order;
    for (size_t i = 0; good && i < sizeof order; i++)
        text_append(&bytes, typed.at + order[i], 1);
    text_free(&typed);
    return put_bytes(parsing, &bytes, good);
}

static bool parse_bytes(const struct parsing *parsing)
{
    struct text bytes = {0};
    return put_bytes(parsing, &bytes, number_parse_bytes(parsing->text, &bytes, NULL));
}

static void describe_number(const struct node *node, uint64_t value, struct value_form *form)
{
    struct stamp stamp = stamp_unpack((uint16_t)value, (uint16_t)value, 0);
    struct chs chs = mbr_chs(value);
    uint64_t most = bits_max(node->field->bits);
    switch (node->field->show) {
    case SHOW_DATE:
        *form = (struct value_form){stamp_date(stamp), word_of("1980-00-00 to 2107-15-31")};
        break;
    case SHOW_TIME:
        *form = (struct value_form){stamp_time(stamp),
                                    word_of("00:00:00 to 31:63:62, with even seconds")};
        break;
    case SHOW_CHS:
        *form = (struct value_form){word_of("%u/%u/%u", chs.cylinder, chs.head, chs.sector),
                                    word_of("0/0/0 to 1023/255/63")};
        break;
    case SHOW_HEX:
        *form = (struct value_form){
            word_of("0x%0*" PRIX64, (int)divide_up(node->field->bits, 4), value),
            word_of("0 to %" PRIu64 " (0x%" PRIX64 ")", most, most)};
        break;
    default:
        *form = (struct value_form){word_of("%" PRIu64, value),
                                    word_of(most == 1 ? "0 or %" PRIu64 : "0 to %" PRIu64, most)};
    }
}

typedef bool value_parser(const struct parsing *parsing);

/* Describes a node that is no cell, and returns its parser. */
static value_parser *choose(const struct node *node, struct value_form *form)
{
    uint8_t bytes[sizeof form->now.s];
    uint64_t count = span_bytes(node->span);
    uint64_t value = 0;
    enum show show = node->field ? node->field->show : SHOW_BYTES;
    image_read(node->disk->image, span_offset(node->span), bytes, MIN(count, sizeof bytes));
    if (!span_equal(node->span, node->whole) || node->kind->loose)
        return NULL;
    if (node->field && field_is_number(node->field)) {
        node_value(node, &value);
        describe_number(node, value, form);
        return parse_number;
    }
    if (node->kind == &slot_kind && !slot_is_long(bytes) && bytes[0]) {
        bool label = slot_classify(node->part->fat, bytes) == SLOT_LABEL;
        bytes[ENTRY_CASE] = 0;
        *form = label ? (struct value_form){name_label(node->part->fat, bytes),
                                            word_of("up to 11 characters")}
                      : (struct value_form){name_short(node->part->fat, bytes),
                                            word_of("an 8.3 name in the code page")};
        return parse_name;
    }
    if (show == SHOW_TEXT) {
        size_t length = MIN(count, sizeof bytes);
        while (length && bytes[length - 1] == ' ')
            length--;
        *form =
            (struct value_form){charset_word(node->disk->charset, bytes, length),
                                word_of("up to %" PRIu64 " characters of the code page", count)};
        return parse_text;
    }
    if (show == SHOW_UTF16) {
        *form = (struct value_form){field_utf16(bytes, le16(bytes) == LONG_PADDING ? 0 : count),
                                    word_of("up to %" PRIu64 " UTF-16 units", count / 2)};
        return parse_utf16;
    }
    if (show == SHOW_GUID) {
        *form = (struct value_form){field_guid(bytes), word_of("a GUID of 32 hex digits")};
        return parse_guid;
    }
    *form =
        (struct value_form){word_hex(bytes, count <= SHOWN_BYTES ? count : 0, SHOWN_BYTES),
                            word_of("up to %s in hex, like F0 FF", word_count(count, "byte").s)};
    bool plain =
        node_is_leaf(node) || (node->field && show == SHOW_BYTES) || node->kind == &cluster_kind;
    return plain && node->span.first % 8 == 0 ? parse_bytes : NULL;
}

bool value_describe(const struct node *node, struct value_form *form)
{
    if (!node_is_cell(node))
        return choose(node, form);
    const struct volume *volume = node->part->fat;
    uint32_t value = table_cell(volume, (unsigned)node->within, (uint32_t)node->number);
    bool plain = !value || volume_has_cluster(volume, value) || value == table_end_mark(volume) ||
                 value == table_bad_mark(volume);
    *form = (struct value_form){plain && node->number >= FIRST_CLUSTER ? table_word(volume, value)
                                                                       : word_of("0x%X", value),
                                word_of("end, free, bad, or 0 to %u (0x%X)", table_end_mark(volume),
                                        table_end_mark(volume))};
    return true;
}

/* Quotes keep the blanks inside them. */
static char *trimmed(const char *text, const char *blanks)
{
    char *copy = mem_string(text + strspn(text, blanks));
    size_t length = strlen(copy);
    while (length && strchr(blanks, copy[length - 1]))
        copy[--length] = '\0';
    if (length >= 2 && copy[0] == '"' && copy[length - 1] == '"') {
        memmove(copy, copy + 1, length - 2);
        copy[length - 2] = '\0';
    }
    return copy;
}

bool value_parse(const struct node *node, bool every_copy, const char *text, patch_list *patches,
                 struct error *error)
{
    struct value_form form;
    value_parser *parse = node_is_cell(node) ? NULL : choose(node, &form);
    if (!parse && !node_is_cell(node))
        return fail(
            error,
            "%s has no value of its own; choose one of its fields, or give an offset and hex bytes",
            node_segment(node).s);
    /* A piece of a long name may begin or end with a space. */
    char *clean = trimmed(text, parse == parse_utf16 && node->part ? "\t\r\n" : " \t\r\n");
    const struct parsing parsing = {node, clean, patches, error};
    bool good = parse ? parse(&parsing) : parse_cell(&parsing, every_copy);
    free(clean);
    return good;
}

static bool parse_at(const struct where *where, const char *text, patch_list *patches,
                     struct error *error)
{
    if (where->form != WHERE_BYTE && where->form != WHERE_SECTOR && where->form != WHERE_CLUSTER)
        return value_parse(trail_node(&where->trail), where->form == WHERE_CELL, text, patches,
                           error);
    struct text bytes = {0};
    bool good =
        number_parse_bytes(text, &bytes, NULL) ||
        fail(error, "at an offset, give bytes as pairs of hex digits, like F0FFFF or \"55 AA\"");
    if (good && where->form != WHERE_BYTE && bytes.length > span_bytes(where->span))
        good = fail(error, "%zu bytes do not fit: there is room for %" PRIu64, bytes.length,
                    span_bytes(where->span));
    if (good)
        patches_add_bytes(patches, span_offset(where->span), bytes.at, bytes.length);
    text_free(&bytes);
    return good;
}

bool value_assign(struct disk *disk, struct part *part, const char *assignment, patch_list *patches,
                  struct error *error)
{
    struct where where;
    struct error later;
    fail(error, "\"%s\" is no assignment; write WHERE=VALUE, like cell:5=end or boot.media=0xF8",
         assignment);
    /* A long name may hold = too, so each one is tried as the sign. */
    for (const char *sign = assignment; (sign = strchr(sign, '=')); sign++) {
        size_t length = (size_t)(sign - assignment);
        char *place = mem_string(assignment);
        while (length && place[length - 1] == ' ')
            length--;
        place[length] = '\0';
        bool found = where_resolve(disk, part, place, &where,
                                   sign == strchr(assignment, '=') ? error : &later);
        free(place);
        if (found)
            return parse_at(&where, sign + 1, patches, error);
    }
    return false;
}
