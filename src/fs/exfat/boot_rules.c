/* Rules on the two boot regions. */
#include "fs/exfat/rules.h"

RULE(exfat_boot_field, "exfat-boot-field", ERROR, FAULT_LAYOUT,
     "A field of the boot sector is outside the range that the others leave it.");
static RULE(boot_constant, "exfat-boot-constant", ERROR, FAULT_SIGNATURE,
            "The boot sector's name, its zeros or its signature are not what drivers look for. A "
            "wrong jump is a warning.");
static RULE(
    boot_checksum, "exfat-boot-checksum", ERROR, FAULT_BOOT_SUM,
    "The checksum of the main boot region is wrong.",
    "Sum the first 11 sectors, less bytes 106, 107 and 112, and fill the twelfth with the result.",
    true);
static RULE(backup, "exfat-backup", WARNING, FAULT_BOOT_SUM,
            "The backup boot region differs from the main one.",
            "Write sectors 0 to 11 again as sectors 12 to 23.", true);
static RULE(extended_signature, "exfat-extended-signature", WARNING, 0,
            "An extended boot sector does not end in 00 00 55 AA.");
static RULE(volume_dirty, "exfat-dirty", WARNING, 0,
            "The volume is marked as not unmounted cleanly, or as having a failed sector.");
static RULE(
    boot_oddity, "exfat-boot-oddity", NOTE, 0,
    "A field of the boot sector that drivers pass over is not as the specification has it.");

const struct rule_set exfat_boot_rules = {
    "exFAT: the boot regions",
    RULES(&rule_exfat_boot_field, &rule_boot_constant, &rule_boot_checksum, &rule_backup,
          &rule_extended_signature, &rule_volume_dirty, &rule_boot_oddity)};

static struct finding *flag_field(struct checking *checking, const struct rule *rule,
                                  const struct exfat_boot *boot, enum boot_field field,
                                  const char *wanted)
{
    uint64_t value = exfat_boot_get(boot, field);
    return flag(checking, rule, exfat_boot_span(boot, field), WANT(value, "a value in its range"),
                "%s is %" PRIu64 ", but %s be %s", exfat_boot_rows[field].name, value,
                rule->severity == SEVERITY_ERROR ? "must" : "should", wanted);
}

static void check_constants(struct checking *checking, const struct exfat_boot *boot)
{
    static const struct {
        enum boot_field field;
        const char *bytes, *text;
    } constants[] = {{BOOT_NAME, EXFAT_NAME, "\"" EXFAT_NAME "\""},
                     {BOOT_END_SIGNATURE, "\x55\xAA", "55 AA"},
                     {BOOT_ZEROS, NULL, "zeros"},
                     {BOOT_JUMP, EXFAT_JUMP, "EB 76 90"}};
    enum { SHOWN = 8 };
    for (size_t i = 0; i < COUNT_OF(constants); i++) {
        const struct field *row = &exfat_boot_rows[constants[i].field];
        const uint8_t *found = boot->bytes + row->bit / 8;
        const uint8_t *right = (const uint8_t *)constants[i].bytes;
        if (right ? memcmp(found, right, row->bits / 8) == 0 : bytes_all(found, row->bits / 8, 0))
            continue;
        struct span span = exfat_boot_span(boot, constants[i].field);
        struct finding *finding =
            flag(checking, &rule_boot_constant, span, NO_VALUE, "%s is %s, but must be %s",
                 row->name, word_hex(found, row->bits / 8, SHOWN).s, constants[i].text);
        finding->fix = (struct fix){right ? FIX_VALUE : FIX_FILL, span,
                                    right ? bits_get(right, 0, row->bits) : 0};
        if (constants[i].field == BOOT_JUMP)
            finding->severity = SEVERITY_WARNING;
    }
}

/* The shift at which the clusters would just fill the volume, or -1. */
static int fitting_shift(const struct volume *volume, uint64_t sectors)
{
    for (int shift = 0; (uint64_t)volume->sectors.bytes << shift <= 1U << EXFAT_MAX_CLUSTER_SHIFT;
         shift++)
        if (sectors >> shift == volume->heap.clusters)
            return shift;
    return -1;
}

/* Of the fields that contradict each other, it blames the one that the others and the image's size
 * agree against. */
