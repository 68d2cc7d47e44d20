#include "support/forge.h"

#include <ctype.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#include <zlib.h>

#include "base/bytes.h"
#include "base/io.h"
#include "base/mem.h"

enum { SLOT = 32, GPT_SECTORS = 33, GPT_ARRAY = 16384, FOLDER = 0x10, ARCHIVE = 0x20 };

const struct shape forge_fat12 = {12, 2880, .media = 0xF0, .root_entries = 224};
const struct shape forge_fat16 = {16, 32768, .per_cluster = 4};
const struct shape forge_fat32 = {32, 69632};

static void need(bool holds, const char *what)
{
    if (!holds) {
        perror(what);
        abort();
    }
}

static bool makes(const struct forge *forge, uint32_t mistake)
{
    return forge->shape.mistakes & mistake;
}

void forge_put(struct forge *forge, uint64_t offset, uint64_t value, size_t bytes)
{
    for (size_t i = 0; i < bytes; i++)
        forge->bytes[offset + i] = (uint8_t)(value >> 8 * i);
}

void forge_put_text(struct forge *forge, uint64_t offset, const char *text)
{
    for (; *text; text++)
        forge->bytes[offset++] = (uint8_t)*text;
}

static void put_ordered(struct forge *forge, uint64_t offset, uint64_t value, size_t bytes,
                        uint32_t big_endian)
{
    forge_put(forge, offset, makes(forge, big_endian) ? bytes_swap(value, bytes * 8) : value,
              bytes);
}

uint64_t forge_cluster(const struct forge *forge, uint32_t cluster)
{
    return forge->data + (makes(forge, MISTAKE_DATA_START) ? 3 * forge->shape.sector : 0) +
           (uint64_t)(cluster - (makes(forge, MISTAKE_CLUSTER_ORIGIN) ? 0 : 2)) *
               forge->cluster_bytes;
}

uint8_t forge_content(uint32_t first, uint64_t position)
{
    return (uint8_t)(1 +
                     (((position + (uint64_t)first * 7919) * UINT64_C(0x9E3779B97F4A7C15) >> 40) *
                          (position | 1) >>
                      8) %
                         255);
}

static uint32_t allocate(struct forge *forge, uint32_t after)
{
    while (forge->cells[forge->next])
        forge->next++;
    need(forge->next < forge->clusters + 2, "the forged volume is full");
    forge->cells[forge->next] = forge->end_mark;
    if (after)
        forge->cells[after] = forge->next;
    return forge->next;
}

static struct shape with_defaults(struct shape s)
{
    s.sector = s.sector ? s.sector : 512;
    s.per_cluster = s.per_cluster ? s.per_cluster : 1;
    s.fats = s.fats ? s.fats : 2;
    s.media = s.media ? s.media : 0xF8;
    s.start = s.start || !s.table ? s.start : 2048;
    if (!s.reserved)
        s.reserved = s.bits == 32 ? 32 : 1;
    if (!s.root_entries && s.bits != 32)
        s.root_entries = 512;
    if (!s.fat_sectors)
        s.fat_sectors = divide_up((s.sectors / s.per_cluster + 2) * s.bits, (uint64_t)s.sector * 8);
    return s;
}

void forge_map(struct forge *forge, const char *path)
{
    forge->mapped = path ? forge->size : 2 * forge->size; /* text mode makes it longer */
    int fd = path ? open(path, O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0666) : -1;
    need(!path || (fd >= 0 && ftruncate(fd, (off_t)forge->size) == 0), path);
    forge->bytes = mmap(NULL, forge->mapped, PROT_READ | PROT_WRITE,
                        path ? MAP_SHARED : MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, fd, 0);
    need(forge->bytes != MAP_FAILED, "mmap");
    if (path) {
        madvise(forge->bytes, forge->mapped, MADV_RANDOM);
        close(fd);
    }
}

