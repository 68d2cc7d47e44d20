#include "trace/linux/symbols.h"

#include <dlfcn.h>

#include "base/io.h"
#include "base/map.h"
#include "trace/linux/libdw.h"

enum { ONLY_THREAD = 1, PAGE = 4096, MAX_INLINED = 32, MAX_FUNCTION_BYTES = 1 << 18 };

/* libdw's view of one program and its libraries. */
struct program {
    struct symbols *symbols;
    struct program *next;
    const char *path;
    Dwfl *dwfl;
    enum program_kind kind;
    /* Each gives the place in `blocks`, from 1, of an address's site, or of a function's code. */
    struct map sites, functions;
};

struct symbols {
    struct libdw lib;
    Dwfl_Callbacks finders;
    line_list *strings;
    struct program *programs;
    VEC(void *) blocks;
    /* The thread that is being unwound, and the page of its memory that was read last. */
    struct thread *thread;
    struct registers registers;
    uint64_t page_address;
    uint8_t page[PAGE];
};

/* libdw's own search may download them, and those of libc take longer to read than all else. */
static int find_no_separate_debug_file(Dwfl_Module *module UNUSED, void **data UNUSED,
                                       const char *name UNUSED, Dwarf_Addr base UNUSED,
                                       const char *file UNUSED, const char *link UNUSED,
                                       GElf_Word crc UNUSED, char **found UNUSED)
{
    return -1;
}

struct symbols *symbols_open(line_list *strings, struct error *error)
{
    struct symbols *symbols = mem_alloc(1, sizeof *symbols);
    if (!libdw_load(&symbols->lib, error)) {
        free(symbols);
        return NULL;
    }
    symbols->finders.find_elf = symbols->lib.dwfl_linux_proc_find_elf;
    symbols->finders.find_debuginfo = find_no_separate_debug_file;
    symbols->strings = strings;
    return symbols;
}

void symbols_close(struct symbols *symbols)
{
    if (!symbols)
        return;
    for (struct program *program; (program = symbols->programs); free(program)) {
        symbols->programs = program->next;
        symbols->lib.dwfl_end(program->dwfl);
        map_free(&program->sites);
        map_free(&program->functions);
    }
    VEC_EACH (block, symbols->blocks)
        free(*block);
    free((void *)symbols->blocks.at);
    free(symbols);
}

const char *symbols_keep(struct symbols *symbols, const char *text)
{
    VEC_EACH (kept, *symbols->strings)
        if (strcmp(*kept, text) == 0)
            return *kept;
    lines_add(symbols->strings, "%s", text);
    return VEC_LAST(*symbols->strings);
}

static pid_t next_thread(Dwfl *dwfl UNUSED, void *symbols, void **thread)
{
    bool is_first = !*thread;
    *thread = symbols;
    return is_first ? ONLY_THREAD : 0;
}

static bool read_word(Dwfl *dwfl UNUSED, Dwarf_Addr address, Dwarf_Word *word, void *context)
{
    struct symbols *symbols = context;
    struct process *process = symbols->thread->process;
    uint64_t start = address - address % PAGE;
    if (!start || address - start > PAGE - sizeof *word)
        return tracer_read(process, address, word, sizeof *word);
    if (symbols->page_address != start)
        symbols->page_address = tracer_read(process, start, symbols->page, PAGE) ? start : 0;
    memcpy(word, symbols->page + (address - start), sizeof *word);
    return symbols->page_address;
}

static bool give_registers(Dwfl_Thread *thread, void *context)
{
    struct symbols *symbols = context;
    Dwarf_Word words[CPU_DWARF_REGISTERS];
    cpu_dwarf_registers(&symbols->registers, words);
    return symbols->lib.dwfl_thread_state_registers(thread, 0, CPU_DWARF_REGISTERS, words);
}

static bool report_modules(const struct program *program, const struct thread *thread)
{
    const struct libdw *lib = &program->symbols->lib;
    lib->dwfl_report_begin(program->dwfl);
    bool is_read = lib->dwfl_linux_proc_report(program->dwfl, thread->id) == 0;
    return lib->dwfl_report_end(program->dwfl, NULL, NULL) == 0 && is_read;
}

static bool starts_with_any(const char *text, const char *const *starts)
{
    for (; *starts; starts++)
        if (strncmp(text, *starts, strlen(*starts)) == 0)
            return true;
    return false;
}

/* Of a program, a library, or a header. */
static bool is_system_path(const char *path)
{
    static const char *const folders[] = {"/bin/",       "/sbin/",     "/lib/",    "/lib64/",
                                          "/usr/bin/",   "/usr/sbin/", "/usr/lib", "/usr/include/",
                                          "/nix/store/", "/rustc/",    "[",        NULL};
    return starts_with_any(path, folders);
}

