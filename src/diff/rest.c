/* The differing bits that no field, cell or file has accounted for, reported by where they lie. */
#include "diff/diffing.h"

#include "model/trail.h"

enum { CHUNK = 16384, JOINED_GAP = 4096, SHOWN_BYTES = 8 };

#define MOVED_KEY (UINT64_MAX / 2) /* of all that lies where the layouts differ */

/* Differing bytes of one kind that lie close together. */
struct stretch {
    struct range bytes;
    uint64_t count;
    uint64_t key; /* what must be the same for two to join */
    struct text where;
};

struct sweeping {
    struct diffing *diffing;
    range_set covered;
    uint64_t reached; /* a field that has been reported may reach into the next block */
    struct trail trail;
    struct stretch stretch;
    uint8_t old[CHUNK], new[CHUNK];
};

static void flush(struct sweeping *sweeping)
{
    struct diffing *diffing = sweeping->diffing;
    struct stretch *stretch = &sweeping->stretch;
    uint64_t length = stretch->bytes.end - stretch->bytes.start;
    uint8_t bytes[SHOWN_BYTES + 1];
    if (!stretch->count)
        return;
    struct span span = span_of_bytes(stretch->bytes.start, length);
    size_t shown = size_min(length, sizeof bytes);
    image_read(disk_unmended(diffing->old), stretch->bytes.start + (uint64_t)diffing->shift, bytes,
               shown);
    struct word was = word_hex(bytes, shown, SHOWN_BYTES);
    image_read(disk_unmended(diffing->new), stretch->bytes.start, bytes, shown);
    struct word is = word_hex(bytes, shown, SHOWN_BYTES);
    if (stretch->key == MOVED_KEY)
        diffing_add(diffing, span, was.s, is.s,
                    "the layout differs from here on, so %s %s not the same at equal offsets",
                    word_count(stretch->count, "other byte").s, stretch->count == 1 ? "is" : "are");
    else if (length <= SHOWN_BYTES)
        diffing_add(diffing, span, was.s, is.s, "%s: %s → %s", stretch->where.at, was.s, is.s);
    else
        diffing_add(diffing, span, was.s, is.s, "%s: %s changed", stretch->where.at,
                    word_count(stretch->count, "byte").s);
    stretch->count = 0;
}

static bool is_noise(const struct sweeping *sweeping, const struct place *place)
{
    const struct trail *trail = &sweeping->trail;
    unsigned noise = 0;
    for (unsigned depth = 0; depth <= trail->depth; depth++)
        noise |= trail->nodes[depth].field ? trail->nodes[depth].field->noise : 0;
    if (place->area == AREA_DATA &&
        (!place->ownership.holder || trail_node(trail)->kind->role == ROLE_SLACK))
        noise |= NOISE_FREE;
    return noise & sweeping->diffing->options->ignore;
}

static void name_place(const struct sweeping *sweeping, const struct place *place, unsigned depth,
                       struct text *out)
{
    const struct trail *trail = &sweeping->trail;
    if (place->area != AREA_DATA || sweeping->diffing->moved)
        trail_name(trail, depth, out);
    else if (place_path(place, out))
        text_add(out, " %s, from cluster %u",
                 trail_node(trail)->kind->role == ROLE_SLACK ? "slack" : "data", place->cluster);
    else
        text_add(out, "free space, from cluster %u", place->cluster);
}

/* Adds the differing bytes from index `i` to `end` of the chunk. The node at `depth` has them. */
static void add_bytes(struct sweeping *sweeping, const struct place *place, unsigned depth,
                      uint64_t start, size_t i, size_t end)
{
    struct stretch *stretch = &sweeping->stretch;
    const struct node *node = &sweeping->trail.nodes[depth];
    bool moved = sweeping->diffing->moved;
    uint64_t key = place->area == AREA_DATA && !moved
                       ? 2 * (uint64_t)place->ownership.holder + (node->kind->role == ROLE_SLACK)
                       : ~node->span.first;
    if (moved && start + i >= sweeping->diffing->moved_from)
        key = MOVED_KEY;
    for (; i < end; i++) {
        if (sweeping->old[i] == sweeping->new[i])
            continue;
        if (!stretch->count || key != stretch->key ||
            (!moved && start + i - stretch->bytes.end >= JOINED_GAP)) {
            flush(sweeping);
            stretch->key = key;
            stretch->bytes.start = start + i;
            text_cut(&stretch->where, 0);
            name_place(sweeping, place, depth, &stretch->where);
        }
        stretch->count++;
        stretch->bytes.end = start + i + 1;
    }
}

/* The depth of the node that is worth naming: a field rather than its bits or instructions, a whole
 * slot where it has become another kind, and a whole region where the layout has moved. */
