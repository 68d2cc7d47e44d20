/* Writes small images of each layout and mistake into the current folder, as the fuzzer's seeds. */
#include "base/mem.h"
#include "base/text.h"
#include "support/exfat_forge.h"
#include "support/forge.h"

int main(void)
{
    static const struct shape shapes[] = {
        {12, 100, .sector = 128, .reserved = 4, .root_entries = 16},
        {12, 96, .root_entries = 16, .table = IN_MBR, .start = 2},
        {12, 96, .root_entries = 16, .table = IN_LOGICAL, .start = 6},
        {32, 104, .reserved = 8},
        {32, 104, .reserved = 8, .table = IN_GPT, .start = 34},
    };
    for (size_t i = 0; i < COUNT_OF(shapes); i++) {
        for (uint32_t mistake = 0; mistake < 1U << MISTAKE_COUNT;
             mistake = mistake ? mistake << 1 : 1) {
            struct shape shape = shapes[i];
            shape.mistakes = mistake;
            struct forge *forge = forge_standard(shape);
            forge->bytes[forge->readme.entry] =
                mistake % 3 ? forge->bytes[forge->readme.entry] : 0xE5;
            forge_save(forge, word_of("forged-%zu-%x", i, mistake).s);
            forge_free(forge);
        }
    }
    for (unsigned mistake = 0; mistake < EXFAT_MISTAKE_COUNT; mistake++) {
        struct exfat_forge *x = exfat_forge_standard((struct exfat_shape){
            72, .fats = 1 + mistake % 2, .has_extras = true, .mistakes = 1U << mistake});
        forge_save(&x->forge, word_of("exfat-%u", mistake).s);
        forge_free(&x->forge);
    }
    return 0;
}
