#include "model/description.h"

void story_begin(struct story *story, enum detail detail)
{
    story->detail = detail;
    story->label[0] = story->value[0] = story->meaning[0] = story->owner[0] = '\0';
    story->about = "";
    story->spec = NULL;
    story->line_count = story->link_count = 0;
    story->idle = story->points = false;
}

void story_line(struct story *story, const char *format, ...)
{
    if (story->detail < DETAIL_FULL || story->line_count == STORY_LINES)
        return;
    va_list arguments;
    va_start(arguments, format);
    text_put_list(story->lines[story->line_count++], sizeof story->lines[0], format, arguments);
    va_end(arguments);
}

VPRINTF_LIKE(3)
static void add_link(struct story *story, struct span span, const char *format, va_list arguments)
{
    if (story->detail < DETAIL_FULL || story->link_count == STORY_LINKS || !span.bits)
        return;
    struct link *link = &story->links[story->link_count++];
    link->span = span;
    text_put_list(link->label, sizeof link->label, format, arguments);
}

void story_link(struct story *story, struct span span, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_link(story, span, format, arguments);
    va_end(arguments);
}

void story_point(struct story *story, struct span span, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_link(story, span, format, arguments);
    va_end(arguments);
    story->points = story->link_count == 1;
}

void story_text(const struct story *story, struct text *out)
{
    text_add(out, "%s%s%s", story->value, *story->value && *story->meaning ? "  " : "",
             story->meaning);
}
