/* Compressed files and archives, unpacked by libarchive. */
#include "image/container.h"

#if WITH_LIBARCHIVE

#include <archive.h>
#include <archive_entry.h>
#include <unistd.h>

#include "base/late.h"
#include "base/unicode.h"
#include "image/spool.h"

/* libarchive drops what a failing call had already decoded, so a small buffer loses less. */
enum { INPUT_BLOCK = 64 * 1024, OUTPUT_BLOCK = 64 * 1024 };

#define CALLS(X)                                                                                   \
    X(archive_entry_filetype)                                                                      \
    X(archive_entry_is_encrypted)                                                                  \
    X(archive_entry_pathname)                                                                      \
    X(archive_entry_size)                                                                          \
    X(archive_entry_size_is_set)                                                                   \
    X(archive_error_string)                                                                        \
    X(archive_filter_bytes)                                                                        \
    X(archive_read_data)                                                                           \
    X(archive_read_free)                                                                           \
    X(archive_read_new)                                                                            \
    X(archive_read_next_header)                                                                    \
    X(archive_read_open_fd)                                                                        \
    X(archive_read_support_filter_bzip2)                                                           \
    X(archive_read_support_filter_lz4)                                                             \
    X(archive_read_support_filter_lzip)                                                            \
    X(archive_read_support_filter_lzma)                                                            \
    X(archive_read_support_filter_xz)                                                              \
    X(archive_read_support_filter_zstd)                                                            \
    X(archive_read_support_format_7zip)                                                            \
    X(archive_read_support_format_raw)                                                             \
    X(archive_read_support_format_tar)                                                             \
    X(archive_read_support_format_zip)

struct calls {
    CALLS(LATE_MEMBER)
};

struct unpacking {
    struct calls lib;
    const struct unwrapping *job;
    struct archive *archive;
    struct spool best;
    struct text best_name;
    unsigned members;
    struct text damage; /* empty while the archive reads well */
    enum container_state state;
};

/* Only the recognised format is switched on: tar's reader, for one, would take an image that starts
 * with zeros for an empty archive. Returns whether the format has members. */
static bool choose_format(const struct calls *lib, struct archive *archive, const char *name)
{
    const struct {
        const char *name;
        int (*enable)(struct archive *);
        bool members;
    } formats[] = {
        {"xz", lib->archive_read_support_filter_xz, false},
        {"bzip2", lib->archive_read_support_filter_bzip2, false},
        {"zstd", lib->archive_read_support_filter_zstd, false},
        {"lz4", lib->archive_read_support_filter_lz4, false},
        {"lzma", lib->archive_read_support_filter_lzma, false},
        {"lzip", lib->archive_read_support_filter_lzip, false},
        {"7z", lib->archive_read_support_format_7zip, true},
        {"zip", lib->archive_read_support_format_zip, true},
        {"tar", lib->archive_read_support_format_tar, true},
    };
    size_t i = 0;
    while (i + 1 < COUNT_OF(formats) && strcmp(formats[i].name, name) != 0)
        i++;
    formats[i].enable(archive);
    if (!formats[i].members)
        lib->archive_read_support_format_raw(archive);
    return formats[i].members;
}

/* libarchive has one error number for every fault, so we go by its message. Unless that names an
 * early end, the bytes before the fault are not trusted either: a decoder notices a flipped bit
 * only at the next checksum. */
static enum container_state state_after(const char *why)
{
    static const char *const early_ends[] = {
        "runcated", "ends early", "No progress is possible" /* xz */, "failed (-5)" /* zip */};
    for (size_t i = 0; i < COUNT_OF(early_ends); i++)
        if (strstr(why, early_ends[i]))
            return CONTAINER_CUT_SHORT;
    return CONTAINER_CORRUPT;
}

static void note_damage(struct unpacking *unpacking)
{
    const char *why = unpacking->lib.archive_error_string(unpacking->archive);
    SCOPED(mem_free) char *message = mem_string(why ? why : "it ends early");
    unpacking->state = state_after(message);
    message[strcspn(message, "\n")] = '\0';
    unicode_add_sanitized(&unpacking->damage, message);
}

