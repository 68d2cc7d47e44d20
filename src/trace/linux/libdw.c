#include "trace/linux/libdw.h"

enum { MAX_NESTING = 64 };

#define SYMBOL(function) {#function, offsetof(struct libdw, function)},

bool libdw_load(struct libdw *lib, struct error *error)
{
    static const struct late_symbol symbols[] = {LIBDW_CALLS(SYMBOL)};
    return late_load(LATE_DW, symbols, COUNT_OF(symbols), lib, error);
}

/* By each unit's own ranges, since clang writes no table of them. */
static Dwarf_Die *find_unit(const struct libdw *lib, Dwfl_Module *module, uint64_t *address)
{
    Dwarf_Addr bias = 0;
    for (Dwarf_Die *unit = NULL; (unit = lib->dwfl_module_nextcu(module, unit, &bias));)
        if (lib->dwarf_haspc(unit, *address - bias) > 0) {
            *address -= bias;
            return unit;
        }
    return NULL;
}

static bool is_function(int tag)
{
    return tag == DW_TAG_subprogram || tag == DW_TAG_inlined_subroutine;
}

/* A function's code may lie outside that of the one that it is declared in, as a lambda's does. */
static bool may_hold_functions(int tag)
{
    return tag == DW_TAG_namespace || tag == DW_TAG_class_type || tag == DW_TAG_structure_type ||
           tag == DW_TAG_module || tag == DW_TAG_subprogram || tag == DW_TAG_lexical_block;
}

/* The functions that hold the address, outermost first. Returns how many. */
static unsigned find_functions(const struct libdw *lib, Dwarf_Die *unit, uint64_t address,
                               Dwarf_Die *found)
{
    Dwarf_Die path[MAX_NESTING];
    unsigned count = 0;
    int top = 0; /* nothing above this depth is left to search */
    int depth = lib->dwarf_child(unit, path) == 0 ? 0 : -1;
    while (depth >= top) {
        int tag = lib->dwarf_tag(&path[depth]);
        bool holds = is_function(tag) && lib->dwarf_haspc(&path[depth], address) > 0;
        if (holds) {
            found[count++] = path[depth];
            top = depth + 1;
        }
        if ((holds || may_hold_functions(tag)) && depth + 1 < MAX_NESTING &&
            lib->dwarf_child(&path[depth], &path[depth + 1]) == 0) {
            depth++;
            continue;
        }
        while (depth >= top && lib->dwarf_siblingof(&path[depth], &path[depth]) != 0)
            depth--;
    }
    return count;
}

static const char *text_of(const struct libdw *lib, Dwarf_Die *die, unsigned name)
{
    Dwarf_Attribute attribute;
    return lib->dwarf_formstring(lib->dwarf_attr_integrate(die, name, &attribute));
}

static Dwarf_Word number_of(const struct libdw *lib, Dwarf_Die *die, unsigned name)
{
    Dwarf_Attribute attribute;
    Dwarf_Word number = 0;
    lib->dwarf_formudata(lib->dwarf_attr(die, name, &attribute), &number);
    return number;
}

static const char *keep_path(line_list *strings, const char *folder, const char *file)
{
    if (!file)
        return NULL;
    while (strncmp(file, "./", 2) == 0)
        file += 2;
    bool is_whole = *file == '/' || !folder;
    lines_add(strings, "%s%s%s", is_whole ? "" : folder, is_whole ? "" : "/", file);
    return VEC_LAST(*strings);
}

unsigned libdw_frames(const struct libdw *lib, Dwfl_Module *module, uint64_t address,
                      struct source_frame *frames, unsigned most, line_list *strings)
{
    Dwarf_Die functions[MAX_NESTING];
    Dwarf_Files *files = NULL;
    int number = 0;
    Dwarf_Die *unit = find_unit(lib, module, &address);
    Dwarf_Line *row = unit ? lib->dwarf_getsrc_die(unit, address) : NULL;
    if (!row || lib->dwarf_lineno(row, &number) != 0 ||
        lib->dwarf_getsrcfiles(unit, &files, NULL) != 0)
        return 0;
    const char *folder = text_of(lib, unit, DW_AT_comp_dir);
    const char *file = lib->dwarf_linesrc(row, NULL, NULL);
    unsigned left = find_functions(lib, unit, address, functions);
    unsigned line = (unsigned)number;
    unsigned count = 0;
    do {
        const char *name = left ? text_of(lib, &functions[--left], DW_AT_name) : NULL;
        if (name)
            lines_add(strings, "%s", name);
        name = name ? VEC_LAST(*strings) : NULL;
        frames[count++] = (struct source_frame){name, keep_path(strings, folder, file), line};
        if (left) {
            file = lib->dwarf_filesrc(files, number_of(lib, &functions[left], DW_AT_call_file),
                                      NULL, NULL);
            line = (unsigned)number_of(lib, &functions[left], DW_AT_call_line);
        }
    } while (left && count < most);
    return count;
}

static const char *relocated_name(const struct libdw *lib, Elf *elf, const GElf_Shdr *relocations,
                                  const GElf_Rela *relocation)
{
    Elf_Scn *symbols = lib->elf_getscn(elf, relocations->sh_link);
    GElf_Shdr header;
    GElf_Sym symbol;
    if (!symbols || !lib->gelf_getshdr(symbols, &header) ||
        !lib->gelf_getsym(lib->elf_getdata(symbols, NULL), (int)GELF_R_SYM(relocation->r_info),
                          &symbol))
        return NULL;
    return symbol.st_name ? lib->elf_strptr(elf, header.sh_link, symbol.st_name) : NULL;
}

const char *libdw_import(const struct libdw *lib, Dwfl_Module *module, uint64_t slot)
{
    GElf_Addr bias = 0;
    GElf_Shdr header;
    GElf_Rela relocation;
    Elf *elf = lib->dwfl_module_getelf(module, &bias);
    for (Elf_Scn *section = NULL; elf && (section = lib->elf_nextscn(elf, section));) {
        Elf_Data *data = lib->gelf_getshdr(section, &header) && header.sh_type == SHT_RELA
                             ? lib->elf_getdata(section, NULL)
                             : NULL;
        for (int i = 0; data && lib->gelf_getrela(data, i, &relocation); i++)
            if (relocation.r_offset + bias == slot)
                return relocated_name(lib, elf, &header, &relocation);
    }
    return NULL;
}

bool libdw_is_initialised(const struct libdw *lib, Dwfl_Module *module, uint64_t address)
{
    GElf_Addr bias = 0;
    GElf_Shdr header;
    Elf *elf = lib->dwfl_module_getelf(module, &bias);
    for (Elf_Scn *section = NULL; elf && (section = lib->elf_nextscn(elf, section));)
        if (lib->gelf_getshdr(section, &header) && header.sh_type == SHT_PROGBITS &&
            header.sh_flags & SHF_ALLOC && address - bias - header.sh_addr < header.sh_size)
            return true;
    return false;
}
