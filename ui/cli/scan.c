#include "cli/cli.h"

#include "search/scan.h"

struct scanner {
    const struct input *input;
    bool found, named; /* volumes that no table names, and those that one does */
};

static void add_quoted(struct text *out, const char *path)
{
    const char *plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+./";
    if (!path[strspn(path, plain)]) {
        text_add(out, "%s", path);
        return;
    }
    text_add(out, "'");
    for (; *path; path++)
        text_add(out, "%s", *path == '\'' ? "'\\''" : (char[]){*path, '\0'});
    text_add(out, "'");
}

static bool print_scan_result(void *context, const struct scan_result *result)
{
    struct scanner *scanner = context;
    SCOPED(text_free) struct text command = {0};
    scanner->named |= result->named;
    if (result->named)
        return true;
    scanner->found = true;
    text_add(&command, "fatscope --offset %" PRIu64 " ", result->stored_offset);
    add_quoted(&command,
               scanner->input->options->given[OPTION_DEMO] ? "--demo" : scanner->input->path);
    if (scanner->input->json) {
        struct json *object = json_start();
        json_put_number(object, "offset", result->stored_offset);
        json_put_text(object, "type", result->type);
        if (result->bytes)
            json_put_number(object, "bytes", result->bytes);
        json_put_text(object, "label", result->label.s);
        json_put_text(object, "found_by", result->by);
        json_put_text(object, "command", command.at);
        json_print(object);
    } else {
        output_line(BOLD "%s%s" PLAIN "%s at offset %" PRIu64 ", found by its %s%s", result->type,
                    *result->label.s ? word_of(" \"%s\"", result->label.s).s : "",
                    result->bytes ? word_of(", %s", word_size(result->bytes).s).s : "",
                    result->stored_offset, result->by,
                    result->guessed ? "; its geometry is a guess" : "");
        output_line("  %s", command.at);
    }
    return true;
}

int cli_scan(struct input *input)
{
    struct scanner scanner = {input};
    scan_disk(input->disk, print_scan_result, &scanner, output_progress());
    if (!scanner.found)
        output_message("%s: no volume was found%s", input->path,
                       scanner.named ? " that the partition table does not name already" : "");
    return scanner.found ? STATUS_DONE : STATUS_FAULT;
}
