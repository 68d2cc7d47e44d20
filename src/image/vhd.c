/* A fixed VHD: the raw disk, and after it a footer that gives its size. */
#include "image/container.h"

#include <errno.h>
#include <fcntl.h>

#include "image/file.h"

enum {
    FOOTER_BYTES = 512,
    FOOTER_CURRENT_SIZE = 48,
    FOOTER_DISK_TYPE = 60,
    FOOTER_CHECKSUM = 64,
    DISK_TYPE_FIXED = 2,
};

/* The sum of all the other bytes, inverted. */
static bool has_right_checksum(const uint8_t *footer)
{
    uint32_t sum = 0;
    for (size_t i = 0; i < FOOTER_BYTES; i++)
        sum += i < FOOTER_CHECKSUM || i >= FOOTER_CHECKSUM + sizeof sum ? footer[i] : 0;
    return ~sum == be32(footer + FOOTER_CHECKSUM);
}

/* The footer also has a C/H/S geometry, which is rounded down and so must not give the size. */
struct image *fixed_vhd_unwrap(const struct unwrapping *job)
{
    uint8_t footer[FOOTER_BYTES];
    uint64_t held = sub_sat(job->outer->size, FOOTER_BYTES);
    image_read(job->outer, held, footer, sizeof footer);
    bool trusted = has_right_checksum(footer);
    if (trusted && be32(footer + FOOTER_DISK_TYPE) != DISK_TYPE_FIXED)
        return fail_null(job->error,
                         "this VHD is not a fixed one, and the header at its start is lost");
    int fd = fcntl(job->outer->fd, F_DUPFD_CLOEXEC, 0);
    if (fd < 0)
        return fail_null(job->error, "%s", strerror(errno));
    struct image *image = file_image(fd, job->error);
    if (!image)
        return NULL;
    uint64_t stated = be64(footer + FOOTER_CURRENT_SIZE);
    image->size = trusted && stated ? MIN(stated, held) : held;
    if (!trusted)
        notes_add(&image->notes, "the VHD footer's checksum is wrong; all that comes before the "
                                 "footer is read as the disk");
    else if (stated != held)
        notes_add(&image->notes,
                  "the VHD footer gives a disk of %" PRIu64 " bytes, but %" PRIu64
                  " come before it",
                  stated, held);
    return image;
}
