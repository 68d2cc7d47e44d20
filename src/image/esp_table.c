#include "image/esp_table.h"

#include "base/bytes.h"

enum {
    USUAL_OFFSET = 0x8000,
    LAST_OFFSET = 0x20000, /* a large boot loader pushes the table up */
    TABLE_BYTES = 0xC00,
};

struct esp_entry esp_table_entry(struct image *image, uint64_t offset)
{
    enum { ENTRY_MAGIC = 0x50AA, CHECKSUM_MAGIC = 0xEBEB };
    uint8_t raw[ESP_ENTRY_BYTES];
    image_read(image, offset, raw, sizeof raw);
    return (struct esp_entry){le16(raw) == ENTRY_MAGIC,
                              le16(raw) == CHECKSUM_MAGIC,
                              le16(raw) == UINT16_MAX,
                              raw[ESP_AT_TYPE] == ESP_TYPE_DATA &&
                                  raw[ESP_AT_SUBTYPE] == ESP_SUBTYPE_FAT,
                              raw[ESP_AT_TYPE],
                              raw[ESP_AT_SUBTYPE],
                              le32(raw + ESP_AT_OFFSET),
                              le32(raw + ESP_AT_SIZE)};
}

/* Two bytes prove little. The entries must also place whole pages, and be followed by an end. */
struct range esp_table_find(struct image *image)
{
    for (uint64_t start = USUAL_OFFSET; start <= LAST_OFFSET; start += LEVELLING_PAGE) {
        uint64_t at = start;
        struct esp_entry entry;
        while ((entry = esp_table_entry(image, at)).is_entry &&
               entry.offset % LEVELLING_PAGE == 0 && at < start + TABLE_BYTES)
            at += ESP_ENTRY_BYTES;
        if (at > start && (entry.is_checksum || entry.is_end))
            return (struct range){start, entry.is_checksum ? at + ESP_ENTRY_BYTES : at};
    }
    return (struct range){0};
}
