#include "tui/rows.h"

enum { CLOSED = 1, OPEN = 2 };

void rows_forget_runs(struct rows *rows)
{
    for (size_t i = 0; i < COUNT_OF(rows->runs); i++)
        rows->runs[i].kind = NULL;
}

/* The run that the trail's node at `depth` is in. */
static bool run_at(struct rows *rows, const struct trail *trail, unsigned depth, struct run *run)
{
    const struct node *parent = &trail->nodes[depth - 1];
    uint64_t index = trail->indices[depth];
    if (index == TRAIL_ASIDE || !parent->kind->run)
        return false;
    const struct known_run *end = rows->runs + COUNT_OF(rows->runs);
    for (const struct known_run *known = rows->runs; known < end; known++)
        if (known->kind == parent->kind && known->parent == parent->span.first &&
            index >= known->run.first && index <= known->run.last) {
            *run = known->run;
            return true;
        }
    if (!node_run(parent, index, run))
        return false;
    rows->runs[rows->next_run++ % COUNT_OF(rows->runs)] =
        (struct known_run){parent->kind, parent->span.first, *run};
    return true;
}

static void move_to(struct trail *trail, uint64_t index)
{
    trail->depth--;
    trail_push(trail, index);
}

bool rows_to_heading(struct rows *rows, struct row *row)
{
    row->heads_run = run_at(rows, &row->trail, row->trail.depth, &row->run);
    if (row->heads_run)
        move_to(&row->trail, row->run.first);
    return row->heads_run;
}

static uint64_t key_of(const struct row *row)
{
    uint64_t key = row->heads_run;
    for (unsigned depth = 1; depth <= row->trail.depth; depth++) {
        const struct node *node = &row->trail.nodes[depth];
        key = map_hash(node->name, strlen(node->name),
                       key ^ map_hash(&node->number, sizeof node->number, node->piece));
    }
    return key;
}

bool rows_can_open(const struct row *row)
{
    const struct node *node = trail_node(&row->trail);
    if (row->heads_run)
        return true;
    /* A folder is not read just to learn whether it is empty. */
    return row->trail.depth + 1 < TRAIL_MAX &&
           (node->kind->loose ? node->kind->count != NULL : !node_is_leaf(node));
}

static bool leads_to_selection(const struct rows *rows, const struct row *row)
{
    const struct trail *selected = &rows->selected.trail;
    unsigned depth = row->trail.depth;
    if (selected->depth < depth ||
        memcmp(selected->indices, row->trail.indices, depth * sizeof *selected->indices) != 0)
        return false;
    if (!row->heads_run)
        return selected->depth > depth && selected->indices[depth] == row->trail.indices[depth];
    uint64_t index = selected->indices[depth];
    return index >= row->run.first && index <= row->run.last &&
           (selected->depth > depth || !rows->selected.heads_run);
}

bool rows_is_open(const struct rows *rows, const struct row *row)
{
    return leads_to_selection(rows, row) ||
           (map_get(&rows->open, key_of(row)) == OPEN && rows_can_open(row));
}

void rows_set_open(struct rows *rows, const struct row *row, bool open)
{
    map_put(&rows->open, key_of(row), open ? OPEN : CLOSED);
}

static bool to_parent_node(struct row *row)
{
    if (row->trail.depth <= 1)
        return false;
    row->trail.depth--;
    row->heads_run = false;
    return true;
}

bool rows_parent(struct rows *rows, struct row *row)
{
    return (!row->heads_run && rows_to_heading(rows, row)) || to_parent_node(row);
}

void rows_pin(struct rows *rows)
{
    for (struct row row = rows->selected; rows_parent(rows, &row);)
        rows_set_open(rows, &row, true);
}

/* Goes to a child of the trail's node; to the heading, if a run starts there. */
static bool enter(struct rows *rows, struct row *row, uint64_t index)
{
    if (!trail_push(&row->trail, index))
        return false;
    row->heads_run =
        run_at(rows, &row->trail, row->trail.depth, &row->run) && row->run.first == index;
    return true;
}

