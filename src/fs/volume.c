#include "fs/volume.h"

#include "fs/deleted.h"
#include "fs/directory_cache.h"
#include "fs/fat/guess.h"
#include "fs/fat/fat.h"
#include "fs/free_folders.h"
#include "fs/lost_found.h"
#include "fs/owners.h"
#include "fs/table.h"

enum { MAX_PROBED_SECTOR = 4096 };

static bool use_boot(struct volume *volume, const struct boot *boot, struct error *trouble)
{
    if (boot->presence == BYTES_UNREADABLE)
        return fail(trouble, "the boot sector is unreadable");
    if (boot->offset >= volume->image->size)
        return fail(trouble, "it starts past the end of the image");
    if (bytes_all(boot->bytes, sizeof boot->bytes, 0))
        return fail(trouble, "the boot sector is blank");
    return geometry_derive(&volume->geometry, boot->value, boot->fat32, volume->offset, trouble);
}

static struct boot *read_boot(const struct volume *volume, uint64_t offset)
{
    struct boot *boot = mem_alloc(1, sizeof *boot);
    boot_read(boot, volume->image, offset, volume->room, volume->tree->reading->fat_bits,
              volume->assume);
    return boot;
}

static bool use_backup(struct volume *volume)
{
    struct error ignored;
    for (unsigned bytes = BOOT_BYTES; bytes <= MAX_PROBED_SECTOR; bytes *= 2) {
        struct boot *boot = read_boot(volume, volume->offset + (uint64_t)BOOT_USUAL_BACKUP * bytes);
        if (boot->fat32 && boot->value[BPB_SECTOR_BYTES] == bytes &&
            boot->value[BPB_BACKUP] == BOOT_USUAL_BACKUP && use_boot(volume, boot, &ignored)) {
            volume->backup = boot;
            return true;
        }
        free(boot);
    }
    return false;
}

static enum origin find_geometry(struct volume *volume)
{
    const char *why = volume->trouble.text;
    if (use_boot(volume, &volume->boot, &volume->trouble))
        return ORIGIN_BPB;
    if (use_backup(volume)) {
        notes_add(&volume->notes, "%s, so the backup boot sector is used", why);
        return ORIGIN_BACKUP;
    }
    if (guess_dos1(volume)) {
        notes_add(&volume->notes,
                  "there is no usable BPB; the geometry of a %" PRIu64 " KB DOS 1.x floppy "
                  "is assumed from the first FAT byte and the size",
                  volume->geometry.sectors / 2);
        return ORIGIN_DOS1;
    }
    enum origin origin = volume->tree->reading->has_offset ? guess_layout(volume) : ORIGIN_NONE;
    if (origin == ORIGIN_INFERRED)
        notes_add(&volume->notes, "%s; the geometry is a guess from the FAT and the root directory",
                  why);
    if (origin == ORIGIN_FOLDERS)
        notes_add(&volume->notes,
                  "%s, and there is no FAT; the geometry is a guess from the folders' . entries",
                  why);
    return origin;
}

static void apply_reading(struct volume *volume)
{
    struct geometry *g = &volume->geometry;
    unsigned forced = volume->tree->reading->fat_bits;
    if (forced && forced != g->bits) {
        notes_add(&volume->notes, "read as FAT%u as asked, although the boot sector means FAT%u",
                  forced, g->bits);
        geometry_set_bits(g, forced);
    } else if (volume->assume & ASSUME_OTHER_WIDTH && !forced) {
        geometry_set_bits(g, g->bits == 16 ? 12 : 16);
    }

    uint64_t start = 0;
    if (volume->assume & ASSUME_CLUSTER_ORIGIN && g->clusters > FIRST_CLUSTER)
        start = g->data_offset + (uint64_t)FIRST_CLUSTER * g->cluster_bytes;
    else if (volume->assume & ASSUME_DATA_START)
        start = guess_data_start(volume);
    if (start)
        geometry_move_data(g, start);
}

static void choose_copy(struct volume *volume)
{
    const struct boot *bpb = volume_bpb(volume);
    uint64_t flags = bpb ? bpb->value[BPB_FLAGS] : 0;
    unsigned asked = volume->tree->reading->copy;
    volume->mirrored = !(flags & FLAGS_NO_MIRROR);
    if (!volume->mirrored && (flags & FLAGS_ACTIVE_FAT) < volume->geometry.fats)
        volume->driver_copy = flags & FLAGS_ACTIVE_FAT;
    if (asked && asked <= volume->geometry.fats)
        volume->driver_copy = asked - 1;
    else if (!volume->mirrored)
        notes_add(&volume->notes, "mirroring is off, so only FAT %u is read",
                  volume->driver_copy + 1);
    volume->copy = volume->driver_copy;
}

/* The offset of a sector that a FAT32 field names, or 0 if that is not a reserved sector. */
static uint64_t reserved_sector(const struct volume *volume, enum bpb field)
{
    const struct geometry *g = &volume->geometry;
    const struct boot *bpb = volume_bpb(volume);
    uint64_t sector = bpb ? bpb->value[field] : 0;
    return sector && sector < g->reserved ? g->offset + sector * g->sector_bytes : 0;
}

static bool is_fat_gone(const struct volume *volume)
{
    const struct geometry *g = &volume->geometry;
    if (volume->origin == ORIGIN_FOLDERS)
        return true;
    /* Any FAT at all has something in its first cells. */
    for (unsigned copy = 0; copy < g->fats; copy++)
        if (!image_is_blank(volume->image, span_offset(geometry_fat_span(g, copy)),
                            g->sector_bytes))
            return false;
    return image_is_blank(volume->image, g->fat_offset, g->fats * g->fat_bytes);
}

