#include "common/opening.h"

#include "common/demo.h"

struct image *opening_image(const struct options *options, const char *path,
                            struct progress *progress, struct error *error)
{
    if (options_is_demo(options, path))
        return demo_image(error);
    struct open_options open = options->open;
    struct error why;
    open.progress = progress;
    open.verify_all = options->command == COMMAND_CHECK;
    struct image *image = open_image(path, &open, &why);
    if (!image)
        fail(error, "%s: %s", strcmp(path, "-") == 0 ? "standard input" : path, why.text);
    return image;
}

bool opening_fits(struct disk *disk, struct error *error)
{
    const struct reading *reading = &disk->reading;
    if (reading->has_offset && reading->offset >= disk->image->size)
        return fail(error,
                    "offset %" PRIu64 " is past the end of the image, which has %" PRIu64 " bytes",
                    reading->offset, disk->image->size);
    const struct part *part = disk_chosen(disk, error);
    if (!part)
        return !reading->partition;
    if (volume_is_readable(part->volume) && reading->copy > part->volume->table.copies)
        return fail(error, "there is no FAT %u: the volume has %s", reading->copy,
                    word_count(part->volume->table.copies, "FAT").s);
    return true;
}
