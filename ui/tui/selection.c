/* The one selection that both panes show, and its history. */
#include "tui/state.h"

#include "fs/nodes.h"
#include "fs/table.h"
#include "tui/views.h"

enum { MAX_HISTORY = 1000 };

struct place selection_place(struct browser *browser)
{
    const struct node *node = selection_node(browser);
    const struct file *file = files_file(node);
    bool is_region = node->kind->role == ROLE_TABLE || node->kind->role == ROLE_HEAP ||
                     node->kind->role == ROLE_ROOT || node->kind->role == ROLE_VOLUME;
    if (is_region || (file && file->flags & FILE_LOST_FOUND))
        return (struct place){0};
    struct place place = disk_place(disk_of(node->tree), node->span.first);
    /* A cluster of a folder is that cluster, and not the entry that happens to come first in it. */
    if (node->kind->role == ROLE_CLUSTER || (file && node->span.first != file->entry * 8) ||
        browser->rows.selected.heads_run)
        place.slot = 0;
    return place;
}

struct volume *selection_volume(struct browser *browser)
{
    const struct part *part = selection_node(browser)->part;
    struct error error;
    struct volume *volume = part && volume_is_readable(part->volume)
                                ? part->volume
                                : disk_volume(browser->session.disk, &error);
    if (!volume)
        browser_complain(browser, "%s", error.text);
    return volume;
}

static void add_listed_path(const struct trail *trail, struct text *path)
{
    for (unsigned depth = 1; depth <= trail->depth; depth++) {
        const struct file *file =
            trail->nodes[depth].numbered ? files_file(&trail->nodes[depth]) : NULL;
        if (file)
            text_add(path, "/%s", file->name);
    }
}

bool selection_file(struct browser *browser, struct named_file *named, struct text *path)
{
    const struct node *node = selection_node(browser);
    if (files_file(node)) {
        add_listed_path(&browser->rows.selected.trail, path);
        named->file = *files_file(node);
        FORMAT(named->name, "%s", named->file.name);
        named->file.name = named->name;
        return true;
    }
    struct place place = node->kind->role == ROLE_ROOT
                             ? disk_place(disk_of(node->tree), node->span.first)
                             : selection_place(browser);
    place.slot = node->kind->role == ROLE_ROOT ? 0 : place.slot;
    if (place_file(&place, named))
        return place_path(&place, path);
    if (place_deleted_file(&place, false, named, path))
        return true;
    browser_complain(
        browser, "%s",
        place.area && !place.owners
            ? "the folders are still being read"
            : "no file is here; select one under Files, or its entry, a cell or a cluster");
    return false;
}

static void forget(struct spot *spot)
{
    free(spot->name);
    *spot = (struct spot){0};
}

static struct spot current_spot(const struct browser *browser)
{
    const struct row *row = &browser->rows.selected;
    struct text name = {0};
    trail_name(&row->trail, row->trail.depth, &name);
    return (struct spot){text_take(&name), trail_node(&row->trail)->span, browser->cursor,
                         row->heads_run};
}

static void settle(struct browser *browser)
{
    struct row *row = &browser->rows.selected;
    if (!row->trail.depth)
        trail_push(&row->trail, node_children(trail_node(&row->trail)).start);
    const struct node *node = trail_node(&row->trail);
    const struct file *file = files_file(node);
    if (node->part && volume_is_readable(node->part->volume))
        session_want(&browser->session, node->part->volume,
                     file && file->flags & FILE_LOST_FOUND && rows_is_open(&browser->rows, row));
}

/* The first digit of the selection, as the hex pane shows it. */
static uint64_t cursor_for(const struct node *node)
{
    return node->kind->role == ROLE_CELL && node->span.bits == 12
               ? table_digit_bit(node->part->volume, node->within.copy, (uint32_t)node->number,
                                 node->number % 2 ? 0 : 1)
               : node->span.first / 8 * 8;
}

void selection_move(struct browser *browser, const struct row *row)
{
    forget(&browser->pending);
    browser->rows.selected = *row;
    settle(browser);
    browser->cursor = cursor_for(selection_node(browser));
    browser->hex_jumped = true;
}

/* Until a volume has its index, its clusters have no slots to select. */
static void wait_for_index(struct browser *browser, struct span span)
{
    const struct volume *volume = disk_volume_at(browser->session.disk, span_offset(span));
    if (volume && !owners_known(volume))
        browser->pending = (struct spot){.span = span, .cursor = browser->cursor};
}

void selection_move_cursor(struct browser *browser, uint64_t bit)
{
    struct row *row = &browser->rows.selected;
    const struct volume *volume = disk_volume_at(browser->session.disk, bit / 8);
    unsigned copy = 0;
    uint32_t cell = 0;
    uint64_t inside = bit;
    /* Under a wrong packing a digit may lie outside its cell's own bits. */
    if (volume && volume->table.bits == 12 && table_cell_at(volume, bit, &copy, &cell))
        for (unsigned digit = 0; digit < 3; digit++)
            if ((cell ^ 1) < volume->table.cells &&
                table_digit_bit(volume, copy, cell ^ 1, digit) == bit)
                inside = table_span(volume, copy, cell ^ 1).first;
    forget(&browser->pending);
    trail_start(&row->trail, &browser->session.disk->tree);
    trail_to_leaf(&row->trail, inside);
    row->heads_run = false;
    browser->cursor = bit;
    browser->tree_jumped = true;
    settle(browser);
    wait_for_index(browser, (struct span){inside, 1});
}

