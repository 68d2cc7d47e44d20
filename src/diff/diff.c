#include "diff/diffing.h"

#include "disk/tile.h"
#include "model/trail.h"

void diffing_cover(struct diffing *diffing, struct span span)
{
    ranges_add(&diffing->covered, span.first, span_end(span));
}

struct change *diffing_add(struct diffing *diffing, struct span span, const char *old,
                           const char *new, const char *format, ...)
{
    struct diff *diff = diffing->diff;
    diffing_cover(diffing, span);
    if (diff->changes.count >= DIFF_MAX_CHANGES) {
        struct range *overflow = &diffing->overflow;
        *overflow = (struct range){overflow->end ? MIN(overflow->start, span.first) : span.first,
                                   MAX(overflow->end, span_end(span))};
        return &diffing->scratch;
    }
    struct text text = {0};
    struct text node = {0};
    va_list arguments;
    va_start(arguments, format);
    text_add_list(&text, format, arguments);
    va_end(arguments);
    trail_name_span(&diffing->new->tree, span, &node);
    VEC_PUSH(diff->changes,
             (struct change){span, text_take(&node), text_take(&text), mem_string(old),
                             mem_string(new), .aligned = !diffing->moved, .shift = diffing->shift,
                             .path = diffing->path ? mem_string(text_string(diffing->path)) : NULL,
                             diffing->path != NULL});
    return &VEC_LAST(diff->changes);
}

static bool add_owner(struct disk *disk, uint64_t bit, struct text *path)
{
    struct place place = disk_place(disk, bit);
    return place.area == AREA_TABLE ||
                   (place.area == AREA_DATA && !place.slot &&
                    !(place.ownership.holder && place_holder_record(&place)->metadata))
               ? place_path(&place, path)
               : false;
}

/* Cells and data that have changed concern the file that has them now, or that had them. */
static void find_owners(struct diffing *diffing)
{
    VEC_EACH (change, diffing->diff->changes) {
        struct text path = {0};
        if (!change->path && change->aligned &&
            progress_step(diffing->progress, "comparing", 0, 0) &&
            (add_owner(diffing->new, change->span.first, &path) ||
             add_owner(diffing->old, change->span.first + (uint64_t)change->shift * 8, &path)))
            change->path = text_take(&path);
    }
}

void change_set_values(struct change *change, uint64_t old, uint64_t new)
{
    change->numeric = true;
    change->old_value = old;
    change->new_value = new;
}

/* The one volume of the file system that the disk is read for by default; NULL if there are more.
 */
static struct part *only_volume(struct disk *disk)
{
    struct part *only = disk_chosen(disk, NULL);
    if (!only || !only->volume)
        return NULL;
    VEC_EACH (part, disk->tables.parts)
        if (part != only && part->volume && part->volume->type == only->volume->type &&
            disk_covers(disk, part))
            return NULL;
    return only;
}

/* Where each disk has one such volume, those are compared wherever they are; else equal numbers. */
static struct part *counterpart(struct disk *disk, const struct part *part, struct disk *other)
{
    struct part *ours = only_volume(disk);
    struct part *theirs = only_volume(other);
    struct part *match = NULL;
    VEC_EACH (each, other->tables.parts)
        if (each->number == part->number && !(ours && each == theirs))
            match = each;
    match = ours == part && theirs ? theirs : match;
    bool alike = match && volume_is_readable(match->volume) == volume_is_readable(part->volume);
    return alike || (match && match->offset == part->offset) ? match : NULL;
}

static bool same_layout(const struct volume *a, const struct volume *b)
{
    return a->type == b->type && a->table.bits == b->table.bits &&
           a->root.is_chain == b->root.is_chain && a->heap.cluster_bytes == b->heap.cluster_bytes &&
           a->table.copies == b->table.copies && a->table.bytes == b->table.bytes &&
           a->table.offset - a->offset == b->table.offset - b->offset &&
           a->heap.offset - a->offset == b->heap.offset - b->offset;
}

static bool find_named(const struct node *parent, const struct node *like, struct node *found)
{
    uint64_t index = 0;
    if (!node_find_child(parent, node_segment(like).s, &index))
        return false;
    *found = node_child(parent, index);
    return true;
}

