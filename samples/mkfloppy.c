/* A small FAT12 formatter, with the mistakes of homemade ones as switches.
 *
 *     mkfloppy IMAGE [MISTAKE...]
 *
 * It writes a 1.44 MB floppy with a folder and three files. With no mistake the image is sound. */
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

enum {
    SECTOR = 512,
    SECTORS = 2880,
    FATS = 2,
    FAT_SECTORS = 9,
    ROOT_SLOTS = 224,
    SLOT = 32,
    MEDIA = 0xF0,
    END = 0xFFF
};
enum { FAT = SECTOR, ROOT = FAT + FATS * FAT_SECTORS * SECTOR, DATA = ROOT + ROOT_SLOTS * SLOT };
enum { FOLDER = 0x10, ARCHIVE = 0x20, LONG_NAME = 0x0F, LAST_PART = 0x40, UNITS = 13 };

enum mistake {
    PADDING,
    WIDE_LONG,
    BIG_ENDIAN_BPB,
    NO_NOP,
    BIG_ENDIAN_PAIR,
    SHARED_SWAPPED,
    ODD_ROTATED,
    WIDE_CELLS,
    ORIGIN,
    NOT_ZEROED,
    TEXT_MODE,
    CHECKSUM_12,
    READING_ORDER,
    SIGNATURE,
    WHOLE_SECONDS,
    MISTAKES
};

/* These are the names of the causes that fatscope check finds. */
static const char *const names[MISTAKES] = {"struct-padding",         "wide-long",
                                            "bpb-big-endian",         "bpb-shifted",
                                            "fat12-big-endian",       "fat12-shared-byte-swapped",
                                            "fat12-odd-cell-rotated", "wrong-cell-width",
                                            "cluster-origin",         "not-zeroed",
                                            "text-mode-write",        "checksum-over-12-bytes",
                                            "long-name-order",        "signature-swapped",
                                            "seconds-not-halved"};

static bool makes[MISTAKES];
static uint8_t disk[SECTORS * SECTOR];
static uint16_t cells[SECTORS] = {0xF00 | MEDIA, END};
static size_t next_cluster = 2;

static void put(uint8_t *at, uint64_t value, size_t bytes)
{
    for (size_t i = 0; i < bytes; i++)
        at[i] = (uint8_t)(value >> 8 * i);
}

static size_t put_text(uint8_t *at, const char *text)
{
    size_t length = 0;
    for (; text[length]; length++)
        at[length] = (uint8_t)text[length];
    return length;
}

/* Writes one number of the BPB, and returns where the next field goes. */
static size_t put_field(size_t at, uint32_t value, size_t bytes)
{
    if (makes[WIDE_LONG] && bytes == 4)
        bytes = 8;
    if (makes[PADDING])
        at += (bytes - at % bytes) % bytes;
    for (size_t i = 0; i < bytes; i++)
        disk[at + (makes[BIG_ENDIAN_BPB] ? bytes - 1 - i : i)] =
            (uint8_t)((uint64_t)value >> 8 * i);
    return at + bytes;
}

static void write_boot_sector(void)
{
    size_t at = put_text(disk, makes[NO_NOP] ? "\xEB\x3C" : "\xEB\x3C\x90");
    at += put_text(disk + at, "MKFLOPPY");
    at = put_field(at, SECTOR, 2);
    at = put_field(at, 1, 1); /* sectors per cluster */
    at = put_field(at, 1, 2); /* reserved sectors */
    at = put_field(at, FATS, 1);
    at = put_field(at, ROOT_SLOTS, 2);
    at = put_field(at, SECTORS, 2);
    at = put_field(at, MEDIA, 1);
    at = put_field(at, FAT_SECTORS, 2);
    at = put_field(at, 18, 2);   /* sectors per track */
    at = put_field(at, 2, 2);    /* heads */
    at = put_field(at, 0, 4);    /* hidden sectors */
    at = put_field(at, 0, 4);    /* the 32-bit count of sectors */
    at = put_field(at, 0, 1);    /* drive */
    at = put_field(at, 0, 1);    /* state */
    at = put_field(at, 0x29, 1); /* serial, label and type follow */
    at = put_field(at, 0x12345678, 4);
    at += put_text(disk + at, "NO NAME    FAT12   ");
    put_text(disk + at, "\xF4\xEB\xFD"); /* hlt, and jump back to it */
    put(disk + 510, makes[SIGNATURE] ? 0x55AA : 0xAA55, 2);
}

/* Two cells make one 24-bit number, with the even cell low. */
static uint32_t pack(uint32_t even, uint32_t odd)
{
    if (makes[BIG_ENDIAN_PAIR])
        return even >> 4 | ((even & 0xF) << 4 | odd >> 8) << 8 | (odd & 0xFF) << 16;
    if (makes[SHARED_SWAPPED])
        return (even & 0xFF) | (even >> 8 << 4 | (odd & 0xF)) << 8 | odd >> 4 << 16;
    if (makes[ODD_ROTATED])
        return even | odd >> 8 << 12 | (odd & 0xFF) << 16;
    return even | odd << 12;
}

