/* The writers of what a command is about to print, if --run is given. */
#pragma once

#include "cli/cli.h"
#include "common/running.h"

/* All zero has no writers. */
struct written_by {
    struct tracing tracing;
    VEC(struct asked_span {
        struct span span;
        struct chosen_bytes bytes;
    }) spans;
};

/* Ask for each span, and then trace once. The notes go to the disk's. */
void written_by_ask(struct written_by *written_by, const struct input *input, struct span span);
void written_by_trace(struct written_by *written_by, const struct input *input);
/* Both do nothing for a span that was not asked for, or of which nothing is known. */
void written_by_print(const struct written_by *written_by, struct span span, bool whole,
                      int indent);
void written_by_put(const struct written_by *written_by, struct span span, struct json *object);
void written_by_free(struct written_by *written_by);
