#include "image/wear.h"

#include <zlib.h>

#include "base/bytes.h"
#include "image/first_sector.h"

enum { PAGE = LEVELLING_PAGE, STATE_VERSION = 2, FIRST_VERSION = 1, MAX_STRETCHES = 16 };

/* More than an ESP32 can address. */
#define LARGEST_DUMP (256 * MIB)
/* The largest that is searched from end to end, which takes a read for each page. */
#define LARGEST_SEARCHED (32 * MIB)

uint32_t wear_crc(const uint8_t *bytes, size_t count)
{
    return (uint32_t)crc32(UINT32_MAX, bytes, (uInt)count);
}

static bool has_record(struct image *image, uint64_t state, uint32_t number)
{
    enum { WORDS = WEAR_RECORD_BYTES / 4 };
    uint8_t device[4];
    uint8_t record[WEAR_RECORD_BYTES];
    image_read(image, state + WEAR_STATE_DEVICE, device, sizeof device);
    image_read(image, state + WEAR_STATE_BYTES + (uint64_t)number * sizeof record, record,
               sizeof record);
    for (size_t i = 0; i < WORDS; i++) {
        uint32_t seed = le32(device) + number * WORDS + (uint32_t)i;
        uint8_t bytes[] = {(uint8_t)seed, (uint8_t)(seed >> 8), (uint8_t)(seed >> 16),
                           (uint8_t)(seed >> 24)};
        if (le32(record + 4 * i) != wear_crc(bytes, sizeof bytes))
            return false;
    }
    return true;
}

/* A state has room for a record for each page of the stretch. */
static uint32_t state_pages_for(uint64_t all_pages)
{
    return (uint32_t)divide_up(WEAR_STATE_BYTES + all_pages * WEAR_RECORD_BYTES, PAGE);
}

uint32_t wear_positions(struct image *image, uint64_t offset)
{
    uint8_t state[WEAR_STATE_BYTES];
    image_read(image, offset, state, sizeof state);
    bool is_sound = le32(state + WEAR_STATE_PAGE_BYTES) == PAGE &&
                    le32(state + WEAR_STATE_CRC) == wear_crc(state, WEAR_STATE_CRC);
    return is_sound ? le32(state + WEAR_STATE_POSITIONS) : 0;
}

static bool is_first_version(struct image *file, uint64_t offset)
{
    uint8_t state[WEAR_STATE_DEVICE + 4]; /* its CRC is where the device's number is now */
    image_read(file, offset, state, sizeof state);
    return le32(state + WEAR_STATE_PAGE_BYTES) == PAGE &&
           le32(state + WEAR_STATE_VERSION) == FIRST_VERSION &&
           le32(state + WEAR_STATE_DEVICE) == wear_crc(state, WEAR_STATE_DEVICE);
}

static bool make_stretch(uint64_t end, uint64_t all_pages, struct levelling *levelling)
{
    uint32_t state_pages = state_pages_for(all_pages);
    uint64_t pages = sub_sat(all_pages, LEVELLING_STATES * state_pages + 2);
    *levelling = (struct levelling){end - all_pages * PAGE, (uint32_t)pages, state_pages};
    return pages && all_pages <= end / PAGE;
}

static bool stretch_of_config(struct image *file, uint64_t offset, struct levelling *levelling)
{
    uint8_t config[WEAR_CONFIG_BYTES];
    image_read(file, offset, config, sizeof config);
    return le32(config + WEAR_CONFIG_PAGE_BYTES) == PAGE &&
           le32(config + WEAR_CONFIG_VERSION) == STATE_VERSION &&
           le32(config + WEAR_CONFIG_CRC) == wear_crc(config, WEAR_CONFIG_CRC) &&
           make_stretch(offset + PAGE, le32(config + WEAR_CONFIG_SIZE) / PAGE, levelling);
}

/* The driver never reads the configuration, so it may be lost, or cut off the dump. A state tells
 * the size as well, and is taken for the first copy if the second follows or the dump starts there.
 */
static bool stretch_of_state(struct image *file, uint64_t offset, struct levelling *levelling)
{
    uint64_t positions = wear_positions(file, offset);
    uint64_t state_pages = state_pages_for(positions);
    state_pages = state_pages_for(positions + LEVELLING_STATES * state_pages + 1);
    uint64_t rest = LEVELLING_STATES * state_pages + 1;
    if (!positions || positions > LARGEST_DUMP / PAGE)
        return false;
    if (offset ==
        (positions + state_pages) * PAGE) /* the second copy, of a dump that starts there */
        offset = positions * PAGE;
    return (offset == positions * PAGE ||
            wear_positions(file, offset + state_pages * PAGE) == positions) &&
           make_stretch(offset + rest * PAGE, positions + rest, levelling);
}

