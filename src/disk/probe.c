#include "disk/probe.h"

#include "disk/file_systems.h"

#define MARK(text) text, sizeof(text) - 1

static const struct probe {
    const char *system;
    uint64_t at;
    const char *mark;
    size_t length;
    bool in_boot_sector; /* it has a sector 0 that could pass for a BPB or an MBR */
} probes[] = {
    {"NTFS", 3, MARK("NTFS    "), true},
    {"BitLocker", 3, MARK("-FVE-FS-"), true},
    {"ReFS", 3, MARK("ReFS\0\0\0\0"), true},
    {"ISO 9660", 0x8000 + 1, MARK("CD001"), false},
    {"XFS", 0, MARK("XFSB"), false},
    {"Btrfs", 0x10040, MARK("_BHRfS_M"), false},
    {"LUKS", 0, MARK("LUKS\xBA\xBE"), false},
    {"SquashFS", 0, MARK("hsqs"), false},
    {"APFS", 32, MARK("NXSB"), false},
    {"HFS+", 1024, MARK("H+\0\4"), false},
    {"Linux swap", 4086, MARK("SWAPSPACE2"), false},
};

static const struct probe *match(struct image *image, uint64_t offset)
{
    for (const struct probe *probe = probes; probe < probes + COUNT_OF(probes); probe++) {
        char found[16];
        if (image_read(image, offset + probe->at, found, probe->length) == BYTES_PRESENT &&
            memcmp(found, probe->mark, probe->length) == 0)
            return probe;
    }
    return NULL;
}

/* The file system whose boot sector is there and works, or NULL. */
static const struct fs_type *type_at(struct image *image, uint64_t offset)
{
    const struct fs_type *const *type = file_systems;
    while (*type && !(*type)->measure(image, offset))
        type++;
    return *type;
}

static const struct fs_type *claimant(struct image *image, uint64_t offset)
{
    const struct fs_type *const *type = file_systems;
    while (*type && !((*type)->claims && (*type)->claims(image, offset)))
        type++;
    return *type;
}

static const struct fs_type *sure_type(struct image *image, uint64_t offset)
{
    const struct fs_type *type = type_at(image, offset);
    return type ? type : claimant(image, offset);
}

const struct fs_type *probe_type_for(struct image *image, uint64_t offset)
{
    const struct fs_type *type = sure_type(image, offset);
    return type ? type : file_systems[0];
}

bool probe_is_corroborated(struct image *image, uint64_t offset)
{
    const struct fs_type *type = type_at(image, offset);
    return type && type->is_corroborated(image, offset);
}

static bool has_traces(const uint8_t *sector)
{
    const struct fs_type *const *type = file_systems;
    while (*type && !(*type)->has_traces(sector))
        type++;
    return *type;
}

static uint64_t measure(struct image *image, uint64_t offset)
{
    const struct fs_type *type = type_at(image, offset);
    return type ? type->measure(image, offset) : 0;
}

static bool sees_volume(struct image *image, uint64_t offset)
{
    return sure_type(image, offset) || match(image, offset);
}

const struct volume_probe probe_for_tables = {sees_volume, measure, has_traces};

bool probe_is_unpartitioned(struct disk *disk)
{
    if (type_at(disk->image, 0))
        /* Partitioning tools leave the BPB of an earlier format in the MBR's code area. */
        return !mbr_leads_to_volume(&disk->tables) || probe_is_corroborated(disk->image, 0);
    const struct probe *probe = match(disk->image, 0);
    return probe && probe->in_boot_sector;
}

/* Boot loaders put their code, and at times a BPB that is left from before, in the first sector of
 * other file systems. So libmagic is asked about what comes after that sector. */
static bool hides_other_system(struct disk *disk, struct part *part)
{
    part->description = disk_describe_bytes(disk, part, MBR_BYTES);
    if (disk_names_file_system(part->description))
        return true;
    free(part->description);
    part->description = NULL;
    return false;
}

void probe_part(struct disk *disk, struct part *part)
{
    const struct probe *foreign =
        type_at(disk->image, part->offset) ? NULL : match(disk->image, part->offset);
    if (foreign) {
        part->system = foreign->system;
        return;
    }

    /* With no boot sector that works, each file system in turn may take it for a broken one. */
    const struct fs_type *sure = sure_type(disk->image, part->offset);
    for (const struct fs_type *const *type = file_systems; *type && !part->volume; type++)
        if (!sure || sure == *type)
            part->volume = volume_open(*type, &disk->tree, part, NULL);
    uint8_t sector[MBR_BYTES];
    image_read(disk->image, part->offset, sector, sizeof sector);
    bool doubtful =
        part->volume ? part->volume->type->is_doubtful(part->volume) : has_traces(sector);
    if (doubtful && hides_other_system(disk, part)) {
        volume_close(part->volume);
        part->volume = NULL;
    }
    part->system = part->volume ? part->volume->name : NULL;
}
