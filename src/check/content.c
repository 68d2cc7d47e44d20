#include "check/content.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "base/map.h"
#include "base/system.h"
#include "fs/file_data.h"

enum {
    CHUNK = 64 * 1024,
    PROBE_BYTES = 24,
    MIN_PROBE = 8,   /* fewer bytes are found by chance */
    LOOKAHEAD = 256, /* in which a probe must not come again, or it could be found anywhere */
    MAX_SEARCHED_FILES = 8,
    PROBES_PER_FILE = 4, /* at its start, the first wrong byte, the next cluster, and the last */
};

#define MAX_SEARCHED (256 * MIB) /* that are not blank */

struct comparing {
    struct wrong_content *wrong;
    int fd, error;
    uint64_t position;
    uint8_t *buffer;
};

static size_t read_at(int fd, uint64_t position, uint8_t *out, size_t count)
{
    size_t done = 0;
    errno = 0;
    for (ssize_t got; done < count &&
                      (got = pread(fd, out + done, count - done, (off_t)(position + done))) != 0;) {
        if (got < 0 && errno != EINTR)
            break;
        done += got < 0 ? 0 : (size_t)got;
    }
    return done;
}

uint64_t content_key(struct volume *volume, const struct file *file)
{
    uint8_t bytes[LOOKAHEAD];
    SCOPED(chain_free) struct chain chain = {0};
    if (file->size)
        file_chain(volume, file, NULL, &chain);
    return map_hash(bytes,
                    chain_read_bytes(volume, &chain, 0, bytes, size_min(file->size, sizeof bytes)),
                    file->size);
}

uint64_t content_key_of_expected(const struct expected_file *file)
{
    uint8_t bytes[LOOKAHEAD];
    int fd = file->size ? open(file->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK) : -1;
    size_t count = fd < 0 ? 0 : read_at(fd, 0, bytes, size_min(file->size, sizeof bytes));
    if (fd >= 0)
        close(fd);
    return map_hash(bytes, count, file->size);
}

static bool compare_chunk(void *context, const uint8_t *bytes, size_t count)
{
    struct comparing *comparing = context;
    struct wrong_content *wrong = comparing->wrong;
    for (size_t part; count; count -= part, bytes += part, comparing->position += part) {
        part = MIN(count, CHUNK);
        if (read_at(comparing->fd, comparing->position, comparing->buffer, part) < part) {
            comparing->error = errno ? errno : EIO;
            return false;
        }
        if (memcmp(bytes, comparing->buffer, part) == 0)
            continue;
        for (size_t i = 0; i < part; i++) {
            if (bytes[i] == comparing->buffer[i])
                continue;
            wrong->is_blank = (wrong->is_blank || !wrong->wrong_bytes) && !bytes[i];
            if (wrong->wrong_bytes++)
                continue;
            wrong->position = comparing->position + i;
            wrong->found = bytes[i];
            wrong->wanted = comparing->buffer[i];
        }
    }
    return true;
}

bool content_differs(struct volume *volume, const struct file *file, struct wrong_content *wrong,
                     struct progress *progress, struct error *why)
{
    SCOPED(mem_free) uint8_t *buffer = mem_resize(NULL, size_min(file->size + 1, CHUNK), 1);
    struct comparing comparing = {
        wrong, open(wrong->expected->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK), .buffer = buffer};
    enum recovery recovery = RECOVERY_LIVE;
    struct error damage;
    if (comparing.fd < 0)
        return fail(why, "%s", strerror(errno));
    file_write(volume, file, (struct file_sink){-1, compare_chunk, &comparing}, progress, &recovery,
               &damage);
    close(comparing.fd);
    if (comparing.error)
        return fail(why, "%s", strerror(comparing.error));
    if (!wrong->wrong_bytes)
        return false;
    uint8_t starts[2][PROBE_BYTES];
    uint64_t cluster = wrong->position - wrong->position % volume->heap.cluster_bytes;
    file_chain(volume, file, NULL, &wrong->chain);
    wrong->starts_again =
        cluster && wrong->position - cluster < MIN_PROBE && file->size - cluster >= PROBE_BYTES &&
        chain_read_bytes(volume, &wrong->chain, 0, starts[0], PROBE_BYTES) == PROBE_BYTES &&
        chain_read_bytes(volume, &wrong->chain, cluster, starts[1], PROBE_BYTES) == PROBE_BYTES &&
        !bytes_all(starts[0], PROBE_BYTES, starts[0][0]) &&
        memcmp(starts[0], starts[1], PROBE_BYTES) == 0;
    return true;
}

/* Bytes of an expected file, to be looked for in the image. */
struct probe {
    struct wrong_content *file;
    uint64_t position;
    uint8_t bytes[PROBE_BYTES];
    size_t count;
    uint64_t found; /* the first offset that has them, or 0 */
};

typedef VEC(struct probe) probe_list;

static void add_probe(probe_list *probes, struct wrong_content *file, int fd, uint64_t position)
{
    uint8_t bytes[LOOKAHEAD];
    size_t count = read_at(fd, position, bytes, sizeof bytes);
    struct probe probe = {file, position, .count = MIN(count, PROBE_BYTES)};
    /* Of bytes that come again and again, only the file's first are first in the image. */
    if (count < MIN_PROBE || bytes_all(bytes, probe.count, bytes[0]) ||
        (position && system_find(bytes + 1, count - 1, bytes, MIN_PROBE)))
        return;
    memcpy(probe.bytes, bytes, probe.count);
    VEC_PUSH(*probes, probe);
}

