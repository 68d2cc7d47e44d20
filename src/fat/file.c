#include "fat/file.h"

#include <errno.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/sendfile.h>
#endif

#include "fat/folder.h"
#include "fat/owners.h"
#include "fat/recover.h"

enum { COPY_CHUNK = 128 * 1024, SEND_CHUNK = 1024 * 1024 };

static const struct {
    const char *word, *phrase;
} fates[] = {
    [FATE_EMPTY] = {"empty", "it had no content"},
    [FATE_FREE] = {"free", "a guess: its clusters are all free"},
    [FATE_CONTESTED] = {"contested",
                        "a poor guess: another deleted file claims some of its clusters"},
    [FATE_PARTLY_REUSED] = {"partly-reused", "a poor guess: its clusters are partly reused"},
    [FATE_OVERWRITTEN] = {"overwritten", "overwritten: its clusters hold other data now"},
    [FATE_GONE] = {"gone", "gone: its first cluster is not known"},
    [FATE_CHAINED] = {"chained", "lost, but its chain is still in the FAT"},
    [FATE_UNKNOWN] = {"unknown", "a guess: its clusters are not checked yet"},
};

const char *file_fate_word(enum fate fate)
{
    return fates[fate].word;
}

const char *file_fate_phrase(enum fate fate)
{
    return fates[fate].phrase;
}

struct file file_root(const struct volume *volume)
{
    return (struct file){.name = "",
                         .flags = FILE_FOLDER | FILE_ROOT,
                         .cluster = volume->geometry.fat32 ? volume->geometry.root_cluster : 0};
}

void file_from_entry(const struct volume *volume, const struct long_run *run, const uint8_t *raw,
                     uint64_t offset, char *name, struct file *file)
{
    struct long_name long_name;
    bool folder = raw[ENTRY_ATTRIBUTES] & ATTRIBUTE_FOLDER;
    name_assemble(volume, run, raw, &long_name);
    name_of(volume, &long_name, raw, name);
    *file = (struct file){
        .name = name,
        .entry = offset,
        .first_slot = long_name.state == LONG_WHOLE ? run->offset[long_name.first] : offset,
        .size = folder ? 0 : slot_size(volume, raw),
        .cluster = slot_cluster(volume, raw),
        .flags = (folder ? FILE_FOLDER : 0U) | (raw[0] == FIRST_BYTE_DELETED ? FILE_DELETED : 0U)};
    memcpy(file->raw, raw, SLOT_BYTES);
    if (long_name.restored)
        file->raw[0] = long_name.restored;
}

struct span file_span(const struct volume *volume, const struct file *file)
{
    if (file->entry)
        return span_of_bytes(file->entry, SLOT_BYTES);
    if (file->flags & (FILE_ROOT | FILE_ATTIC))
        return volume_root_span(volume);
    return volume_cluster_span(volume, file->cluster);
}

bool file_modified(const struct volume *volume, const struct file *file, struct stamp *stamp)
{
    *stamp = slot_modified(volume, file->raw);
    return stamp_is_valid(*stamp);
}

enum fate file_chain(struct volume *volume, const struct file *file, const uint8_t *taken,
                     struct chain *chain)
{
    if (file->flags & FILE_DELETED)
        return recover_chain(volume, file, taken, chain);
    bool folder = file->flags & FILE_FOLDER;
    uint32_t wanted =
        folder ? folder_most_clusters(volume) : volume_clusters_for(volume, file->size);
    chain_read(volume, file->cluster, wanted, taken, chain);
    bool broken = folder ? chain->stop != STOP_END : chain->clusters < wanted;
    if (broken && chain->clusters && !volume->owners && volume->geometry.fats > 1 &&
        owners_of(volume))
        chain_read(volume, file->cluster, wanted, taken, chain);
    return file->flags & FILE_LOST ? FATE_CHAINED : FATE_LIVE;
}

