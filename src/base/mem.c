#include "base/mem.h"

#include "base/system.h"
#include <errno.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>

static void *granted(void *memory)
{
    if (!memory) {
        errno = ENOMEM;
        abort();
    }
    return memory;
}

void *mem_alloc(size_t count, size_t size)
{
    return granted(calloc(count ? count : 1, size));
}

void *mem_resize(void *memory, size_t count, size_t size)
{
    size_t bytes = 0;
    return granted(
        __builtin_mul_overflow(count ? count : 1, size, &bytes) ? NULL : realloc(memory, bytes));
}

void *mem_prefaulted(size_t bytes)
{
    void *memory = system_alloc_huge(&bytes);
    memory = memory ? memory : mem_resize(NULL, bytes, 1);
    system_prefault(memory, bytes);
    return memory;
}

char *mem_string(const char *text)
{
    return granted(strdup(text));
}

void *mem_grow(void *items, size_t *room, size_t wanted, size_t size)
{
    size_t had = MIN(*room, wanted);
    *room = MAX(wanted, *room + *room / 2 + 8);
    size_t bytes = 0;
    char *grown = __builtin_mul_overflow(*room, size, &bytes) ? NULL : system_alloc_huge(&bytes);
    if (grown) {
        *room = bytes / size;
        if (items)
            memcpy(grown, items, had * size);
        free(items);
    } else {
        grown = mem_resize(items, *room, size);
    }
    system_prefault(grown + had * size, (*room - had) * size);
    return grown;
}

void mem_free(void *variable)
{
    void *memory = NULL;
    memcpy((void *)&memory, variable, sizeof memory);
    free(memory);
}
