#include "image/virtual_files.h"

#include <fcntl.h>

#include "base/io.h"
#include "base/unicode.h"
#include "image/block_map.h"
#include "image/file.h"
#include "image/references.h"

enum { SECTOR = 512 };

struct inspecting {
    struct image *disk;
    struct progress *progress;
    bool follow;
};

/* `path` gets the file's name. NULL, with a note, for what is no plain file, such as a URL. */
static struct image *open_referenced(const struct inspecting *inspecting, const char *referrer,
                                     const char *name, struct text *path)
{
    struct stat status;
    text_set(path, "%.*s%s", *name == '/' ? 0 : (int)(io_name_of(referrer) - referrer), referrer,
             name);
    int fd = stat(path->at, &status) == 0 ? open(path->at, O_RDONLY | O_CLOEXEC | O_NONBLOCK) : -1;
    struct image *file = fd < 0 ? NULL : file_image(fd, NULL);
    if (file) {
        image_add_file(inspecting->disk, &status);
        return file;
    }
    SCOPED(text_free) struct text shown = {0};
    unicode_add_sanitized(&shown, name);
    notes_add(&inspecting->disk->notes,
              "it cannot be told whether %s, which the disk refers to, is whole",
              text_string(&shown));
    return NULL;
}

/* Adds the bytes of `from` that `except` lacks, moved into the window and cut to it. */
static void add_ranges(range_set *to, const range_set *from, struct range window,
                       const range_set *except)
{
    VEC_EACH (range, *from) {
        uint64_t end = MIN(window.start + range->end, window.end);
        for (struct range gap = ranges_gap(except, window.start + range->start, end);
             gap.start < gap.end; gap = ranges_gap(except, gap.end, end))
            ranges_add(to, gap.start, gap.end);
    }
}

static uint64_t data_file_bytes(const struct inspecting *inspecting, const struct image *file,
                                const char *path, const reference_list *references)
{
    uint64_t bytes = file->size;
    SCOPED(text_free) struct text name = {0};
    VEC_EACH (reference, *references)
        if (reference->kind == REFERENCE_DATA) {
            struct image *data = open_referenced(inspecting, path, reference->name, &name);
            bytes = data ? data->size : IMAGE_MAX_BYTES;
            image_close(data);
        }
    return bytes;
}

static void add_extent(const struct inspecting *inspecting, const struct reference *extent,
                       struct image *file, struct block_map *map)
{
    SCOPED(block_map_free) struct block_map own = {0};
    if (extent->kind == REFERENCE_SPARSE_EXTENT) {
        block_map_read(file, file->size, inspecting->progress, &own);
    } else {
        ranges_add(&own.mapped, 0, IMAGE_MAX_BYTES);
        ranges_add(&own.missing, sub_sat(file->size, extent->file_offset), IMAGE_MAX_BYTES);
    }
    add_ranges(&map->mapped, &own.mapped, extent->guest, &(range_set){0});
    add_ranges(&map->missing, &own.missing, extent->guest, &(range_set){0});
    add_ranges(&map->compressed, &own.compressed, extent->guest, &(range_set){0});
}

/* Maps one disk of a chain of parents. Returns its parent, and puts that one's name in `path`. */
static struct image *inspect_layer(const struct inspecting *inspecting, struct image *file,
                                   struct text *path, struct block_map *map)
{
    SCOPED(references_free) reference_list references = {0};
    struct image *parent = NULL;
    SCOPED(mem_free) char *own_path = text_take(path);
    SCOPED(text_free) struct text extent_path = {0};
    if (inspecting->follow)
        references_read(file, &references);
    block_map_read(file, data_file_bytes(inspecting, file, own_path, &references),
                   inspecting->progress, map);
    VEC_EACH (reference, references) {
        if (reference->kind == REFERENCE_PARENT && !parent) {
            parent = open_referenced(inspecting, own_path, reference->name, path);
        } else if (reference->kind >= REFERENCE_FLAT_EXTENT) {
            struct image *extent =
                open_referenced(inspecting, own_path, reference->name, &extent_path);
            if (extent)
                add_extent(inspecting, reference, extent, map);
            image_close(extent);
        }
    }
    return parent;
}

static void mark_missing(const struct unwrapping *job, const range_set *missing, struct image *disk)
{
    uint64_t bytes = 0;
    VEC_EACH (range, *missing)
        ranges_add(&disk->unreadable, range->start / SECTOR * SECTOR,
                   MIN(divide_up(range->end, SECTOR) * SECTOR, disk->size));
    ranges_tidy(&disk->unreadable);
    VEC_EACH (range, disk->unreadable)
        bytes += range->end - range->start;
    if (!bytes)
        return;
    disk->state = MAX(disk->state, CONTAINER_CUT_SHORT);
    notes_add(&disk->notes,
              "the %s disk is cut off: %s of it should lie past the end of %s, and cannot be read",
              job->container->name, word_size(bytes).s,
              disk->files.count ? "its files" : "the file");
}

static void verify_compressed(const struct unwrapping *job, const range_set *compressed,
                              struct image *disk)
{
    uint64_t bytes = 0;
    VEC_EACH (range, *compressed)
        bytes += range->end - range->start;
    if (bytes <= CONTAINER_MOST_VERIFIED)
        VEC_EACH (range, *compressed)
            container_verify(job, disk, *range);
    else if (job->options->verify_all)
        notes_add(&disk->notes, "only the compressed blocks that are read are verified");
}

void virtual_files_inspect(const struct unwrapping *job, bool follow_references, struct image *disk)
{
    /* qemu has opened the whole chain, so it is finite. This is in case we read it differently. */
    enum { MAX_PARENTS = 1000 };
    const struct inspecting inspecting = {disk, job->options->progress, follow_references};
    const struct range whole = {0, disk->size};
    SCOPED(mem_free) range_set decided = {0}; /* by a disk above the current one */
    SCOPED(mem_free) range_set missing = {0};
    SCOPED(mem_free) range_set compressed = {0};
    SCOPED(text_free) struct text path = {0};
    SCOPED(mem_free) char *real = job->path ? realpath(job->path, NULL) : NULL;
    text_add(&path, "%s", real ? real : "");
    struct image *file = job->outer;
    for (unsigned depth = 0; file && depth < MAX_PARENTS; depth++) {
        SCOPED(block_map_free) struct block_map map;
        struct image *parent = inspect_layer(&inspecting, file, &path, &map);
        add_ranges(&missing, &map.missing, whole, &decided);
        add_ranges(&compressed, &map.compressed, whole, &decided);
        add_ranges(&decided, &map.mapped, whole, &(range_set){0});
        ranges_tidy(&decided);
        if (depth)
            image_close(file);
        file = parent;
    }
    image_close(file);
    mark_missing(job, &missing, disk);
    verify_compressed(job, &compressed, disk);
}
