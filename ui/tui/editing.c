#include "tui/editing.h"

#include <errno.h>

#include "base/number.h"
#include "edit/assign.h"
#include "edit/checksums.h"
#include "edit/save.h"
#include "model/value.h"

static bool may_edit(struct browser *browser)
{
    if (browser->session.disk->decoded)
        browser_complain(browser, "the image cannot be edited while text-mode-write is assumed, "
                                  "since its offsets differ");
    else if (browser->task.job && !browser->task.only_reads)
        browser_complain(browser, "wait for the work in hand to end, or cancel it with Esc");
    else
        return true;
    return false;
}

static void finish_change(struct browser *browser)
{
    browser->session.saved = false;
    browser->background.baseline = BASELINE_EDITS;
    browser_load(browser);
}

static bool changes_anything(struct image *image, const patch_list *patches)
{
    uint8_t byte = 0;
    VEC_EACH (patch, *patches)
        if (image_read(image, patch->offset, &byte, 1) || patch_apply(patch, byte) != byte)
            return true;
    return false;
}

/* If `good` is false it only shows `error`. Frees the patches in any case. */
static bool apply(struct browser *browser, bool good, patch_list *patches, struct error *error)
{
    struct session *session = &browser->session;
    good = good && disk_may_patch(session->disk, patches, error);
    if (good && !changes_anything(session->image, patches)) {
        browser_say(browser, "that is what is there already");
    } else if (good) {
        browser_unload(browser);
        good = overlay_apply(&session->overlay, session->base, patches, error);
        finish_change(browser);
    }
    if (!good)
        browser_complain(browser, "%s", error->text);
    VEC_FREE(*patches);
    return good;
}

/* False if the volume is still being read, so that not all of them can be told. */
static bool find_new_checksums(struct browser *browser, patch_list *patches)
{
    struct waiting wait = {0};
    while (background_wait(&browser->background, &wait)) {
        patches->count = 0;
        checksums_renew(browser->session.disk, &browser->session.overlay, patches);
    }
    return !wait.gave_up;
}

static void apply_typed(struct browser *browser, bool good, patch_list *patches,
                        struct error *error)
{
    SCOPED(mem_free) patch_list checksums = {0};
    unsigned loads = browser->session.loads;
    if (apply(browser, good, patches, error) && loads != browser->session.loads &&
        find_new_checksums(browser, &checksums) && checksums.count)
        browser_say(browser, "a checksum over your edits is wrong now; C renews it");
}

void editing_renew_checksums(struct browser *browser)
{
    patch_list patches = {0};
    struct error error;
    if (!may_edit(browser))
        return;
    if (!find_new_checksums(browser, &patches))
        browser_say(
            browser,
            "the volume is still being read; press C again when the header shows that it is done");
    else if (!patches.count)
        browser_say(
            browser,
            "no edit has made a checksum of the volume wrong; F mends those that check finds");
    else if (apply(browser, true, &patches, &error))
        browser_say(browser, "renewed the checksums over your edits; u undoes that");
    VEC_FREE(patches);
}

/* Digits overwrite those on the screen from the cursor on, so a byte's high one comes first. */
static bool parse_digits(uint64_t bit, bool on_digit, const char *text, patch_list *patches,
                         struct error *error)
{
    uint64_t digit = bit / 8 * 2 + (on_digit && bit % 8 == 0);
    for (text += strncmp(text, "0x", 2) == 0 ? 2 : 0; *text; text++) {
        int value = number_hex_digit(*text);
        if (value < 0 && *text != ' ')
            return fail(error, "give hex digits, 0 to 9 and A to F");
        if (value >= 0)
            patches_add_bits(patches, (struct span){(digit++ ^ 1) * 4, 4}, (uint64_t)value);
    }
    return true;
}

/* An unchanged suggestion is not parsed, since the text shown may not represent every byte. A
 * cell's value is, so that it is copied to the other FATs. */
static bool is_left_alone(const struct node *node, const char *text)
{
    struct value_form form;
    return !node_is_cell(node) && value_describe(node, &form) && strcmp(form.now.s, text) == 0;
}

