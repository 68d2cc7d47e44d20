#include "model/field.h"

#include "base/unicode.h"

enum { SHOWN_BYTES = 6, MAX_READ = 512 };

struct span field_span(const struct field *field, uint64_t offset)
{
    return (struct span){offset * 8 + field->bit, field->bits};
}

struct node field_node(const struct node *parent, const struct field *field, uint64_t offset)
{
    struct node node = node_make(parent, field->kind ? field->kind : &field_kind, field->name,
                                 field_span(field, offset));
    node.field = field;
    node.within = parent->within;
    return field->numbered ? node_numbered(node, field->bit / 8) : node;
}

struct node field_part(const struct node *node, const struct field *field, uint64_t index)
{
    return field_node(node, &field->parts[index], span_offset(node->whole));
}

uint64_t field_base(const struct node *node)
{
    return (node->whole.first - node->field->bit) / 8;
}

static uint64_t decode(const struct field *field, const uint8_t *bytes, uint64_t first)
{
    uint64_t value = bits_get(bytes, first, field->bits);
    return field->big_endian ? bytes_swap(value, field->bits) : value;
}

uint64_t field_get(const struct field *field, const uint8_t *parent)
{
    return decode(field, parent, field->bit);
}

enum purpose field_purpose(const struct field *field)
{
    static const enum purpose by_show[] = {
        [SHOW_TEXT] = PURPOSE_NAME, [SHOW_UTF16] = PURPOSE_NAME, [SHOW_UTF16_PIECE] = PURPOSE_NAME,
        [SHOW_GUID] = PURPOSE_NAME, [SHOW_FLAG] = PURPOSE_FLAGS, [SHOW_DATE] = PURPOSE_TIME,
        [SHOW_TIME] = PURPOSE_TIME, [SHOW_CHS] = PURPOSE_PLACE};
    if (field->purpose)
        return field->purpose;
    if (field->noise == NOISE_TIMES)
        return PURPOSE_TIME;
    return field->show == SHOW_HEX && field->part_count ? PURPOSE_FLAGS : by_show[field->show];
}

struct word field_label(const struct field *field)
{
    struct word label = word_of("%s", field->label ? field->label : field->name);
    for (char *c = label.s; (c = strchr(c, '_'));)
        *c = ' ';
    return label;
}

const char *field_name_of(const struct value_name *names, uint64_t value)
{
    while (names->name && names->value != value)
        names++;
    return names->name;
}

struct word field_guid(const uint8_t *bytes)
{
    return word_of("%08X-%04X-%04X-%04" PRIX64 "-%012" PRIX64, le32(bytes), le16(bytes + 4),
                   le16(bytes + 6), bytes_swap(le16(bytes + 8), 16),
                   bytes_swap(bits_get(bytes, 80, 48), 48));
}

struct word field_utf16(const uint8_t *bytes, size_t count)
{
    struct word word;
    uint16_t units[sizeof word.s];
    size_t length = 0;
    count = MIN(count / 2, COUNT_OF(units));
    for (size_t i = 0; i < count; i++)
        units[i] = le16(bytes + 2 * i);
    for (size_t i = 0; i < count && units[i] && length + UTF8_MAX < sizeof word.s;)
        length += utf8_put(word.s + length, unicode_sanitize(utf16_next(units, count, &i)));
    word.s[length] = '\0';
    return word;
}

static void show_number(const struct field *field, uint64_t value, struct description *desc)
{
    if (field->show == SHOW_DECIMAL || field->show == SHOW_FLAG)
        FORMAT(desc->value, "%" PRIu64, value);
    else
        FORMAT(desc->value, "0x%0*" PRIX64, (int)divide_up(field->bits, 4), value);
    const char *name = field->names ? field_name_of(field->names, value) : NULL;
    if (name)
        FORMAT(desc->meaning, "%s", name);
    desc->idle = field->show == SHOW_FLAG && !value;
}

static void show_bytes(const struct node *node, const uint8_t *bytes, size_t count,
                       struct description *desc)
{
    enum show show = node->field->show;
    bool is_utf16 = show == SHOW_UTF16 || show == SHOW_UTF16_PIECE;
    if (show == SHOW_TEXT) {
        FORMAT(desc->value, "\"%s\"", charset_word(node->tree->charset, bytes, count).s);
    } else if (is_utf16 && bytes_all(bytes, count, 0xFF)) {
        FORMAT(desc->meaning, "padding");
    } else if (is_utf16) {
        FORMAT(desc->value, "\"%s\"", field_utf16(bytes, count).s);
    } else if (show == SHOW_GUID) {
        FORMAT(desc->value, "%s", field_guid(bytes).s);
    } else if (show == SHOW_BYTES) {
        uint64_t all = span_bytes(node->span);
        desc->idle = image_is_blank(node->tree->image, span_offset(node->span), all);
        if (desc->idle && count > SHOWN_BYTES)
            FORMAT(desc->value, "%" PRIu64 " zeros", all);
        else
            FORMAT(desc->value, "%s", word_hex(bytes, count, SHOWN_BYTES).s);
    }
}

void field_describe(const struct node *node, struct description *desc)
{
    const struct field *field = node->field;
    uint8_t bytes[MAX_READ];
    size_t count = size_min(span_bytes(node->span), sizeof bytes);
    uint64_t value = 0;
    FORMAT(desc->label, "%s", field_label(field).s);
    if (node->numbered && !field->numbered)
        APPEND(desc->label, " %" PRIu64, node->number);
    desc->about = field->about;
    desc->spec = field->spec;

    enum presence presence = image_read(node->tree->image, span_offset(node->span), bytes, count);
    if (presence != BYTES_PRESENT) {
        FORMAT(desc->meaning, "partly %s", image_absence(presence));
        return;
    }
    if (!span_equal(node->span, node->whole) && field->show != SHOW_RECORD) {
        FORMAT(desc->meaning, "cut off");
        return;
    }
    if (field_is_number(field)) {
        value = decode(field, bytes, node->span.first % 8);
        show_number(field, value, desc);
    } else {
        show_bytes(node, bytes, count, desc);
    }
    if (field->describe)
        field->describe(node, value, desc);
}

static uint64_t count_parts(const struct node *node)
{
    return node->field->part_count;
}

static struct node part_of(const struct node *node, uint64_t index)
{
    return field_part(node, node->field, index);
}

bool field_value(const struct node *node, uint64_t *value)
{
    uint8_t bytes[sizeof *value + 1];
    if (!field_is_number(node->field) || image_read(node->tree->image, span_offset(node->span),
                                                    bytes, to_size(span_bytes(node->span))))
        return false;
    *value = decode(node->field, bytes, node->span.first % 8);
    return true;
}

const struct kind field_kind = {count_parts, part_of, field_describe, field_value};
