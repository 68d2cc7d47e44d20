/* The pictures of a long name: how its parts join, and how its checksum is summed. */
#include "base/unicode.h"
#include "fs/fat/name.h"
#include "fs/place.h"

enum { SHOWN_PARTS = 5, ROW_PARTS = 0, ROW_TEXT, ROW_ORDER, ROW_COUNT };

/* The slots of one name, part 1 first. */
struct parts {
    unsigned count;
    unsigned chosen; /* `count` if it is the entry that is selected */
    uint8_t raw[LONG_MAX_SLOTS][SLOT_BYTES];
};

static void read_parts(struct volume *volume, uint64_t entry, uint64_t selected,
                       struct parts *parts)
{
    parts->count = 0;
    parts->chosen = LONG_MAX_SLOTS;
    for (uint64_t at = entry; parts->count < LONG_MAX_SLOTS &&
                              (at = place_neighbour(volume, at, false)) &&
                              slot_read(volume, at, parts->raw[parts->count]) == SLOT_LONG;) {
        uint8_t order = parts->raw[parts->count][LONG_ORDER];
        parts->chosen = at == selected ? parts->count : parts->chosen;
        parts->count++;
        if (order != FIRST_BYTE_DELETED && order & LONG_LAST)
            break;
    }
    parts->chosen = MIN(parts->chosen, parts->count);
}

static void add_units(struct text *text, const uint8_t *raw, const char *style)
{
    enum { FIRST_SURROGATE = 0xD800, LAST_SURROGATE = 0xDFFF };
    uint16_t units[LONG_SLOT_UNITS];
    for (size_t i = 0; i < LONG_SLOT_UNITS; i++)
        units[i] = le16(raw + name_unit_places[i]);
    for (size_t at = 0; at < LONG_SLOT_UNITS;) {
        char bytes[UTF8_MAX];
        uint32_t character = utf16_next(units, LONG_SLOT_UNITS, &at);
        text_add(text, "%s",
                 character == LONG_PADDING ? DIM "·"
                 : character               ? style
                                           : FLAGS_STYLE "␀");
        if (character >= FIRST_SURROGATE && character <= LAST_SURROGATE)
            text_add(text, "‹%04X›", character); /* its other half may be in the next part */
        else if (character && character != LONG_PADDING)
            text_append(text, bytes, utf8_put(bytes, unicode_sanitize(character)));
    }
}

static void add_part(const struct parts *parts, unsigned index, bool is_first, struct text *rows)
{
    const uint8_t *raw = parts->raw[index];
    bool is_lit = parts->chosen == parts->count || parts->chosen == index;
    const char *style = is_lit ? PLAIN : DIM;
    text_add(&rows[ROW_PARTS], " %spart %u: 0x%02X", style, index + 1, raw[LONG_ORDER]);
    text_add(&rows[ROW_TEXT], DIM "│");
    add_units(&rows[ROW_TEXT], raw, is_lit ? NAME_STYLE : DIM);
    unsigned before = index + 1;
    text_add(&rows[ROW_ORDER], DIM "%s%s entry − %u " DIM, is_first ? "└" : "┴", style, before);
    int width = MAX(style_width(rows[ROW_TEXT].at), style_width(rows[ROW_PARTS].at));
    style_pad(&rows[ROW_PARTS], width);
    style_pad(&rows[ROW_TEXT], width);
    text_repeat(&rows[ROW_ORDER], "─", (size_t)MAX(width - style_width(rows[ROW_ORDER].at), 0));
}

void name_draw(const struct node *slot, line_list *picture, line_list *facts)
{
    struct volume *volume = slot->part->volume;
    struct place place = place_in(volume, slot->whole.first);
    uint64_t entry = place_entry_offset(&place);
    struct text rows[ROW_COUNT] = {0};
    struct parts parts;
    if (!entry || entry == place.slot)
        return;
    read_parts(volume, entry, place.slot, &parts);
    if (parts.chosen == parts.count)
        return;
    unsigned first =
        (unsigned)MIN(sub_sat(parts.chosen, SHOWN_PARTS / 2), sub_sat(parts.count, SHOWN_PARTS));
    unsigned end = MIN(first + SHOWN_PARTS, parts.count);
    for (size_t row = 0; first && row < ROW_COUNT; row++)
        text_add(&rows[row], DIM "%s", row == ROW_TEXT ? "…" : " ");
    for (unsigned index = first; index < end; index++)
        add_part(&parts, index, index == first, rows);
    text_add(&rows[ROW_TEXT], DIM "│%s", end < parts.count ? "…" : "");
    text_add(&rows[ROW_ORDER], "┘");
    for (size_t row = 0; row < ROW_COUNT; row++)
        VEC_PUSH(*picture, text_take(&rows[row]));
    lines_add(facts, "the last part is stored first, with 0x40 added");
    lines_add(facts,
              FLAGS_STYLE "␀" PLAIN " is the end, 0x0000; " DIM "·" PLAIN " is padding, 0xFFFF");
}

void name_draw_checksum(const struct node *field, line_list *picture, line_list *facts)
{
    enum { ROW_NAME, ROW_ROTATED, ROW_BYTE, ROW_SUM, STEP_ROWS };
    static const char *const labels[STEP_ROWS] = {"8.3 name", "rotated", "+ byte", "= sum"};
    struct place place =
        field->part ? place_in(field->part->volume, field->whole.first) : (struct place){0};
    uint64_t entry = field->part ? place_entry_offset(&place) : 0;
    struct text rows[STEP_ROWS] = {0};
    uint8_t name[SHORT_NAME_BYTES];
    uint8_t sum = 0;
    if (!entry || image_read(field->tree->image, entry, name, sizeof name) ||
        name[0] == FIRST_BYTE_DELETED)
        return;
    for (size_t row = 0; row < STEP_ROWS; row++)
        text_add(&rows[row], DIM "%-8s", labels[row]);
    for (size_t i = 0; i < sizeof name; i++) {
        uint8_t rotated = (uint8_t)(sum >> 1 | sum << 7);
        sum = (uint8_t)(rotated + name[i]);
        text_add(&rows[ROW_NAME], NAME_STYLE "  %c",
                 name[i] >= ' ' && name[i] <= '~' ? name[i] : '.');
        text_add(&rows[ROW_ROTATED], " " PLAIN "%02X", rotated);
        text_add(&rows[ROW_BYTE], " " NAME_STYLE "%02X", name[i]);
        text_add(&rows[ROW_SUM], " %s%02X", i + 1 < sizeof name ? PLAIN : CHECKSUM_STYLE, sum);
    }
    for (size_t row = 0; row < STEP_ROWS; row++)
        VEC_PUSH(*picture, text_take(&rows[row]));
    lines_add(facts, "in hex, from a sum of 0: rotate it");
    lines_add(facts, "right by one bit, and add the byte");
    lines_add(facts, "the eleventh step gives " CHECKSUM_STYLE "0x%02X", sum);
}