/* The name may have a version after it. */
static bool is_interpreter(const char *path)
{
    static const char *const names[] = {"python", "pypy", "java", "node",   "perl",
                                        "ruby",   "php",  "lua",  "luajit", "tclsh",
                                        "dotnet", "mono", "deno", "bun"};
    const char *name = io_name_of(path);
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        const char *rest = name + strlen(names[i]);
        if (strncmp(name, names[i], strlen(names[i])) == 0 && !rest[strspn(rest, "0123456789.")])
            return true;
    }
    return false;
}

/* Without its parameters, and demangled if the C++ library is there to do that. */
static const char *keep_symbol(struct symbols *symbols, const char *name)
{
    char *(*demangle)(const char *, char *, size_t *, int *) = NULL;
    void *library = strncmp(name, "_Z", 2) == 0 ? dlopen("libstdc++.so.6", RTLD_LAZY) : NULL;
    void *function = library ? dlsym(library, "__cxa_demangle") : NULL;
    memcpy((void *)&demangle, (const void *)&function, sizeof function);
    SCOPED(mem_free) char *plain = demangle ? demangle(name, NULL, NULL, &(int){0}) : NULL;
    name = plain ? plain : name;
    lines_add(symbols->strings, "%.*s", (int)strcspn(name + 1, "(@") + 1, name);
    return VEC_LAST(*symbols->strings);
}

static void *find_block(const struct program *program, const struct map *map, uint64_t address)
{
    uint64_t place = map_get(map, address);
    return place ? program->symbols->blocks.at[place - 1] : NULL;
}

static void *add_block(const struct program *program, struct map *map, uint64_t address,
                       size_t size)
{
    struct symbols *symbols = program->symbols;
    VEC_PUSH(symbols->blocks, mem_alloc(1, size));
    map_put(map, address, symbols->blocks.count);
    return VEC_LAST(symbols->blocks);
}

/* With some bytes after it. It is read when the function is first seen, and so before a
 * breakpoint can have been set in it. NULL if it cannot be. */
static const uint8_t *code_of(struct program *program, struct range function)
{
    uint8_t *code = find_block(program, &program->functions, function.start);
    size_t size = function.end - function.start;
    if (!size || size > MAX_FUNCTION_BYTES)
        return NULL;
    if (!code) {
        code = add_block(program, &program->functions, function.start, size + CPU_MAX_INSTRUCTION);
        tracer_read(program->symbols->thread->process, function.start, code,
                    size + CPU_MAX_INSTRUCTION);
    }
    return code;
}

static struct code_place place_in(const uint8_t *code, uint64_t address, size_t at, bool is_load)
{
    struct code_place place = {address + at, is_load};
    memcpy(place.code, code + at, sizeof place.code);
    return place;
}

/* The code behind memcpy and its like has no symbols, so the name is taken from the call. */
static const char *callee_of(struct symbols *symbols, Dwfl_Module *module, const uint8_t *call,
                             uint64_t end)
{
    uint8_t stub[CPU_MAX_INSTRUCTION];
    bool is_slot = false;
    uint64_t target = cpu_call_target(call, end, &is_slot);
    if (!is_slot)
        target = tracer_read(symbols->thread->process, target, stub, sizeof stub)
                     ? cpu_stub_slot(stub, target)
                     : 0;
    const char *name = target ? libdw_import(&symbols->lib, module, target) : NULL;
    return name ? keep_symbol(symbols, name) : NULL;
}

static void find_places(struct program *program, Dwfl_Module *module, struct range function,
                        uint64_t address, struct site *site)
{
    const uint8_t *code = code_of(program, function);
    uint8_t around[CPU_CALL_BYTES + CPU_MAX_INSTRUCTION];
    uint64_t before = address + 1 - CPU_CALL_BYTES;
    struct cpu_copy copy;
    if (code && before >= function.start)
        memcpy(around, code + (before - function.start), sizeof around);
    else if (!tracer_read(program->symbols->thread->process, before, around, sizeof around))
        return;
    if (cpu_direct_call(around))
        site->call = place_in(around, before, CPU_CALL_BYTES - cpu_direct_call(around), false);
    if (site->call.address && site->count)
        site->callee = callee_of(program->symbols, module, around, address + 1);
    if (code)
        site->entry = place_in(code, function.start, 0, false);
    if (!code || !site->count ||
        !cpu_find_copy(code, function.end - function.start, address - function.start, &copy))
        return;
    site->load = place_in(code, function.start, copy.load, true);
    if (!copy.is_call)
        site->store = place_in(code, function.start, copy.store, false);
}

static bool is_system_module(const struct libdw *lib, Dwfl_Module *module)
{
    return is_system_path(lib->dwfl_module_info(module, NULL, NULL, NULL, NULL, NULL, NULL, NULL));
}

