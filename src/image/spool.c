#include "image/spool.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "base/io.h"
#include "base/system.h"
#include "image/file.h"

/* /var/tmp comes before /tmp because /tmp is often held in memory. */
const char *spool_folder(void)
{
    const char *chosen = getenv("TMPDIR");
    if (chosen && *chosen)
        return chosen;
    return access("/var/tmp", W_OK) == 0 ? "/var/tmp" : "/tmp";
}

bool spool_explain_failure(struct error *error)
{
    return fail(error, "cannot write a temporary file in %s: %s (set TMPDIR to a folder with room)",
                spool_folder(), strerror(errno));
}

int spool_temporary(struct error *error)
{
    int fd = system_temporary(spool_folder());
    if (fd < 0)
        spool_explain_failure(error);
    return fd;
}

bool spool_start(struct spool *spool, uint64_t limit, struct error *error)
{
    *spool = (struct spool){.fd = spool_temporary(error), .limit = limit};
    return spool->fd >= 0;
}

bool spool_add(struct spool *spool, const void *bytes, size_t count, struct error *error)
{
    if (count > spool->limit - spool->size)
        return fail(error, "it unpacks to more than %s; raise the limit with --unpack-limit SIZE",
                    word_size(spool->limit).s);
    if (!io_write_sparse(spool->fd, bytes, count, spool->size))
        return spool_explain_failure(error);
    spool->size += count;
    return true;
}

struct image *spool_finish(struct spool *spool, struct error *error)
{
    if (ftruncate(spool->fd, (off_t)spool->size) != 0) {
        spool_explain_failure(error);
        return NULL;
    }
    int fd = spool->fd;
    spool->fd = -1;
    return file_image(fd, error);
}

void spool_discard(struct spool *spool)
{
    if (spool->fd >= 0)
        close(spool->fd);
    spool->fd = -1;
}

struct image *spool_copy(struct image *image, uint64_t limit, struct progress *progress,
                         struct error *error)
{
    enum { CHUNK = 256 * 1024 };
    SCOPED(mem_free) uint8_t *chunk = mem_alloc(CHUNK, 1);
    SCOPED(spool_discard) struct spool spool;
    bool good = spool_start(&spool, limit, error);
    while (good && spool.size < image->size) {
        size_t count = size_min(image->size - spool.size, CHUNK);
        image_read(image, spool.size, chunk, count);
        good = spool_add(&spool, chunk, count, error) &&
               (progress_step(progress, "unpacking", spool.size, image->size) ||
                fail(error, "cancelled"));
    }
    struct image *copy = good ? spool_finish(&spool, error) : NULL;
    if (copy && image->unreadable.count) {
        copy->state = CONTAINER_CORRUPT;
        notes_add(&copy->notes,
                  "zeros stand in for a part of the file, so any byte of the image may be wrong");
    }
    return copy;
}
