#include "tui/volumes_list.h"

#include "tui/list.h"
#include "tui/reloading.h"

enum { MAX_LISTED = 10000 };

static bool take(void *context, const struct scan_result *result)
{
    struct browser *browser = context;
    VEC_PUSH(browser->scanned, *result);
    return browser->scanned.count < MAX_LISTED;
}

/* With a disk of its own, since the one that is shown may be a single volume. */
static void work(void *context, struct progress *progress)
{
    struct browser *browser = context;
    struct reading reading = {.codepage = browser->session.reading.codepage};
    struct disk *disk = disk_open(browser->session.image, &reading, progress);
    scan_disk(disk, take, browser, progress);
    disk_close(disk);
}

static void finish(struct browser *browser, void *context UNUSED, bool cancelled)
{
    if (cancelled || browser->scanned.count == MAX_LISTED)
        browser_say(browser, "the scan stopped after %s",
                    word_count(browser->scanned.count, "volume").s);
    else if (!browser->scanned.count)
        browser_say(browser, "no volume was found");
}

static bool is_scanning(const struct browser *browser)
{
    return browser->task.job && browser->task.finish == finish;
}

void volumes_switch(struct browser *browser, const uint64_t *offset)
{
    struct reading reading = {.has_offset = offset,
                              offset ? *offset : 0,
                              .codepage = browser->session.reading.codepage,
                              .non_blocking = true};
    if (!reloading_set_reading(browser, reading))
        return;
    struct disk *disk = browser->session.disk;
    const struct part *part = disk_chosen(disk, NULL);
    selection_jump(&browser->selection, span_of_bytes(part ? part->offset : 0, MBR_BYTES));
    if (!offset)
        browser_say(browser, "reading the image as its tables have it");
    else if (!part || !volume_is_readable(part->volume))
        browser_complain(browser,
                         "no volume can be read at offset %" PRIu64 "; :offset none goes back",
                         *offset);
    else
        browser_say(browser, "reading the %s volume at offset %" PRIu64 "; :offset none goes back",
                    part->system, *offset);
}

static size_t refresh(struct browser *browser, struct list *list UNUSED, struct text *title)
{
    text_add(title, "Volumes" PLAIN "  %zu%s", browser->scanned.count,
             is_scanning(browser) ? " so far" : "");
    return browser->scanned.count;
}

static void item(struct browser *browser, struct list *list UNUSED, size_t index, struct text *line)
{
    const struct scan_result *result = &browser->scanned.at[index];
    text_add(line,
             " " PLACE_STYLE "%12" PRIu64 PLAIN "  %-5s  " SIZE_STYLE "%9s  " NAME_STYLE "%s" DIM
             "%s",
             result->stored_offset, result->type, result->bytes ? word_size(result->bytes).s : "",
             result->label.s, result->guessed ? (*result->label.s ? "  a guess" : "a guess") : "");
}

static void detail(struct browser *browser, struct list *list, int width, line_list *lines)
{
    if (!list->count)
        return;
    const struct scan_result *result = &browser->scanned.at[list->selected];
    SCOPED(text_free) struct text text = {0};
    text_add(&text,
             "%s at offset %" PRIu64 ", found by its %s%s.%s\n" DIM "--offset %" PRIu64
             " gives it to the commands.",
             result->type, result->stored_offset, result->by,
             result->guessed ? "; its geometry is a guess" : "",
             result->named ? " The partition table names it too." : "", result->stored_offset);
    lines_wrap(lines, text.at, width, 0);
}

static bool act(struct browser *browser, struct list *list, enum action action)
{
    if (!list->count || action != ACTION_FOLLOW)
        return false;
    uint64_t offset = browser->scanned.at[list->selected].stored_offset;
    browser_show(browser, NULL, NULL);
    volumes_switch(browser, &offset);
    return true;
}

static struct span span_of(struct browser *browser, const struct list *list)
{
    return span_of_bytes(MIN(browser->scanned.at[list->selected].offset,
                             sub_sat(browser->session.disk->image->size, 1)),
                         MBR_BYTES);
}

void volumes_list_open(struct browser *browser)
{
    static const struct hint hints[] = {{ACTION_FOLLOW, "read this volume"}, {0}};
    static const struct list_source source = {
        refresh, item, detail, act, hints, ACTION_COUNT, .span = span_of, .panel_rows = 3};
    if (!is_scanning(browser)) {
        if (browser->task.only_reads)
            browser_end_task(browser, true);
        if (!browser_start_task(browser, work, (struct task){browser, finish, .only_reads = true}))
            return;
        browser->scanned.count = 0;
    }
    text_cut(&browser->message, 0);
    list_open(browser, &source, 0);
}