static void check_extent(struct checking *checking, const struct exfat_boot *boot)
{
    const struct rule *rule = &rule_exfat_boot_field;
    const struct volume *volume = checking->volume;
    uint64_t sector = volume->sectors.bytes;
    uint64_t sectors = sub_sat(volume->sectors.count, exfat_boot_get(boot, BOOT_HEAP_OFFSET));
    uint64_t room = MIN(sectors * sector / volume->heap.cluster_bytes, EXFAT_MAX_CLUSTERS);
    uint64_t held = MIN(volume->room, sub_sat(volume->image->size, volume->offset));
    int shift = fitting_shift(volume, sectors);
    if (volume->heap.clusters == room)
        return;
    if (volume->sectors.count == held)
        flag_field(checking, rule, boot, BOOT_VOLUME_LENGTH,
                   word_of("%" PRIu64 ": it counts sectors, not bytes", held / sector).s);
    else if (volume->heap.clusters < room)
        flag_field(checking, &rule_boot_oddity, boot, BOOT_CLUSTER_COUNT,
                   word_of("%" PRIu64 ", to fill the volume", room).s);
    else if (volume->heap.end - volume->offset <= held)
        flag_field(checking, rule, boot, BOOT_VOLUME_LENGTH,
                   word_of("at least %" PRIu64 ", to hold its clusters",
                           (volume->heap.end - volume->offset) / sector)
                       .s);
    else if (shift >= 0)
        flag_field(checking, rule, boot, BOOT_CLUSTER_SHIFT,
                   word_of("%d, for cluster_count clusters of %s to fill the volume", shift,
                           word_count(UINT64_C(1) << shift, "sector").s)
                       .s);
    else if (!room)
        flag_field(checking, rule, boot, BOOT_HEAP_OFFSET,
                   "low enough to leave room for clusters within volume_length");
    else
        flag_field(checking, rule, boot, BOOT_CLUSTER_COUNT,
                   word_of("%" PRIu64 ", which is all that fit after heap_offset", room).s);
}

static void check_fat_length(struct checking *checking, const struct exfat_boot *boot)
{
    const struct volume *volume = checking->volume;
    uint64_t needed =
        divide_up(((uint64_t)volume->heap.clusters + FIRST_CLUSTER) * 4, volume->sectors.bytes);
    uint64_t stated = exfat_boot_get(boot, BOOT_FAT_LENGTH);
    uint64_t room = volume->table.bytes / volume->sectors.bytes;
    if (stated > room && room >= needed)
        flag_field(
            checking, &rule_exfat_boot_field, boot, BOOT_FAT_LENGTH,
            word_of("%" PRIu64 " to %" PRIu64 " sectors, to end before heap_offset", needed, room)
                .s);
    else if (stated > room)
        flag_field(checking, &rule_exfat_boot_field, boot, BOOT_HEAP_OFFSET,
                   word_of("at least %" PRIu64 ", which is fat_offset + fat_length",
                           exfat_boot_get(boot, BOOT_FAT_OFFSET) + stated)
                       .s);
    else if (stated < needed && !findings_have(checking->findings, &rule_exfat_boot_field))
        flag_field(
            checking, &rule_exfat_boot_field, boot, BOOT_FAT_LENGTH,
            word_of("at least %" PRIu64 ", for %u + 2 cells", needed, volume->heap.clusters).s);
}

static void check_layout(struct checking *checking, const struct exfat_boot *boot)
{
    enum { FIRST_REVISION = 0x100 };
    const struct volume *volume = checking->volume;
    uint64_t sector = volume->sectors.bytes;
    if (exfat_boot_get(boot, BOOT_FAT_OFFSET) < (uint64_t)REGION_COUNT * EXFAT_REGION_SECTORS)
        flag_field(checking, &rule_exfat_boot_field, boot, BOOT_FAT_OFFSET,
                   "at least 24, after both boot regions");
    check_extent(checking, boot);
    check_fat_length(checking, boot);
    if (!volume_has_cluster(volume, volume->root.cluster)) {
        flag_field(checking, &rule_exfat_boot_field, boot, BOOT_ROOT_CLUSTER,
                   word_of("2 to %u", volume->heap.last).s);
        checking_expect_any_loss(checking, &rule_exfat_boot_field);
    }
    uint64_t revision = exfat_boot_get(boot, BOOT_REVISION);
    if (revision != FIRST_REVISION)
        flag(checking, &rule_exfat_boot_field, exfat_boot_span(boot, BOOT_REVISION),
             FIX(revision, FIRST_REVISION),
             "revision is 0x%04" PRIX64 ", but the only one is 1.00, which is 0x0100", revision);
    uint64_t start = exfat_boot_get(boot, BOOT_PARTITION_OFFSET);
    if (start && part_is_in_sectors(checking->part) && start != volume->offset / sector)
        flag_field(checking, &rule_boot_oddity, boot, BOOT_PARTITION_OFFSET,
                   word_of("%" PRIu64 ", or 0", volume->offset / sector).s);
}

