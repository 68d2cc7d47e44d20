#include "tui/selection.h"

#include "fs/nodes.h"
#include "fs/table.h"

enum { MAX_HISTORY = 1000 };

struct place selection_place(const struct selection *selection)
{
    const struct node *node = selection_node(selection);
    const struct file *file = files_file(node);
    if (node_is_region(node) || (file && file->flags & FILE_LOST_FOUND))
        return (struct place){0};
    struct place place = disk_place_of_node(node);
    /* A cluster of a folder is that cluster, and not the entry that happens to come first in it. */
    if (node->kind->role == ROLE_CLUSTER || (file && node->span.first != file->entry * 8) ||
        selection->rows.selected.heads_run)
        place.slot = 0;
    return place;
}

/* The bytes under a lens are in no part, even if it has opened a volume there. */
static struct part *own_part(const struct selection *selection)
{
    struct part *part = selection_node(selection)->part;
    return part == &selection->session->disk->lens_part ? NULL : part;
}

struct part *selection_part(const struct selection *selection)
{
    struct part *part = own_part(selection);
    return part ? part : disk_chosen(selection->session->disk, NULL);
}

struct volume *selection_volume(const struct selection *selection)
{
    const struct part *part = own_part(selection);
    struct error error;
    struct volume *volume = part && volume_is_readable(part->volume)
                                ? part->volume
                                : disk_volume(selection->session->disk, &error);
    if (!volume)
        text_set(selection->message, YELLOW "%s", error.text);
    return volume;
}

static void add_listed_path(const struct trail *trail, struct text *path)
{
    for (const struct node *node = &trail->nodes[1]; node <= trail_node(trail); node++)
        if (node->numbered && files_file(node))
            text_add(path, "/%s", files_file(node)->name);
}

