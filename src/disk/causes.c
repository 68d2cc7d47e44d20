#include "disk/causes.h"

#include <strings.h>

#include "disk/file_systems.h"
#include "disk/mend.h"

const struct cause *cause_at(size_t index)
{
    if (index < DISK_CAUSE_COUNT)
        return &disk_causes[index];
    index -= DISK_CAUSE_COUNT;
    for (const struct fs_type *const *type = file_systems; *type; type++)
        for (const struct cause *cause = (*type)->causes; cause->name; cause++)
            if (!index--)
                return cause;
    return NULL;
}

void cause_names(uint64_t assume, struct text *out)
{
    size_t start = out->length;
    for (size_t i = 0; cause_at(i); i++)
        if (assume & cause_at(i)->assumption)
            text_add(out, "%s%s", out->length > start ? "," : "", cause_at(i)->name);
}

bool cause_parse(const char *names, uint64_t *assume, struct error *error)
{
    for (size_t length; *(names += strspn(names, ", ")); names += length) {
        const struct cause *cause = NULL;
        length = strcspn(names, ", ");
        for (size_t i = 0; (cause = cause_at(i)); i++)
            if (strncasecmp(cause->name, names, length) == 0 && !cause->name[length])
                break;
        if (!cause) {
            fail(error, "no cause is called \"%.*s\"; choose from", (int)MIN(length, 60), names);
            for (size_t i = 0; cause_at(i); i++)
                fail_more(error, "%s %s", i ? "," : "", cause_at(i)->name);
            return false;
        }
        *assume |= cause->assumption;
    }
    return true;
}
