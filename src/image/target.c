#include "image/target.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "image/in_use.h"

enum { OWNER_MODE = S_IRUSR | S_IWUSR, OPEN_MODE = 0666 };

/* A new file gets our group. If the old one has another, ours counts as "others" there. */
static mode_t narrowed(mode_t mode, mode_t old_mode, gid_t old_group)
{
    if (old_group != getegid())
        old_mode &= ~(mode_t)S_IRWXG | (old_mode & S_IRWXO) << 3;
    return mode & (old_mode | OWNER_MODE);
}

mode_t target_mode_like(const struct image *image)
{
    mode_t mode = OPEN_MODE;
    VEC_EACH (file, image->files)
        mode = narrowed(mode, file->mode, file->group);
    return mode;
}

bool target_may_replace(int folder, const char *name, const struct image *source, mode_t *mode,
                        struct error *error)
{
    struct stat old;
    if (fstatat(folder, name, &old, 0) != 0)
        return true;
    if (image_consists_of(source, &old))
        return fail(error, "%s is the image itself, or a file that it consists of", name);
    if (!S_ISREG(old.st_mode))
        return true;
    *mode = narrowed(*mode, old.st_mode, old.st_gid);
    int fd = openat(folder, name, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOFOLLOW);
    if (fd < 0)
        return true;
    bool unused = in_use_check(fd, name, error);
    close(fd);
    return unused;
}

bool target_rename_to_new(const char *from, const char *to)
{
    if (link(from, to) == 0) {
        unlink(from);
        return true;
    }
    /* FAT and some others have no links. There an empty file of our own claims the name first. */
    int fd = errno == EEXIST ? -1 : open(to, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, OWNER_MODE);
    if (fd < 0)
        return false;
    close(fd);
    if (rename(from, to) == 0)
        return true;
    int reason = errno;
    unlink(to);
    errno = reason;
    return false;
}
