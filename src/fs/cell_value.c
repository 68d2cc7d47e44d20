/* A cell's value as it is typed. */
#include <strings.h>

#include "base/number.h"
#include "fs/nodes.h"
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
        {0, "free"}, {0, "unused"}, {end, "end"}, {end, "eoc"}, {table_bad_mark(volume), "bad"}};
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
