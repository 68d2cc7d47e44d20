#include "tui/tree_columns.h"

#include "base/map.h"

/* Of many children, so many at each end are measured. The last have the longest numbers. */
enum { SAMPLED = 20 };

static void widen(struct columns *columns, const struct node *node, int most)
{
    struct description desc;
    /* To look up the owners of cells at the far end of a large FAT would cost too much. */
    node_describe(node, node->kind->loose ? DETAIL_ROW : DETAIL_BRIEF, &desc);
    int value = *desc.meaning || *desc.when ? style_width(desc.value) : 0;
    int meaning = node_is_cell(node) ? (int)strlen(word_of("= %" PRIu64, node->number).s) : 0;
    if (node->kind->role == ROLE_CLUSTER)
        meaning = (int)strlen("10 of 10");
    if (node->kind->role == ROLE_SLOT || node->kind->role == ROLE_LOOSE_SLOT)
        value = most;
    columns->label = MAX(columns->label, style_width(desc.label));
    columns->value = MAX(columns->value, value <= most ? value : 0);
    columns->meaning = MAX(columns->meaning, meaning);
}

static struct columns measure(const struct node *parent, int most)
{
    struct columns columns = {0};
    struct range children = node_children(parent);
    for (uint64_t i = children.start; i < children.end; i++) {
        if (i == children.start + SAMPLED)
            i = MAX(i, children.end - SAMPLED);
        struct node child = node_child(parent, i);
        widen(&columns, &child, most);
    }
    return columns;
}

struct columns tree_columns_of(struct tree_columns *known, const struct trail *trail,
                               unsigned generation, int most)
{
    uint64_t key = map_hash(trail->indices, trail->depth * sizeof *trail->indices,
                            (uint64_t)generation << 8 | (unsigned)most) |
                   1;
    for (size_t i = 0; i < TREE_COLUMNS_REMEMBERED; i++)
        if (known->all[i].key == key)
            return known->all[i].columns;
    struct measured *measured = &known->all[known->next++ % TREE_COLUMNS_REMEMBERED];
    *measured = (struct measured){key, measure(&trail->nodes[trail->depth - 1], most)};
    return measured->columns;
}