static uint8_t *read_sample(struct volume *volume, const struct file *file, size_t *count)
{
    struct file start = *file;
    struct chain chain = {0};
    start.size = MIN(file->size, CONTENT_SAMPLE);
    uint8_t *bytes = mem_alloc(start.size, 1);
    file_chain(volume, &start, NULL, &chain);
    *count = chain_read_bytes(volume, &chain, 0, bytes, start.size);
    chain_free(&chain);
    return bytes;
}

void file_content(struct volume *volume, const struct file *file, struct content *content)
{
    size_t count = 0;
    uint8_t *bytes = read_sample(volume, file, &count);
    if (count && bytes_all(bytes, count, 0))
        *content = count < file->size ? (struct content){.description = "only zeros, at the start"}
                                      : (struct content){.description = "only zeros"};
    else if (count || !file->size)
        content_describe(volume->disk->namer, bytes, count, file->name, content);
    else
        *content = (struct content){.description = "its content cannot be read"};
    free(bytes);
}

struct word file_extension(struct volume *volume, const struct file *file)
{
    size_t count = 0;
    uint8_t *bytes = read_sample(volume, file, &count);
    struct word extension = content_extension(volume->disk->namer, bytes, count);
    free(bytes);
    return extension;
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
#ifdef __linux__
    off_t from = (off_t)offset;
    if (image->fd >= 0 && !image->device && count >= COPY_CHUNK / 4) {
        ssize_t sent = sendfile(fd, image->fd, &from, count);
        return (size_t)MAX(sent, 0);
    }
#else
    (void)image, (void)offset, (void)count, (void)fd;
#endif
    return 0;
}

struct copying {
    struct image *image;
    int fd;
    uint64_t done, unreadable;
    uint8_t *buffer;
};

static bool copy_some(struct copying *copying, uint64_t offset, uint64_t count)
{
    size_t sent = send_directly(copying->image, offset, MIN(count, SEND_CHUNK), copying->fd);
    copying->done += sent;
    if (sent)
        return true;
    count = MIN(count, COPY_CHUNK);
    if (image_read(copying->image, offset, copying->buffer, count) && !copying->unreadable)
        copying->unreadable = offset + image_present(copying->image, offset, count);
    copying->done += count;
    return write_all(copying->fd, copying->buffer, count);
}

enum outcome file_write(struct volume *volume, const struct file *file, int fd, struct pace *pace,
                        enum fate *fate, struct error *why)
{
    struct chain chain = {0};
    struct copying copying = {volume->image, fd,
                              .buffer = mem_resize(NULL, MIN(file->size, COPY_CHUNK), 1)};
    enum outcome outcome = OUTCOME_WHOLE;
    *fate = file_chain(volume, file, NULL, &chain);
    while (outcome == OUTCOME_WHOLE && copying.done < file->size) {
        struct range range = chain_locate(volume, &chain, copying.done);
        uint64_t count =
            MIN(less(MIN(range.end, volume->image->size), range.start), file->size - copying.done);
        if (!count) {
            outcome = OUTCOME_DAMAGED;
            fail(why, "only %" PRIu64 " of its %" PRIu64 " bytes can be read: %s", copying.done,
                 file->size,
                 range.end ? "the image ends before the rest" : chain_describe_stop(&chain).s);
        } else if (!pace_step(pace, "copying", copying.done, file->size)) {
            outcome = OUTCOME_FAILED;
            fail(why, "cancelled");
            errno = ECANCELED;
        } else if (!copy_some(&copying, range.start, count)) {
            outcome = OUTCOME_FAILED;
            fail(why, "%s", strerror(errno));
        }
    }
    if (outcome == OUTCOME_WHOLE && copying.unreadable) {
        outcome = OUTCOME_DAMAGED;
        fail(why, "it has unreadable sectors, the first at 0x%" PRIX64 "; zeros stand in for them",
             copying.unreadable);
    }
    int reason = errno;
    free(copying.buffer);
    chain_free(&chain);
    errno = reason;
    return outcome;
}
