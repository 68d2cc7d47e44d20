/* Opens a volume: where its geometry comes from, and which FAT a driver reads. */
#include "fs/fat/guess.h"

enum { MAX_PROBED_SECTOR = 4096 };

const struct boot *fat_bpb(const struct volume *volume)
{
    const struct fat *fat = fat_of(volume);
    if (fat->origin == ORIGIN_BPB)
        return &fat->boot;
    return fat->origin == ORIGIN_BACKUP ? fat->backup : NULL;
}

static struct root root_of(const struct volume *volume)
{
    const struct geometry *g = geometry_of(volume);
    enum bpb field = g->fat32 ? BPB_ROOT_CLUSTER : BPB_ROOT_ENTRIES;
    struct root root = {g->fat32, .span = boot_span(&fat_of(volume)->boot, field)};
    uint64_t bytes = (uint64_t)g->root_entries * SLOT_BYTES;
    if (g->fat32)
        root.cluster = g->root_cluster;
    else
        root.fixed = (struct range){g->root_offset, g->root_offset + bytes};
    if (volume_has_cluster(volume, root.cluster))
        root.span = volume_cluster_span(volume, root.cluster);
    else if (root.fixed.start < root.fixed.end)
        root.span = span_between(g->root_offset * 8, g->data_offset * 8);
    return root;
}

void fat_apply_geometry(struct volume *volume)
{
    const struct geometry *g = geometry_of(volume);
    const struct boot *boot = fat_bpb(volume) ? fat_bpb(volume) : &fat_of(volume)->boot;
    static const char *const names[] = {[12] = "FAT12", [16] = "FAT16", [32] = "FAT32"};
    assert(g->bits == 12 || g->bits == 16 || g->bits == 32);
    volume->name = names[g->bits];
    volume->end = g->end;
    volume->sectors = (struct sectors){g->sector_bytes, g->heads, g->per_track, g->sectors,
                                       boot_count_span(boot)};
    volume->table =
        (struct table){g->fat_offset, g->fat_bytes, g->fats, g->bits, .cells = g->cells};
    volume->table.end_marks = 8;
    volume->table.value_bits = MIN(g->bits, FAT32_VALUE_BITS);
    volume->table.was_not_found = fat_of(volume)->origin == ORIGIN_FOLDERS;
    volume->heap = (struct heap){g->cluster_offset, g->data_end, g->data_offset,
                                 g->cluster_bytes,  g->clusters, g->last};
    volume->root = root_of(volume);
}

static bool use_boot(struct volume *volume, const struct boot *boot, struct error *trouble)
{
    if (boot->presence == BYTES_UNREADABLE)
        return fail(trouble, "the boot sector is unreadable");
    if (boot->offset >= volume->image->size)
        return fail(trouble, "it starts past the end of the image");
    if (bytes_all(boot->bytes, sizeof boot->bytes, 0))
        return fail(trouble, "the boot sector is blank");
    return geometry_derive(geometry_of(volume), boot->value, boot->fat32, volume->offset, trouble);
}

static struct boot *read_boot(const struct volume *volume, uint64_t offset)
{
    struct boot *boot = mem_alloc(1, sizeof *boot);
    boot_read(boot, volume->image, offset, volume->tree->reading->fat_bits,
              fat_of(volume)->encoding.boot);
    return boot;
}

static bool use_backup(struct volume *volume)
{
    for (unsigned bytes = BOOT_BYTES; bytes <= MAX_PROBED_SECTOR; bytes *= 2) {
        struct boot *boot = read_boot(volume, volume->offset + (uint64_t)BOOT_USUAL_BACKUP * bytes);
        if (boot->fat32 && boot->value[BPB_SECTOR_BYTES] == bytes &&
            boot->value[BPB_BACKUP] == BOOT_USUAL_BACKUP && use_boot(volume, boot, NULL)) {
            fat_of(volume)->backup = boot;
            return true;
        }
        free(boot);
    }
    return false;
}

