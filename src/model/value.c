#include "model/value.h"

#include "base/number.h"
#include "base/unicode.h"

enum { SHOWN_BYTES = 16, MAX_SHOWN_TEXT = sizeof(struct word) };

bool value_put_bytes(const struct value_input *input, struct text *bytes, bool good)
{
    good = good && bytes->length <= span_bytes(input->node->span);
    if (good)
        patches_add_bytes(input->patches, span_offset(input->node->span), bytes->at, bytes->length);
    text_free(bytes);
    return good;
}

bool value_encode_padded(const struct node *node, const char *text, size_t length, size_t width,
                         struct text *bytes)
{
    SCOPED(text_free) struct text part = {0};
    size_t end = bytes->length + width;
    text_append(&part, text, length);
    bool good = charset_encode(node->tree->charset, part.at, bytes) && bytes->length <= end;
    text_repeat(bytes, " ", to_size(sub_sat(end, bytes->length)));
    return good;
}

/* Reads the node's first bytes, and returns how many. */
static size_t read_start(const struct node *node, uint8_t bytes[MAX_SHOWN_TEXT])
{
    size_t count = size_min(span_bytes(node->span), MAX_SHOWN_TEXT);
    image_read(node->tree->image, span_offset(node->span), bytes, count);
    return count;
}

static void describe_bytes(const struct node *node, struct value_form *form)
{
    uint8_t bytes[MAX_SHOWN_TEXT];
    size_t count = read_start(node, bytes);
    form->now = word_hex(bytes, count <= SHOWN_BYTES ? count : 0, SHOWN_BYTES);
    form->accepts =
        word_of("up to %s in hex, like F0 FF", word_count(span_bytes(node->span), "byte").s);
}

static bool parse_bytes(const struct value_input *input)
{
    struct text bytes = {0};
    return value_put_bytes(input, &bytes, number_parse_bytes(input->text, &bytes, NULL));
}

static void describe_text(const struct node *node, struct value_form *form)
{
    uint8_t bytes[MAX_SHOWN_TEXT];
    size_t length = read_start(node, bytes);
    while (length && bytes[length - 1] == ' ')
        length--;
    form->now = charset_word(node->tree->charset, bytes, length);
    form->accepts =
        word_of("up to %" PRIu64 " characters of the code page", span_bytes(node->span));
}

static bool parse_text(const struct value_input *input)
{
    struct text bytes = {0};
    return value_put_bytes(input, &bytes,
                           value_encode_padded(input->node, input->text, strlen(input->text),
                                               to_size(span_bytes(input->node->span)), &bytes));
}

static void describe_utf16(const struct node *node, struct value_form *form)
{
    uint8_t bytes[MAX_SHOWN_TEXT] = {0};
    size_t count = read_start(node, bytes);
    form->now = field_utf16(bytes, le16(bytes) == UINT16_MAX ? 0 : count);
    form->accepts = word_of("up to %" PRIu64 " UTF-16 units", span_bytes(node->span) / 2);
}

static bool parse_utf16(const struct value_input *input)
{
    struct text bytes = {0};
    bool is_piece = input->node->field->show == SHOW_UTF16_PIECE;
    utf16_encode(&bytes, input->text);
    for (size_t end = bytes.length; bytes.length < span_bytes(input->node->span);)
        text_append(&bytes, is_piece && bytes.length > end ? "\xFF\xFF" : "\0\0", 2);
    return value_put_bytes(input, &bytes, true);
}

static void describe_guid(const struct node *node, struct value_form *form)
{
    uint8_t bytes[MAX_SHOWN_TEXT];
    read_start(node, bytes);
    *form = (struct value_form){field_guid(bytes), word_of("a GUID of 32 hex digits")};
}

static bool parse_guid(const struct value_input *input)
{
    static const uint8_t order[] = {3, 2, 1, 0, 5, 4, 7, 6, 8, 9, 10, 11, 12, 13, 14, 15};
    struct word digits = word_of("%s", input->text);
    SCOPED(text_free) struct text typed = {0};
    struct text bytes = {0};
    for (char *c = digits.s; (c = strpbrk(c, "-{}"));)
        *c = ' ';
    bool good = number_parse_bytes(digits.s, &typed, NULL) && typed.length == sizeof order;
    for (size_t i = 0; good && i < sizeof order; i++)
        text_append(&bytes, typed.at + order[i], 1);
    return value_put_bytes(input, &bytes, good);
}

static const struct value_type types[] = {
    [SHOW_BYTES] = {describe_bytes, parse_bytes},
    [SHOW_TEXT] = {describe_text, parse_text},
    [SHOW_UTF16] = {describe_utf16, parse_utf16},
    [SHOW_UTF16_PIECE] = {describe_utf16, parse_utf16, .keeps_blanks = true},
    [SHOW_GUID] = {describe_guid, parse_guid},
};

static const struct value_type *type_of(const struct node *node)
{
    if (!span_equal(node->span, node->whole) || node->kind->loose)
        return NULL;
    const struct value_type *own = node->kind->value_type ? node->kind->value_type(node) : NULL;
    if (own)
        return own;
    if (node->field && node->field->show != SHOW_RECORD)
        return field_is_number(node->field) ? &value_number_type : &types[node->field->show];
    bool is_plain = node_is_leaf(node) || node->kind->role == ROLE_CLUSTER;
    return is_plain && node->span.first % 8 == 0 ? &types[SHOW_BYTES] : NULL;
}

bool value_describe(const struct node *node, struct value_form *form)
{
    const struct value_type *type = type_of(node);
    if (type)
        type->describe(node, form);
    return type;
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
    const struct value_type *type = type_of(node);
    if (!type)
        return fail(error,
                    "%s has no value of its own; choose one of its fields, or give an offset "
                    "and hex bytes",
                    node_segment(node).s);
    SCOPED(mem_free) char *clean = trimmed(text, type->keeps_blanks ? "\t\r\n" : " \t\r\n");
    if (type->parse(&(struct value_input){node, clean, every_copy, patches}))
        return true;
    struct value_form form;
    type->describe(node, &form);
    return fail(error, "\"%s\" does not fit: %s takes %s", clean,
                node_is_cell(node) ? "a cell" : node_segment(node).s, form.accepts.s);
}
