#include "common/output.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/system.h"
#include "base/unicode.h"
#include "common/options.h"

enum { PROGRESS_DELAY = 400000, PROGRESS_INTERVAL = 100000, BUFFER_BYTES = 1 << 16 };

static struct {
    bool terminal, colour, error_terminal, progress_shown;
    uint64_t next_progress;
    struct text line, rendered;
} output;

static volatile sig_atomic_t caught;
static const int interrupts[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT};

void output_start(void)
{
    static char buffer[BUFFER_BYTES];
    const char *no_colour = getenv("NO_COLOR");
    const char *term = getenv("TERM");
    bool capable = term && strcmp(term, "dumb") != 0;
    output.terminal = isatty(STDOUT_FILENO);
    output.colour = output.terminal && capable && !(no_colour && *no_colour);
    output.error_terminal = isatty(STDERR_FILENO);
    output.next_progress = clock_microseconds() + PROGRESS_DELAY;
    setvbuf(stdout, buffer, output.terminal ? _IOLBF : _IOFBF, sizeof buffer);
    signal(SIGXFSZ, SIG_IGN); /* a file size limit is then a write error like any other */
}

void output_hush(void)
{
    if (output.progress_shown)
        fputs("\r\033[K", stderr);
    output.progress_shown = false;
}

void output_fail(void)
{
    int reason = errno;
    output_hush();
    if (reason != EPIPE)
        fprintf(stderr, "fatscope: cannot write the output: %s\n", strerror(reason));
    _exit(STATUS_TROUBLE);
}

int output_finish(int status)
{
    output_hush();
    if (fflush(stdout) != 0)
        output_fail();
    text_free(&output.line);
    text_free(&output.rendered);
    if (caught) {
        signal(caught, SIG_DFL);
        raise(caught);
    }
    return status;
}

void output_bytes(const char *bytes, size_t count)
{
    if (output.terminal)
        output_hush();
    if (system_write_stream(stdout, bytes, count) != count)
        output_fail();
}

static void render(const char *text, bool terminal, bool colour, struct text *out)
{
    static const char *const codes[STYLE_COUNT] = {
        "0", "0;2", "0;1", "0;34", "0;33", "0;32", "0;35", "0;36", "0;1;31", "0;1;33", "0;95"};
    bool styled = false;
    const char *end = text + strlen(text);
    text_cut(out, 0);
    while (*text) {
        const char *start = text;
        text = unicode_skip_plain(text, end);
        text_append(out, start, (size_t)(text - start));
        if (!*text)
            break;
        if (!colour && style_is_switch((uint8_t)*text)) {
            text++;
            continue;
        }
        char bytes[UTF8_MAX];
        uint32_t c = utf8_next(&text);
        const char *ascii = style_ascii(c);
        if (style_is_switch(c))
            text_add(out, "\033[%sm", codes[c - STYLE_FIRST_BYTE]);
        else if (ascii || (terminal && !style_is_unicode()))
            text_add(out, "%s", ascii ? ascii : "?");
        else
            text_append(out, bytes, utf8_put(bytes, unicode_sanitize(c)));
        styled |= style_is_switch(c);
    }
    text_append(out, styled ? "\033[0m\n" : "\n", styled ? 5 : 1);
}

bool output_is_styled(void)
{
    return output.colour;
}

void output_text(const char *line)
{
    render(line, output.terminal, output.colour, &output.rendered);
    output_bytes(output.rendered.at, output.rendered.length);
}

void output_line(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_cut(&output.line, 0);
    text_add_list(&output.line, format, arguments);
    va_end(arguments);
    output_text(output.line.at);
}

void output_blank(void)
{
    output_bytes("\n", 1);
}

int output_width(int otherwise)
{
    struct winsize size;
    bool known = output.terminal && ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col;
    return known ? size.ws_col : otherwise;
}

void output_wrapped(const char *text, int indent)
{
    SCOPED(lines_free) line_list lines = {0};
    lines_wrap(&lines, text, output_width(INT32_MAX), indent);
    VEC_EACH (line, lines)
        output_text(*line);
}

void output_message(const char *format, ...)
{
    SCOPED(text_free) struct text message = {0};
    va_list arguments;
    va_start(arguments, format);
    text_add_list(&message, format, arguments);
    va_end(arguments);
    text_cut(&output.line, 0);
    unicode_add_sanitized(&output.line, message.at);
    render(text_string(&output.line), output.error_terminal, false, &output.rendered);
    output_hush();
    if (fflush(stdout) != 0)
        output_fail();
    fprintf(stderr, "fatscope: %s", output.rendered.at);
}

void output_aside(const char *line)
{
    render(line, output.error_terminal, false, &output.rendered);
    fprintf(stderr, "  %s", output.rendered.at);
}

int output_trouble(const struct error *error)
{
    output_message("%s", error->text);
    return STATUS_TROUBLE;
}

static void draw_progress(struct progress *progress)
{
    progress->cancelled = caught;
    if (!output.error_terminal || clock_microseconds() < output.next_progress)
        return;
    output.next_progress = clock_microseconds() + PROGRESS_INTERVAL;
    output.progress_shown = true;
    fprintf(stderr, "\r%s %s\033[K", progress->what, progress_word(progress).s);
}

struct progress *output_progress(void)
{
    static struct progress progress = {.tick = draw_progress};
    return &progress;
}

static void note_interrupt(struct progress *progress)
{
    progress->cancelled = caught;
}

struct progress *output_unseen_progress(void)
{
    static struct progress progress = {.tick = note_interrupt};
    return &progress;
}

static void note_signal(int number)
{
    caught = number;
}

static void handle_interrupts(void (*handler)(int))
{
    for (size_t i = 0; i < COUNT_OF(interrupts); i++)
        if (signal(interrupts[i], handler) == SIG_IGN)
            signal(interrupts[i], SIG_IGN);
}

void output_catch_interrupts(void)
{
    handle_interrupts(note_signal);
}

void output_release_interrupts(void)
{
    handle_interrupts(SIG_DFL);
    if (caught)
        exit(output_finish(STATUS_TROUBLE));
}