struct forge *forge_new(struct shape shape, const char *path)
{
    struct forge *forge = mem_alloc(1, sizeof *forge);
    const struct shape s = forge->shape = with_defaults(shape);
    forge->base = s.start * s.sector;
    forge->fat = forge->base + (uint64_t)s.reserved * s.sector;
    forge->root_offset = forge->fat + s.fats * s.fat_sectors * s.sector;
    forge->data =
        forge->root_offset + divide_up((uint64_t)s.root_entries * SLOT, s.sector) * s.sector;
    forge->cluster_bytes = s.sector * s.per_cluster;
    forge->clusters =
        (uint32_t)((forge->base + s.sectors * s.sector - forge->data) / forge->cluster_bytes);
    forge->size = (s.start + s.sectors + (s.table == IN_GPT ? GPT_SECTORS : 0)) * s.sector;
    forge_map(forge, path);
    forge->end_mark = (uint32_t)bits_max(MIN(s.bits, 28));
    forge->cells = mem_alloc(forge->clusters + 4, sizeof *forge->cells);
    forge->cells[0] = (forge->end_mark & ~0xFFU) | s.media;
    forge->cells[1] = forge->end_mark;
    if (s.bits == 32)
        forge->root.first = forge->root.last = allocate(forge, 0);
    return forge;
}

static uint64_t next_slot(struct forge *forge, struct made *folder)
{
    uint64_t position = (uint64_t)folder->slots++ * SLOT;
    if (!folder->first)
        return forge->root_offset + position;
    if (position && position % forge->cluster_bytes == 0)
        folder->last = allocate(forge, folder->last);
    return forge_cluster(forge, folder->last) + position % forge->cluster_bytes;
}

static uint64_t write_entry(struct forge *forge, struct made *folder, const char *name,
                            unsigned attributes, uint32_t cluster, uint32_t size)
{
    uint64_t at = next_slot(forge, folder);
    forge_put_text(forge, at, name);
    forge_put(forge, at + 11, attributes, 1);
    put_ordered(forge, at + 20, cluster >> 16, 2, MISTAKE_ENTRY_BIG_ENDIAN);
    put_ordered(forge, at + 22,
                21 << 11 | 47 << 5 | (makes(forge, MISTAKE_WHOLE_SECONDS) ? 30 : 15), 2,
                MISTAKE_ENTRY_BIG_ENDIAN);
    put_ordered(forge, at + 24, 41 << 9 | 7 << 5 | 14, 2, MISTAKE_ENTRY_BIG_ENDIAN);
    put_ordered(forge, at + 26, cluster & 0xFFFF, 2, MISTAKE_ENTRY_BIG_ENDIAN);
    put_ordered(forge, at + 28, size, 4, MISTAKE_ENTRY_BIG_ENDIAN);
    return at;
}

static uint64_t write_long_name(struct forge *forge, struct made *folder, const char *name,
                                const char *short_name, unsigned attributes)
{
    static const size_t places[] = {1, 3, 5, 7, 9, 14, 16, 18, 20, 22, 24, 28, 30};
    size_t length = strlen(name);
    size_t parts = divide_up(length, COUNT_OF(places));
    uint64_t first = 0;
    uint8_t sum = 0;
    for (size_t i = 0; i < 11U + makes(forge, MISTAKE_CHECKSUM_12); i++)
        sum = (uint8_t)((sum >> 1 | sum << 7) + (i < 11 ? (uint8_t)short_name[i] : attributes));
    for (size_t i = 0; i < parts; i++) {
        size_t part = makes(forge, MISTAKE_LONG_NAME_ORDER) ? i + 1 : parts - i;
        uint64_t at = next_slot(forge, folder);
        first = first ? first : at;
        forge_put(forge, at, part | (part == parts ? 0x40 : 0), 1);
        forge_put(forge, at + 11, 0x0F | (unsigned)sum << 16, 3);
        for (size_t unit = 0, from = (part - 1) * COUNT_OF(places); unit < COUNT_OF(places);
             unit++, from++)
            forge_put(forge, at + places[unit], from <= length ? (uint8_t)name[from] : 0xFFFF, 2);
    }
    return first;
}

