#include "fs/place.h"

#include "fs/deleted.h"
#include "fs/directory_cache.h"
#include "fs/free_folders.h"
#include "fs/lost_found.h"
#include "fs/path.h"
#include "fs/table.h"
#include "fs/type.h"

static bool is_free_cluster(const struct place *place)
{
    return place->area != AREA_OTHER && place->area != AREA_ROOT && place->owners &&
           !place->ownership.holder && volume_has_cluster(place->volume, place->cluster) &&
           !fragments_find(&place->owners->fragments, place->cluster, 0);
}

struct place place_in(struct volume *volume, uint64_t bit)
{
    const struct range root = volume->root.fixed;
    struct place place = {.volume = volume};
    uint64_t offset = bit / 8;
    if (table_cell_at(volume, bit, &place.copy, &place.cluster))
        place.area = AREA_TABLE;
    else if ((place.cluster = volume_cluster_at(volume, offset)))
        place.area = AREA_DATA;
    else if (range_holds(root, offset))
        place.area = AREA_ROOT;
    if (place.area == AREA_OTHER)
        return place;

    place.owners = owners_of(volume);
    if (place.area == AREA_ROOT) {
        place.folder = HOLDER_ROOT;
        place.slot_index = (uint32_t)((offset - root.start) / SLOT_BYTES);
        place.slot = offset - (offset - root.start) % SLOT_BYTES;
    } else if (place.owners) {
        place.ownership = owners_at(place.owners, place.cluster);
    }
    place.in_free_folder = place.area == AREA_DATA && is_free_cluster(&place) &&
                           volume->type->looks_like_directory(volume, place.cluster);
    if (place.in_free_folder ||
        (place.area == AREA_DATA && place.owners && place.ownership.holder &&
         place.owners->holders.at[place.ownership.holder].folder)) {
        uint64_t inside = offset - volume_cluster_offset(volume, place.cluster);
        place.folder = place.ownership.holder;
        place.slot_index = (uint32_t)MIN(
            ((uint64_t)place.ownership.index * volume->heap.cluster_bytes + inside) / SLOT_BYTES,
            UINT32_MAX);
        place.slot = offset - inside % SLOT_BYTES;
    }
    return place;
}

struct place place_of_node(struct volume *volume, const struct node *node)
{
    if (node->kind->role != ROLE_BIT)
        return place_in(volume, node->span.first);
    struct place place = {volume, owners_of(volume), AREA_BITMAP,
                          .cluster = (uint32_t)node->number};
    if (place.owners)
        place.ownership = owners_at(place.owners, place.cluster);
    return place;
}

/* The cluster before or after this one of a folder, live or in free space; or 0. */
static uint32_t neighbour_cluster(struct volume *volume, uint32_t cluster, bool forward)
{
    const struct owners *owners = owners_of(volume);
    struct ownership ownership = owners ? owners_at(owners, cluster) : (struct ownership){0};
    if (ownership.holder) {
        struct chain chain = owners_chain(owners, ownership.holder);
        uint32_t index = forward ? ownership.index + 1 : ownership.index - 1;
        return index < chain.clusters ? chain_cluster(&chain, index) : 0;
    }
    const struct free_folders *folders = owners ? cache_get(volume, &free_folders_cache) : NULL;
    return free_folders_neighbour(folders, cluster, forward);
}

uint64_t place_neighbour(struct volume *volume, uint64_t slot, bool forward)
{
    uint64_t other = forward ? slot + SLOT_BYTES : slot - SLOT_BYTES;
    uint32_t cluster = volume_cluster_at(volume, slot);
    if (!cluster)
        return range_holds(volume->root.fixed, other) ? other : 0;
    if (volume_cluster_at(volume, other) == cluster)
        return other;
    if (!(cluster = neighbour_cluster(volume, cluster, forward)))
        return 0;
    return volume_cluster_offset(volume, cluster) +
           (forward ? 0 : volume->heap.cluster_bytes - SLOT_BYTES);
}

uint64_t place_next_of_entry(struct volume *volume, uint64_t entry, uint64_t slot)
{
    uint64_t next = place_neighbour(volume, slot, true);
    return next && volume->type->find_entry(volume, next) == entry ? next : 0;
}

void place_entry(struct volume *volume, uint64_t offset, struct named_file *named)
{
    uint32_t cluster = volume_cluster_at(volume, offset);
    const struct owners *owners = cluster && !volume->table.is_gone ? owners_of(volume) : NULL;
    volume->type->read_entry(volume, offset, named);
    if (owners && !owners_at(owners, cluster).holder)
        named->file.flags |= FILE_DELETED; /* with its folder */
}

