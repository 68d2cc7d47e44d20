#include "disk/tile.h"

#include "fs/regions.h"
#include "model/lens.h"

static void describe_gap(const struct node *node, struct description *desc)
{
    FORMAT(desc->label, "Gap");
    FORMAT(desc->meaning, "%s", word_size(span_bytes(node->span)).s);
    desc->idle = true;
    desc->about = "No table or partition claims these bytes. Partitions are aligned with gaps, and "
                  "boot loaders often keep a second stage in the first one.";
}

static void describe_foreign(const struct node *node, struct description *desc)
{
    struct part *part = node->part;
    FORMAT(desc->label, "%s", part->number ? part_name(part).s : "Content");
    desc->label[0] = (char)charset_upper(node->tree->charset, (uint8_t)desc->label[0]);
    FORMAT(desc->meaning, "%s, %s", word_size(span_bytes(node->span)).s,
           disk_type_of(disk_of(node->tree), part));
    desc->about = "This is neither FAT nor exFAT, so it is shown as plain bytes.";
    if (part->type_name)
        description_line(desc, "its table entry says: %s", part->type_name);
    description_link(desc, part->entry, "table entry");
}

static const struct kind gap_kind = {.describe = describe_gap};
static const struct kind foreign_kind = {.describe = describe_foreign};

static uint64_t count_pieces(const struct node *node)
{
    return disk_of(node->tree)->pieces.count;
}

static struct node piece_of(const struct node *node, uint64_t index)
{
    return disk_of(node->tree)->pieces.at[index];
}

static void describe_root(const struct node *node, struct description *desc)
{
    const char *scheme = tables_scheme_name(&disk_of(node->tree)->tables);
    FORMAT(desc->label, "Image");
    FORMAT(desc->meaning, "%s%s%s", word_size(node->tree->image->size).s, scheme ? ", " : "",
           scheme ? scheme : "");
    desc->about = "The whole image.";
}

static const struct kind image_kind = {count_pieces, piece_of, describe_root};

struct node tile_part_node(struct disk *disk, struct part *part)
{
    uint64_t bytes = part->bytes;
    if (part->scheme == SCHEME_NONE && volume_is_readable(part->volume))
        bytes = MAX(bytes, part->volume->end - part->offset);
    struct node node = node_make(&disk->tree.root, part->volume ? &volume_kind : &foreign_kind,
                                 part->number ? "p" : "volume", span_of_bytes(part->offset, bytes));
    node.part = part;
    return part->number ? node_numbered(node, part->number) : node;
}

static void place(struct disk *disk, range_set *taken, struct node node)
{
    uint64_t end = span_end(node.whole);
    for (struct range gap = ranges_gap(taken, node.whole.first, end); gap.start < gap.end;
         gap = ranges_gap(taken, gap.end, end)) {
        node.span = span_between(gap.start, gap.end);
        VEC_PUSH(disk->pieces, node);
        node.piece++;
    }
    ranges_add(taken, node.whole.first, end);
    if (taken->count > 1 && VEC_LAST(*taken).start <= taken->at[taken->count - 2].end)
        ranges_tidy(taken);
}

static int by_position(const void *a, const void *b)
{
    return ORDER(((const struct node *)a)->span.first, ((const struct node *)b)->span.first);
}

void tile_disk(struct disk *disk)
{
    /* A hybrid ISO's first partition covers the FAT images inside it, so those go first. */
    for (int is_fat = 1; is_fat >= 0; is_fat--)
        VEC_EACH (part, disk->tables.parts)
            if (volume_is_readable(part->volume) == is_fat)
                VEC_PUSH(disk->tables.claims, tile_part_node(disk, part));

    SCOPED(mem_free) range_set taken = {0};
    const struct reading *reading = &disk->reading;
    if (reading->lens && reading->lens_offset < disk->image->size)
        place(disk, &taken, reading->lens->make(&disk->tree.root, reading->lens_offset));
    VEC_EACH (claim, disk->tables.claims)
        place(disk, &taken, *claim);
    uint64_t end = MAX(disk->image->size * 8, taken.count ? VEC_LAST(taken).end : 0);
    for (struct range gap = ranges_gap(&taken, 0, end); gap.start < gap.end;
         gap = ranges_gap(&taken, gap.end, end)) {
        struct node node =
            node_make(&disk->tree.root, &gap_kind, "gap", span_between(gap.start, gap.end));
        VEC_PUSH(disk->pieces, node_numbered(node, gap.start / 8));
    }
    VEC_SORT(disk->pieces, by_position);

    if (disk->pieces.count == 1 && disk->pieces.at->kind->role == ROLE_VOLUME)
        disk->tree.root = disk->pieces.at[0];
    else
        disk->tree.root = node_make(&disk->tree.root, &image_kind, "image", (struct span){0, end});
}
