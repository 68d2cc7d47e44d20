#include "cli/cli.h"

#include "fs/extract.h"

static void report(void *context UNUSED, const char *path, const char *message)
{
    output_message("%s: %s", path, message);
}

static void print_summary(const struct input *input, const struct extraction *extraction)
{
    const char *folder = input->options->operands.at[2];
    if (!input->json) {
        output_line("%s", extract_summary(extraction, folder).text);
        return;
    }
    struct json *object = json_start();
    json_put_number(object, "files", extraction->files);
    json_put_number(object, "bytes", extraction->bytes);
    json_put_number(object, "damaged", extraction->damaged);
    json_put_number(object, "failed", extraction->failed);
    json_print(object);
}

static int extract(struct input *input, struct volume *volume, const struct located *found)
{
    struct extraction extraction = {cli_listed(input), input->options->given[OPTION_FORCE],
                                    output_progress(), report};
    struct error error;
    output_catch_interrupts();
    if (!extract_into(volume, found, input->options->operands.at[2], &extraction, &error))
        return output_trouble(&error);
    print_summary(input, &extraction);
    if (!extraction.files && !extraction.failed && !extraction.damaged &&
        (cli_listed(input) == LIST_LIVE || found->file.flags & FILE_ROOT))
        cli_report_empty(input);
    if (extraction.failed)
        return STATUS_TROUBLE;
    return extraction.damaged ? STATUS_FAULT : STATUS_DONE;
}

int cli_extract(struct input *input)
{
    return cli_with_file(input, extract);
}