bool selection_file(const struct selection *selection, struct named_file *named, struct text *path)
{
    const struct node *node = selection_node(selection);
    if (files_file(node)) {
        add_listed_path(&selection->rows.selected.trail, path);
        named->file = *files_file(node);
        FORMAT(named->name, "%s", named->file.name);
        named->file.name = named->name;
        return true;
    }
    bool is_root = node->kind->role == ROLE_ROOT;
    struct place place = is_root ? disk_place(selection->session->disk, node->span.first)
                                 : selection_place(selection);
    place.slot = is_root ? 0 : place.slot;
    if (place_file(&place, named))
        return place_path(&place, path);
    if (place_deleted_file(&place, false, named, path))
        return true;
    text_set(selection->message, YELLOW "%s",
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

static void forget_all(spot_list *spots)
{
    VEC_EACH (spot, *spots)
        free(spot->name);
    VEC_FREE(*spots);
}

static struct spot current_spot(const struct selection *selection)
{
    const struct row *row = &selection->rows.selected;
    struct text name = {0};
    trail_name(&row->trail, row->trail.depth, &name);
    return (struct spot){text_take(&name), trail_node(&row->trail)->span, selection->cursor,
                         row->heads_run};
}

/* Moves a selection that is at the root to the first row, and asks for its volume's index. */
static void settle(struct selection *selection)
{
    struct row *row = &selection->rows.selected;
    if (!row->trail.depth)
        trail_push(&row->trail, node_children(trail_node(&row->trail)).start);
    const struct part *part = trail_node(&row->trail)->part;
    if (part && volume_is_readable(part->volume))
        owners_of(part->volume); /* the next key may well need it */
}

/* The first digit of the selection, as the hex pane shows it. */
static uint64_t cursor_for(const struct node *node)
{
    return node->kind->role == ROLE_CELL && node->span.bits == 12
               ? table_digit_bit(node->part->volume, node->within.copy, (uint32_t)node->number,
                                 node->number % 2 ? 0 : 1)
               : node->span.first / 8 * 8;
}

void selection_move(struct selection *selection, const struct row *row)
{
    forget(&selection->pending);
    selection->lit.bits = 0;
    selection->rows.selected = *row;
    settle(selection);
    selection->cursor = cursor_for(selection_node(selection));
    selection->hex_jumped = true;
}

/* Until a volume has its index, its clusters have no slots to select. */
static void wait_for_index(struct selection *selection, struct span span)
{
    struct volume *volume = disk_volume_at(selection->session->disk, span_offset(span));
    if (volume && !owners_of(volume))
        selection->pending = (struct spot){.span = span, .cursor = selection->cursor};
}

void selection_move_cursor(struct selection *selection, uint64_t bit)
{
    struct row *row = &selection->rows.selected;
    const struct volume *volume = disk_volume_at(selection->session->disk, bit / 8);
    unsigned copy = 0;
    uint32_t cell = 0;
    uint64_t inside = bit;
    /* Under a wrong packing a digit may lie outside its cell's own bits. */
    if (volume && volume->table.bits == 12 && table_cell_at(volume, bit, &copy, &cell))
        for (unsigned digit = 0; digit < 3; digit++)
            if ((cell ^ 1) < volume->table.cells &&
                table_digit_bit(volume, copy, cell ^ 1, digit) == bit)
                inside = table_span(volume, copy, cell ^ 1).first;
    forget(&selection->pending);
    trail_start(&row->trail, &selection->session->disk->tree);
    trail_to_leaf(&row->trail, inside);
    row->heads_run = false;
    selection->lit.bits = 0;
    selection->cursor = bit;
    selection->tree_jumped = true;
    settle(selection);
    wait_for_index(selection, (struct span){inside, 1});
}

static void remember(struct selection *selection)
{
    spot_list *behind = &selection->behind;
    forget_all(&selection->ahead);
    if (behind->count == MAX_HISTORY) {
        forget(behind->at);
        memmove(behind->at, behind->at + 1, --behind->count * sizeof *behind->at);
    }
    VEC_PUSH(*behind, current_spot(selection));
}

static void move_to(struct selection *selection, const struct trail *trail, struct span span)
{
    selection_move(selection, &(struct row){*trail});
    const struct node *node = selection_node(selection);
    if (span_equal(span, node->span))
        return;
    if (node->kind->role != ROLE_CELL)
        selection->cursor = span.first / 8 * 8;
    if (span.bits >= 8 && node_is_plain(node) && span_within(span, node->span))
        selection->lit = span;
}

void selection_preview(struct selection *selection, struct span span)
{
    struct tree *tree = &selection->session->disk->tree;
    struct trail trail;
    if (!trail_to_span(&trail, tree, span))
        trail_to_span(&trail, tree, (struct span){span_end(tree->root.span) - 8, 8});
    move_to(selection, &trail, span);
    selection->cursor = MIN(selection->cursor, span_end(tree->root.span) - 8);
    if (!span_equal(span, selection_node(selection)->span))
        selection->lit = span;
}

void selection_jump_to(struct selection *selection, const struct trail *trail, struct span span)
{
    remember(selection);
    move_to(selection, trail, span);
    selection->tree_jumped = selection->view_jumped = true;
    wait_for_index(selection, span);
}

void selection_jump(struct selection *selection, struct span span)
{
    struct trail trail;
    if (trail_to_span(&trail, &selection->session->disk->tree, span))
        selection_jump_to(selection, &trail, span);
    else
        text_set(selection->message,
                 YELLOW "that leads to 0x%" PRIX64 ", which is past the end of the image",
                 span_offset(span));
}

static void go_to_spot(struct selection *selection, const struct spot *spot)
{
    struct disk *disk = selection->session->disk;
    struct row *row = &selection->rows.selected;
    trail_start(&row->trail, &disk->tree);
    bool found = spot->name ? trail_follow(&row->trail, spot->name)
                            : trail_to_span(&row->trail, &disk->tree, spot->span);
    if (!found && !row->trail.depth)
        trail_to_span(&row->trail, &disk->tree,
                      (struct span){spot->span.first, (uint64_t)MBR_BYTES * 8});
    row->heads_run = false;
    settle(selection);
    if (found && spot->heads_run)
        rows_to_heading(&selection->rows, row);
    const struct node *node = selection_node(selection);
    bool stays = spot->name
                     ? node->span.first == spot->span.first || span_holds(node->span, spot->cursor)
                     : found;
    selection->cursor =
        stays && span_holds(disk->tree.root.span, spot->cursor) ? spot->cursor : cursor_for(node);
    selection->hex_jumped |= selection->cursor != spot->cursor;
}

bool selection_travel(struct selection *selection, bool back)
{
    spot_list *from = back ? &selection->behind : &selection->ahead;
    spot_list *to = back ? &selection->ahead : &selection->behind;
    if (!from->count)
        return false;
    struct spot spot = from->at[--from->count];
    VEC_PUSH(*to, current_spot(selection));
    forget(&selection->pending);
    selection->lit.bits = 0;
    go_to_spot(selection, &spot);
    forget(&spot);
    selection->tree_jumped = selection->hex_jumped = true;
    return true;
}

void selection_start(struct selection *selection)
{
    struct disk *disk = selection->session->disk;
    const struct part *part = disk_chosen(disk, NULL);
    struct row row = {0};
    trail_start(&row.trail, &disk->tree);
    /* The chosen volume's first structure, unfolded. */
    if (part && trail_to_leaf(&row.trail, part->offset * 8)) {
        unsigned depth = disk->tree.root.part ? 1 : 2;
        row.trail.depth = MIN(row.trail.depth, depth);
        rows_set_open(&selection->rows, &row, true);
    }
    selection->tree_jumped = true;
    selection->generation = background_generation(selection->background);
    selection_move(selection, &row);
}

void selection_refresh(struct selection *selection)
{
    const struct tree *tree = &selection->session->disk->tree;
    if (selection->generation == background_generation(selection->background))
        return;
    selection->generation = background_generation(selection->background);
    rows_forget_runs(&selection->rows);
    selection_detach(selection);
    unsigned misses = tree->misses;
    go_to_spot(selection, &selection->pending);
    if (misses == tree->misses)
        forget(&selection->pending);
}

void selection_detach(struct selection *selection)
{
    if (!selection->pending.name && !selection->pending.span.bits)
        selection->pending = current_spot(selection);
}

void selection_free(struct selection *selection)
{
    forget_all(&selection->behind);
    forget_all(&selection->ahead);
    map_free(&selection->rows.open);
    forget(&selection->pending);
}
