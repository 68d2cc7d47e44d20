#include "image/image.h"

#include "base/bytes.h"

enum { BLOCK_BYTES = 4096, CACHE_BLOCKS = 509, LARGE_IMAGE = 256 << 20, MIN_SECTOR = 512 };

/* The tags stand apart, so that a look at one does not touch the page of a block that is unused. */
struct image_cache {
    uint64_t tags[CACHE_BLOCKS];    /* each block's number plus one */
    uint8_t (*blocks)[BLOCK_BYTES]; /* NULL until one is read */
};

struct image *image_new(const struct source *source, void *self, uint64_t size)
{
    struct image *image = mem_alloc(1, sizeof *image);
    *image = (struct image){source, self, MIN(size, IMAGE_MAX_BYTES), .fd = -1};
    image->cache = mem_alloc(1, sizeof *image->cache);
    return image;
}

static bool read_memory(void *self, uint64_t offset, void *out, size_t count)
{
    memcpy(out, (const uint8_t *)self + offset, count);
    return true;
}

struct image *image_of_memory(const uint8_t *bytes, size_t count)
{
    static const struct source borrowed = {.read = read_memory};
    return image_new(&borrowed, mem_unconst(bytes), count);
}

struct image *image_of_buffer(uint8_t *bytes, size_t count)
{
    static const struct source owned = {.read = read_memory, .close = free};
    return image_new(&owned, bytes, count);
}

void image_close(struct image *image)
{
    for (struct image *under; image; image = under) {
        under = image->under;
        if (image->source->close)
            image->source->close(image->self);
        VEC_FREE(image->levellings);
        VEC_FREE(image->notes);
        VEC_FREE(image->files);
        VEC_FREE(image->unreadable);
        free(image->cache->blocks);
        free(image->cache);
        free(image);
    }
}

void image_inherit(struct image *image, const struct image *from)
{
    image->state = MAX(image->state, from->state);
    image->from_pipe |= from->from_pipe;
    image->may_be_unordered |= from->may_be_unordered;
    image->foreign = from->foreign;
    VEC_EACH (levelling, from->levellings)
        VEC_PUSH(image->levellings, *levelling);
    if (*from->footer_fault)
        FORMAT(image->footer_fault, "%s", from->footer_fault);
    VEC_EACH (note, from->notes)
        notes_add(&image->notes, "%s", note->text);
    VEC_EACH (file, from->files)
        VEC_PUSH(image->files, *file);
}

void image_add_file(struct image *image, const struct stat *file)
{
    VEC_PUSH(image->files,
             (struct file_identity){file->st_dev, file->st_ino, file->st_mode, file->st_gid});
}

bool image_consists_of(const struct image *image, const struct stat *file)
{
    VEC_EACH (known, image->files)
        if (known->device == file->st_dev && known->inode == file->st_ino)
            return true;
    return false;
}

bool image_is_doubtful(const struct image *image)
{
    return image->state == CONTAINER_CORRUPT || image->may_be_unordered;
}

void image_add_unreadable(struct image *image, uint64_t start, uint64_t end)
{
    range_set *set = &image->unreadable;
    ranges_add(set, MIN(start, image->size), MIN(end, image->size));
    if (set->count > 1 && VEC_LAST(*set).start <= set->at[set->count - 2].end)
        ranges_tidy(set);
}

/* After a failure, goes sector by sector to save what it can. A bad sector is tried only once,
 * since a dying card can take seconds over each. */
static void fetch(struct image *image, uint64_t offset, uint8_t *out, size_t count)
{
    uint64_t end = offset + count;
    if (!ranges_touch(&image->unreadable, offset, end) &&
        image->source->read(image->self, offset, out, count))
        return;
    uint64_t sector = MAX(image->sector_bytes, MIN_SECTOR);
    SCOPED(mem_free) range_set failed = {0};
    for (uint64_t at = offset, next; at < end; at = next) {
        uint64_t start = at - at % sector;
        next = MIN(start + sector, end);
        if (ranges_touch(&image->unreadable, at, next) ||
            !image->source->read(image->self, at, out + (at - offset), to_size(next - at))) {
            memset(out + (at - offset), 0, to_size(next - at));
            ranges_add(&failed, start, MIN(start + sector, image->size));
        }
    }
    VEC_EACH (range, failed)
        ranges_add(&image->unreadable, range->start, range->end);
    ranges_tidy(&image->unreadable);
}

