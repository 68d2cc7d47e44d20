/* A volume's regions. */
#include "fs/fat/folder.h"
#include "fs/fat/fsinfo.h"
#include "fs/table.h"

static const struct field reserved_row = {
    "reserved", .noise = NOISE_CODE, .label = "Reserved",
    .about =
        "Reserved sectors that FAT gives no meaning. Boot loaders keep more of their code here."};
static const struct field unused_root_row = {
    "unused_root", .label = "Unused root",
    .about = "Room for a fixed root directory, which FAT32 does not use."};
static const struct field skipped_row = {
    "skipped", .label = "Skipped",
    .about = "What the formatter passed over by starting its clusters too late."};
static const struct field tail_row = {
    "tail", .noise = NOISE_FREE, .label = "Tail",
    .about = "The last sectors of the volume, too few to make a cluster."};
static const struct field beyond_row = {
    "beyond", .label = "Beyond",
    .about = "Bytes after the end of the volume, as its BPB gives that."};
static const struct field unknown_row = {
    "unknown", .label = "Unknown data",
    .about = "With no usable BPB nothing here can be placed, so it is shown as plain bytes."};

static void describe_plain(const struct node *node, struct description *desc)
{
    FORMAT(desc->label, "%s", node->field->label);
    FORMAT(desc->meaning, "%s", word_size(span_bytes(node->span)).s);
    desc->about = node->field->about;
    desc->idle = true;
    if (node->field == &unknown_row)
        description_line(desc, "the reason: %s", node->part->volume->trouble.text);
    if (node->field == &unknown_row && !node->tree->reading->has_offset)
        description_line(desc, "starting with --offset %" PRIu64 " guesses the layout",
                         node->part->offset);
}

static const struct kind plain_kind = {.describe = describe_plain};

struct tiling {
    const struct node *parent;
    node_list *regions;
    uint64_t at; /* in bits */
};

static void add(struct tiling *tiling, struct node node)
{
    if (!node.span.bits)
        return;
    VEC_PUSH(*tiling->regions, node);
    tiling->at = span_end(node.span);
}

static void add_plain(struct tiling *tiling, const struct field *row, uint64_t end)
{
    struct node node =
        node_make(tiling->parent, &plain_kind, row->name, span_between(tiling->at, end * 8));
    node.field = row;
    if (row == &reserved_row)
        node = node_numbered(node, tiling->at / 8 - tiling->parent->part->offset);
    add(tiling, node);
}

static int by_position(const void *a, const void *b)
{
    return ORDER(((const struct node *)a)->span.first, ((const struct node *)b)->span.first);
}

static void add_reserved(struct tiling *tiling, const struct volume *volume)
{
    const struct geometry *g = geometry_of(volume);
    const struct node *parent = tiling->parent;
    const struct boot *backup = fat_of(volume)->backup;
    uint64_t fsinfo = fat_of(volume)->fsinfo_offset;
    struct node records[4] = {field_node(parent, &fat_of(volume)->boot.record, g->offset)};
    size_t count = 1;
    if (fsinfo)
        records[count++] = field_node(parent, &fsinfo_record, fsinfo);
    if (backup && backup->offset != fsinfo) {
        uint64_t backup_fsinfo = fsinfo + (backup->offset - g->offset);
        records[count++] = field_node(parent, &backup->record, backup->offset);
        if (fsinfo && backup_fsinfo < g->fat_offset)
            records[count++] = field_node(parent, &fsinfo_backup_record, backup_fsinfo);
    }
    qsort(records, count, sizeof *records, by_position);
    for (size_t i = 0; i < count; i++) {
        add_plain(tiling, &reserved_row, MIN(span_offset(records[i].span), g->fat_offset));
        records[i].span = span_common(records[i].span, span_between(tiling->at, g->fat_offset * 8));
        add(tiling, records[i]);
    }
    add_plain(tiling, &reserved_row, g->fat_offset);
}

static void add_readable(struct tiling *tiling, const struct volume *volume)
{
    const struct geometry *g = geometry_of(volume);
    add_reserved(tiling, volume);
    for (unsigned copy = 0; copy < g->fats; copy++) {
        struct node fat =
            node_make(tiling->parent, &fat_kind, "fat", table_copy_span(volume, copy));
        fat.within.copy = copy;
        add(tiling, node_numbered(fat, copy + 1));
    }
    if (!g->fat32)
        add(tiling, node_make(tiling->parent, &root_kind, "root",
                              span_between(tiling->at, g->data_offset * 8)));
    add_plain(tiling, &unused_root_row, g->data_offset);
    add_plain(tiling, &skipped_row, g->cluster_offset);
    add(tiling,
        node_make(tiling->parent, &heap_kind, "data", span_between(tiling->at, g->data_end * 8)));
    add_plain(tiling, &tail_row, g->end);
}

static const node_list *regions_of(const struct node *node)
{
    struct volume *volume = node->part->volume;
    if (fat_of(volume)->regions.count)
        return &fat_of(volume)->regions;
    struct tiling tiling = {node, &fat_of(volume)->regions, node->whole.first};
    if (volume_is_readable(volume))
        add_readable(&tiling, volume);
    else
        add(&tiling, field_node(node, &fat_of(volume)->boot.record, volume->offset));
    add_plain(&tiling, volume_is_readable(volume) ? &beyond_row : &unknown_row,
              span_end(node->whole) / 8);
    return &fat_of(volume)->regions;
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
    desc->about = "A FAT volume: boot sector, allocation tables, root directory and data.";
    description_link(desc, part->entry, "table entry");
    if (!volume_is_readable(volume)) {
        FORMAT(desc->meaning, "not readable as FAT: %s", volume->trouble.text);
        return;
    }
    struct word label = folder_volume_label(volume);
    FORMAT(desc->meaning, "%s, %s", volume->name, word_size(span_bytes(node->whole)).s);
    if (*label.s)
        APPEND(desc->meaning, ", \"%s\"", label.s);
    geometry_describe_count(geometry_of(volume), desc);
    VEC_EACH (note, volume->notes)
        description_line(desc, "%s", note->text);
}

const struct kind volume_kind = {count_regions, region_of, describe_volume, .aside = files_aside,
                                 .role = ROLE_VOLUME};
