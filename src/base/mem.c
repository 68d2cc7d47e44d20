#include "base/mem.h"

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
    return granted(reallocarray(memory, count ? count : 1, size));
}

char *mem_string(const char *text)
{
    return granted(strdup(text));
}

/* One call costs far less than a fault for each page. It is only a hint, and may be refused. */
static void prefault(char *start UNUSED, size_t count UNUSED)
{
#ifdef MADV_POPULATE_WRITE
    enum { PAGE = 4096, LEAST = 16 * PAGE, MOST = 2048 * PAGE };
    size_t skipped = -(uintptr_t)start % PAGE;
    if (count >= LEAST)
        madvise(start + skipped, MIN(count - skipped, MOST) / PAGE * PAGE, MADV_POPULATE_WRITE);
#endif
}

void *mem_grow(void *items, size_t *room, size_t wanted, size_t size)
{
    size_t had = MIN(*room, wanted);
    *room = MAX(wanted, *room + *room / 2 + 8);
    char *grown = mem_resize(items, *room, size);
    prefault(grown + had * size, (*room - had) * size);
    return grown;
}

void mem_free(void *variable)
{
    void *memory = NULL;
    memcpy((void *)&memory, variable, sizeof memory);
    free(memory);
}
