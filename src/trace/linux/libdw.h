/* The functions of libdw that we use. It is loaded on first use. */
#pragma once

#include <dwarf.h>
#include <elfutils/libdwfl.h>

#include "base/late.h"
#include "trace/writers.h"

#define LIBDW_CALLS(X)                                                                             \
    X(dwarf_attr)                                                                                  \
    X(dwarf_attr_integrate)                                                                        \
    X(dwarf_child)                                                                                 \
    X(dwarf_filesrc)                                                                               \
    X(dwarf_formstring)                                                                            \
    X(dwarf_formudata)                                                                             \
    X(dwarf_getsrc_die)                                                                            \
    X(dwarf_getsrcfiles)                                                                           \
    X(dwarf_haspc)                                                                                 \
    X(dwarf_lineno)                                                                                \
    X(dwarf_linesrc)                                                                               \
    X(dwarf_siblingof)                                                                             \
    X(dwarf_tag)                                                                                   \
    X(dwfl_addrmodule)                                                                             \
    X(dwfl_attach_state)                                                                           \
    X(dwfl_begin)                                                                                  \
    X(dwfl_end)                                                                                    \
    X(dwfl_frame_pc)                                                                               \
    X(dwfl_frame_reg)                                                                              \
    X(dwfl_getmodules)                                                                             \
    X(dwfl_getthread_frames)                                                                       \
    X(dwfl_linux_proc_find_elf)                                                                    \
    X(dwfl_linux_proc_report)                                                                      \
    X(dwfl_module_addrinfo)                                                                        \
    X(dwfl_module_getdwarf)                                                                        \
    X(dwfl_module_getelf)                                                                          \
    X(dwfl_module_getsym)                                                                          \
    X(dwfl_module_getsymtab)                                                                       \
    X(dwfl_module_info)                                                                            \
    X(dwfl_module_nextcu)                                                                          \
    X(dwfl_report_begin)                                                                           \
    X(dwfl_report_end)                                                                             \
    X(dwfl_thread_state_registers)                                                                 \
    X(elf_getdata)                                                                                 \
    X(elf_getscn)                                                                                  \
    X(elf_nextscn)                                                                                 \
    X(elf_strptr)                                                                                  \
    X(gelf_getrela)                                                                                \
    X(gelf_getshdr)                                                                                \
    X(gelf_getsym)

struct libdw {
    LIBDW_CALLS(LATE_MEMBER)
};

bool libdw_load(struct libdw *lib, struct error *error);

/* The frames at an address, innermost first: one for each inlined function, and then the real one.
 * Their files are whole paths. New strings go to `strings`. Returns how many; 0 without a line. */
unsigned libdw_frames(const struct libdw *lib, Dwfl_Module *module, uint64_t address,
                      struct source_frame *frames, unsigned most, line_list *strings);

/* The name of the imported function whose address the module keeps at `slot`; or NULL. */
const char *libdw_import(const struct libdw *lib, Dwfl_Module *module, uint64_t slot);

/* Whether the module's file gives the byte at this address its first value. */
bool libdw_is_initialised(const struct libdw *lib, Dwfl_Module *module, uint64_t address);
