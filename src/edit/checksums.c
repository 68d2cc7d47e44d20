#include "edit/checksums.h"

#include "fs/type.h"

void checksums_renew(struct disk *disk, const struct overlay *edits, patch_list *patches)
{
    SCOPED(map_free) struct map renewed = {0}; /* the first byte of each checksum */
    VEC_EACH (patch, edits->net) {
        const struct part *part = disk_part_at(disk, patch->offset);
        size_t before = patches->count;
        if (part && part->volume && part->volume->type->renew_checksums)
            part->volume->type->renew_checksums(part->volume, patch->offset, patches);
        if (patches->count > before && map_put(&renewed, patches->at[before].offset, 1))
            patches->count = before;
    }
}
