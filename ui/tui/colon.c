#include "tui/colon.h"

#include "disk/lenses.h"
#include "disk/where.h"
#include "tui/editing.h"
#include "tui/pages.h"
#include "tui/reloading.h"
#include "tui/volumes_list.h"

bool colon_go(struct browser *browser, const char *where, struct error *error)
{
    struct part *part = selection_node(&browser->selection)->part;
    struct where found;
    struct waiting wait = {0};
    bool good = false;
    /* If it is found without the index, the selection will move on by itself when that is there. */
    while (!good && background_wait(&browser->background, &wait))
        good = where_resolve(browser->session.disk, part, where, &found, error);
    if (!good && wait.gave_up)
        fail_more(error, "; but the volume is still being read, so try again when the header "
                         "shows that it is");
    if (!good)
        return false;
    struct span span = {found.span.first, found.form == WHERE_BYTE ? 1 : found.span.bits};
    selection_jump_to(&browser->selection, &found.trail, span);
    return true;
}

static void set_reading(struct browser *browser, enum option_id id, const char *text)
{
    struct reading reading = browser->session.reading;
    struct error error;
    if (strcmp(text, "none") == 0 || strcmp(text, "auto") == 0) {
        reading.assume = id == OPTION_ASSUME ? 0 : reading.assume;
        reading.assumed_partition = reading.assume ? reading.assumed_partition : 0;
        reading.copy = id == OPTION_COPY ? 0 : reading.copy;
        reading.fat_bits = id == OPTION_FAT ? 0 : reading.fat_bits;
        reading.codepage = id == OPTION_CODEPAGE ? 0 : reading.codepage;
    } else if (!options_set_reading(&reading, id, *text ? text : "?", &error)) {
        browser_complain(browser, "%s", error.text + strspn(error.text, "-"));
        return;
    }
    reloading_set_reading(browser, reading);
}

/* It starts at the selection; in the hex pane, at the cursor. */
static void read_as(struct browser *browser, const char *name)
{
    struct reading reading = browser->session.reading;
    struct error error;
    uint64_t cursor = browser->selection.cursor / 8;
    bool stops = strcmp(name, "none") == 0;
    if (!(reading.lens = stops ? NULL : lens_find(name, &error)) && !stops) {
        browser_complain(browser, "%s, none", error.text);
        return;
    }
    if (!stops && cursor >= browser->session.disk->image->size) {
        browser_complain(browser, "the cursor is past the end of the image");
        return;
    }
    reading.lens_offset = cursor;
    reloading_set_reading(browser, reading);
    if (stops) {
        selection_jump(&browser->selection, (struct span){cursor * 8, 1});
    } else if (colon_go(browser, LENS_NODE, &error)) {
        rows_set_open(&browser->selection.rows, &browser->selection.rows.selected, true);
        browser->panes.focus = PANE_TREE;
        browser_say(browser, "the bytes from 0x%" PRIX64 " on are read as %s; :as none stops that",
                    cursor, reading.lens->name);
    }
}

static void set_offset(struct browser *browser, const char *text)
{
    struct reading reading = {0};
    struct error error;
    if (strcmp(text, "none") == 0)
        volumes_switch(browser, NULL);
    else if (!*text)
        volumes_switch(browser, &(uint64_t){levelling_to_file(&browser->session.image->levellings,
                                                              browser->selection.cursor / 8)});
    else if (options_set_reading(&reading, OPTION_OFFSET, text, &error))
        volumes_switch(browser, &reading.offset);
    else
        browser_complain(browser, "%s", error.text + strspn(error.text, "-"));
}

static bool run_command(struct browser *browser, const char *name, const char *rest)
{
    static const enum option_id readings[] = {OPTION_ASSUME, OPTION_COPY, OPTION_FAT,
                                              OPTION_CODEPAGE};
    bool writes = strcmp(name, "w") == 0 || strcmp(name, "w!") == 0;
    for (size_t i = 0; i < COUNT_OF(readings); i++)
        if (strcmp(name, option_rows[readings[i]].name) == 0) {
            set_reading(browser, readings[i], rest);
            return true;
        }
    if (writes && *rest)
        editing_save_copy(browser, rest, name[1] == '!');
    else if (writes || (strcmp(name, "wq") == 0 && !*rest))
        editing_write(browser, !writes);
    else if (strcmp(name, "wq") == 0)
        browser_complain(browser, ":wq writes in place, and takes no file; use :w FILE, then q");
    else if (strcmp(name, "set") == 0)
        editing_assign(browser, rest);
    else if (strcmp(name, "as") == 0)
        read_as(browser, rest);
    else if (strcmp(name, "offset") == 0)
        set_offset(browser, rest);
    else if (strcmp(name, "scan") == 0 && !*rest)
        volumes_list_open(browser);
    else if (strcmp(name, "q") == 0)
        editing_quit(browser);
    else if (strcmp(name, "q!") == 0)
        browser->done = true;
    else if (strcmp(name, "help") == 0)
        help_open(browser);
    else
        return false;
    return true;
}

void colon_run(struct browser *browser, const char *line)
{
    struct error error;
    SCOPED(mem_free) char *text = mem_string(line + strspn(line, " "));
    for (size_t length = strlen(text); length && text[length - 1] == ' ';)
        text[--length] = '\0';
    size_t length = strcspn(text, " ");
    const char *rest = text + length + strspn(text + length, " ");
    if (*text && !run_command(browser, word_of("%.*s", (int)length, text).s, rest) &&
        !colon_go(browser, text, &error))
        browser_complain(browser, "%s", error.text);
}
