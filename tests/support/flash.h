/* Flash under ESP-IDF's wear levelling. It moves pages as the driver does, and shares no code with
 * the library's reader, which only computes where they are. */
#pragma once

#include "support/forge.h"

enum { FLASH_PAGE = 4096 };

struct flash {
    uint8_t *bytes;
    size_t size;
    uint32_t pages, state_pages; /* of data, and of each state */
    uint32_t spare, rounds;
};

/* The pages of data in a stretch of this many. */
uint32_t flash_data_pages(uint32_t all_pages);
/* Fills `size` bytes with a new layer that holds the forge's image. */
struct flash flash_format(uint8_t *bytes, size_t size, const struct forge *forge);
/* What the driver does after every 16 erases. */
void flash_move(struct flash *flash);
uint8_t *flash_state(const struct flash *flash, unsigned copy);
/* Writes an entry of ESP-IDF's partition table. */
void flash_entry(uint8_t *entry, unsigned type, unsigned subtype, uint32_t offset, uint32_t size,
                 const char *label);
