/* The part of the up-case table that lies in one cluster, and its units. */
#include "base/unicode.h"
#include "fs/exfat/upcase.h"

/* NULL for one past those that a table can have. */
static const struct upcase_unit *unit_at(const struct node *node, uint64_t index)
{
    const struct upcase *upcase = exfat_upcase(node->part->volume);
    return index < upcase->units.count ? &upcase->units.at[index] : NULL;
}

/* One that takes no column of its own is given by its number. */
static struct word character_word(uint32_t character)
{
    char text[UTF8_MAX + 1] = "";
    if (character <= ' ' || unicode_sanitize(character) != character ||
        style_character_width(character) < 1)
        return word_of("U+%04X", character);
    utf8_put(text, character);
    return word_of("%s", text);
}

static void describe_unit(const struct node *node, uint64_t value, struct description *desc)
{
    const struct upcase_unit *unit = unit_at(node, node->number);
    if (unit && unit->role == UNIT_CAPITAL)
        description_line(desc, "the capital of U+%04X is U+%04" PRIX64, unit->character, value);
    desc->idle = !unit || unit->role != UNIT_CAPITAL || unit->character == value;
    if (!unit || unit->role == UNIT_EXCESS) {
        FORMAT(desc->meaning, "past U+FFFF");
    } else if (unit->role == UNIT_SKIP) {
        FORMAT(desc->meaning, "a count follows");
        desc->about = "In a compressed table, 0xFFFF says that the next unit counts characters "
                      "that are their own capitals.";
    } else if (unit->role == UNIT_COUNT) {
        FORMAT(desc->meaning, "%s unchanged", word_count(value, "character").s);
        desc->about = "So many characters are their own capitals, and have no units here.";
        description_line(desc, "the next unit is for U+%04X + 0x%" PRIX64 " = U+%04" PRIX64,
                         unit->character, value, unit->character + value);
    } else if (desc->idle) {
        FORMAT(desc->meaning, "%s stays", character_word(unit->character).s);
    } else {
        FORMAT(desc->meaning, "%s → %s", character_word(unit->character).s,
               character_word((uint32_t)value).s);
    }
}

static uint64_t count_parts(const struct node *node)
{
    return divide_up(span_bytes(node->whole), 2);
}

static struct node part_of(const struct node *node, uint64_t index)
{
    static const struct field unit_row = {
        "unit",
        AT_BYTE(0, 2),
        SHOW_HEX,
        .purpose = PURPOSE_NAME,
        .describe = describe_unit,
        .about = "The capital of one character. The units are in the order of the characters."};
    return node_numbered(field_node(node, &unit_row, span_offset(node->whole) + 2 * index),
                         node->number / 2 + index);
}

static bool stays(const struct node *node, uint64_t index)
{
    const struct upcase_unit *unit = unit_at(node, node->number / 2 + index);
    return index < count_parts(node) && unit && unit->role == UNIT_CAPITAL &&
           unit->character == unit->value;
}

static bool unchanged_run(const struct node *node, uint64_t index, struct run *run)
{
    if (!stays(node, index))
        return false;
    *run = (struct run){index, index, .idle = true};
    while (run->first && stays(node, run->first - 1))
        run->first--;
    while (stays(node, run->last + 1))
        run->last++;
    uint64_t first = node->number / 2 + run->first;
    uint32_t character = unit_at(node, first)->character;
    FORMAT(run->label, "%s", word_range("unit", first, first + run->last - run->first).s);
    FORMAT(run->meaning, "U+%04X–%04" PRIX64 " stay", character,
           character + run->last - run->first);
    return true;
}

static void describe_table(const struct node *node, struct description *desc)
{
    const struct upcase *upcase = exfat_upcase(node->part->volume);
    FORMAT(desc->label, "up-case table");
    FORMAT(desc->meaning, "%s",
           word_range("unit", node->number / 2, node->number / 2 + count_parts(node) - 1).s);
    desc->about = node->field->about;
    description_line(desc, "its %s cover %s%s", word_count(upcase->units.count, "unit").s,
                     word_count(upcase->characters, "character").s,
                     upcase->is_compressed ? ": it is compressed" : "");
    description_link(desc,
                     span_of_bytes(exfat_root_entries(node->part->volume)->upcase, SLOT_BYTES),
                     "its entry");
}

static const struct kind table_kind = {count_parts, part_of, describe_table, .run = unchanged_run};

const struct field exfat_upcase_row = {
    "upcase", .purpose = PURPOSE_NAME, .kind = &table_kind,
    .about =
        "The volume's own capital for each character. Names are compared and hashed in capitals."};
