#include "image/mending.h"

#include "base/bytes.h"
#include "base/map.h"

enum {
    PAGE = 512,
    MAX_PAGED_CLEAR = 64 * 1024, /* a longer stretch of zeros is kept as a move */
};

#define NOWHERE UINT64_MAX /* the origin of bytes that are cleared */

struct mending {
    struct image *base;
    VEC(struct move) moves;
    VEC(struct page {
        uint64_t number;
        uint8_t bytes[PAGE];
    }) pages;          /* whole copies of the pages that have replaced bytes */
    struct map places; /* a page's number, to its place in `pages`, from 1 */
    range_set changed;
    bool is_tidy;
};

static uint64_t source_of(const struct move *move, uint64_t offset)
{
    uint64_t inside = offset - move->to;
    return move->period ? move->from + inside / move->period * move->stride + inside % move->period
                        : move->from + inside;
}

/* `out` has the bytes from `offset` on. False if one that the move needs is not present. */
static bool apply_move(struct image *base, const struct move *move, uint64_t offset, uint8_t *out,
                       size_t count)
{
    uint64_t end = MIN(offset + count, move->to + move->count);
    bool good = true;
    for (uint64_t at = MAX(offset, move->to), part; at < end; at += part) {
        part = end - at;
        if (move->period)
            part = MIN(part, move->period - (at - move->to) % move->period);
        if (move->from == NOWHERE)
            memset(out + (at - offset), 0, to_size(part));
        else
            good &= !image_read(base, source_of(move, at), out + (at - offset), to_size(part));
    }
    return good;
}

static bool read_mended(void *self, uint64_t offset, void *out, size_t count)
{
    const struct mending *mending = self;
    bool good = !image_read(mending->base, offset, out, count);
    VEC_EACH (move, mending->moves)
        good &= apply_move(mending->base, move, offset, out, count);
    for (uint64_t at = offset, part; mending->pages.count && at < offset + count; at += part) {
        uint64_t place = map_get(&mending->places, at / PAGE);
        part = MIN(PAGE - at % PAGE, offset + count - at);
        if (place)
            memcpy((uint8_t *)out + (at - offset), mending->pages.at[place - 1].bytes + at % PAGE,
                   to_size(part));
    }
    return good;
}

static struct range next_mended_data(void *self, uint64_t offset)
{
    struct mending *mending = self;
    if (!mending->is_tidy)
        ranges_tidy(&mending->changed);
    mending->is_tidy = true;
    struct range data = image_next_data(mending->base, offset, UINT64_MAX);
    const struct range *changed = ranges_from(&mending->changed, offset);
    return changed && changed->start < data.start ? *changed : data;
}

static void close_mending(void *self)
{
    struct mending *mending = self;
    VEC_FREE(mending->moves);
    VEC_FREE(mending->pages);
    VEC_FREE(mending->changed);
    map_free(&mending->places);
    free(mending);
}

static const struct source mended_source = {read_mended, next_mended_data, close_mending};

static struct mending *mending_of(const struct image *view)
{
    assert(view->source == &mended_source);
    return view->self;
}

struct image *mending_open(struct image *base)
{
    struct mending *mending = mem_alloc(1, sizeof *mending);
    struct image *view = image_new(&mended_source, mending, base->size);
    mending->base = base;
    view->sector_bytes = base->sector_bytes;
    image_inherit(view, base);
    return view;
}

static void mark_changed(struct image *view, uint64_t offset, uint64_t count)
{
    ranges_add(&mending_of(view)->changed, offset, offset + count);
    mending_of(view)->is_tidy = false;
}

static void note_limit(struct image *view)
{
    notes_add(&view->notes, "too much would have to be mended, so a part is read as it is");
}

static struct page *page_for(struct image *view, uint64_t number)
{
    struct mending *mending = mending_of(view);
    uint64_t place = map_get(&mending->places, number);
    if (place)
        return &mending->pages.at[place - 1];
    if (mending->pages.count == MENDING_MAX_BYTES / PAGE) {
        note_limit(view);
        return NULL;
    }
    struct page page = {number};
    image_read(view, number * PAGE, page.bytes, PAGE);
    VEC_PUSH(mending->pages, page);
    map_put(&mending->places, number, mending->pages.count);
    mark_changed(view, number * PAGE, PAGE);
    return &VEC_LAST(mending->pages);
}

void mending_put(struct image *view, uint64_t offset, const void *bytes, size_t count)
{
    const uint8_t *next = bytes;
    for (size_t part; count; offset += part, next += part, count -= part) {
        uint8_t old[PAGE];
        part = size_min(PAGE - offset % PAGE, count);
        if (image_read(view, offset, old, part) || memcmp(old, next, part) == 0)
            continue;
        struct page *page = page_for(view, offset / PAGE);
        if (!page)
            return;
        memcpy(page->bytes + offset % PAGE, next, part);
        image_refresh(view, offset, next, part);
    }
}

void mending_clear(struct image *view, uint64_t offset, uint64_t count)
{
    static const uint8_t zeros[MAX_PAGED_CLEAR];
    if (count <= sizeof zeros)
        mending_put(view, offset, zeros, to_size(count));
    else
        mending_move(view, (struct move){offset, NOWHERE, count});
}

void mending_move(struct image *view, struct move move)
{
    struct mending *mending = mending_of(view);
    move.count = MIN(move.count, sub_sat(view->size, move.to));
    if (!move.count)
        return;
    if (mending->moves.count == MENDING_MAX_MOVES) {
        note_limit(view);
        return;
    }
    VEC_PUSH(mending->moves, move);
    VEC_EACH (page, mending->pages)
        apply_move(mending->base, &move, page->number * PAGE, page->bytes, PAGE);
    mark_changed(view, move.to, move.count);
    image_forget(view);
}

uint64_t mending_origin(const struct image *view, uint64_t offset)
{
    const struct mending *mending = mending_of(view);
    for (size_t i = mending->moves.count; i--;) {
        const struct move *move = &mending->moves.at[i];
        if (offset - move->to < move->count)
            return move->from == NOWHERE ? offset : source_of(move, offset);
    }
    return offset;
}

bool mending_is_moved(const struct image *view, uint64_t offset)
{
    VEC_EACH (move, mending_of(view)->moves)
        if (move->from != NOWHERE && (move->from != move->to || move->stride != move->period) &&
            (offset - move->to < move->count ||
             (offset >= move->from && offset <= source_of(move, move->to + move->count - 1))))
            return true;
    return false;
}
