#include "image/tracks.h"

#include "base/bytes.h"
#include "image/first_sector.h"

enum {
    IDS = 256,
    SMALLEST_SECTOR = 128,
    SIZE_CODES = 7,
    FEWEST_CYLINDERS = 35,
    MOST_CYLINDERS = 86
};

/* Eleven times the largest floppy. */
#define LARGEST_DISK (32 * MIB)

struct layout {
    bool by_headers; /* they tell the cylinders apart, and so count for more than the drive's
                        position */
    unsigned step;   /* 2 where a disk of 40 cylinders was read in a drive of 80 */
    unsigned sector_bytes, heads, per_track;
    unsigned first_id[TRACKS_HEADS];
    bool names_heads; /* most headers of each side name it; some systems write 0 on both */
    uint64_t sectors;
};

static unsigned commonest_size(const struct track_dump *dump)
{
    uint64_t totals[SIZE_CODES] = {0};
    unsigned best = 0;
    for (unsigned code = 0; code < SIZE_CODES; code++) {
        VEC_EACH (sector, dump->sectors)
            totals[code] +=
                sector->is_good && sector->bytes == SMALLEST_SECTOR << code ? sector->bytes : 0;
        best = totals[code] > totals[best] ? code : best;
    }
    return totals[best] ? (unsigned)SMALLEST_SECTOR << best : 0;
}

static bool has_telling_headers(const struct track_dump *dump)
{
    bool is_named[TRACKS_MAX_CYLINDERS] = {false};
    bool is_read[TRACKS_MAX_CYLINDERS] = {false};
    int balance = 0;
    bool has_odd = false;
    VEC_EACH (sector, dump->sectors) {
        balance += 3 * !is_named[sector->id_cylinder] - !is_read[sector->cylinder];
        is_named[sector->id_cylinder] = is_read[sector->cylinder] = true;
        has_odd |= sector->cylinder % 2 || sector->id_cylinder % 2;
    }
    return has_odd && balance > 0; /* a third as many numbers as tracks */
}

static bool has_telling_heads(const struct track_dump *dump)
{
    enum { SHARE = 4 };
    size_t all[TRACKS_HEADS] = {0};
    size_t odd[TRACKS_HEADS] = {0};
    VEC_EACH (sector, dump->sectors) {
        all[sector->head]++;
        odd[sector->head] += sector->names_other_head;
    }
    return odd[0] * SHARE <= all[0] && odd[1] * SHARE <= all[1];
}

/* On a wide disk the headers count half as fast as the drive. Or else the odd tracks are not there
 * at all, and libdsk has filled the headers in. */
static unsigned step_of(const struct track_dump *dump)
{
    enum { ENOUGH_TO_TELL = 8 };
    size_t halved = 0;
    size_t equal = 0;
    bool has_odd = false;
    unsigned last = 0;
    VEC_EACH (sector, dump->sectors) {
        has_odd |= sector->cylinder % 2;
        last = MAX(last, sector->cylinder);
        if (sector->cylinder && sector->cylinder % 2 == 0) {
            halved += sector->id_cylinder == sector->cylinder / 2;
            equal += sector->id_cylinder == sector->cylinder;
        }
    }
    return halved > equal || (!has_odd && last >= ENOUGH_TO_TELL) ? 2 : 1;
}

/* A track between two of a wide disk gives a weak copy of a neighbour, or what an earlier format
 * left. It counts only as the first. Returns -1 for a sector that is not of the disk. */
static int cylinder_of(const struct layout *layout, const struct dumped_sector *sector)
{
    unsigned below = sector->cylinder / layout->step;
    if (sector->bytes != layout->sector_bytes || (layout->names_heads && sector->names_other_head))
        return -1;
    if (sector->cylinder % layout->step == 0 && layout->by_headers)
        return sector->id_cylinder <= MOST_CYLINDERS ? sector->id_cylinder : -1;
    if (sector->cylinder % layout->step == 0)
        return (int)below;
    bool is_neighbour = sector->id_cylinder - below <= 1 && sector->id_cylinder != sector->cylinder;
    return is_neighbour ? sector->id_cylinder : -1;
}

