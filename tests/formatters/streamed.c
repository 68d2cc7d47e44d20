/* A sound FAT formatter, in the style of a hobby operating system's build tool: packed structs go
 * straight to the file, and only the FAT is kept in memory. test_mutants.c breaks it on purpose.
 *
 * usage: streamed 12|16|32 IMAGE DIR
 *
 * It copies DIR into a new image, and the same tree always gives the same bytes. Names must be
 * ASCII, and the host little-endian. Only the lines between the two "mutate" marks are changed. No
 * variable there may depend on a later statement for its first value, or a mutant that drops the
 * statement would write other bytes on each run. */
#include <ctype.h>
#include <dirent.h>
#include <limits.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define PACKED __attribute__((packed))

enum { SECTOR = 512, MAX_CLUSTERS = 1 << 17 };
enum { ATTR_LABEL = 0x08, ATTR_FOLDER = 0x10, ATTR_ARCHIVE = 0x20 };

struct PACKED bpb {
    uint8_t jump[3];
    char oem[8];
    uint16_t bytes_per_sector;
    uint8_t sectors_per_cluster;
    uint16_t reserved_sectors;
    uint8_t fat_count;
    uint16_t root_entries, total_sectors16;
    uint8_t media;
    uint16_t fat_sectors16, sectors_per_track, heads;
    uint32_t hidden_sectors, total_sectors32;
};

struct PACKED bpb32 {
    uint32_t fat_sectors;
    uint16_t flags, version;
    uint32_t root_cluster;
    uint16_t fsinfo_sector, backup_sector;
    uint8_t reserved[12];
};

struct PACKED extended_bpb {
    uint8_t drive, reserved, signature;
    uint32_t serial;
    char label[11], type[8];
};

struct PACKED fsinfo {
    uint32_t lead_signature;
    uint8_t reserved[480];
    uint32_t signature, free_count, next_free;
    uint8_t more_reserved[12];
    uint32_t trail_signature;
};

struct PACKED entry {
    char name[11];
    uint8_t attributes, case_flags, created_hundredths;
    uint16_t created_time, created_date, accessed_date, cluster_high;
    uint16_t written_time, written_date, cluster_low;
    uint32_t size;
};

struct PACKED long_entry {
    uint8_t order;
    uint16_t name1[5];
    uint8_t attributes, type, checksum;
    uint16_t name2[6], cluster, name3[2];
};

/* A folder that is being written. Its clusters are 0 if it is the root of FAT12 or FAT16. */
struct folder {
    uint32_t first, last;
    uint32_t used; /* entries in the last cluster */
    bool is_root;
};

static const struct format {
    uint32_t bits, sectors, per_cluster, reserved, root_entries, media, per_track, heads;
} formats[] = {{12, 1440, 2, 1, 112, 0xF9, 9, 2},
               {16, 20480, 4, 4, 512, 0xF8, 32, 8},
               {32, 69632, 1, 32, 0, 0xF8, 32, 8}};

static const char label[] = "STREAMED   ";
static struct format format;
static FILE *image;
static uint32_t fat[MAX_CLUSTERS];
static uint32_t fat_sectors, root_sector, data_sector, cluster_count, cluster_bytes;
static uint32_t last_taken, free_count;

static _Noreturn void die(const char *subject, const char *problem)
{
    fprintf(stderr, "streamed: %s: %s\n", subject, problem);
    exit(1);
}

static void seek(long offset)
{
    if (fseek(image, offset, SEEK_SET) != 0)
        die("image", "cannot seek");
}

/* A failure shows in the stream's error flag, which is looked at once, at the end. */
static void emit(const void *bytes, size_t count)
{
    fwrite(bytes, 1, count, image);
}

/* mutate: on */
static void lay_out(void)
{
    uint32_t root_sectors = format.root_entries * sizeof(struct entry) / SECTOR;
    uint32_t most_cells = format.sectors / format.per_cluster + 2;
    fat_sectors = (most_cells * format.bits / 8 + SECTOR - 1) / SECTOR;
    root_sector = format.reserved + 2 * fat_sectors;
    data_sector = root_sector + root_sectors;
    cluster_count = (format.sectors - data_sector) / format.per_cluster;
    cluster_bytes = format.per_cluster * SECTOR;
    free_count = cluster_count;
    fat[0] = 0x0FFFFF00 | format.media;
    fat[1] = 0x0FFFFFFF;
}

static long cluster_offset(uint32_t cluster)
{
    long sector = data_sector + (cluster - 2) * format.per_cluster;
    return sector * SECTOR;
}

/* Takes a free cluster, and links it to `previous` unless that is zero. */
static uint32_t take_cluster(uint32_t previous)
{
    uint32_t cluster = 2;
    while (fat[cluster])
        cluster++;
    if (cluster >= cluster_count + 2)
        die("image", "no space left");
    fat[cluster] = 0x0FFFFFFF;
    if (previous != 0)
        fat[previous] = cluster;
    free_count--;
    last_taken = cluster;
    return cluster;
}

