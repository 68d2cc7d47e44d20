#include "image/wear.h"

#include <zlib.h>

#include "base/bytes.h"
#include "image/esp_table.h"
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

bool wear_has_record(struct image *image, uint64_t state, uint32_t number)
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

/* The pages of its stretch if a sound configuration is at this byte; else 0. */
static uint64_t configured_pages(struct image *file, uint64_t offset)
{
    uint8_t config[WEAR_CONFIG_BYTES];
    image_read(file, offset, config, sizeof config);
    bool is_sound = le32(config + WEAR_CONFIG_PAGE_BYTES) == PAGE &&
                    le32(config + WEAR_CONFIG_VERSION) == STATE_VERSION &&
                    le32(config + WEAR_CONFIG_CRC) == wear_crc(config, WEAR_CONFIG_CRC);
    return is_sound ? le32(config + WEAR_CONFIG_SIZE) / PAGE : 0;
}

/* A state has room for a record for each page of the stretch. `pages` is 0 if none is left. */
static struct levelling lay_out(uint64_t start, uint64_t all_pages)
{
    uint64_t state_pages = divide_up(WEAR_STATE_BYTES + all_pages * WEAR_RECORD_BYTES, PAGE);
    uint64_t pages = all_pages <= LARGEST_DUMP / PAGE
                         ? sub_sat(all_pages, LEVELLING_STATES * state_pages + 2)
                         : 0;
    return (struct levelling){start, (uint32_t)pages, (uint32_t)state_pages};
}

/* How many of the two states and the configuration are in their places, and agree on the size. */
static unsigned count_witnesses(struct image *file, const struct levelling *levelling)
{
    if (!levelling->pages)
        return 0;
    unsigned count = configured_pages(file, levelling_config_at(levelling)) * PAGE ==
                     levelling_end(levelling) - levelling->start;
    for (unsigned copy = 0; copy < LEVELLING_STATES; copy++)
        count += wear_positions(file, levelling_state_at(levelling, copy)) == levelling->pages + 1;
    return count;
}

static struct stated_shape shape_at(struct image *file, uint64_t offset)
{
    uint8_t sector[FIRST_SECTOR_BYTES];
    image_read(file, offset, sector, sizeof sector);
    return first_sector_shape(sector);
}

static void note_doubt(struct image *file, uint64_t start, const char *why)
{
    file->may_be_unordered = true;
    notes_add(&file->notes, "%s, so the sectors from 0x%" PRIX64 " on may be out of order", why,
              start);
}

/* Whether a state shows that there was no move after those counted: their records are followed by
 * erased flash. A whole page of that may be a dump's padding, unless more of the layer follows. */
static bool shows_no_more(struct image *file, const struct levelling *levelling, unsigned copy)
{
    uint8_t record[WEAR_RECORD_BYTES];
    uint64_t at = levelling_state_at(levelling, copy) + WEAR_STATE_BYTES +
                  (uint64_t)levelling->spare * sizeof record;
    return levelling->spare == levelling->pages ||
           (image_read(file, at, record, sizeof record) == BYTES_PRESENT &&
            bytes_all(record, sizeof record, 0xFF) &&
            (at % PAGE || count_witnesses(file, levelling) > 1));
}

/* Records are written in order, so the last sound one tells the count even if one before it is
 * damaged, and so does the second copy if it has the same header. */
static void read_state(struct image *file, struct levelling *levelling)
{
    uint8_t headers[LEVELLING_STATES][WEAR_STATE_BYTES];
    bool is_twin = false;
    assert(levelling->pages);
    for (unsigned copy = LEVELLING_STATES; copy--;) {
        uint64_t offset = levelling_state_at(levelling, copy);
        uint32_t *moves = &levelling->moves[copy];
        image_read(file, offset, headers[copy], WEAR_STATE_BYTES);
        for (*moves = levelling->pages; *moves && !wear_has_record(file, offset, *moves - 1);)
            --*moves;
        if (wear_positions(file, offset) != levelling->pages + 1)
            continue;
        is_twin = levelling->state && memcmp(headers[0], headers[1], WEAR_STATE_BYTES) == 0;
        levelling->state = copy + 1;
        levelling->rounds = le32(headers[copy] + WEAR_STATE_ROUNDS) % levelling->pages;
        levelling->spare = is_twin ? MAX(*moves, levelling->spare) : *moves;
    }
    if (levelling->state && !shows_no_more(file, levelling, levelling->state - 1) &&
        !(is_twin && shows_no_more(file, levelling, 1)))
        note_doubt(file, levelling->start,
                   "the last records of ESP-IDF's wear levelling are damaged or cut off");
    /* With no state, the pages are left as they lie, unless the flash looks new. */
    if (!levelling->state &&
        (shape_at(file, levelling->start).bytes || !shape_at(file, levelling->start + PAGE).bytes))
        levelling->spare = levelling->pages;
}

