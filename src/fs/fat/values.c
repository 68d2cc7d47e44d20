/* 8.3 names and labels as they are typed. */
#include "fs/fat/name.h"
#include "model/value.h"

static enum slot_class read_slot(const struct node *node, uint8_t *raw)
{
    return slot_read(node->part->volume, span_offset(node->span), raw);
}

static void describe_name(const struct node *node, struct value_form *form)
{
    uint8_t raw[SLOT_BYTES];
    bool is_label = read_slot(node, raw) == SLOT_LABEL;
    raw[ENTRY_CASE] = 0;
    form->now =
        is_label ? name_label(node->part->volume, raw) : name_short(node->part->volume, raw);
    form->accepts =
        word_of("%s", is_label ? "up to 11 characters" : "an 8.3 name in the code page");
}

static bool parse_name(const struct value_input *input)
{
    const struct node *node = input->node;
    const char *text = input->text;
    const char *dot = text[strspn(text, ".")] ? strrchr(text, '.') : NULL;
    const char *extension = dot ? dot + 1 : "";
    struct text bytes = {0};
    uint8_t raw[SLOT_BYTES];
    if (read_slot(node, raw) == SLOT_LABEL)
        return value_put_bytes(
            input, &bytes, value_encode_padded(node, text, strlen(text), SHORT_NAME_BYTES, &bytes));
    bool good = *text &&
                value_encode_padded(node, text, dot ? (size_t)(dot - text) : strlen(text),
                                    ENTRY_EXTENSION, &bytes) &&
                value_encode_padded(node, extension, strlen(extension),
                                    SHORT_NAME_BYTES - ENTRY_EXTENSION, &bytes);
    if (good && (uint8_t)bytes.at[0] == FIRST_BYTE_DELETED)
        bytes.at[0] = FIRST_BYTE_KANJI;
    return value_put_bytes(input, &bytes, good);
}

const struct value_type *slot_value_type(const struct node *node)
{
    static const struct value_type type = {describe_name, parse_name};
    uint8_t raw[SLOT_BYTES];
    read_slot(node, raw);
    return raw[0] && !slot_is_long(raw) ? &type : NULL;
}
