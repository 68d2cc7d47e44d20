/* libFuzzer target: an image through the dump, the check, listing and recovery. */
#include <stdio.h>

#include "support/invariants.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t count);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t count)
{
    struct error error;
    if (count && !invariants_of_image(bytes, count, &error)) {
        fprintf(stderr, "%s\n", error.text);
        abort();
    }
    return 0;
}