static unsigned named_depth(const struct sweeping *sweeping)
{
    const struct trail *trail = &sweeping->trail;
    for (unsigned depth = 0; depth < trail->depth; depth++) {
        const struct node *node = &trail->nodes[depth];
        if (sweeping->diffing->moved && depth && node->kind->role != ROLE_VOLUME)
            return depth;
        if (node->field && node->field->show != SHOW_RECORD)
            return depth;
        if (node->kind->role != ROLE_SLOT)
            continue;
        uint8_t old[SLOT_BYTES];
        uint8_t new[SLOT_BYTES];
        image_read(sweeping->diffing->old->image,
                   span_offset(node->whole) + (uint64_t)sweeping->diffing->shift, old, sizeof old);
        image_read(node->tree->image, span_offset(node->whole), new, sizeof new);
        if (!node->part->volume->type->slots_are_alike(node->part->volume, old, new))
            return depth;
    }
    return trail->depth;
}

/* A field or a slot that the old disk has in the same place is reported with both values. */
static bool report_node(struct sweeping *sweeping, unsigned depth)
{
    struct diffing *diffing = sweeping->diffing;
    const struct node *node = &sweeping->trail.nodes[depth];
    struct span there = {node->span.first + (uint64_t)diffing->shift * 8, node->span.bits};
    struct trail old;
    bool structured = node->kind->role == ROLE_SLOT || node->kind->role == ROLE_CELL ||
                      (node->field && node->field->bits);
    if (diffing->moved || !structured || !trail_to_span(&old, &diffing->old->tree, there) ||
        !span_equal(trail_node(&old)->span, there))
        return false;
    SCOPED(text_free) struct text name = {0};
    size_t before = diffing->diff->changes.count;
    trail_name(&sweeping->trail, depth, &name);
    diff_fields(diffing, trail_node(&old), node, node->span, name.at);
    return diffing->diff->changes.count > before;
}

/* Deals with the difference at this bit of the chunk, and returns the bit to go on from. */
static uint64_t take(struct sweeping *sweeping, uint64_t bit, uint64_t start, size_t count)
{
    struct range open = ranges_gap(&sweeping->covered, bit, UINT64_MAX);
    if (open.start > bit)
        return open.start;
    trail_to_leaf(&sweeping->trail, bit);
    unsigned depth = named_depth(sweeping);
    struct place place = disk_place(sweeping->diffing->new, bit);
    if (is_noise(sweeping, &place) && sweeping->trail.nodes[depth].kind->role != ROLE_SLOT)
        return span_end(trail_node(&sweeping->trail)->span);
    uint64_t end = span_end(sweeping->trail.nodes[depth].span);
    if (report_node(sweeping, depth))
        return end;
    if (sweeping->diffing->options->ignore)
        end = span_end(trail_node(&sweeping->trail)->span);
    end = MIN(MIN(end, open.end), (start + count) * 8);
    add_bytes(sweeping, &place, depth, start, to_size(bit / 8 - start),
              to_size(divide_up(end, 8) - start));
    return divide_up(end, 8) * 8;
}

static void sweep(struct sweeping *sweeping, struct range bytes)
{
    struct diffing *diffing = sweeping->diffing;
    uint64_t bit = MAX(bytes.start * 8, sweeping->reached);
    while (bit < bytes.end * 8 &&
           progress_step(diffing->progress, "comparing", bit / 8, diffing->new->image->size)) {
        uint64_t start = bit / 8;
        size_t count = size_min(bytes.end - start, CHUNK);
        image_read(disk_unmended(diffing->old), start + (uint64_t)diffing->shift, sweeping->old,
                   count);
        image_read(disk_unmended(diffing->new), start, sweeping->new, count);
        while (bit < (start + count) * 8) {
            size_t i = to_size(bit / 8 - start);
            unsigned changed = (unsigned)(sweeping->old[i] ^ sweeping->new[i]) >> bit % 8;
            bit = changed ? take(sweeping, bit + (unsigned)__builtin_ctz(changed), start, count)
                          : (bit | 7) + 1;
        }
    }
    sweeping->reached = bit;
}

void diff_rest(struct diffing *diffing)
{
    if (!diffing->differing.count)
        return;
    SCOPED(mem_free) struct sweeping *sweeping = mem_alloc(1, sizeof *sweeping);
    sweeping->diffing = diffing;
    sweeping->covered = diffing->covered; /* new changes cover in a set of their own */
    diffing->covered = (range_set){0};
    ranges_tidy(&sweeping->covered);
    trail_start(&sweeping->trail, &diffing->new->tree);
    VEC_EACH (range, diffing->differing)
        sweep(sweeping, *range);
    flush(sweeping);
    VEC_FREE(sweeping->covered);
    text_free(&sweeping->stretch.where);
}
