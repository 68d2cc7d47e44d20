#include "image/in_use.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/system.h"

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

bool in_use_check(int fd, const char *path, struct error *error)
{
    struct stat status;
    if (is_locked(fd, 0, 0))
        return fail(error, "another program, such as a running qemu, has locked %s; stop it first",
                    path);
    struct word loop = fstat(fd, &status) == 0 ? system_loop_device_of(&status) : (struct word){""};
    return !*loop.s ||
           fail(error, "%s is attached to /dev/%s; unmount and detach it first", path, loop.s);
}
