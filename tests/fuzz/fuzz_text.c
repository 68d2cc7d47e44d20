/* libFuzzer target: addresses and values, as users type them. */
#include <stdio.h>

#include "support/forge.h"
#include "support/invariants.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t count);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t count)
{
    static struct disk *disks[3];
    static struct forge *forges[3];
    const struct shape shapes[] = {
        forge_fat12, {16, 8192, .table = IN_LOGICAL}, {32, 2048, .table = IN_GPT}};
    struct text text = {0};
    struct error error;
    text_append(&text, (const char *)bytes, count);
    for (size_t i = 0; i < COUNT_OF(disks); i++) {
        if (!disks[i]) {
            forges[i] = forge_standard(shapes[i]);
            disks[i] = disk_open(image_of_memory(forges[i]->bytes, forges[i]->size),
                                 &(struct reading){0}, NULL);
        }
        if (!invariants_of_text(disks[i], text.at, &error)) {
            fprintf(stderr, "%s\n", error.text);
            abort();
        }
    }
    text_free(&text);
    return 0;
}
