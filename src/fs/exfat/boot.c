#include "fs/exfat/boot.h"

struct exfat_boot exfat_boot_at(struct image *image, uint64_t offset)
{
    struct exfat_boot boot = {offset};
    boot.presence = image_read(image, offset, boot.bytes, sizeof boot.bytes);
    return boot;
}

static const uint8_t *bytes_of(const uint8_t *sector, enum boot_field field)
{
    return sector + exfat_boot_rows[field].bit / 8;
}

bool exfat_is_named(const uint8_t *sector)
{
    return memcmp(bytes_of(sector, BOOT_NAME), EXFAT_NAME, strlen(EXFAT_NAME)) == 0;
}

unsigned exfat_sector_bytes(const struct exfat_boot *boot)
{
    uint64_t shift = exfat_boot_get(boot, BOOT_SECTOR_SHIFT);
    return shift >= EXFAT_MIN_SECTOR_SHIFT && shift <= EXFAT_MAX_SECTOR_SHIFT ? 1U << shift : 0;
}

struct layout_fault exfat_layout_fault(const struct exfat_boot *boot)
{
    uint64_t sector_shift = exfat_boot_get(boot, BOOT_SECTOR_SHIFT);
    uint64_t fats = exfat_boot_get(boot, BOOT_FAT_COUNT);
    uint64_t fats_end =
        exfat_boot_get(boot, BOOT_FAT_OFFSET) + fats * exfat_boot_get(boot, BOOT_FAT_LENGTH);
    uint64_t clusters = exfat_boot_get(boot, BOOT_CLUSTER_COUNT);
    if (!exfat_sector_bytes(boot))
        return (struct layout_fault){BOOT_SECTOR_SHIFT, {"9 to 12, for 512 to 4096 bytes"}};
    if (sector_shift + exfat_boot_get(boot, BOOT_CLUSTER_SHIFT) > EXFAT_MAX_CLUSTER_SHIFT)
        return (struct layout_fault){
            BOOT_CLUSTER_SHIFT,
            word_of("at most %" PRIu64 ", for 32 MiB", EXFAT_MAX_CLUSTER_SHIFT - sector_shift)};
    if (fats != 1 && fats != 2)
        return (struct layout_fault){BOOT_FAT_COUNT, {"1 or 2"}};
    if (!exfat_boot_get(boot, BOOT_FAT_OFFSET))
        return (struct layout_fault){BOOT_FAT_OFFSET, {"at least 24"}};
    if (!exfat_boot_get(boot, BOOT_FAT_LENGTH))
        return (struct layout_fault){BOOT_FAT_LENGTH, {"at least 1"}};
    /* One FAT that runs into the clusters can still be read up to them. */
    if (exfat_boot_get(boot, BOOT_HEAP_OFFSET) <
        (fats == 1 ? exfat_boot_get(boot, BOOT_FAT_OFFSET) + 1 : fats_end))
        return (struct layout_fault){BOOT_HEAP_OFFSET,
                                     word_of("at least %" PRIu64
                                             ", which is fat_offset + fat_count × fat_length",
                                             fats_end)};
    if (!clusters || clusters > EXFAT_MAX_CLUSTERS)
        return (struct layout_fault){BOOT_CLUSTER_COUNT, word_of("1 to %u", EXFAT_MAX_CLUSTERS)};
    if (exfat_boot_get(boot, BOOT_VOLUME_LENGTH) > IMAGE_MAX_BYTES >> (sector_shift + 1))
        return (struct layout_fault){BOOT_VOLUME_LENGTH, {"the count of the volume's sectors"}};
    return (struct layout_fault){0};
}

bool exfat_boot_works(const struct exfat_boot *boot)
{
    bool has_shape =
        memcmp(boot->bytes, EXFAT_JUMP, strlen(EXFAT_JUMP)) == 0 &&
        bytes_all(bytes_of(boot->bytes, BOOT_ZEROS), exfat_boot_rows[BOOT_ZEROS].bits / 8, 0);
    return (exfat_is_named(boot->bytes) || has_shape) && !*exfat_layout_fault(boot).wanted.s;
}

bool exfat_boot_byte_varies(size_t position)
{
    return span_holds(field_span(&exfat_boot_rows[BOOT_FLAGS], 0), position * 8) ||
           position * 8 == exfat_boot_rows[BOOT_PERCENT].bit;
}

struct seal exfat_seal_at(struct image *image, uint64_t offset, unsigned sector_bytes)
{
    size_t summed = (size_t)EXFAT_CHECKSUM_SECTOR * sector_bytes;
    SCOPED(mem_free) uint8_t *bytes = mem_resize(NULL, EXFAT_REGION_SECTORS, sector_bytes);
    struct seal seal = {!image_read(image, offset, bytes, summed + sector_bytes),
                        le32(bytes + summed)};
    for (size_t i = 0; i < summed; i++)
        if (i >= EXFAT_BOOT_BYTES || !exfat_boot_byte_varies(i))
            seal.computed = exfat_sum_32(seal.computed, bytes[i]);
    seal.repeats = memcmp(bytes + summed, bytes + summed + sizeof seal.stored,
                          sector_bytes - sizeof seal.stored) == 0;
    return seal;
}
