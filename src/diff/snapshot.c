#include "diff/snapshot.h"

#include "fs/table.h"

enum { BLOCK = 4096, CHUNK = 32 * BLOCK, READ_FACTOR = 4, MAX_INDEXED = 8 };

struct snapshot {
    uint64_t size;
    range_set kept, stored; /* in whole blocks; `stored` is the kept ones that are not zeros */
    struct map places;      /* block number to its place in `blocks`, from 1 */
    VEC(struct block { uint8_t bytes[BLOCK]; }) blocks;
    const char *shortfall;
    VEC(struct range) order; /* what was kept, most important first */
    struct cursor {
        size_t range;
        uint64_t offset;
    } checked; /* how far the spot checks have come */
};

struct taking {
    struct snapshot *snapshot;
    struct image *image;
    struct progress *progress;
    uint64_t most, read; /* zeros cost no memory, but reading them costs time */
    unsigned indexed;    /* volumes; the folders of further ones are kept as any other data is */
    uint8_t *chunk;
};

static bool is_full(const struct taking *taking)
{
    return (taking->snapshot->blocks.count + 1) * BLOCK > taking->most ||
           taking->read > READ_FACTOR * taking->most;
}

/* Returns the offset up to which it got. */
static uint64_t store(struct taking *taking, uint64_t at, size_t count)
{
    struct snapshot *snapshot = taking->snapshot;
    image_read(taking->image, at, taking->chunk, count);
    taking->read += count;
    for (size_t i = 0; i < count; i += BLOCK) {
        if (bytes_all(taking->chunk + i, BLOCK, 0) || map_get(&snapshot->places, (at + i) / BLOCK))
            continue;
        if (is_full(taking))
            return at + i;
        VEC_RESERVE(snapshot->blocks, to_size(taking->most / BLOCK));
        memcpy(&snapshot->blocks.at[snapshot->blocks.count++], taking->chunk + i, BLOCK);
        map_put(&snapshot->places, (at + i) / BLOCK, snapshot->blocks.count);
        ranges_add(&snapshot->stored, at + i, at + i + BLOCK);
    }
    return at + count;
}

static void keep(struct taking *taking, uint64_t start, uint64_t end, const char *what)
{
    struct snapshot *snapshot = taking->snapshot;
    start -= start % BLOCK;
    end = divide_up(MIN(end, snapshot->size), BLOCK) * BLOCK;
    uint64_t at = start;
    while (at < end && !snapshot->shortfall &&
           progress_step(taking->progress, "keeping a copy", snapshot->blocks.count * BLOCK, 0)) {
        at = MAX(at, image_next_data(taking->image, at, end).start / BLOCK * BLOCK);
        if (at < end && is_full(taking))
            snapshot->shortfall = what;
        else if (at < end)
            at = store(taking, at, size_min(end - at, CHUNK));
    }
    ranges_add(&snapshot->kept, start, at);
    VEC_PUSH(snapshot->order, (struct range){start, at});
}

static void keep_folders(struct taking *taking, struct volume *volume)
{
    const struct owners *owners =
        taking->indexed++ < MAX_INDEXED ? owners_require(volume, taking->progress) : NULL;
    const char *structures = "some structures, and all file data";
    keep(taking, volume->offset, volume->table.offset, structures);
    keep(taking, volume->root.fixed.start, volume->root.fixed.end, structures);
    for (uint32_t id = HOLDER_ROOT; owners && id < owners->holders.count; id++) {
        struct chain chain = owners->holders.at[id].folder || owners->holders.at[id].metadata
                                 ? owners_chain(owners, id)
                                 : (struct chain){0};
        VEC_EACH (extent, chain.extents)
            keep(taking, volume_cluster_offset(volume, extent->cluster),
                 volume_cluster_offset(volume, extent->cluster + extent->count),
                 "some folders, the FATs and all file data");
    }
}

