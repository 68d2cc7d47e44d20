#include "tui/searching.h"

#include <strings.h>

#include "base/number.h"
#include "tui/list.h"

enum { CONTEXT_BYTES = 24 };

/* Two or more pairs of digits with blanks between them can hardly be meant as text. */
static bool looks_like_hex(const char *text)
{
    size_t length = strlen(text);
    for (size_t i = 0; i < length; i++)
        if (i % 3 == 2 ? text[i] != ' ' : number_hex_digit(text[i]) < 0 && text[i] != '?')
            return false;
    return length >= 5 && length % 3 == 2;
}

static struct query query_of(const char *text)
{
    if (strncasecmp(text, "hex:", 4) == 0 || looks_like_hex(text))
        return (struct query){looks_like_hex(text) ? text : text + 4, .hex = true};
    text += strncasecmp(text, "text:", 5) == 0 ? 5 : 0;
    return (struct query){text, .names = true, .content = true,
                          .ignore_case = !strpbrk(text, "ABCDEFGHIJKLMNOPQRSTUVWXYZ")};
}

static void describe(struct browser *browser, size_t index, struct text *out)
{
    const struct hit *hit = &browser->hits.all.at[index];
    struct location at;
    search_locate(browser->session.disk, hit, &at);
    text_add(out, DIM "%-8s " NAME_STYLE "%s" PLAIN "%s", hit->kind, text_string(&at.owner),
             at.owner.at || at.remark.length ? text_string(&at.remark) : at.node.at);
    search_release(&at);
}

static void open_list(struct browser *browser);

static void say_hit(struct browser *browser)
{
    SCOPED(text_free) struct text text = {0};
    describe(browser, browser->hits.shown - 1, &text);
    browser_say(
        browser, BOLD "%zu of %zu%s" PLAIN "  %s", browser->hits.shown, browser->hits.all.count,
        browser->task.only_reads || browser->hits.all.count == MAX_HITS ? "+" : "", text.at);
}

static void show_hit(struct browser *browser, size_t hit)
{
    const struct hit *shown = &browser->hits.all.at[hit];
    browser->hits.shown = hit + 1;
    selection_jump(&browser->selection, span_of_bytes(shown->offset, shown->length));
    say_hit(browser);
}

static void work(void *context, struct progress *progress)
{
    struct browser *browser = context;
    struct query query = query_of(browser->hits.query);
    search_disk(browser->session.disk, &query, hits_take, &browser->hits, progress);
}

/* The first hit is shown as soon as there is one. */
static void show_first(struct browser *browser)
{
    const struct hits *hits = &browser->hits;
    if (hits->all.count && !hits->shown && hits->awaits_first && !browser->prompt.done)
        show_hit(browser, 0);
}

static void finish(struct browser *browser, void *context UNUSED, bool cancelled)
{
    size_t count = browser->hits.all.count;
    if (!cancelled)
        show_first(browser);
    if (cancelled)
        browser_say(browser, "the search stopped after %s", word_count(count, "hit").s);
    else if (!count)
        browser_say(browser, "\"%s\" is not in the image", browser->hits.query);
    else if (!browser->hits.shown)
        browser_say(browser, "the search %s %s%s",
                    count == MAX_HITS ? "stopped at its limit of" : "found",
                    word_count(count, "hit").s, browser->view ? "" : "; n goes to the first");
    else
        say_hit(browser);
    if (!cancelled && browser->hits.shown && count > 1)
        text_add(&browser->message, DIM "  (%sn and N step, and / Enter lists all)",
                 count == MAX_HITS ? "the search stopped at its limit; " : "");
}

static void submit(struct browser *browser, const char *text)
{
    struct query query = query_of(text);
    struct error error;
    if (!*text && browser->hits.query) {
        open_list(browser);
    } else if (!search_accepts(browser->session.disk, &query, &error)) {
        browser_complain(browser, "%s", error.text);
    } else {
        if (browser->task.only_reads)
            browser_end_task(browser, true);
        if (!browser_start_task(browser, work,
                                (struct task){browser, finish, show_first, .only_reads = true}))
            return;
        free(browser->hits.query);
        browser->hits.query = mem_string(text);
        hits_forget(&browser->hits);
        browser->hits.awaits_first = true;
        browser->steps_differences = false;
        text_cut(&browser->message, 0);
    }
}

void searching_start(struct browser *browser)
{
    prompt_open(&browser->prompt, "/",
                DIM "a name with * and ?, text, or bytes: EB ?? 90 (or hex:55AA)", "", submit);
    browser->prompt.history = &browser->search_history;
}

void searching_step(struct browser *browser, bool forward)
{
    const struct hits *hits = &browser->hits;
    size_t count = hits->all.count;
    if (!count)
        browser_say(browser, "%s", hits->query ? "there are no hits" : "search with / first");
    else
        show_hit(browser, (forward ? hits->shown : MAX(hits->shown, 1) + count - 2) % count);
}

static size_t refresh(struct browser *browser, struct list *list UNUSED, struct text *title)
{
    text_add(title, "Hits for \"%s\"" PLAIN "  %zu", browser->hits.query, browser->hits.all.count);
    return browser->hits.all.count;
}

static void item(struct browser *browser, struct list *list UNUSED, size_t index, struct text *line)
{
    text_add(line, " ");
    describe(browser, index, line);
}

static void detail(struct browser *browser, struct list *list, int width, line_list *lines)
{
    if (!list->count)
        return;
    const struct hit *hit = &browser->hits.all.at[list->selected];
    uint64_t start = sub_sat(hit->offset, CONTEXT_BYTES);
    SCOPED(text_free) struct text text = {0};
    describe(browser, list->selected, &text);
    text_add(&text, PLACE_STYLE "  0x%" PRIX64 "\n" DIM, hit->offset);
    for (uint64_t at = start; at < hit->offset + hit->length + CONTEXT_BYTES; at++) {
        uint8_t byte = 0;
        image_read(browser->session.disk->image, at, &byte, 1);
        text_add(&text, "%s%s%c", at == hit->offset ? BOLD : "",
                 at == hit->offset + hit->length ? DIM : "", byte < ' ' || byte > '~' ? '.' : byte);
    }
    lines_wrap(lines, text.at, width, 0);
}

static bool act(struct browser *browser, struct list *list, enum action action)
{
    if (!list->count)
        return false;
    if (action == ACTION_FOLLOW)
        show_hit(browser, list->selected);
    else if (action == ACTION_NEXT_HIT || action == ACTION_PREVIOUS_HIT)
        list->selected =
            (list->selected + (action == ACTION_NEXT_HIT ? 1 : list->count - 1)) % list->count;
    else
        return false;
    return true;
}

static struct span span_of(struct browser *browser, const struct list *list)
{
    const struct hit *hit = &browser->hits.all.at[list->selected];
    return span_of_bytes(hit->offset, hit->length);
}

static void open_list(struct browser *browser)
{
    static const struct hint hints[] = {
        {ACTION_FOLLOW, "go there"}, {ACTION_NEXT_HIT, "step", ACTION_PREVIOUS_HIT}, {0}};
    static const struct list_source source = {
        refresh, item, detail, act, hints, ACTION_COUNT, .span = span_of, .panel_rows = 3};
    browser->steps_differences = false;
    list_open(browser, &source, to_size(sub_sat(browser->hits.shown, 1)));
}
