#include "edit/assign.h"

#include "base/number.h"
#include "disk/where.h"
#include "model/value.h"

static bool parse_at(const struct where *where, const char *text, patch_list *patches,
                     struct error *error)
{
    if (where->form != WHERE_BYTE && where->form != WHERE_SECTOR && where->form != WHERE_CLUSTER)
        return value_parse(trail_node(&where->trail), where->form == WHERE_CELL, text, patches,
                           error);
    SCOPED(text_free) struct text bytes = {0};
    if (!number_parse_bytes(text, &bytes, NULL))
        return fail(error,
                    "at an offset, give bytes as pairs of hex digits, like F0FFFF or \"55 AA\"");
    if (where->form != WHERE_BYTE && bytes.length > span_bytes(where->span))
        return fail(error, "%zu bytes do not fit: there is room for %" PRIu64, bytes.length,
                    span_bytes(where->span));
    patches_add_bytes(patches, span_offset(where->span), bytes.at, bytes.length);
    return true;
}

bool assign_parse(struct disk *disk, struct part *part, const char *assignment, patch_list *patches,
                  struct error *error)
{
    struct where where;
    struct error later;
    fail(error, "\"%s\" is no assignment; write WHERE=VALUE, like cell:5=end or boot.media=0xF8",
         assignment);
    /* A long name may hold = too, so each one is tried as the sign. */
    for (const char *sign = assignment; (sign = strchr(sign, '=')); sign++) {
        size_t length = (size_t)(sign - assignment);
        SCOPED(mem_free) char *place = mem_string(assignment);
        while (length && place[length - 1] == ' ')
            length--;
        place[length] = '\0';
        if (where_resolve(disk, part, place, &where,
                          sign == strchr(assignment, '=') ? error : &later))
            return parse_at(&where, sign + 1, patches, error) &&
                   disk_may_patch(disk, patches, error);
    }
    return false;
}
