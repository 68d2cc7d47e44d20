#include "model/trail.h"

#include "model/field.h"
#include "model/tree.h"

void trail_start(struct trail *trail, struct tree *tree)
{
    trail->depth = 0;
    trail->nodes[0] = tree->root;
    trail->indices[0] = 0;
}

bool trail_push(struct trail *trail, uint64_t index)
{
    if (trail->depth + 1 == TRAIL_MAX)
        return false;
    struct node *child = &trail->nodes[trail->depth + 1];
    if (index != TRAIL_ASIDE)
        *child = node_child(trail_node(trail), index);
    else if (!node_aside(trail_node(trail), child))
        return false;
    trail->indices[++trail->depth] = index;
    return true;
}

static bool step_towards(struct trail *trail, uint64_t bit)
{
    return !node_is_leaf(trail_node(trail)) &&
           trail_push(trail, node_index_at(trail_node(trail), bit));
}

bool trail_to_leaf(struct trail *trail, uint64_t bit)
{
    if (!span_holds(trail->nodes[0].span, bit))
        return false;
    while (trail_node(trail)->kind->loose || !span_holds(trail_node(trail)->span, bit))
        trail->depth--;
    while (step_towards(trail, bit))
        continue;
    return true;
}

bool trail_to_span(struct trail *trail, struct tree *tree, struct span span)
{
    trail_start(trail, tree);
    if (!span_holds(tree->root.span, span.first))
        return false;
    while (!span_within(trail_node(trail)->span, span) && step_towards(trail, span.first))
        continue;
    return true;
}

bool trail_follow(struct trail *trail, const char *name)
{
    while (*name) {
        int length = (int)strcspn(name, ".");
        struct word segment = word_of("%.*s", length, name);
        struct node aside;
        uint64_t index = TRAIL_ASIDE;
        bool is_aside =
            node_aside(trail_node(trail), &aside) && strcmp(node_segment(&aside).s, segment.s) == 0;
        if (!is_aside && !node_find_child(trail_node(trail), segment.s, &index))
            return false;
        if (!trail_push(trail, index))
            return false;
        name += length + (name[length] == '.');
    }
    return true;
}

bool trail_advance(struct trail *trail, unsigned top, bool descend)
{
    if (descend) {
        struct range children = node_children(trail_node(trail));
        if (children.start < children.end && trail_push(trail, children.start))
            return true;
    }
    while (trail->depth > top) {
        uint64_t index = trail->indices[trail->depth--];
        if (index != TRAIL_ASIDE && index + 1 < node_children(trail_node(trail)).end)
            return trail_push(trail, index + 1);
    }
    return false;
}

void trail_name(const struct trail *trail, unsigned depth, struct text *out)
{
    if (!depth)
        text_add(out, "image");
    for (unsigned i = 1; i <= depth; i++) {
        text_add_string(out, i > 1 ? "." : "");
        text_add_string(out, node_segment(&trail->nodes[i]).s);
    }
}

void trail_name_span(struct tree *tree, struct span span, struct text *out)
{
    struct trail trail;
    trail_to_span(&trail, tree, span);
    trail_name(&trail, trail.depth, out);
}

void trail_labels(const struct trail *trail, unsigned from, struct text *out)
{
    struct description desc;
    from = MIN(from, trail->depth);
    for (unsigned i = from; i <= trail->depth; i++) {
        node_describe(&trail->nodes[i], DETAIL_BRIEF, &desc);
        text_add(out, "%s%s", i > from ? " › " : "", desc.label);
    }
}

const char *trail_style(const struct trail *trail, unsigned depth)
{
    static const char *const styles[] = {
        [PURPOSE_OTHER] = PLAIN,       [PURPOSE_NAME] = NAME_STYLE,
        [PURPOSE_SIZE] = SIZE_STYLE,   [PURPOSE_CLUSTER] = PLACE_STYLE,
        [PURPOSE_PLACE] = PLACE_STYLE, [PURPOSE_TIME] = TIME_STYLE,
        [PURPOSE_FLAGS] = FLAGS_STYLE, [PURPOSE_CHECKSUM] = CHECKSUM_STYLE,
        [PURPOSE_RESERVED] = DIM};
    const struct node *node = &trail->nodes[depth];
    const struct field *parent = depth ? trail->nodes[depth - 1].field : NULL;
    enum role role = node->kind->role;
    if (node_is_cell(node))
        return PLACE_STYLE;
    if (role == ROLE_BIT)
        return FLAGS_STYLE;
    if (role == ROLE_SLOT || role == ROLE_TEXT || role == ROLE_LOOSE_SLOT)
        return NAME_STYLE;
    if (role == ROLE_SLACK || role == ROLE_PADDING)
        return DIM;
    enum purpose purpose = node->field ? field_purpose(node->field) : PURPOSE_OTHER;
    return styles[!purpose && parent && field_is_number(parent) ? field_purpose(parent) : purpose];
}
