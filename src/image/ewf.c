/* E01 evidence files, in one segment or several, read through libewf. */
#include "image/container.h"

#if WITH_LIBEWF

#include <libewf.h>
#include <stdio.h>

#include "base/io.h"
#include "base/late.h"
#include <sys/resource.h>

enum { SEGMENT_NUMBER_AT = 9, PROBE_STEP = 32768 /* the usual chunk */ };

#define CALLS(X)                                                                                   \
    X(libewf_glob)                                                                                 \
    X(libewf_glob_free)                                                                            \
    X(libewf_handle_close)                                                                         \
    X(libewf_handle_free)                                                                          \
    X(libewf_handle_get_acquiry_error)                                                             \
    X(libewf_handle_get_bytes_per_sector)                                                          \
    X(libewf_handle_get_checksum_error)                                                            \
    X(libewf_handle_get_filename_size)                                                             \
    X(libewf_handle_get_media_size)                                                                \
    X(libewf_handle_get_number_of_acquiry_errors)                                                  \
    X(libewf_handle_get_number_of_checksum_errors)                                                 \
    X(libewf_handle_initialize)                                                                    \
    X(libewf_handle_open)                                                                          \
    X(libewf_handle_read_buffer)                                                                   \
    X(libewf_handle_seek_offset)                                                                   \
    X(libewf_handle_segment_files_corrupted)
struct calls {
    CALLS(LATE_MEMBER)
};

struct evidence {
    struct calls lib;
    libewf_handle_t *handle;
    struct image *image;
    uint32_t sector_bytes;
};

typedef int (*error_getter)(libewf_handle_t *handle, uint32_t index, uint64_t *start,
                            uint64_t *sectors, libewf_error_t **error);

static struct range error_range(const struct evidence *evidence, error_getter get, uint32_t index)
{
    uint64_t start = 0;
    uint64_t sectors = 0;
    uint64_t most = IMAGE_MAX_BYTES / evidence->sector_bytes;
    get(evidence->handle, index, &start, &sectors, NULL);
    start = MIN(start, most) * evidence->sector_bytes;
    return (struct range){start, start + MIN(sectors, most) * evidence->sector_bytes};
}

/* libewf hands over a chunk that is bad or missing as if it were good, and only lists it. */
static bool read_evidence(void *self, uint64_t offset, void *out, size_t count)
{
    struct evidence *evidence = self;
    const struct calls *lib = &evidence->lib;
    uint32_t errors = 0;
    bool good =
        lib->libewf_handle_seek_offset(evidence->handle, (int64_t)offset, SEEK_SET, NULL) >= 0 &&
        lib->libewf_handle_read_buffer(evidence->handle, out, count, NULL) == (ssize_t)count;
    lib->libewf_handle_get_number_of_checksum_errors(evidence->handle, &errors, NULL);
    for (uint32_t i = 0; i < errors; i++) {
        struct range bad = error_range(evidence, lib->libewf_handle_get_checksum_error, i);
        if (bad.start >= offset + count || bad.end <= offset)
            continue;
        image_add_unreadable(evidence->image, bad.start, bad.end);
        good = false;
    }
    if (!good && !evidence->image->state)
        notes_add(&evidence->image->notes,
                  "chunks of the E01 file are damaged, so their bytes are unreadable");
    return good;
}

static void close_evidence(void *self)
{
    struct evidence *evidence = self;
    if (evidence->handle) {
        evidence->lib.libewf_handle_close(evidence->handle, NULL);
        evidence->lib.libewf_handle_free(&evidence->handle, NULL);
    }
    free(evidence);
}

static void note_acquiry_errors(struct evidence *evidence)
{
    uint32_t errors = 0;
    evidence->lib.libewf_handle_get_number_of_acquiry_errors(evidence->handle, &errors, NULL);
    for (uint32_t i = 0; i < errors; i++) {
        struct range bad = error_range(evidence, evidence->lib.libewf_handle_get_acquiry_error, i);
        image_add_unreadable(evidence->image, bad.start, bad.end);
    }
    if (errors)
        notes_add(&evidence->image->notes,
                  "the E01 file lists sectors that could not be read when it was made");
}

/* The last 76 bytes of a segment are a section, "next" if another segment follows. */
static bool asks_for_next(const char *segment)
{
    enum { SECTION_BYTES = 76 };
    char type[sizeof "next"] = "";
    FILE *file = fopen(segment, "rb");
    bool is_read = file && fseeko(file, -SECTION_BYTES, SEEK_END) == 0 &&
                   fread(type, sizeof type, 1, file) == 1;
    if (file)
        fclose(file);
    return is_read && memcmp(type, "next", sizeof type) == 0;
}

/* A bad chunk lies in a segment, and a missing one in none. */
static bool is_missing(struct evidence *evidence, uint64_t step)
{
    const struct calls *lib = &evidence->lib;
    uint64_t offset = step * PROBE_STEP;
    size_t name_bytes = 0;
    uint8_t byte = 0;
    lib->libewf_handle_seek_offset(evidence->handle, (int64_t)offset, SEEK_SET, NULL);
    return lib->libewf_handle_get_filename_size(evidence->handle, &name_bytes, NULL) != 1 &&
           !read_evidence(evidence, offset, &byte, 1);
}

/* libewf leaks a chunk's memory for each missing one that it is asked for. So we find where the
 * chunks end, and never ask for those after. */
