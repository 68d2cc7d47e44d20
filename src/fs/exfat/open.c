/* Finds and opens a volume: which of its two boot regions gives the layout. */
#include "fs/exfat/exfat.h"

#include "fs/scan.h"

static uint64_t sectors_at(const struct exfat_boot *boot, enum boot_field field)
{
    return exfat_boot_get(boot, field) * exfat_sector_bytes(boot);
}

static uint32_t cluster_bytes_of(const struct exfat_boot *boot)
{
    return exfat_sector_bytes(boot) << exfat_boot_get(boot, BOOT_CLUSTER_SHIFT);
}

/* How much like a FAT's the first cell is, if the volume is at `start`. All ones there are a common
 * mistake, but also what any chain ends with. */
static unsigned fat_likeness(struct image *image, const struct exfat_boot *boot, uint64_t start)
{
    enum { MIN_MEDIA = 0xF0, MEDIA = 0xF8 };
    uint8_t cell[4];
    image_read(image, start + sectors_at(boot, BOOT_FAT_OFFSET), cell, sizeof cell);
    return cell[0] >= MIN_MEDIA && bytes_all(cell + 1, sizeof cell - 1, 0xFF)
               ? 1U + (cell[0] == MEDIA)
               : 0;
}

static bool is_sealed(struct image *image, const struct exfat_boot *boot)
{
    return exfat_boot_works(boot) &&
           exfat_seal_holds(exfat_seal_at(image, boot->offset, exfat_sector_bytes(boot)));
}

/* Where the backup lies depends on the sector size, which a wrecked boot sector does not give. */
static bool find_backup(struct image *image, uint64_t start, struct exfat_boot *backup)
{
    for (unsigned shift = EXFAT_MIN_SECTOR_SHIFT; shift <= EXFAT_MAX_SECTOR_SHIFT; shift++) {
        *backup = exfat_boot_at(image, start + ((uint64_t)EXFAT_REGION_SECTORS << shift));
        if (exfat_boot_works(backup) && exfat_boot_get(backup, BOOT_SECTOR_SHIFT) == shift)
            return true;
    }
    return false;
}

uint64_t exfat_measure(struct image *image, uint64_t offset)
{
    struct exfat_boot boot = exfat_boot_at(image, offset);
    return exfat_boot_works(&boot) ? MAX(sectors_at(&boot, BOOT_VOLUME_LENGTH), EXFAT_BOOT_BYTES)
                                   : 0;
}

bool exfat_is_corroborated(struct image *image, uint64_t offset)
{
    struct exfat_boot boot = exfat_boot_at(image, offset);
    return is_sealed(image, &boot) && fat_likeness(image, &boot, offset);
}

/* A backup alone may be left from before another format, unless its FAT is still there. */
bool exfat_claims(struct image *image, uint64_t offset)
{
    struct exfat_boot boot = exfat_boot_at(image, offset);
    return exfat_is_named(boot.bytes) ||
           (find_backup(image, offset, &boot) && fat_likeness(image, &boot, offset));
}

static void set_layout(struct volume *volume, const struct exfat_boot *boot)
{
    enum { CELL_BITS = 32 };
    uint32_t clusters = (uint32_t)exfat_boot_get(boot, BOOT_CLUSTER_COUNT);
    uint64_t heap = volume->offset + sectors_at(boot, BOOT_HEAP_OFFSET);
    uint64_t fat_bytes =
        MIN(sectors_at(boot, BOOT_FAT_LENGTH),
            sectors_at(boot, BOOT_HEAP_OFFSET) - sectors_at(boot, BOOT_FAT_OFFSET));
    uint32_t cells = (uint32_t)MIN((uint64_t)clusters + FIRST_CLUSTER, fat_bytes * 8 / CELL_BITS);
    uint32_t root = (uint32_t)exfat_boot_get(boot, BOOT_ROOT_CLUSTER);
    volume->name = exfat_type.family;
    volume->sectors = (struct sectors){exfat_sector_bytes(boot),
                                       .count = exfat_boot_get(boot, BOOT_VOLUME_LENGTH),
                                       exfat_boot_span(boot, BOOT_VOLUME_LENGTH)};
    volume->table = (struct table){volume->offset + sectors_at(boot, BOOT_FAT_OFFSET),
                                   fat_bytes,
                                   (unsigned)exfat_boot_get(boot, BOOT_FAT_COUNT),
                                   CELL_BITS,
                                   CELL_BITS,
                                   .end_marks = 1,
                                   cells,
                                   .pinned = true};
    volume->heap = (struct heap){heap,     heap + (uint64_t)clusters * cluster_bytes_of(boot),
                                 heap,     cluster_bytes_of(boot),
                                 clusters, cells - 1};
    volume->end = MAX(volume->offset + sectors_at(boot, BOOT_VOLUME_LENGTH), volume->heap.end);
    volume->root = (struct root){true, root,
                                 .span = volume_has_cluster(volume, root)
                                             ? volume_cluster_span(volume, root)
                                             : exfat_boot_span(boot, BOOT_ROOT_CLUSTER)};
}

static void choose_copy(struct volume *volume)
{
    const struct exfat_boot *main = &exfat_of(volume)->boots[MAIN_REGION];
    unsigned asked = volume->tree->reading->copy;
    if (asked && asked <= volume->table.copies) {
        volume->table.driver_copy = asked - 1;
    } else if (volume->table.copies > 1) {
        volume->table.driver_copy =
            exfat_is_named(main->bytes) && exfat_boot_get(main, BOOT_FLAGS) & VOLUME_SECOND_FAT;
        notes_add(&volume->notes, "FAT %u and its bitmap are the active ones, so they are read",
                  volume->table.driver_copy + 1);
    }
}

