#include "disk/mend.h"

#include "disk/causes.h"
#include "disk/probe.h"
#include "fs/type.h"
#include "image/crlf.h"
#include "image/mending.h"

enum {
    NEAR_SECTORS = 128,  /* how far from a partition's start its boot sector is looked for */
    BACKUP_SECTORS = 32, /* how far from a boot sector a copy of it may be */
};

const struct cause disk_causes[DISK_CAUSE_COUNT] = {
    {"text-mode-write", ASSUMPTION(CAUSE_TEXT_MODE), SEVERITY_ERROR, FAULT_SIZE,
     .headline = "image: each byte 0A was written as 0D 0A",
     .hint = "the file was opened in text mode. Open it with \"wb\", or with O_BINARY."},
    {"partition-start", ASSUMPTION(CAUSE_PARTITION_START), SEVERITY_ERROR, FAULT_LAYOUT,
     .headline = "partition: the boot sector is near where the entry points, not at it",
     .hint = "the start is miscounted. Sector numbers count from 0, and only CHS sectors from 1."},
    {"partition-length", ASSUMPTION(CAUSE_PARTITION_LENGTH), SEVERITY_WARNING, FAULT_SIZE,
     .headline = "partition: its length contradicts both its volume and its end",
     .hint = "the length is miscounted. The field holds the count of the partition's sectors."},
    {"signature-swapped", ASSUMPTION(CAUSE_SIGNATURE_SWAPPED), SEVERITY_WARNING, FAULT_SIGNATURE,
     .headline = "the signature is AA 55, the wrong way round",
     .hint = "0x55AA was stored as a little-endian word. Store 0xAA55, or the bytes 55 and AA."},
};

static void put_number(struct disk *disk, struct span span, uint64_t value)
{
    for (uint64_t i = 0; i < span_bytes(span); i++)
        mending_put(disk->mended, span_offset(span) + i, &(uint8_t){(uint8_t)(value >> 8 * i)}, 1);
}

/* Mends the signature of the sector at `offset`, and of each copy of it that follows closely. */
static bool fit_signature(struct disk *disk, uint64_t offset, const char *what,
                          struct diagnosis *diagnosis)
{
    uint8_t sector[MBR_BYTES];
    uint8_t other[MBR_BYTES];
    image_read(disk->image, offset, sector, sizeof sector);
    if (le16(sector + MBR_SIGNATURE_AT) != MBR_SIGNATURE_SWAPPED)
        return false;
    struct span span = span_of_bytes(offset + MBR_SIGNATURE_AT, 2);
    struct claim claim = {&disk_causes[CAUSE_SIGNATURE_SWAPPED], true, .span = span,
                          .values = EXPECT(MBR_SIGNATURE_SWAPPED, MBR_SIGNATURE),
                          .fix = {FIX_VALUE, span, MBR_SIGNATURE}};
    text_add(&claim.evidence, "the %s ends in AA 55, not 55 AA", what);
    if (!diagnosis_accept(diagnosis, &claim))
        return false;
    const struct volume *volume = diagnosis->part ? diagnosis->part->volume : NULL;
    uint64_t step = volume_is_readable(volume) ? volume->sectors.bytes : MBR_BYTES;
    for (uint64_t at = offset; at < offset + BACKUP_SECTORS * step; at += step)
        if (!image_read(disk->image, at, other, sizeof other) &&
            memcmp(sector, other, sizeof other) == 0)
            put_number(disk, span_of_bytes(at + MBR_SIGNATURE_AT, 2), MBR_SIGNATURE);
    return true;
}

static bool starts_a_part(const struct disk *disk, uint64_t offset)
{
    VEC_EACH (part, disk->tables.parts)
        if (part->offset == offset)
            return true;
    return false;
}

/* Looks on both sides of the stated start, nearest first. Returns the offset, or 0. */
static uint64_t find_boot_sector(struct disk *disk, const struct part *part)
{
    for (int64_t step = 1; step <= 2 * (int64_t)NEAR_SECTORS; step++) {
        int64_t move = (step % 2 ? -(step + 1) / 2 : step / 2) * disk->tables.sector_bytes;
        int64_t offset = (int64_t)part->offset + move;
        if (offset > 0 && move < (int64_t)part->bytes &&
            probe_is_corroborated(disk->image, (uint64_t)offset) &&
            !starts_a_part(disk, (uint64_t)offset))
            return (uint64_t)offset;
    }
    return 0;
}

static void fit_start(struct disk *disk, struct part *part, struct diagnosis *diagnosis)
{
    const struct cause *cause = &disk_causes[CAUSE_PARTITION_START];
    unsigned unit = disk->tables.sector_bytes;
    if (!part_is_in_sectors(part) || (part->system && !part->volume) ||
        !diagnosis_allows(diagnosis, cause) || probe_is_corroborated(disk->image, part->offset))
        return;
    uint64_t found = find_boot_sector(disk, part);
    if (!found)
        return;
    const struct field *start =
        part->scheme == SCHEME_GPT ? &gpt_entry_rows[GPT_FIRST] : &mbr_entry_rows[MBR_START];
    struct claim claim = {cause,
                          part->volume && !probe_for_tables.measure(disk->image, part->offset),
                          .span = field_span(start, span_offset(part->entry))};
    text_add(&claim.evidence,
             "the entry points at sector %" PRIu64 ", but the boot sector is in sector %" PRIu64
             ", with its FAT after it",
             part->offset / unit, found / unit);
    if (!diagnosis_accept(diagnosis, &claim))
        return;
    part->bytes += sub_sat(part->offset, found);
    part->offset = found;
    volume_close(part->volume);
    part->volume = NULL;
    probe_part(disk, part);
}

