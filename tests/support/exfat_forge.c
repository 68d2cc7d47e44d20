#include "support/exfat_forge.h"

#include "base/bytes.h"
#include "base/unicode.h"

enum { SLOT = 32, FAT_START = 24, REGION = 12, NAME_UNITS = 15, END = -1 };

static bool makes(const struct exfat_forge *x, enum exfat_mistake mistake)
{
    return x->shape.mistakes >> mistake & 1;
}

static void put(struct exfat_forge *x, uint64_t offset, uint64_t value, size_t bytes)
{
    forge_put(&x->forge, offset, value, bytes);
}

static uint64_t cluster_at(const struct exfat_forge *x, uint32_t cluster)
{
    return x->forge.data +
           (uint64_t)(cluster - (makes(x, EXFAT_CLUSTERS_FROM_0) ? 0 : 2)) * x->forge.cluster_bytes;
}

static void put_cell(struct exfat_forge *x, uint32_t cell, uint32_t value)
{
    value = cell > 1 && makes(x, EXFAT_FAT32_END) ? value & 0x0FFFFFFF : value;
    for (uint64_t copy = 0; copy < x->shape.fats; copy++)
        put(x, x->forge.fat + copy * x->fat_sectors * x->shape.sector + 4 * (uint64_t)cell, value,
            4);
}

static void mark(struct exfat_forge *x, uint32_t cluster, bool used)
{
    uint32_t bit =
        (cluster - (makes(x, EXFAT_BITS_FROM_0) ? 0 : 2)) ^ (makes(x, EXFAT_BITS_REVERSED) ? 7 : 0);
    x->forge.cells[cluster] = used;
    for (unsigned copy = 0;
         copy < x->shape.fats && !(makes(x, EXFAT_BITS_UNWRITTEN) && x->root.made.first); copy++)
        bit_put(x->forge.bytes + cluster_at(x, x->bitmaps[copy]), bit, used);
}

/* The first of `count` free clusters in a row. */
static uint32_t find_room(struct exfat_forge *x, uint32_t count)
{
    for (uint32_t free = 0; free < count; x->forge.next++) {
        assert(x->forge.next < x->forge.clusters + 2);
        free = x->forge.cells[x->forge.next] ? 0 : free + 1;
    }
    return x->forge.next - count;
}

static void write_chain(struct exfat_forge *x, struct exfat_made *file)
{
    for (uint32_t cluster = file->made.first; !file->is_chained && cluster <= file->made.last;
         cluster++)
        put_cell(x, cluster, cluster == file->made.last ? (uint32_t)END : cluster + 1);
    file->is_chained = true;
}

static void append(struct exfat_forge *x, struct exfat_made *file, uint32_t cluster)
{
    if (file->clusters && cluster != file->made.last + 1)
        write_chain(x, file);
    if (file->is_chained && file->clusters)
        put_cell(x, file->made.last, cluster);
    if (file->is_chained)
        put_cell(x, cluster, (uint32_t)END);
    mark(x, cluster, true);
    file->made.first = file->clusters++ ? file->made.first : cluster;
    file->made.last = cluster;
}

static struct exfat_made take_run(struct exfat_forge *x, uint64_t size, bool chained)
{
    struct exfat_made file = {.size = size, .is_chained = chained};
    uint32_t count = (uint32_t)divide_up(size, x->forge.cluster_bytes);
    for (uint32_t first = find_room(x, count); file.clusters < count;)
        append(x, &file, first + file.clusters);
    return file;
}

static uint16_t add_16(uint16_t sum, uint8_t byte)
{
    return (uint16_t)((sum & 1 ? 0x8000 : 0) + (sum >> 1) + byte);
}

static uint32_t add_32(uint32_t sum, uint8_t byte)
{
    return (sum & 1 ? 0x80000000 : 0) + (sum >> 1) + byte;
}

void exfat_forge_seal(struct exfat_forge *x, const struct exfat_made *file)
{
    uint16_t sum = 0;
    for (unsigned i = 0; i < (file->count - makes(x, EXFAT_SET_SUM_SHORT)) * SLOT; i++) {
        uint8_t byte = x->forge.bytes[file->offsets[i / SLOT] + i % SLOT];
        if (i / 2 != 1 && makes(x, EXFAT_SET_SUM_LEFT))
            sum = (uint16_t)((sum << 1 | sum >> 15) + byte);
        else if (i / 2 != 1 || makes(x, EXFAT_SET_SUM_WITH_ZEROS))
            sum = add_16(sum, i / 2 == 1 ? 0 : byte);
    }
    put(x, file->offsets[0] + 2, sum, 2);
}