static bool copy_member(struct unpacking *unpacking, struct spool *spool)
{
    const struct unwrapping *job = unpacking->job;
    char block[OUTPUT_BLOCK];
    for (;;) {
        la_ssize_t got = unpacking->lib.archive_read_data(unpacking->archive, block, sizeof block);
        if (got < 0)
            note_damage(unpacking);
        if (got <= 0)
            return true;
        if (!spool_add(spool, block, (size_t)got, job->error))
            return false;
        uint64_t consumed = (uint64_t)unpacking->lib.archive_filter_bytes(unpacking->archive, -1);
        if (!progress_step(job->options->progress, "unpacking", consumed, job->outer->size))
            return fail(job->error, "cancelled");
    }
}

/* One pass that keeps the largest member so far: a cut-off zip has no directory to ask. */
static bool keep_if_largest(struct unpacking *unpacking, struct archive_entry *entry)
{
    const struct calls *lib = &unpacking->lib;
    const struct unwrapping *job = unpacking->job;
    if (lib->archive_entry_filetype(entry) != AE_IFREG)
        return true;
    unpacking->members++;
    if (lib->archive_entry_is_encrypted(entry))
        return fail(job->error, "the archive is encrypted; unpack it first");
    la_int64_t stated = lib->archive_entry_size_is_set(entry) ? lib->archive_entry_size(entry) : 0;
    if (stated && (uint64_t)stated <= unpacking->best.size)
        return true;

    struct spool spool;
    bool good = spool_start(&spool, job->options->unpack_limit, job->error) &&
                copy_member(unpacking, &spool);
    if (!good || spool.size <= unpacking->best.size) {
        spool_discard(&spool);
        return good;
    }
    const char *name = lib->archive_entry_pathname(entry);
    spool_discard(&unpacking->best);
    unpacking->best = spool;
    text_cut(&unpacking->best_name, 0);
    unicode_add_sanitized(&unpacking->best_name, name ? name : "?");
    return true;
}

static bool unpack(struct unpacking *unpacking)
{
    int fd = unpacking->job->outer->fd;
    if (lseek(fd, 0, SEEK_SET) != 0 ||
        unpacking->lib.archive_read_open_fd(unpacking->archive, fd, INPUT_BLOCK) != ARCHIVE_OK)
        note_damage(unpacking);
    while (!unpacking->damage.length) {
        struct archive_entry *entry = NULL;
        int status = unpacking->lib.archive_read_next_header(unpacking->archive, &entry);
        if (status == ARCHIVE_EOF)
            break;
        if (status < ARCHIVE_WARN || status == ARCHIVE_RETRY)
            note_damage(unpacking);
        else if (!keep_if_largest(unpacking, entry))
            return false;
    }
    return unpacking->best.size ||
           fail(unpacking->job->error, "nothing can be unpacked from this %s file: %s",
                unpacking->job->container->name,
                unpacking->damage.length ? unpacking->damage.at : "it holds no data");
}

struct image *archive_unwrap(const struct unwrapping *job)
{
    static const struct late_symbol symbols[] = {CALLS(LATE_SYMBOL)};
    struct unpacking unpacking = {.job = job, .best.fd = -1};
    if (!late_load(LATE_ARCHIVE, symbols, COUNT_OF(symbols), &unpacking.lib, job->error))
        return NULL;
    unpacking.archive = unpacking.lib.archive_read_new();
    bool members = choose_format(&unpacking.lib, unpacking.archive, job->container->name);
    struct image *image = unpack(&unpacking) ? spool_finish(&unpacking.best, job->error) : NULL;
    if (image && members)
        notes_add(&image->notes, "reading %s, the %s member of the %s archive",
                  text_string(&unpacking.best_name), unpacking.members > 1 ? "largest" : "only",
                  job->container->name);
    if (image && unpacking.damage.length)
        container_note_damage(job, image, unpacking.state, unpacking.damage.at);
    spool_discard(&unpacking.best);
    text_free(&unpacking.best_name);
    text_free(&unpacking.damage);
    unpacking.lib.archive_read_free(unpacking.archive);
    return image;
}

#else

struct image *archive_unwrap(const struct unwrapping *job)
{
    return fail_null(job->error,
                     "this %s file needs libarchive, which this build leaves out; unpack it first",
                     job->container->name);
}

#endif