static void submit(struct browser *browser, const char *text)
{
    const struct node *node = selection_node(&browser->selection);
    patch_list patches = {0};
    struct error error;
    if (browser->panes.edited_load != browser->session.loads) {
        browser_complain(browser, "the image was reloaded meanwhile, so nothing was edited; "
                                  "look again, and press e");
        return;
    }
    bool good = browser->panes.focus == PANE_HEX
                    ? parse_digits(browser->selection.cursor, hex_is_on_digit(&browser->panes.hex),
                                   text, &patches, &error)
                    : is_left_alone(node, text) || value_parse(node, true, text, &patches, &error);
    apply_typed(browser, good, &patches, &error);
    if (good)
        return;
    /* The refusal stays on the screen while the value is put right. */
    editing_start(browser);
    if (browser->prompt.done) {
        text_set(&browser->prompt.line, "%s", text);
        browser->prompt.cursor = browser->prompt.line.length;
    }
}

void editing_start(struct browser *browser)
{
    const struct node *node = selection_node(&browser->selection);
    struct value_form form;
    struct description desc;
    browser_show(browser, NULL, NULL);
    browser->panes.edited_load = browser->session.loads;
    if (!may_edit(browser))
        return;
    if (browser->panes.focus == PANE_HEX) {
        prompt_open(&browser->prompt,
                    word_of("digits at 0x%" PRIX64 ": ", browser->selection.cursor / 8).s,
                    DIM "hex digits, which overwrite those from the cursor on", "", submit);
    } else if (browser->selection.rows.selected.heads_run || !value_describe(node, &form)) {
        browser_say(browser, "%s",
                    node->kind->loose ? "go to the entry with o, and edit it there"
                                      : "this has no value of its own: open it and choose a part, "
                                        "or edit digits in the hex pane");
    } else {
        bool mirrors = node_is_cell(node) && node->part->volume->table.mirrored &&
                       node->part->volume->table.copies > 1;
        node_describe(node, DETAIL_BRIEF, &desc);
        prompt_open(&browser->prompt,
                    word_of("%s%s: ", desc.label, mirrors ? " in every FAT" : "").s,
                    word_of(DIM "%s", form.accepts.s).s, form.now.s, submit);
    }
}

void editing_assign(struct browser *browser, const char *assignment)
{
    patch_list patches = {0};
    struct error error;
    struct part *part = selection_node(&browser->selection)->part;
    if (!may_edit(browser))
        return;
    /* Without the index a path or a name may lead to other bytes, so no such result is used. */
    struct waiting wait = {0};
    bool good = false;
    while (background_wait(&browser->background, &wait)) {
        patches.count = 0;
        good = assign_parse(browser->session.disk, part, assignment, &patches, &error);
    }
    if (wait.gave_up)
        good = fail(&error, "nothing was edited, since the volume is still being read; try again "
                            "when the header shows that it is");
    apply_typed(browser, good, &patches, &error);
}

void editing_fix(struct browser *browser, const struct finding *finding)
{
    patch_list patches = {0};
    struct error error;
    if (!finding->fix.kind && finding->cause)
        browser_say(browser, "the fix for this lies in the formatter; a reads the image as it "
                             "was meant");
    else if (!finding->fix.kind)
        browser_say(browser, "this finding has no single right value; go there, and edit with e");
    if (!finding->fix.kind || !may_edit(browser))
        return;
    const struct fix_plan *plan = NULL;
    for (struct waiting wait = {0}; background_wait(&browser->background, &wait);)
        plan = background_fix_plan(&browser->background, finding);
    if (!plan) {
        browser_say(browser, "the fix is still being tried; press F again when the header shows "
                             "that it is done");
        return;
    }
    if (!plan->safe) {
        browser_complain(browser, "no fix is offered: %s; e edits by hand", plan->remark.text);
        return;
    }
    /* The finding and the plan go with the disk, which the edit closes. */
    struct error done;
    FORMAT(done.text, "fixed %s", finding->rule->name);
    if (finding->count > 1)
        APPEND(done.text, " in %" PRIu64 " of %" PRIu64 " places", plan->places, finding->count);
    if (*plan->remark.text)
        APPEND(done.text, ", and then %s", plan->remark.text);
    VEC_EACH (patch, plan->patches)
        VEC_PUSH(patches, *patch);
    bool writable = browser->session.options->given[OPTION_WRITE];
    if (apply(browser, true, &patches, &error))
        browser_say(browser, "%s, in memory; u undoes it, and %s", done.text,
                    writable ? ":w writes it" : ":w FILE saves a copy");
}

