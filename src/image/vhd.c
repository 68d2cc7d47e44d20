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
static uint32_t checksum_of(const uint8_t *footer)
{
    uint32_t sum = 0;
    for (size_t i = 0; i < FOOTER_BYTES; i++)
        sum += i < FOOTER_CHECKSUM || i >= FOOTER_CHECKSUM + sizeof sum ? footer[i] : 0;
    return ~sum;
}

/* The footer also has a C/H/S geometry, which is rounded down and so must not give the size. */
struct image *fixed_vhd_unwrap(const struct unwrapping *job)
{
    uint8_t footer[FOOTER_BYTES];
    uint64_t held = sub_sat(job->outer->size, FOOTER_BYTES);
    image_read(job->outer, held, footer, sizeof footer);
    bool trusted = checksum_of(footer) == be32(footer + FOOTER_CHECKSUM);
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
    if (!trusted && (checksum_of(footer) == le32(footer + FOOTER_CHECKSUM) ||
                     le32(footer + FOOTER_DISK_TYPE) == DISK_TYPE_FIXED))
        FORMAT(image->footer_fault,
               "the VHD footer's numbers are stored low byte first, but a VHD's are big-endian");
    else if (!trusted)
        FORMAT(image->footer_fault, "the VHD footer's checksum is wrong");
    else if (stated != held)
        FORMAT(image->footer_fault,
               "the VHD footer gives a disk of %" PRIu64 " bytes, but %" PRIu64 " come before it",
               stated, held);
    if (*image->footer_fault)
        notes_add(&image->notes, "%s%s", image->footer_fault,
                  trusted ? "" : "; all that comes before the footer is read as the disk");
    return image;
}
