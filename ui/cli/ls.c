#include "cli/cli.h"

#include "fs/type.h"
#include <unistd.h>

struct lister {
    const struct input *input;
    struct volume *volume;
    bool recursive, damaged, any;
    struct chain chain;
    struct text line;
};

static void print_json(const struct lister *lister, const struct file *file, const char *path,
                       enum recovery recovery)
{
    struct json *object = json_start();
    struct stamp stamp = file->modified;
    uint32_t stored = file->stored_cluster;
    json_put_text(object, "path", path);
    json_put_flag(object, "dir", file->flags & FILE_FOLDER);
    json_put_number(object, "size", file->size);
    json_put_number(object, "cluster", stored);
    json_put_text(object, "modified", stamp_is_valid(stamp) ? stamp_digits(stamp, 'T').s : NULL);
    json_put_flag(object, "deleted", file->flags & (FILE_DELETED | FILE_LOST));
    if (file->entry) {
        json_put_text(object, "short_name",
                      lister->volume->type->alias ? file_alias(lister->volume, file).s : NULL);
        json_put_number(object, "attributes", file->attributes);
        json_put_number(object, "entry_offset", file->entry);
    }
    if (stamp.has_zone)
        json_put_text(object, "utc_offset", stamp_zone(stamp.zone_minutes).s);
    if (file->valid_size != file->size)
        json_put_number(object, "valid_size", file->valid_size);
    if (recovery != RECOVERY_LIVE)
        json_put_text(object, "recovery", file_recovery_word(recovery));
    if (recovery != RECOVERY_LIVE && lister->chain.clusters &&
        lister->chain.extents.at->cluster != stored)
        json_put_number(object, "guessed_cluster", lister->chain.extents.at->cluster);
    json_print(object);
}

static void add_time(struct stamp stamp, struct text *line)
{
    enum { TO_MINUTES = sizeof "YYYY-MM-DD hh:mm" - 1 };
    struct stamp_digits digits = stamp_digits(stamp, ' ');
    digits.s[TO_MINUTES] = ' ';
    text_append(line, stamp_is_valid(stamp) ? digits.s : "-                ", TO_MINUTES + 1);
}

/* A letter for each that is set, except the folder's bit. */
static void add_attributes(uint8_t attributes, struct text *line)
{
    static const char letters[] = "RHSV A";
    enum { WIDTH = 4 };
    char shown[sizeof letters] = "    ";
    size_t count = 0;
    for (unsigned bit = 0; letters[bit]; bit++)
        if (attributes >> bit & 1 && letters[bit] != ' ')
            shown[count++] = letters[bit];
    text_append(line, shown, MAX(count, WIDTH));
}

/* Without printf, which would take a third of a long listing's time. */
static void print_text(struct lister *lister, const struct file *file, const char *path,
                       enum recovery recovery)
{
    struct text *line = &lister->line;
    bool folder = file->flags & FILE_FOLDER;
    text_cut(line, 0);
    text_add_string(line, DIM);
    add_time(file->modified, line);
    add_attributes(file->attributes, line);
    text_add_string(line, PLAIN);
    if (folder)
        text_add_string(line, "          -");
    else
        text_add_number(line, file->size, 11, ' ');
    text_add_string(line, DIM);
    text_add_number(line, file_first_cluster(lister->volume, file), 10, ' ');
    text_add_string(line, folder ? "  " BLUE : "  " PLAIN);
    text_add_string(line, lister->recursive ? path : file->name);
    text_append(line, "/", folder);
    if (recovery != RECOVERY_LIVE)
        text_add(line, DIM "  (%s)", file_recovery_text(file, recovery).text);
    output_text(line->at);
}

static enum visit print_file(void *context, const struct file *file, const char *path)
{
    struct lister *lister = context;
    lister->any = true;
    bool needs_recovery =
        file->flags & (FILE_GUESSED | FILE_LOST) && !(file->flags & FILE_LOST_FOUND);
    enum recovery recovery =
        needs_recovery ? file_chain(lister->volume, file, NULL, &lister->chain) : RECOVERY_LIVE;
    if (lister->input->json)
        print_json(lister, file, path, recovery);
    else
        print_text(lister, file, path, recovery);
    return lister->recursive ? VISIT_ENTER : VISIT_SKIP;
}

static void print_damage(void *context, const char *path, const char *why)
{
    struct lister *lister = context;
    lister->damaged = true;
    output_message("%s: %s", path, why);
}

static int list(struct input *input, struct volume *volume, const struct located *found)
{
    struct lister lister = {input, volume, input->options->given[OPTION_RECURSIVE]};
    if (found->file.flags & FILE_FOLDER)
        path_walk(volume, &found->file, found->path, cli_listed(input),
                  &(struct visitor){&lister, print_file, NULL, print_damage});
    else
        print_file(&lister, &found->file, found->path);
    if (!lister.any && !lister.damaged &&
        (cli_listed(input) == LIST_LIVE ? isatty(STDOUT_FILENO) : !*found->path))
        cli_report_empty(input);
    chain_free(&lister.chain);
    text_free(&lister.line);
    return lister.damaged ? STATUS_FAULT : STATUS_DONE;
}

int cli_ls(struct input *input)
{
    return cli_with_file(input, list);
}
