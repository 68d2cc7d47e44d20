#include "edit/save.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "base/io.h"
#include "base/system.h"
#include "edit/undo.h"
#include "image/in_use.h"
#include "image/target.h"
#include "image/wear.h"

enum { CHUNK = 256 * 1024 };

static bool copy_bytes(struct image *image, int fd, struct progress *progress)
{
    SCOPED(mem_free) uint8_t *chunk = mem_alloc(CHUNK, 1);
    for (uint64_t at = 0, count; (at = image_next_data(image, at, image->size).start) < image->size;
         at += count) {
        count = levelling_run(&image->levellings, at, MIN(image->size - at, CHUNK));
        image_read(image, at, chunk, to_size(count));
        if (!io_write_sparse(fd, chunk, to_size(count), levelling_to_file(&image->levellings, at)))
            return false;
        if (!progress_step(progress, "saving", at, image->size)) {
            errno = ECANCELED;
            return false;
        }
    }
    return ftruncate(fd, (off_t)image->size) == 0 && fsync(fd) == 0;
}

static bool may_take_name(const struct image *image, const char *path, bool replace, mode_t *mode,
                          struct error *error)
{
    struct stat target;
    if (lstat(path, &target) != 0)
        return true;
    bool leads_somewhere = stat(path, &target) == 0;
    bool good = target_may_replace(AT_FDCWD, path, image, mode, error);
    errno = 0;
    if (leads_somewhere && image_consists_of(image, &target))
        fail_more(error, "; choose another name, or write in place "
                         "(--write, and in the browser :w alone)");
    if (!good)
        return false;
    if (leads_somewhere && !S_ISREG(target.st_mode))
        return fail(error, "%s is not a plain file, so a copy cannot replace it", path);
    errno = EEXIST;
    return replace || fail(error, "%s exists already", path);
}

static bool cannot_write(const char *path, struct error *error)
{
    return errno == EEXIST ? fail(error, "%s exists already", path)
                           : fail(error, "cannot write %s: %s", path, strerror(errno));
}

bool save_copy(struct image *image, const char *path, bool replace, struct progress *progress,
               struct error *error)
{
    mode_t mode = target_mode_like(image);
    if (!may_take_name(image, path, replace, &mode, error))
        return false;
    struct text spare = {0};
    text_add(&spare, "%.*s.fatscope-%ld-%" PRIu64, (int)(io_name_of(path) - path), path,
             (long)getpid(), clock_microseconds());
    int fd = open(spare.at, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    /* Copying takes time, in which something else may have got the name. */
    bool good = ((fd >= 0 && copy_bytes(image, fd, progress)) || cannot_write(path, error)) &&
                may_take_name(image, path, replace, &mode, error) &&
                (((replace ? rename(spare.at, path) == 0 : target_rename_to_new(spare.at, path)) &&
                  io_flush_folder_of(path)) ||
                 cannot_write(path, error));
    int reason = errno;
    if (fd >= 0) {
        close(fd);
        unlink(spare.at);
    }
    text_free(&spare);
    errno = reason;
    return good;
}

bool save_can_write(struct image *base, struct error *error)
{
    if (base->device && base->files.count && S_ISCHR(base->files.at->mode))
        return fail(
            error,
            "a raw device takes only whole sectors, so it is not written in place; save a copy");
    return (wear_stored(base)->fd >= 0 && !*base->container) ||
           fail(error, "an image that is read through %s cannot be written in place; save a copy",
                *base->container ? base->container : "a layer");
}

static bool is_as_read(const struct image *base, int fd, const patch_list *net)
{
    struct stat then;
    struct stat now;
    if (fstat(base->fd, &then) != 0 || fstat(fd, &now) != 0 || then.st_dev != now.st_dev ||
        then.st_ino != now.st_ino)
        return false;
    if (!base->device && ((uint64_t)now.st_size != base->size ||
                          system_modified(&now).tv_sec != base->modified.tv_sec ||
                          system_modified(&now).tv_nsec != base->modified.tv_nsec))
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
        count = patches_run_length(net, first, sizeof bytes);
        for (size_t i = 0; i < count; i++)
            bytes[i] = patch_apply(&net->at[first + i], net->at[first + i].old);
        if (!io_write_at(fd, bytes, count, net->at[first].offset))
            return false;
    }
    return fsync(fd) == 0;
}

static bool write_stored(const struct image *base, const char *path, const patch_list *net,
                         struct text *undo, struct error *error)
{
    /* On a block device O_EXCL fails while it, or a partition of it, is mounted. */
    int fd = open(path, O_RDWR | O_CLOEXEC | (base->device ? O_EXCL : 0));
    if (fd < 0 && errno == EBUSY)
        return fail(error, "nothing was written, since %s is mounted or in use; unmount it first",
                    path);
    if (fd < 0)
        return fail(error, "cannot open %s for writing: %s", path, strerror(errno));
    struct error why;
    bool ready =
        in_use_check(fd, path, &why) &&
        (is_as_read(base, fd, net) || fail(&why, "%s has changed after it was read", path)) &&
        undo_write(base->device ? io_name_of(path) : path, target_mode_like(base), net, undo, &why);
    bool good =
        (ready || fail(error, "nothing was written, since %s", why.text)) &&
        (write_patches(fd, net) ||
         fail(error, "writing %s failed (%s); restore it with: fatscope set --write --undo %s %s",
              path, strerror(errno), undo->at, path));
    close(fd);
    return good;
}

bool save_in_place(struct image *base, const char *path, const struct overlay *overlay,
                   struct text *undo, struct error *error)
{
    SCOPED(mem_free) patch_list stored = {0};
    VEC_EACH (patch, overlay->net) {
        VEC_PUSH(stored, *patch);
        VEC_LAST(stored).offset = levelling_to_file(&base->levellings, patch->offset);
    }
    patches_sort(&stored);
    return save_can_write(base, error) &&
           write_stored(wear_stored(base), path, &stored, undo, error);
}
