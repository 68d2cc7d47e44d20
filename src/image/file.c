#include "image/file.h"

#include <errno.h>
#include <sys/ioctl.h>
#include <unistd.h>
#ifdef __linux__
#include <linux/fs.h>
#endif

#include "base/io.h"

static bool read_file(void *self, uint64_t offset, void *out, size_t count)
{
    return io_read_at(*(int *)self, out, count, offset);
}

static struct range next_data(void *self, uint64_t offset)
{
    off_t start = lseek(*(int *)self, (off_t)offset, SEEK_DATA);
    if (start < 0)
        return (struct range){errno == ENXIO ? UINT64_MAX : offset, UINT64_MAX};
    off_t end = lseek(*(int *)self, start, SEEK_HOLE);
    return (struct range){(uint64_t)start, end > start ? (uint64_t)end : UINT64_MAX};
}

static void close_file(void *self)
{
    close(*(int *)self);
    free(self);
}

struct image *file_image(int fd, struct error *error)
{
    static const struct source file = {read_file, next_data, close_file};
    struct stat status;
    off_t size = lseek(fd, 0, SEEK_END); /* st_size is 0 for a device */
    if (size < 0 || fstat(fd, &status) != 0) {
        fail(error, "%s", strerror(errno));
        close(fd);
        return NULL;
    }
    int *self = mem_alloc(1, sizeof *self);
    *self = fd;
    struct image *image = image_new(&file, self, (uint64_t)size);
    image->fd = fd;
    image->modified = status.st_mtim;
    image->device = S_ISBLK(status.st_mode);
#ifdef BLKSSZGET
    int sector_bytes = 0;
    if (image->device && ioctl(fd, BLKSSZGET, &sector_bytes) == 0)
        image->sector_bytes = (unsigned)sector_bytes;
#endif
    return image;
}
