#include "search/search.h"

#include "model/trail.h"

/* Whether all of a hit that starts here lies in consecutive clusters of one chain. */
static bool stays_in_chain(const struct place *place, const struct hit *hit)
{
    const struct extent *extent = place->ownership.extent;
    return hit->split || hit->offset + hit->length <=
                             volume_cluster_offset(place->volume, extent->cluster + extent->count);
}

static uint64_t valid_size_of(const struct place *place)
{
    struct named_file named;
    place_holder(place->volume, place->ownership.holder, &named);
    return named.file.valid_size;
}

static void locate_in_file(const struct place *place, const struct hit *hit, struct location *at)
{
    const struct holder *holder = &place->owners->holders.at[place->ownership.holder];
    uint64_t position = (uint64_t)place->ownership.index * place->volume->heap.cluster_bytes +
                        (hit->offset - volume_cluster_offset(place->volume, place->cluster));
    uint64_t size = holder->entry ? holder->size : UINT64_MAX;
    if (!stays_in_chain(place, hit)) {
        text_add(&at->remark, "in no one file: it starts in %s, and runs on into the next cluster",
                 at->owner.at);
        text_free(&at->owner);
    } else if (position < size && position >= valid_size_of(place)) {
        text_add(&at->remark, ", past its valid size");
    } else if (position + hit->length + hit->rest <= size) {
        at->in_file = true;
        at->file_offset = position;
        text_add(&at->remark, ", at byte %" PRIu64 "%s", position,
                 hit->split ? ", across two fragments" : "");
    } else {
        text_add(&at->remark, ", %sin its slack", position < size ? "partly " : "");
    }
}

void search_locate(struct disk *disk, const struct hit *hit, struct location *at)
{
    struct place place = disk_place(disk, hit->offset * 8);
    struct named_file deleted;
    *at = (struct location){0};
    struct span span = {hit->offset * 8, hit->path ? (uint64_t)hit->length * 8 : 1};
    trail_name_span(&disk->tree, span, &at->node);
    if (hit->path) {
        text_add(&at->owner, "%s", hit->path);
        text_add(&at->remark, "%s", hit->deleted ? ", deleted" : "");
    } else if (place_path(&place, &at->owner)) {
        if (place.area == AREA_DATA && !place.slot)
            locate_in_file(&place, hit, at);
    } else if (place.area == AREA_DATA) {
        text_add(&at->remark, "free space");
        if (place_deleted_file(&place, true, &deleted, &at->deleted_owner))
            text_add(&at->remark, ", perhaps of %s%s",
                     deleted.file.flags & FILE_DELETED ? "the deleted " : "", at->deleted_owner.at);
    }
}

void search_release(struct location *location)
{
    text_free(&location->node);
    text_free(&location->owner);
    text_free(&location->deleted_owner);
    text_free(&location->remark);
}
