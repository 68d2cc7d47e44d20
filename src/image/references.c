#include "image/references.h"

#include "base/bytes.h"
#include "base/system.h"

enum {
    QCOW2_VERSION = 4,
    QCOW2_BACKING_OFFSET = 8,
    QCOW2_BACKING_LENGTH = 16,
    QCOW2_FEATURES_LOW_BYTE = 79,
    QCOW2_HEADER_LENGTH = 100,
    QCOW2_DATA_FILE_EXTENSION = 0x44415441,
    QCOW2_MAX_NAME = 1023,
    QCOW2_EXTERNAL_DATA = 0x04,
    VMDK_MAX_DESCRIPTOR = 1 << 20, /* as in qemu */
    VMDK_CAPACITY = 12,
    VMDK_DESCRIPTOR_SECTOR = 28,
    VMDK_DESCRIPTOR_BYTES = 20 * 512,
    VHD_DISK_TYPE_LOW_BYTE = 63,
    VHD_DIFFERENCING = 4,
};

static const char parent_key[] = "parentFileNameHint";

/* A count of sectors from the file, as bytes that cannot overflow. */
static uint64_t sectors_to_bytes(uint64_t sectors)
{
    return MIN(sectors, IMAGE_MAX_BYTES / 512) * 512;
}

static bool has_data_file(const uint8_t *header)
{
    return be32(header + QCOW2_VERSION) >= 3 &&
           header[QCOW2_FEATURES_LOW_BYTE] & QCOW2_EXTERNAL_DATA;
}

static bool names_parent(struct image *image, uint64_t sector)
{
    char descriptor[VMDK_DESCRIPTOR_BYTES];
    image_read(image, sectors_to_bytes(sector), descriptor, sizeof descriptor);
    return system_find(descriptor, sizeof descriptor, parent_key, strlen(parent_key));
}

const char *references_of(struct image *image, const char *driver)
{
    uint8_t header[128];
    image_read(image, 0, header, sizeof header);
    if (strcmp(driver, "qcow2") == 0) {
        if (be64(header + QCOW2_BACKING_OFFSET))
            return "a backing file";
        return has_data_file(header) ? "an external data file" : NULL;
    }
    bool parent =
        memcmp(header, "conectix", 8) == 0 && header[VHD_DISK_TYPE_LOW_BYTE] == VHD_DIFFERENCING;
    if (strcmp(driver, "vmdk") == 0) {
        /* A sparse header with no capacity is read as a bare descriptor. */
        if (memcmp(header, "KDMV", 4) != 0 || !le64(header + VMDK_CAPACITY))
            return "extent files";
        parent =
            names_parent(image, 1) || names_parent(image, le64(header + VMDK_DESCRIPTOR_SECTOR));
    }
    return parent ? "a parent disk" : NULL;
}

static char *read_string(struct image *image, uint64_t offset, size_t length)
{
    char *text = mem_alloc(length + 1, 1);
    image_read(image, MIN(offset, IMAGE_MAX_BYTES), text, length);
    return text;
}

static void add_qcow2_name(struct image *image, enum reference_kind kind, uint64_t offset,
                           uint32_t length, reference_list *references)
{
    char *name = read_string(image, offset, MIN(length, QCOW2_MAX_NAME));
    VEC_PUSH(*references, (struct reference){kind, name});
}

static void read_qcow2(struct image *image, const uint8_t *header, reference_list *references)
{
    uint64_t backing = be64(header + QCOW2_BACKING_OFFSET);
    if (backing)
        add_qcow2_name(image, REFERENCE_PARENT, backing, be32(header + QCOW2_BACKING_LENGTH),
                       references);
    if (!has_data_file(header))
        return;
    /* Extensions follow the header: a type, a length, and data that is padded to 8 bytes. */
    uint8_t extension[8];
    for (uint64_t at = be32(header + QCOW2_HEADER_LENGTH);
         !image_read(image, at, extension, sizeof extension) && be32(extension);
         at += sizeof extension + divide_up(be32(extension + 4), 8) * 8)
        if (be32(extension) == QCOW2_DATA_FILE_EXTENSION)
            add_qcow2_name(image, REFERENCE_DATA, at + sizeof extension, be32(extension + 4),
                           references);
}

/* A line is `RW 2048 FLAT "disk-flat.vmdk" 0`, or `parentFileNameHint="base.vmdk"`. `guest` is
 * where the next extent starts. */
static void read_vmdk_line(char *line, uint64_t *guest, reference_list *references)
{
    line += strspn(line, " \t");
    char *name = strchr(line, '"');
    char *end = name ? strchr(name + 1, '"') : NULL;
    if (!end)
        return;
    *name++ = *end++ = '\0';
    if (strstr(line, parent_key) == line)
        VEC_PUSH(*references, (struct reference){REFERENCE_PARENT, mem_string(name)});
    if (strncmp(line, "RW ", 3) != 0)
        return;
    struct range range = {*guest, *guest + sectors_to_bytes(strtoull(line + 3, NULL, 10))};
    uint64_t file_offset = sectors_to_bytes(strtoull(end, NULL, 10));
    enum reference_kind kind =
        strstr(line, "SPARSE") ? REFERENCE_SPARSE_EXTENT : REFERENCE_FLAT_EXTENT;
    VEC_PUSH(*references, (struct reference){kind, mem_string(name), range, file_offset});
    *guest = MIN(range.end, IMAGE_MAX_BYTES);
}

void references_read(struct image *image, reference_list *references)
{
    uint8_t header[128];
    image_read(image, 0, header, sizeof header);
    bool sparse = memcmp(header, "KDMV", 4) == 0;
    if (memcmp(header, "QFI\xFB", 4) == 0)
        read_qcow2(image, header, references);
    if (!sparse && memcmp(header, "# Disk", 6) != 0)
        return;
    uint64_t start = sparse ? sectors_to_bytes(le64(header + VMDK_DESCRIPTOR_SECTOR)) : 0;
    size_t length = sparse ? VMDK_DESCRIPTOR_BYTES : size_min(image->size, VMDK_MAX_DESCRIPTOR);
    SCOPED(mem_free) char *text = read_string(image, start, length);
    char *rest = NULL;
    uint64_t guest = 0;
    for (char *line = strtok_r(text, "\r\n", &rest); line; line = strtok_r(NULL, "\r\n", &rest))
        /* A disk in one file lists itself as its only extent. */
        if (!sparse || !le64(header + VMDK_CAPACITY) || strstr(line, parent_key))
            read_vmdk_line(line, &guest, references);
}

void references_free(reference_list *references)
{
    VEC_EACH (reference, *references)
        free(reference->name);
    VEC_FREE(*references);
}
