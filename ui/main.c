/* Reads the command line, and hands over to a command or to the browser. */
#include <errno.h>
#include <locale.h>
#include <signal.h>
#include <unistd.h>

#include "cli/cli.h"
#include "common/running.h"
#include "tui/browser.h"
#include "tui/screen.h"

/* The library aborts, with ENOMEM, when memory runs out. */
static void on_crash(int number)
{
    static const char message[] = "fatscope: out of memory\n";
    bool out_of_memory = number == SIGABRT && errno == ENOMEM;
    screen_rescue();
    if (out_of_memory && write(STDERR_FILENO, message, sizeof message - 1) >= 0)
        _exit(STATUS_TROUBLE);
    raise(number);
}

static void catch_crashes(void)
{
    static const int numbers[] = {SIGABRT, SIGSEGV, SIGBUS, SIGFPE};
    const struct sigaction action = {.sa_handler = on_crash, .sa_flags = (int)SA_RESETHAND};
    struct sigaction before;
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        if (sigaction(numbers[i], NULL, &before) == 0 && before.sa_handler == SIG_DFL)
            sigaction(numbers[i], &action, NULL);
}

static int run(const struct options *options)
{
    static command_runner *const runners[COMMAND_COUNT] = {
        [COMMAND_INFO] = cli_info,   [COMMAND_LS] = cli_ls,
        [COMMAND_CAT] = cli_cat,     [COMMAND_EXTRACT] = cli_extract,
        [COMMAND_CHAIN] = cli_chain, [COMMAND_EXPLAIN] = cli_explain,
        [COMMAND_DUMP] = cli_dump,   [COMMAND_CHECK] = cli_check,
        [COMMAND_DIFF] = cli_diff,   [COMMAND_FIND] = cli_find,
        [COMMAND_SCAN] = cli_scan,   [COMMAND_SET] = cli_set};
    if (options->given[OPTION_HELP])
        return cli_help(options);
    if (options->given[OPTION_VERSION])
        return cli_version();
    bool goes_on = true;
    bool may_trace = false;
    int worst =
        options->given[OPTION_RUN] ? running_first(options, &goes_on, &may_trace) : STATUS_DONE;
    if (!goes_on)
        return worst;
    if (options->command == COMMAND_BROWSE)
        return browser_run(options, worst != STATUS_DONE);
    for (size_t i = 0; i < (options->command == COMMAND_CHECK ? options->operands.count : 1); i++) {
        struct input input;
        int status = STATUS_TROUBLE;
        if (cli_open(options, i, &input)) {
            input.may_trace = may_trace;
            status = cli_close(&input, runners[options->command](&input));
        }
        worst = MAX(worst, status);
    }
    return worst;
}

int main(int count, char **arguments)
{
    struct options options;
    struct error error;
    setlocale(LC_CTYPE, "");
    catch_crashes();
    signal(SIGCHLD, SIG_DFL); /* if it came ignored, no child's status could be had */
    output_start();
    int status =
        options_parse(&options, count, arguments, &error) ? run(&options) : output_trouble(&error);
    VEC_FREE(options.operands);
    return output_finish(status);
}
