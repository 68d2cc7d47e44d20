#include "image/libdsk_gaps.h"

#include "base/bytes.h"

uint16_t teledisk_crc(const uint8_t *bytes, size_t count)
{
    enum { POLYNOMIAL = 0xA097, TOP_BIT = 0x8000 };
    uint16_t crc = 0;
    for (size_t i = 0; i < count; i++) {
        crc ^= (uint16_t)(bytes[i] << 8);
        for (int bit = 0; bit < 8; bit++)
            crc = (uint16_t)(crc << 1 ^ (crc & TOP_BIT ? POLYNOMIAL : 0));
    }
    return crc;
}

/* CopyQM may store only the cylinders in use, and libdsk then crashes on the others. */
static void drop_unused_cylinders(struct text *file)
{
    enum { USED = 0x5A, TOTAL = 0x5B, CHECKSUM = 0x84 };
    uint8_t *header = (uint8_t *)file->at;
    if (file->length <= CHECKSUM || header[USED] >= header[TOTAL])
        return;
    header[CHECKSUM] = (uint8_t)(header[CHECKSUM] + header[TOTAL] - header[USED]);
    header[TOTAL] = header[USED];
}

/* An extended DSK stores nothing for an unformatted track, where libdsk wants an empty header. */
static void add_empty_tracks(struct text *file)
{
    enum {
        BLOCK = 256,
        CYLINDERS = 0x30,
        SIDES = 0x31,
        SIZES = 0x34,
        TRACK_CYLINDER = 0x10,
        TRACK_SIDE
    };
    if (file->length < BLOCK)
        return;
    const uint8_t *header = (const uint8_t *)file->at;
    struct text full = {0};
    size_t at = BLOCK;
    text_append(&full, file->at, BLOCK);
    for (unsigned track = 0;
         track < MIN((unsigned)header[CYLINDERS] * header[SIDES], BLOCK - SIZES); track++) {
        char empty[BLOCK] = "Track-Info\r\n";
        size_t bytes = (size_t)header[SIZES + track] * BLOCK;
        empty[TRACK_CYLINDER] = (char)(track / header[SIDES]);
        empty[TRACK_SIDE] = (char)(track % header[SIDES]);
        if (bytes && at + bytes <= file->length) {
            text_append(&full, file->at + at, bytes);
        } else { /* so is one that is cut off */
            text_append(&full, empty, sizeof empty);
            full.at[SIZES + track] = 1;
        }
        at += bytes;
    }
    text_free(file);
    *file = full;
}

void libdsk_prepare(const char *driver, struct text *file)
{
    if (strcmp(driver, "copyqm") == 0)
        drop_unused_cylinders(file);
    else if (strcmp(driver, "edsk") == 0)
        add_empty_tracks(file);
}

/* `header` is the sector's in the file. `next` is where the one after the last match is. */
static void review_sector(struct track_dump *dump, const uint8_t *track, const uint8_t *header,
                          size_t *next)
{
    enum {
        TRACK_CYLINDER = 1,
        TRACK_HEAD = 2,
        ID = 2,
        FLAGS = 4,
        CRC = 5,
        NO_DATA = 0x30,
        NEAR = 1024
    };
    for (size_t i = to_size(sub_sat(*next, NEAR)); i < MIN(dump->sectors.count, *next + NEAR);
         i++) {
        struct dumped_sector *sector = &dump->sectors.at[i];
        if (sector->is_reviewed || sector->cylinder != track[TRACK_CYLINDER] ||
            sector->head != (track[TRACK_HEAD] & 1) || sector->id != header[ID])
            continue;
        uint8_t crc =
            (uint8_t)teledisk_crc((const uint8_t *)dump->data.at + sector->data, sector->bytes);
        sector->is_good &= !(header[FLAGS] & NO_DATA);
        sector->fails_own_crc = sector->is_good && crc != header[CRC];
        sector->is_reviewed = true;
        *next = i + 1;
        return;
    }
}

/* If most fail, the program that wrote the file has computed them otherwise. */
static void obey_crcs(struct track_dump *dump)
{
    size_t good = 0;
    size_t failing = 0;
    VEC_EACH (sector, dump->sectors) {
        good += sector->is_good;
        failing += sector->fails_own_crc;
    }
    VEC_EACH (sector, dump->sectors)
        sector->is_good &= !sector->fails_own_crc || failing > good / 2;
}

static void review_teledisk(const struct text *file, struct track_dump *dump)
{
    enum {
        STEPPING = 7,
        HAS_COMMENT = 0x80,
        HEADER = 12,
        COMMENT_HEADER = 10,
        TRACK_HEADER = 4,
        SECTOR_HEADER = 6,
        END = 0xFF,
        SIZE_CODE = 3,
        FLAGS = 4,
        NO_DATA = 0x30,
        SIZE_CODES = 8
    };
    const uint8_t *bytes = (const uint8_t *)file->at;
    size_t at = HEADER;
    size_t next = 0;
    if (bytes[STEPPING] & HAS_COMMENT && at + COMMENT_HEADER <= file->length)
        at += COMMENT_HEADER + le16(bytes + at + 2);
    while (at + TRACK_HEADER <= file->length && bytes[at] != END) {
        const uint8_t *track = bytes + at;
        at += TRACK_HEADER;
        for (unsigned i = 0; i < *track && at + SECTOR_HEADER + 2 <= file->length; i++) {
            const uint8_t *header = bytes + at;
            review_sector(dump, track, header, &next);
            at += SECTOR_HEADER;
            if (!(header[FLAGS] & NO_DATA) && header[SIZE_CODE] < SIZE_CODES)
                at += 2U + le16(bytes + at);
        }
    }
    obey_crcs(dump);
}

/* Only libdsk can unpack the compressed kind. It fills a sector that was skipped with F6. */
static void review_compressed_teledisk(const struct text *file, struct track_dump *dump)
{
    enum { SKIPS_FREE_SECTORS = 8, FILLER = 0xF6 };
    VEC_EACH (sector, dump->sectors)
        if (file->at[SKIPS_FREE_SECTORS] &&
            bytes_all((const uint8_t *)dump->data.at + sector->data, sector->bytes, FILLER))
            sector->is_good = false;
}

void libdsk_review(const char *driver, const struct text *file, struct track_dump *dump)
{
    enum { TELEDISK_HEADER = 12 };
    if (strcmp(driver, "tele") == 0 && file->length >= TELEDISK_HEADER)
        (*file->at == 'T' ? review_teledisk : review_compressed_teledisk)(file, dump);
}
