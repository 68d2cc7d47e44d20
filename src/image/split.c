#include "image/split.h"

#include <dirent.h>
#include <fcntl.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/io.h"
#include "base/unicode.h"
#include "image/first_sector.h"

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
        piece = MIN(count - done, end_of(&split->parts.at[i]) - at);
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
            read_number(entry->d_name + strlen(stem), &part.number) >= split->digits &&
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

/* A set of floppies is often numbered in the same way, and so are a formatter's attempts. */
static bool are_whole_disks(struct split *split)
{
    struct stated_shape first = shape_of_part(split, 0);
    if (first.is_volume && first.bytes <= (uint64_t)split->parts.at->status.st_size)
        return true;
    if (split->parts.count < 2)
        return false;
    struct stated_shape second = shape_of_part(split, 1);
    return second.bytes && second.bytes <= (uint64_t)split->parts.at[1].status.st_size &&
           (second.is_volume ? !first.bytes || first.is_volume : first.bytes);
}

/* All parts but the last are of one size, which tells the place of those after a missing one. */
static bool has_even_parts(const struct split *split)
{
    VEC_EACH (part, split->parts)
        if (part == &VEC_LAST(split->parts)
                ? part->status.st_size > split->parts.at->status.st_size
                : part->status.st_size != split->parts.at->status.st_size)
            return false;
    return true;
}

static void note_gap(const struct split *split, struct image *image, unsigned first, unsigned last,
                     const char *result)
{
    image->state = MAX(image->state, CONTAINER_CUT_SHORT);
    if (image->notes.count == NAMED_GAPS)
        notes_add(&image->notes, "further parts are missing");
    else if (image->notes.count < NAMED_GAPS && first == last)
        notes_add(&image->notes, "the part %s is missing, %s", name_of(split, first).s, result);
    else if (image->notes.count < NAMED_GAPS)
        notes_add(&image->notes, "the parts %s to %s are missing, %s", name_of(split, first).s,
                  name_of(split, last).s, result);
}

static void place_parts(struct split *split, struct image *image)
{
    bool is_even = has_even_parts(split);
    uint64_t each = (uint64_t)split->parts.at->status.st_size;
    for (size_t i = 1; i < split->parts.count; i++) {
        struct split_part *part = &split->parts.at[i];
        unsigned missing = part->number - part[-1].number - (part->number > part[-1].number);
        if (missing)
            note_gap(split, image, part[-1].number + 1, part->number - 1,
                     is_even ? "so those bytes are unreadable"
                             : "and the parts differ in size, so the later ones cannot be placed");
        if (missing && !is_even)
            split->parts.count = i;
        part->offset = end_of(part - 1) + missing * each;
    }
    image->size = MIN(end_of(&VEC_LAST(split->parts)), IMAGE_MAX_BYTES);
    VEC_EACH (part, split->parts) {
        image_add_file(image, &part->status);
        if (part > split->parts.at)
            image_add_unreadable(image, end_of(part - 1), part->offset);
    }
}

/* Nothing records how many parts there are, but the disk may state its size. */
static void see_to_the_end(struct split *split, struct image *image)
{
    const struct split_part *last = &VEC_LAST(split->parts);
    uint64_t stated = shape_of_part(split, 0).bytes;
    if (stated <= image->size || image->state)
        return;
    notes_add(&image->notes, "the disk states %s, but the parts up to %s hold %s; is %s missing?",
              word_size(stated).s, name_of(split, last->number).s, word_size(image->size).s,
              name_of(split, last->number + 1).s);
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
        place_parts(split, image);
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
