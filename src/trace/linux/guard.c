#include "trace/linux/guard.h"

#include <stdio.h>
#include <sys/mman.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>

#include "base/bytes.h"
#include "trace/linux/transfer.h"
#include <sched.h>

enum {
    PAGE = 4096,
    THREAD_BLOCK = 1 << 20,   /* the most that a thread's local variables are taken to need */
    MAX_STRUCT = 1024,        /* that a system call fills in without being told its size */
    SIGNAL_FRAME = 16 * 1024, /* the most that the kernel puts on the stack for a handler */
};

#define EACH_PAGE(page, guard)                                                                     \
    for (__typeof__(*(guard)->pages) *(page) = (guard)->pages;                                     \
         (page) < (guard)->pages + COUNT_OF((guard)->pages); (page)++)

static struct guarded_page *find_page(struct guard *guard, uint64_t address)
{
    EACH_PAGE (page, guard)
        if (page->address && page->address == address - address % PAGE)
            return page;
    return NULL;
}

/* An old page is remembered for as long as can be, since another thread's fault may be on its way.
 */
static struct guarded_page *free_page(struct guard *guard)
{
    struct guarded_page *found = NULL;
    EACH_PAGE (page, guard)
        if (!page->is_wanted && !page->is_closed && (!found || !page->address))
            found = page;
    return found;
}

void guard_set(struct guard *guard, const uint64_t *addresses)
{
    EACH_PAGE (page, guard)
        page->is_wanted = false;
    for (size_t i = 0; i < GUARD_MAX_WANTED; i++) {
        struct guarded_page *page = addresses[i] ? find_page(guard, addresses[i]) : NULL;
        if (addresses[i] && !page && (page = free_page(guard)))
            *page = (struct guarded_page){addresses[i] - addresses[i] % PAGE};
        if (page && !page->is_closed)
            page->is_known = false;
        if (page)
            page->is_wanted = true;
    }
}

bool guard_is_idle(const struct guard *guard)
{
    EACH_PAGE (page, guard)
        if (page->is_wanted || page->is_closed)
            return false;
    return true;
}

/* The page must be open. */
static void read_protection(struct guarded_page *page, const struct thread *thread)
{
    SCOPED(mem_free) char *line = NULL;
    size_t room = 0;
    /* This makes a stack grow past the page. If its lowest page were closed, the pages that it grew
     * by later would be closed too. */
    ptrace(PTRACE_PEEKDATA, thread->id, page->address - PAGE, NULL);
    FILE *maps = fopen(word_of("/proc/%d/maps", thread->id).s, "re");
    page->protection = PROT_NONE;
    page->is_known = true;
    while (maps && getline(&line, &room, maps) > 0) {
        char *rest = NULL;
        struct range range = {strtoull(line, &rest, 16)};
        range.end = strtoull(rest + 1, &rest, 16);
        if (!range_holds(range, page->address) || strlen(rest) < sizeof " rwxs")
            continue;
        page->protection = (rest[1] == 'r' ? PROT_READ : 0) | (rest[2] == 'w' ? PROT_WRITE : 0) |
                           (rest[3] == 'x' ? PROT_EXEC : 0);
        page->is_shared = rest[4] == 's';
    }
    if (maps)
        fclose(maps);
}

static void set_closed(struct guarded_page *page, struct thread *thread, bool closed)
{
    if (closed && !page->is_closed && !page->is_known)
        read_protection(page, thread);
    const uint64_t arguments[] = {page->address, PAGE,
                                  (uint64_t)(page->protection & ~(closed ? PROT_WRITE : 0))};
    if (page->is_closed != closed && page->protection & PROT_WRITE &&
        tracer_inject(thread, SYS_mprotect, arguments))
        page->is_closed = closed;
}

static bool overlaps(const struct guarded_page *page, struct range range)
{
    return range.start < page->address + PAGE && range.end > page->address;
}

static bool is_among(long number, const long *numbers, size_t count)
{
    while (count--)
        if (numbers[count] == number)
            return true;
    return false;
}

