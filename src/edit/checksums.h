/* Renews the checksums that edits have made stale. */
#pragma once

#include "disk/disk.h"
#include "edit/overlay.h"

/* Adds the patches that make the checksums over the edited bytes right; none if they are. `disk` is
 * the image as edited. A checksum whose own bytes alone were edited stays as it was typed. */
void checksums_renew(struct disk *disk, const struct overlay *edits, patch_list *patches);
