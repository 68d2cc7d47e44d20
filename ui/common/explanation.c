#include "common/explanation.h"

#include "common/inspector.h"
#include "common/overview.h"
#include "disk/disk.h"
#include "fs/type.h"
#include "image/mending.h"
#include "model/drawing.h"

enum { GUTTER = 2, MIN_SIDE = 28, NARROWEST_LINK = 4 };

static struct word stop_word(const struct chain *chain)
{
    static const char *const words[] = {
        [STOP_END] = "end",      [STOP_ENOUGH] = "…",      [STOP_START] = "none",
        [STOP_FREE] = "free!",   [STOP_BAD] = "bad!",      [STOP_OUTSIDE] = "invalid",
        [STOP_LOOP] = "back to", [STOP_SHARED] = "shared", [STOP_ABSENT] = "missing"};
    bool names_cluster =
        chain->stop == STOP_OUTSIDE || chain->stop == STOP_LOOP || chain->stop == STOP_SHARED;
    return word_of("%s%s%s", chain->stop > STOP_ENOUGH ? RED : "", words[chain->stop],
                   names_cluster ? word_of(" %u", chain->next).s : "");
}

/* "… → 340 → [341] → 342 → end", with as many neighbours as fit. */
static void add_neighbours(const struct chain *chain, uint32_t index, int width, line_list *facts)
{
    struct text line = {0};
    for (uint32_t reach = (uint32_t)MAX(width / NARROWEST_LINK, 1); reach; reach--) {
        uint32_t first = (uint32_t)sub_sat(index, reach / 2);
        uint32_t end = MIN(index + (reach + 1) / 2 + 1, chain->clusters);
        text_set(&line, "%s", first ? "… " : "");
        for (uint32_t i = first; i < end; i++)
            text_add(&line, "%s%u%s" DIM " → ", i == index ? BOLD "[" : PLACE_STYLE,
                     chain_cluster(chain, i), i == index ? "]" : "");
        text_add(&line, PLAIN "%s", end < chain->clusters ? "…" : stop_word(chain).s);
        if (style_width(line.at) <= width)
            break;
    }
    VEC_PUSH(*facts, text_take(&line));
}

static void add_fragments(const struct chain *chain, int width, line_list *facts)
{
    struct text line = {0};
    text_add(&line, "%s", word_count(chain->clusters, "cluster").s);
    if (chain->extents.count > 1)
        text_add(&line, " in %zu fragments", chain->extents.count);
    text_add(&line, "%s: ", chain->contiguous ? ", with no chain in the FAT" : "");
    size_t shown = 0;
    for (; shown < chain->extents.count; shown++) {
        const struct extent *extent = &chain->extents.at[shown];
        struct word piece =
            word_of(PLACE_STYLE "%u%s" DIM " → ", extent->cluster,
                    extent->count > 1 ? word_of("–%u", extent->cluster + extent->count - 1).s : "");
        int after = shown + 1 < chain->extents.count ? 1 : style_width(stop_word(chain).s);
        if (shown && style_width(line.at) + style_width(piece.s) + after > width)
            break;
        text_add(&line, "%s", piece.s);
    }
    text_add(&line, PLAIN "%s", shown < chain->extents.count ? "…" : stop_word(chain).s);
    VEC_PUSH(*facts, text_take(&line));
}

static void add_entry_chain(const struct place *place, int width, line_list *facts)
{
    struct named_file named;
    if (!place->owners || !place_entry_offset(place) || !place_file(place, &named))
        return;
    uint32_t holder = owners_at(place->owners, named.file.cluster).holder;
    if (holder && place->owners->holders.at[holder].entry == named.file.entry) {
        struct chain chain = owners_chain(place->owners, holder);
        add_fragments(&chain, width, facts);
    }
}

static void add_owner(const struct node *node, int width, line_list *facts)
{
    struct place place = disk_place_of_node(node);
    bool whole_entry = node->span.bits == (uint64_t)SLOT_BYTES * 8 && place.slot;
    if (whole_entry && !place_entry_offset(&place))
        return;
    if (whole_entry)
        add_entry_chain(&place, width, facts);
    bool in_metadata =
        place.area == AREA_DATA && place.ownership.holder && place_holder_record(&place)->metadata;
    bool in_cluster =
        node->kind->role == ROLE_CLUSTER || (!place.slot && !in_metadata && !node_is_region(node));
    if (!place.ownership.holder || !in_cluster)
        return;
    SCOPED(text_free) struct text path = {0};
    struct chain chain = owners_chain(place.owners, place.ownership.holder);
    uint32_t needed =
        volume_clusters_for(place.volume, place.owners->holders.at[place.ownership.holder].size);
    struct word share = word_of("%u of %u%s", place.ownership.index + 1, chain.clusters,
                                needed > chain.clusters ? word_of("; it needs %u", needed).s : "");
    struct word position = word_of(", cluster %s", share.s);
    place_holder_path(place.volume, place.ownership.holder, &path);
    if (style_width(path.at) + style_width(position.s) > width)
        position = word_of(", %s", share.s);
    const char *shown = path.at;
    while (style_width(shown) + style_width(position.s) + 1 > width && *shown)
        for (shown++; (*shown & 0xC0) == 0x80;)
            shown++;
    lines_add(facts, TEAL "%s%s" PLAIN "%s", shown > path.at ? "…" : "", shown, position.s);
    add_neighbours(&chain, place.ownership.index, width, facts);
}

