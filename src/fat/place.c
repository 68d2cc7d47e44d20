#include "fat/place.h"

#include "fat/path.h"
#include "fat/salvage.h"
#include "fat/table.h"

struct place place_in(struct volume *volume, uint64_t bit)
{
    const struct geometry *g = &volume->geometry;
    struct place place = {.volume = volume};
    uint64_t offset = bit / 8;
    if (table_cell_at(volume, bit, &place.copy, &place.cluster))
        place.area = AREA_TABLE;
    else if ((place.cluster = volume_cluster_at(volume, offset)))
        place.area = AREA_DATA;
    else if (!g->fat32 && offset - g->root_offset < (uint64_t)g->root_entries * SLOT_BYTES)
        place.area = AREA_ROOT;
    if (place.area == AREA_OTHER)
        return place;

    place.owners = owners_of(volume);
    if (place.area == AREA_ROOT) {
        place.folder = HOLDER_ROOT;
        place.slot_index = (uint32_t)((offset - g->root_offset) / SLOT_BYTES);
        place.slot = offset - (offset - g->root_offset) % SLOT_BYTES;
    } else if (place.owners) {
        place.ownership = owners_at(place.owners, place.cluster);
    }
    if (place.area == AREA_DATA && place.owners && place.ownership.holder &&
        place.owners->holders.at[place.ownership.holder].folder) {
        uint64_t inside = offset - volume_cluster_offset(volume, place.cluster);
        place.folder = place.ownership.holder;
        place.slot_index = (uint32_t)MIN(
            ((uint64_t)place.ownership.index * g->cluster_bytes + inside) / SLOT_BYTES, UINT32_MAX);
        place.slot = offset - inside % SLOT_BYTES;
    }
    return place;
}

struct place place_of(struct disk *disk, uint64_t bit)
{
    struct volume *volume = disk_volume_at(disk, bit / 8);
    return volume ? place_in(volume, bit) : (struct place){0};
}

/* The slot before or after this one, across the clusters of its folder; 0 if there is none. */
static uint64_t neighbour(struct volume *volume, uint64_t slot, bool forward)
{
    const struct geometry *g = &volume->geometry;
    uint64_t other = forward ? slot + SLOT_BYTES : slot - SLOT_BYTES;
    uint32_t cluster = volume_cluster_at(volume, slot);
    if (!cluster)
        return other - g->root_offset < (uint64_t)g->root_entries * SLOT_BYTES ? other : 0;
    if (volume_cluster_at(volume, other) == cluster)
        return other;
    struct ownership ownership =
        volume->owners ? owners_at(volume->owners, cluster) : (struct ownership){0};
    if (!ownership.holder)
        return 0;
    struct chain chain = owners_chain(volume->owners, ownership.holder);
    uint32_t index = forward ? ownership.index + 1 : ownership.index - 1;
    if (index >= chain.clusters)
        return 0;
    return volume_cluster_offset(volume, chain_cluster(&chain, index)) +
           (forward ? 0 : g->cluster_bytes - SLOT_BYTES);
}

static enum slot_class read_slot(const struct volume *volume, uint64_t offset, uint8_t *raw)
{
    image_read(volume->image, offset, raw, SLOT_BYTES);
    return slot_classify(volume, raw);
}

void place_entry(struct volume *volume, uint64_t offset, struct named_file *named)
{
    uint64_t before[LONG_MOST_SLOTS];
    uint8_t raw[SLOT_BYTES];
    struct long_run run;
    unsigned count = 0;
    for (uint64_t at = offset; count < COUNT_OF(before) && (at = neighbour(volume, at, false)) &&
                               read_slot(volume, at, raw) == SLOT_LONG;)
        before[count++] = at;
    for (run.count = 0; count--;) {
        read_slot(volume, before[count], raw);
        name_run_add(&run, raw, before[count]);
    }
    read_slot(volume, offset, raw);
    file_from_entry(volume, &run, raw, offset, named->name, &named->file);
}

uint64_t place_entry_offset(const struct place *place)
{
    uint8_t raw[SLOT_BYTES];
    uint64_t at = place->slot;
    if (!at ||
        (place->owners && place->slot_index >= place->owners->holders.at[place->folder].slots))
        return 0;
    for (unsigned i = 0; at && i <= LONG_MOST_SLOTS; i++, at = neighbour(place->volume, at, true)) {
        enum slot_class class = read_slot(place->volume, at, raw);
        if (class != SLOT_LONG)
            return class == SLOT_FILE || class == SLOT_FOLDER ||
                           (class == SLOT_DELETED && slot_was_entry(place->volume, raw))
                       ? at
                       : 0;
    }
    return 0;
}

void place_holder(struct volume *volume, uint32_t holder, struct named_file *named)
{
    const struct holder *h = volume->owners ? &volume->owners->holders.at[holder] : NULL;
    if (!h || holder == HOLDER_ROOT) {
        named->file = file_root(volume);
        SAY(named->name, "/");
    } else if (h->entry) {
        place_entry(volume, h->entry, named);
    } else {
        named->file = (struct file){
            .cluster = owners_first_cluster(volume->owners, holder),
            .size = h->folder ? 0 : (uint64_t)h->clusters * volume->geometry.cluster_bytes,
            .flags = h->folder ? FILE_FOLDER : 0};
        SAY(named->name, "%s", salvage_name(named->file.cluster, h->folder).s);
    }
    named->file.flags |= h && h->lost ? FILE_LOST : 0;
    named->file.name = named->name;
}

static uint32_t holder_here(const struct place *place)
{
    return place->folder ? place->folder : place->ownership.holder;
}

bool place_file(const struct place *place, struct named_file *named)
{
    uint64_t entry = place_entry_offset(place);
    if (entry)
        place_entry(place->volume, entry, named);
    else if (holder_here(place))
        place_holder(place->volume, holder_here(place), named);
    return entry || holder_here(place);
}

/* With no slash at the end, so nothing at all for the root. */
static void add_folders(struct volume *volume, uint32_t holder, struct text *out)
{
    uint32_t way[PATH_MOST_DEPTH];
    size_t depth = 0;
    struct named_file named;
    for (; holder > HOLDER_ROOT && depth < COUNT_OF(way);
         holder = volume->owners->holders.at[holder].parent)
        way[depth++] = holder;
    if (holder != HOLDER_ROOT)
        text_add(out, "/%s", holder ? "…" : LOST_AND_FOUND);
    while (depth--) {
        place_holder(volume, way[depth], &named);
        text_add(out, "/%s", named.name);
    }
}

void place_holder_path(struct volume *volume, uint32_t holder, struct text *out)
{
    if (holder == HOLDER_ROOT)
        text_add(out, "/");
    else
        add_folders(volume, holder, out);
}

void place_entry_path(struct volume *volume, uint64_t offset, struct text *out)
{
    struct named_file named;
    add_folders(volume, place_in(volume, offset * 8).folder, out);
    place_entry(volume, offset, &named);
    text_add(out, "/%s", named.name);
}

bool place_path(const struct place *place, struct text *out)
{
    uint64_t entry = place_entry_offset(place);
    if (entry)
        place_entry_path(place->volume, entry, out);
    else if (holder_here(place))
        place_holder_path(place->volume, holder_here(place), out);
    return entry || holder_here(place);
}
