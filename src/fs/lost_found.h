/* What goes into lost+found: chains that no entry leads to, and folders that lie in free clusters
 * with no deleted entry for them, as after a quick format. */
#pragma once

#include "fs/listing.h"

enum {
    LOST_FOUND_MAX = 100000,
    LOST_FOUND_MAX_TYPED = 2000, /* libmagic gives this many their extension */
};

/* A struct listing. Building it reads the start of every free cluster. */
extern const struct cache_type lost_found_cache;

bool lost_found_is_known(const struct volume *volume);
/* Whether a non-blocking reading should want it in passing: it is known, or the volume is small. */
bool lost_found_is_cheap(const struct volume *volume);
/* In a non-blocking reading, true as well while the search has not been made. */
bool lost_found_may_have_finds(struct volume *volume);
/* Adds the finds to a listing. */
void lost_found_list(struct volume *volume, struct listing *listing);
/* lost+found itself. It borrows the name. */
struct file lost_found_folder(const char *name);
struct word lost_found_folder_name(struct volume *volume);
/* "chain-200", "folder-12" */
struct word lost_found_name(uint32_t cluster, bool folder);
