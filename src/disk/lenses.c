#include "disk/lenses.h"

#include <strings.h>

#include "disk/disk.h"
#include "disk/file_systems.h"
#include "disk/probe.h"
#include "fs/regions.h"
#include "fs/type.h"

/* A boot sector's rows depend on its content, so a volume is opened there for their sake. */
static struct node as_boot_sector(const struct node *root, uint64_t offset)
{
    struct disk *disk = disk_of(root->tree);
    struct part *part = &disk->lens_part;
    *part = (struct part){.offset = offset, .bytes = disk->image->size - offset, .promised = true};
    part->volume = volume_open(probe_type_for(disk->image, offset), &disk->tree, part, NULL);
    assert(part->volume); /* a volume that is promised always opens */
    part->system = part->volume->name;
    struct node whole =
        node_make(root, &volume_kind, "volume", span_of_bytes(offset, MAX(part->bytes, MBR_BYTES)));
    whole.part = part;
    struct node sector = node_child(&whole, 0);
    sector.name = LENS_NODE;
    return sector;
}

static struct node as_mbr(const struct node *root, uint64_t offset)
{
    struct node node = field_node(root, &mbr_record, offset);
    node.name = LENS_NODE;
    node.part = NULL;
    return node;
}

const struct lens *lens_at(size_t index)
{
    static const struct lens own[] = {{"boot", as_boot_sector}, {"mbr", as_mbr}};
    if (index < COUNT_OF(own))
        return &own[index];
    index -= COUNT_OF(own);
    for (const struct fs_type *const *type = file_systems; *type; type++)
        for (const struct lens *lens = (*type)->lenses; lens && lens->name; lens++)
            if (!index--)
                return lens;
    return NULL;
}

const struct lens *lens_find(const char *name, struct error *error)
{
    for (size_t i = 0; lens_at(i); i++)
        if (strcasecmp(lens_at(i)->name, name) == 0)
            return lens_at(i);
    fail(error, "bytes cannot be read as \"%.60s\"; choose from", name);
    for (size_t i = 0; lens_at(i); i++)
        fail_more(error, "%s %s", i ? "," : "", lens_at(i)->name);
    return NULL;
}