bool place_is_past_end(const struct place *place)
{
    return place->owners && place->folder &&
           place->slot_index >= place->owners->holders.at[place->folder].slots;
}

uint64_t place_entry_offset(const struct place *place)
{
    struct volume *volume = place->volume;
    return place->slot && !place_is_past_end(place) ? volume->type->find_entry(volume, place->slot)
                                                    : 0;
}

void place_holder(struct volume *volume, uint32_t holder, struct named_file *named)
{
    const struct owners *owners = owners_of(volume);
    const struct holder *h = owners ? &owners->holders.at[holder] : NULL;
    if (!h || holder == HOLDER_ROOT) {
        named->file = file_root(volume);
        FORMAT(named->name, "/");
    } else if (h->entry) {
        place_entry(volume, h->entry, named);
    } else {
        struct chain chain = owners_chain(owners, holder);
        named->file = file_of_chain(volume, &chain, h->folder);
        FORMAT(named->name, "%s", lost_found_name(named->file.cluster, h->folder).s);
    }
    named->file.flags |= h && h->lost ? FILE_LOST : 0;
    named->file.name = named->name;
}

bool place_file(const struct place *place, struct named_file *named)
{
    uint32_t holder = place->folder ? place->folder : place->ownership.holder;
    uint64_t entry = place_entry_offset(place);
    if (entry)
        place_entry(place->volume, entry, named);
    else if (holder)
        place_holder(place->volume, holder, named);
    return entry || holder;
}

bool place_deleted_file(const struct place *place, bool thorough, struct named_file *named,
                        struct text *path)
{
    struct deleted_owner owner = is_free_cluster(place)
                                     ? deleted_at_cluster(place->volume, place->cluster, thorough)
                                     : (struct deleted_owner){0};
    if (!owner.file)
        return false;
    if (owner.file->entry) {
        place_entry(place->volume, owner.file->entry, named);
    } else {
        FORMAT(named->name, "%s", lost_found_name(owner.file->cluster, true).s);
        named->file = (struct file){.name = named->name, .cluster = owner.file->cluster};
    }
    named->file.flags = owner.file->flags;
    if (path)
        deleted_path(owner, path);
    return true;
}

/* A listing numbers the names that its folder has twice, so it has to be asked. */
static void add_listed_name(struct volume *volume, uint64_t entry, struct text *out)
{
    struct place place = place_in(volume, entry * 8);
    struct named_file named;
    const struct file *listed = NULL;
    if (place.folder) {
        place_holder(volume, place.folder, &named);
        listed = directory_cache_file(volume, directory_cache_key(volume, &named.file, false),
                                      place.slot_index);
    }
    if (!listed || listed->entry != entry) {
        place_entry(volume, entry, &named);
        listed = &named.file;
    }
    if (listed->flags & FILE_METADATA) /* it has no path */
        text_set(out, "%s", listed->name);
    else
        text_add(out, "/%s", listed->name);
}

/* With no slash at the end, so nothing at all for the root. */
static void add_folders(struct volume *volume, uint32_t holder, struct text *out)
{
    const struct owners *owners = owners_of(volume);
    assert(owners || holder <= HOLDER_ROOT);
    uint32_t way[PATH_MAX_DEPTH];
    size_t depth = 0;
    for (; holder > HOLDER_ROOT && depth < COUNT_OF(way);
         holder = owners->holders.at[holder].parent)
        way[depth++] = holder;
    if (holder != HOLDER_ROOT)
        text_add(out, "/%s", holder ? "…" : lost_found_folder_name(volume).s);
    while (depth--) {
        const struct holder *each = &owners->holders.at[way[depth]];
        if (each->entry)
            add_listed_name(volume, each->entry, out);
        else
            text_add(out, "/%s",
                     lost_found_name(owners_first_cluster(owners, way[depth]), each->folder).s);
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
    struct place place = place_in(volume, offset * 8);
    struct deleted_owner deleted =
        place.in_free_folder ? deleted_at_entry(volume, offset) : (struct deleted_owner){0};
    if (deleted.file) {
        deleted_path(deleted, out);
        return;
    }
    if (place.in_free_folder)
        text_add(out, "/…");
    else
        add_folders(volume, place.folder, out);
    add_listed_name(volume, offset, out);
}

bool place_path(const struct place *place, struct text *out)
{
    uint32_t holder = place->folder ? place->folder : place->ownership.holder;
    uint64_t entry = place_entry_offset(place);
    if (entry)
        place_entry_path(place->volume, entry, out);
    else if (holder)
        place_holder_path(place->volume, holder, out);
    return entry || holder;
}
