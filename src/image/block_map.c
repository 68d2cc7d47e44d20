#include "image/block_map.h"

#include "base/bytes.h"

enum { SECTOR = 512, HEADER_BYTES = 512 };

/* Byte positions in each format's header, and the meaning of its table entries. */
enum {
    QCOW2_VERSION = 4,
    QCOW2_CLUSTER_BITS = 20,
    QCOW2_SIZE = 24,
    QCOW2_L1_OFFSET = 40,
    QCOW2_FEATURES = 72,
    QCOW2_EXTENDED_L2 = 0x10,
    QCOW2_MIN_CLUSTER_BITS = 9,
    QCOW2_MAX_CLUSTER_BITS = 21,
    QCOW2_SUBCLUSTERS = 32,
    QCOW2_ZERO_BIT = 0,
    QCOW2_COMPRESSED_BIT = 62,
    QCOW2_COPIED_BIT = 63,
};
#define QCOW2_OFFSET_MASK UINT64_C(0x00FFFFFFFFFFFE00)

enum {
    VMDK_FLAGS = 8,
    VMDK_CAPACITY = 12,
    VMDK_GRAIN_SECTORS = 20,
    VMDK_TABLE_ENTRIES = 44,
    VMDK_DIRECTORY_SECTOR = 56,
    VMDK_FOOTER_FROM_END = 1024,
    VMDK_COMPRESSED = 1 << 16,
    VMDK_ZERO_GRAIN = 1,
    VMDK_MAX_TABLE_ENTRIES = 512, /* these two are qemu's limits */
    VMDK_MAX_GRAIN_SECTORS = 0x200000,
};

enum {
    VDI_SIGNATURE = 0x40,
    VDI_MAP_OFFSET = 0x154,
    VDI_DATA_OFFSET = 0x158,
    VDI_SIZE = 0x170,
    VDI_BLOCK_BYTES = 0x178,
};
#define VDI_DISCARDED UINT32_C(0xFFFFFFFE) /* this and FFFFFFFF name no block */

struct walking {
    struct image *file;
    uint64_t data_bytes, disk_bytes;
    struct progress *progress;
    struct block_map *map;
};

static void add(const struct walking *walking, range_set *set, uint64_t guest, uint64_t bytes)
{
    ranges_add(set, guest, MIN(guest + bytes, walking->disk_bytes));
}

/* A block that the file holds as it is, from byte `host` on. */
static void add_block(const struct walking *walking, uint64_t guest, uint64_t bytes, uint64_t host)
{
    uint64_t held = MIN(sub_sat(walking->data_bytes, host), bytes);
    add(walking, &walking->map->mapped, guest, bytes);
    add(walking, &walking->map->missing, guest + held, bytes - held);
}

/* A compressed block is all there or all lost. qemu notices one that is cut in the middle. */
static void add_compressed(const struct walking *walking, uint64_t guest, uint64_t bytes,
                           uint64_t end)
{
    add(walking, &walking->map->mapped, guest, bytes);
    add(walking, end > walking->data_bytes ? &walking->map->missing : &walking->map->compressed,
        guest, bytes);
}

/* Reads the table entry for these bytes of the disk. If it is cut off, so are they. */
static bool read_entry(const struct walking *walking, uint64_t offset, uint8_t *entry,
                       size_t entry_bytes, uint64_t guest, uint64_t bytes)
{
    if (!image_read(walking->file, MIN(offset, IMAGE_MAX_BYTES), entry, entry_bytes))
        return true;
    add(walking, &walking->map->missing, guest, bytes);
    return false;
}

/* Reads the entry for byte `guest` in a top-level table, whose entries map `stride` bytes each.
 * False when the walk is over. If the table is cut off, so is the rest of the disk. */
static bool read_top_entry(const struct walking *walking, uint64_t top, uint8_t *entry,
                           size_t entry_bytes, uint64_t guest, uint64_t stride)
{
    uint64_t end = walking->disk_bytes;
    return stride && guest < end &&
           progress_step(walking->progress, "reading the disk's tables", guest, end) &&
           read_entry(walking, top + guest / stride * entry_bytes, entry, entry_bytes, guest, end);
}

static void add_qcow2_cluster(const struct walking *walking, uint64_t guest, unsigned cluster_bits,
                              const uint8_t *entry, bool extended)
{
    uint64_t bytes = UINT64_C(1) << cluster_bits;
    uint64_t value = be64(entry);
    uint64_t host = value & QCOW2_OFFSET_MASK;
    if (value >> QCOW2_COMPRESSED_BIT & 1) {
        /* The low bits are an offset, and the rest counts the further sectors. */
        unsigned offset_bits = QCOW2_COMPRESSED_BIT - (cluster_bits - 8);
        uint64_t start = value & bits_max(offset_bits);
        uint64_t further = (value & bits_max(QCOW2_COMPRESSED_BIT)) >> offset_bits;
        add_compressed(walking, guest, bytes, MAX((start / SECTOR + further) * SECTOR, start) + 1);
    } else if (extended) {
        /* A second word marks the subclusters that hold data, and then those that are zeros. */
        uint64_t part = bytes / QCOW2_SUBCLUSTERS;
        uint64_t bitmap = be64(entry + 8);
        for (unsigned i = 0; bitmap && i < QCOW2_SUBCLUSTERS; i++)
            if (bitmap >> i & 1)
                add_block(walking, guest + i * part, part, host + i * part);
            else if (bitmap >> (QCOW2_SUBCLUSTERS + i) & 1)
                add(walking, &walking->map->mapped, guest + i * part, part);
    } else if (value >> QCOW2_ZERO_BIT & 1) {
        add(walking, &walking->map->mapped, guest, bytes);
    } else if (host || value >> QCOW2_COPIED_BIT) { /* offset 0 is valid in an external data file */
        add_block(walking, guest, bytes, host);
    }
}