static void describe_trouble(const struct exfat_boot *boot, unsigned sector_bytes,
                             struct error *trouble)
{
    struct layout_fault fault = exfat_layout_fault(boot);
    if (boot->presence == BYTES_UNREADABLE || bytes_all(boot->bytes, sizeof boot->bytes, 0))
        fail(trouble, "the boot sector is %s",
             boot->presence == BYTES_UNREADABLE ? "unreadable" : "blank");
    else if (exfat_is_named(boot->bytes) && *fault.wanted.s)
        fail(trouble, "%s is %" PRIu64 ", but must be %s", exfat_boot_rows[fault.field].name,
             exfat_boot_get(boot, fault.field), fault.wanted.s);
    else if (!exfat_boot_works(boot))
        fail(trouble, "the boot sector holds other data");
    else if (exfat_sector_bytes(boot) != sector_bytes)
        fail(trouble, "sector_shift is %" PRIu64 ", but the backup has sectors of %u bytes",
             exfat_boot_get(boot, BOOT_SECTOR_SHIFT), sector_bytes);
    else
        fail(trouble, "the main boot region fails its checksum");
}

bool exfat_open(struct volume *volume, const struct part *part)
{
    struct exfat *exfat = volume->state = mem_alloc(1, sizeof *exfat);
    struct image *image = volume->image;
    struct exfat_boot *main = &exfat->boots[MAIN_REGION];
    struct exfat_boot backup;
    *main = exfat_boot_at(image, part->offset);
    bool works = exfat_boot_works(main);
    if (!works && !exfat_claims(image, part->offset))
        return false;
    if (!is_sealed(image, main) && find_backup(image, part->offset, &backup) &&
        (!works || is_sealed(image, &backup)))
        exfat->used = BACKUP_REGION;
    exfat->sector_bytes = MAX(exfat_sector_bytes(exfat->used ? &backup : main), EXFAT_BOOT_BYTES);
    exfat->boots[BACKUP_REGION] =
        exfat_boot_at(image, part->offset + (uint64_t)EXFAT_REGION_SECTORS * exfat->sector_bytes);
    for (unsigned region = 0; region < REGION_COUNT; region++)
        exfat->seals[region] =
            exfat_seal_at(image, exfat->boots[region].offset, exfat->sector_bytes);
    if (!works || exfat->used)
        describe_trouble(main, exfat->sector_bytes, &volume->trouble);
    if (!works && !exfat->used)
        return true;
    if (exfat->used)
        notes_add(&volume->notes, "%s, so the backup boot region is used", volume->trouble.text);
    else if (exfat->seals[MAIN_REGION].is_present && !exfat_seal_holds(exfat->seals[MAIN_REGION]))
        notes_add(&volume->notes, "both boot regions fail their checksums; the main one is used");
    set_layout(volume, exfat_boot_of(volume));
    choose_copy(volume);
    if (volume->offset + sectors_at(exfat_boot_of(volume), BOOT_VOLUME_LENGTH) > image->size)
        notes_add(&volume->notes, "the image holds only %s of this volume's %s",
                  word_size(sub_sat(image->size, volume->offset)).s,
                  word_size(volume->end - volume->offset).s);
    return true;
}

size_t exfat_regions_differ_at(const struct volume *volume)
{
    size_t count = (size_t)EXFAT_REGION_SECTORS * exfat_of(volume)->sector_bytes;
    SCOPED(mem_free) uint8_t *bytes = mem_resize(NULL, REGION_COUNT, count);
    image_read(volume->image, volume->offset, bytes, REGION_COUNT * count);
    for (size_t i = 0; i < count; i++)
        if (bytes[i] != bytes[count + i] && !exfat_boot_byte_varies(i))
            return i;
    return SIZE_MAX;
}

struct span exfat_seal_span(const struct volume *volume, unsigned region)
{
    const struct exfat *exfat = exfat_of(volume);
    return span_of_bytes(exfat->boots[region].offset +
                             (uint64_t)EXFAT_CHECKSUM_SECTOR * exfat->sector_bytes,
                         exfat->sector_bytes);
}

void exfat_scan(struct scanning *scanning, void *state UNUSED, uint64_t offset,
                const uint8_t *sector)
{
    struct image *image = scanning->tree->image;
    if (!exfat_is_named(sector))
        return;
    struct exfat_boot boot = exfat_boot_at(image, offset);
    uint64_t back = (uint64_t)EXFAT_REGION_SECTORS * exfat_sector_bytes(&boot);
    bool is_backup = exfat_boot_works(&boot) && offset >= back &&
                     fat_likeness(image, &boot, offset - back) > fat_likeness(image, &boot, offset);
    struct volume *volume =
        scanning->open(scanning, &exfat_type, is_backup ? offset - back : offset, 0);
    if (volume) {
        scanning->report(scanning, volume,
                         exfat_of(volume)->used ? "backup boot sector" : "boot sector", false);
    } else if (exfat_boot_get(&boot, BOOT_END_SIGNATURE) == EXFAT_SIGNATURE) {
        scanning->report_wreck(scanning, &exfat_type, offset);
        scanning->floor = offset + (uint64_t)REGION_COUNT * EXFAT_REGION_SECTORS *
                                       MAX(exfat_sector_bytes(&boot), EXFAT_BOOT_BYTES);
    }
}
