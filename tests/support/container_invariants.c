#include "support/container_invariants.h"

#include "check/check.h"
#include "image/esp_table.h"
#include "image/formats.h"
#include "image/libdsk_gaps.h"
#include "image/wear.h"
#include "support/invariants.h"

enum { PAGE = LEVELLING_PAGE };

static void put_crc(uint8_t *bytes, size_t count)
{
    uint32_t crc = wear_crc(bytes, count);
    put_le16(bytes + count, (uint16_t)crc);
    put_le16(bytes + count + 2, (uint16_t)(crc >> 16));
}

/* A fuzzer cannot find a CRC, so most pages that look like the layer's get theirs. */
static struct image *sealed_copy(const uint8_t *bytes, size_t count)
{
    uint8_t *copy = memcpy(mem_alloc(count, 1), bytes, count);
    for (uint8_t *page = copy; page + WEAR_STATE_BYTES <= copy + count; page += PAGE) {
        if (le32(page + WEAR_STATE_PAGE_BYTES) == PAGE && page[WEAR_STATE_CRC] % 8)
            put_crc(page, WEAR_STATE_CRC);
        if (le32(page + WEAR_CONFIG_PAGE_BYTES) == PAGE && page[WEAR_CONFIG_CRC] % 8)
            put_crc(page, WEAR_CONFIG_CRC);
        if (count - (size_t)(page - copy) < PAGE)
            break;
    }
    return image_of_buffer(copy, count);
}

static bool flash_holds(const uint8_t *bytes, size_t count, struct error *error)
{
    struct image *image = sealed_copy(bytes, count);
    formats_container(image);
    formats_foreign(image);
    image = wear_undo(image);
    const levelling_list *all = &image->levellings;
    bool good = true;
    for (uint64_t at = 0; good && at < count; at += PAGE)
        good = (levelling_from_file(all, levelling_to_file(all, at)) == at &&
                levelling_to_file(all, at) / PAGE <= count / PAGE) ||
               fail(error, "page 0x%" PRIX64 " has no place of its own in the file", at);
    /* Plain volumes are left to the other targets: wrecked ones would take most of the time. */
    if (good && (all->count || esp_table_find(image).end)) {
        struct disk *disk = disk_open(image, &(struct reading){0}, NULL);
        if (count % 4 == 1)
            check_free(check_disk(disk, false, NULL));
        good = invariants_hold_near(disk, map_hash(bytes, count, 4), error);
        disk_close(disk);
    }
    image_close(image);
    return good;
}

/* Each five bytes are a sector's place, header and state, and its data are the bytes themselves. */
static bool tracks_hold(const uint8_t *bytes, size_t count, struct error *error)
{
    enum { RECORD = 5, MOST_SECTORS = 200, SIZES = 3, SMALLEST = 128 };
    static const char *const drivers[] = {"tele", "copyqm", "edsk"};
    SCOPED(tracks_free) struct track_dump dump = {0};
    SCOPED(text_free) struct text file = {0};
    text_append(&file, (const char *)bytes, MIN(count, (size_t)2 * PAGE));
    text_append(&dump.data, file.at, file.length);
    for (const uint8_t *r = bytes; r + RECORD <= bytes + count && dump.sectors.count < MOST_SECTORS;
         r += RECORD) {
        uint16_t size = (uint16_t)(SMALLEST << r[4] % SIZES);
        if (size <= file.length)
            VEC_PUSH(dump.sectors,
                     (struct dumped_sector){r[0] % 16, r[1] % TRACKS_HEADS, r[2], r[3], r[4] < 0xF0,
                                            .bytes = size, .data = r[4] % (file.length - size + 1),
                                            .names_other_head = r[1] >= 0xF0});
    }
    libdsk_prepare(drivers[count % COUNT_OF(drivers)], &file);
    libdsk_review(drivers[count % COUNT_OF(drivers)], &file, &dump);
    struct image *image = tracks_make_disk(&dump);
    bool good = !image || (image->size && image->size % SMALLEST == 0) ||
                fail(error, "the floppy has no whole sectors");
    image_close(image);
    return good;
}

bool invariants_of_container(const uint8_t *bytes, size_t count, struct error *error)
{
    return flash_holds(bytes, count, error) &&
           (count > (size_t)2 * PAGE || tracks_hold(bytes, count, error));
}