static void finish_readable(struct volume *volume)
{
    const struct geometry *g = &volume->geometry;
    apply_reading(volume);
    choose_copy(volume);
    volume->fat_is_gone = is_fat_gone(volume);
    volume->copy_is_fixed =
        g->fats == 1 || !volume->mirrored || volume->tree->reading->copy || volume->fat_is_gone;
    volume->fsinfo_offset = reserved_sector(volume, BPB_FSINFO);
    if (!volume->backup && reserved_sector(volume, BPB_BACKUP))
        volume->backup = read_boot(volume, reserved_sector(volume, BPB_BACKUP));
    if (volume->backup)
        boot_finish(volume->backup, &boot_backup_record, g->sector_bytes);
    if (g->end > volume->image->size)
        notes_add(&volume->notes, "the image holds only %s of this volume's %s",
                  word_size(sub_sat(volume->image->size, g->offset)).s,
                  word_size(g->end - g->offset).s);
}

struct volume *volume_open(struct disk *disk, const struct part *part)
{
    struct volume *volume = mem_alloc(1, sizeof *volume);
    volume->disk = disk;
    volume->tree = &disk->tree;
    volume->image = disk->image;
    volume->charset = disk->tree.charset;
    volume->offset = part->offset;
    volume->room = part->bytes;
    volume->assume = disk_assumptions(disk, part);
    boot_read(&volume->boot, disk->image, part->offset, part->bytes, disk->reading.fat_bits,
              volume->assume);
    volume->origin = find_geometry(volume);

    if (volume_is_readable(volume)) {
        finish_readable(volume);
    } else if (part->offset >= disk->image->size ||
               !(part->promised || boot_has_traces(volume->boot.bytes) ||
                 volume->boot.presence == BYTES_UNREADABLE ||
                 guess_fat_starts_at(disk->image, part->offset + BOOT_BYTES))) {
        volume_close(volume);
        return NULL;
    }
    boot_finish(&volume->boot, &boot_record,
                volume_is_readable(volume) ? volume->geometry.sector_bytes : 0);
    return volume;
}

void volume_close(struct volume *volume)
{
    if (!volume)
        return;
    owners_free(volume->owners);
    lost_found_free(volume->lost_found);
    free_folders_free(volume->free_folders);
    deleted_free(volume->deleted[0]);
    deleted_free(volume->deleted[1]);
    directory_cache_free(volume->directories);
    VEC_FREE(volume->notes);
    VEC_FREE(volume->regions);
    free(volume->differences);
    free(volume->entry_rows);
    free(volume->backup);
    free(volume);
}

uint32_t volume_cluster_at(const struct volume *volume, uint64_t offset)
{
    const struct geometry *g = &volume->geometry;
    if (offset < g->cluster_offset || offset >= g->data_end)
        return 0;
    return (uint32_t)((offset - g->cluster_offset) / g->cluster_bytes) + FIRST_CLUSTER;
}

uint32_t volume_clusters_for(const struct volume *volume, uint64_t bytes)
{
    return (uint32_t)divide_up(bytes, volume->geometry.cluster_bytes);
}

bool volume_data_ends_at(const struct volume *volume, uint64_t offset)
{
    enum { SECTOR = 512, TAIL = 4, MIN_SLACK = 4 }; /* a few equal bytes are common in any data */
    uint8_t sector[SECTOR];
    size_t used = (offset - volume->geometry.cluster_offset) % SECTOR;
    size_t tail = MIN(used, TAIL);
    return used && used + MIN_SLACK <= SECTOR &&
           !image_read(volume->image, offset - used, sector, sizeof sector) &&
           bytes_all(sector + used, SECTOR - used, sector[used]) &&
           !bytes_all(sector + used - tail, tail, sector[used]);
}

struct span volume_root_span(const struct volume *volume)
{
    const struct geometry *g = &volume->geometry;
    if (g->fat32 && volume_has_cluster(volume, g->root_cluster))
        return volume_cluster_span(volume, g->root_cluster);
    if (!g->fat32 && g->root_entries)
        return span_between(g->root_offset * 8, g->data_offset * 8);
    return boot_span(&volume->boot, g->fat32 ? BPB_ROOT_CLUSTER : BPB_ROOT_ENTRIES);
}

const struct boot *volume_bpb(const struct volume *volume)
{
    if (volume->origin == ORIGIN_BPB)
        return &volume->boot;
    return volume->origin == ORIGIN_BACKUP ? volume->backup : NULL;
}

const char *volume_type(const struct volume *volume)
{
    if (volume->geometry.bits == 32)
        return "FAT32";
    return volume->geometry.bits == 16 ? "FAT16" : "FAT12";
}

void volume_describe_cluster_place(const struct volume *volume, uint32_t cluster,
                                   struct description *desc)
{
    description_line(desc, "cluster %u is at 0x%" PRIX64 " + (%u − 2) × %u = 0x%" PRIX64, cluster,
                     volume->geometry.cluster_offset, cluster, volume->geometry.cluster_bytes,
                     volume_cluster_offset(volume, cluster));
}

void volume_point_at_cluster(const struct volume *volume, uint64_t cluster,
                             struct description *desc)
{
    if (!volume_has_cluster(volume, cluster))
        return;
    volume_describe_cluster_place(volume, (uint32_t)cluster, desc);
    description_point(desc, volume_cluster_span(volume, (uint32_t)cluster), "cluster %" PRIu64,
                      cluster);
    description_link(desc, table_span(volume, volume->copy, (uint32_t)cluster), "cell %" PRIu64,
                     cluster);
}