/* Work on a large image touches all of its cache, which is cheaper in one go. */
static void *alloc_blocks(uint64_t image_bytes)
{
    size_t count = size_min(image_bytes / BLOCK_BYTES + 1, CACHE_BLOCKS);
    return image_bytes >= LARGE_IMAGE ? mem_prefaulted(count * BLOCK_BYTES)
                                      : mem_resize(NULL, count, BLOCK_BYTES);
}

static void read_cached(struct image *image, uint64_t offset, uint8_t *out, size_t count)
{
    struct image_cache *cache = image->cache;
    if (!cache->blocks)
        cache->blocks = alloc_blocks(image->size);
    while (count) {
        uint64_t number = offset / BLOCK_BYTES;
        uint64_t start = number * BLOCK_BYTES;
        uint8_t *block = cache->blocks[number % CACHE_BLOCKS];
        if (cache->tags[number % CACHE_BLOCKS] != number + 1) {
            fetch(image, start, block, size_min(BLOCK_BYTES, image->size - start));
            cache->tags[number % CACHE_BLOCKS] = number + 1;
        }
        size_t part = size_min(count, start + BLOCK_BYTES - offset);
        memcpy(out, block + (offset - start), part);
        out += part;
        offset += part;
        count -= part;
    }
}

enum presence image_read(struct image *image, uint64_t offset, void *out, size_t count)
{
    size_t inside = size_min(count, sub_sat(image->size, offset));
    if (inside >= BLOCK_BYTES)
        fetch(image, offset, out, inside);
    else
        read_cached(image, offset, out, inside);
    if (inside < count) {
        memset((uint8_t *)out + inside, 0, count - inside);
        return BYTES_MISSING;
    }
    bool failed =
        image->unreadable.count && ranges_touch(&image->unreadable, offset, offset + count);
    return failed ? BYTES_UNREADABLE : BYTES_PRESENT;
}

uint64_t image_present(const struct image *image, uint64_t offset, uint64_t count)
{
    const struct range *bad = ranges_from(&image->unreadable, offset);
    return MIN(count, sub_sat(bad ? bad->start : image->size, offset));
}

struct range image_next_data(struct image *image, uint64_t offset, uint64_t end)
{
    struct range data = {offset, image->size};
    if (image->source->next_data && offset < image->size) {
        if (offset < image->asked.start || offset >= image->asked.end) {
            image->answer = image->source->next_data(image->self, offset);
            image->asked = (struct range){offset, image->answer.end};
        }
        data.start = MAX(image->answer.start, offset);
        data.end = MIN(image->answer.end, image->size);
    }
    /* A source may call a stretch a hole because the table that maps it is lost. */
    const struct range *bad = ranges_from(&image->unreadable, offset);
    if (bad && bad->start < data.start)
        data = (struct range){MAX(bad->start, offset), bad->end};
    data.end = MIN(data.end, end);
    return data.start < data.end ? data : (struct range){end, end};
}

bool image_is_blank(struct image *image, uint64_t offset, uint64_t count)
{
    uint8_t bytes[4 * BLOCK_BYTES];
    uint64_t end = offset + count;
    bytes[0] = 0; /* clang-tidy cannot see that a read fills the buffer */
    for (uint64_t at = offset; at < end; at += sizeof bytes) {
        if (at > offset && end <= image->size)
            at = image_next_data(image, at, end).start;
        size_t part = size_min(end - at, sizeof bytes);
        if (image_read(image, at, bytes, part) || !bytes_all(bytes, part, 0))
            return false;
    }
    return true;
}

void image_refresh(struct image *image, uint64_t offset, const void *bytes, size_t count)
{
    size_t place = (size_t)(offset / BLOCK_BYTES % CACHE_BLOCKS);
    assert(offset % MIN_SECTOR + count <= MIN_SECTOR);
    if (image->cache->tags[place] == offset / BLOCK_BYTES + 1)
        memcpy(image->cache->blocks[place] + offset % BLOCK_BYTES, bytes, count);
    image->asked = (struct range){0, 0};
}

void image_forget(struct image *image)
{
    memset(image->cache->tags, 0, sizeof image->cache->tags);
    image->asked = (struct range){0, 0};
}

const char *image_absence(enum presence presence)
{
    return presence == BYTES_MISSING ? "missing" : "unreadable";
}

bool notes_have(const note_list *notes, const char *text)
{
    VEC_EACH (note, *notes)
        if (strcmp(note->text, text) == 0)
            return true;
    return false;
}

void notes_add(note_list *notes, const char *format, ...)
{
    struct error note;
    va_list arguments;
    va_start(arguments, format);
    text_put_list(note.text, sizeof note.text, format, arguments);
    va_end(arguments);
    if (!notes_have(notes, note.text))
        VEC_PUSH(*notes, note);
}
