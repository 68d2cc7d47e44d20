#include "cli/cli.h"

#include <errno.h>

#include "edit/assign.h"
#include "edit/checksums.h"
#include "edit/save.h"
#include "edit/undo.h"

/* Each assignment sees those before it. If they have made its place unreachable, it is looked for
 * in the image as it was. */
static bool assign(const struct input *input, const char *assignment, struct overlay *overlay,
                   struct error *error)
{
    struct image *edited = overlay_image(overlay, input->image);
    struct disk *disk = disk_open(edited, &input->disk->reading, output_progress());
    SCOPED(mem_free) patch_list patches = {0};
    bool good = assign_parse(disk, NULL, assignment, &patches, error) ||
                (overlay->done && assign_parse(input->disk, NULL, assignment, &patches, NULL));
    disk_close(disk);
    image_close(edited);
    return good && overlay_apply(overlay, input->image, &patches, error);
}

/* Returns false only on an error. `is_stale` tells of checksums that are left so. */
static bool see_to_checksums(const struct input *input, struct overlay *overlay, bool *is_stale,
                             struct error *error)
{
    struct image *edited = overlay_image(overlay, input->image);
    struct disk *disk = disk_open(edited, &input->disk->reading, output_progress());
    SCOPED(mem_free) patch_list patches = {0};
    checksums_renew(disk, overlay, &patches);
    *is_stale = patches.count && !input->options->given[OPTION_CHECKSUMS];
    bool good = *is_stale || disk_may_patch(disk, &patches, error);
    disk_close(disk);
    image_close(edited);
    return good &&
           (*is_stale || !patches.count || overlay_apply(overlay, input->image, &patches, error));
}

static bool put_back(const struct input *input, const char *undo, struct overlay *overlay,
                     struct error *error)
{
    SCOPED(mem_free) patch_list patches = {0};
    if (!undo_read(undo, &patches, error))
        return false;
    VEC_EACH (patch, patches)
        patch->offset = levelling_from_file(&input->image->levellings, patch->offset);
    return overlay_apply(overlay, input->image, &patches, error);
}

static bool save(const struct input *input, const struct overlay *overlay, struct text *undo,
                 struct error *error)
{
    const char *const *given = input->options->given;
    if (!given[OPTION_OUTPUT])
        return !overlay->net.count ||
               save_in_place(input->image, input->path, overlay, undo, error);
    struct image *edited = overlay_image(overlay, input->image);
    bool good =
        save_copy(edited, given[OPTION_OUTPUT], given[OPTION_FORCE], output_progress(), error);
    if (!good && errno == EEXIST)
        fail_more(error, "; --force replaces it");
    image_close(edited);
    return good;
}

static void print_result(const struct input *input, size_t bytes, const char *undo)
{
    const char *copy = input->options->given[OPTION_OUTPUT];
    if (!input->json) {
        output_line("%s changed in %s%s%s%s", word_count(bytes, "byte").s,
                    copy ? copy : input->path,
                    *input->image->container && !input->image->from_pipe ? ", a raw image" : "",
                    undo ? "; the old ones are in " : "", undo ? undo : "");
        return;
    }
    struct json *object = json_start();
    json_put_text(object, "image", copy ? copy : input->path);
    json_put_number(object, "bytes", bytes);
    json_put_text(object, "undo", undo);
    json_print(object);
}

static bool may_edit(const struct input *input, struct error *error)
{
    const char *const *given = input->options->given;
    if (!given[OPTION_OUTPUT] == !given[OPTION_WRITE])
        return fail(error, "set needs either -o COPY, or --write to change the image itself");
    if (input->disk->decoded)
        return fail(error, "an image cannot be changed while text-mode-write is assumed, since its "
                           "offsets differ");
    return given[OPTION_OUTPUT] || save_can_write(input->image, error);
}

int cli_set(struct input *input)
{
    SCOPED(overlay_free) struct overlay overlay = {0};
    SCOPED(text_free) struct text undo = {0};
    struct error error;
    bool allowed = may_edit(input, &error);
    bool good = allowed;
    if (good && input->options->given[OPTION_UNDO])
        good = put_back(input, input->options->given[OPTION_UNDO], &overlay, &error);
    for (size_t i = 1; good && i < input->options->operands.count; i++)
        good = assign(input, input->options->operands.at[i], &overlay, &error);
    bool is_stale = false;
    if (good && !input->options->given[OPTION_UNDO])
        good = see_to_checksums(input, &overlay, &is_stale, &error);
    if (allowed && !good)
        APPEND(error.text, "; nothing was changed");
    input->gives_content = true;
    output_catch_interrupts();
    good = good && save(input, &overlay, &undo, &error);
    if (good)
        print_result(input, overlay.net.count, undo.at);
    if (good && is_stale)
        output_message("a checksum over those bytes is wrong now; with --checksums, set renews it");
    if (!good)
        return output_trouble(&error);
    return input->options->given[OPTION_OUTPUT] && input->image->unreadable.count ? STATUS_FAULT
                                                                                  : STATUS_DONE;
}
