#include "image/in_use.h"

#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <unistd.h>

#ifdef __linux__
#include <sys/sysmacros.h>
#endif

/* qemu locks one byte for each permission that it takes, from 100 on. The second is writing. */
enum { QEMU_WRITE_LOCK = 101 };

/* A length of 0 reaches to the end of any file. */
static bool is_locked(int fd, off_t start, off_t length)
{
    struct flock lock = {
        .l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = start, .l_len = length};
    return fcntl(fd, F_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}

bool in_use_by_writer(int fd)
{
    return is_locked(fd, QEMU_WRITE_LOCK, 1);
}

/* Linux names a loop device's file in sysfs. Elsewhere there is no such attribute to read. */
static bool read_backing_file(const char *attribute, struct stat *file)
{
    char path[PATH_MAX];
    int fd = open(attribute, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    ssize_t length = read(fd, path, sizeof path);
    close(fd);
    if (length < 1)
        return false;
    path[length - 1] = '\0'; /* its newline */
    return stat(path, file) == 0;
}

/* "loop3", or empty. */
static struct word loop_device_of(const struct stat *file)
{
    static const char folder[] = "/sys/block/";
    struct word name = {""};
    glob_t found;
    if (glob("/sys/block/loop*/loop/backing_file", 0, NULL, &found) != 0)
        return name;
    for (size_t i = 0; i < found.gl_pathc; i++) {
        struct stat backing;
        const char *device = found.gl_pathv[i] + strlen(folder);
        if (read_backing_file(found.gl_pathv[i], &backing) && backing.st_dev == file->st_dev &&
            backing.st_ino == file->st_ino)
            name = word_of("%.*s", (int)strcspn(device, "/"), device);
    }
    globfree(&found);
    return name;
}

bool in_use_check(int fd, const char *path, struct error *error)
{
    struct stat status;
    if (is_locked(fd, 0, 0))
        return fail(error, "another program, such as a running qemu, has locked %s; stop it first",
                    path);
    struct word loop = fstat(fd, &status) == 0 ? loop_device_of(&status) : (struct word){""};
    return !*loop.s ||
           fail(error, "%s is attached to /dev/%s; unmount and detach it first", path, loop.s);
}

bool in_use_backing_file(const struct stat *device UNUSED, struct stat *file UNUSED)
{
#ifdef __linux__
    struct word folder =
        word_of("/sys/dev/block/%u:%u", major(device->st_rdev), minor(device->st_rdev));
    return S_ISBLK(device->st_mode) &&
           (read_backing_file(word_of("%s/loop/backing_file", folder.s).s, file) ||
            read_backing_file(word_of("%s/../loop/backing_file", folder.s).s, file));
#else
    return false;
#endif
}