static void attach(struct forge *forge, struct made *parent, const char *name, unsigned attributes,
                   struct made *made)
{
    static const char plain[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_";
    char short_name[32];
    int stem = (int)strspn(name, plain);
    const char *extension = name + stem + (name[stem] == '.');
    if (stem && stem <= 8 && strlen(extension) <= 3 && !extension[strspn(extension, plain)]) {
        snprintf(short_name, sizeof short_name, "%-8.*s%-3.3s", stem, name, extension);
    } else {
        snprintf(short_name, sizeof short_name, "%c~%06XLNG",
                 isalpha((unsigned char)*name) ? toupper(*name) : '_', parent->slots & 0xFFFFFF);
        made->first_slot = write_long_name(forge, parent, name, short_name, attributes);
    }
    made->entry = write_entry(forge, parent, short_name, attributes, made->first, made->size);
    made->first_slot = made->first_slot ? made->first_slot : made->entry;
}

struct made forge_folder(struct forge *forge, struct made *parent, const char *name)
{
    struct made made = {0};
    made.first = made.last = allocate(forge, 0);
    attach(forge, parent, name, FOLDER, &made);
    write_entry(forge, &made, ".          ", FOLDER, made.first, 0);
    write_entry(forge, &made, "..         ", FOLDER, parent == &forge->root ? 0 : parent->first, 0);
    return made;
}

struct made forge_file(struct forge *forge, struct made *parent, const char *name, uint32_t size,
                       const uint32_t *chain)
{
    struct made made = {.size = size};
    for (uint64_t position = 0; position < size; position += forge->cluster_bytes) {
        if (chain && made.last)
            forge->cells[made.last] = *chain;
        if (chain)
            forge->cells[*chain] = forge->end_mark;
        made.last = chain ? *chain++ : allocate(forge, made.last);
        made.first = made.first ? made.first : made.last;
        for (uint64_t i = 0; !forge->hollow && i < MIN(forge->cluster_bytes, size - position); i++)
            forge->bytes[forge_cluster(forge, made.last) + i] =
                forge_content(made.first, position + i);
    }
    attach(forge, parent, name, ARCHIVE, &made);
    return made;
}

static void put_field(struct forge *forge, uint64_t *at, uint64_t value, size_t bytes)
{
    bytes = bytes == 4 && makes(forge, MISTAKE_WIDE_LONG) ? 8 : bytes;
    if (makes(forge, MISTAKE_STRUCT_PADDING))
        *at = divide_up(*at, bytes) * bytes;
    put_ordered(forge, *at, value, bytes, MISTAKE_BPB_BIG_ENDIAN);
    *at += bytes;
}

static void write_boot_sector(struct forge *forge, uint64_t offset)
{
    const struct shape *s = &forge->shape;
    bool big = s->bits == 32;
    bool small = !big && s->sectors < 0x10000;
    const uint64_t common[][2] = {{s->sector, 2},
                                  {s->per_cluster, 1},
                                  {s->reserved, 2},
                                  {s->fats, 1},
                                  {s->root_entries, 2},
                                  {small ? s->sectors : 0, 2},
                                  {s->media, 1},
                                  {big ? 0 : s->fat_sectors, 2},
                                  {63, 2},
                                  {255, 2},
                                  {s->start, 4},
                                  {small ? 0 : s->sectors, 4}};
    const uint64_t fat32[][2] = {{s->fat_sectors, 4},    {0, 2}, {0, 2},
                                 {forge->root.first, 4}, {1, 2}, {6, 2}};
    uint64_t at = offset + (makes(forge, MISTAKE_BPB_SHIFTED) ? 2 : 3);
    forge_put_text(forge, offset, big ? "\xEB\x58\x90" : "\xEB\x3C\x90");
    forge_put_text(forge, at, "FORGED  ");
    at += 8;
    for (size_t i = 0; i < COUNT_OF(common); i++)
        put_field(forge, &at, common[i][0], common[i][1]);
    for (size_t i = 0; big && i < COUNT_OF(fat32); i++)
        put_field(forge, &at, fat32[i][0], fat32[i][1]);
    at += big ? 12 : 0;
    forge_put(forge, at, 0x290080, 3);
    at += 3;
    put_field(forge, &at, 0x1A2B3C4D, 4);
    forge_put_text(forge, at, "NO NAME    FAT");
    forge_put(forge, at + 14, '0' + s->bits / 10 + (('0' + s->bits % 10) << 8), 2);
    forge_put_text(forge, at + 16, "   \xF4\xEB\xFD");
    forge_put(forge, offset + 510, makes(forge, MISTAKE_SIGNATURE_SWAPPED) ? 0x55AA : 0xAA55, 2);
}

static void write_fsinfo(struct forge *forge, uint64_t offset)
{
    uint64_t free = 0;
    for (uint32_t cluster = 2; cluster < forge->clusters + 2; cluster++)
        free += !forge->cells[cluster];
    forge_put_text(forge, offset, "RRaA");
    forge_put_text(forge, offset + 484, "rrAa");
    forge_put(forge, offset + 488,
              free * (makes(forge, MISTAKE_FREE_SECTORS) ? forge->shape.per_cluster : 1), 4);
    forge_put(forge, offset + 492, 2, 4);
    forge_put(forge, offset + 508, 0xAA550000, 4);
}

static uint32_t pack(const struct forge *forge, uint32_t even, uint32_t odd)
{
    if (makes(forge, MISTAKE_FAT12_BIG_ENDIAN))
        return (uint32_t)bytes_swap(even << 12 | odd, 24);
    if (makes(forge, MISTAKE_FAT12_SHARED_SWAPPED))
        return (even & 0xFF) | (even >> 8 << 4 | (odd & 0xF)) << 8 | odd >> 4 << 16;
    if (makes(forge, MISTAKE_FAT12_ODD_ROTATED))
        return even | odd >> 8 << 12 | (odd & 0xFF) << 16;
    if (makes(forge, MISTAKE_FAT12_CLOBBERED) && odd)
        return (even & 0xFF) | odd << 12;
    return even | odd << 12;
}

static uint32_t cell_as_written(const struct forge *forge, uint64_t n)
{
    bool shortened =
        makes(forge, MISTAKE_SHORT_END_MARK) && n > 1 && forge->cells[n] == forge->end_mark;
    return forge->cells[n] >> (shortened ? (forge->shape.bits == 32 ? 12 : 4) : 0);
}

static void write_fats(struct forge *forge)
{
    const struct shape *s = &forge->shape;
    uint64_t bytes = s->fat_sectors * s->sector;
    uint64_t used = forge->clusters + 2;
    memset(forge->bytes + forge->fat, makes(forge, MISTAKE_NOT_ZEROED) ? 0xFF : 0, bytes);
    while (!forge->cells[used - 1])
        used--;
    for (uint64_t n = 0; n < used; n++) {
        if (s->bits != 12)
            put_ordered(forge, forge->fat + n * s->bits / 8, cell_as_written(forge, n), s->bits / 8,
                        MISTAKE_FAT_BIG_ENDIAN);
        else if (n % 2 == 0)
            forge_put(forge, forge->fat + n / 2 * 3,
                      pack(forge, cell_as_written(forge, n), cell_as_written(forge, n + 1)), 3);
    }
    for (unsigned copy = 1; copy < s->fats; copy++)
        memcpy(forge->bytes + forge->fat + copy * bytes, forge->bytes + forge->fat, bytes);
}

static uint64_t chs_of(uint64_t sector)
{
    uint64_t cylinder = sector / (255 * 63UL);
    return cylinder > 1023 ? 0xFFFFFE
                           : sector / 63 % 255 | ((sector % 63 + 1) | cylinder >> 8 << 6) << 8 |
                                 (cylinder & 0xFF) << 16;
}

void forge_entry(struct forge *forge, uint64_t sector, unsigned slot, unsigned type, uint64_t start,
                 uint64_t count, uint64_t base)
{
    uint64_t table = sector * forge->shape.sector;
    uint64_t at = table + 446 + (uint64_t)slot * 16;
    forge_put(forge, at,
              chs_of(start) << 8 | (uint64_t)type << 32 | chs_of(start + count - 1) << 40, 8);
    forge_put(forge, at + 8, (start - base) | count << 32, 8);
    forge_put(forge, table + 510, 0xAA55, 2);
}

void forge_seal_gpt(struct forge *forge)
{
    const uint64_t headers[] = {forge->shape.sector, forge->size - forge->shape.sector};
    for (size_t i = 0; i < COUNT_OF(headers); i++) {
        uint8_t *header = forge->bytes + headers[i];
        forge_put(forge, headers[i] + 88,
                  crc32(0, forge->bytes + le64(header + 72) * forge->shape.sector, GPT_ARRAY), 4);
        forge_put(forge, headers[i] + 16, 0, 4);
        forge_put(forge, headers[i] + 16, crc32(0, header, 92), 4);
    }
}

static void write_gpt(struct forge *forge)
{
    const struct shape *s = &forge->shape;
    uint64_t last = forge->size / s->sector - 1;
    const uint64_t places[][3] = {{1, last, 2}, {last, 1, last - 32}};
    forge_entry(forge, 0, 0, 0xEE, 1, last, 0);
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        uint64_t header = places[i][0] * s->sector;
        uint64_t array = places[i][2] * s->sector;
        const uint64_t words[] = {
            0x5C00010000,       0,    places[i][0], places[i][1], 34,
            last - GPT_SECTORS, 0x22, 0x22,         places[i][2], 0x8000000080};
        const uint64_t entry[] = {
            0x11D2F81FC12A7328, 0x3BC93EC9A0004BBA,        0x11, 0x11,
            s->start,           s->start + s->sectors - 1, 0,    0x4900460045};
        forge_put_text(forge, header, "EFI PART");
        for (size_t k = 0; k < COUNT_OF(words); k++)
            forge_put(forge, header + 8 + 8 * k, words[k], 8);
        for (size_t k = 0; k < COUNT_OF(entry); k++)
            forge_put(forge, array + 8 * k, entry[k], 8);
    }
    forge_seal_gpt(forge);
}

