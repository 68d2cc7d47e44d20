/* The run that makes the image. It is traced only to see where a program crashes. */
#include "trace/backend.h"

#include "trace/linux/symbols.h"

struct crash_watch {
    struct making *making;
    struct symbols *symbols; /* NULL until one is needed */
};

static bool is_crash(int signal)
{
    return signal == SIGSEGV || signal == SIGBUS || signal == SIGFPE || signal == SIGILL ||
           signal == SIGABRT || signal == SIGTRAP;
}

/* The program may handle the signal, so its backtrace is only kept for now. */
static bool take_signal(void *context, struct thread *thread, const siginfo_t *signal)
{
    struct crash_watch *watch = context;
    struct stack stack;
    if (!is_crash(signal->si_signo) || watch->making->crash)
        return false;
    if (!watch->symbols && !(watch->symbols = symbols_open(&watch->making->strings, NULL)))
        return false;
    symbols_unwind(watch->symbols, thread, 0, &stack);
    if (!thread->process->observed)
        thread->process->observed = mem_alloc(1, sizeof(struct backtrace));
    *(struct backtrace *)thread->process->observed = stack_backtrace(&stack);
    return false;
}

static void gone(void *context, struct process *process, int signal)
{
    struct making *making = ((struct crash_watch *)context)->making;
    if (!is_crash(signal) || making->crash)
        return;
    making->crash = signal;
    lines_add(&making->strings, "%s", process->program);
    making->crashed_program = VEC_LAST(making->strings);
    if (process->observed)
        making->backtrace = *(struct backtrace *)process->observed;
}

void backend_make(const struct shell_command *command, struct making *making,
                  struct progress *progress)
{
    struct crash_watch watch = {making};
    const struct observer observer = {&watch, .signal = take_signal, .gone = gone};
    tracer_run(command, &observer, true, BACKEND_RUNNING, progress, &making->ending);
    symbols_close(watch.symbols);
}
