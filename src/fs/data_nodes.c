/* The data region: clusters, and in a file's last one its content and its slack. */
#include "fs/nodes.h"

#include "fs/bitmap.h"
#include "fs/place.h"
#include "fs/slots.h"
#include "fs/table.h"
#include "fs/type.h"

static void describe_offset(const struct volume *volume, uint32_t cluster, struct description *desc)
{
    description_line(desc, "cluster %u is at 0x%" PRIX64 " + (%u − 2) × %u = 0x%" PRIX64, cluster,
                     volume->heap.offset, cluster, volume->heap.cluster_bytes,
                     volume_cluster_offset(volume, cluster));
}

void heap_point_at_cluster(struct volume *volume, uint64_t value, struct description *desc)
{
    if (desc->detail < DETAIL_FULL || !volume_has_cluster(volume, value))
        return;
    uint32_t cluster = (uint32_t)value;
    describe_offset(volume, cluster, desc);
    description_point(desc, volume_cluster_span(volume, cluster), "cluster %u", cluster);
    description_link(desc, table_span(volume, owners_copy(volume), cluster), "cell %u", cluster);
}

static struct place place_of_whole(const struct node *node)
{
    return place_in(node->part->volume, node->whole.first);
}

/* How many of this cluster's bytes are inside its file. */
static uint64_t content_bytes(const struct place *place)
{
    uint64_t size = place->volume->heap.cluster_bytes;
    uint32_t id = place->ownership.holder;
    if (!id || !place->owners->holders.at[id].entry)
        return size;
    return MIN(size, sub_sat(place->owners->holders.at[id].size, place->ownership.index * size));
}

static void describe_owner(const struct place *place, bool with_content, struct description *desc)
{
    struct named_file owner;
    if (desc->detail == DETAIL_BRIEF || !place->ownership.holder)
        return;
    place_holder(place->volume, place->ownership.holder, &owner);
    FORMAT(desc->owner, "%s", owner.name);
    if (owner.file.entry)
        description_link(desc, file_span(place->volume, &owner.file), "its owner");
    uint64_t end =
        (uint64_t)place->ownership.index * place->volume->heap.cluster_bytes + content_bytes(place);
    if (with_content && owner.file.valid_size < MIN(end, owner.file.size))
        description_line(desc,
                         "from byte %" PRIu64 " on, the file reads as zeros, whatever is here",
                         owner.file.valid_size);
    if (with_content)
        files_describe_content(place->volume, &owner.file, desc);
}

static void describe_content(const struct node *node, struct description *desc)
{
    struct place place = place_of_whole(node);
    FORMAT(desc->label, "%s", node->name);
    FORMAT(desc->meaning, "%s", word_count(span_bytes(node->whole), "byte").s);
    desc->idle = node->kind->role == ROLE_SLACK;
    desc->about = desc->idle ? "Slack: the rest of the cluster after the file's last byte. "
                               "It may hold older data."
                             : "The last bytes of the file.";
    if (desc->idle && desc->detail > DETAIL_BRIEF)
        APPEND(desc->meaning, ", %s",
               image_is_blank(node->tree->image, span_offset(node->whole), span_bytes(node->whole))
                   ? "all zeros"
                   : "not blank");
    describe_owner(&place, !desc->idle, desc);
}

/* The row that decodes what the format itself keeps in this cluster, or NULL. */
static const struct field *metadata_row(const struct place *place)
{
    const struct holder *holder = place_holder_record(place);
    return holder && holder->metadata
               ? place->volume->type->metadata_row(place->volume, holder->entry)
               : NULL;
}

static uint64_t count_cluster_parts(const struct node *node)
{
    struct place place = place_of_whole(node);
    uint64_t size = place.volume->heap.cluster_bytes;
    if (place.slot)
        return size / SLOT_BYTES;
    uint64_t content = content_bytes(&place);
    return content == size ? metadata_row(&place) != NULL : 1U + (content > 0);
}

static struct node cluster_part(const struct node *node, uint64_t index)
{
    static const struct kind content_kind = {.describe = describe_content};
    static const struct kind slack_kind = {.describe = describe_content, .role = ROLE_SLACK};
    struct place place = place_of_whole(node);
    if (place.slot)
        return slots_node(node, index);
    uint64_t border = node->whole.first + content_bytes(&place) * 8;
    if (index || border == node->whole.first)
        return node_make(node, &slack_kind, "slack", span_between(border, span_end(node->whole)));
    const struct field *row = metadata_row(&place);
    struct node content =
        node_make(node, row ? row->kind : &content_kind, row ? row->name : "content",
                  span_between(node->whole.first, border));
    content.field = row;
    content.number = (uint64_t)place.ownership.index * place.volume->heap.cluster_bytes;
    return content;
}

static bool cluster_run(const struct node *node, uint64_t index, struct run *run)
{
    return place_of_whole(node).slot && slots_run(node, index, run);
}

static void describe_deleted_owner(const struct place *place, struct description *desc)
{
    struct named_file deleted;
    SCOPED(text_free) struct text path = {0};
    if (desc->detail < DETAIL_FULL || !place_deleted_file(place, false, &deleted, &path))
        return;
    description_line(desc, "it may hold part of %s%s",
                     deleted.file.flags & FILE_DELETED ? "the deleted " : "", path.at);
    if (deleted.file.entry)
        description_link(desc, file_span(place->volume, &deleted.file), "its entry");
}

