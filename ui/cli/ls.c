#include "cli/cli.h"

#include "base/unicode.h"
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

/* The columns before the name. */
enum {
    TIME_END = 16,
    ATTRIBUTES_AT = 17,
    SIZE_AT = 21,
    CLUSTER_AT = 32,
    CLUSTER_END = 42,
    NAME_AT = 44
};

/* A letter for each that is set, except the folder's bit. Returns how many. */
static size_t put_attributes(uint8_t attributes, char *at)
{
    static const char letters[] = "RHSV A";
    size_t count = 0;
    for (unsigned left = attributes & ((1U << (sizeof letters - 1)) - 1); left; left &= left - 1)
        if (letters[__builtin_ctz(left)] != ' ')
            at[count++] = letters[__builtin_ctz(left)];
    return count;
}

/* Without printf, which would take a third of a long listing's time. */
static void print_styled(struct lister *lister, const struct file *file, const char *name,
                         const char *columns, enum recovery recovery)
{
    struct text *line = &lister->line;
    bool folder = file->flags & FILE_FOLDER;
    char attributes[8] = "";
    put_attributes(file->attributes, attributes);
    text_set(line, DIM "%.*s%-*s" PLAIN "%*s" DIM "%*u  %s%s%s", ATTRIBUTES_AT, columns,
             SIZE_AT - ATTRIBUTES_AT, attributes, CLUSTER_AT - SIZE_AT,
             folder ? "-" : word_of("%" PRIu64, file->size).s, CLUSTER_END - CLUSTER_AT,
             file_first_cluster(lister->volume, file), folder ? BLUE : PLAIN, name,
             folder ? "/" : "");
    if (recovery != RECOVERY_LIVE)
        text_add(line, DIM "  (%s)", file_recovery_text(file, recovery).text);
    output_text(line->at);
}

/* A plain line that fits the columns is put together by hand: printf and the styles would take
 * half of a long listing's time. */
static void print_text(struct lister *lister, const struct file *file, const char *path,
                       enum recovery recovery)
{
    enum { LONGEST_NAME = 1024, ALL_FIVE = 0x2F };
    char line[NAME_AT + LONGEST_NAME + sizeof "/\n"];
    const char *name = lister->recursive ? path : file->name;
    size_t length = strlen(name);
    bool folder = file->flags & FILE_FOLDER;
    memset(line, ' ', NAME_AT);
    if (stamp_is_valid(file->modified))
        memcpy(line, stamp_digits(file->modified, ' ').s, TIME_END);
    else
        *line = '-';
    if (output_is_styled() || recovery != RECOVERY_LIVE || length > LONGEST_NAME ||
        file->size > UINT32_MAX || (file->attributes & ALL_FIVE) == ALL_FIVE ||
        unicode_skip_plain(name, name + length) != name + length) {
        print_styled(lister, file, name, line, recovery);
        return;
    }
    put_attributes(file->attributes, line + ATTRIBUTES_AT);
    if (folder)
        line[CLUSTER_AT - 1] = '-';
    else
        text_put_digits(line + CLUSTER_AT, file->size);
    text_put_digits(line + CLUSTER_END, file_first_cluster(lister->volume, file));
    memcpy(line + NAME_AT, name, length + 1);
    line[NAME_AT + length] = '/';
    length += NAME_AT + folder;
    line[length] = '\n';
    output_bytes(line, length + 1);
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
