/* The part of an allocation bitmap that lies in one cluster, and its bits. */
#include "fs/exfat/exfat.h"
#include "fs/place.h"
#include "fs/table.h"

/* The longest stretch that one folded row stands for, so that finding a run's ends is bounded. */
enum { RUN_MAX_BYTES = 16384 };

static void describe_bit(const struct node *node, struct description *desc)
{
    struct volume *volume = node->part->volume;
    uint32_t cluster = (uint32_t)node->number;
    uint64_t value = 0;
    struct named_file owner;
    field_describe(node, desc);
    desc->idle = node_value(node, &value) && !value;
    if (desc->detail == DETAIL_BRIEF || !volume_has_cluster(volume, cluster))
        return;
    struct place place = place_of_node(volume, node);
    description_point(desc, volume_cluster_span(volume, cluster), "cluster %u", cluster);
    description_link(desc, table_span(volume, owners_copy(volume), cluster), "its cell");
    if (!place_file(&place, &owner))
        return;
    FORMAT(desc->owner, "%s", owner.name);
    if (owner.file.entry)
        description_link(desc, file_span(volume, &owner.file), "its owner");
}

static void draw_bit(const struct node *node, line_list *picture, line_list *facts)
{
    enum { ROW_POSITIONS, ROW_BITS, ROW_CLUSTERS, ROW_COUNT, LABEL_WIDTH = 7, SHORT = 100 };
    struct text rows[ROW_COUNT] = {0};
    uint64_t index = node->number - FIRST_CLUSTER;
    unsigned chosen = index % 8;
    uint8_t byte = 0;
    if (image_read(node->tree->image, span_offset(node->whole), &byte, 1))
        return;
    text_add(&rows[ROW_POSITIONS], DIM "%-*s", LABEL_WIDTH, "bit");
    text_add(&rows[ROW_BITS], "0x%02X   ", byte);
    text_add(&rows[ROW_CLUSTERS], DIM "cluster");
    for (unsigned bit = 8; bit--;) {
        uint64_t cluster = node->number - chosen + bit;
        /* Eight long numbers would not fit, so the others show their last two digits. */
        struct word number = bit == chosen || cluster < SHORT
                                 ? word_of("%" PRIu64, cluster)
                                 : word_of("…%02" PRIu64, cluster % SHORT);
        int width = MAX(style_width(number.s), 2);
        text_add(&rows[ROW_POSITIONS], " %*u", width, bit);
        text_add(&rows[ROW_BITS], " %s%*u", bit == chosen ? FLAGS_STYLE : DIM, width,
                 bit_test(&byte, bit));
        text_add(&rows[ROW_CLUSTERS], " %s%*s%s", bit == chosen ? PLACE_STYLE : DIM,
                 width - style_width(number.s), "", number.s);
    }
    for (size_t row = 0; row < ROW_COUNT; row++)
        VEC_PUSH(*picture, text_take(&rows[row]));
    lines_add(facts, "%" PRIu64 " − 2 = %" PRIu64 " × 8 + %u: byte %" PRIu64 ", mask 0x%02X",
              node->number, index / 8, chosen, index / 8, 1U << chosen);
}

static const struct kind bit_kind = {
    .describe = describe_bit, .value = field_value, .draw = draw_bit, .role = ROLE_BIT};

/* How many of the node's bits stand for a cluster. */
static uint64_t count_bits(const struct node *node)
{
    return MIN(node->whole.bits, sub_sat(node->part->volume->heap.clusters, node->number * 8));
}

static uint64_t count_parts(const struct node *node)
{
    return count_bits(node) + (count_bits(node) < node->whole.bits);
}

static void describe_padding(const struct node *node, struct description *desc)
{
    FORMAT(desc->label, "padding");
    FORMAT(desc->meaning, "%s", word_count(node->span.bits, "bit").s);
    desc->idle = true;
    desc->about = "Bits after that of the last cluster.";
}

static struct node part_of(const struct node *node, uint64_t index)
{
    static const struct value_name states[] = {{0, "free"}, {1, "in use"}, {1, "used"}, {0}};
    static const struct field bit_row = {
        "bit",
        AT_BIT(0, 1),
        SHOW_DECIMAL,
        .purpose = PURPOSE_FLAGS,
        .label = "cluster",
        .names = states,
        .about = "This bit, and not the FAT, says whether the cluster is in use. The lowest bit of "
                 "the first byte is cluster 2's."};
    static const struct kind padding_kind = {.describe = describe_padding, .role = ROLE_PADDING};
    uint64_t first = node->whole.first + index;
    if (index == count_bits(node))
        return node_make(node, &padding_kind, "padding",
                         span_between(first, span_end(node->whole)));
    struct node bit = node_make(node, &bit_kind, bit_row.name, (struct span){first, 1});
    bit.field = &bit_row;
    return node_numbered(bit, node->number * 8 + index + FIRST_CLUSTER);
}

static bool alike_run(const struct node *node, uint64_t index, struct run *run)
{
    uint8_t bytes[RUN_MAX_BYTES];
    uint64_t start = index - index % (sizeof bytes * 8);
    if (index >= count_bits(node))
        return false;
    uint64_t count = MIN(count_bits(node) - start, sizeof bytes * 8);
    if (image_read(node->tree->image, span_offset(node->whole) + start / 8, bytes,
                   to_size(divide_up(count, 8))))
        return false;
    uint64_t first = index - start;
    uint64_t end = first + 1;
    bool used = bit_test(bytes, first);
    uint8_t whole = used ? 0xFF : 0;
    while (first && bit_test(bytes, first - 1) == used)
        first -= first % 8 == 0 && bytes[first / 8 - 1] == whole ? 8 : 1;
    while (end < count && bit_test(bytes, end) == used)
        end += end % 8 == 0 && bytes[end / 8] == whole ? 8 : 1;
    *run = (struct run){start + first, start + MIN(end, count) - 1, .idle = !used};
    uint64_t origin = node->number * 8 + FIRST_CLUSTER;
    FORMAT(run->label, "%s", word_range("cluster", origin + run->first, origin + run->last).s);
    FORMAT(run->meaning, "%s", used ? "in use" : "free");
    return true;
}

static void describe_bitmap(const struct node *node, struct description *desc)
{
    uint64_t first = node->number * 8 + FIRST_CLUSTER;
    FORMAT(desc->label, "bitmap");
    FORMAT(desc->meaning, "%s",
           count_bits(node) ? word_range("cluster", first, first + count_bits(node) - 1).s
                            : "padding");
    desc->about = node->field->about;
    description_line(desc, "%s need %s", word_count(node->part->volume->heap.clusters, "cluster").s,
                     word_count(divide_up(node->part->volume->heap.clusters, 8), "byte").s);
}

static const struct kind bitmap_kind = {count_parts, part_of, describe_bitmap, .run = alike_run};

const struct field exfat_bitmap_row = {
    "bitmap", .purpose = PURPOSE_FLAGS, .kind = &bitmap_kind,
    .about = "The allocation bitmap has a bit for each cluster, which is 1 if that is in use."};
