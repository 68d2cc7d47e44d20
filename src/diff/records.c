/* Records, compared field by field. */
#include "diff/diffing.h"

enum { MAX_COMPARED = 32768 };

static bool hold_the_same(const struct node *old, const struct node *new)
{
    uint64_t old_value = 0;
    uint64_t new_value = 0;
    if (node_value(old, &old_value) && node_value(new, &new_value))
        return old_value == new_value;
    size_t count = to_size(span_bytes(new->span));
    if (count != span_bytes(old->span) || count > MAX_COMPARED)
        return false;
    SCOPED(mem_free) uint8_t *bytes = mem_alloc(2, count);
    image_read(old->tree->image, span_offset(old->span), bytes, count);
    image_read(new->tree->image, span_offset(new->span), bytes + count, count);
    return memcmp(bytes, bytes + count, count) == 0;
}

/* The value as a person would say it. */
static void show(const struct node *node, struct text *out)
{
    struct description desc;
    if (!node)
        return;
    node_describe(node, DETAIL_BRIEF, &desc);
    bool by_meaning =
        node->field && (node->field->show == SHOW_DATE || node->field->show == SHOW_TIME);
    if (!node->field)
        description_text(&desc, out);
    else
        text_add(out, "%s", by_meaning || !*desc.value ? desc.meaning : desc.value);
}

void diff_fields(struct diffing *diffing, const struct node *old, const struct node *new,
                 struct span span, const char *name)
{
    assert(old || new);
    const struct field *field = new ? new->field : old->field;
    if (field && field->noise & diffing->options->ignore) {
        diffing_cover(diffing, new ? span : (struct span){0});
        return;
    }
    if (old && new != NULL && hold_the_same(old, new))
        return;
    SCOPED(text_free) struct text before = {0};
    SCOPED(text_free) struct text after = {0};
    show(old, &before);
    show(new, &after);
    const char *was = text_string(&before);
    const char *is = text_string(&after);
    struct change *change = NULL;
    if (!old || !new)
        change = diffing_add(diffing, span, was, is, "%s is %s: %s", name, old ? "gone" : "new",
                             old ? was : is);
    else if (strcmp(was, is) == 0)
        change = diffing_add(diffing, span, was, is, "%s has other bytes", name);
    else
        change = diffing_add(diffing, span, was, is, "%s %s → %s", name, was, is);
    if (old && new)
        change->numeric =
            node_value(old, &change->old_value) && node_value(new, &change->new_value);
}

static bool has_fields(const struct node *node)
{
    return !node_is_leaf(node) && (!node->field || node->field->show == SHOW_RECORD);
}

static bool is_idle(const struct node *node)
{
    return image_is_blank(node->tree->image, span_offset(node->span), span_bytes(node->span));
}

// NOLINTNEXTLINE(misc-no-recursion): records nest two deep at most
void diff_records(struct diffing *diffing, const struct node *old, const struct node *new,
                  const char *subject)
{
    const char *joint = *subject == '/' ? " " : ".";
    struct range children = node_children(new);
    SCOPED(text_free) struct text name = {0};
    uint64_t index = 0;
    for (uint64_t i = children.start;
         i < children.end && progress_step(diffing->progress, "comparing", 0, 0); i++) {
        struct node child = node_child(new, i);
        bool matched = node_find_child(old, node_segment(&child).s, &index);
        struct node twin = matched ? node_child(old, index) : child;
        text_set(&name, "%s%s%s", subject, joint, node_segment(&child).s);
        /* An entry that appears or vanishes is one change, not one for each field. */
        if (matched && has_fields(&child) && has_fields(&twin) && !is_idle(&child) &&
            !is_idle(&twin))
            diff_records(diffing, &twin, &child, name.at);
        else
            diff_fields(diffing, matched ? &twin : NULL, &child, child.span, name.at);
    }
    children = node_children(old);
    for (uint64_t i = children.start; i < children.end && old->field; i++) {
        struct node child = node_child(old, i);
        text_set(&name, "%s%s%s", subject, joint, node_segment(&child).s);
        if (!node_find_child(new, node_segment(&child).s, &index))
            diff_fields(diffing, &child, NULL, new->span, name.at);
    }
}
