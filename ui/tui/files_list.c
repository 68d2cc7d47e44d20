#include "tui/files_list.h"

#include "fs/catalog.h"
#include "search/glob.h"
#include "tui/list.h"

enum { SIZE_COLUMNS = 10, DATE_COLUMNS = 12, FRAGMENT_COLUMNS = 5, MIN_NAME = 16 };

struct files {
    struct browser *browser;
    uint64_t volume; /* an offset in it, since the volume itself does not outlive a reload */
    unsigned load;   /* that the catalog is of, or is being read for; 0 if it has to be read anew */
    struct catalog catalog;
    bool is_read;

    enum catalog_order order;
    bool by_folder;
    size_t folder;           /* as a file's `parent` */
    struct text folder_path; /* by which it is found again after a reload */
    struct text filter;
    VEC(size_t) shown;
};

static const struct catalog_file *file_at(const struct files *files, size_t row)
{
    return &files->catalog.files.at[files->shown.at[row]];
}

static const char *path_of(const struct files *files, const struct catalog_file *file)
{
    return files->catalog.paths.at + file->path;
}

/* As in a search, a filter without * or ? may match any part; of the path, if it has a slash. */
static void arrange(struct files *files)
{
    const char *filter = text_string(&files->filter);
    const char *star = strpbrk(filter, "*?") ? "" : "*";
    SCOPED(text_free) struct text glob = {0};
    text_add(&glob, "%s%s%s", star, filter, star);
    files->shown.count = 0;
    for (size_t row = 0; files->is_read && row < files->catalog.files.count; row++) {
        size_t i = files->catalog.sorted[files->order][row];
        const struct catalog_file *file = &files->catalog.files.at[i];
        const char *text =
            files->catalog.paths.at + (strchr(filter, '/') ? file->path : file->name);
        if ((files->by_folder ? file->parent == files->folder : !file->is_folder) &&
            (!*filter || glob_matches(files->browser->session.disk->tree.charset, glob.at, text)))
            VEC_PUSH(files->shown, i);
    }
}

static void read_catalog(void *context, struct progress *progress)
{
    struct files *files = context;
    struct volume *volume = disk_volume_at(files->browser->session.disk, files->volume);
    if (volume)
        catalog_read(volume, &files->catalog, progress);
}

static void finish(struct browser *browser UNUSED, void *context, bool cancelled)
{
    struct files *files = context;
    files->is_read = !cancelled;
    VEC_EACH (file, files->catalog.files)
        if (file->is_folder && strcmp(path_of(files, file), text_string(&files->folder_path)) == 0)
            files->folder = (size_t)(file - files->catalog.files.at) + 1;
    arrange(files);
}

static void start_reading(struct browser *browser, struct files *files)
{
    if (browser->task.job && browser->task.only_reads)
        browser_end_task(browser, true);
    if (browser->task.job)
        return;
    if (files->is_read)
        text_set(&files->folder_path, "%s",
                 files->folder ? path_of(files, &files->catalog.files.at[files->folder - 1]) : "");
    catalog_free(&files->catalog);
    files->is_read = false;
    files->shown.count = files->folder = 0;
    files->load = browser->session.loads;
    browser_start_task(browser, read_catalog, (struct task){files, finish, .only_reads = true});
}

static size_t refresh(struct browser *browser, struct list *list, struct text *title)
{
    static const char *const orders[] = {"name", "size", "date", "fragments"};
    struct files *files = list->context;
    if (files->load != browser->session.loads)
        start_reading(browser, files);
    text_add(title, "%s", files->by_folder ? "Folder " NAME_STYLE : "All files");
    if (files->by_folder)
        text_add(title, "%s/",
                 files->folder ? path_of(files, &files->catalog.files.at[files->folder - 1]) : "");
    if (files->is_read)
        text_add(title, PLAIN "  %zu by %s", files->shown.count, orders[files->order]);
    else
        text_add(title, PLAIN "  %s", browser->task.job ? "reading…" : "cancelled");
    if (files->filter.length)
        text_add(title, YELLOW "  %s", files->filter.at);
    return files->shown.count;
}

/* A path loses its start, since the name matters most. */
static void add_name(struct text *line, const char *name, const char *end, int width)
{
    const char *shown = name;
    while (*name == '/' && style_width(shown) + (shown > name) + style_width(end) > width &&
           strchr(shown + 1, '/'))
        shown = strchr(shown + 1, '/');
    SCOPED(text_free) struct text text = {0};
    const char *slash = strrchr(shown, '/');
    int folders = slash ? (int)(slash + 1 - shown) : 0;
    text_add(&text, DIM "%s%.*s" NAME_STYLE "%s%s", shown > name ? "…" : "", folders, shown,
             shown + folders, end);
    style_add_cut(line, text.at, width);
}

static void item(struct browser *browser UNUSED, struct list *list, size_t index, struct text *line)
{
    const struct files *files = list->context;
    const struct catalog_file *file = file_at(files, index);
    int room = list->area.columns - 3 - SIZE_COLUMNS;
    bool is_wide = room - DATE_COLUMNS - FRAGMENT_COLUMNS >= MIN_NAME;
    bool has_fragments = is_wide || files->order == CATALOG_BY_FRAGMENTS;
    bool has_date = is_wide || files->order == CATALOG_BY_DATE ||
                    (!has_fragments && room - DATE_COLUMNS >= MIN_NAME);
    room -= (has_date ? DATE_COLUMNS : 0) + (has_fragments ? FRAGMENT_COLUMNS : 0);
    text_add(line, " ");
    add_name(line, files->catalog.paths.at + (files->by_folder ? file->name : file->path),
             file->is_folder ? "/" : "", room);
    style_pad(line, 2 + room);
    text_add(line, SIZE_STYLE "%*s", SIZE_COLUMNS, word_size(file->size).s);
    if (has_date)
        text_add(line, TIME_STYLE "%*s", DATE_COLUMNS,
                 stamp_is_valid(file->modified) ? stamp_date(file->modified).s : "");
    if (has_fragments && file->fragments > 1)
        text_add(line, PLACE_STYLE " %*u×", FRAGMENT_COLUMNS - 2, file->fragments);
}

