#include "cli/cli.h"

#include "search/scan.h"

struct scanner {
    const struct input *input;
    uint64_t found, named;
};

static void add_quoted(struct text *out, const char *path)
{
    if (!path[strspn(path,
                     "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+./")]) {
        text_add(out, "%s", path);
        return;
    }
    text_add(out, "'");
    for (; *path; path++)
        text_add(out, "%s", *path == '\'' ? "'\\''" : (char[]){*path, '\0'});
    text_add(out, "'");
}

static bool print_sighting(void *context, const struct sighting *sighting)
{
    struct scanner *scanner = context;
    struct text command = {0};
    *(sighting->named ? &scanner->named : &scanner->found) += 1;
    if (sighting->named)
        return true;
    text_add(&command, "fatscope --offset %" PRIu64 " ", sighting->offset);
    add_quoted(&command,
               scanner->input->options->given[OPTION_DEMO] ? "--demo" : scanner->input->path);
    if (scanner->input->json) {
        json_t *object = json_object();
        json_put_number(object, "offset", sighting->offset);
        json_put_text(object, "type", sighting->type);
        if (sighting->bytes)
            json_put_number(object, "bytes", sighting->bytes);
        json_put_text(object, "label", sighting->label.s);
        json_put_text(object, "found_by", sighting->by);
        json_put_text(object, "command", command.at);
        json_print(object);
    } else {
        output_line(BOLD "%s%s" PLAIN "%s at offset %" PRIu64 ", found by its %s%s", sighting->type,
                    *sighting->label.s ? word_of(" \"%s\"", sighting->label.s).s : "",
                    sighting->bytes ? word_of(", %s", word_size(sighting->bytes).s).s : "",
                    sighting->offset, sighting->by,
                    sighting->guessed ? "; its geometry is a guess" : "");
        output_line("  %s", command.at);
    }
    text_free(&command);
    return true;
}

int cli_scan(struct input *input)
{
    struct scanner scanner = {input};
    scan_disk(input->disk, print_sighting, &scanner, output_progress());
    if (!scanner.found)
        output_message("%s: no %s", input->path,
                       scanner.named
                           ? "volume was found that the partition table does not name already"
                           : "volume was found");
    return scanner.found ? STATUS_DONE : STATUS_FAULT;
}