/* The sectors of a track are those that a fair share of the tracks have. Copy protection adds
 * others to a few. Returns their count. */
static unsigned count_ids(const struct track_dump *dump, struct layout *layout, unsigned head,
                          size_t *most)
{
    enum { SHARE = 4 };
    size_t tracks[IDS] = {0};
    VEC_EACH (sector, dump->sectors)
        if (sector->head == head && cylinder_of(layout, sector) >= 0) {
            tracks[sector->id]++;
            *most = MAX(*most, tracks[sector->id]);
        }
    unsigned count = 0;
    for (unsigned id = 0; id < IDS; id++) {
        if (tracks[id] * SHARE <= *most)
            continue;
        layout->first_id[head] = count ? layout->first_id[head] : id;
        count = id - layout->first_id[head] + 1;
    }
    return count;
}

/* Its place on the disk, or -1. */
static int64_t number_of(const struct layout *layout, const struct dumped_sector *sector)
{
    int cylinder = cylinder_of(layout, sector);
    if (cylinder < 0 || sector->head >= layout->heads ||
        sector->id - layout->first_id[sector->head] >= layout->per_track)
        return -1;
    return ((int64_t)cylinder * layout->heads + sector->head) * layout->per_track + sector->id -
           layout->first_id[sector->head];
}

static struct stated_shape shape_in(const struct track_dump *dump,
                                    const struct dumped_sector *sector)
{
    uint8_t first[FIRST_SECTOR_BYTES] = {0};
    memcpy(first, dump->data.at + sector->data, MIN(sector->bytes, sizeof first));
    return first_sector_shape(first);
}

/* Most tracks may have lost their first sector, so one with a lower id counts too. */
static const struct dumped_sector *find_boot_sector(const struct track_dump *dump,
                                                    const struct layout *layout)
{
    const struct dumped_sector *found = NULL;
    VEC_EACH (sector, dump->sectors)
        if (sector->is_good && !sector->head && cylinder_of(layout, sector) == 0 &&
            sector->id <= layout->first_id[0] && (!found || sector->id > found->id) &&
            shape_in(dump, sector).is_volume)
            found = sector;
    return found;
}

/* DOS goes by the boot sector, which may leave a side or the ends of the tracks unused. */
static struct stated_shape obey_boot_sector(const struct track_dump *dump, struct layout *layout)
{
    const struct dumped_sector *boot = find_boot_sector(dump, layout);
    if (!boot)
        return (struct stated_shape){0};
    struct stated_shape shape = shape_in(dump, boot);
    layout->per_track += layout->first_id[0] - boot->id;
    layout->first_id[0] = boot->id;
    uint64_t cylinder = (uint64_t)shape.heads * shape.per_track * shape.sector_bytes;
    /* One that does not know its drive states any geometry, which then gives no floppy's cylinders.
     */
    if (shape.sector_bytes != layout->sector_bytes || shape.heads > TRACKS_HEADS ||
        shape.bytes < FEWEST_CYLINDERS * cylinder || shape.bytes > MOST_CYLINDERS * cylinder ||
        shape.per_track > layout->per_track + 2)
        return (struct stated_shape){0};
    layout->first_id[1] = layout->heads > 1 ? layout->first_id[1] : layout->first_id[0];
    layout->heads = shape.heads;
    layout->per_track = shape.per_track;
    return shape;
}

/* Dumps go on for a few cylinders past the disk's last, and find scraps there. */
static uint64_t count_sectors(const struct track_dump *dump, const struct layout *layout)
{
    unsigned good[TRACKS_MAX_CYLINDERS] = {0};
    unsigned each = layout->heads * layout->per_track;
    unsigned cylinders = 1;
    VEC_EACH (sector, dump->sectors)
        if (sector->is_good && number_of(layout, sector) >= 0 &&
            ++good[cylinder_of(layout, sector)] * 2 >= each)
            cylinders = MAX(cylinders, (unsigned)cylinder_of(layout, sector) + 1);
    return (uint64_t)cylinders * each;
}

