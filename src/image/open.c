#include "image/open.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "image/container.h"
#include "image/file.h"
#include "image/in_use.h"
#include "image/spool.h"

enum { MAX_LAYERS = 4, STREAM_CHUNK = 256 * 1024 };

#define SIGNATURE(text) text, sizeof(text) - 1

static const struct container containers[] = {
    {"gzip", 0, SIGNATURE("\x1F\x8B\x08"), gzip_unwrap},
    {"xz", 0, SIGNATURE("\3757zXZ\0"), archive_unwrap},
    {"bzip2", 4, SIGNATURE("1AY&SY"), archive_unwrap},
    {"zstd", 0, SIGNATURE("\x28\xB5\x2F\xFD"), archive_unwrap},
    {"zstd", 0, SIGNATURE("\x50\x2A\x4D\x18"), archive_unwrap}, /* pzstd's skippable frame */
    {"zip", 0, SIGNATURE("PK\3\4"), archive_unwrap},
    {"tar", 257, SIGNATURE("ustar"), archive_unwrap},
    {"qcow2", 0, SIGNATURE("QFI\xFB"), virtual_unwrap, "qcow2"},
    {"VDI", 64, SIGNATURE("\x7F\x10\xDA\xBE"), virtual_unwrap, "vdi"},
    {"VMDK", 0, SIGNATURE("KDMV"), virtual_unwrap, "vmdk"},
    {"VMDK", 0, SIGNATURE("# Disk DescriptorFile"), virtual_unwrap, "vmdk"},
    {"VHDX", 0, SIGNATURE("vhdxfile"), virtual_unwrap, "vhdx"},
    {"VHD", 0, SIGNATURE("conectix"), virtual_unwrap, "vpc"},
    {"VHD", -512, SIGNATURE("conectix"), fixed_vhd_unwrap, "vpc"},
};

static const struct container *recognise(struct image *image)
{
    for (const struct container *c = containers; c < containers + COUNT_OF(containers); c++) {
        char found[32];
        uint64_t at = c->at < 0 ? sub_sat(image->size, (uint64_t)-c->at) : (uint64_t)c->at;
        if (image_read(image, at, found, c->length) == BYTES_PRESENT &&
            memcmp(found, c->signature, c->length) == 0)
            return c;
    }
    return NULL;
}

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
    if ((why == EACCES || why == EPERM) && stat(path, &status) == 0 && S_ISBLK(status.st_mode))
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
    if (in_use_backing_file(&status, &backing))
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
    else if (S_ISREG(status.st_mode) || S_ISBLK(status.st_mode))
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

static struct image *unwrap(const struct unwrapping *job)
{
    struct image *outer = job->outer;
    struct image *inner = job->container->open(job);
    if (inner) {
        FORMAT(inner->container, "%s%s%s", outer->container, *outer->container ? ", " : "",
               job->container->name);
        image_inherit(inner, outer);
    }
    image_close(outer);
    return inner;
}

/* Takes over `image`, and returns the disk inside all of its containers. */
static struct image *unwrap_all(struct image *image, const char *path,
                                const struct open_options *options, struct error *error)
{
    /* A device is taken as it is, and so is the disk inside a virtual one. */
    bool is_disk = image && image->device;
    for (int layer = 0; image && !is_disk; layer++) {
        const struct container *container = recognise(image);
        if (!container)
            break;
        if (layer == MAX_LAYERS) {
            notes_add(&image->notes,
                      "only %d containers are opened, one inside the other; "
                      "what is left is a %s file",
                      MAX_LAYERS, container->name);
            break;
        }
        image = unwrap(&(struct unwrapping){container, image, *image->container ? NULL : path,
                                            options, error});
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
    return unwrap_all(open_outermost(path, &chosen, error), path, &chosen, error);
}
