#include "base/io.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/mem.h"
#include "base/text.h"

enum { HOLE_BYTES = 4096 };

bool io_read_at(int fd, void *bytes, size_t count, uint64_t offset)
{
    for (size_t done = 0; done < count;) {
        ssize_t got = pread(fd, (char *)bytes + done, count - done, (off_t)(offset + done));
        if (got == 0)
            errno = EIO;
        if (got <= 0 && errno != EINTR)
            return false;
        done += (size_t)MAX(got, 0);
    }
    return true;
}

bool io_write_at(int fd, const void *bytes, size_t count, uint64_t offset)
{
    for (size_t done = 0; done < count;) {
        ssize_t put = pwrite(fd, (const char *)bytes + done, count - done, (off_t)(offset + done));
        if (put == 0)
            errno = ENOSPC;
        if (put <= 0 && errno != EINTR)
            return false;
        done += (size_t)MAX(put, 0);
    }
    return true;
}

bool io_write_sparse(int fd, const void *bytes, size_t count, uint64_t offset)
{
    const uint8_t *all = bytes;
    size_t unwritten = 0;
    for (size_t at = 0; at < count;) {
        size_t block = size_min(count - at, HOLE_BYTES - (offset + at) % HOLE_BYTES);
        if (bytes_all(all + at, block, 0)) {
            if (!io_write_at(fd, all + unwritten, at - unwritten, offset + unwritten))
                return false;
            unwritten = at + block;
        }
        at += block;
    }
    return io_write_at(fd, all + unwritten, count - unwritten, offset + unwritten);
}

const char *io_name_of(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

char *io_folder_of(const char *path)
{
    size_t length = (size_t)(io_name_of(path) - path);
    char *folder = mem_string(length ? path : ".");
    folder[length > 1 ? length - 1 : 1] = '\0';
    return folder;
}

bool io_flush_folder_of(const char *path)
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

bool io_is_program(const char *name)
{
    SCOPED(text_free) struct text path = {0};
    for (const char *folder = getenv("PATH"); folder && *folder; folder += strspn(folder, ":")) {
        int length = (int)strcspn(folder, ":");
        text_set(&path, "%.*s/%s", length, folder, name);
        if (length && access(path.at, X_OK) == 0)
            return true;
        folder += length;
    }
    return false;
}
