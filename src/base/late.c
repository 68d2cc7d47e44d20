#include "base/late.h"

#include "base/system.h"
#include <dlfcn.h>

/* The version is that of the interface, which the headers that we were built with describe. */
static void *open_library(enum late_library library, struct error *error)
{
    static const struct {
        const char *name;
        unsigned version;
    } files[] = {
        [LATE_ARCHIVE] = {"archive", 13}, [LATE_LZMA] = {"lzma", 5}, [LATE_NBD] = {"nbd", 0},
        [LATE_EWF] = {"ewf", 2},          [LATE_DSK] = {"dsk", 4},   [LATE_DW] = {"dw", 1}};
    return system_open_library(files[library].name, files[library].version, error);
}

bool late_load(enum late_library library, const struct late_symbol *symbols, size_t count,
               void *table, struct error *error)
{
    void *handle = open_library(library, error);
    for (size_t i = 0; handle && i < count; i++) {
        void *function = dlsym(handle, symbols[i].name);
        if (!function)
            return fail(error, "this needs a newer library: %s", dlerror());
        memcpy((char *)table + symbols[i].offset, (const void *)&function, sizeof function);
    }
    return handle;
}