static void write_tables(struct forge *forge)
{
    const struct shape *s = &forge->shape;
    unsigned type = s->bits == 32 ? 0x0C : 0x0E;
    unsigned miss = makes(forge, MISTAKE_PARTITION_START);
    type = s->bits == 12 ? 0x01 : type;
    if (s->table == IN_MBR) {
        forge_entry(forge, 0, 0, type, s->start + miss, s->sectors - miss, 0);
    } else if (s->table == IN_LOGICAL) {
        forge_entry(forge, 0, 0, 0x0F, 1, s->start + s->sectors - 1, 0);
        forge_entry(forge, 1, 0, 0x83, 2, 2, 1);
        forge_entry(forge, 1, 1, 0x05, 4, s->start + s->sectors - 4, 1);
        forge_entry(forge, 4, 0, type, s->start + miss, s->sectors - miss, 4);
    } else if (s->table == IN_GPT) {
        write_gpt(forge);
    }
}

static void write_in_text_mode(struct forge *forge)
{
    size_t added = 0;
    for (size_t i = 0; i < forge->size; i++)
        added += forge->bytes[i] == '\n';
    size_t from = forge->size;
    forge->size += added;
    while (from-- && added) {
        uint8_t byte = forge->bytes[from];
        forge->bytes[from + added] = byte;
        if (byte == '\n')
            forge->bytes[from + --added] = '\r';
    }
}