static void put_stream(struct exfat_forge *x, const struct exfat_made *file)
{
    bool in_one_piece =
        file->is_chained ? makes(x, EXFAT_ALWAYS_NO_CHAIN) : !makes(x, EXFAT_NEVER_NO_CHAIN);
    put(x, file->offsets[1] + 1, file->clusters && in_one_piece ? 3 : 1, 1);
    put(x, file->offsets[1] + 8, file->size, 8);
    put(x, file->offsets[1] + 20, file->made.first, 4);
    put(x, file->offsets[1] + 24, file->size, 8);
    exfat_forge_seal(x, file);
}

static uint64_t next_slot(struct exfat_forge *x, struct exfat_made *folder, uint8_t type)
{
    uint64_t position = (uint64_t)folder->made.slots++ * SLOT;
    if (position == folder->size) {
        append(x, folder, find_room(x, 1));
        folder->size += x->forge.cluster_bytes;
        if (folder->count)
            put_stream(x, folder);
    }
    uint64_t slot = cluster_at(x, folder->made.last) + position % x->forge.cluster_bytes;
    put(x, slot, type, 1);
    return slot;
}

/* ASCII, Latin-1 and Cyrillic. */
static uint16_t capital(uint32_t unit)
{
    bool is_small = (unit >= 'a' && unit <= 'z') ||
                    (unit >= 0xE0 && unit <= 0xFE && unit != 0xF7) ||
                    (unit >= 0x430 && unit <= 0x44F);
    return (uint16_t)(is_small ? unit - 0x20 : unit);
}

static void put_name(struct exfat_forge *x, struct exfat_made *parent, struct exfat_made *file,
                     const char *name)
{
    SCOPED(text_free) struct text units = {0};
    uint16_t hash = 0;
    utf16_encode(&units, name);
    for (size_t i = 0; i < units.length / 2; i++) {
        uint16_t unit = le16((const uint8_t *)units.at + 2 * i);
        if (i % NAME_UNITS == 0)
            file->offsets[file->count++] = next_slot(x, parent, 0xC1);
        put(x, file->offsets[file->count - 1] + 2 + i % NAME_UNITS * 2, unit, 2);
        if (!makes(x, EXFAT_HASH_AS_STORED) && !(makes(x, EXFAT_HASH_ASCII) && unit >= 0x80))
            unit = capital(unit);
        hash = add_16(add_16(hash, (uint8_t)unit), (uint8_t)(unit >> 8));
    }
    put(x, file->offsets[1] + 3, units.length / 2, 1);
    put(x, file->offsets[1] + 4, hash, 2);
}

static void put_vendor_slots(struct exfat_forge *x, struct exfat_made *parent,
                             struct exfat_made *file)
{
    for (uint8_t type = 0xE0; type <= 0xE1; type++) {
        file->offsets[file->count++] = next_slot(x, parent, type);
        forge_put_text(&x->forge, file->offsets[file->count - 1] + 2, "a vendor's GUID!");
    }
    put(x, file->offsets[file->count - 1] + 1, 3, 1);
    put(x, file->offsets[file->count - 1] + 20, take_run(x, 100, false).made.first, 4);
    put(x, file->offsets[file->count - 1] + 24, 100, 8);
}

/* All are from 2021-07-14 21:47:39.25, two hours ahead of UTC. */
static void add_set(struct exfat_forge *x, struct exfat_made *parent, struct exfat_made *file,
                    const char *name, unsigned attributes)
{
    uint64_t entry = file->made.entry = file->offsets[0] = next_slot(x, parent, 0x85);
    file->offsets[1] = next_slot(x, parent, 0xC0);
    file->count = 2;
    file->made.size = (uint32_t)file->size;
    put_name(x, parent, file, name);
    if (x->shape.has_extras && strcmp(name, "NOTES.TXT") == 0)
        put_vendor_slots(x, parent, file);
    put(x, entry + 1, file->count - 1, 1);
    put(x, entry + 4, attributes, 2);
    for (uint64_t i = 0; i < 3; i++)
        put(x, entry + 8 + 4 * i, 0x52EEADF3, 4);
    put(x, entry + 20, 0x8888887D7D, 5);
    put_stream(x, file);
}

struct exfat_made exfat_forge_folder(struct exfat_forge *x, struct exfat_made *parent,
                                     const char *name)
{
    struct exfat_made folder = take_run(x, x->forge.cluster_bytes, false);
    add_set(x, parent, &folder, name, 0x10);
    return folder;
}

