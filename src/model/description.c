#include "model/description.h"

void description_begin(struct description *desc, enum detail detail)
{
    desc->detail = detail;
    desc->label[0] = desc->value[0] = desc->meaning[0] = desc->owner[0] = desc->when[0] = '\0';
    desc->about = "";
    desc->spec = NULL;
    desc->line_count = desc->link_count = 0;
    desc->idle = desc->is_size = desc->points = false;
}

void description_line(struct description *desc, const char *format, ...)
{
    if (desc->detail < DETAIL_FULL || desc->line_count == DESCRIPTION_LINES)
        return;
    va_list arguments;
    va_start(arguments, format);
    text_put_list(desc->lines[desc->line_count++], sizeof desc->lines[0], format, arguments);
    va_end(arguments);
}

void description_link(struct description *desc, struct span span, const char *format, ...)
{
    if (desc->detail < DETAIL_FULL || desc->link_count == DESCRIPTION_LINKS || !span.bits)
        return;
    struct link *link = &desc->links[desc->link_count++];
    link->span = span;
    va_list arguments;
    va_start(arguments, format);
    text_put_list(link->label, sizeof link->label, format, arguments);
    va_end(arguments);
}

void description_text(const struct description *desc, struct text *out)
{
    text_add(out, "%s%s%s", desc->value, *desc->value && *desc->meaning ? "  " : "", desc->meaning);
}