static enum origin find_geometry(struct volume *volume)
{
    const char *why = volume->trouble.text;
    if (use_boot(volume, &fat_of(volume)->boot, &volume->trouble))
        return ORIGIN_BPB;
    if (use_backup(volume)) {
        notes_add(&volume->notes, "%s, so the backup boot sector is used", why);
        return ORIGIN_BACKUP;
    }
    if (guess_dos1(volume)) {
        notes_add(&volume->notes,
                  "there is no usable BPB; the geometry of a %" PRIu64 " KB DOS 1.x floppy "
                  "is assumed from the first FAT byte and the size",
                  geometry_of(volume)->sectors / 2);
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
    struct geometry *g = geometry_of(volume);
    const struct encoding *encoding = &fat_of(volume)->encoding;
    unsigned forced = volume->tree->reading->fat_bits;
    if (forced && forced != g->bits) {
        notes_add(&volume->notes, "read as FAT%u as asked, although the boot sector means FAT%u",
                  forced, g->bits);
        geometry_set_bits(g, forced);
    } else if (encoding->cells.bits && !forced) {
        geometry_set_bits(g, encoding->cells.bits);
    }
    if (encoding->cluster_offset)
        geometry_move_data(g, encoding->cluster_offset);
    fat_apply_geometry(volume);
}

static void choose_copy(struct volume *volume)
{
    const struct boot *bpb = fat_bpb(volume);
    uint64_t flags = bpb ? bpb->value[BPB_FLAGS] : 0;
    unsigned asked = volume->tree->reading->copy;
    volume->table.mirrored = !(flags & FLAGS_NO_MIRROR);
    if (!volume->table.mirrored && (flags & FLAGS_ACTIVE_FAT) < volume->table.copies)
        volume->table.driver_copy = flags & FLAGS_ACTIVE_FAT;
    if (asked && asked <= volume->table.copies)
        volume->table.driver_copy = asked - 1;
    else if (!volume->table.mirrored)
        notes_add(&volume->notes, "mirroring is off, so only FAT %u is read",
                  volume->table.driver_copy + 1);
}

/* The offset of a sector that a FAT32 field names, or 0 if that is not a reserved sector. */
static uint64_t reserved_sector(const struct volume *volume, enum bpb field)
{
    const struct geometry *g = geometry_of(volume);
    const struct boot *bpb = fat_bpb(volume);
    uint64_t sector = bpb ? bpb->value[field] : 0;
    return sector && sector < g->reserved ? g->offset + sector * g->sector_bytes : 0;
}

static bool is_fat_gone(const struct volume *volume)
{
    const struct geometry *g = geometry_of(volume);
    if (volume->table.was_not_found)
        return true;
    /* Any FAT at all has something in its first cells. */
    for (unsigned copy = 0; copy < g->fats; copy++)
        if (!image_is_blank(volume->image, g->fat_offset + copy * g->fat_bytes, g->sector_bytes))
            return false;
    return image_is_blank(volume->image, g->fat_offset, g->fats * g->fat_bytes);
}

static void finish_readable(struct volume *volume)
{
    struct fat *fat = fat_of(volume);
    struct table *table = &volume->table;
    apply_reading(volume);
    choose_copy(volume);
    table->is_gone = is_fat_gone(volume);
    table->pinned =
        table->copies == 1 || !table->mirrored || volume->tree->reading->copy || table->is_gone;
    fat->fsinfo_offset = reserved_sector(volume, BPB_FSINFO);
    if (!fat->backup && reserved_sector(volume, BPB_BACKUP))
        fat->backup = read_boot(volume, reserved_sector(volume, BPB_BACKUP));
    if (fat->backup)
        boot_finish(fat->backup, &boot_backup_record, volume->sectors.bytes);
    if (volume->end > volume->image->size)
        notes_add(&volume->notes, "the image holds only %s of this volume's %s",
                  word_size(sub_sat(volume->image->size, volume->offset)).s,
                  word_size(volume->end - volume->offset).s);
}

/* For a part that gives no geometry. In a partition, a jump alone is just boot code. */
static bool was_meant_as_fat(const struct volume *volume, const struct part *part)
{
    const struct boot *boot = &fat_of(volume)->boot;
    bool jump_will_do = part->scheme == SCHEME_NONE || boot->presence == BYTES_MISSING;
    return part->offset < volume->image->size &&
           (part->promised || boot->presence == BYTES_UNREADABLE ||
            (jump_will_do ? boot_has_traces(boot->bytes) : boot_has_fields(boot->bytes)) ||
            guess_fat_starts_at(volume->image, part->offset + BOOT_BYTES));
}

bool fat_open(struct volume *volume, const struct part *part)
{
    struct fat *fat = volume->state = mem_alloc(1, sizeof *fat);
    if (volume->encoding)
        fat->encoding = *(const struct encoding *)volume->encoding;
    volume->encoding = &fat->encoding;
    boot_read(&fat->boot, volume->image, part->offset, volume->tree->reading->fat_bits,
              fat->encoding.boot);
    fat->origin = find_geometry(volume);
    if (fat->origin == ORIGIN_NONE)
        volume->name = NULL; /* a guess may have set it */
    else
        finish_readable(volume);
    boot_finish(&fat->boot, &boot_record, volume->name ? volume->sectors.bytes : 0);
    return volume->name || was_meant_as_fat(volume, part);
}
