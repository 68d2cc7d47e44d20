#include "image/references.h"

#include "base/bytes.h"

enum {
    QCOW2_VERSION = 4,
    QCOW2_BACKING_OFFSET = 8,
    QCOW2_FEATURES_LOW_BYTE = 79,
    QCOW2_EXTERNAL_DATA = 0x04,
    VMDK_CAPACITY = 12,
    VMDK_DESCRIPTOR_SECTOR = 28,
    VMDK_DESCRIPTOR_BYTES = 20 * 512,
    VHD_DISK_TYPE_LOW_BYTE = 63,
    VHD_DIFFERENCING = 4,
};

static const char *of_qcow2(const uint8_t *header)
{
    if (le64(header + QCOW2_BACKING_OFFSET))
        return "a backing file";
    bool has_features = bytes_swap(le32(header + QCOW2_VERSION), 32) >= 3;
    return has_features && header[QCOW2_FEATURES_LOW_BYTE] & QCOW2_EXTERNAL_DATA
               ? "an external data file"
               : NULL;
}

static bool names_parent(struct image *image, uint64_t sector)
{
    static const char key[] = "parentFileNameHint";
    char descriptor[VMDK_DESCRIPTOR_BYTES];
    image_read(image, MIN(sector, IMAGE_MOST_BYTES / 512) * 512, descriptor, sizeof descriptor);
    return memmem(descriptor, sizeof descriptor, key, sizeof key - 1);
}

static const char *of_vmdk(struct image *image, const uint8_t *header)
{
    /* A sparse header with no capacity is read as a bare descriptor. */
    if (memcmp(header, "KDMV", 4) != 0 || !le64(header + VMDK_CAPACITY))
        return "extent files";
    bool parent =
        names_parent(image, 1) || names_parent(image, le64(header + VMDK_DESCRIPTOR_SECTOR));
    return parent ? "a parent disk" : NULL;
}

const char *references_of(struct image *image, const char *driver)
{
    uint8_t header[128];
    image_read(image, 0, header, sizeof header);
    if (strcmp(driver, "qcow2") == 0)
        return of_qcow2(header);
    if (strcmp(driver, "vmdk") == 0)
        return of_vmdk(image, header);
    if (memcmp(header, "conectix", 8) == 0 && header[VHD_DISK_TYPE_LOW_BYTE] == VHD_DIFFERENCING)
        return "a parent disk";
    return NULL;
}