static void note_layout(const struct track_dump *dump, const struct layout *layout,
                        struct image *image, size_t lacking)
{
    size_t left_out = 0;
    SCOPED(mem_free) bool *is_seen = mem_alloc(to_size(layout->sectors), sizeof *is_seen);
    VEC_EACH (sector, dump->sectors) {
        uint64_t number = (uint64_t)number_of(layout, sector);
        if (sector->cylinder % layout->step)
            continue;
        if (number >= layout->sectors || is_seen[number])
            left_out++;
        else
            is_seen[number] = true;
    }
    if (layout->step > 1)
        notes_add(
            &image->notes,
            "the floppy was read in a drive with twice its tracks, so every second one is taken");
    if (left_out)
        notes_add(&image->notes,
                  "the disk is taken to have %s, and %u sectors of %u bytes on a track; the dump "
                  "has %s besides, left out",
                  word_count(layout->heads, "side").s, layout->per_track, layout->sector_bytes,
                  word_count(left_out, "sector").s);
    if (lacking)
        notes_add(&image->notes, "the dump lacks %s of the disk, or has them with errors",
                  word_count(lacking, "sector").s);
}

static struct image *lay_out(const struct track_dump *dump, const struct layout *layout)
{
    size_t size = to_size(layout->sectors * layout->sector_bytes);
    uint8_t *bytes = mem_alloc(size, 1);
    SCOPED(mem_free) bool *is_there = mem_alloc(to_size(layout->sectors), sizeof *is_there);
    /* Those that were found where they belong come first. */
    for (int in_place = 1; in_place >= 0; in_place--)
        VEC_EACH (sector, dump->sectors) {
            uint64_t number = (uint64_t)number_of(layout, sector);
            if (!sector->is_good ||
                (cylinder_of(layout, sector) * (int)layout->step == sector->cylinder) != in_place ||
                number >= layout->sectors || is_there[number])
                continue;
            memcpy(bytes + number * layout->sector_bytes, dump->data.at + sector->data,
                   layout->sector_bytes);
            is_there[number] = true;
        }
    struct image *image = image_of_buffer(bytes, size);
    size_t lacking = 0;
    for (uint64_t number = 0; number < layout->sectors; number++)
        if (!is_there[number]) {
            image_add_unreadable(image, number * layout->sector_bytes,
                                 (number + 1) * layout->sector_bytes);
            lacking++;
        }
    note_layout(dump, layout, image, lacking);
    return image;
}

struct image *tracks_make_disk(const struct track_dump *dump)
{
    struct layout layout = {has_telling_headers(dump), step_of(dump), commonest_size(dump)};
    size_t most = 0;
    if (!layout.sector_bytes)
        return NULL;
    layout.names_heads = has_telling_heads(dump);
    layout.per_track = count_ids(dump, &layout, 0, &most);
    unsigned on_back = count_ids(dump, &layout, 1, &most);
    layout.heads = on_back ? 2 : 1;
    if (!layout.per_track)
        return NULL;
    uint64_t stated = obey_boot_sector(dump, &layout).bytes / layout.sector_bytes;
    /* Side 1 has ids of its own only if they do not fit among those of side 0. */
    if (layout.first_id[1] > layout.first_id[0] &&
        layout.first_id[1] + on_back <= layout.first_id[0] + layout.per_track)
        layout.first_id[1] = layout.first_id[0];
    layout.sectors =
        MIN(MAX(stated, count_sectors(dump, &layout)), LARGEST_DISK / layout.sector_bytes);
    return lay_out(dump, &layout);
}

void tracks_free(struct track_dump *dump)
{
    VEC_FREE(dump->sectors);
    text_free(&dump->data);
}
