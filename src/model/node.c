#include "model/node.h"

#include <strings.h>

#include "model/field.h"
#include "model/tree.h"

/* Longer lists of children are arrays, in which a name gives the index. */
enum { MAX_SEARCHED = 8192 };

struct node node_make(const struct node *parent, const struct kind *kind, const char *name,
                      struct span span)
{
    return (struct node){.kind = kind,
                         .tree = parent->tree,
                         .part = parent->part,
                         .name = name,
                         .whole = span,
                         .span = span};
}

struct node node_numbered(struct node node, uint64_t number)
{
    node.number = number;
    node.numbered = true;
    return node;
}

static uint64_t count_of(const struct node *node)
{
    return node->kind->count ? node->kind->count(node) : 0;
}

uint64_t node_index_at(const struct node *node, uint64_t bit)
{
    uint64_t index = 0;
    BISECT(index, sub_sat(count_of(node), 1), node->kind->child(node, index + 1).span.first <= bit);
    return index;
}

struct range node_children(const struct node *node)
{
    uint64_t count = count_of(node);
    if (!count || node->kind->loose)
        return (struct range){0, count};
    if (span_equal(node->span, node->whole) &&
        node->kind->child(node, count - 1).span.first < span_end(node->span))
        return (struct range){0, count};
    return (struct range){node_index_at(node, node->span.first),
                          node_index_at(node, span_end(node->span) - 1) + 1};
}

struct node node_child(const struct node *node, uint64_t index)
{
    struct node child = node->kind->child(node, index);
    if (!node->kind->loose)
        child.span = span_common(child.span, node->span);
    return child;
}

bool node_is_leaf(const struct node *node)
{
    return count_of(node) == 0;
}

bool node_aside(const struct node *node, struct node *aside)
{
    return node->kind->aside && node->kind->aside(node, aside);
}

bool node_run(const struct node *node, uint64_t index, struct run *run)
{
    enum { MIN_RUN = 3 };
    run->idle = false;
    if (!node->kind->run || !node->kind->run(node, index, run))
        return false;
    struct range children = node_children(node);
    run->first = MAX(run->first, children.start);
    run->last = MIN(run->last, children.end - 1);
    return run->last + 1 >= run->first + MIN_RUN;
}

bool node_value(const struct node *node, uint64_t *value)
{
    return node->kind->value && span_equal(node->span, node->whole) &&
           node->kind->value(node, value);
}

void node_describe(const struct node *node, enum detail detail, struct description *desc)
{
    description_begin(desc, detail);
    node->kind->describe(node, desc);
    if (node->kind->loose)
        return;
    const struct image *image = node->tree->image;
    uint64_t offset = span_offset(node->span);
    if (!image_present(image, offset, 1) && (offset >= image->size || node_is_leaf(node))) {
        desc->value[0] = '\0';
        desc->idle = true;
        FORMAT(desc->meaning, "%s", offset >= image->size ? "missing" : "unreadable");
    }
    if (offset + span_bytes(node->span) > image->size)
        description_line(desc, "the image ends at 0x%" PRIX64 "; what lies past that is missing",
                         image->size);
    else if (!span_equal(node->span, node->whole))
        description_line(desc, "only part of it is here: another structure claims the rest");
}

struct word node_segment(const struct node *node)
{
    struct word word = node->numbered ? word_of("%s%" PRIu64, node->name, node->number)
                                      : word_of("%s", node->name);
    if (node->piece)
        APPEND(word.s, "_%u", node->piece + 1);
    return word;
}

static bool is_called(const struct node *node, uint64_t index, const char *segment)
{
    struct node child = node_child(node, index);
    return strcasecmp(node_segment(&child).s, segment) == 0;
}

bool node_find_child(const struct node *node, const char *segment, uint64_t *index)
{
    struct range children = node_children(node);
    if (children.start == children.end)
        return false;
    uint64_t number = strtoull(segment + strcspn(segment, "0123456789"), NULL, 10);
    uint64_t guesses[] = {number - node_child(node, children.start).number + children.start,
                          children.end - 1};
    for (size_t i = 0; i < COUNT_OF(guesses); i++) {
        *index = guesses[i];
        if (*index >= children.start && *index < children.end && is_called(node, *index, segment))
            return true;
    }
    uint64_t end =
        node->kind->loose ? children.end : MIN(children.end, children.start + MAX_SEARCHED);
    for (*index = children.start; *index < end; ++*index)
        if (is_called(node, *index, segment))
            return true;
    return false;
}

bool node_is_plain(const struct node *node)
{
    enum role role = node->kind->role;
    return !node->kind->loose && !node->kind->value_type && node_is_leaf(node) &&
           (role == ROLE_OTHER || role == ROLE_CLUSTER || role == ROLE_SLACK ||
            role == ROLE_PADDING) &&
           (!node->field || node->field->show == SHOW_BYTES);
}