static void add_probes(probe_list *probes, struct wrong_content *file, uint64_t cluster_bytes)
{
    int fd = open(file->expected->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return;
    uint64_t next = (file->position / cluster_bytes + 1) * cluster_bytes;
    uint64_t last = (file->expected->size - 1) / cluster_bytes * cluster_bytes;
    if (file->position >= PROBE_BYTES)
        add_probe(probes, file, fd, 0);
    add_probe(probes, file, fd, file->position);
    if (next < last)
        add_probe(probes, file, fd, next);
    if (last > file->position)
        add_probe(probes, file, fd, last);
    close(fd);
}

/* Returns whether it got to the end. */
static bool search(const struct volume *volume, probe_list *probes, struct progress *progress)
{
    struct image *image = volume->image;
    SCOPED(mem_free) uint8_t *bytes = mem_alloc(CHUNK + PROBE_BYTES, 1);
    uint64_t end = MIN(volume->offset + volume->room, image->size);
    uint64_t searched = 0;
    size_t left = probes->count;
    for (uint64_t at = volume->offset; left && (at = image_next_data(image, at, end).start) < end;
         at += CHUNK) {
        if (searched >= MAX_SEARCHED || !progress_step(progress, "looking for misplaced content",
                                                       at - volume->offset, end - volume->offset))
            return false;
        image_read(image, at, bytes, CHUNK + PROBE_BYTES);
        if (bytes_all(bytes, CHUNK + PROBE_BYTES, bytes[0]))
            continue;
        searched += CHUNK;
        VEC_EACH (probe, *probes) {
            const uint8_t *hit =
                probe->found ? NULL
                             : system_find(bytes, CHUNK + PROBE_BYTES, probe->bytes, probe->count);
            if (hit && at + (uint64_t)(hit - bytes))
                probe->found = at + (uint64_t)(hit - bytes);
            left -= hit && probe->found;
        }
    }
    return true;
}

struct point {
    uint32_t cluster;
    uint64_t offset;
};

static void try_line(const struct point *points, size_t count, struct point through,
                     uint64_t stride, struct content_formula *best)
{
    uint64_t before = (through.cluster - FIRST_CLUSTER) * stride;
    struct content_formula formula = {through.offset - before, stride, 0, (unsigned)count};
    for (size_t i = 0; i < count && before <= through.offset; i++)
        formula.agreeing +=
            points[i].offset == formula.offset + (points[i].cluster - FIRST_CLUSTER) * stride;
    if (formula.agreeing > best->agreeing)
        *best = formula;
}

/* Whether a file starts in its right place, and not where the formula would have put it. */
static bool contradicts(const struct volume *volume, const struct probe *probe,
                        struct content_formula formula)
{
    uint8_t bytes[PROBE_BYTES];
    if (probe->position || !probe->file->position || !probe->file->chain.clusters)
        return false;
    uint64_t index = chain_cluster(&probe->file->chain, 0) - FIRST_CLUSTER;
    image_read(volume->image, formula.offset + index * formula.stride, bytes, probe->count);
    return memcmp(bytes, probe->bytes, probe->count) != 0;
}

/* Two points lie on some line whatever they are, so a stride of its own needs a third. */
static struct content_formula fit_line(const struct volume *volume, const probe_list *probes)
{
    struct point points[MAX_SEARCHED_FILES * PROBES_PER_FILE];
    const uint64_t size = volume->heap.cluster_bytes;
    struct content_formula best = {0};
    size_t count = 0;
    VEC_EACH (probe, *probes)
        if (probe->found && probe->position / size < probe->file->chain.clusters)
            points[count++] = (struct point){
                chain_cluster(&probe->file->chain, (uint32_t)(probe->position / size)),
                probe->found - probe->position % size};
    for (size_t i = 0; i < count; i++)
        try_line(points, count, points[i], size, &best);
    for (const struct point *a = points; a < points + count; a++)
        for (const struct point *b = points; b < points + count; b++)
            if (b->cluster > a->cluster && b->offset > a->offset)
                try_line(points, count, *a, (b->offset - a->offset) / (b->cluster - a->cluster),
                         &best);
    bool holds = best.agreeing * 2 > count && best.agreeing >= (best.stride == size ? 2U : 3U) &&
                 !(best.stride == size && best.offset == volume->heap.offset);
    VEC_EACH (probe, *probes)
        holds = holds && !contradicts(volume, probe, best);
    return holds ? best : (struct content_formula){0};
}

struct content_formula content_find(const struct volume *volume, wrong_list *files,
                                    struct progress *progress)
{
    SCOPED(mem_free) probe_list probes = {0};
    for (size_t i = 0; i < MIN(files->count, MAX_SEARCHED_FILES); i++)
        add_probes(&probes, &files->at[i], volume->heap.cluster_bytes);
    bool is_whole = search(volume, &probes, progress);
    VEC_EACH (probe, probes)
        if (probe->position == probe->file->position) {
            probe->file->lies_at = probe->found;
            probe->file->search = is_whole ? SEARCH_WHOLE : SEARCH_PARTIAL;
        }
    return fit_line(volume, &probes);
}