static void diff_volumes(struct diffing *diffing, struct part *old, struct part *new)
{
    struct node old_node = tile_part_node(diffing->old, old);
    struct node new_node = tile_part_node(diffing->new, new);
    bool readable = volume_is_readable(old->volume) && volume_is_readable(new->volume);
    if (readable && !(owners_require(old->volume, diffing->progress) &&
                      owners_require(new->volume, diffing->progress)))
        return;
    struct range regions = node_children(&new_node);
    for (uint64_t i = regions.start; i < regions.end; i++) {
        struct node region = node_child(&new_node, i);
        struct node twin;
        if (!region.field || region.field->show != SHOW_RECORD)
            continue;
        struct word name =
            new->number ? word_of("p%u.%s", new->number, region.name) : word_of("%s", region.name);
        if (old->volume->type != new->volume->type)
            diffing_cover(diffing, readable ? region.span : (struct span){0});
        else if (find_named(&old_node, &region, &twin))
            diff_records(diffing, &twin, &region, name.s);
        else if (diffing->moved)
            diff_fields(diffing, NULL, &region, region.span, name.s);
    }
    if (!readable)
        return;
    if (strcmp(old->system, new->system) != 0)
        diffing_add(diffing, (struct span){new->volume->table.offset * 8, new->volume->table.bits},
                    old->system, new->system, "type %s → %s", old->system, new->system);
    if (old->volume->type == new->volume->type)
        diff_cells(diffing, old->volume, new->volume);
    diff_bits(diffing, old->volume, new->volume);
    diff_files(diffing, old->volume, new->volume);
}

static struct range bytes_of(const struct node *node)
{
    return (struct range){span_offset(node->span), span_end(node->span) / 8};
}

static void diff_part(struct diffing *diffing, const struct node *piece)
{
    struct part *new = piece->part;
    struct part *old = counterpart(diffing->new, new, diffing->old);
    if (!old && new->number) {
        const char *type = disk_type_of(diffing->new, new);
        diffing_add(diffing, piece->span, "", type, "%s is new: %s", part_name(new).s, type);
        return;
    }
    bool readable = volume_is_readable(new->volume);
    diffing->shift = old ? (int64_t)(old->offset - new->offset) : 0;
    diffing->moved = !old || readable != volume_is_readable(old->volume) ||
                     (readable && !same_layout(old->volume, new->volume));
    diffing->moved_from = readable ? new->volume->table.offset : new->offset + MBR_BYTES;
    if (old && volume_is_readable(old->volume))
        diffing->moved_from =
            MIN(diffing->moved_from, old->volume->table.offset - (uint64_t)diffing->shift);
    diff_find_blocks(diffing, bytes_of(piece));
    if (old && old->volume && new->volume && !piece->piece &&
        (diffing->differing.count || diffing->moved))
        diff_volumes(diffing, old, new);
}

static void diff_table(struct diffing *diffing, const struct node *piece, bool parts_moved)
{
    struct node twin;
    bool is_gap = node_is_leaf(piece);
    bool matched = !is_gap && !diffing->old->tree.root.part &&
                   find_named(&diffing->old->tree.root, piece, &twin);
    diffing->shift = matched ? (int64_t)(span_offset(twin.whole) - span_offset(piece->whole)) : 0;
    diffing->moved = is_gap && parts_moved;
    diffing->moved_from = UINT64_MAX;
    /* The old volume lay here, so only what is in the gap now says anything. */
    if (diffing->moved)
        diffing->shift = (int64_t)IMAGE_MAX_BYTES;
    diff_find_blocks(diffing, bytes_of(piece));
    if (matched && diffing->differing.count)
        diff_records(diffing, &twin, piece, node_segment(piece).s);
    else if (!matched && !is_gap)
        diff_fields(diffing, NULL, piece, piece->span, node_segment(piece).s);
}

