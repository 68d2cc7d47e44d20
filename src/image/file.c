#include "image/file.h"

#include <errno.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/io.h"
#include "base/system.h"

struct opened {
    int fd;
    unsigned sector_bytes; /* of a device, else 0 */
};

/* A disk that is a character device gives only whole sectors. */
static bool read_file(void *self, uint64_t offset, void *out, size_t count)
{
    const struct opened *file = self;
    size_t before = file->sector_bytes ? (size_t)(offset % file->sector_bytes) : 0;
    if (!file->sector_bytes || (!before && count % file->sector_bytes == 0))
        return io_read_at(file->fd, out, count, offset);
    size_t whole = (size_t)divide_up(before + count, file->sector_bytes) * file->sector_bytes;
    SCOPED(mem_free) uint8_t *sectors = mem_resize(NULL, whole, 1);
    if (!io_read_at(file->fd, sectors, whole, offset - before))
        return false;
    memcpy(out, sectors + before, count);
    return true;
}

static struct range next_data(void *self, uint64_t offset)
{
    return system_next_data(((const struct opened *)self)->fd, offset);
}

static void close_file(void *self)
{
    close(((struct opened *)self)->fd);
    free(self);
}

struct image *file_image(int fd, struct error *error)
{
    static const struct source file = {read_file, next_data, close_file};
    struct stat status;
    struct disk_shape shape;
    bool is_disk = system_is_disk(fd, &shape);
    off_t size =
        shape.bytes ? (off_t)shape.bytes : lseek(fd, 0, SEEK_END); /* st_size is 0 for a device */
    if (size < 0 || fstat(fd, &status) != 0) {
        fail(error, "%s", strerror(errno));
        close(fd);
        return NULL;
    }
    struct opened *self = mem_alloc(1, sizeof *self);
    *self = (struct opened){fd, shape.sector_bytes};
    struct image *image = image_new(&file, self, (uint64_t)size);
    image->fd = fd;
    image->modified = system_modified(&status);
    image->device = is_disk;
    image->sector_bytes = shape.sector_bytes;
    return image;
}