void forge_finish(struct forge *forge)
{
    for (uint64_t sector = 0; sector <= (forge->shape.bits == 32 ? 6 : 0); sector += 6) {
        write_boot_sector(forge, forge->base + sector * forge->shape.sector);
        if (forge->shape.bits == 32)
            write_fsinfo(forge, forge->base + (sector + 1) * forge->shape.sector);
    }
    write_fats(forge);
    write_tables(forge);
    if (makes(forge, MISTAKE_TEXT_MODE))
        write_in_text_mode(forge);
}

struct forge *forge_standard(struct shape shape)
{
    struct forge *f = forge_new(shape, NULL);
    uint32_t chain[FORGE_KERNEL_CLUSTERS + 1] = {0};
    for (uint32_t i = 0; i < FORGE_KERNEL_CLUSTERS; i++)
        chain[i] = i < 35 ? i + (i < 15 ? 40 : MIN(330, f->clusters - 24) - 15) : i - 11;
    f->readme = forge_file(f, &f->root, "README.TXT", 100, NULL);
    f->docs = forge_folder(f, &f->root, "DOCS");
    f->notes = forge_file(f, &f->docs, "NOTES.TXT", 2 * f->cluster_bytes + 77, NULL);
    f->deep = forge_folder(f, &f->docs, "DEEP");
    f->long_named = forge_file(f, &f->root, "A long file name.txt", 34, NULL);
    f->empty = forge_file(f, &f->root, "EMPTY.DAT", 0, NULL);
    f->kernel =
        forge_file(f, &f->root, "KERNEL.BIN", FORGE_KERNEL_CLUSTERS * f->cluster_bytes - 7, chain);
    forge_finish(f);
    return f;
}

void forge_save(const struct forge *forge, const char *path)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    need(fd >= 0 && io_write_sparse(fd, forge->bytes, forge->size, 0) &&
             ftruncate(fd, (off_t)forge->size) == 0,
         path);
    close(fd);
}

void forge_free(struct forge *forge)
{
    munmap(forge->bytes, forge->mapped);
    free(forge->cells);
    free(forge);
}