static bool changes_mappings(long number)
{
    static const long numbers[] = {
#ifdef SYS_mmap
        SYS_mmap,
#endif
        SYS_munmap, SYS_mremap, SYS_mprotect, SYS_brk};
    return is_among(number, numbers, COUNT_OF(numbers));
}

static bool clones(long number)
{
    static const long numbers[] = {
#ifdef SYS_fork
        SYS_fork, SYS_vfork,
#endif
#ifdef SYS_clone3
        SYS_clone3,
#endif
        SYS_clone};
    return is_among(number, numbers, COUNT_OF(numbers));
}

/* A forked child would inherit a closed page. For a thread the kernel only stores its number. */
static bool clone_needs_page(const struct thread *thread, const struct guarded_page *page)
{
    enum { FLAGS, PARENT_ID_OF_CLONE = 2, PARENT_ID_OF_CLONE3 = 3 };
    const struct system_call *call = &thread->call;
    uint64_t words[PARENT_ID_OF_CLONE3 + 1] = {0};
    if (call->number == SYS_clone) {
        words[FLAGS] = call->arguments[FLAGS];
        words[PARENT_ID_OF_CLONE3] = call->arguments[PARENT_ID_OF_CLONE];
    }
#ifdef SYS_clone3
    if (call->number == SYS_clone3)
        tracer_read(thread->process, call->arguments[0], words, sizeof words);
#endif
    return !(words[FLAGS] & CLONE_THREAD) || words[PARENT_ID_OF_CLONE3] - page->address < PAGE;
}

/* The kernel fails a call that stores to a closed page. Any argument may be a pointer, and the next
 * one its length; that covers the calls that change a mapping too. */
static bool needs_page(const struct thread *thread, const struct guarded_page *page)
{
    static const long by_other_pointers[] = {SYS_readv,   SYS_preadv, SYS_preadv2,
                                             SYS_recvmsg, SYS_execve, SYS_brk};
    const struct system_call *call = &thread->call;
    struct transfer transfer;
    if (clones(call->number))
        return clone_needs_page(thread, page);
    if (call->number == SYS_exit) /* it clears the thread's number, which lies above its stack */
        return overlaps(page, (struct range){call->sp, call->sp + THREAD_BLOCK});
    if (is_among(call->number, by_other_pointers, COUNT_OF(by_other_pointers)))
        return true;
    if (call->number == SYS_futex || call->number == SYS_lseek ||
        (transfer_of(thread, TO_FILE, &transfer) && !transfer.is_in_kernel))
        return false;
    for (size_t i = 0; i < COUNT_OF(call->arguments); i++) {
        uint64_t start = call->arguments[i];
        uint64_t length = i + 1 < COUNT_OF(call->arguments) ? call->arguments[i + 1] : 0;
        length = length > INT32_MAX && !changes_mappings(call->number) ? 0 : length;
        if (start >= PAGE && overlaps(page, (struct range){start, start + MAX(length, MAX_STRUCT)}))
            return true;
    }
    return false;
}

void guard_enter(struct guard *guard, struct thread *thread)
{
    EACH_PAGE (page, guard)
        if (page->is_closed && needs_page(thread, page))
            set_closed(page, thread, false);
}

void guard_leave(struct guard *guard, struct thread *thread)
{
    EACH_PAGE (page, guard)
        page->is_known &= page->is_closed || !changes_mappings(thread->call.number);
}

/* By the time that a new thread runs, the call that made it has stored all that it does. */
static bool is_needed(const struct guarded_page *page, const struct thread *resumed)
{
    for (const struct thread *thread = resumed->process->threads; thread; thread = thread->next)
        if (thread->is_in_call && !(resumed->is_new && clones(thread->call.number)) &&
            needs_page(thread, page))
            return true;
    return false;
}

