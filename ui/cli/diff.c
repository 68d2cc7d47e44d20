#include "cli/cli.h"

#include "diff/diff.h"

static void print_json(const struct change *change)
{
    struct json *object = json_start();
    json_put_text(object, "node", change->node);
    if (change->numeric) {
        json_put_number(object, "old", change->old_value);
        json_put_number(object, "new", change->new_value);
    } else {
        json_put_text(object, "old", *change->old ? change->old : NULL);
        json_put_text(object, "new", *change->new ? change->new : NULL);
    }
    json_put_span(object, change->span);
    json_put_text(object, "text", change->text);
    json_put_flag(object, "mirrored", change->mirrored);
    json_print(object);
}

static int compare(const struct input *old, const struct input *new)
{
    struct diff *diff = diff_disks(old->disk, new->disk,
                                   &(struct diff_options){old->options->ignore}, output_progress());
    VEC_EACH (change, diff->changes) {
        if (old->json)
            print_json(change);
        else
            output_line(DIM "%s" PLAIN " %s", cli_position(new, change->span).s, change->text);
    }
    int status = diff->changes.count ? STATUS_FAULT : STATUS_DONE;
    diff_free(diff);
    return old->image->unreadable.count || new->image->unreadable.count ? STATUS_TROUBLE : status;
}

int cli_diff(struct input *input)
{
    struct input other;
    if (!cli_open(input->options, 1, &other))
        return STATUS_TROUBLE;
    input->gives_content = other.gives_content = true;
    return cli_close(&other, compare(input, &other));
}
