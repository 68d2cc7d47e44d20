/* Matches names against * and ?. fnmatch will not do: what it takes for one character depends on
 * the user's locale, and names are always UTF-8. */
#pragma once

#include "base/charset.h"

/* Letter case is ignored. */
bool glob_matches(struct charset *charset, const char *glob, const char *name);
