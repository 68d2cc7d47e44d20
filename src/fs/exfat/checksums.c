/* Renews the checksums over a byte that has been edited. */
#include "fs/exfat/upcase.h"
#include "fs/place.h"

static void renew_region(const struct volume *volume, unsigned region, uint64_t offset,
                         patch_list *patches)
{
    const struct exfat *exfat = exfat_of(volume);
    struct seal seal = exfat->seals[region];
    struct span sector = exfat_seal_span(volume, region);
    if (!seal.is_present ||
        bytes_all(exfat->boots[region].bytes, exfat_boot_rows[BOOT_ZEROS].bit / 8, 0) ||
        !range_holds((struct range){exfat->boots[region].offset, span_offset(sector)}, offset) ||
        exfat_seal_holds(seal))
        return;
    for (uint64_t at = 0; at < span_bytes(sector); at += sizeof seal.computed)
        patches_add_bits(patches, span_of_bytes(span_offset(sector) + at, sizeof seal.computed),
                         seal.computed);
}

static void renew_upcase(const struct volume *volume, patch_list *patches)
{
    const struct upcase *upcase = exfat_upcase(volume);
    if (upcase->is_present && upcase->stored != upcase->computed)
        patches_add_bits(patches,
                         span_of_bytes(exfat_root_entries(volume)->upcase + UPCASE_CHECKSUM, 4),
                         upcase->computed);
}

static void renew_set(struct volume *volume, uint64_t slot, uint64_t offset, patch_list *patches)
{
    struct entry_set set;
    uint16_t hash = 0;
    set_read_at(volume, set_start_of(volume, slot), &set);
    struct span checksum = set_span(&set, 0, PRIMARY_CHECKSUM, 2);
    if (!exfat_heads_set(set.raw[0]) || set.count != set.wanted || span_holds(checksum, offset * 8))
        return;
    bool is_stale =
        set_is_file(&set) && !span_holds(set_span(&set, SET_STREAM, STREAM_HASH, 2), offset * 8) &&
        exfat_right_hash(volume, &set, &hash) && hash != le16(set.raw[SET_STREAM] + STREAM_HASH);
    if (is_stale)
        put_le16(set.raw[SET_STREAM] + STREAM_HASH, hash);
    if (is_stale || !set_is_sealed(&set))
        patches_add_bits(patches, checksum, set_checksum(&set));
    if (is_stale)
        patches_add_bits(patches, set_span(&set, SET_STREAM, STREAM_HASH, 2), hash);
}

void exfat_renew_checksums(struct volume *volume, uint64_t offset, patch_list *patches)
{
    for (unsigned region = 0; region < REGION_COUNT; region++)
        renew_region(volume, region, offset, patches);
    if (!volume_is_readable(volume) || !volume_cluster_at(volume, offset))
        return;
    struct place place = place_in(volume, offset * 8);
    const struct holder *holder = place_holder_record(&place);
    uint64_t upcase = exfat_root_entries(volume)->upcase;
    if (upcase && ((holder && holder->entry == upcase) ||
                   (place.slot == upcase && offset >= upcase + SLOT_CLUSTER)))
        renew_upcase(volume, patches);
    else if (place.slot)
        renew_set(volume, place.slot, offset, patches);
}
