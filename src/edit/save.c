#include "edit/save.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/io.h"

enum { CHUNK = 256 * 1024, DUMP_LINE = 16, MOST_UNDO_FILES = 100000 };

static bool same_file(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

/* A new name is on the disk only when its folder has been flushed. */
static bool flush_folder_of(const char *path)
{
    char *folder = io_folder_of(path);
    int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    /* Some file systems cannot flush a folder, and a write-only folder cannot be opened. */
    bool good = fd < 0 ? errno == EACCES : fsync(fd) == 0 || errno == EINVAL;
    int reason = errno;
    if (fd >= 0)
        close(fd);
    free(folder);
    errno = reason;
    return good;
}

static bool copy_bytes(struct image *image, int fd, struct pace *pace)
{
    uint8_t *chunk = mem_alloc(CHUNK, 1);
    bool good = true;
    for (uint64_t at = 0, count;
         good && (at = image_next_data(image, at, image->size).start) < image->size; at += count) {
        count = MIN(image->size - at, CHUNK);
        image_read(image, at, chunk, count);
        good = io_write_sparse(fd, chunk, count, at);
        if (good && !pace_step(pace, "saving", at, image->size)) {
            errno = ECANCELED;
            good = false;
        }
    }
    free(chunk);
    return good && ftruncate(fd, (off_t)image->size) == 0 && fsync(fd) == 0;
}

static bool may_take_name(const char *source, const char *path, bool replace, struct error *error)
{
    struct stat target;
    struct stat origin;
    if (stat(path, &target) != 0)
        return true;
    errno = 0;
    if (stat(source, &origin) == 0 && same_file(&origin, &target))
        return fail(error,
                    "%s is the image itself; choose another name, or write in place (--write, and "
                    "in the browser :w alone)",
                    path);
    if (!S_ISREG(target.st_mode))
        return fail(error, "%s is not a plain file, so a copy cannot replace it", path);
    errno = EEXIST;
    return replace || fail(error, "%s exists already", path);
}

bool save_copy(struct image *image, const char *source, const char *path, bool replace,
               struct pace *pace, struct error *error)
{
    if (!may_take_name(source, path, replace, error))
        return false;
    struct text spare = {0};
    text_add(&spare, "%.*s.fatscope-%ld-%" PRIu64, (int)(io_name_of(path) - path), path,
             (long)getpid(), pace_now());
    int fd = open(spare.at, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    bool good = fd >= 0 && copy_bytes(image, fd, pace) && rename(spare.at, path) == 0 &&
                flush_folder_of(path);
    if (!good)
        fail(error, "cannot write %s: %s", path, strerror(errno));
    if (fd >= 0) {
        close(fd);
        unlink(spare.at);
    }
    text_free(&spare);
    errno = 0;
    return good;
}

bool save_can_write(const struct image *base, struct error *error)
{
    return (base->fd >= 0 && !*base->container) ||
           fail(error, "an image that is read through %s cannot be written in place; save a copy",
                *base->container ? base->container : "a layer");
}

/* How many patches from `first` on are of neighbouring bytes. */
static size_t run_length(const patch_list *net, size_t first, size_t most)
{
    size_t count = 1;
    while (count < most && first + count < net->count &&
           net->at[first + count].offset == net->at[first].offset + count)
        count++;
    return count;
}

static void dump_old_bytes(const patch_list *net, struct text *dump)
{
    for (size_t first = 0, count; first < net->count; first += count) {
        const struct patch *line = &net->at[first];
        count = run_length(net, first, DUMP_LINE);
        text_add(dump, "%08" PRIx64 ":", line->offset);
        for (size_t i = 0; i < DUMP_LINE; i++)
            text_add(dump, "%s%s", i % 2 ? "" : " ",
                     i < count ? word_of("%02x", line[i].old).s : "  ");
        text_add(dump, "  ");
        for (size_t i = 0; i < count; i++)
            text_add(dump, "%c", line[i].old >= ' ' && line[i].old < 0x7F ? line[i].old : '.');
        text_add(dump, "\n");
    }
}

static bool write_undo(const char *stem, const patch_list *net, struct text *name,
                       struct error *error)
{
    int fd = -1;
    errno = EEXIST;
    for (unsigned number = 0; fd < 0 && errno == EEXIST && number < MOST_UNDO_FILES; number++) {
        text_cut(name, 0);
        text_add(name, "%s.undo%s", stem, number ? word_of(".%u", number).s : "");
        fd = open(name->at, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    }
    struct text dump = {0};
    dump_old_bytes(net, &dump);
    bool good = fd >= 0 && io_write_at(fd, dump.at, dump.length, 0) && fsync(fd) == 0 &&
                flush_folder_of(name->at);
    if (!good)
        fail(error, "nothing was written, since the undo file %s cannot be made: %s",
             text_string(name), strerror(errno));
    if (fd >= 0)
        close(fd);
    if (fd >= 0 && !good)
        unlink(name->at);
    text_free(&dump);
    return good;
}

static bool is_as_read(const struct image *base, int fd, const patch_list *net)
{
    struct stat then;
    struct stat now;
    if (fstat(base->fd, &then) != 0 || fstat(fd, &now) != 0 || !same_file(&then, &now))
        return false;
    if (!base->device &&
        ((uint64_t)now.st_size != base->size || now.st_mtim.tv_sec != base->modified.tv_sec ||
         now.st_mtim.tv_nsec != base->modified.tv_nsec))
        return false;
    uint8_t byte = 0;
    VEC_EACH (patch, *net)
        if (!io_read_at(fd, &byte, 1, patch->offset) || byte != patch->old)
            return false;
    return true;
}

static bool write_patches(int fd, const patch_list *net)
{
    uint8_t bytes[4096];
    for (size_t first = 0, count; first < net->count; first += count) {
        count = run_length(net, first, sizeof bytes);
        for (size_t i = 0; i < count; i++)
            bytes[i] = patch_apply(&net->at[first + i], net->at[first + i].old);
        if (!io_write_at(fd, bytes, count, net->at[first].offset))
            return false;
    }
    return fsync(fd) == 0;
}

bool save_in_place(struct image *base, const char *path, const struct overlay *overlay,
                   struct text *undo, struct error *error)
{
    if (!save_can_write(base, error))
        return false;
    /* On a block device O_EXCL fails while it, or a partition of it, is mounted. */
    int fd = open(path, O_RDWR | O_CLOEXEC | (base->device ? O_EXCL : 0));
    if (fd < 0 && errno == EBUSY)
        return fail(error, "nothing was written, since %s is mounted or in use; unmount it first",
                    path);
    if (fd < 0)
        return fail(error, "cannot open %s for writing: %s", path, strerror(errno));
    bool good =
        (is_as_read(base, fd, &overlay->net) ||
         fail(error, "nothing was written, since %s has changed after it was read", path)) &&
        write_undo(base->device ? io_name_of(path) : path, &overlay->net, undo, error) &&
        (write_patches(fd, &overlay->net) ||
         fail(error, "writing %s failed (%s); restore it with: xxd -r %s %s", path, strerror(errno),
              undo->at, path));
    close(fd);
    return good;
}
