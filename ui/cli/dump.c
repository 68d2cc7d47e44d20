#include "cli/cli.h"

static void print_text(const struct input *input, const struct trail *trail, struct span span,
                       struct text *scratch)
{
    struct description desc;
    node_describe(trail_node(trail), DETAIL_ROW, &desc);
    text_cut(scratch, 0);
    trail_name(trail, trail->depth, scratch);
    output_line(DIM "%s %9s" PLAIN "  %-36s %s%s%s%s" TEAL "%s", cli_position(input, span).s,
                span.bits % 8 || span.first % 8 ? word_of("%" PRIu64 " b", span.bits).s
                                                : word_of("%" PRIu64 " B", span.bits / 8).s,
                scratch->at, desc.value, *desc.value && *desc.meaning ? "  " : "", desc.meaning,
                *desc.owner ? "  " : "", desc.owner);
}

/* The tree goes on past the end of a short image; the dump does not. */
static void dump(const struct input *input, struct trail *trail)
{
    const struct span image = span_of_bytes(0, input->disk->image->size);
    unsigned top = trail->depth;
    SCOPED(text_free) struct text scratch = {0};
    do {
        struct span span = span_common(trail_node(trail)->span, image);
        if (!span.bits && trail->depth > top)
            break;
        span = span.bits ? span : trail_node(trail)->span;
        if (input->json)
            json_print(cli_node_json(trail, span));
        else
            print_text(input, trail, span, &scratch);
    } while (trail_advance(trail, top, trail->depth - top < input->options->depth));
}

/* A sector is no node of its own, so each node that lies in it is dumped. */
static void dump_span(const struct input *input, struct where *where)
{
    uint64_t end = span_end(where->span);
    uint64_t bit = where->span.first;
    while (bit < end && trail_to_span(&where->trail, &input->disk->tree, span_between(bit, end))) {
        bit = span_end(trail_node(&where->trail)->span);
        dump(input, &where->trail);
    }
}

int cli_dump(struct input *input)
{
    struct where where;
    const struct options *options = input->options;
    if (options->operands.count > 1) {
        if (!cli_where(input, &where))
            return STATUS_TROUBLE;
        if (where.form == WHERE_SECTOR || where.form == WHERE_BYTE)
            dump_span(input, &where);
        else
            dump(input, &where.trail);
    } else if (options->reading.partition) {
        for (size_t i = 0; i < input->disk->pieces.count; i++) {
            const struct part *part = input->disk->pieces.at[i].part;
            trail_start(&where.trail, &input->disk->tree);
            if (part && disk_covers(input->disk, part) && trail_push(&where.trail, i))
                dump(input, &where.trail);
        }
    } else {
        trail_start(&where.trail, &input->disk->tree);
        dump(input, &where.trail);
    }
    return STATUS_DONE;
}
