/* A volume's regions. */
#include "fs/fat/fat.h"
#include "fs/fat/fsinfo.h"
#include "fs/regions.h"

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

static void add_unused(struct region_cursor *cursor, uint64_t end)
{
    regions_add(cursor, node_numbered(regions_plain(cursor, &reserved_row, end),
                                      cursor->at / 8 - cursor->parent->part->offset));
}

static int by_position(const void *a, const void *b)
{
    return ORDER(((const struct node *)a)->span.first, ((const struct node *)b)->span.first);
}

static void add_reserved(struct region_cursor *cursor, const struct volume *volume)
{
    const struct geometry *g = geometry_of(volume);
    const struct node *parent = cursor->parent;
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
        add_unused(cursor, MIN(span_offset(records[i].span), g->fat_offset));
        records[i].span = span_common(records[i].span, span_between(cursor->at, g->fat_offset * 8));
        regions_add(cursor, records[i]);
    }
    add_unused(cursor, g->fat_offset);
}

void fat_add_regions(struct region_cursor *cursor)
{
    const struct volume *volume = cursor->parent->part->volume;
    const struct geometry *g = geometry_of(volume);
    if (!volume_is_readable(volume)) {
        regions_add(cursor,
                    field_node(cursor->parent, &fat_of(volume)->boot.record, volume->offset));
        return;
    }
    add_reserved(cursor, volume);
    regions_add_tables(cursor);
    if (!g->fat32)
        regions_add(cursor, node_make(cursor->parent, &root_kind, "root",
                                      span_between(cursor->at, g->data_offset * 8)));
    regions_add(cursor, regions_plain(cursor, &unused_root_row, g->data_offset));
    regions_add(cursor, regions_plain(cursor, &skipped_row, g->cluster_offset));
    regions_add_heap(cursor);
}
