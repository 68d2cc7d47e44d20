#include "cli/cli.h"

#include "cli/written_by.h"
#include "common/explanation.h"

enum { PIPE_WIDTH = 100, INDENT = 2 };

static bool find_owner(const struct node *node, struct text *path)
{
    struct place place = disk_place_of_node(node);
    return !node_is_region(node) && place_path(&place, path);
}

/* The writers are those of the bytes that the user has named, which may be fewer than a node's. */
static void print_json(const struct input *input, const struct trail *trail,
                       const struct written_by *written_by, struct span named)
{
    const struct node *node = trail_node(trail);
    struct span inside = span_common(node->span, span_of_bytes(0, input->disk->image->size));
    struct json *object = cli_node_json(trail, inside.bits ? inside : node->span);
    SCOPED(text_free) struct text owner = {0};
    struct description desc;
    node_describe(node, DETAIL_BRIEF, &desc);
    if (find_owner(node, &owner))
        json_put_text(object, "owner", owner.at);
    json_put_text(object, "about", desc.about);
    written_by_put(written_by, named, object);
    json_print(object);
}

static void print_text(const struct input *input, const struct trail *trail, uint64_t offset)
{
    const struct node *node = trail_node(trail);
    SCOPED(text_free) struct text text = {0};
    struct description desc;
    SCOPED(lines_free) line_list lines = {0};
    node_describe(node, DETAIL_FULL, &desc);
    trail_labels(trail, 1, &text);
    output_line(BOLD "%s" PLAIN "  %s%s%s", text.at, desc.value,
                *desc.value && *desc.meaning ? "  " : "", desc.meaning);
    text_cut(&text, 0);
    trail_name(trail, trail->depth, &text);
    struct span span = node->span;
    bool in_bits = span.bits % 8 || span.first % 8;
    output_line(DIM "  %s: %s at 0x%" PRIX64 "%s, %s", text.at,
                in_bits ? word_count(span.bits, "bit").s : word_count(span.bits / 8, "byte").s,
                span_offset(span),
                span.first % 8 ? word_of(" bit %u", (unsigned)(span.first % 8)).s : "",
                where_describe(input->disk, span_offset(span), true).s);
    text_cut(&text, 0);
    if (find_owner(node, &text))
        output_line(DIM "  owner: " TEAL "%s", text.at);
    explanation_lines(trail, &desc, offset, MIN(output_width(PIPE_WIDTH), PIPE_WIDTH) - INDENT,
                      &lines);
    output_blank();
    VEC_EACH (line, lines)
        output_line("%*s%s", INDENT, "", *line);
}

static void explain_byte(const struct input *input, struct trail *trail,
                         const struct written_by *written_by, struct span named)
{
    uint64_t offset = span_offset(named);
    for (uint64_t bit = offset * 8; bit < offset * 8 + 8 && trail_to_leaf(trail, bit);
         bit = span_end(trail_node(trail)->span)) {
        if (input->json) {
            print_json(input, trail, written_by, named);
            continue;
        }
        /* The picture of a packed field shows all its parts at once. */
        const struct field *parent = trail->depth ? trail->nodes[trail->depth - 1].field : NULL;
        trail->depth -= parent && field_is_number(parent) && parent->bits <= 32;
        if (bit > offset * 8)
            output_blank();
        print_text(input, trail, offset);
    }
}

int cli_explain(struct input *input)
{
    struct where where;
    if (!cli_where(input, &where))
        return STATUS_TROUBLE;
    /* Of a row of like things, it is the first that lies at that place. */
    if (input->options->lens && !trail_node(&where.trail)->field && trail_push(&where.trail, 0))
        where.span = trail_node(&where.trail)->span;
    SCOPED(written_by_free) struct written_by written_by = {0};
    struct span named =
        where.form == WHERE_BYTE ? span_of_bytes(span_offset(where.span), 1) : where.span;
    written_by_ask(&written_by, input, named);
    written_by_trace(&written_by, input);
    if (input->json || where.form == WHERE_BYTE)
        explain_byte(input, &where.trail, &written_by, named);
    else
        print_text(input, &where.trail, span_offset(where.span));
    if (!input->json && written_by.spans.count) {
        output_blank();
        written_by_print(&written_by, named, true, INDENT);
    }
    input->part = disk_part_at(input->disk, span_offset(where.span));
    return STATUS_DONE;
}