/* In a program without lines, the C library's own functions are those with reserved names. */
static bool is_users_function(const struct libdw *lib, Dwfl_Module *module, const char *name)
{
    return *name != '_' && strncmp(name, "std::", strlen("std::")) != 0 &&
           !is_system_module(lib, module) && !lib->dwfl_module_getdwarf(module, &(Dwarf_Addr){0});
}

static void fill_site(struct program *program, Dwfl_Module *module, uint64_t address,
                      struct site *site)
{
    struct symbols *symbols = program->symbols;
    const struct libdw *lib = &symbols->lib;
    struct source_frame frames[MAX_INLINED];
    GElf_Off offset = 0;
    GElf_Sym symbol;
    const char *name =
        lib->dwfl_module_addrinfo(module, address, &offset, &symbol, NULL, NULL, NULL);
    name = name && *name && offset < symbol.st_size ? keep_symbol(symbols, name) : NULL;
    struct range function = {address - offset, address - offset + (name ? symbol.st_size : 0)};
    unsigned count = is_system_module(lib, module) ? 0
                                                   : libdw_frames(lib, module, address, frames,
                                                                  MAX_INLINED, symbols->strings);
    if (count && !frames[count - 1].function)
        frames[count - 1].function = name;
    for (unsigned i = 0; i < count && site->count < SITE_MAX_INLINED; i++)
        if (frames[i].file && !is_system_path(frames[i].file))
            site->frames[site->count++] = frames[i];
        else if (!site->count)
            site->symbol = frames[i].function;
    if (!count && name && is_users_function(lib, module, name))
        site->frames[site->count++] = (struct source_frame){name};
    else if (!count)
        site->symbol = name;
    find_places(program, module, function, address, site);
}

static const struct site *site_at(struct program *program, uint64_t address)
{
    struct site *site = find_block(program, &program->sites, address);
    if (site)
        return site;
    site = add_block(program, &program->sites, address, sizeof *site);
    Dwfl_Module *module = program->symbols->lib.dwfl_addrmodule(program->dwfl, address);
    if (module)
        fill_site(program, module, address, site);
    return site;
}

struct unwinding {
    struct program *program;
    struct stack *stack;
    uint64_t first_pc;
    bool lacks_module;
};

static int take_frame(Dwfl_Frame *frame, void *context)
{
    struct unwinding *unwinding = context;
    const struct libdw *lib = &unwinding->program->symbols->lib;
    struct stack *stack = unwinding->stack;
    Dwarf_Addr pc = 0;
    Dwarf_Word sp = 0;
    bool is_exact = false;
    if (!lib->dwfl_frame_pc(frame, &pc, &is_exact) ||
        lib->dwfl_frame_reg(frame, CPU_DWARF_STACK_POINTER, &sp) != 0)
        return DWARF_CB_ABORT;
    /* A return address may be in the line after the call. */
    pc -= !is_exact;
    unwinding->lacks_module = !lib->dwfl_addrmodule(unwinding->program->dwfl, pc);
    if (unwinding->lacks_module)
        return DWARF_CB_ABORT;
    const struct site *site = site_at(unwinding->program, pc);
    /* If the store was that of a call, the thread is in another function by now. */
    if (!stack->count && unwinding->first_pc && site->entry.address != pc)
        site = site_at(unwinding->program, unwinding->first_pc);
    stack->frames[stack->count].site = site;
    stack->frames[stack->count++].sp = sp;
    return stack->count < STACK_MAX_FRAMES ? DWARF_CB_OK : DWARF_CB_ABORT;
}

static void unwind(struct program *program, struct thread *thread, uint64_t pc, struct stack *stack)
{
    struct symbols *symbols = program->symbols;
    symbols->thread = thread;
    symbols->page_address = 0;
    stack->count = 0;
    /* A library may have been loaded since the modules were listed. */
    for (int attempt = 0; attempt < 2 && cpu_get(thread->id, &symbols->registers); attempt++) {
        struct unwinding unwinding = {program, stack, pc};
        stack->count = 0;
        symbols->lib.dwfl_getthread_frames(program->dwfl, ONLY_THREAD, take_frame, &unwinding);
        if (!unwinding.lacks_module || attempt || !report_modules(program, thread))
            break;
    }
}

/* Stops at the first module that is the user's, and has lines or at least a main function. */
static int look_for_symbols(Dwfl_Module *module, void **data UNUSED, const char *path,
                            Dwarf_Addr start UNUSED, void *context)
{
    const struct libdw *lib = context;
    GElf_Sym symbol;
    if (is_system_path(path))
        return DWARF_CB_OK;
    bool has_symbols = lib->dwfl_module_getdwarf(module, &(Dwarf_Addr){0});
    for (int i = lib->dwfl_module_getsymtab(module); !has_symbols && i-- > 0;) {
        const char *name = lib->dwfl_module_getsym(module, i, &symbol, NULL);
        has_symbols = name && strcmp(name, "main") == 0;
    }
    return has_symbols ? DWARF_CB_ABORT : DWARF_CB_OK;
}

