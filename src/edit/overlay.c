#include "edit/overlay.h"

#include "base/map.h"

static size_t log_length(const struct overlay *overlay)
{
    return overlay->done ? overlay->ends.at[overlay->done - 1] : 0;
}

static void sum_up(struct overlay *overlay)
{
    SCOPED(map_free) struct map places = {0};
    patch_list *net = &overlay->net;
    net->count = 0;
    for (size_t i = 0; i < log_length(overlay); i++) {
        const struct patch *patch = &overlay->log.at[i];
        uint64_t place = map_get(&places, patch->offset);
        if (!place) {
            VEC_PUSH(*net, *patch);
            map_put(&places, patch->offset, net->count);
            continue;
        }
        struct patch *sum = &net->at[place - 1];
        *sum = (struct patch){patch->offset, sum->mask | patch->mask, patch_apply(patch, sum->bits),
                              patch->old};
    }
    size_t kept = 0;
    VEC_EACH (patch, *net)
        if (patch_apply(patch, patch->old) != patch->old)
            net->at[kept++] = *patch;
    net->count = kept;
    patches_sort(net);
}

bool overlay_apply(struct overlay *overlay, struct image *base, const patch_list *patches,
                   struct error *error)
{
    uint8_t old = 0;
    VEC_EACH (patch, *patches) {
        enum presence presence = image_read(base, patch->offset, &old, 1);
        if (presence)
            return fail(error, "byte 0x%" PRIX64 " is %s, so it cannot be changed", patch->offset,
                        image_absence(presence));
    }
    overlay->log.count = log_length(overlay);
    overlay->ends.count = overlay->done++;
    VEC_EACH (patch, *patches) {
        VEC_PUSH(overlay->log, *patch);
        image_read(base, patch->offset, &VEC_LAST(overlay->log).old, 1);
    }
    VEC_PUSH(overlay->ends, overlay->log.count);
    sum_up(overlay);
    return true;
}

bool overlay_undo(struct overlay *overlay)
{
    if (!overlay->done)
        return false;
    overlay->done--;
    sum_up(overlay);
    return true;
}

bool overlay_redo(struct overlay *overlay)
{
    if (overlay->done == overlay->ends.count)
        return false;
    overlay->done++;
    sum_up(overlay);
    return true;
}

void overlay_free(struct overlay *overlay)
{
    VEC_FREE(overlay->log);
    VEC_FREE(overlay->ends);
    VEC_FREE(overlay->net);
    overlay->done = 0;
}

/* The first patch at or after `offset`, or NULL. */
static const struct patch *patch_from(const struct overlay *overlay, uint64_t offset)
{
    size_t i = 0;
    BISECT(i, overlay->net.count, overlay->net.at[i].offset < offset);
    return i < overlay->net.count ? &overlay->net.at[i] : NULL;
}

struct view {
    const struct overlay *overlay;
    struct image *base;
};

static bool read_edited(void *self, uint64_t offset, void *out, size_t count)
{
    const struct view *view = self;
    const patch_list *net = &view->overlay->net;
    uint8_t *bytes = out;
    if (image_read(view->base, offset, out, count) != BYTES_PRESENT)
        return false;
    for (const struct patch *patch = patch_from(view->overlay, offset);
         patch && patch < net->at + net->count && patch->offset < offset + count; patch++)
        bytes[patch->offset - offset] = patch_apply(patch, bytes[patch->offset - offset]);
    return true;
}

static struct range next_edited_data(void *self, uint64_t offset)
{
    const struct view *view = self;
    struct range data = image_next_data(view->base, offset, UINT64_MAX);
    const struct patch *patch = patch_from(view->overlay, offset);
    return patch && patch->offset < data.start ? (struct range){patch->offset, data.start} : data;
}

struct image *overlay_image(const struct overlay *overlay, struct image *base)
{
    static const struct source source = {read_edited, next_edited_data, free};
    struct view *view = mem_alloc(1, sizeof *view);
    *view = (struct view){overlay, base};
    struct image *image = image_new(&source, view, base->size);
    image->sector_bytes = base->sector_bytes;
    image_inherit(image, base);
    VEC_EACH (range, base->unreadable)
        image_add_unreadable(image, range->start, range->end);
    return image;
}

uint8_t overlay_changed_bits(const struct overlay *overlay, uint64_t offset)
{
    const struct patch *patch = patch_from(overlay, offset);
    return patch && patch->offset == offset ? patch_apply(patch, patch->old) ^ patch->old : 0;
}

size_t overlay_conflicts(const struct overlay *overlay, struct image *base)
{
    size_t count = 0;
    uint8_t byte = 0;
    VEC_EACH (patch, overlay->net)
        count += image_read(base, patch->offset, &byte, 1) || byte != patch->old;
    return count;
}

void overlay_ranges(const struct overlay *overlay, range_set *ranges)
{
    VEC_EACH (patch, overlay->net)
        ranges_add(ranges, patch->offset, patch->offset + 1);
}