/* Whether a volume was made for this many pages of data. Safe mode keeps two of them for itself. */
static bool fits(struct stated_shape shape, const struct levelling *levelling)
{
    enum { MOST_UNUSED = 2 * PAGE };
    uint64_t room = (uint64_t)levelling->pages * PAGE;
    uint64_t bytes = shape.is_volume || shape.bytes > room / 2
                         ? shape.bytes
                         : shape.bytes * (PAGE / FIRST_SECTOR_BYTES);
    return bytes && bytes <= room && room - bytes <= MOST_UNUSED;
}

/* For a stretch in which the layer's own pages should be, but are not. Unless ESP-IDF's table
 * `is_listed` it, only erased or unreadable pages count: many a plain volume leaves that room. */
static void doubt_absent(struct image *file, const struct levelling *levelling, bool is_listed)
{
    uint64_t start = levelling->start;
    uint64_t state = levelling_state_at(levelling, 0);
    uint8_t bytes[WEAR_STATE_BYTES];
    bool is_gone =
        image_read(file, state, bytes, sizeof bytes) || bytes_all(bytes, sizeof bytes, 0xFF);
    if (is_first_version(file, state))
        note_doubt(file, start,
                   "the wear levelling is that of ESP-IDF 3.1 or older, which is not undone");
    else if ((is_gone || is_listed) && (fits(shape_at(file, start), levelling) ||
                                        fits(shape_at(file, start + PAGE), levelling)))
        note_doubt(file, start,
                   "the volume leaves just the room for ESP-IDF's wear levelling, but its states "
                   "are erased or lost");
}

/* The table says where each layer ends. Any other state is left over from an earlier table. */
static void find_by_table(struct image *file, struct range table, levelling_list *found)
{
    for (uint64_t at = table.start; at < table.end && found->count < MAX_STRETCHES;
         at += ESP_ENTRY_BYTES) {
        struct esp_entry entry = esp_table_entry(file, at);
        struct levelling levelling = lay_out(entry.offset, entry.bytes / PAGE);
        bool overlaps = false;
        VEC_EACH (other, *found)
            overlaps |=
                other->start < levelling_end(&levelling) && levelling.start < levelling_end(other);
        if (!entry.is_entry || !levelling.pages || overlaps)
            continue;
        if (count_witnesses(file, &levelling))
            VEC_PUSH(*found, levelling);
        else if (entry.is_fat && levelling_state_at(&levelling, 0) < file->size)
            doubt_absent(file, &levelling, true);
        else if (entry.is_fat && entry.offset < file->size &&
                 shape_at(file, entry.offset).bytes != entry.bytes) /* a read-only one fills it */
            note_doubt(file, entry.offset,
                       "the dump ends before the state of ESP-IDF's wear levelling, which is at "
                       "the partition's end");
    }
}

/* The best stretch that has a state or its configuration in this page. One that does not start the
 * dump needs two witnesses, since one state alone does not tell which copy it is. */
static struct levelling stretch_at(struct image *file, uint64_t at)
{
    uint64_t configured = configured_pages(file, at);
    uint64_t positions = wear_positions(file, at);
    struct levelling best = {0};
    unsigned most = 0;
    if (configured)
        return configured <= at / PAGE + 1 ? lay_out(at + PAGE - configured * PAGE, configured)
                                           : best;
    uint64_t fewest = lay_out(0, positions).state_pages;
    for (uint64_t state_pages = fewest; positions && state_pages <= fewest + 1; state_pages++)
        for (uint64_t before = positions; before <= positions + state_pages && before <= at / PAGE;
             before += state_pages) {
            struct levelling tried =
                lay_out(at - before * PAGE, positions + LEVELLING_STATES * state_pages + 1);
            unsigned witnesses = count_witnesses(file, &tried) + !tried.start;
            if (tried.pages + 1 == positions && witnesses > MAX(most, 1U)) {
                best = tried;
                most = witnesses;
            }
        }
    return best;
}

