#include "fs/file_data.h"

#include <errno.h>
#include <unistd.h>

#include "base/system.h"
#include "fs/head_start.h"
#include "fs/owners.h"

enum { COPY_CHUNK = 128 * 1024, SEND_CHUNK = 1024 * 1024 };

static uint8_t *read_sample(struct volume *volume, const struct file *file, size_t *count)
{
    size_t wanted = size_min(file->size, CONTENT_SAMPLE);
    uint8_t *bytes = mem_alloc(wanted, 1);
    SCOPED(chain_free) struct chain chain = {0};
    if (file->flags & (FILE_GUESSED | FILE_CONTIGUOUS))
        file_chain(volume, file, NULL, &chain);
    else
        chain_read(volume, owners_copy(volume), file->cluster, volume_clusters_for(volume, wanted),
                   NULL, &chain);
    *count = chain_read_bytes(volume, &chain, 0, bytes, wanted);
    if (*count > file->valid_size)
        memset(bytes + file->valid_size, 0, to_size(*count - file->valid_size));
    return bytes;
}

void file_content(struct volume *volume, const struct file *file, struct content *content)
{
    size_t count = 0;
    SCOPED(mem_free) uint8_t *bytes = read_sample(volume, file, &count);
    if (count && bytes_all(bytes, count, 0))
        *content = count < file->size ? (struct content){.description = "only zeros, at the start"}
                                      : (struct content){.description = "only zeros"};
    else if (count || !file->size)
        content_describe(volume->tree->namer, bytes, count, file->name, content);
    else
        *content = (struct content){.description = "its content cannot be read"};
}

struct word file_extension(struct volume *volume, const struct file *file)
{
    size_t count = 0;
    SCOPED(mem_free) uint8_t *bytes = read_sample(volume, file, &count);
    return content_extension(volume->tree->namer, bytes, count);
}

static bool write_all(int fd, const uint8_t *bytes, size_t count)
{
    for (size_t done = 0; done < count;) {
        ssize_t put = write(fd, bytes + done, count - done);
        if (put < 0 && errno != EINTR)
            return false;
        done += (size_t)MAX(put, 0);
    }
    return true;
}

/* The kernel's own copy. If it fails, for whichever side's reason, the plain way finds out why. */
static size_t send_directly(const struct image *image, uint64_t offset, size_t count, int fd)
{
    return image->fd >= 0 && !image->device && count >= COPY_CHUNK / 4
               ? system_copy(image->fd, offset, count, fd)
               : 0;
}

struct copying {
    struct image *image;
    struct file_sink sink;
    uint64_t valid_size, done, unreadable;
    uint8_t *buffer;
};

static bool copy_some(struct copying *copying, uint64_t offset, uint64_t count)
{
    const struct file_sink *sink = &copying->sink;
    bool valid = copying->done < copying->valid_size;
    count = valid ? MIN(count, copying->valid_size - copying->done) : count;
    size_t sent = sink->take || !valid ? 0
                                       : send_directly(copying->image, offset,
                                                       size_min(count, SEND_CHUNK), sink->fd);
    copying->done += sent;
    if (sent)
        return true;
    count = MIN(count, COPY_CHUNK);
    if (!valid)
        memset(copying->buffer, 0, to_size(count));
    else if (image_read(copying->image, offset, copying->buffer, to_size(count)) &&
             !copying->unreadable)
        copying->unreadable = offset + image_present(copying->image, offset, count);
    copying->done += count;
    return sink->take ? sink->take(sink->context, copying->buffer, to_size(count))
                      : write_all(sink->fd, copying->buffer, to_size(count));
}

enum outcome file_write(struct volume *volume, const struct file *file, struct file_sink sink,
                        struct progress *progress, enum recovery *recovery, struct error *why)
{
    struct chain chain = {0};
    struct copying copying = {volume->image, sink, file->valid_size,
                              .buffer = mem_resize(NULL, size_min(file->size, COPY_CHUNK), 1)};
    enum outcome outcome = OUTCOME_WHOLE;
    struct head_start *start = sink.take ? NULL : head_start_begin(volume, file, sink.fd);
    *recovery = file_chain(volume, file, NULL, &chain);
    copying.done = head_start_end(start);
    uint64_t chained = MIN(file->size, (uint64_t)chain.clusters * volume->heap.cluster_bytes);
    while (outcome == OUTCOME_WHOLE && copying.done < chained) {
        struct range range = chain_locate(volume, &chain, copying.done);
        uint64_t count = MIN(sub_sat(MIN(range.end, volume->image->size), range.start),
                             file->size - copying.done);
        if (!count) {
            outcome = OUTCOME_DAMAGED;
            fail(why,
                 "only %" PRIu64 " of its %" PRIu64
                 " bytes can be read: the image ends before the rest",
                 copying.done, file->size);
        } else if (!progress_step(progress, "copying", copying.done, file->size)) {
            outcome = OUTCOME_FAILED;
            fail(why, "cancelled");
            errno = ECANCELED;
        } else if (!copy_some(&copying, range.start, count)) {
            outcome = OUTCOME_FAILED;
            fail(why, "%s", strerror(errno));
        }
    }
    if (outcome == OUTCOME_WHOLE && !file_chain_is_sound(volume, file, &chain, why))
        outcome = OUTCOME_DAMAGED;
    if (outcome == OUTCOME_WHOLE && copying.unreadable) {
        outcome = OUTCOME_DAMAGED;
        fail(why, "it has unreadable sectors, the first at 0x%" PRIX64 "; zeros stand in for them",
             copying.unreadable);
    }
    if (file->valid_size < file->size)
        notes_add(&volume->notes, "what lies past a file's valid size is given as zeros, as "
                                  "drivers give it; ls --json has each valid_size");
    int reason = errno;
    free(copying.buffer);
    chain_free(&chain);
    errno = reason;
    return outcome;
}
