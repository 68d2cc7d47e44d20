/* Dumps of a floppy's tracks, read through libdsk: ImageDisk, Teledisk, CopyQM and DSK. */
#include "image/container.h"

#if WITH_LIBDSK

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include <libdsk.h>

#include "base/io.h"
#include "base/late.h"
#include "image/libdsk_gaps.h"
#include "image/spool.h"
#include "image/tracks.h"

enum { PATIENCE_SECONDS = 60, MOST_ON_A_TRACK = 255 };

#define MOST_DUMPED (64 * MIB)

#define CALLS(X) X(dsk_open) X(dsk_ptrackids) X(dsk_strerror) X(dsk_xread)

struct calls {
    CALLS(LATE_MEMBER)
};

struct reader {
    struct calls lib;
    DSK_PDRIVER driver;
    int input; /* the file, as libdsk_prepare has left it */
    int fd;    /* gets a struct dumped_sector for each, and after it the data */
    uint64_t written;
};

/* As a drive does, libdsk finds a sector only at the rate and in the coding of its track. */
static dsk_err_t read_sector(struct reader *reader, DSK_GEOMETRY *geometry,
                             const struct dumped_sector *sector, const DSK_FORMAT *id, void *data)
{
    enum { RATES = RATE_ED + 1, WAYS = 2 * RATES };
    dsk_err_t status = DSK_ERR_NOADDR;
    geometry->dg_secsize = sector->bytes;
    for (int way = 0; way < WAYS && status == DSK_ERR_NOADDR; way++) {
        int deleted = 0;
        if (way) {
            geometry->dg_datarate = (geometry->dg_datarate + 1) % RATES;
            geometry->dg_fm ^= geometry->dg_datarate == 0;
        }
        status = reader->lib.dsk_xread(reader->driver, geometry, data, sector->cylinder,
                                       sector->head, id->fmt_cylinder, id->fmt_head, id->fmt_sector,
                                       sector->bytes, &deleted);
    }
    return status;
}

static bool dump_track(struct reader *reader, DSK_GEOMETRY *geometry, uint8_t cylinder,
                       uint8_t head)
{
    SCOPED(mem_free) DSK_FORMAT *ids = NULL;
    dsk_psect_t count = 0;
    if (reader->lib.dsk_ptrackids(reader->driver, geometry, cylinder, head, &count, &ids) !=
        DSK_ERR_OK)
        return true;
    for (const DSK_FORMAT *id = ids; id < ids + MIN(count, MOST_ON_A_TRACK); id++) {
        struct {
            struct dumped_sector sector;
            uint8_t data[TRACKS_MAX_SECTOR_BYTES];
        } record = {{cylinder, head, (uint8_t)id->fmt_cylinder, (uint8_t)id->fmt_sector,
                     .bytes = (uint16_t)MIN(id->fmt_secsize, TRACKS_MAX_SECTOR_BYTES),
                     .names_other_head = id->fmt_head == (head ^ 1U)}};
        record.sector.is_good =
            id->fmt_secsize == record.sector.bytes &&
            read_sector(reader, geometry, &record.sector, id, record.data) == DSK_ERR_OK;
        size_t bytes = sizeof record.sector + record.sector.bytes;
        if (reader->written > MOST_DUMPED ||
            !io_write_at(reader->fd, &record, bytes, reader->written))
            return false;
        reader->written += bytes;
    }
    return true;
}

/* Returns an exit status: libdsk's error, less its sign. */
static int dump_disk(struct reader *reader, const struct unwrapping *job)
{
    static const int fatal[] = {SIGSEGV, SIGBUS, SIGABRT, SIGFPE, SIGILL, SIGALRM, SIGINT, SIGTERM};
    /* A sector with a deleted-data mark is read too, as DOS reads it. */
    DSK_GEOMETRY geometry = {.dg_cylinders = TRACKS_MAX_CYLINDERS,
                             .dg_heads = TRACKS_HEADS,
                             .dg_sectors = 1,
                             .dg_secbase = 1,
                             .dg_secsize = 512,
                             .dg_noskip = 1};
    int nowhere = open("/dev/null", O_WRONLY | O_CLOEXEC);
    dup2(nowhere, STDOUT_FILENO);
    dup2(nowhere, STDERR_FILENO);
    for (size_t i = 0; i < COUNT_OF(fatal); i++)
        signal(fatal[i], SIG_DFL);
    alarm(PATIENCE_SECONDS);
    /* It opens the file for writing if it can, and takes some names for servers and drives. */
    dsk_err_t status = reader->lib.dsk_open(&reader->driver, word_of("/dev/fd/%d", reader->input).s,
                                            job->container->driver, NULL);
    for (unsigned track = 0; status == DSK_ERR_OK && track < TRACKS_MAX_CYLINDERS * TRACKS_HEADS;
         track++)
        if (!dump_track(reader, &geometry, (uint8_t)(track / TRACKS_HEADS), track % TRACKS_HEADS))
            status = DSK_ERR_SYSERR;
    return -status;
}