bool rows_next(struct rows *rows, struct row *row)
{
    bool open = rows_is_open(rows, row);
    if (open && row->heads_run) {
        row->heads_run = false;
        return true;
    }
    struct range children = open ? node_children(trail_node(&row->trail)) : (struct range){0, 0};
    if (children.start < children.end)
        return enter(rows, row, children.start);
    struct row next = *row;
    for (uint64_t index = row->heads_run ? row->run.last : row->trail.indices[row->trail.depth];
         next.trail.depth; index = next.trail.indices[next.trail.depth]) {
        next.trail.depth--;
        if (index == TRAIL_ASIDE)
            continue;
        bool has_sibling = index + 1 < node_children(trail_node(&next.trail)).end;
        if (enter(rows, &next, has_sibling ? index + 1 : TRAIL_ASIDE)) {
            *row = next;
            return true;
        }
    }
    return false;
}

/* From a node to the heading of its run, if that is closed. */
static bool hide_in_run(struct rows *rows, struct row *row)
{
    uint64_t index = row->trail.indices[row->trail.depth];
    if (rows_to_heading(rows, row) && !rows_is_open(rows, row))
        return true;
    move_to(&row->trail, index);
    row->heads_run = false;
    return false;
}

static bool push_last(struct trail *trail)
{
    struct range children = node_children(trail_node(trail));
    return trail_push(trail, TRAIL_ASIDE) ||
           (children.start < children.end && trail_push(trail, children.end - 1));
}

bool rows_previous(struct rows *rows, struct row *row)
{
    struct trail *trail = &row->trail;
    uint64_t index = trail->indices[trail->depth];
    struct run run;
    if (!row->heads_run && run_at(rows, trail, trail->depth, &run) && run.first == index)
        return rows_to_heading(rows, row);
    struct range siblings = node_children(&trail->nodes[trail->depth - 1]);
    if (index == siblings.start)
        return to_parent_node(row);
    move_to(trail, (index == TRAIL_ASIDE ? siblings.end : index) - 1);
    while (!hide_in_run(rows, row) && rows_is_open(rows, row) && push_last(trail))
        continue;
    return true;
}

void rows_to_edge(struct rows *rows, struct row *row, bool last)
{
    for (unsigned depth = row->trail.depth; depth; depth--) {
        struct row edge = *row;
        edge.trail.depth = depth - 1;
        if (last && push_last(&edge.trail))
            hide_in_run(rows, &edge);
        else
            enter(rows, &edge, node_children(trail_node(&edge.trail)).start);
        bool behind = last && depth < row->trail.depth &&
                      edge.trail.indices[depth] == row->trail.indices[depth];
        if (edge.trail.depth && !behind && !rows_same(&edge, row)) {
            *row = edge;
            return;
        }
    }
    while (last && rows_is_open(rows, row) && !row->heads_run && push_last(&row->trail) &&
           !hide_in_run(rows, row))
        continue;
}

unsigned rows_level(struct rows *rows, const struct row *row)
{
    struct run run;
    unsigned level = row->trail.depth - 1;
    for (unsigned depth = 1; depth <= row->trail.depth - row->heads_run; depth++)
        level += run_at(rows, &row->trail, depth, &run);
    return level;
}

bool rows_same(const struct row *a, const struct row *b)
{
    return a->heads_run == b->heads_run && a->trail.depth == b->trail.depth &&
           memcmp(a->trail.indices, b->trail.indices,
                  (a->trail.depth + 1) * sizeof *a->trail.indices) == 0;
}

struct span rows_span(const struct row *row)
{
    struct span span = trail_node(&row->trail)->span;
    if (!row->heads_run)
        return span;
    const struct node *parent = &row->trail.nodes[row->trail.depth - 1];
    return span_between(span.first, span_end(node_child(parent, row->run.last).span));
}