static void describe_unowned(const struct place *place, uint32_t next, struct description *desc)
{
    struct volume *volume = place->volume;
    enum cell_class class = table_classify(volume, next);
    const char *lacking = class == CELL_ABSENT ? "cell" : NULL;
    desc->idle = class == CELL_FREE || class == CELL_BAD || class == CELL_ABSENT;
    if (volume_has_bitmap(volume) && class != CELL_BAD) {
        enum bit_state bit = bitmap_get(volume, place->cluster);
        desc->idle = bit != BIT_USED;
        lacking = bit == BIT_ABSENT ? "bit" : NULL;
    }
    if (lacking)
        FORMAT(desc->meaning, "its %s is missing", lacking);
    else if (class == CELL_BAD)
        FORMAT(desc->meaning, "bad");
    else
        FORMAT(desc->meaning, "%s", desc->idle ? "free" : "in use");
    describe_deleted_owner(place, desc);
}

static void describe_cluster(const struct node *node, struct description *desc)
{
    struct volume *volume = node->part->volume;
    struct place place = place_of_whole(node);
    uint32_t cluster = place.cluster;
    bool has_cell = cluster < volume->table.cells;
    uint32_t next = has_cell ? table_cell(volume, owners_copy(volume), cluster) : CELL_UNKNOWN;
    const struct holder *holder = place_holder_record(&place);
    if (holder && holder->contiguous)
        next = place.ownership.index + 1 < holder->clusters ? cluster + 1 : 0;
    FORMAT(desc->label, "cluster %u", cluster);
    desc->about = place.slot ? "A cluster of a folder: 32-byte slots, as in the root directory."
                             : "A cluster is the unit in which files get space.";
    describe_offset(volume, cluster, desc);
    if (volume_has_cluster(volume, next) && !place.folder && !count_cluster_parts(node))
        description_point(desc, volume_cluster_span(volume, next), "cluster %u", next);
    if (has_cell)
        description_link(desc, table_span(volume, owners_copy(volume), cluster), "its cell");
    bitmap_link(volume, cluster, desc);
    if (!holder) {
        describe_unowned(&place, next, desc);
        return;
    }
    uint64_t start = (uint64_t)place.ownership.index * volume->heap.cluster_bytes;
    FORMAT(desc->meaning, "%u of %u%s", place.ownership.index + 1, holder->clusters,
           holder->lost ? ", lost" : "");
    if (!place.folder && content_bytes(&place))
        description_line(desc, "it holds bytes %" PRIu64 "–%" PRIu64 " of the %s", start,
                         start + content_bytes(&place) - 1, holder->metadata ? "whole" : "file");
    describe_owner(&place, content_bytes(&place) > 0, desc);
}

static const struct kind cluster_kind = {count_cluster_parts, cluster_part, describe_cluster,
                                         .run = cluster_run, .role = ROLE_CLUSTER};

static uint64_t count_clusters(const struct node *node)
{
    return node->part->volume->heap.clusters;
}

static struct node cluster_of(const struct node *node, uint64_t index)
{
    uint32_t cluster = (uint32_t)index + FIRST_CLUSTER;
    struct span span = volume_cluster_span(node->part->volume, cluster);
    return node_numbered(node_make(node, &cluster_kind, "cluster", span), cluster);
}

/* The free clusters around this one: between two fragments, and between strays. */
static struct range free_around(const struct volume *volume, const struct owners *owners,
                                uint32_t cluster)
{
    const struct fragments *fragments = &owners->fragments;
    size_t next = fragments_from(fragments, cluster);
    struct range free = {FIRST_CLUSTER, (uint64_t)volume->heap.clusters + FIRST_CLUSTER};
    if (next)
        free.start = fragments->all.at[next - 1].cluster + fragments->all.at[next - 1].count;
    if (next < fragments->all.count)
        free.end = fragments->all.at[next].cluster;
    for (size_t i = 0; i < owners->strays.room; i++) {
        const struct map_pair *stray = &owners->strays.pairs[i];
        if (stray->value && stray->key < cluster)
            free.start = MAX(free.start, stray->key + 1);
        else if (stray->value)
            free.end = MIN(free.end, stray->key);
    }
    return free;
}

static bool data_run(const struct node *node, uint64_t index, struct run *run)
{
    struct volume *volume = node->part->volume;
    struct place place = place_in(volume, cluster_of(node, index).whole.first);
    const struct extent *extent = place.ownership.extent;
    if (!place.owners || place.folder)
        return false;
    struct range range =
        extent ? (struct range){extent->cluster, (uint64_t)extent->cluster + extent->count}
               : free_around(volume, place.owners, place.cluster);
    if (place.cluster >= range.end)
        return false;
    struct named_file owner;
    run->first = range.start - FIRST_CLUSTER;
    run->last = range.end - 1 - FIRST_CLUSTER;
    run->idle = !place_file(&place, &owner);
    FORMAT(run->label, "%s", word_range("cluster", range.start, range.end - 1).s);
    FORMAT(run->meaning, "%s", run->idle ? "free" : owner.name);
    if (run->idle && (place.owners->fragments.unknown || place.owners->partial))
        FORMAT(run->meaning, "free or unknown");
    return true;
}

static void describe_data(const struct node *node, struct description *desc)
{
    const struct volume *volume = node->part->volume;
    FORMAT(desc->label, "Data");
    FORMAT(desc->meaning, "%s of %s", word_count(volume->heap.clusters, "cluster").s,
           word_size(volume->heap.cluster_bytes).s);
    desc->about = "The clusters that hold files and folders. The first is number 2, since cells 0 "
                  "and 1 of the FAT are taken.";
    volume->type->describe_heap(volume, desc);
}

const struct kind heap_kind = {count_clusters, cluster_of, describe_data, .run = data_run,
                               .role = ROLE_HEAP};