static enum program_kind judge(struct program *program, struct thread *thread)
{
    static const Dwfl_Thread_Callbacks callbacks = {.next_thread = next_thread,
                                                    .memory_read = read_word,
                                                    .set_initial_registers = give_registers};
    struct symbols *symbols = program->symbols;
    struct stack stack;
    if (is_interpreter(program->path))
        return PROGRAM_INTERPRETER;
    if (!thread->process->is_native || !cpu_get(thread->id, &symbols->registers) ||
        !(program->dwfl = symbols->lib.dwfl_begin(&symbols->finders)) ||
        !report_modules(program, thread) ||
        !symbols->lib.dwfl_attach_state(program->dwfl, NULL, ONLY_THREAD, &callbacks, symbols))
        return PROGRAM_UNSUPPORTED;
    unwind(program, thread, 0, &stack);
    if (stack_backtrace(&stack).count ||
        symbols->lib.dwfl_getmodules(program->dwfl, look_for_symbols, &symbols->lib, 0) > 0)
        return PROGRAM_OWN;
    return is_system_path(program->path) ? PROGRAM_INSTALLED : PROGRAM_STRIPPED;
}

static struct program *program_of(struct symbols *symbols, struct thread *thread)
{
    struct program *program = symbols->programs;
    while (program && strcmp(program->path, thread->process->program) != 0)
        program = program->next;
    if (program)
        return program;
    program = mem_alloc(1, sizeof *program);
    *program = (struct program){symbols, symbols->programs,
                                symbols_keep(symbols, thread->process->program)};
    symbols->programs = program;
    program->kind = judge(program, thread);
    return program;
}

enum program_kind symbols_judge(struct symbols *symbols, struct thread *thread)
{
    return program_of(symbols, thread)->kind;
}

void symbols_unwind(struct symbols *symbols, struct thread *thread, uint64_t pc,
                    struct stack *stack)
{
    struct program *program = program_of(symbols, thread);
    stack->count = 0;
    if (program->kind == PROGRAM_OWN)
        unwind(program, thread, pc, stack);
}

const char *symbols_initialised(struct symbols *symbols, struct thread *thread, uint64_t address)
{
    const struct libdw *lib = &symbols->lib;
    const struct program *program = program_of(symbols, thread);
    Dwfl_Module *module = program->dwfl ? lib->dwfl_addrmodule(program->dwfl, address) : NULL;
    GElf_Off offset = 0;
    GElf_Sym symbol;
    if (!module || !libdw_is_initialised(lib, module, address))
        return NULL;
    const char *name =
        lib->dwfl_module_addrinfo(module, address, &offset, &symbol, NULL, NULL, NULL);
    if (!name || !*name || offset >= symbol.st_size || is_system_module(lib, module))
        return "";
    /* A static variable of a function has a number after its name. */
    return keep_symbol(symbols, word_of("%.*s", (int)strcspn(name, "."), name).s);
}

/* The name by which a function of the C library is called, from that of the code behind it. */
static const char *public_name(const char *symbol)
{
    static const char *const prefixes[] = {"__GI_", "__libc_", "_IO_new_", "_IO_", "__"};
    for (size_t i = 0; symbol && i < COUNT_OF(prefixes); i++)
        if (strncmp(symbol, prefixes[i], strlen(prefixes[i])) == 0)
            symbol += strlen(prefixes[i]);
    return symbol;
}

struct backtrace stack_backtrace(const struct stack *stack)
{
    struct backtrace backtrace = {0};
    for (unsigned i = 0; i < stack->count; i++) {
        const struct site *site = stack->frames[i].site;
        if (!backtrace.count && (site->symbol || !site->count))
            backtrace.through = public_name(site->symbol);
        if (!backtrace.count && i && site->callee && !site->symbol)
            backtrace.through = public_name(site->callee);
        for (unsigned k = 0; k < site->count && backtrace.count < WRITERS_MAX_FRAMES; k++)
            backtrace.frames[backtrace.count++] = site->frames[k];
    }
    return backtrace;
}

unsigned stack_frame_at(const struct stack *stack, uint64_t address)
{
    for (unsigned i = 0; i + 1 < stack->count; i++)
        if (address >= stack->frames[i].sp - (i ? 0 : CPU_RED_ZONE) &&
            address < stack->frames[i + 1].sp)
            return i;
    return STACK_MAX_FRAMES;
}
