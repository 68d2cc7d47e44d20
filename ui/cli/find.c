#include "cli/cli.h"

#include "search/search.h"

struct finder {
    const struct input *input;
    uint64_t hits;
};

static bool print_hit(void *context, const struct hit *hit)
{
    struct finder *finder = context;
    struct location at;
    search_locate(finder->input->disk, hit, &at);
    finder->hits++;
    if (finder->input->json) {
        struct json *object = json_start();
        json_put_number(object, "offset", hit->offset);
        json_put_text(object, "node", at.node.at);
        json_put_text(object, "owner", at.owner.at);
        if (at.deleted_owner.at)
            json_put_text(object, "deleted_owner", at.deleted_owner.at);
        json_put_text(object, "kind", hit->kind);
        json_put_flag(object, "split", hit->split);
        if (at.in_file)
            json_put_number(object, "file_offset", at.file_offset);
        json_print(object);
    } else {
        output_line(DIM "%s%-8s" PLAIN " %-28s " TEAL "%s" DIM "%s",
                    cli_position(finder->input, span_of_bytes(hit->offset, 1)).s, hit->kind,
                    at.node.at, text_string(&at.owner), text_string(&at.remark));
    }
    search_release(&at);
    return true;
}

int cli_find(struct input *input)
{
    const char *const *given = input->options->given;
    struct query query = {.text = input->options->operands.at[1],
                          .hex = given[OPTION_HEX],
                          .names = given[OPTION_NAMES] || !given[OPTION_TEXT],
                          .content = given[OPTION_TEXT] || !given[OPTION_NAMES],
                          .ignore_case = given[OPTION_IGNORE_CASE]};
    struct finder finder = {input};
    struct error error;
    if (query.hex && !query.content) {
        output_message("hex bytes are found in content, not in names; leave out --hex or --names");
        return STATUS_TROUBLE;
    }
    if (!search_accepts(input->disk, &query, &error))
        return output_trouble(&error);
    search_disk(input->disk, &query, print_hit, &finder, output_progress());
    return finder.hits ? STATUS_DONE : STATUS_FAULT;
}
