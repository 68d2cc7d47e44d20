#include "disk/probe.h"

#include "fs/fat/guess.h"
#include "fs/volume.h"

enum { NEAR_SECTORS = 128 };

#define MARK(text) text, sizeof(text) - 1

static const struct probe {
    const char *system;
    uint64_t at;
    const char *mark;
    size_t length;
    bool in_boot_sector; /* it has a sector 0 that could pass for a BPB or an MBR */
} probes[] = {
    {"exFAT", 3, MARK("EXFAT   "), true},           {"NTFS", 3, MARK("NTFS    "), true},
    {"BitLocker", 3, MARK("-FVE-FS-"), true},       {"ReFS", 3, MARK("ReFS\0\0\0\0"), true},
    {"ISO 9660", 0x8000 + 1, MARK("CD001"), false}, {"XFS", 0, MARK("XFSB"), false},
    {"Btrfs", 0x10040, MARK("_BHRfS_M"), false},    {"LUKS", 0, MARK("LUKS\xBA\xBE"), false},
    {"SquashFS", 0, MARK("hsqs"), false},           {"APFS", 32, MARK("NXSB"), false},
    {"HFS+", 1024, MARK("H+\0\4"), false},          {"Linux swap", 4086, MARK("SWAPSPACE2"), false},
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

static const char *foreign_system(struct image *image, uint64_t offset)
{
    const struct probe *probe = match(image, offset);
    return probe ? probe->system : NULL;
}

static uint64_t measure(struct image *image, uint64_t offset)
{
    struct geometry geometry;
    return boot_geometry_at(image, offset, &geometry) ? geometry.end - offset : 0;
}

static bool sees_volume(struct image *image, uint64_t offset)
{
    return measure(image, offset) || match(image, offset);
}

const struct volume_probe probe_for_tables = {sees_volume, measure, boot_has_traces};

bool probe_is_unpartitioned(struct disk *disk)
{
    if (boot_is_at(disk->image, 0))
        /* Partitioning tools leave the BPB of an earlier format in the MBR's code area. */
        return !mbr_leads_to_volume(&disk->tables) || boot_is_corroborated(disk->image, 0);
    const struct probe *probe = match(disk->image, 0);
    return probe && probe->in_boot_sector;
}

/* Looks on both sides of the stated start, nearest first. */
static void move_to_boot_sector(struct disk *disk, struct part *part)
{
    for (int64_t step = 1; step <= 2 * (int64_t)NEAR_SECTORS; step++) {
        int64_t move = (step % 2 ? -(step + 1) / 2 : step / 2) * disk->tables.sector_bytes;
        int64_t offset = (int64_t)part->offset + move;
        if (offset > 0 && move < (int64_t)part->bytes &&
            boot_is_at(disk->image, (uint64_t)offset) &&
            boot_is_corroborated(disk->image, (uint64_t)offset)) {
            part->moved = move;
            part->offset = (uint64_t)offset;
            part->bytes += move < 0 ? (uint64_t)-move : 0;
            return;
        }
    }
}

/* Boot loaders put their code, and at times a BPB that is left from before, in the first sector of
 * other file systems. So libmagic is asked about what comes after that sector. */
static bool hides_other_system(struct disk *disk, struct part *part)
{
    const struct volume *volume = part->volume;
    if (volume_is_readable(volume)
            ? volume->origin != ORIGIN_BPB || boot_is_corroborated(disk->image, part->offset)
            : guess_fat_starts_at(disk->image, part->offset + BOOT_BYTES) ||
                  boot_has_bpb(&volume->boot))
        return false;
    part->description = disk_describe_bytes(disk, part, BOOT_BYTES);
    if (disk_names_file_system(part->description))
        return true;
    free(part->description);
    part->description = NULL;
    return false;
}

/* A jump alone is just boot code, where the table does not promise FAT. */
static bool is_only_boot_code(const struct part *part)
{
    return !volume_is_readable(part->volume) && part->scheme != SCHEME_NONE && !part->promised &&
           part->volume->boot.presence == BYTES_PRESENT &&
           !boot_has_fields(part->volume->boot.bytes) &&
           !guess_fat_starts_at(part->volume->image, part->offset + BOOT_BYTES);
}

void probe_part(struct disk *disk, struct part *part)
{
    bool has_boot = boot_is_at(disk->image, part->offset);
    if (!has_boot && (part->system = foreign_system(disk->image, part->offset)))
        return;
    if (disk_assumptions(disk, part) & ASSUME_PARTITION_START && part->scheme != SCHEME_NONE &&
        !boot_is_corroborated(disk->image, part->offset))
        move_to_boot_sector(disk, part);
    part->volume = volume_open(disk, part);
    if (part->volume && (hides_other_system(disk, part) || is_only_boot_code(part))) {
        volume_close(part->volume);
        part->volume = NULL;
    }
    if (volume_is_readable(part->volume))
        part->system = volume_type(part->volume);
}