static void add_stray(const struct node *node, line_list *facts)
{
    struct volume *volume = disk_volume_at(disk_of(node->tree), span_offset(node->span));
    const char *stray =
        volume && volume->type->name_stray && !node->kind->loose && node->kind->role != ROLE_VOLUME
            ? volume->type->name_stray(volume, span_offset(node->span))
            : NULL;
    if (stray)
        lines_add(facts, YELLOW "out of place: %s", stray);
}

/* What is shown under an assumption need not be what the image has. */
static void add_stored(const struct node *node, line_list *facts)
{
    enum { SHOWN = 8, COMPARED = 512 };
    const struct disk *disk = disk_of(node->tree);
    uint8_t stored[COMPARED];
    uint8_t shown[COMPARED];
    uint64_t offset = span_offset(node->span);
    size_t count = size_min(span_bytes(node->span), COMPARED);
    if (!disk->mended || !count)
        return;
    image_read(disk_unmended(disk), offset, stored, count);
    image_read(disk->mended, offset, shown, count);
    if (mending_origin(disk->mended, offset) != offset)
        lines_add(facts, YELLOW "assumed: these bytes were written at 0x%" PRIX64,
                  mending_origin(disk->mended, offset));
    else if (memcmp(stored, shown, count) != 0 && count <= SHOWN)
        lines_add(facts, YELLOW "assumed: the image has %s here", word_hex(stored, count, SHOWN).s);
    else if (memcmp(stored, shown, count) != 0)
        lines_add(facts, YELLOW "assumed: some of these bytes are not the image's");
}

static int widest(const line_list *lines)
{
    int width = 0;
    VEC_EACH (line, *lines)
        width = MAX(width, style_width(*line));
    return width;
}

/* Puts facts beside the picture for as long as they fit, and returns how many did. */
static size_t add_picture(const line_list *picture, const line_list *facts, int width,
                          line_list *lines)
{
    int column = widest(picture) + GUTTER;
    size_t used = 0;
    VEC_EACH (row, *picture) {
        struct text line = {0};
        text_add(&line, "%s", *row);
        if (used < facts->count && column + style_width(facts->at[used]) <= width) {
            style_pad(&line, column);
            text_add(&line, PLAIN "%s", facts->at[used++]);
        }
        VEC_PUSH(*lines, text_take(&line));
    }
    return used;
}

/* A volume does, and so does its boot sector. */
static bool shows_layout(const struct trail *trail)
{
    const struct node *node = trail_node(trail);
    bool is_first = trail->depth && trail->nodes[trail->depth - 1].kind->role == ROLE_VOLUME &&
                    !trail->indices[trail->depth];
    return (node->kind->role == ROLE_VOLUME || is_first) && volume_is_readable(node->part->volume);
}

void explanation_lines(const struct trail *trail, const struct description *desc, uint64_t offset,
                       int width, line_list *lines)
{
    const struct node *node = trail_node(trail);
    SCOPED(lines_free) line_list picture = {0};
    SCOPED(lines_free) line_list drawn_facts = {0};
    SCOPED(lines_free) line_list facts = {0};
    drawing_of_node(trail, &picture, &drawn_facts);
    if (shows_layout(trail))
        overview_lines(node->part->volume, width, &picture);
    int side = width - widest(&picture) - GUTTER;
    add_stray(node, &facts);
    add_stored(node, &facts);
    add_owner(node, picture.count && side >= MIN_SIDE ? side : width, &facts);
    VEC_EACH (fact, drawn_facts)
        lines_add(&facts, "%s", *fact);
    for (unsigned i = 0; i < desc->line_count; i++)
        lines_add(&facts, "%s", desc->lines[i]);

    if (node_is_plain(node))
        inspector_lines(node->tree->image, offset, &facts);

    for (size_t i = add_picture(&picture, &facts, width, lines); i < facts.count; i++)
        lines_wrap(lines, facts.at[i], width, 2);
    SCOPED(text_free) struct text about = {0};
    text_add(&about, DIM "%s", desc->about);
    if (desc->spec)
        text_add(&about, " The specification calls it %s.", desc->spec);
    if (*desc->about)
        lines_wrap(lines, about.at, width, 0);
}