void editing_undo(struct browser *browser, bool redo)
{
    struct overlay *overlay = &browser->session.overlay;
    if (redo ? overlay->done == overlay->ends.count : !overlay->done) {
        browser_say(browser, "there is nothing to %s", redo ? "redo" : "undo");
    } else if (may_edit(browser)) {
        browser_unload(browser);
        (redo ? overlay_redo : overlay_undo)(overlay);
        finish_change(browser);
    }
}

void editing_write(struct browser *browser, bool then_quit)
{
    struct session *session = &browser->session;
    SCOPED(text_free) struct text undo = {0};
    struct error error;
    if (!session->options->given[OPTION_WRITE]) {
        browser_complain(browser, "the image is read-only: :w FILE saves a copy, and starting with "
                                  "--write allows :w");
    } else if (!session->overlay.net.count) {
        browser_say(browser, "there are no edits to write");
        browser->done = then_quit;
    } else if (overlay_conflicts(&session->overlay, session->base)) {
        browser_complain(browser,
                         "nothing was written, since the file has changed under your edits; undo "
                         "them with u and make them anew, or save a copy with :w FILE");
    } else if (!may_edit(browser)) {
        return;
    } else if (!save_in_place(session->base, session->path, &session->overlay, &undo, &error)) {
        browser_complain(browser, "%s", error.text);
    } else {
        size_t bytes = session->overlay.net.count;
        browser_unload(browser);
        overlay_free(&session->overlay);
        watch_reset(session->watch);
        struct image *written = session_reopen(session, &error);
        if (written)
            session_replace_base(session, written);
        browser_load(browser);
        browser_say(browser, "%s written; the old ones are in %s", word_count(bytes, "byte").s,
                    undo.at);
        browser->done = then_quit;
    }
}

struct copying {
    struct image *image;
    struct text path;
    bool replace, good;
    struct error error;
};

static void copy(void *context, struct progress *progress)
{
    struct copying *copying = context;
    copying->good =
        save_copy(copying->image, copying->path.at, copying->replace, progress, &copying->error);
    if (!copying->good && errno == EEXIST)
        APPEND(copying->error.text, "; :w! replaces it");
}

static void finish_copy(struct browser *browser, void *context, bool cancelled)
{
    struct copying *copying = context;
    bool has_holes = browser->session.base->unreadable.count;
    browser->session.saved |= copying->good;
    if (copying->good)
        browser_say(browser, "saved as %s%s", copying->path.at,
                    has_holes ? YELLOW "; it has zeros for the unreadable sectors" : "");
    else
        browser_complain(browser, "%s", cancelled ? "the copy was not saved" : copying->error.text);
    text_free(&copying->path);
    free(copying);
}

void editing_save_copy(struct browser *browser, const char *path, bool replace)
{
    struct copying *copying = mem_alloc(1, sizeof *copying);
    *copying = (struct copying){disk_unmended(browser->session.disk), .replace = replace};
    if (browser_start_task(browser, copy, (struct task){copying, finish_copy}))
        prompt_add_path(&copying->path, path);
    else
        free(copying);
}

static void quit_anyway(struct browser *browser, const char *answer UNUSED)
{
    browser->done = true;
}

void editing_quit(struct browser *browser)
{
    if (session_has_unsaved_edits(&browser->session))
        prompt_ask(&browser->prompt, "Your edits are not saved. Quit and lose them? (y/n) ",
                   quit_anyway);
    else if (browser->task.job && !browser->task.only_reads)
        prompt_ask(&browser->prompt, "Files are still being written. Stop that and quit? (y/n) ",
                   quit_anyway);
    else
        browser->done = true;
}