/* Returns whether a FAT volume that both have lies at another offset. */
static bool diff_lost_parts(struct diffing *diffing)
{
    bool moved = false;
    struct span start = span_of_bytes(0, MIN(diffing->new->image->size, MBR_BYTES));
    VEC_EACH (old, diffing->old->tables.parts) {
        const struct part *new = counterpart(diffing->old, old, diffing->new);
        const char *type = disk_type_of(diffing->old, old);
        bool has_entry = old->entry.bits && span_within(old->entry, diffing->new->tree.root.span) &&
                         !disk_part_at(diffing->new, span_offset(old->entry));
        if (disk_covers(diffing->old, old) && !new)
            diffing_add(diffing, has_entry ? old->entry : start, type, "", "%s is gone; it was %s",
                        old->number ? part_name(old).s : "the volume", type);
        if (volume_is_readable(old->volume) && new)
            moved |= new->offset != old->offset;
    }
    struct node twin;
    VEC_EACH (table, diffing->old->tables.claims)
        if (!table->part && !reading_picks_volume(&diffing->new->reading) &&
            (diffing->new->tree.root.part || !find_named(&diffing->new->tree.root, table, &twin)))
            diff_fields(diffing, table, NULL, start, node_segment(table).s);
    return moved;
}

static void diff_sizes(struct diffing *diffing)
{
    uint64_t old = diffing->old->image->size;
    uint64_t new = diffing->new->image->size;
    if (old == new || reading_picks_volume(&diffing->new->reading))
        return;
    struct span span = new > old ? span_of_bytes(old, new - old) : span_of_bytes(new - 1, 1);
    change_set_values(diffing_add(diffing, span, word_size(old).s, word_size(new).s,
                                  "image size %" PRIu64 " → %" PRIu64 " bytes", old, new),
                      old, new);
}

static int by_position(const void *first, const void *second)
{
    const struct change *a = first;
    const struct change *b = second;
    return a->span.first != b->span.first ? ORDER(a->span.first, b->span.first)
                                          : strcmp(a->text, b->text);
}

struct diff *diff_disks(struct disk *old, struct disk *new, const struct diff_options *options,
                        struct progress *progress)
{
    struct diffing diffing = {old, new, options, progress, mem_alloc(1, sizeof(struct diff))};

    bool parts_moved = diff_lost_parts(&diffing);
    diff_sizes(&diffing);
    VEC_EACH (piece, new->pieces) {
        if (piece->part ? !disk_covers(new, piece->part) : reading_picks_volume(&new->reading))
            continue;
        diffing.covered.count = diffing.differing.count = 0;
        if (piece->part)
            diff_part(&diffing, piece);
        else
            diff_table(&diffing, piece, parts_moved);
        diff_rest(&diffing);
    }
    VEC_FREE(diffing.covered);
    VEC_FREE(diffing.differing);
    find_owners(&diffing);
    VEC_SORT(diffing.diff->changes, by_position);
    if (diffing.overflow.end) {
        struct word text = word_of("more changes lie in this range; only the first %d are listed",
                                   DIFF_MAX_CHANGES);
        VEC_PUSH(diffing.diff->changes,
                 (struct change){span_between(diffing.overflow.start, diffing.overflow.end),
                                 mem_string("image"), mem_string(text.s), mem_string(""),
                                 mem_string("")});
    }
    if (!progress_cancelled(progress))
        return diffing.diff;
    diff_free(diffing.diff);
    return NULL;
}

void diff_free(struct diff *diff)
{
    if (!diff)
        return;
    VEC_EACH (change, diff->changes) {
        free(change->node);
        free(change->path);
        free(change->text);
        free(change->old);
        free(change->new);
    }
    VEC_FREE(diff->changes);
    free(diff);
}

bool diff_parse_ignore(const char *words, unsigned *ignore, struct error *error)
{
    static const struct value_name kinds[] = {{NOISE_TIMES, "times"}, {NOISE_SERIAL, "serial"},
                                              {NOISE_OEM, "oem"},     {NOISE_CODE, "boot-code"},
                                              {NOISE_FREE, "free"},   {NOISE_ALL, "all"}};
    do {
        size_t length = strcspn(words, ",");
        size_t i = 0;
        while (i < COUNT_OF(kinds) &&
               (strncmp(kinds[i].name, words, length) != 0 || kinds[i].name[length]))
            i++;
        if (i == COUNT_OF(kinds))
            return fail(error, "cannot ignore \"%.*s\"; choose from %s", (int)length, words,
                        "times, serial, oem, boot-code, free and all");
        *ignore |= (unsigned)kinds[i].value;
        words += length;
    } while (*words++);
    return true;
}