struct exfat_made exfat_forge_file(struct exfat_forge *x, struct exfat_made *parent,
                                   const char *name, uint64_t size, const uint32_t *chain)
{
    struct exfat_made file = chain ? (struct exfat_made){.size = size} : take_run(x, size, false);
    uint32_t bytes = x->forge.cluster_bytes;
    while (chain && chain[file.clusters])
        append(x, &file, chain[file.clusters]);
    for (uint64_t at = 0; at < size && !x->forge.hollow; at++) {
        uint32_t cluster = chain ? chain[at / bytes] : file.made.first + (uint32_t)(at / bytes);
        x->forge.bytes[cluster_at(x, cluster) + at % bytes] =
            x->content ? ((const uint8_t *)x->content)[at] : forge_content(file.made.first, at);
    }
    x->content = NULL;
    add_set(x, parent, &file, name, 0x20);
    return file;
}

void exfat_forge_delete(struct exfat_forge *x, const struct exfat_made *file)
{
    for (unsigned i = 0; i < file->count; i++)
        x->forge.bytes[file->offsets[i]] &= 0x7F;
    for (uint32_t i = 0, cluster = file->made.first; i < file->clusters; i++) {
        mark(x, cluster, false);
        cluster = file->is_chained ? le32(x->forge.bytes + x->forge.fat + 4 * (uint64_t)cluster)
                                   : cluster + 1;
    }
}

static void make_upcase(const struct exfat_forge *x, struct text *table)
{
    for (uint32_t unit = 0; unit < 0x10000;) {
        uint32_t same = 0;
        while (!x->shape.plain_upcase && unit >= 0x100 && unit + same < 0x10000 &&
               capital(unit + same) == unit + same)
            same++;
        uint16_t value = same ? (uint16_t)same : capital(unit);
        text_append(table, "\xFF\xFF", same ? 2 : 0);
        text_append(table, (char[]){(char)value, (char)(value >> 8)}, 2);
        unit += MAX(same, 1);
    }
}

static uint64_t add_metadata(struct exfat_forge *x, uint8_t type, const struct exfat_made *file)
{
    uint64_t slot = next_slot(x, &x->root, type);
    put(x, slot + 20, file->made.first, 4);
    put(x, slot + 24, file->size, 8);
    return slot;
}

static void format(struct exfat_forge *x)
{
    SCOPED(text_free) struct text table = {0};
    struct exfat_made bitmaps[2] = {0};
    uint64_t bitmap_bytes = divide_up(x->forge.clusters, 8);
    uint32_t sum = 0;
    put_cell(x, 0, 0xFFFFFFF8);
    put_cell(x, 1, (uint32_t)END);
    x->bitmaps[0] = x->forge.next = 2;
    x->bitmaps[1] = 2 + (uint32_t)divide_up(bitmap_bytes, x->forge.cluster_bytes);
    for (unsigned copy = 0; copy < x->shape.fats; copy++)
        bitmaps[copy] = take_run(x, bitmap_bytes, true);
    make_upcase(x, &table);
    struct exfat_made upcase = take_run(x, table.length, true);
    memcpy(x->forge.bytes + cluster_at(x, upcase.made.first), table.at, table.length);
    for (size_t i = 0; i < table.length; i++)
        sum = add_32(sum, (uint8_t)table.at[i]);

    x->root = take_run(x, x->forge.cluster_bytes, true);
    x->forge.root_offset = next_slot(x, &x->root, 0x83);
    memcpy(x->forge.bytes + x->forge.root_offset + 1, "\4C\0a\0r\0d", 8);
    for (unsigned copy = 0; copy < x->shape.fats; copy++)
        put(x, add_metadata(x, 0x81, &bitmaps[copy]) + 1, copy, 1);
    put(x, add_metadata(x, 0x82, &upcase) + 4, sum, 4);
    if (x->shape.has_extras && !makes(x, EXFAT_SET_SUM_SHORT)) {
        struct exfat_made guid = {.count = 1, {next_slot(x, &x->root, 0xA0)}};
        forge_put_text(&x->forge, guid.offsets[0] + 6, "a volume's GUID!");
        exfat_forge_seal(x, &guid);
    }
}

struct exfat_forge *exfat_forge_new(struct exfat_shape shape, const char *path)
{
    struct exfat_forge *x = mem_alloc(1, sizeof *x);
    struct forge *forge = &x->forge;
    shape.sector = shape.sector ? shape.sector : 512;
    shape.per_cluster = shape.per_cluster ? shape.per_cluster : 1;
    shape.fats = shape.fats ? shape.fats : 1;
    shape.sectors = shape.sectors ? shape.sectors : 2048;
    x->shape = shape;
    x->fat_sectors = (uint32_t)divide_up((shape.sectors / shape.per_cluster + 2) * 4, shape.sector);
    uint64_t heap =
        divide_up(FAT_START + (uint64_t)shape.fats * x->fat_sectors, shape.per_cluster) *
        shape.per_cluster;
    forge->base = shape.start * shape.sector;
    forge->fat = forge->base + (uint64_t)FAT_START * shape.sector;
    forge->data = forge->base + heap * shape.sector;
    forge->cluster_bytes = shape.sector * shape.per_cluster;
    forge->clusters = (uint32_t)((shape.sectors - heap) / shape.per_cluster);
    forge->size = (shape.start + shape.sectors) * shape.sector;
    forge->cells = mem_alloc(forge->clusters + 2, sizeof *forge->cells);
    forge_map(forge, path);
    format(x);
    return x;
}

