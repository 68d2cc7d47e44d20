#include "image/formats.h"

#include "image/libdsk_gaps.h"

/* An .lzma file has no magic number. This is what the header of any that xz or lzma makes holds. */
static bool has_lzma_header(struct image *image)
{
    enum { DICTIONARY = 1, SIZE = 5, FIRST_CODED = 13, LARGEST_SIZE_BITS = 44 };
    uint8_t header[FIRST_CODED + 1];
    image_read(image, 0, header, sizeof header);
    uint32_t dictionary = le32(header + DICTIONARY);
    uint64_t size = le64(header + SIZE);
    return (is_power_of_two(dictionary) ||
            (dictionary % 3 == 0 && is_power_of_two(dictionary / 3))) &&
           (size == UINT64_MAX || (size && size <= bits_max(LARGEST_SIZE_BITS))) &&
           !header[FIRST_CODED];
}

static bool has_teledisk_header(struct image *image)
{
    enum { SUMMED = 10 };
    uint8_t header[SUMMED + 2];
    image_read(image, 0, header, sizeof header);
    return teledisk_crc(header, SUMMED) == le16(header + SUMMED);
}

static const struct container containers[] = {
    {"gzip", SIGNATURE(0, "\x1F\x8B\x08", NULL), gzip_unwrap},
    {"xz", SIGNATURE(0, "\3757zXZ\0", NULL), xz_unwrap},
    {"bzip2", SIGNATURE(4, "1AY&SY", NULL), archive_unwrap},
    {"zstd", SIGNATURE(0, "\x28\xB5\x2F\xFD", NULL), archive_unwrap},
    {"zstd", SIGNATURE(0, "\x50\x2A\x4D\x18", NULL), archive_unwrap}, /* pzstd's skippable frame */
    {"lz4", SIGNATURE(0, "\x04\x22\x4D\x18", NULL), archive_unwrap},
    {"lz4", SIGNATURE(0, "\x02\x21\x4C\x18", NULL), archive_unwrap}, /* the legacy frame */
    {"lzma", SIGNATURE(0, "\x5D\0", has_lzma_header), archive_unwrap},
    {"lzip", SIGNATURE(0, "LZIP", NULL), archive_unwrap},
    {"zip", SIGNATURE(0, "PK\3\4", NULL), archive_unwrap},
    {"7z", SIGNATURE(0, "7z\xBC\xAF\x27\x1C", NULL), archive_unwrap},
    {"tar", SIGNATURE(257, "ustar", NULL), archive_unwrap},
    {"qcow2", SIGNATURE(0, "QFI\xFB", NULL), virtual_unwrap, "qcow2"},
    {"VDI", SIGNATURE(64, "\x7F\x10\xDA\xBE", NULL), virtual_unwrap, "vdi"},
    {"VMDK", SIGNATURE(0, "KDMV", NULL), virtual_unwrap, "vmdk"},
    {"VMDK", SIGNATURE(0, "# Disk DescriptorFile", NULL), virtual_unwrap, "vmdk"},
    {"VHDX", SIGNATURE(0, "vhdxfile", NULL), virtual_unwrap, "vhdx"},
    {"VHD", SIGNATURE(0, "conectix", NULL), virtual_unwrap, "vpc"},
    {"E01", SIGNATURE(0, "EVF\t\r\n\xFF\0", NULL), ewf_unwrap, "ewf"},
    {"ImageDisk", SIGNATURE(0, "IMD ", NULL), floppy_unwrap, "imd"},
    {"Teledisk", SIGNATURE(0, "TD", has_teledisk_header), floppy_unwrap, "tele"},
    {"Teledisk", SIGNATURE(0, "td", has_teledisk_header), floppy_unwrap, "tele"}, /* compressed */
    {"CopyQM", SIGNATURE(0, "CQ\x14", NULL), floppy_unwrap, "copyqm"},
    {"DSK", SIGNATURE(0, "MV - CPC", NULL), floppy_unwrap, "dsk"},
    {"DSK", SIGNATURE(0, "EXTENDED CPC DSK", NULL), floppy_unwrap, "edsk"},
    {"VHD", SIGNATURE(-512, "conectix", NULL), fixed_vhd_unwrap, "vpc"},
};

/* Sectors of a track, sides less one, and the first and last track, each as a big-endian word. */
static bool has_msa_header(struct image *image)
{
    enum { MOST_SECTORS = 44, MOST_TRACKS = 86 };
    uint8_t h[10];
    image_read(image, 0, h, sizeof h);
    return !h[2] && h[3] && h[3] <= MOST_SECTORS && !h[4] && h[5] <= 1 && !h[6] && !h[8] &&
           h[7] <= h[9] && h[9] <= MOST_TRACKS;
}

static bool has_diskcopy_header(struct image *image)
{
    enum { LONGEST_NAME = 63, DATA_SIZE = 64, TAG_SIZE = 68, HEADER = 84, SECTOR = 512, TAG = 12 };
    uint8_t header[HEADER];
    image_read(image, 0, header, sizeof header);
    uint32_t data = be32(header + DATA_SIZE);
    uint32_t tags = be32(header + TAG_SIZE);
    return header[0] <= LONGEST_NAME && data >= 100 * KIB && data <= 32 * MIB &&
           data % SECTOR == 0 && (!tags || tags == data / SECTOR * TAG);
}

