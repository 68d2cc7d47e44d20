#include "image/open.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "base/system.h"
#include "image/file.h"
#include "image/formats.h"
#include "image/in_use.h"
#include "image/split.h"
#include "image/spool.h"
#include "image/wear.h"

enum { MAX_LAYERS = 4, STREAM_CHUNK = 256 * 1024 };

static struct image *open_stream(int fd, const struct open_options *options, struct error *error)
{
    if (isatty(fd))
        return fail_null(error, "this is a terminal; pipe an image in, or name a file");
    SCOPED(mem_free) char *chunk = mem_alloc(STREAM_CHUNK, 1);
    SCOPED(spool_discard) struct spool spool;
    bool good = spool_start(&spool, options->unpack_limit, error);
    for (ssize_t got; good && (got = read(fd, chunk, STREAM_CHUNK)) != 0;) {
        if (got < 0)
            good = errno == EINTR || fail(error, "%s", strerror(errno));
        else if (!progress_step(options->progress, "reading", spool.size, 0))
            good = fail(error, "cancelled");
        else
            good = spool_add(&spool, chunk, (size_t)got, error);
    }
    struct image *image = good ? spool_finish(&spool, error) : NULL;
    if (!image)
        return NULL;
    FORMAT(image->container, "stream");
    image->from_pipe = true;
    return image;
}

static void explain_refusal(const char *path, struct error *error)
{
    int why = errno;
    struct stat status;
    if ((why == EACCES || why == EPERM) && stat(path, &status) == 0 &&
        (S_ISBLK(status.st_mode) || S_ISCHR(status.st_mode)))
        fail(error, "no permission to read this device; run fatscope with sudo, or join the "
                    "group that owns it (often \"disk\")");
    else if (why == EACCES)
        fail(error,
             "no permission to read it; change its mode or owner, or run fatscope with sudo");
    else
        fail(error, "%s", why == ENOENT ? "no such file" : strerror(why));
}

/* Records which file the image is, and whether it may change while it is read. */
static struct image *identify(struct image *image, int fd)
{
    struct stat status;
    struct stat backing;
    if (!image || fstat(fd, &status) != 0)
        return image;
    image_add_file(image, &status);
    if (system_loop_file_of(&status, &backing))
        image_add_file(image, &backing);
    if (in_use_by_writer(fd))
        notes_add(&image->notes, "another program, such as a running qemu, has it open for "
                                 "writing, so it may be caught in the middle of a change");
    return image;
}

static struct image *open_outermost(const char *path, const struct open_options *options,
                                    struct error *error)
{
    if (strcmp(path, "-") == 0)
        return identify(open_stream(STDIN_FILENO, options, error), STDIN_FILENO);
    struct stat status;
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    struct image *image = NULL;
    if (fd < 0 || fstat(fd, &status) != 0)
        explain_refusal(path, error);
    else if (S_ISREG(status.st_mode) || system_is_disk(fd, &(struct disk_shape){0}))
        return identify(file_image(fd, error), fd);
    else if (S_ISDIR(status.st_mode))
        fail(error, "this is a folder, not a disk image");
    else if (S_ISCHR(status.st_mode))
        fail(error, "this is a character device, not a disk image");
    else
        image = open_stream(fd, options, error);
    if (fd >= 0)
        close(fd);
    return image;
}

/* Takes over `outer`, unless `inner`, which may be NULL, has. */
static struct image *come_from(struct image *inner, struct image *outer, const char *container)
{
    if (inner) {
        FORMAT(inner->container, "%s%s%s", outer->container,
               *outer->container && *container ? ", " : "", container);
        image_inherit(inner, outer);
    }
    if (!inner || inner->under != outer)
        image_close(outer);
    return inner;
}

static struct image *unwrap(struct unwrapping job)
{
    if (job.outer->fd < 0)
        job.outer = come_from(
            spool_copy(job.outer, job.options->unpack_limit, job.options->progress, job.error),
            job.outer, "");
    return job.outer ? come_from(job.container->open(&job), job.outer, job.container->name) : NULL;
}

/* Takes over `image`, and returns the disk inside all of its containers. */
static struct image *unwrap_all(struct image *image, const char *path,
                                const struct open_options *options, struct error *error)
{
    /* A device is taken as it is, and so is the disk inside a virtual one. */
    bool is_disk = image && image->device;
    for (int layer = 0; image && !is_disk; layer++) {
        /* These come first, since a DMG starts as the compressed file that its first block is. */
        image->foreign = formats_foreign(image);
        const struct container *container = image->foreign ? NULL : formats_container(image);
        if (!container)
            break;
        if (layer == MAX_LAYERS) {
            notes_add(&image->notes,
                      "only %d containers are opened, one inside the other; "
                      "what is left is a %s file",
                      MAX_LAYERS, container->name);
            break;
        }
        image = unwrap(
            (struct unwrapping){container, image, *image->container ? NULL : path, options, error});
        is_disk = container->driver;
    }
    if (image && !image->size) {
        fail(error, "%s", image->device ? "the device is empty; is a card in it?" : "it is empty");
        image_close(image);
        return NULL;
    }
    return image;
}

struct image *open_image(const char *path, const struct open_options *options, struct error *error)
{
    struct open_options chosen = *options;
    chosen.unpack_limit = options->unpack_limit ? options->unpack_limit : OPEN_DEFAULT_LIMIT;
    struct image *image = open_outermost(path, &chosen, error);
    if (image && image->size && options->raw)
        return image;
    struct image *joined =
        image && !image->device && !image->from_pipe ? split_join(image, path) : NULL;
    image =
        unwrap_all(joined ? come_from(joined, image, "split parts") : image, path, &chosen, error);
    return image && !image->device && !image->foreign ? wear_undo(image) : image;
}
