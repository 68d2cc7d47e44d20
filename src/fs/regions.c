#include "fs/regions.h"

#include "fs/nodes.h"
#include "fs/table.h"
#include "fs/type.h"

static const struct field tail_row = {
    "tail", .noise = NOISE_FREE, .label = "Tail",
    .about = "The last sectors of the volume, too few to make a cluster."};
static const struct field beyond_row = {
    "beyond", .label = "Beyond",
    .about = "Bytes after the end of the volume, as its boot sector gives that."};
static const struct field unknown_row = {
    "unknown", .label = "Unknown data",
    .about =
        "With no usable boot sector nothing here can be placed, so it is shown as plain bytes."};

static void describe_plain(const struct node *node, struct description *desc)
{
    const struct volume *volume = node->part->volume;
    FORMAT(desc->label, "%s", node->field->label);
    FORMAT(desc->meaning, "%s", word_size(span_bytes(node->span)).s);
    desc->about = node->field->about;
    desc->idle = true;
    if (node->field != &unknown_row)
        return;
    description_line(desc, "the reason: %s", volume->trouble.text);
    if (volume->type->guesses_layout && !node->tree->reading->has_offset)
        description_line(desc, "starting with --offset %" PRIu64 " guesses the layout",
                         node->part->offset);
}

void regions_add(struct region_cursor *cursor, struct node node)
{
    if (!node.span.bits)
        return;
    VEC_PUSH(cursor->parent->part->volume->regions, node);
    cursor->at = span_end(node.span);
}

struct node regions_plain(const struct region_cursor *cursor, const struct field *row, uint64_t end)
{
    static const struct kind plain_kind = {.describe = describe_plain};
    struct node node =
        node_make(cursor->parent, &plain_kind, row->name, span_between(cursor->at, end * 8));
    node.field = row;
    return node;
}

void regions_add_tables(struct region_cursor *cursor)
{
    const struct volume *volume = cursor->parent->part->volume;
    for (unsigned copy = 0; copy < volume->table.copies; copy++) {
        struct node fat =
            node_make(cursor->parent, &table_kind, "fat", table_copy_span(volume, copy));
        fat.within.copy = copy;
        regions_add(cursor, node_numbered(fat, copy + 1));
    }
}

void regions_add_heap(struct region_cursor *cursor)
{
    const struct volume *volume = cursor->parent->part->volume;
    regions_add(cursor, node_make(cursor->parent, &heap_kind, "data",
                                  span_between(cursor->at, volume->heap.end * 8)));
    regions_add(cursor, regions_plain(cursor, &tail_row, volume->end));
}

static const node_list *regions_of(const struct node *node)
{
    struct volume *volume = node->part->volume;
    if (volume->regions.count)
        return &volume->regions;
    struct region_cursor cursor = {node, node->whole.first};
    volume->type->add_regions(&cursor);
    regions_add(&cursor,
                regions_plain(&cursor, volume_is_readable(volume) ? &beyond_row : &unknown_row,
                              span_end(node->whole) / 8));
    return &volume->regions;
}

static uint64_t count_regions(const struct node *node)
{
    return regions_of(node)->count;
}

static struct node region_of(const struct node *node, uint64_t index)
{
    return regions_of(node)->at[index];
}

static void describe_volume(const struct node *node, struct description *desc)
{
    const struct part *part = node->part;
    const struct volume *volume = part->volume;
    FORMAT(desc->label, "%s", part->number ? part_name(part).s : "Volume");
    desc->label[0] = (char)charset_upper(volume->charset, (uint8_t)desc->label[0]);
    desc->about = volume->type->about;
    description_link(desc, part->entry, "table entry");
    if (!volume_is_readable(volume)) {
        FORMAT(desc->meaning, "not readable as %s: %s", volume->type->family, volume->trouble.text);
        return;
    }
    struct word label = volume_label(volume);
    FORMAT(desc->meaning, "%s, %s", volume->name, word_size(span_bytes(node->whole)).s);
    if (*label.s)
        APPEND(desc->meaning, ", \"%s\"", label.s);
    volume->type->describe_volume(volume, desc);
    VEC_EACH (note, volume->notes)
        description_line(desc, "%s", note->text);
}

const struct kind volume_kind = {count_regions, region_of, describe_volume, .aside = files_aside,
                                 .role = ROLE_VOLUME};