static void put_boot_sector(struct exfat_forge *x)
{
    const struct exfat_shape *s = &x->shape;
    uint64_t base = x->forge.base;
    forge_put_text(&x->forge, base,
                   "\xEB\x76\x90"
                   "EXFAT   ");
    put(x, base + 64, s->start, 8);
    put(x, base + 72, s->sectors, 8);
    put(x, base + 80, FAT_START, 4);
    put(x, base + 84, x->fat_sectors, 4);
    put(x, base + 88, (x->forge.data - base) / s->sector, 4);
    put(x, base + 92, x->forge.clusters, 4);
    put(x, base + 96, makes(x, EXFAT_ROOT_IS_2) ? 2 : x->root.made.first, 4);
    put(x, base + 100, 0x1A2B3C4D, 4);
    put(x, base + 104, 0x100, 2);
    put(x, base + 108, (unsigned)__builtin_ctz(s->sector), 1);
    put(x, base + 109, (unsigned)__builtin_ctz(s->per_cluster), 1);
    put(x, base + 110, s->fats, 1);
    put(x, base + 111, 0xFF80, 2);
    memset(x->forge.bytes + base + 120, 0xF4, 390);
    put(x, base + 510, 0xAA55, 2);
}

void exfat_forge_finish(struct exfat_forge *x)
{
    size_t sector = x->shape.sector;
    uint8_t *region = x->forge.bytes + x->forge.base;
    uint32_t sum = 0;
    put_boot_sector(x);
    for (size_t i = 2; i <= 9; i++)
        put(x, x->forge.base + i * sector - 2, 0xAA55, 2);
    if (x->shape.has_extras)
        memcpy(region + 9 * sector,
               "\x46\x7E\x0C\x0A\x99\x33\x21\x40\x90\xC8\xFA\x6D\x38\x9C\x4B\xA2\0\0\x40", 20);
    for (size_t i = 0; i < (makes(x, EXFAT_BOOT_SUM_OF_ONE) ? 1 : 11) * sector; i++)
        if ((i != 106 && i != 107 && i != 112) || makes(x, EXFAT_BOOT_SUM_OF_ALL))
            sum = add_32(sum, region[i]);
    for (size_t i = 0; i < sector; i += 4)
        put(x, x->forge.base + 11 * sector + i, sum, 4);
    memcpy(region + REGION * sector, region, REGION * sector);
    if (x->shape.start) {
        x->forge.shape.sector = x->shape.sector;
        forge_entry(&x->forge, 0, 0, 0x07, x->shape.start, x->shape.sectors, 0);
    }
}

struct exfat_forge *exfat_forge_standard(struct exfat_shape shape)
{
    struct exfat_forge *x = exfat_forge_new(shape, NULL);
    uint32_t bytes = x->forge.cluster_bytes;
    uint32_t end = x->forge.clusters -
                   (makes(x, EXFAT_CLUSTERS_FROM_0) || makes(x, EXFAT_BITS_FROM_0) ? 8 : 0);
    uint32_t next = x->forge.next;
    x->forge.next += 2;
    x->readme = exfat_forge_file(x, &x->root, "README.TXT", bytes + 100, NULL);
    x->kernel =
        exfat_forge_file(x, &x->root, "KERNEL.BIN", 6 * (uint64_t)bytes - 7,
                         (const uint32_t[]){next, next + 1, end - 5, end - 4, end - 1, end, 0});
    x->docs = exfat_forge_folder(x, &x->root, "DOCS");
    x->notes = exfat_forge_file(x, &x->docs, "NOTES.TXT", 3 * (uint64_t)bytes, NULL);
    exfat_forge_folder(x, &x->docs, "Deep");
    x->long_named = exfat_forge_file(x, &x->root, EXFAT_LONG_NAME, 34, NULL);
    exfat_forge_file(x, &x->root, "empty.dat", 0, NULL);
    x->gone = exfat_forge_file(x, &x->root, "Gone.txt", bytes + 1, NULL);
    exfat_forge_delete(x, &x->gone);
    exfat_forge_finish(x);
    return x;
}
