#include "tui/completion.h"

#include <dirent.h>
#include <strings.h>

#include "base/unicode.h"
#include "disk/causes.h"
#include "disk/lenses.h"
#include "disk/where.h"
#include "fs/path.h"

enum { MAX_LISTED_CHILDREN = 64 };

struct completing {
    struct browser *browser;
    const char *line;
    const char *word; /* the end of the line, which a choice replaces */
    line_list *choices;
};

static void offer(const struct completing *completing, const char *word, const char *ending)
{
    SCOPED(text_free) struct text choice = {0};
    if (strncasecmp(word, completing->word, strlen(completing->word)) != 0)
        return;
    text_add(&choice, "%.*s%s%s", (int)(completing->word - completing->line), completing->line,
             word, ending);
    if (!completing->choices->count || strcmp(VEC_LAST(*completing->choices), choice.at) != 0)
        VEC_PUSH(*completing->choices, text_take(&choice));
}

/* Of very many like children only the stem of their names is offered. */
static void offer_children(const struct completing *completing, const struct node *parent)
{
    struct range children = node_children(parent);
    bool are_many = children.end - children.start > MAX_LISTED_CHILDREN;
    uint64_t index = 0;
    if (are_many && node_find_child(parent, completing->word, &index))
        children = (struct range){index, index + 1};
    else if (are_many)
        children.end = children.start + 1;
    for (uint64_t i = children.start; i < children.end; i++) {
        struct node child = node_child(parent, i);
        bool is_stem =
            are_many && child.numbered && strcasecmp(node_segment(&child).s, completing->word) != 0;
        bool goes_on =
            !is_stem && !node_is_leaf(&child) && !(child.field && field_is_number(child.field));
        offer(completing, is_stem ? child.name : node_segment(&child).s, goes_on ? "." : "");
    }
}

/* `last` is the dot or the colon after the address of a node. */
static void offer_parts(struct completing completing, const char *last)
{
    struct browser *browser = completing.browser;
    SCOPED(text_free) struct text address = {0};
    struct where where;
    text_append(&address, completing.word, (size_t)(last - completing.word));
    completing.word = last + 1;
    if (where_resolve(browser->session.disk, selection_node(&browser->selection)->part, address.at,
                      &where, NULL) &&
        where.form >= WHERE_PATH)
        offer_children(&completing, trail_node(&where.trail));
}

static void offer_files(struct completing completing)
{
    const struct part *part = selection_part(&completing.browser->selection);
    SCOPED(text_free) struct text folder = {0};
    SCOPED(listing_free) struct listing listing = {0};
    struct located found;
    const char *name = strrchr(completing.word, '/') + 1;
    text_append(&folder, completing.word, (size_t)(name - completing.word));
    completing.word = name;
    if (!part || !volume_is_readable(part->volume) ||
        !path_find(part->volume, folder.at, LIST_LIVE, &found, NULL))
        return;
    if (found.file.flags & FILE_FOLDER)
        listing_read(part->volume, &found.file, LIST_LIVE, NULL, &listing);
    VEC_EACH (file, listing.files)
        offer(&completing, file->name, file->flags & FILE_FOLDER ? "/" : "");
    path_release(&found);
}

static void offer_addresses(struct completing completing)
{
    static const char *const forms[] = {"sector:", "chs:", "cluster:", "cell:", "bit:", "/"};
    struct disk *disk = completing.browser->session.disk;
    const struct part *part = selection_part(&completing.browser->selection);
    const char *last = strrchr(completing.word, *completing.word == '/' ? ':' : '.');
    if (last) {
        offer_parts(completing, last);
        return;
    }
    if (*completing.word == '/') {
        offer_files(completing);
        return;
    }
    for (size_t i = 0; i < COUNT_OF(forms); i++)
        offer(&completing, forms[i], "");
    offer_children(&completing, &disk->tree.root);
    VEC_EACH (piece, disk->pieces)
        if (!disk->tree.root.part && piece->part == part && piece->kind->role == ROLE_VOLUME)
            offer_children(&completing, piece);
}

/* A name that could steer the terminal is not offered. */
static void offer_own_files(struct completing completing)
{
    const char *slash = strrchr(completing.word, '/');
    SCOPED(text_free) struct text typed = {0};
    SCOPED(text_free) struct text folder = {0};
    SCOPED(text_free) struct text name = {0};
    text_append(&typed, completing.word, slash ? (size_t)(slash + 1 - completing.word) : 0);
    prompt_add_path(&folder, slash ? typed.at : ".");
    completing.word += typed.length;
    DIR *listing = opendir(folder.at);
    for (const struct dirent *file; listing && (file = readdir(listing));) {
        struct stat status;
        text_cut(&name, 0);
        unicode_add_sanitized(&name, file->d_name);
        bool is_folder =
            fstatat(dirfd(listing), file->d_name, &status, 0) == 0 && S_ISDIR(status.st_mode);
        if (strcmp(name.at, file->d_name) == 0 && (*name.at != '.' || *completing.word == '.'))
            offer(&completing, name.at, is_folder ? "/" : "");
    }
    if (listing)
        closedir(listing);
}

static void offer_causes(struct completing completing)
{
    const char *comma = strrchr(completing.word, ',');
    completing.word = comma ? comma + 1 : completing.word;
    for (size_t i = 0; cause_at(i); i++)
        offer(&completing, cause_at(i)->name, "");
    offer(&completing, "none", "");
}

static void offer_lenses(struct completing completing)
{
    for (size_t i = 0; lens_at(i); i++)
        offer(&completing, lens_at(i)->name, "");
    offer(&completing, "none", "");
}

void completion_of_colon(struct browser *browser, const char *line, line_list *choices)
{
    static const struct {
        const char *start;
        void (*offer)(struct completing completing);
    } takers[] = {{"w ", offer_own_files},
                  {"w! ", offer_own_files},
                  {"set ", offer_addresses},
                  {"as ", offer_lenses},
                  {"assume ", offer_causes}};
    struct completing completing = {browser, line, line, choices};
    for (size_t i = 0; i < COUNT_OF(takers); i++)
        if (strncmp(line, takers[i].start, strlen(takers[i].start)) == 0) {
            completing.word += strlen(takers[i].start);
            takers[i].offer(completing);
            return;
        }
    for (size_t i = 0; i < keymap_command_count; i++) {
        const char *form = keymap_commands[i].form;
        if (strchr(form, ' '))
            offer(&completing, word_of("%.*s", (int)strcspn(form, " "), form).s, " ");
    }
    offer(&completing, "scan", "");
    offer_addresses(completing);
}