static bool has_handler(const struct thread *thread, int signal)
{
    static const char key[] = "SigCgt:";
    SCOPED(mem_free) char *line = NULL;
    size_t room = 0;
    uint64_t caught = UINT64_MAX;
    FILE *status = fopen(word_of("/proc/%d/status", thread->id).s, "re");
    while (status && getline(&line, &room, status) > 0)
        if (strncmp(line, key, strlen(key)) == 0)
            caught = strtoull(line + strlen(key), NULL, 16);
    if (status)
        fclose(status);
    return caught >> (signal - 1) & 1;
}

void guard_resume(struct guard *guard, struct thread *thread, int signal)
{
    struct registers registers;
    struct range frame = {0};
    if (signal && !guard_is_idle(guard) && has_handler(thread, signal) &&
        cpu_get(thread->id, &registers))
        frame = (struct range){cpu_sp(&registers) - SIGNAL_FRAME, cpu_sp(&registers)};
    EACH_PAGE (page, guard)
        if (page->is_wanted || page->is_closed)
            set_closed(page, thread,
                       page->is_wanted && !overlaps(page, frame) && !is_needed(page, thread));
}

/* To do the store for it saves three stops. A shared page may be the image, which we never write.
 */
static bool emulate(const struct guarded_page *page, struct thread *thread,
                    const struct cpu_store *store)
{
    uint8_t bytes[sizeof store->value];
    uint64_t count = store->bytes.end - store->bytes.start;
    if (!store->is_plain || page->is_shared || count > sizeof bytes ||
        store->bytes.start < page->address || store->bytes.end > page->address + PAGE)
        return false;
    memcpy(bytes, &store->value, sizeof bytes);
    return tracer_write(thread->process, store->bytes.start, bytes, count) &&
           cpu_set(thread->id, &store->after);
}

static void run_to(struct thread *thread, uint64_t address)
{
    const uint8_t breakpoint = CPU_BREAKPOINT;
    uint8_t kept = 0;
    struct registers registers;
    if (!tracer_read(thread->process, address, &kept, 1) ||
        !tracer_write(thread->process, address, &breakpoint, 1))
        return;
    if (tracer_advance(thread, PTRACE_CONT) == SIGTRAP && cpu_get(thread->id, &registers)) {
        cpu_set_pc(&registers, address);
        cpu_set(thread->id, &registers);
    }
    tracer_write(thread->process, address, &kept, 1);
}

bool guard_signal(struct guard *guard, struct thread *thread, const siginfo_t *signal,
                  struct guarded_store *store)
{
    struct guarded_page *page = signal->si_signo == SIGSEGV && signal->si_code == SEGV_ACCERR
                                    ? find_page(guard, (uintptr_t)signal->si_addr)
                                    : NULL;
    struct registers registers;
    struct cpu_store decoded;
    uint8_t code[CPU_MAX_INSTRUCTION];
    if (page && !page->is_closed)
        read_protection(page, thread);
    if (!page || !(page->protection & PROT_WRITE) || !cpu_get(thread->id, &registers))
        return false;
    if (!tracer_read(thread->process, cpu_pc(&registers), code, sizeof code) ||
        !cpu_decode_store(code, &registers, &decoded))
        decoded = (struct cpu_store){{0, UINT64_MAX}, .is_masked = true};
    *store = (struct guarded_store){cpu_pc(&registers), decoded.bytes, !decoded.is_masked};
    store->is_bounded = emulate(page, thread, &decoded);
    if (store->is_bounded)
        return true;
    EACH_PAGE (other, guard)
        if (other == page || (other->is_closed && overlaps(other, decoded.bytes)))
            set_closed(other, thread, false);
    /* A breakpoint could stop another thread, which would not know what it is. */
    if (decoded.repeats && !thread->process->threads->next)
        run_to(thread, store->pc + decoded.length);
    else
        while (tracer_advance(thread, PTRACE_SINGLESTEP) == SIGTRAP && decoded.repeats &&
               cpu_get(thread->id, &registers) && cpu_pc(&registers) == store->pc &&
               cpu_decode_store(code, &registers, &decoded) && overlaps(page, decoded.bytes))
            continue;
    return true;
}
