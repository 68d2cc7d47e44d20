/* Finds ESP-IDF's wear levelling in a dump of flash, by its state and configuration pages. */
#pragma once

#include "image/image.h"

/* The byte offsets of the 32-bit words of a state, and of the configuration. */
enum {
    WEAR_STATE_POSITION = 0,
    WEAR_STATE_POSITIONS = 4,
    WEAR_STATE_ROUNDS = 8,
    WEAR_STATE_PAGE_BYTES = 20,
    WEAR_STATE_VERSION = 24,
    WEAR_STATE_DEVICE = 28,
    WEAR_STATE_CRC = 60,
    WEAR_STATE_BYTES = 64,
    WEAR_RECORD_BYTES = 16,

    WEAR_CONFIG_SIZE = 4,
    WEAR_CONFIG_PAGE_BYTES = 8,
    WEAR_CONFIG_VERSION = 24,
    WEAR_CONFIG_CRC = 32,
    WEAR_CONFIG_BYTES = 36,
};

uint32_t wear_crc(const uint8_t *bytes, size_t count);
/* Whether the state at this byte has a sound record with this number, from 0. */
bool wear_has_record(struct image *image, uint64_t state, uint32_t number);
/* The count of places for the spare page if a sound state is at this byte; else 0. */
uint32_t wear_positions(struct image *image, uint64_t offset);

/* Takes over `file`. Gives it back or, if it has wear levelling, an image with its pages in order.
 */
struct image *wear_undo(struct image *file);
/* The bytes as the file has them, of an image that open_image gave. */
struct image *wear_stored(struct image *image);
