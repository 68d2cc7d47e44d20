#include "base/mem.h"

#include <errno.h>
#include <string.h>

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
    return granted(reallocarray(memory, count ? count : 1, size));
}

char *mem_string(const char *text)
{
    return granted(strdup(text));
}

void *mem_grow(void *items, size_t *room, size_t wanted, size_t size)
{
    *room = MAX(wanted, *room + *room / 2 + 8);
    return mem_resize(items, *room, size);
}
