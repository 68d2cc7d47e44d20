/* Whether well-known drivers would mount a volume. This comes from reading their source (Linux
 * fs/fat/inode.c, FatFs R0.16, Microsoft's fastfat sample, EDK2 FatPkg), not from running them. */
#include "fs/fat/fat.h"

#include "partition/mbr.h"

enum { LINUX = 1 << 0, FATFS = 1 << 1, WINDOWS = 1 << 2, UEFI = 1 << 3 };
enum { ALL = LINUX | FATFS | WINDOWS | UEFI, FATFS_FEWEST_CLUSTERS = 33 };

static const struct driver {
    unsigned bit;
    const char *key, *name;
    uint32_t most_fat12;
} drivers[] = {
    {LINUX, "linux", "Linux", 4084},
    {FATFS, "fatfs", "FatFs", 4085},
    {WINDOWS, "windows", "Windows (fastfat sample)", 4086},
    {UEFI, "uefi", "UEFI (EDK2)", 4084},
};

struct objection {
    unsigned drivers;
    enum bpb field;
    bool applies;
    const char *why;
};

static struct driver_verdict judge(const struct volume *volume, const struct driver *driver)
{
    const struct boot *boot = &fat_of(volume)->boot;
    const uint64_t *v = boot->value;
    const uint8_t *bytes = boot->bytes;
    struct geometry g;
    bool laid_out = geometry_derive(&g, v, boot->fat32, volume->offset, NULL);
    bool fat32 = boot->fat32;
    bool jumps = bytes[0] == JUMP_SHORT || bytes[0] == JUMP_NEAR;
    uint64_t sector = is_power_of_two(v[BPB_SECTOR_BYTES]) ? v[BPB_SECTOR_BYTES] : 0;
    uint64_t media = v[BPB_MEDIA];
    const uint8_t *type_text =
        boot_bytes(boot, BPB_TYPE_TEXT) ? boot_bytes(boot, BPB_TYPE_TEXT) : bytes + 82;
    enum bpb total =
        v[BPB_SECTORS_16] || !(v[BPB_SECTORS_32] || fat32) ? BPB_SECTORS_16 : BPB_SECTORS_32;
    enum bpb fat_size = fat32 ? BPB_FAT_SECTORS_32 : BPB_FAT_SECTORS_16;
    uint64_t needed_bits =
        driver->bit == FATFS && !fat32 && g.clusters <= driver->most_fat12 ? 12 : g.bits;

    const struct objection objections[] = {
        {FATFS, BPB_JUMP, !jumps && bytes[0] != 0xE8, "is no jump or call"},
        {WINDOWS, BPB_JUMP, !jumps && bytes[0] != 0x49, "is no jump"},
        {ALL & ~WINDOWS, BPB_SECTOR_BYTES, sector < 512 || sector > 4096,
         "is not 512, 1024, 2048 or 4096"},
        {WINDOWS, BPB_SECTOR_BYTES, sector < 128 || sector > 4096,
         "is no power of two from 128 to 4096"},
        {ALL, BPB_PER_CLUSTER, !is_power_of_two(v[BPB_PER_CLUSTER]), "is no power of two"},
        {ALL, BPB_RESERVED, !v[BPB_RESERVED], "is 0"},
        {ALL, BPB_FATS, !v[BPB_FATS], "is 0"},
        {FATFS, BPB_FATS, v[BPB_FATS] > 2, "is not 1 or 2"},
        {ALL, fat_size, !v[fat_size], "is 0"},
        {LINUX, BPB_MEDIA, !boot_media_is_valid(media), "is not F0 or F8 to FF"},
        {WINDOWS, BPB_MEDIA, !boot_media_is_valid(media) || media == 0xFA,
         "is not F0, F8, F9 or FB to FF"},
        {UEFI, BPB_MEDIA, !boot_media_is_valid(media) && media > 1,
         "is not 00, 01, F0 or F8 to FF"},
        {ALL & ~LINUX, BPB_ROOT_ENTRIES, !fat32 && !v[BPB_ROOT_ENTRIES], "is 0"},
        {LINUX | FATFS, BPB_ROOT_ENTRIES, sector && v[BPB_ROOT_ENTRIES] * SLOT_BYTES % sector,
         "does not fill whole sectors"},
        {FATFS, BPB_ROOT_ENTRIES, fat32 && v[BPB_ROOT_ENTRIES], "is not 0 on FAT32"},
        {ALL, total, !laid_out || !v[total], "leaves no room for a cluster"},
        {FATFS, BPB_SIGNATURE, fat32 && v[BPB_SIGNATURE] != MBR_SIGNATURE, "is not 55 AA on FAT32"},
        {FATFS, BPB_TYPE_TEXT, fat32 && memcmp(type_text, "FAT32   ", 8) != 0,
         "is not \"FAT32   \""},
        {FATFS, total, g.clusters < FATFS_FEWEST_CLUSTERS, "gives 32 clusters or fewer"},
        {FATFS, total, fat32 && g.clusters <= FAT16_MAX_CLUSTERS + 1,
         "gives too few clusters for FAT32"},
        {UEFI, total, fat32 && g.clusters <= FAT16_MAX_CLUSTERS,
         "gives too few clusters for FAT32"},
        {FATFS, total, !fat32 && g.clusters > FAT16_MAX_CLUSTERS + 1,
         "gives too many clusters for FAT16"},
        {FATFS, fat_size, ((uint64_t)g.clusters + FIRST_CLUSTER) * needed_bits > g.fat_bytes * 8,
         "is too small for the clusters"},
        {ALL & ~LINUX, BPB_VERSION, v[BPB_VERSION], "is not 0"},
        {WINDOWS | UEFI, BPB_FLAGS, v[BPB_FLAGS] & FLAGS_NO_MIRROR, "turns mirroring off"},
    };
    struct driver_verdict verdict = {driver->key, driver->name};
    for (const struct objection *o = objections; o < objections + COUNT_OF(objections); o++)
        if (o->applies && o->drivers & driver->bit) {
            verdict.field = boot_rows[o->field].name;
            verdict.why = o->why;
            verdict.span = boot_span(boot, o->field);
            return verdict;
        }
    verdict.type = g.clusters <= driver->most_fat12 ? "FAT12" : "FAT16";
    verdict.type = fat32 ? "FAT32" : verdict.type;
    return verdict;
}

size_t driver_judge_all(const struct volume *volume, struct driver_verdict verdicts[DRIVERS_MAX])
{
    for (size_t i = 0; i < COUNT_OF(drivers); i++)
        verdicts[i] = judge(volume, &drivers[i]);
    return COUNT_OF(drivers);
}
