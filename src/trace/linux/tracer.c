#include "trace/linux/tracer.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/io.h"
#include "base/map.h"

enum {
    /* The children of other threads, such as the server of a virtual disk, are not ours to reap. */
    OURS = __WALL | __WNOTHREAD,
    CALL_STOP = SIGTRAP | 0x80,
    OPTIONS = PTRACE_O_EXITKILL | PTRACE_O_TRACESYSGOOD | PTRACE_O_TRACEFORK | PTRACE_O_TRACEVFORK |
              PTRACE_O_TRACECLONE | PTRACE_O_TRACEEXEC | PTRACE_O_TRACEEXIT,
};

/* The kernel's struct ptrace_syscall_info, which each libc names differently, if at all. */
struct call_report {
    uint8_t stop;
    uint32_t arch;
    uint64_t pc, sp;
    uint64_t words[8]; /* the number and the arguments; or the result */
};

enum { GET_CALL_REPORT = 0x420E, STOP_ENTRY = 1, STOP_EXIT = 2 };

struct tracer {
    struct shell shell;
    const struct observer *observer;
    VEC(void *) threads;
    VEC(pid_t) unannounced; /* new threads that have stopped before their parent has */
    struct map starts;      /* the hash of a program's path, to how often it has been started */
};

static struct thread *find_thread(const struct tracer *tracer, pid_t id)
{
    VEC_EACH (item, tracer->threads)
        if (((struct thread *)*item)->id == id)
            return *item;
    return NULL;
}

static struct process *new_process(pid_t pid, const char *program, uint64_t key)
{
    struct process *process = mem_alloc(1, sizeof *process);
    *process = (struct process){pid, mem_string(program), {key}, .is_native = true, .memory = -1};
    return process;
}

static struct thread *add_thread(struct tracer *tracer, struct process *process, pid_t id)
{
    struct thread *thread = mem_alloc(1, sizeof *thread);
    *thread = (struct thread){id, tracer, process, process->threads};
    process->threads = thread;
    VEC_PUSH(tracer->threads, thread);
    return thread;
}

/* The last thread takes its process along. */
static void remove_thread(struct tracer *tracer, struct thread *thread, int signal)
{
    struct process *process = thread->process;
    struct thread **link = &process->threads;
    while (*link != thread)
        link = &(*link)->next;
    *link = thread->next;
    VEC_EACH (item, tracer->threads)
        if (*item == thread)
            *item = tracer->threads.at[--tracer->threads.count];
    free(thread);
    if (process->threads)
        return;
    if (tracer->observer->gone)
        tracer->observer->gone(tracer->observer->context, process, signal);
    if (process->memory >= 0)
        close(process->memory);
    free(process->observed);
    free(process->program);
    free(process);
}

static bool has_memory(struct process *process)
{
    if (process->memory < 0 && process->threads)
        process->memory = open(word_of("/proc/%d/mem", process->threads->id).s, O_RDWR | O_CLOEXEC);
    return process->memory >= 0;
}

bool tracer_read(struct process *process, uint64_t address, void *out, size_t count)
{
    return has_memory(process) && io_read_at(process->memory, out, count, address);
}

bool tracer_write(struct process *process, uint64_t address, const void *bytes, size_t count)
{
    return has_memory(process) && io_write_at(process->memory, bytes, count, address);
}

static unsigned event_of(int status)
{
    return (unsigned)status >> 16;
}

/* If the signal is one that we have sent again, gives it back what it had at first. */
static void restore_signal(struct thread *thread, siginfo_t *signal)
{
    siginfo_t *held = thread->held_signals;
    if (signal->si_code != SI_TKILL || signal->si_pid != getpid())
        return;
    while (held < thread->held_signals + thread->sent_again && held->si_signo != signal->si_signo)
        held++;
    if (held == thread->held_signals + thread->sent_again)
        return;
    *signal = *held;
    ptrace(PTRACE_SETSIGINFO, thread->id, NULL, signal);
    thread->sent_again--;
    memmove(held, held + 1, (size_t)(thread->held_signals + --thread->held - held) * sizeof *held);
}

static void hold_signal(struct thread *thread)
{
    siginfo_t signal;
    if (ptrace(PTRACE_GETSIGINFO, thread->id, NULL, &signal) != 0)
        return;
    restore_signal(thread, &signal);
    if (thread->held < THREAD_MAX_HELD)
        thread->held_signals[thread->held++] = signal;
}

int tracer_advance(struct thread *thread, int request)
{
    int status = 0;
    while (!thread->has_held_status && ptrace(request, thread->id, NULL, NULL) == 0 &&
           shell_wait(&thread->tracer->shell, thread->id, OURS, &status) > 0) {
        int signal = WSTOPSIG(status);
        if (!WIFSTOPPED(status) || (event_of(status) && event_of(status) != PTRACE_EVENT_STOP)) {
            thread->has_held_status = true;
            thread->held_status = status;
        } else if (event_of(status)) {
            continue;
        } else if (signal == CALL_STOP || signal == SIGTRAP || signal == SIGSEGV) {
            return signal & ~0x80;
        } else {
            hold_signal(thread);
        }
    }
    return 0;
}