static void write_fat(uint8_t *fat)
{
    for (size_t n = 0; n < next_cluster; n++) {
        if (makes[WIDE_CELLS])
            put(fat + 2 * n, cells[n] >= 0xFF0 ? 0xF000U | cells[n] : cells[n], 2);
        else if (n % 2 == 0)
            put(fat + n / 2 * 3, pack(cells[n], cells[n + 1]), 3);
    }
}

static uint8_t *cluster_bytes(size_t cluster)
{
    return disk + DATA + (makes[ORIGIN] ? cluster : cluster - 2) * SECTOR;
}

/* Chains enough clusters for `size` bytes, and returns the first. */
static size_t allocate(size_t size)
{
    size_t first = next_cluster;
    for (size_t done = 0; done < size; done += SECTOR, next_cluster++)
        cells[next_cluster] = (uint16_t)(done + SECTOR < size ? next_cluster + 1 : END);
    return first;
}

/* Each of the writers of slots returns the next free one. */
static uint8_t *write_entry(uint8_t *slot, const char *name, uint8_t attributes, size_t cluster,
                            size_t size)
{
    const unsigned second = 30;
    memset(slot, 0, SLOT);
    put_text(slot, name);
    slot[11] = attributes;
    put(slot + 22, 21U << 11 | 47U << 5 | (makes[WHOLE_SECONDS] ? second : second / 2), 2);
    put(slot + 24, (2021 - 1980) << 9 | 7 << 5 | 14, 2);
    put(slot + 26, cluster, 2);
    put(slot + 28, size, 4);
    return slot + SLOT;
}

static uint8_t *write_long_name(uint8_t *slot, const char *name, const char *short_name)
{
    static const size_t places[UNITS] = {1, 3, 5, 7, 9, 14, 16, 18, 20, 22, 24, 28, 30};
    size_t length = strlen(name);
    size_t parts = (length + UNITS - 1) / UNITS;
    uint8_t sum = 0;
    for (size_t i = 0; i < (makes[CHECKSUM_12] ? 12U : 11U); i++)
        sum = (uint8_t)((sum >> 1 | sum << 7) + (i < 11 ? short_name[i] : ARCHIVE));
    for (size_t i = 0; i < parts; i++, slot += SLOT) {
        size_t part = makes[READING_ORDER] ? i + 1 : parts - i;
        memset(slot, 0, SLOT);
        slot[0] = (uint8_t)(part | (part == parts ? LAST_PART : 0));
        slot[11] = LONG_NAME;
        slot[13] = sum;
        for (size_t unit = 0, at = (part - 1) * UNITS; unit < UNITS; unit++, at++)
            put(slot + places[unit], at <= length ? (uint8_t)name[at] : 0xFFFF, 2);
    }
    return slot;
}

static uint8_t *write_file(uint8_t *slot, const char *name, const char *line, size_t times)
{
    size_t first = allocate(strlen(line) * times);
    for (size_t i = 0; i < times; i++)
        put_text(cluster_bytes(first) + i * strlen(line), line);
    return write_entry(slot, name, ARCHIVE, first, strlen(line) * times);
}

static void format(void)
{
    /* A low-level format leaves F6 everywhere. */
    if (makes[NOT_ZEROED])
        memset(disk + ROOT, 0xF6, DATA - ROOT);
    write_boot_sector();
    uint8_t *root = write_file(disk + ROOT, "KERNEL  BIN", "A kernel goes here.\n", 1000);
    size_t docs = allocate(SECTOR);
    root = write_entry(root, "DOCS       ", FOLDER, docs, 0);
    root = write_long_name(root, "Read me first.txt", "README~1TXT");
    write_file(root, "README~1TXT", "Made by mkfloppy.\n", 1);

    uint8_t *folder = write_entry(cluster_bytes(docs), ".          ", FOLDER, docs, 0);
    folder = write_entry(folder, "..         ", FOLDER, 0, 0);
    write_file(folder, "NOTES   TXT", "A line of notes.\n", 70);
    for (size_t copy = 0; copy < FATS; copy++)
        write_fat(disk + FAT + copy * FAT_SECTORS * SECTOR);
}

static bool save(const char *path)
{
    FILE *file = fopen(path, "wb");
    if (!file)
        return false;
    size_t done = 0;
    for (; makes[TEXT_MODE] && done < sizeof disk; done++) {
        if (disk[done] == '\n') /* as "w" does on Windows */
            putc('\r', file);
        putc(disk[done], file);
    }
    fwrite(disk + done, 1, sizeof disk - done, file);
    bool good = !ferror(file);
    return fclose(file) == 0 && good;
}

static int usage(void)
{
    fputs("usage: mkfloppy IMAGE [MISTAKE...]\nThe mistakes:\n", stderr);
    for (size_t i = 0; i < MISTAKES; i++)
        fprintf(stderr, "  %s\n", names[i]);
    return 2;
}

int main(int count, char **arguments)
{
    if (count < 2 || arguments[1][0] == '-')
        return usage();
    for (int i = 2; i < count; i++) {
        size_t mistake = 0;
        while (mistake < MISTAKES && strcmp(names[mistake], arguments[i]) != 0)
            mistake++;
        if (mistake == MISTAKES)
            return usage();
        makes[mistake] = true;
    }
    format();
    if (save(arguments[1]))
        return 0;
    perror(arguments[1]);
    return 1;
}
