/* --version, with what this build can do on this machine. */
#include "cli/cli.h"

#include "base/io.h"
#include "base/late.h"

enum { LINKED = -1 };

static const struct feature {
    const char *what, *library;
    bool is_built;
    int late; /* an enum late_library, or LINKED */
} features[] = {
    {"compressed images", "libarchive", WITH_LIBARCHIVE, LATE_ARCHIVE},
    {"xz files block by block", "liblzma", WITH_LIBLZMA, LATE_LZMA},
    {"virtual disks", "libnbd", WITH_LIBNBD, LATE_NBD},
    {"E01 files", "libewf", WITH_LIBEWF, LATE_EWF},
    {"floppy dumps", "libdsk", WITH_LIBDSK, LATE_DSK},
    {"disassembly", "Zydis", WITH_ZYDIS, LINKED},
    {"the writers of a byte", "libdw", WITH_LIBDW, LATE_DW},
};

/* libnbd only talks to qemu-nbd, which does the reading. */
static bool lacks_program(const struct feature *feature)
{
    return feature->late == LATE_NBD && !io_is_program("qemu-nbd");
}

int cli_version(void)
{
    output_line("fatscope " PACKAGE_VERSION);
    for (const struct feature *f = features; f < features + COUNT_OF(features); f++) {
        if (!f->is_built)
            output_line("%s: no (built without %s)", f->what, f->library);
        else if (f->late != LINKED && !late_load((enum late_library)f->late, NULL, 0, NULL, NULL))
            output_line("%s: no (%s cannot be loaded; install it)", f->what, f->library);
        else if (lacks_program(f))
            output_line("%s: no (qemu-nbd is not installed)", f->what);
        else
            output_line("%s: yes", f->what);
    }
    return STATUS_DONE;
}
