#include "search/glob.h"

#include "base/unicode.h"

bool glob_matches(struct charset *charset, const char *glob, const char *name)
{
    /* After a mismatch, the last star takes one more character and the rest is tried again. */
    const char *after_star = NULL;
    const char *star_end = NULL;
    while (*name) {
        if (*glob == '*') {
            after_star = ++glob;
            star_end = name;
            continue;
        }
        uint32_t wanted = *glob ? utf8_next(&glob) : 0;
        uint32_t found = utf8_next(&name);
        if (wanted == '?' || charset_upper(charset, wanted) == charset_upper(charset, found))
            continue;
        if (!after_star)
            return false;
        utf8_next(&star_end);
        glob = after_star;
        name = star_end;
    }
    return !glob[strspn(glob, "*")];
}