static void remember(struct browser *browser)
{
    VEC_EACH (spot, browser->ahead)
        free(spot->name);
    browser->ahead.count = 0;
    if (browser->behind.count == MAX_HISTORY) {
        free(browser->behind.at[0].name);
        memmove(browser->behind.at, browser->behind.at + 1,
                --browser->behind.count * sizeof *browser->behind.at);
    }
    VEC_PUSH(browser->behind, current_spot(browser));
}

void selection_jump_to(struct browser *browser, const struct trail *trail, struct span span)
{
    remember(browser);
    selection_move(browser, &(struct row){*trail});
    if (!span_equal(span, selection_node(browser)->span) &&
        selection_node(browser)->kind->role != ROLE_CELL)
        browser->cursor = span.first / 8 * 8;
    browser->tree_jumped = true;
    wait_for_index(browser, span);
    browser_show(browser, &panes_view, NULL);
}

void selection_jump(struct browser *browser, struct span span)
{
    struct trail trail;
    if (trail_to_span(&trail, &browser->session.disk->tree, span))
        selection_jump_to(browser, &trail, span);
    else
        browser_complain(browser, "that leads to 0x%" PRIX64 ", which is past the end of the image",
                         span_offset(span));
}

/* Returns whether the spot's own node was found. */
static bool go_to_spot(struct browser *browser, const struct spot *spot)
{
    struct disk *disk = browser->session.disk;
    struct row *row = &browser->rows.selected;
    trail_start(&row->trail, &disk->tree);
    bool found = spot->name ? trail_follow(&row->trail, spot->name)
                            : trail_to_span(&row->trail, &disk->tree, spot->span);
    if (!found && !row->trail.depth)
        trail_to_span(&row->trail, &disk->tree,
                      (struct span){spot->span.first, (uint64_t)MBR_BYTES * 8});
    row->heads_run = false;
    settle(browser);
    if (found && spot->heads_run)
        rows_to_heading(&browser->rows, row);
    const struct node *node = selection_node(browser);
    bool stays = spot->name
                     ? node->span.first == spot->span.first || span_holds(node->span, spot->cursor)
                     : found;
    browser->cursor =
        stays && span_holds(disk->tree.root.span, spot->cursor) ? spot->cursor : cursor_for(node);
    browser->hex_jumped |= browser->cursor != spot->cursor;
    return found;
}

bool selection_travel(struct browser *browser, bool back)
{
    __typeof__(browser->behind) *from = back ? &browser->behind : &browser->ahead;
    __typeof__(browser->behind) *to = back ? &browser->ahead : &browser->behind;
    if (!from->count)
        return false;
    struct spot spot = from->at[--from->count];
    VEC_PUSH(*to, current_spot(browser));
    forget(&browser->pending);
    go_to_spot(browser, &spot);
    forget(&spot);
    browser->tree_jumped = browser->hex_jumped = true;
    return true;
}

void selection_start(struct browser *browser)
{
    struct disk *disk = browser->session.disk;
    struct error ignored;
    const struct part *part = disk_chosen(disk, &ignored);
    struct row row = {0};
    trail_start(&row.trail, &disk->tree);
    if (part && !disk->tree.root.part && trail_to_leaf(&row.trail, part->offset * 8)) {
        row.trail.depth = 1;
        rows_set_open(&browser->rows, &row, true);
        if (!reading_picks_volume(&disk->reading))
            row.trail.depth = 0;
    }
    browser->generation = browser->session.generation;
    selection_move(browser, &row);
}

void selection_refresh(struct browser *browser)
{
    if (browser->generation == browser->session.generation)
        return;
    browser->generation = browser->session.generation;
    rows_forget_runs(&browser->rows);
    browser->shown.count = 0;
    if (!browser->pending.span.bits)
        browser->pending = current_spot(browser);
    bool found = go_to_spot(browser, &browser->pending);
    if (browser->session.chore > CHORE_INDEX &&
        (found || !session_is_busy(&browser->session) || !selection_node(browser)->kind->loose))
        forget(&browser->pending);
}

void selection_unload(struct browser *browser)
{
    browser_end_task(browser, true);
    if (!browser->pending.span.bits)
        browser->pending = current_spot(browser);
    session_unload(&browser->session);
}

void selection_load(struct browser *browser)
{
    enum { HEAD_START = 8000 }; /* microseconds: a small image is then never seen half read */
    session_load(&browser->session);
    session_work(&browser->session, HEAD_START);
    selection_refresh(browser);
}

void selection_free(struct browser *browser)
{
    VEC_EACH (spot, browser->behind)
        free(spot->name);
    VEC_EACH (spot, browser->ahead)
        free(spot->name);
    VEC_FREE(browser->behind);
    VEC_FREE(browser->ahead);
    forget(&browser->pending);
}
