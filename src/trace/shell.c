#include "trace/shell.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/system.h"

enum { NOT_RUN = 127, NAP_NANOSECONDS = 1000000 };

typedef VEC(char *) string_list;

/* Two things do not bear tracing, and are switched off, unless the user has set them otherwise.
 * LeakSanitizer fails any program that is traced. And the kernel stores to a thread's rseq area at
 * any time, and kills the thread if that page is guarded. */
static string_list make_environment(void)
{
    static const char *const defaults[][2] = {
        {"LSAN_OPTIONS", "LSAN_OPTIONS=detect_leaks=0"},
        {"GLIBC_TUNABLES", "GLIBC_TUNABLES=glibc.pthread.rseq=0"}};
    string_list environment = {0};
    for (char **variable = environ; *variable; variable++)
        VEC_PUSH(environment, *variable);
    for (size_t i = 0; i < COUNT_OF(defaults); i++)
        if (!getenv(defaults[i][0]))
            VEC_PUSH(environment, mem_unconst(defaults[i][1]));
    VEC_PUSH(environment, NULL);
    return environment;
}

/* Only what is safe after a fork in a program with threads. */
static _Noreturn void become_shell(const struct shell_command *command, const int *gate,
                                   char **environment)
{
    static const int ignored_by_us[] = {SIGPIPE, SIGXFSZ};
    const char *arguments[] = {"sh", "-c", command->text, NULL};
    sigset_t none;
    char go = 0;
    int null = open("/dev/null", O_RDWR | O_CLOEXEC);
    close(gate[1]);
    setsid();
    if (read(gate[0], &go, 1) != 1 ||
        dup2(command->output < 0 ? null : command->output, STDOUT_FILENO) < 0 ||
        dup2(command->errors < 0 ? null : command->errors, STDERR_FILENO) < 0 ||
        dup2(null, STDIN_FILENO) < 0)
        _exit(NOT_RUN);
    close(gate[0]);
    system_fix_addresses(); /* the tracer notices if that fails */
    for (size_t i = 0; i < COUNT_OF(ignored_by_us); i++)
        signal(ignored_by_us[i], SIG_DFL);
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    execve("/bin/sh", mem_unconst(arguments), environment);
    _exit(NOT_RUN);
}

static sigset_t child_signal(void)
{
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGCHLD);
    return set;
}

bool shell_start(struct shell *shell, const struct shell_command *command, const char *what,
                 struct progress *progress)
{
    SCOPED(mem_free) string_list environment = make_environment();
    sigset_t child = child_signal();
    int gate[2] = {-1, -1};
    *shell = (struct shell){.progress = progress, .what = what};
    shell->pid = pipe(gate) == 0 ? fork() : -1;
    if (shell->pid == 0)
        become_shell(command, gate, environment.at);
    if (shell->pid < 0) {
        shell->ending = (struct ending){ENDING_NO_START, errno};
        close(gate[0]);
        close(gate[1]);
        return false;
    }
    close(gate[0]);
    shell->gate = gate[1];
    shell->deadline = clock_microseconds() + command->seconds * UINT64_C(1000000);
    pthread_sigmask(SIG_BLOCK, &child, &shell->blocked_before);
    return true;
}

void shell_release(struct shell *shell)
{
    while (write(shell->gate, "", 1) < 0 && errno == EINTR)
        continue;
    close(shell->gate);
}

static bool may_go_on(struct shell *shell)
{
    if (shell->has_ended)
        return false;
    if (!progress_step(shell->progress, shell->what, 0, 0))
        shell->ending.how = ENDING_CANCELLED;
    else if (clock_microseconds() > shell->deadline)
        shell->ending.how = ENDING_TIME_LIMIT;
    else
        return true;
    shell->has_ended = true;
    return false;
}

pid_t shell_wait(struct shell *shell, pid_t pid, int options, int *status)
{
    while (may_go_on(shell)) {
        pid_t found = waitpid(pid, status, options | WNOHANG);
        if (found)
            return found;
        system_await_child((struct timespec){0, NAP_NANOSECONDS});
    }
    return 0;
}

void shell_note_exit(struct shell *shell, int status)
{
    if (!shell->has_ended)
        shell->ending = WIFSIGNALED(status) ? (struct ending){ENDING_SIGNAL, WTERMSIG(status)}
                                            : (struct ending){ENDING_EXIT, WEXITSTATUS(status)};
    shell->has_ended = true;
}

void shell_finish(struct shell *shell)
{
    /* The group outlives its leader only while it has members, so its number is not reused. */
    kill(-shell->pid, SIGKILL);
    if (waitpid(shell->pid, NULL, WNOHANG) == 0) {
        kill(shell->pid, SIGKILL); /* it may not have made its group yet */
        while (waitpid(shell->pid, NULL, 0) < 0 && errno == EINTR)
            continue;
    }
    pthread_sigmask(SIG_SETMASK, &shell->blocked_before, NULL);
}

void shell_run_out(struct shell *shell)
{
    int status = 0;
    shell_release(shell);
    if (shell_wait(shell, shell->pid, 0, &status) > 0) {
        shell_note_exit(shell, status);
        shell->ending.left_children = kill(-shell->pid, 0) == 0;
    }
    shell_finish(shell);
}