static void append(struct folder *folder, const void *entry)
{
    if (!folder->first && folder->used == format.root_entries)
        die("image", "the root folder is full");
    if (folder->first && folder->used == cluster_bytes / 32) {
        folder->last = take_cluster(folder->last);
        folder->used = 0;
    }
    long start = folder->first ? cluster_offset(folder->last) : root_sector * SECTOR;
    seek(start + folder->used * 32);
    emit(entry, 32);
    folder->used++;
}

static struct entry make_entry(const char *name, uint8_t attributes, uint32_t cluster)
{
    struct entry entry = {.attributes = attributes};
    memcpy(entry.name, name, sizeof entry.name);
    entry.written_date = (2019 - 1980) << 9 | 12 << 5 | 31;
    entry.written_time = 23 << 11 | 59 << 5 | 58 >> 1;
    entry.created_date = entry.accessed_date = entry.written_date;
    entry.created_time = entry.written_time;
    entry.cluster_high = cluster >> 16;
    entry.cluster_low = cluster & 0xFFFF;
    return entry;
}

static uint8_t checksum(const char *alias)
{
    uint8_t sum = 0;
    for (int i = 0; i < 11; i++)
        sum = ((sum & 1) ? 0x80 : 0) + (sum >> 1) + (uint8_t)alias[i];
    return sum;
}

static void append_long_name(struct folder *folder, const char *name, const char *alias)
{
    static uint16_t units[NAME_MAX * 2];
    size_t length = strlen(name);
    memset(units, 0xFF, sizeof units);
    for (size_t i = 0; i <= length; i++)
        units[i] = (uint8_t)name[i];
    for (size_t left = (length + 12) / 13, flag = 0x40; left > 0; left--) {
        const uint16_t *piece = units + (left - 1) * 13;
        struct long_entry entry = {.order = left | flag, .attributes = 0x0F};
        entry.checksum = checksum(alias);
        memcpy(entry.name1, piece, 10);
        memcpy(entry.name2, piece + 5, 12);
        memcpy(entry.name3, piece + 11, 4);
        append(folder, &entry);
        flag = 0;
    }
}

static struct entry copy_file(FILE *source, const char *alias)
{
    static uint8_t buffer[64 * SECTOR];
    uint32_t first = 0;
    uint32_t cluster = 0;
    uint32_t size = 0;
    while (!feof(source) && !ferror(source)) {
        size_t got = fread(buffer, 1, cluster_bytes, source);
        if (got == 0)
            break;
        cluster = take_cluster(cluster);
        if (first == 0)
            first = cluster;
        seek(cluster_offset(cluster));
        emit(buffer, got);
        size += got;
    }
    struct entry entry = make_entry(alias, ATTR_ARCHIVE, first);
    entry.size = size;
    return entry;
}

static struct folder make_folder(struct folder *parent, const char *alias)
{
    uint32_t cluster = take_cluster(0);
    struct folder folder = {.first = cluster, .last = cluster};
    struct entry own = make_entry(alias, ATTR_FOLDER, cluster);
    struct entry dot = make_entry(".          ", ATTR_FOLDER, cluster);
    struct entry up = make_entry("..         ", ATTR_FOLDER, parent->is_root ? 0 : parent->first);
    append(parent, &own);
    append(&folder, &dot);
    append(&folder, &up);
    return folder;
}

static struct folder make_root(void)
{
    struct folder root = {.is_root = true};
    struct entry entry = make_entry(label, ATTR_LABEL, 0);
    if (format.bits == 32)
        root.first = root.last = take_cluster(0);
    append(&root, &entry);
    return root;
}

static void write_fat(uint32_t copy)
{
    seek((format.reserved + copy * fat_sectors) * SECTOR);
    for (uint32_t n = 0; n < cluster_count + 2; n += 2) {
        uint64_t mask = (UINT64_C(1) << format.bits) - 1;
        uint64_t even = fat[n] & mask;
        uint64_t odd = fat[n + 1] & mask;
        uint64_t pair = even | odd << format.bits;
        emit(&pair, format.bits / 4);
    }
}

static void write_boot_sector(uint32_t sector, uint32_t root_cluster)
{
    struct bpb bpb = {.jump = {0xEB, 0x58, 0x90}, .oem = "HOBBYOS "};
    bpb.bytes_per_sector = 512;
    bpb.sectors_per_cluster = format.per_cluster;
    bpb.reserved_sectors = format.reserved;
    bpb.fat_count = 2;
    bpb.root_entries = format.root_entries;
    bpb.total_sectors16 = format.sectors <= 0xFFFF ? format.sectors : 0;
    bpb.total_sectors32 = format.sectors <= 0xFFFF ? 0 : format.sectors;
    bpb.media = format.media;
    bpb.fat_sectors16 = format.bits == 32 ? 0 : fat_sectors;
    bpb.sectors_per_track = format.per_track;
    bpb.heads = format.heads;
    seek(sector * SECTOR);
    emit(&bpb, sizeof bpb);

    if (format.bits == 32) {
        struct bpb32 more = {.fsinfo_sector = 1, .backup_sector = 6};
        more.fat_sectors = fat_sectors;
        more.root_cluster = root_cluster;
        emit(&more, sizeof more);
    }

    struct extended_bpb extended = {.signature = 0x29, .serial = 0x20191231, .type = "FAT     "};
    extended.drive = format.bits == 12 ? 0 : 0x80;
    extended.type[3] = '0' + format.bits / 10;
    extended.type[4] = '0' + format.bits % 10;
    memcpy(extended.label, label, 11);
    emit(&extended, sizeof extended);

    uint16_t signature = 0xAA55;
    seek(sector * SECTOR + 510);
    emit(&signature, 2);
}

