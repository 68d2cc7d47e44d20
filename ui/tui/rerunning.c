#include "tui/rerunning.h"

#include <errno.h>
#include <stdio.h>

#include "base/unicode.h"
#include "common/running.h"
#include "tui/list.h"
#include "tui/reloading.h"
#include <fcntl.h>

enum { MAX_OUTPUT_LINES = 2000, MAX_LINE_BYTES = 1000 };

struct rerun {
    const struct options *options;
    FILE *output;
    struct making making;
};

bool rerunning_begin(struct browser *browser,
                     void (*work)(void *context, struct progress *progress), struct task task)
{
    if (!browser->session.options->given[OPTION_RUN]) {
        browser_say(browser, "that key needs the command that makes the image: start with "
                             "fatscope --run COMMAND IMAGE");
        return false;
    }
    if (!browser_start_task(browser, work, task))
        return false;
    browser->session.state = STATE_RUNNING;
    return true;
}

void rerunning_end(struct browser *browser, bool cancelled)
{
    /* A task may be cancelled by the closing of the disk, which is no time to open it. */
    browser->session.state = cancelled ? STATE_STALE : STATE_SETTLED;
    watch_reset(browser->session.watch);
    if (cancelled)
        browser_complain(browser, "the command was stopped, so the image may be half made; r runs "
                                  "it again");
}

static void run(void *context, struct progress *progress)
{
    struct rerun *rerun = context;
    int fd = fileno(rerun->output);
    struct shell_command command = running_command(rerun->options, fd, fd);
    writers_make_image(&command, rerun->options->operands.at[0], &rerun->making, progress);
}

/* The first lines, since a compiler's first error is the one that counts. */
static void read_output(FILE *output, line_list *lines)
{
    char line[MAX_LINE_BYTES];
    rewind(output);
    while (lines->count < MAX_OUTPUT_LINES && fgets(line, sizeof line, output)) {
        struct text text = {0};
        line[strcspn(line, "\r\n")] = '\0';
        for (char *tab = line; (tab = strchr(tab, '\t'));)
            *tab = ' ';
        unicode_add_sanitized(&text, line);
        VEC_PUSH(*lines, text_take(&text));
    }
    if (getc(output) != EOF)
        lines_add(lines, DIM "only the first %d lines are shown", MAX_OUTPUT_LINES);
}

static size_t refresh_report(struct browser *browser UNUSED, struct list *list, struct text *title)
{
    text_add(title, "The command");
    VEC_EACH (line, *(line_list *)list->context)
        lines_wrap(&list->lines, *line, list->area.columns - 2, 2);
    return list->lines.count;
}

static void free_report(void *lines)
{
    lines_free(lines);
    free(lines);
}

static const struct hint report_hints[] = {
    {ACTION_RUN, "run again"}, {ACTION_DOWN, "scroll", ACTION_UP}, {0}};
static const struct list_source report_source = {
    refresh_report, .hints = report_hints, .opener = ACTION_COUNT, .free_context = free_report,
    .is_about_a_run = true};

static void show_failure(struct browser *browser, const note_list *notes, const authorship *crash,
                         const line_list *output)
{
    line_list *lines = mem_alloc(1, sizeof *lines);
    VEC_EACH (note, *notes) {
        struct text text = {0};
        text_add(&text, RED);
        unicode_add_sanitized(&text, note->text);
        VEC_PUSH(*lines, text_take(&text));
    }
    authorship_lines(crash, screen_area().columns - 4, lines);
    lines_add(lines, "%s", "");
    VEC_EACH (line, *output)
        lines_add(lines, "%s", *line);
    list_open(browser, &report_source, 0)->context = lines;
}

static void report(struct browser *browser, struct rerun *rerun)
{
    SCOPED(mem_free) note_list notes = {0};
    SCOPED(authorship_free) authorship crash = {0};
    SCOPED(lines_free) line_list output = {0};
    running_describe(&rerun->making, rerun->options, &notes, &crash);
    read_output(rerun->output, &output);
    if (list_shown(browser) && list_shown(browser)->source->is_about_a_run)
        browser_show(browser, NULL, NULL);
    if (!rerun->making.left_image_alone)
        reloading_reload(browser, false);
    if (notes.count)
        show_failure(browser, &notes, &crash, &output);
    else if (!browser->message.length)
        browser_say(browser, "the command has run%s%s", output.count ? "; its last line: " : "",
                    output.count ? VEC_LAST(output) : "");
}

static void free_rerun(struct rerun *rerun)
{
    writers_free_making(&rerun->making);
    fclose(rerun->output);
    free(rerun);
}

static void finish(struct browser *browser, void *context, bool cancelled)
{
    rerunning_end(browser, cancelled);
    if (!cancelled)
        report(browser, context);
    free_rerun(context);
}

void rerunning_start(struct browser *browser)
{
    FILE *output = tmpfile();
    if (!output) {
        browser_complain(browser, "there is no file for the command's output: %s", strerror(errno));
        return;
    }
    fcntl(fileno(output), F_SETFD, FD_CLOEXEC);
    struct rerun *rerun = mem_alloc(1, sizeof *rerun);
    *rerun = (struct rerun){browser->session.options, output};
    if (!rerunning_begin(browser, run, (struct task){rerun, finish}))
        free_rerun(rerun);
}
