/* The nodes of the pages that ESP-IDF's wear levelling keeps for itself. */
#include "image/wear.h"
#include "partition/tables.h"

enum { PAGE = LEVELLING_PAGE };

static const struct levelling *levelling_of(const struct node *node)
{
    return levelling_at(&node->tree->image->levellings, span_offset(node->whole));
}

static void describe_crc(const struct node *node, uint64_t value, struct description *desc)
{
    uint8_t bytes[WEAR_STATE_CRC];
    size_t count = size_min(span_offset(node->whole) - field_base(node), sizeof bytes);
    image_read(node->tree->image, field_base(node), bytes, count);
    if (value == wear_crc(bytes, count))
        FORMAT(desc->meaning, "right");
    else
        FORMAT(desc->meaning, "wrong: should be 0x%08" PRIX32, wear_crc(bytes, count));
}

static void describe_bytes(const struct node *node UNUSED, uint64_t value, struct description *desc)
{
    FORMAT(desc->meaning, "%s", word_size(value).s);
}

#define CRC(at)                                                                                    \
    "crc", AT_BYTE(at, 4), SHOW_HEX,                                                               \
        .label = "CRC", .purpose = PURPOSE_CHECKSUM, .describe = describe_crc,                     \
        .about =                                                                                   \
            "The CRC-32 of the bytes before it, started from 0 where zlib's starts from all ones."

static const struct field state_rows[] = {
    {"position", AT_BYTE(WEAR_STATE_POSITION, 4), SHOW_DECIMAL, .spec = "pos",
     .about = "Where the spare page was when this was written. The records tell where it is now."},
    {"positions", AT_BYTE(WEAR_STATE_POSITIONS, 4), SHOW_DECIMAL, .spec = "max_pos",
     .purpose = PURPOSE_SIZE, .about = "The pages of data, and one for the spare page."},
    {"rounds", AT_BYTE(WEAR_STATE_ROUNDS, 4), SHOW_DECIMAL, .spec = "move_count",
     .purpose = PURPOSE_PLACE,
     .about =
         "How often the spare page has passed all the others. Each time they move down by one."},
    {"erases", AT_BYTE(12, 4), SHOW_DECIMAL, .spec = "access_count",
     .about = "Erases since the last move, when this was written."},
    {"erases_per_move", AT_BYTE(16, 4), SHOW_DECIMAL, .spec = "max_count",
     .about = "The spare page moves on after this many erases."},
    {"page_bytes", AT_BYTE(WEAR_STATE_PAGE_BYTES, 4), SHOW_DECIMAL, .spec = "block_size",
     .purpose = PURPOSE_SIZE, .about = "What moves at a time, whatever FAT's sectors are."},
    {"version", AT_BYTE(WEAR_STATE_VERSION, 4), SHOW_DECIMAL, .about = "2, since ESP-IDF 3.2."},
    {"device_id", AT_BYTE(WEAR_STATE_DEVICE, 4), SHOW_HEX, NOISE_SERIAL, .purpose = PURPOSE_NAME,
     .about = "A random number, from which the records are computed."},
    {"reserved", AT_BYTE(32, 28), SHOW_BYTES, .purpose = PURPOSE_RESERVED, .about = "Zeros."},
    {CRC(WEAR_STATE_CRC)},
};

static const struct field config_rows[] = {
    {"start", AT_BYTE(0, 4), SHOW_HEX, .spec = "start_addr", .purpose = PURPOSE_PLACE,
     .about = "Where the layer starts in its partition: 0."},
    {"size", AT_BYTE(WEAR_CONFIG_SIZE, 4), SHOW_HEX, .spec = "full_mem_size",
     .purpose = PURPOSE_SIZE, .describe = describe_bytes,
     .about = "The bytes of the data, the spare page, the states and this page."},
    {"page_bytes", AT_BYTE(WEAR_CONFIG_PAGE_BYTES, 4), SHOW_DECIMAL, .spec = "page_size",
     .purpose = PURPOSE_SIZE, .about = "What moves at a time."},
    {"sector_bytes", AT_BYTE(12, 4), SHOW_DECIMAL, .spec = "sector_size", .purpose = PURPOSE_SIZE,
     .about = "What the flash erases at a time. FAT's sectors may be smaller."},
    {"erases_per_move", AT_BYTE(16, 4), SHOW_DECIMAL, .spec = "updaterate",
     .about = "The spare page moves on after this many erases."},
    {"record_bytes", AT_BYTE(20, 4), SHOW_DECIMAL, .spec = "wr_size", .purpose = PURPOSE_SIZE,
     .about = "The size of a record of a move."},
    {"version", AT_BYTE(WEAR_CONFIG_VERSION, 4), SHOW_DECIMAL, .about = "2, since ESP-IDF 3.2."},
    {"buffer_bytes", AT_BYTE(28, 4), SHOW_DECIMAL, .spec = "temp_buff_size",
     .about = "How much the driver copies at a time when it moves a page."},
    {CRC(WEAR_CONFIG_CRC)},
    {"unused", AT_BYTE(WEAR_CONFIG_BYTES, PAGE - WEAR_CONFIG_BYTES), SHOW_BYTES,
     .purpose = PURPOSE_RESERVED, .about = "The rest of the page."},
};

static void describe_record(const struct node *node, uint64_t value UNUSED,
                            struct description *desc)
{
    uint64_t state =
        span_offset(node->whole) - WEAR_STATE_BYTES - (node->number - 1) * WEAR_RECORD_BYTES;
    FORMAT(desc->meaning, "%sthe spare page moved on to place %" PRIu64,
           wear_has_record(node->tree->image, state, (uint32_t)node->number - 1) ? "" : "damaged; ",
           node->number);
}