static void detail(struct browser *browser UNUSED, struct list *list, int width, line_list *lines)
{
    const struct files *files = list->context;
    SCOPED(text_free) struct text text = {0};
    if (list->count) {
        const struct catalog_file *file = file_at(files, list->selected);
        text_add(&text, NAME_STYLE "%s%s\n" SIZE_STYLE "%s" PLAIN, path_of(files, file),
                 file->is_folder ? "/" : "", word_count(file->size, "byte").s);
        if (file->is_folder)
            text_add(&text, " in all that it holds");
        else if (file->fragments)
            text_add(&text, " in " PLACE_STYLE "%s" PLAIN,
                     word_count(file->fragments, "fragment").s);
        if (stamp_is_valid(file->modified))
            text_add(&text, ", modified " TIME_STYLE "%s %s", stamp_date(file->modified).s,
                     stamp_time(file->modified).s);
        text_add(&text, "\n");
    } else if (files->is_read) {
        text_add(&text, "%s\n",
                 files->filter.length ? "No name matches the filter; / and Enter show all again."
                                      : "No file is here.");
    }
    if (files->catalog.is_partial)
        text_add(&text,
                 YELLOW "Some files may be missing: a folder is damaged, or there are too many.");
    lines_wrap(lines, text_string(&text), width, 0);
}

static void take_filter(struct browser *browser, const char *text)
{
    struct list *list = list_shown(browser);
    if (!list || list->source->opener != ACTION_FILES)
        return;
    struct files *files = list->context;
    text_set(&files->filter, "%s", text);
    arrange(files);
    list->selected = 0;
}

/* `kept` is the index of the file to select, if it is shown. */
static void rearrange(struct list *list, size_t kept)
{
    struct files *files = list->context;
    arrange(files);
    list->selected = 0;
    for (size_t row = 0; row < files->shown.count; row++)
        list->selected = files->shown.at[row] == kept ? row : list->selected;
}

static bool act_on_folders(struct list *list, enum action action)
{
    struct files *files = list->context;
    const struct catalog_file *file = list->count ? file_at(files, list->selected) : NULL;
    size_t kept = file ? files->shown.at[list->selected] : SIZE_MAX;
    if (action == ACTION_OTHER_PANE) {
        files->by_folder = !files->by_folder;
        files->folder = file ? file->parent : 0;
    } else if (file && file->is_folder && (action == ACTION_RIGHT || action == ACTION_FOLLOW)) {
        files->folder = kept + 1;
    } else if (files->by_folder && files->folder && action == ACTION_LEFT) {
        kept = files->folder - 1;
        files->folder = files->catalog.files.at[kept].parent;
    } else {
        return false;
    }
    rearrange(list, kept);
    return true;
}

static struct span span_of(struct browser *browser UNUSED, const struct list *list)
{
    return span_of_bytes(file_at(list->context, list->selected)->entry, SLOT_BYTES);
}

static bool act(struct browser *browser, struct list *list, enum action action)
{
    struct files *files = list->context;
    if (act_on_folders(list, action))
        return true;
    if (action == ACTION_SORT) {
        files->order = (files->order + 1) % CATALOG_ORDERS;
        rearrange(list, SIZE_MAX);
    } else if (action == ACTION_SEARCH) {
        prompt_open(&browser->prompt, "filter: ",
                    DIM "a part of a name, or a pattern with * and ?; nothing shows all", "",
                    take_filter);
    } else if (action == ACTION_FOLLOW && list->count) {
        selection_jump(&browser->selection, span_of(browser, list));
    } else {
        return false;
    }
    return true;
}

static bool offers(struct browser *browser UNUSED, const struct list *list, enum action action)
{
    const struct files *files = list->context;
    if (action == ACTION_LEFT)
        return files->by_folder && files->folder;
    if (action == ACTION_VIEW || action == ACTION_LAST_BYTE)
        return list->count && !file_at(files, list->selected)->is_folder;
    return list->count || action == ACTION_SEARCH || action == ACTION_OTHER_PANE;
}

static void free_files(void *context)
{
    struct files *files = context;
    if (files->browser->task.job && files->browser->task.context == files)
        browser_end_task(files->browser, true);
    catalog_free(&files->catalog);
    text_free(&files->filter);
    text_free(&files->folder_path);
    VEC_FREE(files->shown);
    free(files);
}

void files_list_open(struct browser *browser)
{
    static const struct hint hints[] = {
        {ACTION_FOLLOW, "go there"},        {ACTION_SORT, "sort"},       {ACTION_SEARCH, "filter"},
        {ACTION_OTHER_PANE, "folders/all"}, {ACTION_LEFT, "up"},         {ACTION_VIEW, "view"},
        {ACTION_LAST_BYTE, "last byte"},    {ACTION_EXTRACT, "extract"}, {0}};
    static const struct list_source source = {refresh, item,           detail,     act,
                                              hints,   ACTION_FILES,   free_files, span_of,
                                              offers,  .panel_rows = 3};
    const struct volume *volume = selection_volume(&browser->selection);
    if (!volume)
        return;
    struct files *files = mem_alloc(1, sizeof *files);
    *files = (struct files){browser, volume->table.offset};
    list_open(browser, &source, 0)->context = files;
    start_reading(browser, files);
}
