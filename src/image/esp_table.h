/* Where ESP-IDF's partition table is in a dump of flash, and what it places. Wear levelling is
 * found by it, so it is read here, below the other tables. */
#pragma once

#include "image/image.h"

enum { ESP_ENTRY_BYTES = 32, ESP_TYPE_APPLICATION = 0, ESP_TYPE_DATA = 1, ESP_SUBTYPE_FAT = 0x81 };
enum { ESP_AT_TYPE = 2, ESP_AT_SUBTYPE = 3, ESP_AT_OFFSET = 4, ESP_AT_SIZE = 8, ESP_AT_LABEL = 12 };

struct esp_entry {
    bool is_entry, is_checksum, is_end; /* by its first two bytes */
    bool is_fat;
    uint8_t type, subtype;
    uint64_t offset, bytes;
};

/* Its entries and its checksum; empty at 0 if there is no table. */
struct range esp_table_find(struct image *image);
struct esp_entry esp_table_entry(struct image *image, uint64_t offset);
