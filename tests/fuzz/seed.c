/* Writes small images of each layout and mistake into the folders images and container, as the
 * fuzzer's seeds. */
#include "base/mem.h"
#include "base/text.h"
#include "support/exfat_forge.h"
#include "support/flash.h"
#include "support/forge.h"

static void save(const char *path, uint8_t *bytes, size_t count)
{
    forge_save(&(struct forge){.bytes = bytes, .size = count}, path);
}

/* A partition of flash, a whole dump with its table, and the sectors of a floppy. */
static void write_containers(void)
{
    enum { TABLE = 0x8000, START = 0x9000, BYTES = 12 * FLASH_PAGE, SECTORS = 72 };
    static uint8_t dump[START + BYTES];
    struct forge *forge =
        forge_standard((struct shape){12, 256, .sector = 128, .reserved = 4, .root_entries = 16});
    memset(dump, 0xFF, sizeof dump);
    struct flash flash = flash_format(dump + START, BYTES, forge);
    while (flash.rounds < 2 || flash.spare < 3)
        flash_move(&flash);
    flash_entry(dump + TABLE, 1, 0x81, START, BYTES, "storage");
    save("container/partition", flash.bytes, flash.size);
    save("container/dump", dump, sizeof dump);
    for (size_t i = 0; i < SECTORS; i++)
        memcpy(
            dump + 5 * i,
            (uint8_t[]){(uint8_t)(i / 18), i / 9 % 2, (uint8_t)(i / 18), (uint8_t)(1 + i % 9), 0},
            5);
    save("container/tracks", dump, (size_t)5 * SECTORS);
    forge_free(forge);
}

int main(void)
{
    write_containers();
    static const struct shape shapes[] = {
        {12, 100, .sector = 128, .reserved = 4, .root_entries = 16},
        {12, 96, .root_entries = 16, .table = IN_MBR, .start = 2},
        {12, 96, .root_entries = 16, .table = IN_LOGICAL, .start = 6},
        {32, 104, .reserved = 8},
        {32, 104, .reserved = 8, .table = IN_GPT, .start = 34},
    };
    /* An input costs by its size. The smallest shape makes every mistake, and the others take
     * turns. */
    for (size_t i = 0; i < COUNT_OF(shapes); i++) {
        for (size_t turn = 0; turn <= MISTAKE_COUNT; turn++) {
            uint32_t mistake = (1U << turn) / 2;
            if (i && mistake && turn % (COUNT_OF(shapes) - 1) != i - 1)
                continue;
            struct shape shape = shapes[i];
            shape.mistakes = mistake;
            struct forge *forge = forge_standard(shape);
            forge->bytes[forge->readme.entry] =
                mistake % 3 ? forge->bytes[forge->readme.entry] : 0xE5;
            forge_save(forge, word_of("images/forged-%zu-%x", i, mistake).s);
            forge_free(forge);
        }
    }
    for (unsigned mistake = 0; mistake < EXFAT_MISTAKE_COUNT; mistake++) {
        struct exfat_forge *x = exfat_forge_standard((struct exfat_shape){
            72, .fats = 1 + mistake % 2, .has_extras = true, .mistakes = 1U << mistake});
        forge_save(&x->forge, word_of("images/exfat-%u", mistake).s);
        forge_free(&x->forge);
    }
    return 0;
}
