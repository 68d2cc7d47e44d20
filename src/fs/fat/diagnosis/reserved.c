/* Fits the places of FSInfo and the backup boot sector, and the counts that a volume keeps. */
#include "fs/fat/diagnosis/fitting.h"

#include "fs/fat/fsinfo.h"
#include "fs/table.h"

enum { USUAL_FSINFO = 1, MAX_SEARCHED = 256 * 1024, BOOT_LIKENESS = 64 };

struct reserved_sector {
    enum bpb field;
    unsigned usual;
    const char *name;
    bool (*is_at)(const struct boot *boot, const uint8_t *bytes);
};

static bool is_fsinfo(const struct boot *boot UNUSED, const uint8_t *bytes)
{
    return le32(bytes) == FSINFO_LEAD_MARK &&
           field_get(&fsinfo_rows[FSINFO_MIDDLE], bytes) == FSINFO_MIDDLE_MARK;
}

static bool is_backup(const struct boot *boot, const uint8_t *bytes)
{
    return memcmp(boot->bytes, bytes, BOOT_LIKENESS) == 0;
}

/* The first offset in the reserved area that has it, or 0. */
static size_t search(const struct boot *boot, const struct reserved_sector *sector,
                     const uint8_t *area, size_t count)
{
    for (size_t at = BOOT_BYTES; at + BOOT_BYTES <= count; at++)
        if (area[at] && sector->is_at(boot, area + at))
            return at;
    return 0;
}

static void fit_sector(struct fitting *fitting, const struct reserved_sector *sector,
                       const uint8_t *area, size_t count)
{
    const struct volume *volume = fitting->volume;
    const struct boot *boot = &fat_of(volume)->boot;
    unsigned unit = volume->sectors.bytes;
    uint64_t stated = boot->value[sector->field];
    uint64_t due = stated * unit;
    bool has_room = stated && due + BOOT_BYTES <= count;
    if ((has_room && sector->is_at(boot, area + due)) ||
        (!has_room && sector->field == BPB_BACKUP && (!stated || stated == UINT16_MAX)))
        return;
    uint64_t found = search(boot, sector, area, count);
    /* The backup of FSInfo is in its place, and says nothing of a first one that is lost. */
    if (!found || (sector->field == BPB_FSINFO && found > boot->value[BPB_BACKUP] * unit &&
                   boot->value[BPB_BACKUP]))
        return;
    bool blames_field = found % unit == 0 && (stated != sector->usual || !has_room);
    if (!blames_field && !has_room)
        return;
    struct span span = blames_field ? boot_span(boot, sector->field)
                                    : span_of_bytes(volume->offset + found, sizeof(uint32_t));
    struct claim claim = fitting_claim(CAUSE_SECTOR_MISPLACED, true, span);
    claim.is_further = true;
    struct word place = fitting_place(fitting, volume->offset + found, unit);
    text_add(&claim.headline, "%s is at %s, but %s is %" PRIu64, sector->name, place.s,
             boot_rows[sector->field].name, stated);
    text_add(&claim.evidence,
             "the bytes at %s are %s, and sector %" PRIu64 " is not; it is usually in sector %u",
             place.s, sector->name, stated, sector->usual);
    if (blames_field) {
        claim.values = EXPECT(stated, found / unit);
        claim.fix = (struct fix){FIX_VALUE, span, found / unit};
    }
    if (!fitting_accept(fitting, &claim))
        return;
    if (blames_field)
        fitting_put_field(fitting, sector->field, found / unit);
    else
        mending_move(fitting->image,
                     (struct move){volume->offset + due, volume->offset + found, BOOT_BYTES});
}

void fit_reserved(struct fitting *fitting)
{
    static const struct reserved_sector sectors[] = {
        {BPB_BACKUP, BOOT_USUAL_BACKUP, "the backup boot sector", is_backup},
        {BPB_FSINFO, USUAL_FSINFO, "FSInfo", is_fsinfo}};
    for (size_t i = 0; i < COUNT_OF(sectors); i++) {
        fitting_reopen(fitting);
        const struct volume *volume = fitting->volume;
        size_t count = size_min(volume->table.offset - volume->offset, MAX_SEARCHED);
        if (fat_of(volume)->origin != ORIGIN_BPB || !fat_of(volume)->boot.fat32)
            continue;
        SCOPED(mem_free) uint8_t *area = mem_alloc(count, 1);
        if (!image_read(fitting->image, volume->offset, area, count))
            fit_sector(fitting, &sectors[i], area, count);
    }
}

static void fit_fat_size(struct fitting *fitting)
{
    const struct geometry *g = geometry_of(fitting->volume);
    const struct boot *boot = &fat_of(fitting->volume)->boot;
    enum bpb field = boot->value[BPB_FAT_SECTORS_16] ? BPB_FAT_SECTORS_16 : BPB_FAT_SECTORS_32;
    struct claim claim = fitting_claim(
        CAUSE_FAT_TWO_SHORT, g->capacity - g->clusters < FIRST_CLUSTER, boot_span(boot, field));
    text_add(&claim.evidence, "a FAT of %s holds %" PRIu64 " cells, but %u clusters need %u",
             word_count(g->fat_sectors, "sector").s, g->capacity, g->clusters,
             g->clusters + FIRST_CLUSTER);
    fitting_accept(fitting, &claim);
}

static void fit_free_count(struct fitting *fitting)
{
    const struct volume *volume = fitting->volume;
    uint32_t per_cluster = geometry_of(volume)->per_cluster;
    uint64_t fsinfo = fat_of(volume)->fsinfo_offset;
    uint8_t bytes[FSINFO_BYTES];
    if (!fsinfo || image_read(fitting->image, fsinfo, bytes, sizeof bytes))
        return;
    uint64_t stated = field_get(&fsinfo_rows[FSINFO_FREE], bytes);
    struct span span = field_span(&fsinfo_rows[FSINFO_FREE], fsinfo);
    /* A count that is true to a wrong FAT is no mistake of its own, so it is mended with that. */
    if (fitting->has_mended_cells && stated == fitting->free_as_written) {
        fitting_put_number(fitting, span_offset(span), fitting_count_free(fitting),
                           to_size(span_bytes(span)), false);
        return;
    }
    if (!stated || per_cluster == 1 || stated % per_cluster ||
        !fitting_allows(fitting, CAUSE_FREE_SECTORS))
        return;
    uint64_t free = fitting_count_free(fitting);
    struct claim claim = fitting_claim(CAUSE_FREE_SECTORS, stated == free * per_cluster, span);
    claim.values = EXPECT(stated, free);
    claim.fix = (struct fix){FIX_VALUE, span, free};
    text_add(&claim.evidence,
             "FSInfo counts %" PRIu64 " free clusters, but the FAT has %" PRIu64
             ", of %u sectors each",
             stated, free, per_cluster);
    if (fitting_accept(fitting, &claim))
        fitting_put_number(fitting, span_offset(span), stated / per_cluster,
                           to_size(span_bytes(span)), false);
}

void fit_counts(struct fitting *fitting)
{
    if (fat_of(fitting->volume)->origin != ORIGIN_BPB)
        return;
    fit_fat_size(fitting);
    fit_free_count(fitting);
}