static void walk_qcow2(struct walking *walking, const uint8_t *header)
{
    unsigned cluster_bits = be32(header + QCOW2_CLUSTER_BITS);
    if (cluster_bits < QCOW2_MIN_CLUSTER_BITS || cluster_bits > QCOW2_MAX_CLUSTER_BITS)
        return;
    bool extended =
        be32(header + QCOW2_VERSION) >= 3 && be64(header + QCOW2_FEATURES) & QCOW2_EXTENDED_L2;
    uint8_t entry[16];
    size_t entry_bytes = extended ? 16 : 8;
    uint64_t cluster = UINT64_C(1) << cluster_bits;
    uint64_t per_table = cluster / entry_bytes * cluster;
    walking->disk_bytes = MIN(be64(header + QCOW2_SIZE), walking->disk_bytes);
    uint64_t l1 = be64(header + QCOW2_L1_OFFSET);
    for (uint64_t guest = 0; read_top_entry(walking, l1, entry, 8, guest, per_table);
         guest += per_table) {
        uint64_t table = be64(entry) & QCOW2_OFFSET_MASK;
        for (uint64_t at = 0; table && at < per_table; at += cluster, table += entry_bytes)
            if (read_entry(walking, table, entry, entry_bytes, guest + at, cluster))
                add_qcow2_cluster(walking, guest + at, cluster_bits, entry, extended);
    }
}

static void walk_vmdk(struct walking *walking, const uint8_t *header)
{
    uint8_t footer[HEADER_BYTES];
    /* A disk that was written as a stream has its real header at the end. */
    if (le64(header + VMDK_DIRECTORY_SECTOR) == UINT64_MAX) {
        image_read(walking->file, sub_sat(walking->file->size, VMDK_FOOTER_FROM_END), footer,
                   sizeof footer);
        header = footer;
    }
    uint64_t grain = MIN(le64(header + VMDK_GRAIN_SECTORS), VMDK_MAX_GRAIN_SECTORS) * SECTOR;
    uint64_t per_table = MIN(le32(header + VMDK_TABLE_ENTRIES), VMDK_MAX_TABLE_ENTRIES) * grain;
    uint64_t directory = le64(header + VMDK_DIRECTORY_SECTOR) * SECTOR;
    uint8_t entry[4];
    walking->disk_bytes = MIN(le64(header + VMDK_CAPACITY), walking->disk_bytes / SECTOR) * SECTOR;
    for (uint64_t guest = 0;
         read_top_entry(walking, directory, entry, sizeof entry, guest, per_table);
         guest += per_table) {
        uint64_t table = (uint64_t)le32(entry) * SECTOR;
        for (uint64_t at = 0; table && at < per_table; at += grain, table += sizeof entry) {
            if (!read_entry(walking, table, entry, sizeof entry, guest + at, grain) || !le32(entry))
                continue;
            uint64_t host = (uint64_t)le32(entry) * SECTOR;
            if (le32(entry) == VMDK_ZERO_GRAIN)
                add(walking, &walking->map->mapped, guest + at, grain);
            else if (le32(header + VMDK_FLAGS) & VMDK_COMPRESSED)
                add_compressed(walking, guest + at, grain, host + 1);
            else
                add_block(walking, guest + at, grain, host);
        }
    }
}

static void walk_vdi(struct walking *walking, const uint8_t *header)
{
    uint64_t block = le32(header + VDI_BLOCK_BYTES);
    uint8_t entry[4];
    walking->disk_bytes = MIN(le64(header + VDI_SIZE), walking->disk_bytes);
    uint64_t table = le32(header + VDI_MAP_OFFSET);
    for (uint64_t guest = 0; read_top_entry(walking, table, entry, sizeof entry, guest, block);
         guest += block)
        if (le32(entry) < VDI_DISCARDED)
            add_block(walking, guest, block, le32(header + VDI_DATA_OFFSET) + le32(entry) * block);
}

void block_map_read(struct image *file, uint64_t data_bytes, struct progress *progress,
                    struct block_map *map)
{
    struct walking walking = {file, data_bytes, IMAGE_MAX_BYTES, progress, map};
    uint8_t header[HEADER_BYTES];
    *map = (struct block_map){0};
    image_read(file, 0, header, sizeof header);
    if (memcmp(header, "QFI\xFB", 4) == 0)
        walk_qcow2(&walking, header);
    else if (memcmp(header, "KDMV", 4) == 0)
        walk_vmdk(&walking, header);
    else if (memcmp(header + VDI_SIGNATURE, "\x7F\x10\xDA\xBE", 4) == 0)
        walk_vdi(&walking, header);
}

void block_map_free(struct block_map *map)
{
    VEC_FREE(map->mapped);
    VEC_FREE(map->missing);
    VEC_FREE(map->compressed);
}