/* libdsk prints to the terminal and crashes on some damaged files, so it runs in a child. */
static bool run_reader(struct reader *reader, const struct unwrapping *job)
{
    int status = 0;
    pid_t child = fork();
    if (child == 0)
        _exit(dump_disk(reader, job));
    if (child < 0)
        return fail(job->error, "cannot start a process: %s", strerror(errno));
    while (waitpid(child, &status, 0) < 0 && errno == EINTR)
        continue;
    if (WIFEXITED(status) && !WEXITSTATUS(status))
        return true;
    /* Its reason for a file that ends early is whatever errno holds. */
    bool has_reason = WIFEXITED(status) && -WEXITSTATUS(status) != DSK_ERR_SYSERR;
    return fail(job->error, "this %s file is cut off or damaged, and libdsk cannot read it%s",
                job->container->name,
                has_reason ? word_of(" (%s)", reader->lib.dsk_strerror(-WEXITSTATUS(status))).s
                           : "");
}

static void read_dump(int fd, struct track_dump *dump)
{
    struct dumped_sector sector;
    char data[TRACKS_MAX_SECTOR_BYTES];
    for (uint64_t at = 0;
         io_read_at(fd, &sector, sizeof sector, at) && sector.bytes <= sizeof data &&
         io_read_at(fd, data, sector.bytes, at + sizeof sector);
         at += sizeof sector + sector.bytes) {
        sector.data = dump->data.length;
        text_append(&dump->data, data, sector.bytes);
        VEC_PUSH(dump->sectors, sector);
    }
}

static bool dump_file(struct reader *reader, const struct unwrapping *job, const struct text *file,
                      struct track_dump *dump)
{
    SCOPED(spool_discard) struct spool input = {.fd = -1};
    SCOPED(spool_discard) struct spool output = {.fd = -1};
    if (!spool_start(&input, UINT64_MAX, job->error) ||
        !spool_start(&output, UINT64_MAX, job->error))
        return false;
    if (!io_write_at(input.fd, file->at, file->length, 0))
        return spool_explain_failure(job->error);
    reader->input = input.fd;
    reader->fd = output.fd;
    if (!run_reader(reader, job))
        return false;
    read_dump(output.fd, dump);
    return true;
}

struct image *floppy_unwrap(const struct unwrapping *job)
{
    static const struct late_symbol symbols[] = {CALLS(LATE_SYMBOL)};
    SCOPED(tracks_free) struct track_dump dump = {0};
    SCOPED(text_free) struct text file = {0};
    struct reader reader = {0};
    if (job->outer->size > MOST_DUMPED)
        return fail_null(
            job->error,
            "it starts as a %s file does, but is too large for a floppy; --raw reads it as it is",
            job->container->name);
    if (!late_load(LATE_DSK, symbols, COUNT_OF(symbols), &reader.lib, job->error))
        return NULL;
    text_repeat(&file, " ", to_size(job->outer->size));
    image_read(job->outer, 0, file.at, file.length);
    libdsk_prepare(job->container->driver, &file);
    if (!dump_file(&reader, job, &file, &dump))
        return NULL;
    libdsk_review(job->container->driver, &file, &dump);
    struct image *image = tracks_make_disk(&dump);
    return image ? image
                 : fail_null(job->error, "this %s file holds no sector that can be read",
                             job->container->name);
}

#else

struct image *floppy_unwrap(const struct unwrapping *job)
{
    return fail_null(job->error,
                     "this %s file needs libdsk, which this build leaves out; convert it with "
                     "dsktrans -otype raw",
                     job->container->name);
}

#endif
