#include "trace/linux/copying.h"

enum {
    LOWEST_POINTER = 4096,
    COMPARED_CODE = 4,
    /* The FILE of glibc and the streambuf of libstdc++ both have here the next free byte of their
     * buffer, and then its end. Inline functions rely on that, so it cannot change. */
    STREAM_ROOM_AT = 40,
};

enum { TARGET, SOURCE, COUNT };

#define EACH_BREAKPOINT(item, copying)                                                             \
    for (__typeof__(*(copying)->breakpoints) *(item) = (copying)->breakpoints;                     \
         (item) < (copying)->breakpoints + (copying)->count; (item)++)

static const struct site *first_own_site(const struct stack *stack)
{
    for (unsigned i = 0; i < stack->count; i++)
        if (stack->frames[i].site->count)
            return stack->frames[i].site;
    return NULL;
}

bool copying_places(const struct stack *stack, struct code_place *places)
{
    bool has_any = false;
    memset(places, 0, COPY_DEPTH * sizeof *places);
    const struct site *own = first_own_site(stack);
    const char *through = stack_backtrace(stack).through;
    if (own && own->load.address &&
        (own == stack->frames[0].site ? own->store.address != 0
                                      : through && strstr(through, "putc"))) {
        places[0] = own->load;
        return true;
    }
    /* The call is the surer place: the variants of memcpy jump into one another. */
    for (unsigned i = 0; i < COPY_DEPTH && i + 1 < stack->count && !stack->frames[i].site->count;
         i++) {
        struct code_place call = stack->frames[i + 1].site->call;
        places[i] = call.address ? call : stack->frames[i].site->entry;
        has_any |= places[i].address != 0;
    }
    return has_any;
}

static size_t index_of(const struct copying *copying, uint64_t address)
{
    size_t index = 0;
    while (index < copying->count && copying->breakpoints[index].place.address != address)
        index++;
    return index;
}

static bool is_copy_of(struct process *process, const struct copy_call *call, uint64_t index,
                       uint8_t value)
{
    uint8_t byte = 0;
    return call->arguments[SOURCE] >= LOWEST_POINTER && index < call->arguments[COUNT] &&
           tracer_read(process, call->arguments[SOURCE] + index, &byte, 1) && byte == value;
}

/* Which of the loaded bytes the one at `address` is. A move leaves its registers as they were. */
static uint64_t index_in_load(const struct copy_call *load, const struct site *site,
                              const struct thread *thread, uint64_t address)
{
    struct registers registers;
    struct range stored = {address};
    if (load->arguments[TARGET])
        return address - load->arguments[TARGET];
    if (site->count && cpu_get(thread->id, &registers)) {
        cpu_set_pc(&registers, site->store.address);
        cpu_operand(site->store.code, &registers, true, &stored);
    }
    return address - stored.start;
}

bool copying_source(const struct copying *copying, struct thread *thread, const struct stack *stack,
                    uint64_t address, struct copy_call *call, uint64_t *source)
{
    struct code_place places[COPY_DEPTH];
    uint8_t value = 0;
    copying_places(stack, places);
    tracer_read(thread->process, address, &value, 1);
    /* strncpy makes its zeros itself. */
    const char *through = stack_backtrace(stack).through;
    if (!value && through && strstr(through, "ncpy"))
        return false;
    for (unsigned depth = 0; depth < COPY_DEPTH; depth++) {
        size_t found = index_of(copying, places[depth].address);
        if (found == copying->count || copying->breakpoints[found].latest.thread != thread->id)
            continue;
        *call = copying->breakpoints[found].latest;
        if (call->place.is_load) {
            uint64_t index = index_in_load(call, stack->frames[0].site, thread, address);
            *source = call->arguments[SOURCE] + index;
            return is_copy_of(thread->process, call, index, value);
        }
        const uint64_t indexes[] = {
            depth ? UINT64_MAX : address - call->arguments[TARGET], /* as memcpy */
            address - call->room.start,                             /* into a stream's buffer */
            /* The first byte that does not fit goes to a further function, which makes room. */
            depth ? call->room.end - call->room.start : UINT64_MAX};
        for (size_t i = 0; i < COUNT_OF(indexes); i++) {
            *source = call->arguments[SOURCE] + indexes[i];
            if (is_copy_of(thread->process, call, indexes[i], value))
                return true;
        }
    }
    return false;
}

bool copying_takes(const struct copy_call *call, uint64_t address)
{
    return address - call->arguments[SOURCE] < call->arguments[COUNT];
}

void copying_want_none(struct copying *copying)
{
    EACH_BREAKPOINT (breakpoint, copying)
        breakpoint->is_wanted = false;
}

