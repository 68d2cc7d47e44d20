#include "image/split.h"

#include <dirent.h>
#include <fcntl.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/io.h"
#include "image/first_sector.h"
#include "image/formats.h"

/* More digits are more likely a date than a part's number. */
enum { FEWEST_DIGITS = 3, MOST_DIGITS = 4, NAMED_GAPS = 3 };

struct split_part {
    unsigned number;
    struct stat status;
    uint64_t offset;
};

struct split {
    char *stem; /* the path up to the number */
    int digits;
    VEC(struct split_part) parts; /* those that are there, in order */
    int fd;                       /* of the part that was read last, since there may be thousands */
    size_t open_part;
};

static char *path_of(const struct split *split, unsigned number)
{
    struct text path = {0};
    text_add(&path, "%s%0*u", split->stem, split->digits, number);
    return text_take(&path);
}

static struct word name_of(const struct split *split, unsigned number)
{
    return word_of(".%0*u", split->digits, number);
}

static bool read_part(struct split *split, size_t index, uint64_t offset, void *out, size_t count)
{
    if (split->fd < 0 || split->open_part != index) {
        SCOPED(mem_free) char *path = path_of(split, split->parts.at[index].number);
        if (split->fd >= 0)
            close(split->fd);
        split->fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
        split->open_part = index;
    }
    return split->fd >= 0 && io_read_at(split->fd, out, count, offset);
}

static uint64_t end_of(const struct split_part *part)
{
    return part->offset + (uint64_t)part->status.st_size;
}

static bool read_joined(void *self, uint64_t offset, void *out, size_t count)
{
    struct split *split = self;
    for (size_t done = 0, piece; done < count; done += piece) {
        uint64_t at = offset + done;
        size_t i = 0;
        BISECT(i, split->parts.count, end_of(&split->parts.at[i]) <= at);
        if (i == split->parts.count || split->parts.at[i].offset > at)
            return false;
        piece = size_min(count - done, end_of(&split->parts.at[i]) - at);
        if (!read_part(split, i, at - split->parts.at[i].offset, (uint8_t *)out + done, piece))
            return false;
    }
    return true;
}

static void close_split(void *self)
{
    struct split *split = self;
    if (split->fd >= 0)
        close(split->fd);
    free(split->stem);
    VEC_FREE(split->parts);
    free(split);
}

/* The count of digits, if the text is a part's number and no more; else 0. */
static int read_number(const char *text, unsigned *number)
{
    size_t digits = strspn(text, "0123456789");
    if (text[digits] || digits < FEWEST_DIGITS || digits > MOST_DIGITS)
        return 0;
    *number = (unsigned)strtoul(text, NULL, 10);
    return (int)digits;
}

static int by_number(const void *a, const void *b)
{
    return ORDER(((const struct split_part *)a)->number, ((const struct split_part *)b)->number);
}

static void list_parts(struct split *split)
{
    SCOPED(mem_free) char *folder = io_folder_of(split->stem);
    const char *stem = io_name_of(split->stem);
    DIR *listing = opendir(folder);
    for (const struct dirent *entry; listing && (entry = readdir(listing));) {
        struct split_part part = {0};
        if (strncmp(entry->d_name, stem, strlen(stem)) == 0 &&
            read_number(entry->d_name + strlen(stem), &part.number) &&
            strcmp(name_of(split, part.number).s + 1, entry->d_name + strlen(stem)) == 0 &&
            fstatat(dirfd(listing), entry->d_name, &part.status, 0) == 0 &&
            S_ISREG(part.status.st_mode))
            VEC_PUSH(split->parts, part);
    }
    if (listing)
        closedir(listing);
    VEC_SORT(split->parts, by_number);
}

static struct stated_shape shape_of_part(struct split *split, size_t index)
{
    uint8_t sector[FIRST_SECTOR_BYTES];
    return read_part(split, index, 0, sector, sizeof sector) ? first_sector_shape(sector)
                                                             : (struct stated_shape){0};
}

/* Whether a part starts as a disk that has no BPB: in a container, or one of DOS 1.x. */
static bool starts_other_disk(struct split *split, size_t index)
{
    enum { LOWEST_DOS1_MEDIA = 0xFC, LARGEST_DOS1 = 360 * 1024 };
    uint8_t start[2 * FIRST_SECTOR_BYTES];
    const uint8_t *fat = start + FIRST_SECTOR_BYTES;
    if (!read_part(split, index, 0, start, sizeof start))
        return false;
    struct image *image = image_of_memory(start, sizeof start);
    const struct container *container = formats_container(image);
    image_close(image);
    return (container && container->driver && container->signature.at >= 0) ||
           (split->parts.at[index].status.st_size <= LARGEST_DOS1 &&
            !first_sector_shape(start).bytes && fat[0] >= LOWEST_DOS1_MEDIA &&
            le16(fat + 1) == UINT16_MAX && !bytes_all(fat, FIRST_SECTOR_BYTES, fat[0]));
}

/* A set of floppies is often numbered in the same way, and so are a formatter's attempts. */
static bool are_whole_disks(struct split *split)
{
    struct stated_shape first = shape_of_part(split, 0);
    bool is_whole = first.bytes && first.bytes <= (uint64_t)split->parts.at->status.st_size;
    if (first.is_volume && is_whole)
        return true;
    if (split->parts.count < 2)
        return false;
    if (starts_other_disk(split, 0) && starts_other_disk(split, 1))
        return true;
    /* A part may well start with a partition's boot sector, or with an EBR. */
    struct stated_shape second = shape_of_part(split, 1);
    return second.bytes && second.bytes <= (uint64_t)split->parts.at[1].status.st_size &&
           (second.is_volume ? !first.bytes || first.is_volume : is_whole);
}