static void mark_missing_end(struct evidence *evidence)
{
    uint64_t steps = divide_up(evidence->image->size, PROBE_STEP);
    uint64_t first = 0;
    if (!is_missing(evidence, steps - 1))
        return;
    BISECT(first, steps - 1, !is_missing(evidence, first));
    image_add_unreadable(evidence->image, first * PROBE_STEP, evidence->image->size);
}

static void note_segments(const struct unwrapping *job, struct evidence *evidence, char **segments,
                          int count)
{
    struct image *image = evidence->image;
    struct stat status;
    for (int i = 1; i < count; i++)
        if (stat(segments[i], &status) == 0)
            image_add_file(image, &status);
    if (asks_for_next(segments[count - 1]))
        notes_add(&image->notes,
                  "segment %d of the E01 image is missing or empty%s, so its bytes and all after "
                  "them are "
                  "unreadable",
                  count + 1, job->path ? "" : " (unpack all segments into one folder)");
    else if (evidence->lib.libewf_handle_segment_files_corrupted(evidence->handle, NULL) == 1)
        notes_add(&image->notes, "the E01 file is cut off or damaged; the chunks that it lacks are "
                                 "unreadable, and so are those whose table it lacks");
    else
        return;
    image->state = CONTAINER_CUT_SHORT;
    mark_missing_end(evidence);
}

/* libewf keeps each segment open, and fails if it is told to keep fewer. */
static void allow_descriptors(int segments)
{
    enum { OUR_OWN = 600 }; /* extract has one for each level of folders */
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_cur >= (rlim_t)segments + OUR_OWN)
        return;
    limit.rlim_cur = MIN(limit.rlim_max, (rlim_t)segments + OUR_OWN);
    setrlimit(RLIMIT_NOFILE, &limit);
}

static struct image *open_segments(const struct unwrapping *job, const struct calls *lib,
                                   char **segments, int count)
{
    static const struct source source = {read_evidence, .close = close_evidence};
    struct evidence *evidence = mem_alloc(1, sizeof *evidence);
    size64_t size = 0;
    evidence->lib = *lib;
    allow_descriptors(count);
    if (lib->libewf_handle_initialize(&evidence->handle, NULL) != 1 ||
        lib->libewf_handle_open(evidence->handle, segments, count, LIBEWF_OPEN_READ, NULL) != 1 ||
        lib->libewf_handle_get_media_size(evidence->handle, &size, NULL) != 1 ||
        lib->libewf_handle_get_bytes_per_sector(evidence->handle, &evidence->sector_bytes, NULL) !=
            1 ||
        !evidence->sector_bytes || !size) {
        close_evidence(evidence);
        return fail_null(job->error,
                         "libewf cannot open this E01 file: it is cut off, or its headers or "
                         "tables are damaged%s",
                         count > 1 ? ", or a segment is from another image" : "");
    }
    evidence->image = image_new(&source, evidence, size);
    evidence->image->under = job->outer; /* libewf may open it again by its descriptor's name */
    note_segments(job, evidence, segments, count);
    note_acquiry_errors(evidence);
    if (size <= CONTAINER_MOST_VERIFIED && !evidence->image->state)
        container_verify(job, evidence->image, (struct range){0, size});
    else if (job->options->verify_all && !evidence->image->state)
        notes_add(&evidence->image->notes,
                  "only the chunks that are read are verified; ewfverify does them all");
    return evidence->image;
}

static bool is_outer(const struct unwrapping *job, const char *path)
{
    struct stat named;
    struct stat outer;
    return stat(path, &named) == 0 && fstat(job->outer->fd, &outer) == 0 &&
           named.st_dev == outer.st_dev && named.st_ino == outer.st_ino;
}

/* libewf refuses all segments if one is empty, as a copy that failed leaves it. */
static int count_usable(char **segments, int count)
{
    struct stat status;
    int usable = 1;
    while (usable < count && stat(segments[usable], &status) == 0 && status.st_size)
        usable++;
    return usable;
}

struct image *ewf_unwrap(const struct unwrapping *job)
{
    static const struct late_symbol symbols[] = {CALLS(LATE_SYMBOL)};
    struct calls lib;
    uint8_t number[2];
    image_read(job->outer, SEGMENT_NUMBER_AT, number, sizeof number);
    if (le16(number) != 1)
        return fail_null(job->error,
                         "this is segment %u of an E01 image; name the first, which ends in .E01",
                         le16(number));
    if (!late_load(LATE_EWF, symbols, COUNT_OF(symbols), &lib, job->error))
        return NULL;
    SCOPED(mem_free) char *path = container_path(job);
    char **segments = NULL;
    int count = 0;
    /* It puts endings of its own on the name, and so may find nothing, or another image. */
    bool is_found =
        lib.libewf_glob(path, strlen(path), LIBEWF_FORMAT_UNKNOWN, &segments, &count, NULL) == 1 &&
        count > 0;
    struct image *image = is_found && is_outer(job, segments[0])
                              ? open_segments(job, &lib, segments, count_usable(segments, count))
                              : open_segments(job, &lib, &path, 1);
    if (is_found)
        lib.libewf_glob_free(segments, count, NULL);
    return image;
}

#else

struct image *ewf_unwrap(const struct unwrapping *job)
{
    return fail_null(job->error, "this E01 file needs libewf, which this build leaves out; convert "
                                 "it with ewfexport -f raw");
}

#endif
