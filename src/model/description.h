/* A node's label, value, meaning, arithmetic and links, all in sanitized UTF-8. Only the lines
 * may be marked up with styles. */
#pragma once

#include "base/text.h"
#include "model/span.h"

enum { DESCRIPTION_TEXT = 800, DESCRIPTION_LINES = 6, DESCRIPTION_LINKS = 8 };

enum detail {
    DETAIL_BRIEF, /* label, value and meaning */
    DETAIL_ROW,   /* and whose it is */
    DETAIL_FULL,  /* and everything else, which may cost more reads */
};

struct link {
    struct span span;
    char label[64];
};

struct description {
    enum detail detail;
    char label[DESCRIPTION_TEXT];
    char value[160];
    char meaning[DESCRIPTION_TEXT];
    char owner[DESCRIPTION_TEXT]; /* the name of the file that it belongs to */
    char when[24];                /* the date and time of a file's last change */
    bool idle;                    /* free, deleted or unused */
    bool is_size;                 /* the meaning is a file's size */
    const char *about;            /* a sentence or two of explanation */
    const char *spec;             /* the specification's name for it, or NULL */
    unsigned line_count;
    char lines[DESCRIPTION_LINES][240]; /* arithmetic and facts, with this image's numbers */
    bool points;                        /* the first link is what the node's value points at */
    unsigned link_count;
    struct link links[DESCRIPTION_LINKS];
};

void description_begin(struct description *desc, enum detail detail);
/* These three do nothing below DETAIL_FULL. */
void description_line(struct description *desc, const char *format, ...) PRINTF_LIKE(2);
void description_link(struct description *desc, struct span span, const char *format, ...)
    PRINTF_LIKE(3);
/* A link that is the node's pointer. It must be the first. */
#define description_point(desc, ...)                                                               \
    (description_link(desc, __VA_ARGS__), (void)((desc)->points = (desc)->link_count == 1))
/* The value and the meaning on one line. */
void description_text(const struct description *desc, struct text *out);
