#include "fs/head_start.h"

#include <pthread.h>
#include <stdatomic.h>

#include "base/system.h"

enum { PIECE = 1 << 20, SMALLEST_FILE = 4 << 20 };

struct head_start {
    pthread_t thread;
    int from, to;
    VEC(struct range) ranges; /* of the image, in the file's order */
    atomic_bool must_stop;
    uint64_t done;
};

/* Whatever goes wrong is left for the plain copy to meet again, and to report. */
static void *copy(void *context)
{
    struct head_start *start = context;
    VEC_EACH (range, start->ranges)
        while (range->start < range->end) {
            size_t copied =
                start->must_stop
                    ? 0
                    : system_copy(start->from, range->start,
                                  size_min(range->end - range->start, PIECE), start->to);
            if (!copied)
                return NULL;
            range->start += copied;
            start->done += copied;
        }
    return NULL;
}

struct head_start *head_start_begin(struct volume *volume, const struct file *file, int fd)
{
    const struct image *image = volume->image;
    SCOPED(chain_free) struct chain chain = {0};
    if (image->fd < 0 || image->device || file->valid_size < SMALLEST_FILE ||
        file->flags & FILE_GUESSED || volume->caches.values[CACHE_OWNERS])
        return NULL;
    file_locate(volume, file, NULL, &chain);
    if (chain.extents.count < 2)
        return NULL;
    struct head_start *start = mem_alloc(1, sizeof *start);
    start->from = image->fd;
    start->to = fd;
    uint64_t size = MIN(MIN(file->size, file->valid_size),
                        (uint64_t)chain.clusters * volume->heap.cluster_bytes);
    for (uint64_t position = 0, count = 1; position < size && count; position += count) {
        struct range range = chain_locate(volume, &chain, position);
        count = image_present(image, range.start, MIN(range.end - range.start, size - position));
        VEC_PUSH(start->ranges, (struct range){range.start, range.start + count});
    }
    if (pthread_create(&start->thread, NULL, copy, start) == 0)
        return start;
    VEC_FREE(start->ranges);
    free(start);
    return NULL;
}

uint64_t head_start_end(struct head_start *start)
{
    if (!start)
        return 0;
    start->must_stop = true;
    pthread_join(start->thread, NULL);
    uint64_t done = start->done;
    VEC_FREE(start->ranges);
    free(start);
    return done;
}