/* Whether the entry's last CHS address is this sector, in the usual geometry or the volume's. */
static bool chs_ends_at(const struct mbr_entry *entry, const struct volume *volume, uint64_t sector)
{
    const unsigned shapes[][2] = {{255, 63}, {volume->sectors.heads, volume->sectors.per_track}};
    struct chs chs = chs_unpack(entry->value[MBR_LAST_CHS]);
    for (size_t i = 0; i < COUNT_OF(shapes); i++)
        if (((uint64_t)chs.cylinder * shapes[i][0] + chs.head) * shapes[i][1] + chs.sector ==
            sector + 1)
            return chs.cylinder != CHS_LAST_CYLINDER;
    return false;
}

/* A partition's length stands in its entry, in its last CHS address, in its volume and, for the
 * last one, in the size of the file. */
static void fit_length(struct disk *disk, struct part *part, struct diagnosis *diagnosis)
{
    const struct volume *volume = part->volume;
    struct mbr_entry *entry =
        mem_unconst(mbr_entry_at(&disk->tables.mbr, span_offset(part->entry)));
    if (!entry || !volume_is_readable(volume) || volume->end > disk->image->size)
        return;
    unsigned unit = disk->tables.sector_bytes;
    uint64_t stated = entry->value[MBR_SECTORS];
    uint64_t meant = sub_sat(volume->end / unit, entry->start);
    bool is_faulty = stated < meant || (entry->start + stated) * unit > disk->image->size;
    bool by_chs = chs_ends_at(entry, volume, entry->start + meant - 1);
    bool by_file = volume->end == disk->image->size;
    bool holds_end = stated == entry->start + meant || stated + 1 == entry->start + meant;
    if (!is_faulty || stated == meant || meant > UINT32_MAX ||
        part->offset != entry->start * unit || !(by_chs || (by_file && holds_end)))
        return;
    struct span span = mbr_span(entry, MBR_SECTORS);
    struct claim claim = {&disk_causes[CAUSE_PARTITION_LENGTH], true, .span = span,
                          .values = EXPECT(stated, meant), .fix = {FIX_VALUE, span, meant}};
    text_add(&claim.headline,
             "partition: its length is %" PRIu64 " sectors, but should be %" PRIu64, stated, meant);
    text_add(&claim.evidence, "the volume's own count%s%s agree on that",
             by_chs ? (by_file ? ", the last CHS address" : " and the last CHS address") : "",
             by_file ? " and the file's size" : "");
    if (holds_end)
        claim.hint = "the field holds the partition's end. It should hold its length, which is "
                     "end − start.";
    if (!diagnosis_accept(diagnosis, &claim))
        return;
    put_number(disk, span, meant);
    entry->value[MBR_SECTORS] = meant;
    part->bytes = meant * unit;
    diagnosis_reopen(diagnosis, volume->encoding);
}

/* A mistake in one volume says nothing of the others. So where there are several, and the user has
 * not said which is meant, an assumption holds only for those that bear it out. */
static void choose_causes(const struct disk *disk, const struct part *part, bool searching,
                          struct diagnosis *diagnosis)
{
    const struct reading *reading = &disk->reading;
    unsigned only = reading->partition ? reading->partition : reading->assumed_partition;
    uint64_t assumed = !part || !only || only == part->number ? reading->assume : 0;
    unsigned volumes = 0;
    VEC_EACH (each, disk->tables.parts)
        volumes += each->volume != NULL;
    diagnosis->allowed = searching ? UINT64_MAX : assumed;
    diagnosis->forced = only || volumes <= 1 ? assumed : 0;
}

void mend_part(struct disk *disk, struct part *part, bool searching, struct diagnosis *diagnosis)
{
    assert(disk->mended);
    diagnosis->tree = &disk->tree;
    diagnosis->progress = disk->tree.progress;
    diagnosis->part = part;
    diagnosis->accepted = 0;
    choose_causes(disk, part, searching, diagnosis);
    if (!diagnosis->allowed)
        return;
    if (!part) {
        if (disk->tables.mbr.present && fit_signature(disk, 0, "MBR", diagnosis))
            disk->tables.mbr.signature = MBR_SIGNATURE;
        return;
    }
    fit_start(disk, part, diagnosis);
    if (!part->volume)
        return;
    if (fit_signature(disk, part->offset, "boot sector", diagnosis))
        diagnosis_reopen(diagnosis, NULL);
    fit_length(disk, part, diagnosis);
    part->volume->type->diagnose(diagnosis);
}

void mend_as_assumed(struct disk *disk)
{
    struct diagnosis diagnosis = {.faults = FAULTS_UNKNOWN};
    unsigned volumes = 0;
    mend_part(disk, NULL, false, &diagnosis);
    VEC_EACH (part, disk->tables.parts) {
        if (volumes == MEND_MAX_VOLUMES && part->volume) {
            notes_add(&disk->notes, "--assume covers the first %d volumes only; -p chooses another",
                      MEND_MAX_VOLUMES);
            break;
        }
        mend_part(disk, part, false, &diagnosis);
        volumes += part->volume && diagnosis.allowed;
    }
    findings_free(&diagnosis.named);
    struct crlf_tally tally;
    uint64_t needless = disk->reading.assume & ~diagnosis.borne_out;
    if (disk->decoded && crlf_everywhere(disk->source, &tally, disk->tree.progress))
        needless &= ~disk_causes[CAUSE_TEXT_MODE].assumption;
    for (size_t i = 0; cause_at(i); i++)
        if (needless & cause_at(i)->assumption)
            notes_add(&disk->notes, "nothing in it bears out --assume %s", cause_at(i)->name);
    disk->needless = needless;
}