static bool has_d88_header(struct image *image)
{
    enum { PROTECTED = 0x1A, MEDIA = 0x1B, SIZE = 0x1C, FIRST_TRACK = 0x20 };
    uint8_t header[FIRST_TRACK + 4];
    image_read(image, 0, header, sizeof header);
    uint32_t size = le32(header + SIZE);
    return !(header[PROTECTED] & ~0x10) && !(header[MEDIA] & ~0x70) &&
           size > le32(header + FIRST_TRACK) && size <= 4 * MIB;
}

/* If its data are as long as its sectors, they are the plain disk, and are read as they are. */
static bool is_packed_dmg(struct image *image)
{
    enum { TRAILER = 512, DATA_LENGTH = 32, SECTOR_COUNT = 492, SECTOR = 512 };
    uint8_t trailer[TRAILER];
    image_read(image, image->size - TRAILER, trailer, sizeof trailer);
    return be64(trailer + DATA_LENGTH) != be64(trailer + SECTOR_COUNT) * SECTOR;
}

/* A stream is one track, and starts with a block of text from the program that read it. */
static bool has_kryoflux_text(struct image *image)
{
    char text[256] = "";
    image_read(image, 4, text, sizeof text - 1);
    return strstr(text, "KryoFlux") || strstr(text, "host_date=") || strstr(text, "sck=");
}

static bool has_scp_tracks(struct image *image)
{
    enum { REVOLUTIONS = 5, FIRST_TRACK, LAST_TRACK, HEADS = 10, MOST_TRACKS = 168 };
    uint8_t header[HEADS + 1];
    image_read(image, 0, header, sizeof header);
    return header[REVOLUTIONS] && header[FIRST_TRACK] <= header[LAST_TRACK] &&
           header[LAST_TRACK] <= MOST_TRACKS && header[HEADS] <= 2;
}

#define BY_HXC "hxcfe -finput:FILE -conv:RAW_LOADER -foutput:disk.img"

static const struct {
    struct signature signature;
    struct foreign_format format;
} foreign_formats[] = {
    {SIGNATURE(-512, "koly\0\0\0\4", is_packed_dmg), {"a compressed DMG", "dmg2img FILE disk.img"}},
    {SIGNATURE(0, "\x0E\x0F", has_msa_header), {"an MSA floppy image", "hmsa FILE"}},
    {SIGNATURE(0, "UF2\nWQ]\x9E", NULL),
     {"a UF2 firmware file", "uf2conv.py --convert --output disk.img FILE"}},
    {SIGNATURE(0, "\x3A\xFF\x26\xED", NULL), {"an Android sparse image", "simg2img FILE disk.img"}},
    {SIGNATURE(82, "\1\0", has_diskcopy_header),
     {"a DiskCopy 4.2 image", "dd if=FILE of=disk.img bs=84 skip=1"}},
    {SIGNATURE(0x20, "\xB0\2\0\0", has_d88_header), {"a D88 floppy image", BY_HXC}},
    {SIGNATURE(0x20, "\xA0\2\0\0", has_d88_header), {"a D88 floppy image", BY_HXC}},
    {SIGNATURE(0, "Rar!\x1A\7", NULL), {"a RAR archive", "unar FILE"}},
    {SIGNATURE(0, "EVF2\r\n\x81\0", NULL),
     {"an Ex01 evidence file", "ewfexport -f raw -t disk FILE"}},
    {SIGNATURE(0, "AFF10\r\n\0", NULL), {"an AFF evidence file", "affconvert -r FILE"}},
    {SIGNATURE(0, "SCP", has_scp_tracks), {"a SuperCard Pro (SCP) flux image", BY_HXC}},
    {SIGNATURE(0, "\x0D\x04", has_kryoflux_text), {"one track of a KryoFlux flux image", BY_HXC}},
    {SIGNATURE(0, "A2R2\xFF\n\r\n", NULL), {"an A2R flux image", BY_HXC}},
    {SIGNATURE(0, "A2R3\xFF\n\r\n", NULL), {"an A2R flux image", BY_HXC}},
    {SIGNATURE(0, "DFE2", NULL), {"a DiscFerret (DFI) flux image", BY_HXC}},
    {SIGNATURE(0, "MESSFLOPPYIMAGE\0", NULL), {"an MFI flux image", BY_HXC}},
    {SIGNATURE(0, "MAMEFLOPPYIMAGE\0", NULL), {"an MFI flux image", BY_HXC}},
    {SIGNATURE(0, "HXCPICFE", NULL), {"an HFE image of a floppy's tracks", BY_HXC}},
    {SIGNATURE(0, "HXCHFEV3", NULL), {"an HFE image of a floppy's tracks", BY_HXC}},
    {SIGNATURE(0, "HXCMFM\0", NULL), {"an MFM image of a floppy's tracks", BY_HXC}},
    {SIGNATURE(0, "86BF", NULL), {"an 86F image of a floppy's tracks", BY_HXC}},
    {SIGNATURE(0, "CAPS\0\0\0\x0C", NULL), {"an IPF image of a floppy's tracks", BY_HXC}},
    {SIGNATURE(0, "RSY\0\3\0", NULL), {"an STX image of a floppy's tracks", BY_HXC}},
};

const struct container *formats_container(struct image *image)
{
    for (size_t i = 0; i < COUNT_OF(containers); i++)
        if (container_has_signature(image, &containers[i].signature))
            return &containers[i];
    return NULL;
}

const struct foreign_format *formats_foreign(struct image *image)
{
    for (size_t i = 0; i < COUNT_OF(foreign_formats); i++)
        if (container_has_signature(image, &foreign_formats[i].signature))
            return &foreign_formats[i].format;
    return NULL;
}
