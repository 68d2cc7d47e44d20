#include "trace/linux/history.h"

#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/io.h"
#include "trace/linux/transfer.h"

enum { MAX_KEPT = 6, SEEKING_FDS = 16 };

/* A process's `observed`: the last seek on each of its first descriptors. */
struct seeks {
    struct stack of_fd[SEEKING_FDS];
};

/* Every file is followed, since the image may be written under another name and then renamed. */
struct written_file {
    uint64_t writes;
    struct write_history *histories;
};

struct noting {
    const struct runs *runs;
    const struct traced_byte *bytes;
    size_t count;
    VEC(struct written_file) files;
    struct map places; /* a file's identity, to its place there, from 1 */
    bool has_foreign_calls;
};

static struct written_file *file_of(struct noting *noting, const struct stat *status)
{
    const uint64_t identity[] = {status->st_dev, status->st_ino};
    uint64_t key = map_hash(identity, sizeof identity, 0);
    if (!map_get(&noting->places, key)) {
        VEC_PUSH(noting->files,
                 (struct written_file){0, mem_alloc(noting->count, sizeof(struct write_history))});
        map_put(&noting->places, key, noting->files.count);
    }
    return &noting->files.at[map_get(&noting->places, key) - 1];
}

/* What lies past a file's end has been cut off, or was in another file with that inode. But a
 * process may map a file first, and give it its size then. */
static struct written_file *forget_past_end(struct noting *noting, const struct stat *status,
                                            const struct process *process)
{
    struct written_file *file = file_of(noting, status);
    bool has_mapping = false;
    for (size_t i = 0; i < noting->count; i++) {
        struct write_history *history = &file->histories[i];
        if (noting->bytes[i].offset < (uint64_t)status->st_size)
            continue;
        const struct noted_write *last = history->writes.count ? &VEC_LAST(history->writes) : NULL;
        bool is_kept = last && last->taking.by == TAKEN_BY_MAPPING && process &&
                       last->taking.moment.process == process->now.process;
        if (is_kept)
            history->writes.at[0] = *last;
        history->writes.count = is_kept;
        history->is_all_new = true;
        has_mapping |= is_kept;
    }
    file->writes = status->st_size || has_mapping ? file->writes : 0;
    return file;
}

static bool is_repeat(const struct noted_write *a, const struct noted_write *b)
{
    return a->value == b->value && a->taking.by == b->taking.by;
}

/* A mapping's value is the one that it starts with. So if the next has the same, it changed
 * nothing.
 */
static void keep(struct write_history *history, const struct noted_write *write)
{
    const struct noted_write *last = history->writes.count ? &VEC_LAST(history->writes) : NULL;
    if (last && is_repeat(write, last) &&
        (write->taking.by == TAKEN_BY_MAPPING
             ? last->taking.moment.process != write->taking.moment.process
             : history->writes.count > 1 && is_repeat(write, last - 1)))
        history->writes.count--;
    if (last && history->writes.count == MAX_KEPT)
        memmove(history->writes.at, history->writes.at + 1,
                --history->writes.count * sizeof *history->writes.at);
    VEC_PUSH(history->writes, *write);
    history->was_cut_off = false;
}

/* From the file, since some calls do not take their bytes from memory. */
static uint8_t written_value(const struct thread *thread, int fd, uint64_t offset)
{
    uint8_t value = 0;
    int file = open(transfer_path(thread, fd).s, O_RDONLY | O_CLOEXEC);
    if (file >= 0) {
        io_read_at(file, &value, 1, offset);
        close(file);
    }
    return value;
}

/* A seek from the current position is left out, since stdio makes those of its own accord. */
static void note_seek(const struct runs *runs, struct thread *thread)
{
    const struct system_call *call = &thread->call;
    struct process *process = thread->process;
    uint64_t fd = (uint32_t)call->arguments[0];
    if (fd >= SEEKING_FDS ||
        !(call->number == SYS_lseek ? call->arguments[2] != SEEK_CUR
                                    : call->number == SYS_close && process->observed))
        return;
    if (!process->observed)
        process->observed = mem_alloc(1, sizeof(struct seeks));
    struct stack *stack = &((struct seeks *)process->observed)->of_fd[fd];
    stack->count = 0;
    if (call->number == SYS_lseek)
        symbols_unwind(runs->symbols, thread, 0, stack);
}

