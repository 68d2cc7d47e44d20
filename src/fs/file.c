#include "fs/file.h"

#include <errno.h>

#include "fs/deleted.h"
#include "fs/table.h"
#include <unistd.h>
#ifdef __linux__
#include <sys/sendfile.h>
#endif

#include "fs/fat/folder.h"
#include "fs/owners.h"
#include "fs/recover.h"

enum { COPY_CHUNK = 128 * 1024, SEND_CHUNK = 1024 * 1024 };

static const struct {
    const char *word, *phrase;
} recoveries[] = {
    [RECOVERY_EMPTY] = {"empty", "it had no content"},
    [RECOVERY_FREE] = {"free", "a guess: its clusters are all free"},
    [RECOVERY_NO_FAT] = {"free", "a guess: with no FAT, it is taken to be in one piece"},
    [RECOVERY_MOVED] =
        {"free",
         "a guess: its first cluster's high word seems cleared, and these free clusters fit best"},
    [RECOVERY_AMBIGUOUS] =
        {"contested",
         "a poor guess: its first cluster's high word may be cleared, and no place fits clearly"},
    [RECOVERY_CONTESTED] = {"contested", "a poor guess: another entry claims some of its clusters"},
    [RECOVERY_PARTLY_REUSED] = {"partly-reused", "a poor guess: its clusters are partly reused"},
    [RECOVERY_OVERWRITTEN] = {"overwritten", "overwritten: its clusters hold other data now"},
    [RECOVERY_GONE] = {"gone", "gone: its first cluster is not known"},
    [RECOVERY_CHAINED] = {"chained", "lost, but its chain is still in the FAT"},
    [RECOVERY_UNKNOWN] = {"unknown", "a guess: its clusters are not checked yet"},
};

const char *file_recovery_word(enum recovery recovery)
{
    return recoveries[recovery].word;
}

const char *file_recovery_phrase(enum recovery recovery)
{
    return recoveries[recovery].phrase;
}

struct error file_recovery_text(const struct file *file, enum recovery recovery)
{
    struct error text = {""};
    if (recovery != RECOVERY_LIVE)
        FORMAT(text.text, "%s%s", file->flags & FILE_DELETED ? "deleted; " : "",
               recoveries[recovery].phrase);
    return text;
}