static void write_fsinfo(uint32_t sector)
{
    struct fsinfo info = {.lead_signature = 0x41615252};
    info.signature = 0x61417272;
    info.free_count = free_count;
    info.next_free = last_taken + 1;
    info.trail_signature = 0xAA550000;
    seek(sector * SECTOR);
    emit(&info, sizeof info);
}

static void finish(uint32_t root_cluster)
{
    for (uint32_t copy = 0; copy < 2; copy++)
        write_fat(copy);
    write_boot_sector(0, root_cluster);
    if (format.bits == 32) {
        write_fsinfo(1);
        write_boot_sector(6, root_cluster);
        write_fsinfo(7);
    }
}
/* mutate: off */

/* Copies what an 8.3 name may hold, in capitals. Returns whether that was all of it, unchanged. */
static bool copy_part(char *to, size_t room, const char *from, size_t length)
{
    bool is_exact = length <= room;
    for (size_t i = 0, used = 0; i < length; i++) {
        int c = (unsigned char)from[i];
        if (!isascii(c) || iscntrl(c) || strchr("\"*:<>?\\|", c))
            die(from, "cannot store this name");
        bool is_allowed = isalnum(c) || c == '_' || c == '-';
        if (is_allowed && used < room)
            to[used++] = (char)toupper(c);
        is_exact = is_exact && is_allowed && !islower(c);
    }
    return is_exact;
}

/* Returns whether the alias is the whole name. If not, `number` makes it unique in its folder. */
static bool make_alias(const char *name, int number, char alias[11])
{
    const char *dot = strrchr(name + 1, '.');
    const char *extension = dot ? dot + 1 : "";
    memset(alias, ' ', 11);
    bool is_stem_exact = copy_part(alias, 8, name, dot ? (size_t)(dot - name) : strlen(name));
    if (copy_part(alias + 8, 3, extension, strlen(extension)) && is_stem_exact)
        return true;
    char tail[16];
    size_t length = (size_t)snprintf(tail, sizeof tail, "~%d", number);
    size_t kept = 0;
    while (kept + length < 8 && alias[kept] != ' ')
        kept++;
    memcpy(alias + kept, tail, length);
    return false;
}

static int is_child(const struct dirent *entry)
{
    return strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
}

static void add_file(struct folder *folder, const char *path, const char *alias)
{
    FILE *source = fopen(path, "rb");
    if (!source)
        die(path, "cannot open");
    struct entry entry = copy_file(source, alias);
    if (ferror(source) || fclose(source) != 0)
        die(path, "cannot read");
    append(folder, &entry);
}

// NOLINTNEXTLINE(misc-no-recursion): PATH_MAX bounds it
static void copy_tree(struct folder *folder, const char *top)
{
    struct dirent **children = NULL;
    int count = scandir(top, &children, is_child, alphasort);
    if (count < 0)
        die(top, "cannot list");
    for (int i = 0; i < count; i++) {
        const char *name = children[i]->d_name;
        char path[PATH_MAX];
        char alias[11];
        struct stat status;
        if (snprintf(path, sizeof path, "%s/%s", top, name) >= PATH_MAX || stat(path, &status) != 0)
            die(path, "cannot open");
        if (!make_alias(name, i + 1, alias))
            append_long_name(folder, name, alias);
        if (S_ISDIR(status.st_mode)) {
            struct folder child = make_folder(folder, alias);
            copy_tree(&child, path);
        } else {
            add_file(folder, path, alias);
        }
        free(children[i]);
    }
    free(children);
}

int main(int argc, char **argv)
{
    for (size_t i = 0; argc == 4 && i < sizeof formats / sizeof *formats; i++)
        if (strtoul(argv[1], NULL, 10) == formats[i].bits)
            format = formats[i];
    if (!format.bits)
        die("usage", "streamed 12|16|32 IMAGE DIR");
    image = fopen(argv[2], "wb");
    if (!image)
        die(argv[2], "cannot create");

    /* Writing the last byte sets the size, and leaves a hole that reads as zeros. */
    seek((long)format.sectors * SECTOR - 1);
    fputc(0, image);

    lay_out();
    struct folder root = make_root();
    copy_tree(&root, argv[3]);
    finish(root.first);
    if (ferror(image) || fclose(image) != 0)
        die(argv[2], "cannot write");
    return 0;
}
