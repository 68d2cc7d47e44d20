#include "support/flash.h"

#include <string.h>

enum { DEVICE = 0x5EED1234, ERASED = 0xFF };

static void put_words(uint8_t *at, const uint32_t *words, size_t count)
{
    for (size_t i = 0; i < 4 * count; i++)
        at[i] = (uint8_t)(words[i / 4] >> i % 4 * 8);
}

static uint32_t crc_of(const uint8_t *bytes, size_t count)
{
    uint32_t crc = 0;
    for (size_t i = 0; i < 8 * count; i++)
        crc = crc >> 1 ^ ((crc ^ (uint32_t)bytes[i / 8] >> i % 8) & 1 ? 0xEDB88320 : 0);
    return ~crc;
}

static void seal(uint8_t *bytes, size_t count)
{
    put_words(bytes + count, &(uint32_t){crc_of(bytes, count)}, 1);
}

static uint8_t *page_at(const struct flash *flash, size_t page)
{
    return flash->bytes + page * FLASH_PAGE;
}

uint32_t flash_data_pages(uint32_t all_pages)
{
    return all_pages - 2 * ((64 + 16 * all_pages + FLASH_PAGE - 1) / FLASH_PAGE) - 2;
}

uint8_t *flash_state(const struct flash *flash, unsigned copy)
{
    return page_at(flash, flash->pages + 1 + copy * flash->state_pages);
}

static void write_states(const struct flash *flash)
{
    const uint32_t words[15] = {0, flash->pages + 1, flash->rounds, 0, 16, FLASH_PAGE, 2, DEVICE};
    for (unsigned copy = 0; copy < 2; copy++) {
        memset(flash_state(flash, copy), ERASED, (size_t)flash->state_pages * FLASH_PAGE);
        put_words(flash_state(flash, copy), words, 15);
        seal(flash_state(flash, copy), sizeof words);
    }
}

struct flash flash_format(uint8_t *bytes, size_t size, const struct forge *forge)
{
    uint32_t all = (uint32_t)(size / FLASH_PAGE);
    struct flash flash = {bytes, size, flash_data_pages(all),
                          (all - flash_data_pages(all) - 2) / 2};
    const uint32_t config[8] = {0, (uint32_t)size, FLASH_PAGE, FLASH_PAGE, 16, 16, 2, 32};
    memset(bytes, ERASED, size);
    memcpy(page_at(&flash, 1), forge->bytes, forge->size);
    write_states(&flash);
    put_words(page_at(&flash, all - 1), config, 8);
    seal(page_at(&flash, all - 1), sizeof config);
    return flash;
}

void flash_move(struct flash *flash)
{
    uint32_t next = (flash->spare + 1) % (flash->pages + 1);
    memcpy(page_at(flash, flash->spare), page_at(flash, next), FLASH_PAGE);
    for (size_t word = 0; word < 8; word++) {
        uint8_t seed[4];
        put_words(seed, &(uint32_t){DEVICE + 4 * flash->spare + word % 4}, 1);
        put_words(flash_state(flash, (unsigned)(word / 4)) + 64 + (size_t)16 * flash->spare +
                      word % 4 * 4,
                  &(uint32_t){crc_of(seed, 4)}, 1);
    }
    flash->spare = next;
    if (next)
        return;
    flash->rounds = (flash->rounds + 1) % flash->pages;
    write_states(flash);
}

void flash_entry(uint8_t *entry, unsigned type, unsigned subtype, uint32_t offset, uint32_t size,
                 const char *label)
{
    put_words(entry, (const uint32_t[8]){0x50AA | type << 16 | subtype << 24, offset, size}, 8);
    memcpy(entry + 12, label, strlen(label) + 1);
}