bool tracer_inject(struct thread *thread, long number, const uint64_t *arguments)
{
    struct registers saved;
    uint64_t at = thread->is_in_call ? 0 : thread->process->system_call_at;
    if (thread->has_held_status || (!at && !thread->is_in_call) || !cpu_get(thread->id, &saved))
        return false;
    struct registers registers = saved;
    cpu_prepare_system_call(&registers, at, number, arguments);
    bool is_made = cpu_set(thread->id, &registers) &&
                   tracer_advance(thread, at ? PTRACE_SINGLESTEP : PTRACE_SYSCALL) == SIGTRAP &&
                   cpu_get(thread->id, &registers) && cpu_system_call_result(&registers) >= 0;
    /* The call that it was entering has been displaced, so it enters that again. */
    if (!at)
        cpu_repeat_system_call(&saved);
    return cpu_set(thread->id, &saved) && (at || tracer_advance(thread, PTRACE_SYSCALL)) && is_made;
}

static void resume(struct tracer *tracer, struct thread *thread, int signal)
{
    const struct observer *observer = tracer->observer;
    if (observer->resume && !thread->is_in_call)
        observer->resume(observer->context, thread, signal);
    thread->is_new = false;
    if (thread->has_held_status)
        return;
    while (thread->sent_again < thread->held)
        syscall(SYS_tgkill, thread->process->pid, thread->id,
                thread->held_signals[thread->sent_again++].si_signo);
    bool wants_calls =
        thread->is_in_call ||
        (observer->wants_calls && observer->wants_calls(observer->context, thread->process));
    if (thread->stepping_over)
        ptrace(PTRACE_SINGLESTEP, thread->id, NULL, (long)signal);
    else if (wants_calls)
        ptrace(PTRACE_SYSCALL, thread->id, NULL, (long)signal);
    else
        ptrace(PTRACE_CONT, thread->id, NULL, (long)signal);
}

static void take_call(struct tracer *tracer, struct thread *thread)
{
    const struct observer *observer = tracer->observer;
    struct process *process = thread->process;
    struct call_report report = {0};
    bool was_in_call = thread->is_in_call;
    ptrace((int)GET_CALL_REPORT, thread->id, sizeof report, &report);
    thread->is_in_call = report.stop == STOP_ENTRY;
    process->is_native &= cpu_is_native(report.arch);
    if (!process->is_native)
        return;
    if (report.stop == STOP_ENTRY) {
        thread->call.number = (long)report.words[0];
        memcpy(thread->call.arguments, report.words + 1, sizeof thread->call.arguments);
        thread->call.sp = report.sp;
        process->system_call_at = report.pc - CPU_SYSTEM_CALL_BYTES;
        process->now.calls++;
        if (observer->enter)
            observer->enter(observer->context, thread);
    } else if (report.stop == STOP_EXIT && was_in_call) {
        thread->call.result = (int64_t)report.words[0];
        if (observer->leave)
            observer->leave(observer->context, thread);
    }
}

static pid_t event_message(const struct thread *thread)
{
    unsigned long message = 0;
    ptrace(PTRACE_GETEVENTMSG, thread->id, NULL, &message);
    return (pid_t)message;
}

static void take_child(struct tracer *tracer, struct thread *parent)
{
    struct process *process = parent->process;
    pid_t id = event_message(parent);
    if (access(word_of("/proc/%d/task/%d", process->pid, id).s, F_OK) != 0) {
        const struct process *old = process;
        uint64_t forks = ++process->now.forks;
        process = new_process(id, old->program, map_hash(&forks, sizeof forks, old->now.process));
        process->born = old->now;
        process->system_call_at = old->system_call_at;
        if (tracer->observer->fork)
            tracer->observer->fork(tracer->observer->context, parent, process);
    }
    process->is_threaded |= process == parent->process;
    struct thread *child = add_thread(tracer, process, id);
    child->is_new = true;
    VEC_EACH (early, tracer->unannounced)
        if (*early == id) {
            *early = tracer->unannounced.at[--tracer->unannounced.count];
            resume(tracer, child, 0);
        }
}

/* A process is known by its program and by how many of that came before it, so that a command that
 * builds something only when it must still gives the same keys. Returns the one thread that is
 * left.
 */
static struct thread *take_exec(struct tracer *tracer, struct thread *thread)
{
    char program[PATH_MAX] = "";
    pid_t pid = thread->id;
    for (bool is_last = false; !is_last;) {
        struct thread *first = thread->process->threads;
        is_last = !first->next;
        remove_thread(tracer, first == thread && !is_last ? first->next : first, 0);
    }
    if (readlink(word_of("/proc/%d/exe", pid).s, program, sizeof program - 1) < 0)
        FORMAT(program, "an unreadable program");
    uint64_t name = map_hash(io_name_of(program), strlen(io_name_of(program)), 0);
    uint64_t starts = map_get(&tracer->starts, name) + 1;
    map_put(&tracer->starts, name, starts);
    return add_thread(tracer, new_process(pid, program, map_hash(&starts, sizeof starts, name)),
                      pid);
}