/* The size that the parts were cut to: that of the largest, which the last must not be alone. Else
 * 0. */
static uint64_t common_size(const struct split *split)
{
    uint64_t largest = 0;
    for (size_t i = 0; i + 1 < split->parts.count; i++)
        largest = MAX(largest, (uint64_t)split->parts.at[i].status.st_size);
    return (uint64_t)VEC_LAST(split->parts).status.st_size <= largest ? largest : 0;
}

static void note_gap(const struct split *split, struct image *image, const struct split_part *part)
{
    unsigned first = part[-1].number + 1;
    const char *result = "so those bytes are unreadable";
    image->state = MAX(image->state, CONTAINER_CUT_SHORT);
    if (image->notes.count >= NAMED_GAPS)
        notes_add(&image->notes, "further parts are missing or cut short");
    else if (first == part->number)
        notes_add(&image->notes,
                  "the part %s is shorter than the others, and is taken to be cut off, %s",
                  name_of(split, first - 1).s, result);
    else if (first + 1 == part->number)
        notes_add(&image->notes, "the part %s is missing, %s", name_of(split, first).s, result);
    else
        notes_add(&image->notes, "the parts %s to %s are missing, %s", name_of(split, first).s,
                  name_of(split, part->number - 1).s, result);
}

/* Parts may be cut to any sizes. So they are placed by their common size only if bytes are known to
 * be lacking: a number is, or they fall short of what the disk states. */
static void place_parts(struct split *split, struct image *image, struct stated_shape stated)
{
    struct split_part *parts = split->parts.at;
    uint64_t total = 0;
    uint64_t common = common_size(split);
    bool is_even = true;
    size_t full = 0;
    VEC_EACH (part, split->parts) {
        total += (uint64_t)part->status.st_size;
        full += (uint64_t)part->status.st_size == common;
        is_even &= part == &VEC_LAST(split->parts) || (uint64_t)part->status.st_size == common;
    }
    bool lacks =
        total < stated.bytes || VEC_LAST(split->parts).number - parts->number >= split->parts.count;
    uint64_t each = lacks ? common : 0;
    for (size_t i = 0; i < split->parts.count; i++) {
        parts[i].offset =
            each || !i ? (parts[i].number - parts->number) * each : end_of(&parts[i - 1]);
        image->size = MIN(end_of(&parts[i]), IMAGE_MAX_BYTES);
        image_add_file(image, &parts[i].status);
        if (i && parts[i].offset > end_of(&parts[i - 1])) {
            image_add_unreadable(image, end_of(&parts[i - 1]), parts[i].offset);
            note_gap(split, image, &parts[i]);
        }
    }
    /* Of two parts that fall short, either may be the one that is cut. */
    is_even &= !(lacks && total == image->size && split->parts.count == 2 && full == 1);
    /* One large part among small ones does not show that the others were as large. */
    bool is_common = each && (full > 1 || (uint64_t)parts->status.st_size == common);
    if (is_even || (image->size == stated.bytes && (is_common || !lacks)))
        return;
    image->state = CONTAINER_CORRUPT;
    notes_add(&image->notes, "the parts differ in size%s, so the later ones may be out of place",
              lacks ? ", and bytes are lacking" : ", and one may be cut short");
}

/* Nothing records how many parts there are, but the disk may state its size. */
static void see_to_the_end(struct split *split, struct image *image)
{
    const struct split_part *last = &VEC_LAST(split->parts);
    uint64_t stated = shape_of_part(split, 0).bytes;
    if (stated <= image->size || image->state)
        return;
    bool is_short = last->status.st_size < split->parts.at->status.st_size;
    notes_add(&image->notes, "the disk states %s, but the parts up to %s hold %s; is %s %s?",
              word_size(stated).s, name_of(split, last->number).s, word_size(image->size).s,
              name_of(split, last->number + !is_short).s, is_short ? "cut off" : "missing");
}

struct image *split_join(struct image *first, const char *path)
{
    static const struct source source = {read_joined, .close = close_split};
    const char *dot = strrchr(io_name_of(path), '.');
    unsigned number = 0;
    int digits = dot ? read_number(dot + 1, &number) : 0;
    if (!digits)
        return NULL;
    struct split *split = mem_alloc(1, sizeof *split);
    *split = (struct split){mem_string(path), digits, .fd = -1};
    split->stem[dot + 1 - path] = '\0';
    list_parts(split);
    bool is_split = split->parts.count && split->parts.at->number <= 1 && !are_whole_disks(split);
    if (is_split && number == split->parts.at->number && split->parts.count > 1) {
        struct image *image = image_new(&source, split, 0);
        place_parts(split, image, shape_of_part(split, 0));
        see_to_the_end(split, image);
        notes_add(&image->notes, "the parts %s to %s are read as one image",
                  name_of(split, number).s, name_of(split, VEC_LAST(split->parts).number).s);
        return image;
    }
    if (is_split && number == split->parts.at->number)
        see_to_the_end(split, first);
    else if (is_split)
        notes_add(&first->notes,
                  "this seems to be one part of a split image; name the part %s to open them all",
                  name_of(split, split->parts.at->number).s);
    close_split(split);
    return NULL;
}
