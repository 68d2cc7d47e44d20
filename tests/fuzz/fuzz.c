/* The libFuzzer targets. FATSCOPE_TARGET chooses one: text, or an aspect of an image. */
#include <stdio.h>

#include "support/forge.h"
#include "support/invariants.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t count);

/* Addresses and values, as users type them. */
static bool text_holds(const uint8_t *bytes, size_t count, struct error *error)
{
    static struct disk *disks[3];
    static struct forge *forges[3];
    const struct shape shapes[] = {
        forge_fat12, {16, 8192, .table = IN_LOGICAL}, {32, 2048, .table = IN_GPT}};
    SCOPED(text_free) struct text text = {0};
    text_append(&text, (const char *)bytes, count);
    for (size_t i = 0; i < COUNT_OF(disks); i++) {
        if (!disks[i]) {
            forges[i] = forge_standard(shapes[i]);
            disks[i] = disk_open(image_of_memory(forges[i]->bytes, forges[i]->size),
                                 &(struct reading){0}, NULL);
        }
        if (!invariants_of_text(disks[i], text.at, error))
            return false;
    }
    return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t count)
{
    const char *target = getenv("FATSCOPE_TARGET");
    const struct aspect *aspect = aspects;
    struct error error;
    while (aspect->name && !(target && strcmp(aspect->name, target) == 0))
        aspect++;
    if (count && !(aspect->name ? aspect->holds : text_holds)(bytes, count, &error)) {
        fprintf(stderr, "%s\n", error.text);
        abort();
    }
    return 0;
}