struct file file_root(const struct volume *volume)
{
    return (struct file){.name = "",
                         .flags =
                             FILE_FOLDER | FILE_ROOT | (volume->fat_is_gone ? FILE_UNCHAINED : 0U),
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
    file->flags |= volume->fat_is_gone ? FILE_UNCHAINED : 0U;
    if (folder && file->flags & FILE_DELETED)
        file->cluster = recover_folder_start(volume, raw);
    if (long_name.restored)
        file->raw[0] = long_name.restored;
}

struct span file_span(const struct volume *volume, const struct file *file)
{
    if (file->entry)
        return span_of_bytes(file->entry, SLOT_BYTES);
    if (file->flags & (FILE_ROOT | FILE_LOST_FOUND))
        return volume_root_span(volume);
    return volume_cluster_span(volume, file->cluster);
}

bool file_modified(const struct volume *volume, const struct file *file, struct stamp *stamp)
{
    *stamp = slot_modified(volume, file->raw);
    return stamp_is_valid(*stamp);
}

static uint32_t clusters_wanted(const struct volume *volume, const struct file *file)
{
    return file->flags & FILE_FOLDER ? folder_most_clusters(volume)
                                     : volume_clusters_for(volume, file->size);
}

static bool is_whole(const struct volume *volume, const struct file *file,
                     const struct chain *chain)
{
    return chain->stop == STOP_END &&
           (file->flags & FILE_FOLDER || chain->clusters == clusters_wanted(volume, file));
}

static bool has_same_cells(const struct volume *volume, unsigned copy, const struct chain *chain)
{
    VEC_EACH (extent, chain->extents)
        if (!table_same(volume, volume->copy, copy, extent->cluster, extent->count))
            return false;
    return true;
}

/* Reads the chain from the volume's copy, and returns whether the other copies agree with it. */
static bool read_and_compare(const struct volume *volume, const struct file *file,
                             const struct cluster_set *taken, struct chain *chain)
{
    unsigned copies = volume->copy_is_fixed ? 0 : MIN(volume->geometry.fats, OWNERS_MAX_COPIES);
    uint32_t wanted = clusters_wanted(volume, file);
    struct chain other = {0};
    bool agree = true;
    chain_read(volume, volume->copy, file->cluster, wanted, taken, chain);
    for (unsigned copy = 0; copy < copies && !chain->rival_copy; copy++) {
        if (copy == volume->copy || has_same_cells(volume, copy, chain))
            continue;
        chain_read(volume, copy, file->cluster, wanted, taken, &other);
        /* Two end marks may differ and mean the same. */
        bool same = chain_same_clusters(chain, &other) && chain->stop == other.stop;
        agree &= same;
        if (!same && is_whole(volume, file, &other))
            chain->rival_copy = copy + 1;
    }
    chain_free(&other);
    return agree;
}

enum recovery file_chain(struct volume *volume, const struct file *file,
                         const struct cluster_set *taken, struct chain *chain)
{
    if (file->flags & FILE_GUESSED)
        return recover_chain(volume, file, taken, chain);
    chain_reset(chain);
    /* If all copies agree on it, it does not matter which the volume comes to read. */
    if (clusters_wanted(volume, file) && !read_and_compare(volume, file, taken, chain) &&
        !volume->owners && owners_of(volume))
        read_and_compare(volume, file, taken, chain);
    /* A wrong cell can lead into another file and still give the right length. That always makes a
     * jump, so a file in one piece needs no index to rule it out. */
    const struct owners *owners =
        chain->extents.count > 1 && !(file->flags & FILE_FOLDER) ? owners_of(volume) : NULL;
    for (size_t i = 1; owners && i < chain->extents.count && !chain->shared; i++)
        if (ranges_touch(&owners->shared, chain->extents.at[i].cluster,
                         chain->extents.at[i].cluster + 1))
            chain->shared = chain->extents.at[i].cluster;
    return file->flags & FILE_LOST ? RECOVERY_CHAINED : RECOVERY_LIVE;
}

bool file_chain_is_sound(const struct volume *volume, const struct file *file,
                         const struct chain *chain, struct error *why)
{
    bool folder = file->flags & FILE_FOLDER;
    bool is_lost_chain = file->flags & FILE_LOST && !file->entry; /* it is whatever its cells say */
    if (!folder && chain->clusters < clusters_wanted(volume, file))
        fail(why, "only %" PRIu64 " of its %" PRIu64 " bytes can be read: %s",
             (uint64_t)chain->clusters * volume->geometry.cluster_bytes, file->size,
             chain_describe_stop(chain).s);
    else if (folder && file->flags & FILE_UNCHAINED && !chain->clusters)
        fail(why, "cluster %u does not hold this folder", file->cluster);
    else if (file->flags & FILE_GUESSED || is_lost_chain ||
             (chain->stop == STOP_END && !chain->rival_copy && !chain->shared))
        return true;
    else if (chain->stop == STOP_END && chain->shared)
        fail(why,
             "its chain jumps to cluster %u, which another chain has too, so its content may be "
             "wrong",
             chain->shared);
    else if (chain->stop == STOP_END)
        return fail(why,
                    "the FATs give it different clusters, and both chains are whole; FAT %u is "
                    "read, and --copy %u reads the other",
                    volume->copy + 1, chain->rival_copy);
    else if (folder && chain->stop == STOP_SHARED)
        fail(why, "cluster %u has been listed already, as part of another folder", chain->next);
    else if (folder)
        fail(why, "%s", chain_describe_stop(chain).s);
    else
        fail(why, "its chain does not end where its size does, so its content may be wrong: %s",
             chain_describe_stop(chain).s);
    if (chain->rival_copy)
        APPEND(why->text, "; FAT %u has it whole, and --copy %u reads that", chain->rival_copy,
               chain->rival_copy);
    return false;
}

uint32_t file_first_cluster(struct volume *volume, const struct file *file)
{
    const struct deleted_file *known =
        file->flags & FILE_DELETED ? deleted_lookup(volume, file) : NULL;
    return known ? known->cluster : file->cluster;
}

static uint8_t *read_sample(struct volume *volume, const struct file *file, size_t *count)
{
    size_t wanted = MIN(file->size, CONTENT_SAMPLE);
    uint8_t *bytes = mem_alloc(wanted, 1);
    struct chain chain = {0};
    if (file->flags & FILE_GUESSED)
        recover_chain(volume, file, NULL, &chain);
    else
        chain_read(volume, volume->copy, file->cluster, volume_clusters_for(volume, wanted), NULL,
                   &chain);
    *count = chain_read_bytes(volume, &chain, 0, bytes, wanted);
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
        content_describe(volume->tree->namer, bytes, count, file->name, content);
    else
        *content = (struct content){.description = "its content cannot be read"};
    free(bytes);
}

struct word file_extension(struct volume *volume, const struct file *file)
{
    size_t count = 0;
    uint8_t *bytes = read_sample(volume, file, &count);
    struct word extension = content_extension(volume->tree->namer, bytes, count);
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
    struct file_sink sink;
    uint64_t done, unreadable;
    uint8_t *buffer;
};

static bool copy_some(struct copying *copying, uint64_t offset, uint64_t count)
{
    const struct file_sink *sink = &copying->sink;
    size_t sent =
        sink->take ? 0 : send_directly(copying->image, offset, MIN(count, SEND_CHUNK), sink->fd);
    copying->done += sent;
    if (sent)
        return true;
    count = MIN(count, COPY_CHUNK);
    if (image_read(copying->image, offset, copying->buffer, count) && !copying->unreadable)
        copying->unreadable = offset + image_present(copying->image, offset, count);
    copying->done += count;
    return sink->take ? sink->take(sink->context, copying->buffer, count)
                      : write_all(sink->fd, copying->buffer, count);
}

enum outcome file_write(struct volume *volume, const struct file *file, struct file_sink sink,
                        struct progress *progress, enum recovery *recovery, struct error *why)
{
    struct chain chain = {0};
    struct copying copying = {volume->image, sink,
                              .buffer = mem_resize(NULL, MIN(file->size, COPY_CHUNK), 1)};
    enum outcome outcome = OUTCOME_WHOLE;
    *recovery = file_chain(volume, file, NULL, &chain);
    uint64_t chained = MIN(file->size, (uint64_t)chain.clusters * volume->geometry.cluster_bytes);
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
    int reason = errno;
    free(copying.buffer);
    chain_free(&chain);
    errno = reason;
    return outcome;
}
