/* Cells and 8.3 names as they are typed. */
#include <strings.h>

#include "base/number.h"
#include "fs/fat/name.h"
#include "fs/table.h"
#include "model/value.h"

static void describe_cell(const struct node *node, struct value_form *form)
{
    const struct volume *volume = node->part->volume;
    uint32_t value = table_cell(volume, node->within.copy, (uint32_t)node->number);
    uint32_t end = table_end_mark(volume);
    bool has_word = !value || volume_has_cluster(volume, value) || value == end ||
                    value == table_bad_mark(volume);
    form->now = has_word && node->number >= FIRST_CLUSTER ? table_word(volume, value)
                                                          : word_of("0x%X", value);
    form->accepts = word_of("end, free, bad, or 0 to %u (0x%X)", end, end);
}

static bool parse_cell(const struct value_input *input)
{
    const struct node *node = input->node;
    const struct volume *volume = node->part->volume;
    uint32_t end = table_end_mark(volume);
    const struct value_name words[] = {
        {0, "free"}, {end, "end"}, {end, "eoc"}, {table_bad_mark(volume), "bad"}};
    uint64_t value = UINT64_MAX;
    for (size_t i = 0; i < COUNT_OF(words); i++)
        value = strcasecmp(words[i].name, input->text) == 0 ? words[i].value : value;
    if ((value == UINT64_MAX && !number_parse(input->text, &value)) || value > end)
        return false;
    table_put_cell(volume, node->within.copy, input->every_copy, (uint32_t)node->number, value,
                   input->patches);
    return true;
}

const struct value_type *cell_value_type(const struct node *node UNUSED)
{
    static const struct value_type type = {describe_cell, parse_cell};
    return &type;
}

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
