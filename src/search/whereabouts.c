#include "search/search.h"

#include "fat/graves.h"
#include "fat/place.h"
#include "model/trail.h"

enum { MOST_PATH_TOLD = 56 };

void search_locate(struct disk *disk, const struct hit *hit, struct whereabouts *whereabouts)
{
    struct whereabouts *at = whereabouts;
    struct place place = place_of(disk, hit->offset * 8);
    struct span span = strcmp(hit->kind, "name") == 0 ? span_of_bytes(hit->offset, hit->length)
                                                      : (struct span){hit->offset * 8, 1};
    uint8_t first = 0;
    *at = (struct whereabouts){0};
    trail_name_span(disk, span, &at->node);
    if (hit->path) {
        text_add(&at->owner, "%s", hit->path);
    } else if (!place_path(&place, &at->owner)) {
        const char *grave =
            place.area == AREA_DATA ? graves_find(place.volume, place.cluster, 1, NULL) : NULL;
        grave = grave && strlen(grave) > MOST_PATH_TOLD ? strrchr(grave, '/') + 1 : grave;
        at->remark = word_of("%s%s%s", place.area == AREA_DATA ? "free space" : "",
                             grave ? ", perhaps of the deleted " : "", grave ? grave : "");
        return;
    }
    if (place.area == AREA_DATA && !place.folder && !hit->path) {
        const struct holder *holder = &place.owners->holders.at[place.ownership.holder];
        at->file_offset = (uint64_t)place.ownership.index * place.volume->geometry.cluster_bytes +
                          (hit->offset - volume_cluster_offset(place.volume, place.cluster));
        at->in_file = !holder->entry || at->file_offset < holder->size;
        at->remark = at->in_file ? word_of(", at byte %" PRIu64 "%s", at->file_offset,
                                           hit->split ? ", across two fragments" : "")
                                 : word_of(", in its slack");
    } else if (hit->path && (!place.slot || (!image_read(disk->image, hit->offset, &first, 1) &&
                                             first == FIRST_BYTE_DELETED))) {
        at->remark = word_of(", deleted");
    }
}

void search_release(struct whereabouts *whereabouts)
{
    text_free(&whereabouts->node);
    text_free(&whereabouts->owner);
}