static void take_event(struct tracer *tracer, struct thread *thread, int status)
{
    switch (event_of(status)) {
    case PTRACE_EVENT_EXEC:
        resume(tracer, take_exec(tracer, thread), 0);
        return;
    case PTRACE_EVENT_EXIT:
        ptrace(PTRACE_CONT, thread->id, NULL, NULL);
        return;
    case PTRACE_EVENT_STOP:
        if (WSTOPSIG(status) != SIGTRAP) { /* it stays stopped until it gets SIGCONT */
            ptrace(PTRACE_LISTEN, thread->id, NULL, NULL);
            return;
        }
        break;
    default:
        take_child(tracer, thread);
    }
    resume(tracer, thread, 0);
}

static void take_status(struct tracer *tracer, struct thread *thread, int status)
{
    const struct observer *observer = tracer->observer;
    siginfo_t signal = {0};
    if (!WIFSTOPPED(status)) {
        if (thread->id == tracer->shell.pid)
            shell_note_exit(&tracer->shell, status);
        remove_thread(tracer, thread, WIFSIGNALED(status) ? WTERMSIG(status) : 0);
    } else if (event_of(status)) {
        take_event(tracer, thread, status);
    } else if (WSTOPSIG(status) == CALL_STOP) {
        take_call(tracer, thread);
        resume(tracer, thread, 0);
    } else {
        bool is_known = ptrace(PTRACE_GETSIGINFO, thread->id, NULL, &signal) == 0;
        if (is_known)
            restore_signal(thread, &signal);
        bool is_taken =
            is_known && observer->signal && observer->signal(observer->context, thread, &signal);
        resume(tracer, thread, is_taken ? 0 : WSTOPSIG(status));
    }
}

/* Returns 0 once the run is over. */
static pid_t next_status(struct tracer *tracer, int *status)
{
    VEC_EACH (item, tracer->threads) {
        struct thread *thread = *item;
        if (thread->has_held_status) {
            thread->has_held_status = false;
            *status = thread->held_status;
            return thread->id;
        }
    }
    pid_t id = shell_wait(&tracer->shell, -1, OURS, status);
    return MAX(id, 0);
}

/* A child that has left the process group is still traced, so none escapes. */
static void kill_all(struct tracer *tracer)
{
    struct ending *ending = &tracer->shell.ending;
    int status = 0;
    ending->left_children = tracer->threads.count && ending->how <= ENDING_SIGNAL;
    VEC_EACH (id, tracer->unannounced)
        add_thread(tracer, new_process(*id, "", 0), *id);
    VEC_EACH (item, tracer->threads) {
        const struct thread *thread = *item;
        kill(thread->id, SIGKILL);
        ptrace(PTRACE_CONT, thread->id, NULL, NULL); /* it may be stopped on its way out */
    }
    while (tracer->threads.count) {
        pid_t id = waitpid(-1, &status, OURS);
        struct thread *thread = id > 0 ? find_thread(tracer, id) : tracer->threads.at[0];
        if (id < 0 && errno == EINTR)
            continue;
        if (id > 0 && WIFSTOPPED(status)) {
            if (!thread)
                add_thread(tracer, new_process(id, "", 0), id);
            kill(id, SIGKILL);
            ptrace(PTRACE_CONT, id, NULL, NULL);
        } else if (thread) {
            remove_thread(tracer, thread, 0);
        }
    }
}

static void follow(struct tracer *tracer)
{
    int status = 0;
    add_thread(tracer, new_process(tracer->shell.pid, "", 0), tracer->shell.pid);
    shell_release(&tracer->shell);
    for (pid_t id; (id = next_status(tracer, &status));) {
        struct thread *thread = find_thread(tracer, id);
        if (thread)
            take_status(tracer, thread, status);
        else if (WIFSTOPPED(status))
            VEC_PUSH(tracer->unannounced, id);
    }
    kill_all(tracer);
    shell_finish(&tracer->shell);
    free((void *)tracer->threads.at);
    VEC_FREE(tracer->unannounced);
    map_free(&tracer->starts);
}

int tracer_run(const struct shell_command *command, const struct observer *observer,
               bool runs_anyway, const char *what, struct progress *progress, struct ending *ending)
{
    struct tracer tracer = {.observer = observer};
    int denial = 0;
    if (!shell_start(&tracer.shell, command, what, progress)) {
        *ending = tracer.shell.ending;
        return 0;
    }
    if (ptrace(PTRACE_SEIZE, tracer.shell.pid, NULL, (long)OPTIONS) != 0)
        denial = errno;
    if (!denial) {
        follow(&tracer);
    } else if (runs_anyway) {
        shell_run_out(&tracer.shell);
    } else {
        close(tracer.shell.gate);
        shell_finish(&tracer.shell);
    }
    *ending = tracer.shell.ending;
    return denial;
}
