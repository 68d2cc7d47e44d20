/* Rules on the image as a whole, and on how each volume sits in it. */
#include "check/passes.h"

#include "fs/type.h"
#include "partition/rules.h"

static RULE(unrecognised_image, "unrecognised-image", ERROR, 0,
            "The image is no FAT volume, no partition table, and nothing else that is known.",
            "A formatter writes the boot sector at offset 0.");
static RULE(foreign_format, "foreign-format", ERROR, 0,
            "The file may hold a disk, but in a format that fatscope can only name, so nothing was "
            "checked.");
static RULE(volume_unlisted, "volume-unlisted", WARNING, 0,
            "A search found the volume: it does not start the image, and no MBR or GPT names it. "
            "That is usual in a dump of flash, behind an emulator's header, and on an Atari's or "
            "Apple's disk. A PC would not mount it.");
static RULE(no_fat_volume, "no-fat-volume", WARNING, 0,
            "The image is known, but none of its volumes is FAT or exFAT, so none was checked.");
static RULE(archive_cut_short, "archive-cut-short", WARNING, 0,
            "The compressed file, virtual disk or set of parts ends early. If a checksum "
            "fails instead, this is an error.",
            "Fetch or pack it again.");
static RULE(
    container_footer, "container-footer", WARNING, 0,
    "The footer of a fixed VHD is wrong, so other programs refuse the file or take it for a "
    "raw disk. The disk before it is checked all the same.");
static RULE(unreadable_sectors, "unreadable-sectors", ERROR, 0,
            "The device or file gave read errors.", "Copy it with ddrescue, and work on the copy.");
RULE(image_ragged, "image-ragged", WARNING, FAULT_SIZE,
     "The image does not end at a sector boundary.",
     "Write whole sectors, and open the file in binary mode.");
static RULE(image_longer, "image-longer", NOTE, FAULT_SIZE,
            "The image goes on after the end of its only volume.");
RULE(limit_reached, "limit-reached", WARNING, 0,
     "The image is beyond one of fatscope's limits, so it was checked only in part.");
RULE(contradiction, "contradiction", WARNING, 0,
     "Two parts of a volume contradict each other in a way that no other rule sees. The finding "
     "always has a cause, which says how.");
static RULE(partition_type, "partition-type", WARNING, 0,
            "The entry's type does not match what the partition holds.",
            "Use 01 for FAT12, 0E for FAT16, 0C for FAT32 and 07 for exFAT.");
static RULE(volume_exceeds_partition, "volume-exceeds-partition", ERROR, FAULT_LAYOUT,
            "The volume is larger than its partition.",
            "The volume's count of sectors is from the partition's start, not the disk's.");
static RULE(volume_cut_short, "volume-cut-short", WARNING, FAULT_LAYOUT,
            "The image ends before the volume does.",
            "Extend the file to the volume's count of sectors × the bytes of a sector.");

const struct rule_set image_rules = {
    "The image", RULES(&rule_unrecognised_image, &rule_foreign_format, &rule_volume_unlisted,
                       &rule_no_fat_volume, &rule_archive_cut_short, &rule_container_footer,
                       &rule_unreadable_sectors, &rule_image_ragged, &rule_image_longer,
                       &rule_limit_reached, &rule_contradiction, &rule_partition_type,
                       &rule_volume_exceeds_partition, &rule_volume_cut_short)};

static void check_for_fat(struct disk *disk, struct findings *findings)
{
    struct span start = span_of_bytes(0, MIN(disk->image->size, MBR_BYTES));
    struct part *first = NULL;
    VEC_EACH (part, disk->tables.parts) {
        if (disk_covers(disk, part) && part->volume)
            return;
        first = first || !disk_covers(disk, part) ? first : part;
    }
    struct error advice = first ? disk_advice(disk, first) : (struct error){""};
    if (first && disk->image->foreign && !first->promised) {
        findings_add(findings, &rule_foreign_format, start, NO_VALUE, "this is %s; %s",
                     first->system, advice.text);
    } else if (first && first->scheme == SCHEME_NONE && disk_is_unrecognised(disk, first)) {
        findings_add(findings, &rule_unrecognised_image, start, NO_VALUE,
                     "there is no boot sector and no partition table (content: %s)%s%s",
                     disk_type_of(disk, first), *advice.text ? "; " : "", advice.text);
    } else if (first) {
        findings_add(findings, &rule_no_fat_volume, start, NO_VALUE, "no volume is FAT; %s is %s",
                     part_name(first).s, disk_type_of(disk, first));
    } else {
        findings_add(findings, &rule_no_fat_volume, start, NO_VALUE,
                     "the partition table names no volume");
    }
}

/* The volume is read all the same, but whatever should have led to it is gone. */
static void check_unlisted(struct disk *disk, struct findings *findings)
{
    const struct part *first = disk->tables.parts.at;
    if (!disk->tables.parts.count || first->scheme != SCHEME_FOUND)
        return;
    if (image_is_blank(disk->image, 0, MBR_BYTES))
        findings_add(findings, &rule_unrecognised_image, span_of_bytes(0, MBR_BYTES), NO_VALUE,
                     "there is no boot sector and no partition table: sector 0 is blank, and the "
                     "first volume is at offset %" PRIu64,
                     first->offset);
    else
        findings_add(findings, &rule_volume_unlisted, span_of_bytes(first->offset, MBR_BYTES),
                     NO_VALUE, "%s names the volume at offset %" PRIu64,
                     disk->tables.mbr.present ? "no entry of the partition table" : "no MBR or GPT",
                     first->offset);
}

