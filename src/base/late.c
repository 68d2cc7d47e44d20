#include "base/late.h"

#include <dlfcn.h>

/* The version is that of the interface, which the headers that we were built with describe. */
static struct word file_of(enum late_library library)
{
    static const struct {
        const char *name;
        unsigned version;
    } files[] = {
        [LATE_ARCHIVE] = {"archive", 13}, [LATE_LZMA] = {"lzma", 5}, [LATE_NBD] = {"nbd", 0},
        [LATE_EWF] = {"ewf", 2},          [LATE_DSK] = {"dsk", 4},   [LATE_DW] = {"dw", 1}};
    return word_of("lib%s.so.%u", files[library].name, files[library].version);
}

bool late_load(enum late_library library, const struct late_symbol *symbols, size_t count,
               void *table, struct error *error)
{
    void *handle = dlopen(file_of(library).s, RTLD_NOW | RTLD_LOCAL);
    for (size_t i = 0; handle && i < count; i++) {
        void *function = dlsym(handle, symbols[i].name);
        memcpy((char *)table + symbols[i].offset, (const void *)&function, sizeof function);
        handle = function ? handle : NULL;
    }
    return handle ||
           fail(error, "this needs %s, which cannot be loaded: %s", file_of(library).s, dlerror());
}