static void describe_writer(const struct runs *runs, struct thread *thread,
                            const struct transfer *transfer, struct noted_write *noted)
{
    const struct seeks *seeks = thread->process->observed;
    struct stat program;
    if (seeks && transfer->fd < SEEKING_FDS && transfer_is_at_position(transfer))
        noted->seek = stack_backtrace(&seeks->of_fd[transfer->fd]);
    noted->write.program = symbols_keep(runs->symbols, thread->process->program);
    if (stat(word_of("/proc/%d/exe", thread->id).s, &program) == 0)
        noted->write.built = program.st_mtim;
    noted->program = symbols_judge(runs->symbols, thread);
    symbols_unwind(runs->symbols, thread, 0, &noted->stack);
}

static void leave(void *context, struct thread *thread)
{
    struct noting *noting = context;
    struct transfer transfer;
    uint64_t start = 0;
    struct stat image;
    if (thread->call.number == SYS_truncate && stat(noting->runs->path, &image) == 0)
        forget_past_end(noting, &image, thread->process);
    if (!transfer_take_write(thread, &transfer) || !transfer_offset(thread, &transfer, &start))
        return;
    struct written_file *file = forget_past_end(noting, &thread->file, thread->process);
    struct noted_write noted = {
        {++file->writes, start, transfer.bytes, transfer.is_mapping, transfer.name}};
    for (size_t i = 0; i < noting->count; i++) {
        uint64_t offset = noting->bytes[i].offset;
        if (offset - start >= transfer.bytes)
            continue;
        if (!noted.write.program)
            describe_writer(noting->runs, thread, &transfer, &noted);
        noted.taking = (struct taking){transfer.is_mapping ? TAKEN_BY_MAPPING : TAKEN_BY_WRITE,
                                       thread->process->now,
                                       transfer_address(thread, &transfer, offset - start), offset};
        noted.value = written_value(thread, transfer.fd, offset);
        keep(&file->histories[i], &noted);
    }
}

static void enter(void *context, struct thread *thread)
{
    struct noting *noting = context;
    long number = thread->call.number;
    struct stat status;
    transfer_enter(thread);
    note_seek(noting->runs, thread);
    if ((number == SYS_ftruncate || number == SYS_fallocate) &&
        stat(transfer_path(thread, (int)thread->call.arguments[0]).s, &status) == 0) {
        struct written_file *file = forget_past_end(noting, &status, thread->process);
        for (size_t i = 0; i < noting->count && number == SYS_ftruncate; i++)
            file->histories[i].was_cut_off |= file->histories[i].writes.count &&
                                              thread->call.arguments[1] <= noting->bytes[i].offset;
    }
}

static bool wants_calls(void *context UNUSED, const struct process *process)
{
    return process->is_native;
}

static void gone(void *context, struct process *process, int signal UNUSED)
{
    ((struct noting *)context)->has_foreign_calls |= !process->is_native;
}

struct histories history_run(const struct runs *runs, const struct traced_byte *bytes, size_t count)
{
    struct noting noting = {runs, bytes, count};
    const struct observer observer = {&noting, wants_calls, enter, leave, .gone = gone};
    struct histories histories = {0};
    struct stat image = {0};
    histories.denial = tracer_run(runs->command, &observer, false, PROBE_TRACING, runs->progress,
                                  &histories.ending);
    histories.has_foreign_calls = noting.has_foreign_calls;
    stat(runs->path, &image);
    histories.of_bytes = forget_past_end(&noting, &image, NULL)->histories;
    VEC_EACH (file, noting.files)
        if (file->histories != histories.of_bytes)
            history_free(file->histories, count);
    VEC_FREE(noting.files);
    map_free(&noting.places);
    return histories;
}

void history_free(struct write_history *histories, size_t count)
{
    for (size_t i = 0; i < count; i++)
        VEC_FREE(histories[i].writes);
    free(histories);
}
