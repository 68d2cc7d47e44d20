/* What a node says about itself: its label, value, meaning, arithmetic and links. All tame UTF-8.
 */
#pragma once

#include "base/text.h"
#include "model/span.h"

enum { STORY_TEXT = 800, STORY_LINES = 6, STORY_LINKS = 8 };

enum detail {
    DETAIL_BRIEF, /* label, value and meaning */
    DETAIL_ROW,   /* and whose it is */
    DETAIL_FULL,  /* and everything else, which may cost more reads */
};

struct link {
    struct span span;
    char label[64];
};

struct story {
    enum detail detail;
    char label[STORY_TEXT];
    char value[160];
    char meaning[STORY_TEXT];
    char owner[STORY_TEXT]; /* the name of the file that it belongs to */
    bool idle;              /* free, deleted or unused */
    const char *about;      /* a sentence or two of explanation */
    const char *spec;       /* the specification's name for it, or NULL */
    unsigned line_count;
    char lines[STORY_LINES][240]; /* arithmetic and facts, with this image's numbers */
    bool points;                  /* the first link is what the node's value points at */
    unsigned link_count;
    struct link links[STORY_LINKS];
};

void story_begin(struct story *story, enum detail detail);
/* These three do nothing below DETAIL_FULL. */
void story_line(struct story *story, const char *format, ...) PRINTF_LIKE(2);
void story_link(struct story *story, struct span span, const char *format, ...) PRINTF_LIKE(3);
/* A link that is the node's pointer. It must be the first. */
void story_point(struct story *story, struct span span, const char *format, ...) PRINTF_LIKE(3);
/* The value and the meaning on one line. */
void story_text(const struct story *story, struct text *out);
