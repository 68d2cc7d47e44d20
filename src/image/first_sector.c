#include "image/first_sector.h"

#include "base/bytes.h"

static struct stated_shape of_fat(const uint8_t *sector)
{
    enum {
        SECTOR_BYTES = 11,
        PER_CLUSTER = 13,
        FATS = 16,
        SECTORS_16 = 19,
        MEDIA = 21,
        PER_TRACK = 24,
        HEADS = 26,
        SECTORS_32 = 32
    };
    enum { SMALLEST_SECTOR = 128, LOWEST_MEDIA = 0xF0 };
    unsigned bytes = le16(sector + SECTOR_BYTES);
    uint64_t count =
        le16(sector + SECTORS_16) ? le16(sector + SECTORS_16) : le32(sector + SECTORS_32);
    if (!is_power_of_two(bytes) || bytes < SMALLEST_SECTOR ||
        !is_power_of_two(sector[PER_CLUSTER]) || !sector[FATS] || sector[MEDIA] < LOWEST_MEDIA)
        return (struct stated_shape){0};
    return (struct stated_shape){count * bytes, true, bytes, le16(sector + HEADS),
                                 le16(sector + PER_TRACK)};
}

static struct stated_shape of_exfat(const uint8_t *sector)
{
    enum { NAME = 3, SECTORS = 72, SECTOR_SHIFT = 108, LARGEST_SHIFT = 12 };
    if (memcmp(sector + NAME, "EXFAT   ", 8) != 0 || sector[SECTOR_SHIFT] > LARGEST_SHIFT)
        return (struct stated_shape){0};
    return (struct stated_shape){MIN(le64(sector + SECTORS), IMAGE_MAX_BYTES >> LARGEST_SHIFT)
                                     << sector[SECTOR_SHIFT],
                                 true};
}

/* An MBR does not state its sector size, so this is the least that it can mean. */
static struct stated_shape of_mbr(const uint8_t *sector)
{
    enum {
        TABLE = 446,
        ENTRY = 16,
        SIGNATURE = 510,
        TYPE = 4,
        START = 8,
        SECTORS = 12,
        ACTIVE = 0x80
    };
    uint64_t end = 0;
    for (const uint8_t *entry = sector + TABLE; entry < sector + SIGNATURE; entry += ENTRY) {
        if (*entry & ~ACTIVE || le16(sector + SIGNATURE) != 0xAA55)
            return (struct stated_shape){0};
        if (entry[TYPE] &&
            le32(entry + SECTORS) != UINT32_MAX) /* GPT may cover all that there is */
            end = MAX(end, (uint64_t)le32(entry + START) + le32(entry + SECTORS));
    }
    return (struct stated_shape){end * FIRST_SECTOR_BYTES};
}

struct stated_shape first_sector_shape(const uint8_t *sector)
{
    struct stated_shape shape = of_exfat(sector);
    shape = shape.bytes ? shape : of_fat(sector);
    return shape.bytes ? shape : of_mbr(sector);
}

struct stated_shape first_sector_of(struct image *image)
{
    uint8_t sector[FIRST_SECTOR_BYTES];
    image_read(image, 0, sector, sizeof sector);
    return first_sector_shape(sector);
}
