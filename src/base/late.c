#include "base/late.h"

#include <dlfcn.h>

bool late_load(const char *library, const struct late_symbol *symbols, size_t count, void *table,
               struct error *error)
{
    void *handle = dlopen(library, RTLD_NOW | RTLD_LOCAL);
    for (size_t i = 0; handle && i < count; i++) {
        void *function = dlsym(handle, symbols[i].name);
        memcpy((char *)table + symbols[i].offset, (const void *)&function, sizeof function);
        handle = function ? handle : NULL;
    }
    return handle || fail(error, "this needs %s, which cannot be loaded: %s", library, dlerror());
}
