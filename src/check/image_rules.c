/* Rules on the image as a whole, and on how each volume sits in it. */
#include "check/checking.h"

static void check_for_fat(struct checking *checking)
{
    struct disk *disk = checking->disk;
    struct span start = span_of_bytes(0, MIN(disk->image->size, MBR_BYTES));
    struct part *first = NULL;
    VEC_EACH (part, disk->parts) {
        if (disk_covers(disk, part) && part->fat)
            return;
        first = first || !disk_covers(disk, part) ? first : part;
    }
    if (first && first->scheme == SCHEME_NONE && disk_is_unrecognised(disk, first)) {
        flag(checking, RULE_UNRECOGNISED_IMAGE, start,
             "there is no boot sector and no partition table (content: %s)",
             disk_type_of(disk, first));
    } else if (first) {
        flag(checking, RULE_NO_FAT_VOLUME, start, "no volume is FAT; %s is %s",
             disk_part_name(disk, first).s, disk_type_of(disk, first));
    } else {
        flag(checking, RULE_NO_FAT_VOLUME, start, "the partition table names no volume");
    }
}

static void check_size(struct checking *checking)
{
    const struct disk *disk = checking->disk;
    const struct volume *only = disk->root.part ? disk->root.part->fat : NULL;
    uint64_t size = disk->image->size;
    uint64_t unit =
        volume_is_readable(only) ? MIN(only->geometry.sector_bytes, MBR_BYTES) : MBR_BYTES;
    if (size % unit && !disk->image->state && (only || disk->mbr.present))
        finding_want(
            flag(checking, RULE_IMAGE_RAGGED, span_of_bytes(size - size % unit, size % unit),
                 "the image has %" PRIu64 " bytes, which is %" PRIu64 " more than whole sectors",
                 size, size % unit),
            size, "whole sectors");
    else if (volume_is_readable(only) && size > only->geometry.end)
        finding_expect(flag(checking, RULE_IMAGE_LONGER,
                            span_of_bytes(only->geometry.end, size - only->geometry.end),
                            "the image goes on for %s after the volume",
                            word_size(size - only->geometry.end).s),
                       size, only->geometry.end);
}

void check_image(struct checking *checking)
{
    const struct disk *disk = checking->disk;
    const struct image *image = disk->image;
    check_for_fat(checking);
    check_size(checking);
    if (image->state)
        flag(checking, RULE_ARCHIVE_CUT_SHORT, span_of_bytes(image->size - 1, 1), "%s",
             image->state == CONTAINER_CORRUPT
                 ? "the compressed file is damaged, so any byte of the image may be wrong"
                 : "the file that holds the image is cut off")
            ->severity = image->state == CONTAINER_CORRUPT ? SEVERITY_ERROR : SEVERITY_WARNING;
    for (size_t i = 0; i < image->unreadable.count; i++) {
        struct range range = image->unreadable.at[i];
        struct finding *finding = flag(checking, RULE_UNREADABLE_SECTORS,
                                       span_of_bytes(range.start, range.end - range.start),
                                       "%s cannot be read", word_size(range.end - range.start).s);
        if (image->state) /* then no device is failing */
            finding->advice = NULL;
    }
    if (disk->too_many_parts)
        flag(checking, RULE_LIMIT_REACHED, span_of_bytes(0, MBR_BYTES),
             "only the first %d partitions are checked", DISK_MAX_PARTS);
}

static void check_type(struct checking *checking, const struct mbr_entry *entry)
{
    static const uint8_t usual[] = {[12 / 4] = 0x01, [16 / 4] = 0x0E, [32 / 4] = 0x0C};
    const struct part *part = checking->part;
    uint64_t type = entry->value[MBR_TYPE];
    unsigned promised = mbr_fat_bits(type);
    unsigned bits = volume_is_readable(part->fat) ? part->fat->geometry.bits : 0;
    /* Service and boot partitions have types of their own, and are FAT by custom. */
    bool any_content =
        promised == 1 || type == 0x12 || type == 0x27 || type == 0xDE || type == 0xEA;
    if (bits ? any_content || promised == bits : !promised || !part->system)
        return;
    struct finding *finding =
        flag(checking, RULE_PARTITION_TYPE, mbr_span(entry, MBR_TYPE),
             "%s has type %02" PRIX64 " (%s), but holds %s", disk_part_name(checking->disk, part).s,
             type, part->type_name ? part->type_name : "unknown", part->system);
    if (bits)
        finding_fix(finding, type, usual[bits / 4]);
}

static void check_hidden(struct checking *checking, const struct mbr_entry *entry)
{
    const struct volume *volume = checking->volume;
    const struct boot *bpb = volume_bpb(volume);
    if (!bpb || !bpb->place[BPB_HIDDEN])
        return;
    uint64_t hidden = bpb->value[BPB_HIDDEN];
    uint64_t start = volume->offset / checking->disk->sector_bytes;
    bool from_ebr = entry && entry->table && hidden == entry->value[MBR_START];
    if (hidden != start && hidden != volume->offset / volume->geometry.sector_bytes && !from_ebr &&
        start <= UINT32_MAX)
        finding_fix(flag(checking, RULE_HIDDEN_SECTORS, boot_span(bpb, BPB_HIDDEN),
                         "hidden_sectors is %" PRIu64
                         ", but the partition starts at sector %" PRIu64,
                         hidden, start),
                    hidden, start);
}

static void check_extent(struct checking *checking)
{
    const struct volume *volume = checking->volume;
    const struct geometry *g = &volume->geometry;
    const struct boot *bpb = volume_bpb(volume) ? volume_bpb(volume) : &volume->boot;
    struct span count =
        boot_span(bpb, bpb->value[BPB_SECTORS_16] ? BPB_SECTORS_16 : BPB_SECTORS_32);
    uint64_t room = volume->room / g->sector_bytes;
    uint64_t held = sub_sat(volume->image->size, g->offset) / g->sector_bytes;
    if (checking->part->scheme != SCHEME_NONE && g->sectors > room)
        finding_expect(flag(checking, RULE_VOLUME_EXCEEDS_PARTITION, count,
                            "the volume has %" PRIu64 " sectors, but its partition only %" PRIu64,
                            g->sectors, room),
                       g->sectors, room);
    else if (g->sectors > held)
        finding_expect(flag(checking, RULE_VOLUME_CUT_SHORT, count,
                            "the volume has %" PRIu64 " sectors, but the image holds only %" PRIu64
                            " of them",
                            g->sectors, held),
                       g->sectors, held);
}

void check_placement(struct checking *checking)
{
    const struct part *part = checking->part;
    const struct mbr_entry *entry = mbr_entry_at(&checking->disk->mbr, span_offset(part->entry));
    bool in_table = part->scheme != SCHEME_NONE && part->scheme != SCHEME_EL_TORITO;
    bool readable = volume_is_readable(part->fat);
    uint64_t size = checking->disk->image->size;
    if (entry)
        check_type(checking, entry);
    if (readable)
        check_extent(checking);
    /* An ISO's boot image is made first and placed later, and nothing boots it by its BPB. */
    if (readable && in_table && !checking->disk->is_iso)
        check_hidden(checking, entry);
    if (in_table && part->offset + part->bytes > size && !checking->heads[RULE_VOLUME_CUT_SHORT])
        finding_expect(flag(checking, RULE_PARTITION_PAST_END, part->entry,
                            "%s ends %s after the image does",
                            disk_part_name(checking->disk, part).s,
                            word_size(part->offset + part->bytes - size).s),
                       part->offset + part->bytes, size);
}
