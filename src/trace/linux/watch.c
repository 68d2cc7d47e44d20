#include "trace/linux/watch.h"

#include <errno.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <unistd.h>

static int wait_for(pid_t pid)
{
    int status = 0;
    while (waitpid(pid, &status, 0) < 0 && errno == EINTR)
        continue;
    return status;
}

static bool registers_trap(void)
{
    volatile uint8_t byte = 0;
    const uint64_t addresses[CPU_WATCHPOINTS] = {(uintptr_t)&byte};
    pid_t pid = fork();
    if (pid == 0) {
        if (ptrace(PTRACE_TRACEME, 0, NULL, NULL) == 0 && kill(getpid(), SIGSTOP) == 0)
            byte = 1;
        _exit(0);
    }
    int status = pid > 0 ? wait_for(pid) : 0;
    bool is_set = WIFSTOPPED(status) && cpu_watch(pid, addresses) &&
                  ptrace(PTRACE_CONT, pid, NULL, NULL) == 0;
    status = is_set ? wait_for(pid) : status;
    bool traps = is_set && WIFSTOPPED(status) && WSTOPSIG(status) == SIGTRAP;
    for (; WIFSTOPPED(status); status = wait_for(pid))
        kill(pid, SIGKILL);
    return traps;
}

enum watch_method byte_watch_choose(void)
{
    const char *given = getenv("FATSCOPE_WATCH");
    if (given && strcmp(given, "none") == 0)
        return WATCH_NONE;
    if (!(given && strcmp(given, "pages") == 0) && registers_trap())
        return WATCH_REGISTERS;
    return cpu_can_decode() ? WATCH_PAGES : WATCH_NONE;
}

static void note_change(struct byte_watch *watch)
{
    watch->generation++;
    if (watch->method == WATCH_PAGES)
        guard_set(&watch->guard, watch->addresses);
}

int byte_watch_add(struct byte_watch *watch, uint64_t address)
{
    int slots = watch->method == WATCH_REGISTERS ? CPU_WATCHPOINTS : WATCH_MAX_BYTES;
    for (int slot = 0; slot < slots; slot++)
        if (!watch->addresses[slot]) {
            watch->addresses[slot] = address;
            note_change(watch);
            return slot;
        }
    return -1;
}

void byte_watch_remove(struct byte_watch *watch, int slot)
{
    watch->addresses[slot] = 0;
    note_change(watch);
}

bool byte_watch_is_idle(const struct byte_watch *watch)
{
    return guard_is_idle(&watch->guard);
}

void byte_watch_enter(struct byte_watch *watch, struct thread *thread)
{
    guard_enter(&watch->guard, thread);
}

void byte_watch_leave(struct byte_watch *watch, struct thread *thread)
{
    guard_leave(&watch->guard, thread);
}

/* Each thread has debug registers of its own, and they can be set only while it is stopped. One
 * that is in a system call will stop when that returns. */
static void set_registers(const struct byte_watch *watch, struct thread *thread)
{
    if (thread->watched == watch->generation)
        return;
    thread->watched = watch->generation;
    thread->has_old_trap = cpu_traps(thread->id); /* whose signal is still to come */
    cpu_watch(thread->id, watch->addresses);
    for (struct thread *other = thread->process->threads; other; other = other->next)
        if (other->watched != watch->generation && !other->is_in_call && !other->is_new)
            ptrace(PTRACE_INTERRUPT, other->id, NULL, NULL);
}

void byte_watch_resume(struct byte_watch *watch, struct thread *thread, int signal)
{
    if (watch->method == WATCH_REGISTERS)
        set_registers(watch, thread);
    else
        guard_resume(&watch->guard, thread, signal);
}

/* The trap comes after the store, so the byte before the program counter is in its instruction;
 * unless that repeats, and has only just passed the byte. */
static uint64_t storing_pc(struct thread *thread, const struct registers *registers,
                           uint64_t address)
{
    enum { MAX_DELAY = 4096 }; /* bytes that a fast repeat stores before it traps */
    uint8_t code[CPU_MAX_INSTRUCTION];
    struct cpu_store next;
    bool is_amid = tracer_read(thread->process, cpu_pc(registers), code, sizeof code) &&
                   cpu_decode_store(code, registers, &next) && next.repeats &&
                   next.bytes.start - address - 1 < MAX_DELAY;
    return cpu_pc(registers) - !is_amid;
}

static bool take_trap(const struct byte_watch *watch, struct thread *thread, struct watch_hit *hit)
{
    struct registers registers;
    unsigned traps = cpu_traps(thread->id);
    if (!traps || !cpu_get(thread->id, &registers))
        return false;
    cpu_clear_traps(thread->id);
    /* A slot may have been given to another byte since the trap. */
    bool is_current = thread->watched == watch->generation && !thread->has_old_trap;
    thread->has_old_trap = false;
    *hit =
        (struct watch_hit){storing_pc(thread, &registers, watch->addresses[__builtin_ctz(traps)]),
                           is_current ? traps : 0, traps};
    return true;
}

bool byte_watch_signal(struct byte_watch *watch, struct thread *thread, const siginfo_t *signal,
                       struct watch_hit *hit)
{
    struct guarded_store store;
    if (watch->method == WATCH_REGISTERS)
        return signal->si_signo == SIGTRAP && take_trap(watch, thread, hit);
    if (!guard_signal(&watch->guard, thread, signal, &store))
        return false;
    *hit = (struct watch_hit){store.pc};
    for (unsigned slot = 0; slot < WATCH_MAX_BYTES; slot++)
        if (watch->addresses[slot] && range_holds(store.bytes, watch->addresses[slot]))
            hit->likely |= 1U << slot;
    hit->certain = store.is_certain ? hit->likely : 0;
    hit->likely |= store.is_bounded ? 0 : ~0U;
    return true;
}
