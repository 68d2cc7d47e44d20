#include "cli/cli.h"

struct lister {
    const struct input *input;
    struct volume *volume;
    bool recursive, damaged;
    struct chain chain;
};

static void print_json(const struct lister *lister, const struct file *file, const char *path,
                       enum fate fate)
{
    json_t *object = json_object();
    struct stamp stamp;
    json_put_text(object, "path", path);
    json_put_flag(object, "dir", file->flags & FILE_FOLDER);
    json_put_number(object, "size", file->size);
    json_put_number(object, "cluster", file->cluster);
    json_put_text(object, "modified",
                  file_modified(lister->volume, file, &stamp)
                      ? word_of("%sT%s", stamp_date(stamp).s, stamp_time(stamp).s).s
                      : NULL);
    json_put_flag(object, "deleted", file->flags & (FILE_DELETED | FILE_LOST));
    if (file->entry) {
        json_put_text(object, "short_name", name_short(lister->volume, file->raw).s);
        json_put_number(object, "attributes", file->raw[ENTRY_ATTRIBUTES]);
        json_put_number(object, "entry_offset", file->entry);
    }
    if (fate != FATE_LIVE)
        json_put_text(object, "recovery", file_fate_word(fate));
    json_print(object);
}

static void print_text(const struct lister *lister, const struct file *file, const char *path,
                       enum fate fate)
{
    struct stamp stamp;
    bool folder = file->flags & FILE_FOLDER;
    struct word when = file_modified(lister->volume, file, &stamp)
                           ? word_of("%04u-%02u-%02u %02u:%02u", stamp.year, stamp.month, stamp.day,
                                     stamp.hour, stamp.minute)
                           : (struct word){"-"};
    struct word size = folder ? (struct word){"-"} : word_of("%" PRIu64, file->size);
    bool deleted = file->flags & FILE_DELETED && fate != FATE_OVERWRITTEN && fate != FATE_GONE;
    output_line(DIM "%-16s %-4s" PLAIN " %10s " DIM "%9u  %s%s%s" DIM "%s%s%s%s", when.s,
                slot_attribute_letters(file->raw[ENTRY_ATTRIBUTES] & (uint8_t)~ATTRIBUTE_FOLDER).s,
                size.s, file->cluster, folder ? BLUE : PLAIN, lister->recursive ? path : file->name,
                folder ? "/" : "", fate ? "  (" : "", deleted ? "deleted; " : "",
                fate ? file_fate_phrase(fate) : "", fate ? ")" : "");
}

static enum visit print_file(void *context, const struct file *file, const char *path)
{
    struct lister *lister = context;
    bool has_fate = file->flags & (FILE_DELETED | FILE_LOST) && !(file->flags & FILE_ATTIC);
    enum fate fate = has_fate ? file_chain(lister->volume, file, NULL, &lister->chain) : FATE_LIVE;
    (lister->input->json ? print_json : print_text)(lister, file, path, fate);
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
    chain_free(&lister.chain);
    return lister.damaged ? STATUS_FAULT : STATUS_DONE;
}

int cli_ls(struct input *input)
{
    return cli_with_file(input, list);
}