/* Only the main boot sector has these up to date. */
static void check_state(struct checking *checking, const struct exfat_boot *boot)
{
    enum { ALL = 100 };
    uint64_t flags = exfat_boot_get(boot, BOOT_FLAGS);
    uint64_t percent = exfat_boot_get(boot, BOOT_PERCENT);
    uint64_t unwell = flags & (VOLUME_DIRTY | VOLUME_MEDIA_FAILURE);
    struct span span = exfat_boot_span(boot, BOOT_FLAGS);
    if (flags & VOLUME_SECOND_FAT && checking->volume->table.copies == 1)
        flag(checking, &rule_exfat_boot_field, span,
             FIX(flags, flags & ~(uint64_t)VOLUME_SECOND_FAT),
             "flags is 0x%04" PRIX64 ", which makes FAT 2 the active one, but there is only one",
             flags);
    if (unwell)
        flag(checking, &rule_volume_dirty, span, FIX(flags, flags ^ unwell),
             "flags is 0x%04" PRIX64 ", which says that the volume %s", flags,
             flags & VOLUME_DIRTY ? "was not unmounted cleanly" : "has a failed sector");
    if (percent > ALL && percent != EXFAT_PERCENT_UNKNOWN)
        flag_field(checking, &rule_boot_oddity, boot, BOOT_PERCENT, "0 to 100, or 255");
}

static void check_extended(struct checking *checking, const struct exfat_boot *boot)
{
    uint8_t bytes[4];
    unsigned sector_bytes = exfat_of(checking->volume)->sector_bytes;
    for (uint64_t sector = 1; sector <= EXFAT_EXTENDED_SECTORS; sector++) {
        uint64_t at = boot->offset + (sector + 1) * sector_bytes - sizeof bytes;
        if (!image_read(checking->volume->image, at, bytes, sizeof bytes) &&
            le32(bytes) != EXFAT_EXTENDED_SIGNATURE)
            flag(checking, &rule_extended_signature, span_of_bytes(at, sizeof bytes),
                 FIX(le32(bytes), EXFAT_EXTENDED_SIGNATURE),
                 "extended boot sector %" PRIu64 " ends in %s, not 00 00 55 AA", sector,
                 word_hex(bytes, sizeof bytes, sizeof bytes).s);
    }
}

static struct fix copy_region(const struct volume *volume, unsigned from)
{
    const struct exfat *exfat = exfat_of(volume);
    const struct exfat_boot *main = &exfat->boots[MAIN_REGION]; /* only its flags are up to date */
    return (struct fix){FIX_COPY,
                        span_of_bytes(exfat->boots[!from].offset,
                                      (uint64_t)EXFAT_REGION_SECTORS * exfat->sector_bytes),
                        exfat->boots[from].offset,
                        from == BACKUP_REGION && exfat_boot_works(main)
                            ? exfat_boot_span(main, BOOT_FLAGS)
                            : (struct span){0}};
}

/* The field of the boot sector that has this byte of a region, or else that byte. */
static struct span place_of(const struct exfat_boot *boot, size_t position, unsigned sector_bytes,
                            struct word *name)
{
    *name = word_of("byte %zu of its sector %zu", position % sector_bytes, position / sector_bytes);
    for (enum boot_field field = 0; field < BOOT_REST; field++)
        if (span_holds(field_span(&exfat_boot_rows[field], 0), position * 8)) {
            *name = word_of("%s", exfat_boot_rows[field].name);
            return exfat_boot_span(boot, field);
        }
    return span_of_bytes(boot->offset + position, 1);
}