struct snapshot *snapshot_take(struct image *image, struct disk *disk, uint64_t most_bytes,
                               struct progress *progress)
{
    struct snapshot *snapshot = mem_alloc(1, sizeof *snapshot);
    SCOPED(mem_free) uint8_t *chunk = mem_alloc(CHUNK, 1);
    struct taking taking = {snapshot, image, progress, most_bytes, .chunk = chunk};
    snapshot->size = image->size;
    VEC_EACH (claim, disk->tables.claims)
        if (!claim->part)
            keep(&taking, span_offset(claim->whole), span_end(claim->whole) / 8,
                 "nearly everything");
    VEC_EACH (part, disk->tables.parts)
        if (volume_is_readable(part->volume))
            keep_folders(&taking, part->volume);
    VEC_EACH (part, disk->tables.parts)
        if (volume_is_readable(part->volume))
            keep(&taking, part->volume->table.offset, table_end_offset(part->volume),
                 "part of the FATs, and all file data");
    keep(&taking, 0, snapshot->size, "part of the file data");
    ranges_tidy(&snapshot->kept);
    ranges_tidy(&snapshot->stored);
    if (!progress_cancelled(progress))
        return snapshot;
    snapshot_free(snapshot);
    return NULL;
}

void snapshot_free(struct snapshot *snapshot)
{
    if (!snapshot)
        return;
    VEC_FREE(snapshot->kept);
    VEC_FREE(snapshot->order);
    VEC_FREE(snapshot->stored);
    VEC_FREE(snapshot->blocks);
    map_free(&snapshot->places);
    free(snapshot);
}

struct view {
    const struct snapshot *snapshot;
    struct image *current;
};

static bool read_old(void *self, uint64_t offset, void *out, size_t count)
{
    const struct view *view = self;
    uint8_t *bytes = out;
    for (size_t done = 0, part; done < count; done += part) {
        uint64_t at = offset + done;
        uint64_t place = map_get(&view->snapshot->places, at / BLOCK);
        part = size_min(count - done, BLOCK - at % BLOCK);
        if (place)
            memcpy(bytes + done, view->snapshot->blocks.at[place - 1].bytes + at % BLOCK, part);
        else if (ranges_touch(&view->snapshot->kept, at, at + 1))
            memset(bytes + done, 0, part);
        else
            image_read(view->current, at, bytes + done, part);
    }
    return true;
}

static struct range next_old_data(void *self, uint64_t offset)
{
    const struct snapshot *snapshot = ((const struct view *)self)->snapshot;
    const struct range *stored = ranges_from(&snapshot->stored, offset);
    struct range unknown = ranges_gap(&snapshot->kept, offset, UINT64_MAX);
    return stored && stored->start < unknown.start ? *stored : unknown;
}

struct image *snapshot_image(const struct snapshot *snapshot, struct image *current)
{
    static const struct source source = {read_old, next_old_data, free};
    struct view *view = mem_alloc(1, sizeof *view);
    *view = (struct view){snapshot, current};
    struct image *image = image_new(&source, view, snapshot->size);
    image->sector_bytes = current->sector_bytes;
    VEC_EACH (levelling, current->levellings)
        VEC_PUSH(image->levellings, *levelling);
    return image;
}

static bool is_same_block(const struct snapshot *snapshot, struct image *image, uint64_t at)
{
    uint8_t now[BLOCK];
    uint64_t place = map_get(&snapshot->places, at / BLOCK);
    image_read(image, at, now, sizeof now);
    return place ? memcmp(now, snapshot->blocks.at[place - 1].bytes, BLOCK) == 0
                 : bytes_all(now, BLOCK, 0);
}

/* Compares up to `blocks` from the cursor on, and leaves it after them, or at the start again. */
static bool check_from(const struct snapshot *snapshot, struct image *image, struct cursor *cursor,
                       unsigned blocks)
{
    for (; cursor->range < snapshot->order.count; *cursor = (struct cursor){cursor->range + 1}) {
        struct range range = snapshot->order.at[cursor->range];
        for (uint64_t at = MAX(cursor->offset, range.start);
             (at = image_next_data(image, at, range.end).start / BLOCK * BLOCK) < range.end;
             at += BLOCK) {
            cursor->offset = at;
            if (!blocks--)
                return true;
            if (!is_same_block(snapshot, image, at))
                return false;
        }
    }
    *cursor = (struct cursor){0};
    return true;
}

bool snapshot_spot_check(struct snapshot *snapshot, struct image *image)
{
    /* These take about two milliseconds in all. */
    enum { ALWAYS = 1 * MIB / BLOCK, IN_TURN = 4 * MIB / BLOCK };
    return check_from(snapshot, image, &(struct cursor){0}, ALWAYS) &&
           check_from(snapshot, image, &snapshot->checked, IN_TURN);
}

const range_set *snapshot_kept(const struct snapshot *snapshot)
{
    return &snapshot->kept;
}

const char *snapshot_shortfall(const struct snapshot *snapshot)
{
    return snapshot->shortfall;
}
