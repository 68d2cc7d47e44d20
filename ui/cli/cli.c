#include "cli/cli.h"

#include "common/opening.h"
#include "model/lens.h"
#include "search/scan.h"

bool cli_open(const struct options *options, size_t index, struct input *input)
{
    struct error error;
    *input =
        (struct input){options, options->operands.at[index], .json = options->given[OPTION_JSON]};
    input->image = opening_image(options, input->path, output_progress(), &error);
    if (!input->image) {
        output_trouble(&error);
        return false;
    }
    input->disk = disk_open(input->image, &options->reading, output_progress());
    if (opening_fits(input->disk, &error))
        return true;
    output_message("%s: %s", input->path, error.text);
    cli_close(input, STATUS_TROUBLE);
    return false;
}

int cli_close(struct input *input, int status)
{
    SCOPED(mem_free) note_list notes = {0};
    disk_notes(input->disk, input->part, &notes);
    VEC_EACH (note, notes)
        if (!notes_have(&input->shown, note->text))
            output_message("%s: %s", input->path, note->text);
    if (input->gives_content && image_is_doubtful(input->image))
        status = MAX(status, STATUS_FAULT);
    VEC_FREE(input->shown);
    disk_close(input->disk);
    image_close(input->image);
    return status;
}

bool cli_where(struct input *input, struct where *where)
{
    struct error error;
    struct reading reading = input->options->reading;
    bool is_found = where_resolve(input->disk, NULL, input->options->operands.at[1], where, &error);
    if (is_found && input->options->lens) {
        reading.lens = input->options->lens;
        reading.lens_offset = span_offset(where->span);
        disk_close(input->disk);
        input->disk = disk_open(input->image, &reading, output_progress());
        is_found = reading.lens_offset < input->disk->image->size
                       ? where_resolve(input->disk, NULL, LENS_NODE, where, &error)
                       : fail(&error, "offset 0x%" PRIX64 " is past the end of the image",
                              reading.lens_offset);
    }
    if (!is_found)
        output_trouble(&error);
    return is_found;
}

enum listed cli_listed(const struct input *input)
{
    return input->options->given[OPTION_DELETED] ? LIST_ALL : LIST_LIVE;
}

static bool report_other_volume(void *context, const struct scan_result *result)
{
    const struct input *input = context;
    if (result->named || result->offset == disk_chosen(input->disk, NULL)->offset)
        return true;
    output_message("%s: no files are there, but fatscope scan finds %s at offset %" PRIu64
                   " by its %s",
                   input->path, result->type, result->stored_offset, result->by);
    return false;
}

void cli_report_empty(struct input *input)
{
    if (cli_listed(input) != LIST_LIVE)
        scan_disk(input->disk, report_other_volume, input, output_progress());
    else if (!input->json)
        output_message("%s: no files are there; --deleted looks for deleted and lost ones",
                       input->path);
}

int cli_with_file(struct input *input, int (*run)(struct input *input, struct volume *volume,
                                                  const struct located *found))
{
    struct error error;
    struct located found = {0};
    struct part *part = disk_chosen(input->disk, &error);
    struct volume *volume = disk_volume(input->disk, &error);
    const char *path = input->options->operands.count > 1 ? input->options->operands.at[1] : "/";
    input->part = part;
    input->gives_content = true;
    if (!volume || !path_find(volume, path, cli_listed(input), &found, &error)) {
        output_message("%s: %s", input->path, error.text);
        return (volume ? found.damaged : part && part->volume) ? STATUS_FAULT : STATUS_TROUBLE;
    }
    int status = run(input, volume, &found);
    path_release(&found);
    return status;
}

struct json *cli_node_json(const struct trail *trail, struct span span)
{
    const struct node *node = trail_node(trail);
    struct json *object = json_start();
    SCOPED(text_free) struct text text = {0};
    struct description desc;
    uint64_t value = 0;
    bool leaf = node_is_leaf(node);
    trail_name(trail, trail->depth, &text);
    json_put_text(object, "node", text.at);
    json_put_span(object, span);
    const levelling_list *levellings = &node->tree->image->levellings;
    if (levellings->count)
        json_put_number(object, "stored_offset", levelling_to_file(levellings, span_offset(span)));
    json_put_flag(object, "leaf", leaf);
    if (node_value(node, &value))
        json_put_number(object, "value", value);
    node_describe(node, DETAIL_BRIEF, &desc);
    text_cut(&text, 0);
    description_text(&desc, &text);
    json_put_text(object, "text", text.at);
    return object;
}

struct word cli_position(const struct input *input, struct span span)
{
    int digits = MAX((67 - __builtin_clzll(input->disk->image->size | 1)) / 4, 3);
    return word_of("0x%0*" PRIx64 "%s", digits, span_offset(span),
                   span.first % 8 ? word_of(".%u", (unsigned)(span.first % 8)).s : "  ");
}