static const struct field header_record = {RECORD("header", WEAR_STATE_BYTES), PARTS(state_rows),
                                           .about =
                                               "Written anew after each round of the spare page."};
static const struct field move_record = {
    "move", AT_BYTE(0, WEAR_RECORD_BYTES), SHOW_BYTES, .describe = describe_record,
    .about = "One move. Its four words are the CRCs of the device ID plus 4 × the moves before it, "
             "plus 0 to 3."};
static const struct field config_record = {
    RECORD("config", PAGE), .label = "configuration", PARTS(config_rows),
    .about = "The sizes with which the layer was set up. The driver writes this once, and never "
             "reads it."};

static void describe_rest(const struct node *node, struct description *desc)
{
    FORMAT(desc->label, "unused");
    FORMAT(desc->meaning, "%s", word_size(span_bytes(node->span)).s);
    desc->idle = true;
    desc->about = "Room for further moves. Flash can be written here without an erase.";
}

static uint32_t moves_of(const struct node *state)
{
    return levelling_of(state)->moves[state->number - 1];
}

static uint64_t count_in_state(const struct node *node)
{
    return 1 + (uint64_t)moves_of(node) + 1;
}

static struct node child_of_state(const struct node *node, uint64_t index)
{
    static const struct kind rest_kind = {.describe = describe_rest, .role = ROLE_PADDING};
    uint64_t start = span_offset(node->whole);
    if (!index)
        return field_node(node, &header_record, start);
    uint64_t at = start + WEAR_STATE_BYTES + (index - 1) * WEAR_RECORD_BYTES;
    if (index <= moves_of(node))
        return node_numbered(field_node(node, &move_record, at), index);
    return node_make(node, &rest_kind, "unused", span_between(at * 8, span_end(node->whole)));
}

static void describe_state(const struct node *node, struct description *desc)
{
    FORMAT(desc->label, "state %" PRIu64, node->number);
    if (!wear_positions(node->tree->image, span_offset(node->whole)))
        FORMAT(desc->meaning, "damaged");
    else
        FORMAT(desc->meaning, "%s%s", word_count(moves_of(node), "move").s,
               levelling_of(node)->state == node->number ? ", in use" : "");
    desc->about = "Tells where the spare page is. The driver keeps two copies, and reads the first "
                  "if its CRC is right.";
}

static void describe_spare(const struct node *node, struct description *desc)
{
    FORMAT(desc->label, "spare page");
    FORMAT(desc->meaning, "at place %" PRIu32 " in the file", levelling_of(node)->spare);
    desc->idle = true;
    desc->about =
        "It is no part of the volume, but often holds an old copy of the page that was moved last.";
}

enum { SPARE, FIRST_STATE, CONFIG = FIRST_STATE + LEVELLING_STATES, PIECES };

static uint64_t count_pieces(const struct node *node UNUSED)
{
    return PIECES;
}

static struct node piece_of(const struct node *node, uint64_t index)
{
    static const struct kind spare_kind = {.describe = describe_spare};
    static const struct kind state_kind = {count_in_state, child_of_state, describe_state};
    const struct levelling *levelling = levelling_of(node);
    if (index == SPARE)
        return node_make(node, &spare_kind, "spare",
                         span_of_bytes(levelling_spare_at(levelling), PAGE));
    if (index == CONFIG)
        return field_node(node, &config_record, levelling_config_at(levelling));
    uint64_t at = levelling_state_at(levelling, (unsigned)(index - FIRST_STATE));
    struct node state = node_make(node, &state_kind, "state",
                                  span_of_bytes(at, (uint64_t)levelling->state_pages * PAGE));
    return node_numbered(state, index - FIRST_STATE + 1);
}

static void describe_layer(const struct node *node, struct description *desc)
{
    const struct levelling *levelling = levelling_of(node);
    FORMAT(desc->label, "Wear levelling");
    FORMAT(desc->meaning, "%s, %s", word_count(levelling->rounds, "round").s,
           word_count(levelling->spare, "move").s);
    description_line(desc,
                     "page n of %" PRIu32 " lies at place (n − %" PRIu32 ") mod %" PRIu32
                     " in the file, and one further from place %" PRIu32 " on",
                     levelling->pages, levelling->rounds, levelling->pages, levelling->spare);
    description_link(desc, span_of_bytes(levelling->start, MBR_BYTES), "first page");
    desc->about = "ESP-IDF moves a spare page through the flash, so that the FAT does not wear one "
                  "place out. The pages are shown here in their own order, and the spare one last.";
}

void wear_claim(struct tables *tables)
{
    static const struct kind layer_kind = {count_pieces, piece_of, describe_layer};
    const levelling_list *all = &tables->image->levellings;
    VEC_EACH (levelling, *all) {
        struct node node = node_make(
            &tables->tree->root, &layer_kind, "wear_levelling",
            span_between(levelling_spare_at(levelling) * 8, levelling_end(levelling) * 8));
        VEC_PUSH(tables->claims,
                 all->count > 1 ? node_numbered(node, (uint64_t)(levelling - all->at) + 1) : node);
    }
}

uint64_t wear_room(const struct image *image, uint64_t offset, uint64_t bytes)
{
    const struct levelling *levelling = levelling_at(&image->levellings, offset);
    return levelling && offset < levelling_spare_at(levelling)
               ? MIN(bytes, levelling_spare_at(levelling) - offset)
               : bytes;
}