static void check_size(struct disk *disk, struct findings *findings)
{
    const struct volume *only = disk->tree.root.part ? disk->tree.root.part->volume : NULL;
    uint64_t size = disk->image->size;
    uint64_t unit = volume_is_readable(only) ? MIN(only->sectors.bytes, MBR_BYTES) : MBR_BYTES;
    if (size % unit && !disk->image->state && (only || disk->tables.mbr.present))
        findings_add(findings, &rule_image_ragged, span_of_bytes(size - size % unit, size % unit),
                     WANT(size, "whole sectors"),
                     "the image has %" PRIu64 " bytes, which is %" PRIu64
                     " more than whole sectors",
                     size, size % unit);
    else if (volume_is_readable(only) && size > only->end)
        findings_add(findings, &rule_image_longer, span_of_bytes(only->end, size - only->end),
                     EXPECT(size, only->end), "the image goes on for %s after the volume",
                     word_size(size - only->end).s);
}

void check_unreadable(struct disk *disk, struct findings *findings)
{
    const struct image *image = disk_unmended(disk);
    if (tally_of(&findings->tally, &rule_unreadable_sectors))
        return;
    VEC_EACH (range, image->unreadable) {
        uint64_t bytes = range->end - range->start;
        struct finding *finding =
            findings_add(findings, &rule_unreadable_sectors, span_of_bytes(range->start, bytes),
                         NO_VALUE, "%s cannot be read", word_size(bytes).s);
        if (image->state || *disk->source->container) /* then no device is failing */
            finding->advice = NULL;
    }
}

void check_image(struct disk *disk, struct findings *findings)
{
    const struct image *image = disk->image;
    check_for_fat(disk, findings);
    check_unlisted(disk, findings);
    check_size(disk, findings);
    if (*image->footer_fault)
        findings_add(findings, &rule_container_footer, span_of_bytes(image->size, MBR_BYTES),
                     NO_VALUE, "%s", image->footer_fault);
    if (image->state)
        findings_add(findings, &rule_archive_cut_short, span_of_bytes(image->size - 1, 1), NO_VALUE,
                     "%s",
                     image->state == CONTAINER_CORRUPT
                         ? "the file that holds the image is damaged, so any byte may be wrong"
                         : "the file that holds the image is cut off")
            ->severity = image->state == CONTAINER_CORRUPT ? SEVERITY_ERROR : SEVERITY_WARNING;
    check_unreadable(disk, findings);
    if (disk->tables.too_many_parts)
        findings_add(findings, &rule_limit_reached, span_of_bytes(0, MBR_BYTES), NO_VALUE,
                     "only the first %d partitions are checked", TABLES_MAX_PARTS);
}

static void check_type(struct findings *findings, const struct mbr_entry *entry)
{
    enum { HIDDEN = 0x10 }; /* boot managers add it to a type */
    const struct part *part = findings->part;
    uint64_t type = entry->value[MBR_TYPE];
    unsigned promised = mbr_fat_bits(type);
    const struct volume *volume = part->volume;
    uint8_t usual = volume_is_readable(volume) ? volume->type->partition_type(volume) : 0;
    /* Service and boot partitions have types of their own, and are FAT by custom. */
    bool any_content =
        promised == MBR_ANY_FAT || type == 0x12 || type == 0x27 || type == 0xDE || type == 0xEA;
    bool fits =
        mbr_fat_bits(usual) ? promised == mbr_fat_bits(usual) : (type & ~(uint64_t)HIDDEN) == usual;
    if (usual ? any_content || fits : !promised || !part->system)
        return;
    findings_add(findings, &rule_partition_type, mbr_span(entry, MBR_TYPE),
                 usual ? FIX(type, usual) : NO_VALUE,
                 "%s has type %02" PRIX64 " (%s), but holds %s", part_name(part).s, type,
                 part->type_name ? part->type_name : "unknown", part->system);
}

static void check_extent(struct findings *findings)
{
    const struct volume *volume = findings->part->volume;
    struct span count = volume->sectors.count_field;
    uint64_t room = volume->room / volume->sectors.bytes;
    uint64_t held = sub_sat(volume->image->size, volume->offset) / volume->sectors.bytes;
    if (findings->part->scheme != SCHEME_NONE && volume->sectors.count > room)
        findings_add(findings, &rule_volume_exceeds_partition, count,
                     EXPECT(volume->sectors.count, room),
                     "the volume has %" PRIu64 " sectors, but its partition only %" PRIu64,
                     volume->sectors.count, room);
    else if (volume->sectors.count > held)
        findings_add(findings, &rule_volume_cut_short, count, EXPECT(volume->sectors.count, held),
                     "the volume has %" PRIu64 " sectors, but the image holds only %" PRIu64
                     " of them",
                     volume->sectors.count, held)
            ->advice = volume->image->state || findings->part->scheme == SCHEME_ESP
                           ? NULL
                           : rule_volume_cut_short.advice;
}

void check_placement(struct disk *disk, struct findings *findings)
{
    const struct part *part = findings->part;
    const struct mbr_entry *entry = mbr_entry_at(&disk->tables.mbr, span_offset(part->entry));
    bool in_table = part_is_in_sectors(part) || part->scheme == SCHEME_ESP;
    bool readable = volume_is_readable(part->volume);
    uint64_t size = disk->image->size;
    if (entry)
        check_type(findings, entry);
    if (readable)
        check_extent(findings);
    if (in_table && part->offset + part->bytes > size &&
        !findings_have(findings, &rule_volume_cut_short))
        findings_add(findings, &rule_partition_past_end, part->entry,
                     EXPECT(part->offset + part->bytes, size), "%s ends %s after the image does",
                     part_name(part).s, word_size(part->offset + part->bytes - size).s);
}
