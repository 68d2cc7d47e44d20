/* What goes into lost+found: chains that no entry leads to, and folders that lie in free clusters
 * with no deleted entry for them, as after a quick format. */
#pragma once

#include "fs/listing.h"

enum {
    SALVAGE_MOST = 100000,
    SALVAGE_MOST_TYPED = 2000, /* libmagic gives this many their extension */
};

/* Searches once, reading the start of every free cluster. False if it is cancelled. */
bool salvage_require(struct volume *volume, struct progress *progress);
void salvage_free(struct salvage *salvage);
/* In a hurried reading, true as well while the search has not been made. */
bool salvage_may_have_finds(struct volume *volume);
/* Adds the finds to a listing. */
void salvage_list(struct volume *volume, struct listing *listing);
/* lost+found itself. It borrows the name. */
struct file salvage_folder(const char *name);
struct word salvage_folder_name(struct volume *volume);
/* "chain-200", "folder-12" */
struct word salvage_name(uint32_t cluster, bool folder);
