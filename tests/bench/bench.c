/* Times fatscope and its peers in turn, and prints a Markdown table. It works in the current
 * folder, and finds the programs on PATH. */
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/mem.h"
#include "base/progress.h"
#include "bench/workloads.h"
#include "support/terminal.h"

enum { RUNS = 7, FRAME_RUNS = 41, KEY_SAMPLES = 2000, MAX_WORDS = 12, NOT_INSTALLED = 127 };

#define SCREEN 160, 45
#define FRAME_MICROSECONDS 16667.0

struct cost {
    double milliseconds, mebibytes; /* a negative time if the program is not installed */
};

typedef VEC(double) sample_list;

static int by_size(const void *a, const void *b)
{
    return ORDER(*(const double *)a, *(const double *)b);
}

/* Frees the samples. */
static double percentile(sample_list *samples, size_t percent)
{
    VEC_SORT(*samples, by_size);
    double value = samples->count ? samples->at[(samples->count - 1) * percent / 100] : -1;
    VEC_FREE(*samples);
    return value;
}

/* The output goes to a new file. */
static struct cost run_once(const char *command)
{
    struct word line = word_of("%s", command);
    char *words[MAX_WORDS] = {NULL};
    char *rest = NULL;
    for (size_t i = 0; i + 1 < MAX_WORDS; i++)
        words[i] = strtok_r(i ? NULL : line.s, " ", &rest);
    unlink("output");
    int output = open("output", O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    if (!words[0] || output < 0)
        exit(2);
    uint64_t start = clock_microseconds();
    pid_t pid = fork();
    if (pid == 0) {
        dup2(output, STDOUT_FILENO);
        execvp(words[0], words);
        _exit(NOT_INSTALLED);
    }
    int status = 0;
    struct rusage usage;
    wait4(pid, &status, 0, &usage);
    double time = (double)(clock_microseconds() - start) / 1000;
    close(output);
    return (struct cost){WEXITSTATUS(status) == NOT_INSTALLED ? -1 : time,
                         (double)usage.ru_maxrss / 1024};
}

/* From the start of the program to the last line of its first screen. */
static struct cost first_frame(const char *command)
{
    struct word line = word_of("%s", command);
    char *image = strchr(line.s, ' ');
    *image++ = '\0';
    uint64_t start = clock_microseconds();
    struct terminal *terminal = terminal_spawn(SCREEN, (const char *[]){line.s, image, NULL});
    bool shown = terminal_await(terminal, terminal_shows,
                                strcmp(line.s, "hexedit") == 0 ? "--0x0/" : "q quit");
    double time = (double)(clock_microseconds() - start) / 1000;
    terminal_free(terminal);
    return (struct cost){shown ? time : -1};
}

static const struct race {
    const char *work, *ours, *peer;
    double most_time, most_memory; /* as a share of the peer's; 0 for no goal */
    bool on_terminal;
} races[] = {
    {"check, 32 GiB, 100,000 files", "fatscope check card.img", "fsck.fat -n card.img", 0.035},
    {"check, 2 TiB", "fatscope check huge.img", "fsck.fat -n huge.img", 0.08, 0.10},
    {"check, one folder of 65,534 files", "fatscope check wide.img", "fsck.fat -n wide.img", 0.02},
    {"ls -r, 100,000 files", "fatscope ls -r card.img", "mdir -/ -b -i card.img ::", 0.30},
    {"ls -r --json", "fatscope ls -r --json card.img", "fatscope ls -r card.img", 2},
    {"cat, 256 MiB in 128 pieces", "fatscope cat card.img /VIDEO.BIN", "cat video.bin", 1.1},
    {"explain, owner of a sector", "fatscope explain card.img sector:30000000",
     "ifind -d 30000000 card.img", 0.03},
    {"find, 512 MiB with no holes", "fatscope find dense.img needle",
     "grep -obUaF needle dense.img", 1},
    {"diff, the same, equal", "fatscope diff dense.img twin.img", "cmp dense.img twin.img", 1},
    {"cat, a small file in 1 GiB of xz", "fatscope cat packed.img.xz /SMALL.TXT",
     "xz -t packed.img.xz", 0.1},
    {"check, two bad cells", "fatscope check damaged.img", "fatscope check card.img", 2},
    {"check, ten times the files", "fatscope check card10.img", "fatscope check card.img", 12, 12},
    {"ls -r, ten times the files", "fatscope ls -r card10.img", "fatscope ls -r card.img", 12, 12},
    {"exFAT: check, 100,000 files", "fatscope check xcard.img", "fsck.exfat -n xcard.img", 0.5},
    {"exFAT: check, 2 TiB", "fatscope check xhuge.img", "fsck.exfat -n xhuge.img", 0.5},
    {"exFAT: ls -r, 100,000 files", "fatscope ls -r xcard.img", "fls -r xcard.img", 0.2},
    {"exFAT: first frame, 2 TiB", "fatscope xhuge.img", "fatscope huge.img", 1.1,
     .on_terminal = true},
    {"first frame, 2 TiB", "fatscope huge.img", "hexedit huge.img", 1.6, .on_terminal = true},
    {"first frame, 2 TiB", "fatscope huge.img", "fatscope --demo", 1.5, .on_terminal = true},
};

static struct word shown(struct cost cost)
{
    return cost.mebibytes > 0 ? word_of("%.1f ms, %.0f MiB", cost.milliseconds, cost.mebibytes)
                              : word_of("%.1f ms", cost.milliseconds);
}

static void race(const struct race *race)
{
    const char *commands[] = {race->ours, race->peer};
    sample_list times[2] = {0};
    struct cost costs[2] = {0};
    for (int run = 0; run <= (race->on_terminal ? FRAME_RUNS : RUNS); run++)
        for (size_t side = 0; side < 2; side++) {
            struct cost cost = (race->on_terminal ? first_frame : run_once)(commands[side]);
            costs[side].mebibytes = MAX(costs[side].mebibytes, cost.mebibytes);
            if (run) /* the first only warms the cache */
                VEC_PUSH(times[side], cost.milliseconds);
        }
    for (size_t side = 0; side < 2; side++)
        costs[side].milliseconds = percentile(&times[side], 50);
    printf("| %s | %s | `%s` | ", race->work, shown(costs[0]).s, race->peer);
    double time = costs[0].milliseconds / costs[1].milliseconds;
    double memory = race->most_memory > 0 ? costs[0].mebibytes / costs[1].mebibytes : 0;
    if (costs[1].milliseconds < 0)
        printf("not installed | | |\n");
    else
        printf("%s | %.3f%s | %g%s%s |\n", shown(costs[1]).s, time,
               memory > 0 ? word_of("; memory %.3f", memory).s : "", race->most_time,
               memory > 0 ? word_of("; %g", race->most_memory).s : "",
               time > race->most_time || memory > race->most_memory ? " **missed**" : "");
}

static double time_key(struct terminal *terminal, const char *key, const char *text)
{
    uint64_t start = clock_microseconds();
    terminal_send(terminal, key);
    if (!terminal_await(terminal, terminal_shows, text))
        exit(2);
    return (double)(clock_microseconds() - start) / 1000;
}

static void print_keys(const char *work, sample_list *samples)
{
    double time = percentile(samples, 99);
    double share = time * 1000 / FRAME_MICROSECONDS;
    printf("| %s | %.1f ms | one 60 Hz frame | 16.7 ms | %.3f | 1%s |\n", work, time, share,
           share > 1 ? " **missed**" : "");
}

/* The check is soon over, so it is started again and again; only keys that meet it running count.
 */
static void time_keys_during_check(void)
{
    struct terminal *terminal = terminal_spawn(
        SCREEN, (const char *[]){"fatscope", "--at", "cell:1000000", "huge.img", NULL});
    sample_list samples = {0};
    terminal_await(terminal, terminal_shows, "no findings");
    while (samples.count < KEY_SAMPLES) {
        terminal_send(terminal, "R");
        terminal_await(terminal, terminal_lacks, "no findings");
        while (terminal_lacks(terminal, "no findings")) {
            VEC_PUSH(samples, time_key(terminal, "j", "› cell 1000001 "));
            VEC_PUSH(samples, time_key(terminal, "k", "› cell 1000000 "));
            poll(NULL, 0, 4);
        }
    }
    terminal_free(terminal);
    print_keys("key to frame, 99th percentile, while the check runs on 2 TiB", &samples);
}

static void time_ends(const char *work, const char *image, const char *open, const char *last,
                      const char *first)
{
    sample_list samples = {0};
    for (int run = 0; run < RUNS; run++) {
        struct terminal *terminal =
            terminal_spawn(SCREEN, (const char *[]){"fatscope", image, NULL});
        terminal_await(terminal, terminal_shows, "no findings");
        time_key(terminal, open, first);
        VEC_PUSH(samples, time_key(terminal, "G", last));
        terminal_free(terminal);
    }
    print_keys(work, &samples);
}

/* With an argument, only the races whose work has that text are run. */
int main(int argc, char **argv)
{
    /* Apart, so that the programs that we start do not begin with its memory. */
    if (fork() == 0) {
        workloads_make();
        execlp(
            "sh", "sh", "-ec",
            "[ -e twin.img ] || { fatscope cat card.img /VIDEO.BIN | cat >video.bin; cat dense.img "
            "| cat >twin.img; }\n"
            "[ -e packed.img.xz ] || { rm -f packed.img; mkfs.fat -F 32 -C packed.img 1048576 >&2\n"
            "    seq 99 | mcopy -i packed.img - ::SMALL.TXT; seq 110000000 | mcopy -i packed.img - "
            "::LARGE.TXT\n"
            "    xz -0 -T0 --block-size=24MiB packed.img; }\n"
            "sync",
            NULL);
        _exit(2);
    }
    wait(NULL);
    setvbuf(stdout, NULL, _IOLBF, 0);
    printf("| work | fatscope | peer | its cost | ratio | goal |\n| --- | --- | --- | --- | --- | "
           "--- |\n");
    for (size_t i = 0; i < COUNT_OF(races); i++)
        if (argc < 2 || strstr(races[i].work, argv[1]))
            race(&races[i]);
    if (argc > 1)
        return 0;
    time_keys_during_check();
    time_ends("`G` in the FAT of 2 TiB", "huge.img", ":cell:5\r", "FAT 1 › padding", "› cell 5 ");
    time_ends("`G` in the folder of 65,534 files", "wide.img", "Gljlj", "› L0065533.CSV",
              "› L0000000.CSV");
    return 0;
}