/* With no table the dump is most likely one partition. Else it is searched from its end, since a
 * partition that has grown may hold its earlier states. A dump that starts with a boot sector or an
 * MBR is one disk, and only a layer around all of that counts: any other would be a file on it. */
static void find_by_search(struct image *file, levelling_list *found)
{
    enum {
        AFTER_THE_VOLUME = 192 * PAGE
    }; /* what formatters leave unused, and the layer's own pages */
    struct levelling whole = lay_out(0, file->size / PAGE);
    struct stated_shape first = shape_at(file, 0);
    bool is_short = first.is_volume || file->size > LARGEST_SEARCHED;
    /* The far end of a packed file is dear to read, and flash is seldom that large. */
    if (file->is_slow && first.bytes && !fits(first, &whole))
        return;
    if (count_witnesses(file, &whole)) {
        VEC_PUSH(*found, whole);
        return;
    }
    uint64_t end = MIN(file->size, is_short ? first.bytes + AFTER_THE_VOLUME : UINT64_MAX);
    for (uint64_t page = divide_up(end, PAGE);
         page-- > first.bytes / PAGE && found->count < MAX_STRETCHES;) {
        struct levelling levelling = stretch_at(file, page * PAGE);
        if (levelling.pages && !(first.bytes && levelling.start)) {
            VEC_PUSH(*found, levelling);
            page = levelling.start / PAGE;
        }
    }
    if (!found->count && whole.pages && file->size % PAGE == 0)
        doubt_absent(file, &whole, false);
}

static bool read_in_order(void *self, uint64_t offset, void *out, size_t count)
{
    struct image *image = self;
    for (size_t done = 0, run; done < count; done += run) {
        run = to_size(levelling_run(&image->levellings, offset + done, count - done));
        if (image_read(image->under, levelling_to_file(&image->levellings, offset + done),
                       (uint8_t *)out + done, run)) {
            VEC_EACH (note, image->under->notes) /* a container may say why only now */
                notes_add(&image->notes, "%s", note->text);
            return false;
        }
    }
    return true;
}

static void inherit_unreadable(struct image *image)
{
    VEC_EACH (range, image->under->unreadable)
        for (uint64_t at = range->start, run; at < range->end; at += run) {
            uint64_t shown = levelling_from_file(&image->levellings, at);
            run = levelling_run(&image->levellings, at, range->end - at);
            image_add_unreadable(image, shown, shown + run);
        }
}

static void note_stretch(struct image *image, const struct levelling *levelling)
{
    struct word which =
        levelling->start ? word_of(" at 0x%" PRIX64, levelling->start) : word_of("%s", "");
    struct stated_shape shape = shape_at(image, levelling->start);
    uint64_t stored = shape_at(image->under, levelling->start).bytes;
    if (!levelling->state)
        note_doubt(image, levelling->start, "both states of ESP-IDF's wear levelling are damaged");
    else if ((!shape.bytes || fits(shape, levelling)) && (!stored || stored == shape.bytes))
        notes_add(&image->notes,
                  "ESP-IDF's wear levelling%s is undone, so offsets in it are not the file's",
                  which.s);
    else
        notes_add(
            &image->notes,
            "ESP-IDF's wear levelling%s is undone, but a volume that was not made for it starts "
            "there; if the layer is left over from before, --raw reads the pages as they lie",
            which.s);
}

static int by_start(const void *a, const void *b)
{
    return ORDER(((const struct levelling *)a)->start, ((const struct levelling *)b)->start);
}

struct image *wear_undo(struct image *file)
{
    static const struct source source = {.read = read_in_order};
    levelling_list found = {0};
    if (file->size > LARGEST_DUMP)
        return file;
    struct range table = shape_at(file, 0).bytes ? (struct range){0} : esp_table_find(file);
    if (table.end)
        find_by_table(file, table, &found);
    else
        find_by_search(file, &found);
    if (!found.count)
        return file;
    VEC_SORT(found, by_start);
    VEC_EACH (levelling, found)
        read_state(file, levelling);
    struct image *image = image_new(&source, NULL, file->size);
    image_inherit(image, file);
    FORMAT(image->container, "%s", file->container);
    image->self = image;
    image->under = file;
    image->levellings = found;
    inherit_unreadable(image);
    VEC_EACH (levelling, found)
        note_stretch(image, levelling);
    return image;
}

struct image *wear_stored(struct image *image)
{
    return image->levellings.count ? image->under : image;
}