/* As the driver does: the first copy if it is sound, and a move for each record up to the first
 * that is not. */
static void read_state(struct image *file, struct levelling *levelling)
{
    for (unsigned copy = 0; copy < LEVELLING_STATES; copy++) {
        uint64_t offset = levelling_state_at(levelling, copy);
        uint32_t *moves = &levelling->moves[copy];
        uint8_t rounds[4];
        while (*moves < levelling->pages && has_record(file, offset, *moves))
            ++*moves;
        if (levelling->state || wear_positions(file, offset) != levelling->pages + 1)
            continue;
        image_read(file, offset + WEAR_STATE_ROUNDS, rounds, sizeof rounds);
        levelling->state = copy + 1;
        levelling->rounds = le32(rounds) % levelling->pages;
        levelling->spare = *moves;
    }
}

/* Where a state may be, besides in the last pages. A dump that starts with a boot sector or an MBR
 * is one disk, and only a layer around all of that counts: any other would be a file on it. */
static struct range searched_range(const struct image *file, struct stated_shape first)
{
    enum {
        AFTER_THE_VOLUME = 192 * PAGE
    }; /* what formatters leave unused, and the layer's own pages */
    uint64_t start = divide_up(first.bytes, PAGE) * PAGE;
    bool is_short = first.is_volume || file->size > LARGEST_SEARCHED;
    return (struct range){start, is_short ? MIN(start + AFTER_THE_VOLUME, file->size) : file->size};
}

static void try_page(struct image *file, uint64_t at, bool is_one_disk, levelling_list *found)
{
    struct levelling levelling;
    if (is_first_version(file, at)) {
        file->state = CONTAINER_CORRUPT;
        notes_add(&file->notes, "this flash has the wear levelling of ESP-IDF 3.1 or older, which "
                                "is not decoded, so its sectors may be out of order");
    }
    if (!stretch_of_state(file, at, &levelling) && !stretch_of_config(file, at, &levelling))
        return;
    if ((is_one_disk && levelling.start) || found->count == MAX_STRETCHES ||
        (found->count && levelling.start < levelling_end(&VEC_LAST(*found))))
        return;
    read_state(file, &levelling);
    VEC_PUSH(*found, levelling);
}

static void find_stretches(struct image *file, levelling_list *found)
{
    struct stated_shape first = first_sector_of(file);
    struct range range = searched_range(file, first);
    if (file->size > LARGEST_DUMP || file->size < PAGE || file->is_slow)
        return;
    for (uint64_t at = range.start; at < range.end; at += PAGE)
        try_page(file, at, first.bytes, found);
    /* After a round, the first page may be one of a file that looks like a boot sector. */
    try_page(file, (file->size / PAGE - 1) * PAGE, first.bytes, found);
}

static bool read_in_order(void *self, uint64_t offset, void *out, size_t count)
{
    const struct image *image = self;
    for (size_t done = 0, run; done < count; done += run) {
        run = levelling_run(&image->levellings, offset + done, count - done);
        if (image_read(image->under, levelling_to_file(&image->levellings, offset + done),
                       (uint8_t *)out + done, run))
            return false;
    }
    return true;
}

static void note_stretch(struct image *image, const struct levelling *levelling)
{
    struct word which =
        levelling->start ? word_of(" at 0x%" PRIX64, levelling->start) : word_of("%s", "");
    if (levelling->state) {
        notes_add(&image->notes,
                  "ESP-IDF's wear levelling%s is undone, so offsets in it are not the file's",
                  which.s);
        return;
    }
    image->state = CONTAINER_CORRUPT;
    notes_add(&image->notes,
              "both states of ESP-IDF's wear levelling%s are damaged, so its sectors are read as "
              "on new flash, and may be out of order",
              which.s);
}

struct image *wear_undo(struct image *file)
{
    static const struct source source = {.read = read_in_order};
    levelling_list found = {0};
    find_stretches(file, &found);
    if (!found.count)
        return file;
    struct image *image = image_new(&source, NULL, file->size);
    image_inherit(image, file);
    FORMAT(image->container, "%s", file->container);
    image->self = image;
    image->under = file;
    image->levellings = found;
    VEC_EACH (levelling, found)
        note_stretch(image, levelling);
    return image;
}

struct image *wear_stored(struct image *image)
{
    return image->levellings.count ? image->under : image;
}