void copying_want(struct copying *copying, struct code_place place)
{
    size_t index = index_of(copying, place.address);
    if (!place.address || index == COPYING_MAX_BREAKPOINTS)
        return;
    if (index == copying->count)
        copying->breakpoints[copying->count++] = (struct breakpoint){place};
    copying->breakpoints[index].is_wanted = true;
}

/* Another breakpoint may be close by. */
static bool is_loaded(const struct code_place *place, struct process *process)
{
    uint8_t code[COMPARED_CODE];
    bool is_same = tracer_read(process, place->address, code, sizeof code);
    for (size_t i = 0; is_same && i < sizeof code; i++)
        is_same = code[i] == place->code[i] || (i && code[i] == CPU_BREAKPOINT);
    return is_same;
}
static void set(struct breakpoint *breakpoint, struct process *process, bool is_set)
{
    const struct code_place *place = &breakpoint->place;
    const uint8_t first = is_set ? CPU_BREAKPOINT : place->code[0];
    if (breakpoint->is_set != is_set && (!is_set || is_loaded(place, process)))
        breakpoint->is_set = tracer_write(process, place->address, &first, 1) && is_set;
}

static bool is_stepped_over(const struct breakpoint *breakpoint, const struct process *process)
{
    for (const struct thread *thread = process->threads; thread; thread = thread->next)
        if (thread->stepping_over == breakpoint->place.address)
            return true;
    return false;
}

void copying_resume(struct copying *copying, struct thread *thread)
{
    EACH_BREAKPOINT (breakpoint, copying)
        set(breakpoint, thread->process,
            breakpoint->is_wanted && !is_stepped_over(breakpoint, thread->process));
}

void copying_recheck(struct copying *copying, struct process *process)
{
    uint8_t first = 0;
    EACH_BREAKPOINT (breakpoint, copying)
        breakpoint->is_set = breakpoint->is_set &&
                             tracer_read(process, breakpoint->place.address, &first, 1) &&
                             first == CPU_BREAKPOINT;
}

void copying_inherit(struct copying *copying, const struct copying *parent)
{
    EACH_BREAKPOINT (breakpoint, parent)
        copying->breakpoints[copying->count++] =
            (struct breakpoint){breakpoint->place, .is_set = breakpoint->is_set};
}

static void describe_call(struct copy_call *call, struct process *process,
                          const struct registers *registers)
{
    for (unsigned i = 0; i < COUNT_OF(call->arguments); i++)
        call->arguments[i] = cpu_argument(registers, i);
    if (!tracer_read(process, call->arguments[TARGET] + STREAM_ROOM_AT, &call->room,
                     sizeof call->room))
        call->room = (struct range){0, UINT64_MAX};
}

/* It has a target only if the same instruction stores too. */
static void describe_load(struct copy_call *call, struct process *process UNUSED,
                          const struct registers *registers)
{
    struct range loaded = {0};
    struct range stored = {0};
    cpu_operand(call->place.code, registers, false, &loaded);
    cpu_operand(call->place.code, registers, true, &stored);
    call->arguments[TARGET] = stored.start;
    call->arguments[SOURCE] = loaded.start;
    call->arguments[COUNT] = loaded.end - loaded.start;
}

static void note_call(struct copying *copying, struct breakpoint *breakpoint, struct thread *thread,
                      const struct registers *registers)
{
    struct process *process = thread->process;
    struct copy_call *call = &breakpoint->latest;
    *call = (struct copy_call){breakpoint->place, .moment = process->now, .thread = thread->id};
    (call->place.is_load ? describe_load : describe_call)(call, process, registers);
    if (copying->writes != process->now.writes)
        map_clear(&copying->ordinals);
    copying->writes = process->now.writes;
    uint64_t key = map_hash(call->arguments, sizeof call->arguments, call->place.address);
    call->ordinal = map_get(&copying->ordinals, key) + 1;
    map_put(&copying->ordinals, key, call->ordinal);
}

bool copying_signal(struct copying *copying, struct thread *thread, const siginfo_t *signal,
                    const struct copy_call **call)
{
    struct registers registers;
    bool was_stepping = thread->stepping_over;
    thread->stepping_over = 0;
    *call = NULL;
    if (signal->si_signo != SIGTRAP || signal->si_code != SI_KERNEL)
        return was_stepping && signal->si_signo == SIGTRAP;
    if (!copying->count || !cpu_get(thread->id, &registers))
        return false;
    size_t index = index_of(copying, cpu_pc(&registers) - 1);
    if (index == copying->count)
        return false;
    struct breakpoint *breakpoint = &copying->breakpoints[index];
    thread->stepping_over = breakpoint->place.address;
    cpu_set_pc(&registers, breakpoint->place.address);
    cpu_set(thread->id, &registers);
    note_call(copying, breakpoint, thread, &registers);
    *call = &breakpoint->latest;
    return true;
}

void copying_free(struct copying *copying)
{
    map_free(&copying->ordinals);
}