static void flag_checksum(struct checking *checking, size_t differs_at)
{
    const struct volume *volume = checking->volume;
    const struct exfat *exfat = exfat_of(volume);
    struct seal seal = exfat->seals[MAIN_REGION];
    struct span sector = exfat_seal_span(volume, MAIN_REGION);
    struct word name;
    struct span changed =
        place_of(&exfat->boots[MAIN_REGION], differs_at, exfat->sector_bytes, &name);
    struct finding *finding = NULL;
    if (!exfat_boot_works(&exfat->boots[MAIN_REGION]) &&
        !exfat_is_named(exfat->boots[MAIN_REGION].bytes))
        finding =
            flag(checking, &rule_boot_checksum, span_of_bytes(volume->offset, exfat->sector_bytes),
                 NO_VALUE, "%s, but its backup works", volume->trouble.text);
    else if (exfat->used == BACKUP_REGION && changed.first < sector.first &&
             exfat_seal_holds(exfat->seals[BACKUP_REGION]))
        finding = flag(
            checking, &rule_boot_checksum, changed, NO_VALUE,
            "the main boot region fails its checksum; it differs from its sound backup first in %s",
            name.s);
    else if (exfat_seal_holds(seal))
        finding = flag(checking, &rule_boot_checksum, sector, NO_VALUE,
                       "the boot checksum, 0x%08X, does not fill its sector", seal.stored);
    else
        finding = flag(checking, &rule_boot_checksum, (struct span){sector.first, 32},
                       EXPECT(seal.stored, seal.computed),
                       "the boot checksum is 0x%08X, but the region gives 0x%08X", seal.stored,
                       seal.computed);
    finding->fix = (struct fix){FIX_FILL, sector, seal.computed};
    if (exfat->used == BACKUP_REGION) {
        finding->reverse_fix = copy_region(volume, BACKUP_REGION);
        finding->advice = NULL;
    }
}

static void check_regions(struct checking *checking)
{
    const struct volume *volume = checking->volume;
    const struct exfat *exfat = exfat_of(volume);
    struct seal seal = exfat->seals[MAIN_REGION];
    size_t differs_at = exfat_regions_differ_at(volume);
    if (seal.is_present && !(exfat_seal_holds(seal) && seal.repeats)) {
        flag_checksum(checking, differs_at);
    } else if (seal.is_present && exfat->seals[BACKUP_REGION].is_present &&
               differs_at != SIZE_MAX) {
        const struct exfat_boot *backup = &exfat->boots[BACKUP_REGION];
        struct word name;
        struct span span = place_of(backup, differs_at, exfat->sector_bytes, &name);
        struct finding *finding =
            bytes_all(backup->bytes, sizeof backup->bytes, 0)
                ? flag(checking, &rule_backup, span_of_bytes(backup->offset, exfat->sector_bytes),
                       NO_VALUE, "the backup boot sector is blank")
                : flag(checking, &rule_backup, span, NO_VALUE,
                       "the backup boot region differs from the main one, first in %s", name.s);
        finding->fix = copy_region(volume, exfat->used);
    }
}

void exfat_check_boot(struct checking *checking)
{
    const struct volume *volume = checking->volume;
    const struct exfat *exfat = exfat_of(volume);
    const struct exfat_boot *main = &exfat->boots[MAIN_REGION];
    const struct exfat_boot *boot = exfat_boot_of(volume);
    struct layout_fault fault = exfat_layout_fault(main);
    /* A region that fails its checksum is damaged, and then its fields are no mistakes. */
    bool is_as_written = !exfat->used || exfat_seal_holds(exfat->seals[MAIN_REGION]);
    if (is_as_written && *fault.wanted.s && exfat_is_named(main->bytes))
        flag_field(checking, &rule_exfat_boot_field, main, fault.field, fault.wanted.s)->fix =
            exfat->used ? copy_region(volume, BACKUP_REGION) : (struct fix){0};
    else if (is_as_written && exfat->used)
        flag(checking, &rule_boot_constant, span_of_bytes(main->offset, exfat->sector_bytes),
             NO_VALUE, "%s", volume->trouble.text)
            ->fix = copy_region(volume, BACKUP_REGION);
    else
        check_regions(checking);
    if (!volume_is_readable(volume))
        return;
    check_constants(checking, boot);
    check_layout(checking, boot);
    check_extended(checking, boot);
    if (exfat_boot_works(main))
        check_state(checking, main);
}
