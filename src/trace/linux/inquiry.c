/* Runs the command until each byte has its writers. */
#include "trace/backend.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/io.h"
#include "trace/linux/pursuit.h"

enum { MAX_RUNS = 100 };

/* The work on one byte. Its writes are pursued from the last one back. */
struct byte_work {
    struct traced_byte *byte;
    struct write_history *history; /* those that are still to be pursued */
    uint8_t value;                 /* in the run that they are from */
    bool is_unexplained;           /* the last write has left another value */
    struct pursuit *pursuit;
    struct pursuit *earlier; /* a store that was overwritten in memory */
};

struct inquiry {
    struct tracing *tracing;
    struct runs runs;
    struct ending ending; /* of the run that watched nothing */
    off_t size;           /* of the image that it made */
};

static uint8_t read_byte(const char *path, uint64_t offset)
{
    uint8_t value = 0;
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd >= 0) {
        io_read_at(fd, &value, 1, offset);
        close(fd);
    }
    return value;
}

/* Returns whether there is a point in going on. */
static bool review_run(struct inquiry *inquiry, struct ending ending)
{
    struct tracing *tracing = inquiry->tracing;
    tracing->has_differed |= ending.how == ENDING_TIME_LIMIT || ending.how == ENDING_CANCELLED;
    if (ending.how == ENDING_TIME_LIMIT)
        notes_add(&tracing->notes,
                  "while it was traced the command took more than %u s, and was stopped, so the "
                  "image may be half made; --time-limit gives it longer",
                  inquiry->runs.command->seconds);
    else if (ending.how == ENDING_NO_START)
        notes_add(&tracing->notes, "the command cannot be run again: %s", strerror(ending.code));
    if (ending.how > ENDING_SIGNAL)
        return false;
    VEC_EACH (byte, tracing->bytes) {
        uint8_t value = read_byte(inquiry->runs.path, byte->offset);
        if (value != byte->value && !tracing->has_differed)
            notes_add(&tracing->notes,
                      "the command does not give the same bytes each time: 0x%03" PRIx64
                      " was 0x%02X, and then 0x%02X. It must make the image from scratch, and the "
                      "writers may not be those of the image that is shown",
                      byte->offset, byte->value, value);
        tracing->has_differed |= value != byte->value;
    }
    if (tracing->has_differed && (ending.how == ENDING_SIGNAL || ending.code))
        notes_add(
            &tracing->notes,
            "when it was run again the command ended with %s %d, so the image may be half made",
            ending.how == ENDING_SIGNAL ? "signal" : "status", ending.code);
    return true;
}

static off_t size_of(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 ? status.st_size : -1;
}

/* If watching has made the command fail, a plain run puts the image right. */
static bool review_watched_run(struct inquiry *inquiry, struct ending ending)
{
    const struct runs *runs = &inquiry->runs;
    if (ending.how > ENDING_SIGNAL ||
        (ending.how == inquiry->ending.how && ending.code == inquiry->ending.code &&
         size_of(runs->path) == inquiry->size))
        return review_run(inquiry, ending);
    notes_add(
        &inquiry->tracing->notes,
        "the command ran otherwise while its memory was watched, so that was given up, and it "
        "was run once more; the last code that is known to have had a byte is shown");
    tracer_run(runs->command, &(struct observer){0}, true, BACKEND_RUNNING, runs->progress,
               &ending);
    review_run(inquiry, ending);
    return false;
}

static void explain_unwatched(struct inquiry *inquiry, const struct noted_write *write)
{
    static const char *const reasons[] = {
        [PROGRAM_INTERPRETER] = "is an interpreter, so its writes are shown, and not your lines",
        [PROGRAM_STRIPPED] = "has no symbols; build it with -g, and do not strip it, to see lines",
        [PROGRAM_UNSUPPORTED] = "is not for x86-64, so its writes are shown, and not its lines"};
    note_list *notes = &inquiry->tracing->notes;
    if (reasons[write->program])
        notes_add(notes, "%s %s", io_name_of(write->write.program), reasons[write->program]);
    else if (write->program == PROGRAM_OWN && inquiry->runs.method == WATCH_NONE)
        notes_add(notes, "there are no debug registers to watch memory with, so the writes are "
                         "shown, and not the lines that set their bytes");
}

static void explain_shortfall(struct inquiry *inquiry, const struct pursuit *pursuit)
{
    const struct backtrace *backtrace = &pursuit->writer.backtrace;
    note_list *notes = &inquiry->tracing->notes;
    if (pursuit->outcome == PURSUIT_LOST)
        notes_add(notes, "a byte could not be followed back to its first store, since the runs "
                         "differ or its memory was moved; the last code that had it is shown");
    else if (pursuit->outcome == PURSUIT_TOO_BUSY)
        notes_add(notes,
                  "a byte could not be followed back to its first store, since %s stored to too "
                  "often; the last code that had it is shown",
                  inquiry->runs.method == WATCH_PAGES
                      ? "the debug registers do not work here, and its page of memory is"
                      : "it is");
    if (backtrace->count && !backtrace->frames[0].file)
        notes_add(notes, "%s has no debug information; build it with -g to see lines",
                  io_name_of(pursuit->writer.write.program));
}

/* A buffer that is written out twice has one writer. */
static bool is_new_writer(const struct traced_byte *byte, const struct writer *writer)
{
    VEC_EACH (other, byte->writers)
        if (other->value == writer->value && other->write.program == writer->write.program &&
            writers_same_frames(&other->backtrace, &writer->backtrace))
            return false;
    return true;
}

static void conclude(struct inquiry *inquiry, struct byte_work *work)
{
    struct pursuit *pursuit = work->pursuit;
    struct traced_byte *byte = work->byte;
    bool is_writer = pursuit->outcome != PURSUIT_PASSED_ON && is_new_writer(byte, &pursuit->writer);
    /* What a buffer held before it was set is of no interest. */
    is_writer &= !pursuit->writer.is_overwritten || pursuit->writer.kind != WRITER_NEVER_SET;
    bool has_value = !pursuit->writer.write.is_mapping || pursuit->writer.kind != WRITER_UNKNOWN;
    /* A store through a mapping that was made earlier may yet explain the value. */
    if (is_writer && !byte->writers.count && has_value && pursuit->writer.value != work->value) {
        while (work->history->writes.count && !VEC_LAST(work->history->writes).write.is_mapping)
            work->history->writes.count--;
        work->is_unexplained = true;
        is_writer = false;
    }
    if (is_writer && !byte->writers.count)
        pursuit->writer.value = work->value;
    if (is_writer) {
        explain_shortfall(inquiry, pursuit);
        VEC_PUSH(byte->writers, pursuit->writer);
    }
    if (is_writer && byte->writers.count == 1)
        work->earlier = pursuit->earlier;
    else
        free(pursuit->earlier);
    free(pursuit);
    work->pursuit = NULL;
}

/* A store that was overwritten in memory came after all that earlier writes have put there, unless
 * it went out in one of them. */
static struct pursuit *next_pursuit(struct inquiry *inquiry, struct byte_work *work)
{
    struct pursuit *pursuit = work->earlier;
    bool is_boring = pursuit && !pursuit->writer.value; /* a buffer was cleared */
    if (pursuit && !(is_boring && work->history->writes.count)) {
        work->earlier = NULL;
        return pursuit;
    }
    if (!work->history->writes.count)
        return NULL;
    const struct noted_write *write = &work->history->writes.at[--work->history->writes.count];
    pursuit = mem_alloc(1, sizeof *pursuit);
    pursuit_start(pursuit, write, inquiry->runs.method != WATCH_NONE);
    pursuit->writer.is_overwritten = work->byte->writers.count;
    explain_unwatched(inquiry, write);
    return pursuit;
}

/* Goes on with a byte until it needs a run, or is done. */
static void settle(struct inquiry *inquiry, struct byte_work *work)
{
    while (!work->pursuit || work->pursuit->outcome != PURSUIT_GOES_ON) {
        if (work->pursuit)
            conclude(inquiry, work);
        if (work->byte->writers.count == WRITERS_PER_BYTE ||
            !(work->pursuit = next_pursuit(inquiry, work)))
            return;
    }
}

static void judge_unwritten(struct inquiry *inquiry, const struct byte_work *work)
{
    const struct write_history *history = work->history;
    note_list *notes = &inquiry->tracing->notes;
    bool is_untraced = work->is_unexplained || (work->value && history->is_all_new);
    work->byte->is_known = !history->writes.count && !is_untraced;
    if (is_untraced)
        notes_add(notes, "some bytes reach the image in a way that is not traced");
    else if (history->was_cut_off)
        notes_add(notes, "0x%03" PRIx64 " had been written once, but then the file was truncated",
                  work->byte->offset);
}

static void pursue(struct inquiry *inquiry, struct byte_work *works, size_t count)
{
    SCOPED(mem_free) struct probe **probes = mem_alloc(count, sizeof(struct probe *));
    bool goes_on = true;
    for (unsigned runs = 0; goes_on; runs++) {
        size_t open = 0;
        for (struct byte_work *work = works; work < works + count; work++) {
            settle(inquiry, work);
            if (work->pursuit)
                probes[open++] = &work->pursuit->probe;
        }
        if (open && runs == MAX_RUNS)
            notes_add(&inquiry->tracing->notes, "tracing was given up after %d runs", MAX_RUNS);
        goes_on = open && runs < MAX_RUNS &&
                  review_watched_run(inquiry, probe_run(&inquiry->runs, probes, open));
        for (struct byte_work *work = works; goes_on && work < works + count; work++)
            if (work->pursuit)
                pursuit_advance(work->pursuit);
    }
    /* One that is not done still has the last code that had the byte. */
    for (struct byte_work *work = works; work < works + count; work++) {
        if (work->pursuit)
            conclude(inquiry, work);
        free(work->earlier);
        if (!work->byte->writers.count && work->byte->is_known)
            judge_unwritten(inquiry, work);
    }
}

static void take_histories(struct inquiry *inquiry, const struct histories *histories)
{
    struct tracing *tracing = inquiry->tracing;
    SCOPED(mem_free) struct byte_work *works = mem_alloc(tracing->bytes.count, sizeof *works);
    if (histories->has_foreign_calls)
        notes_add(&tracing->notes,
                  "the command runs a 32-bit program, whose writes are not traced");
    for (size_t i = 0; i < tracing->bytes.count; i++) {
        struct traced_byte *byte = &tracing->bytes.at[i];
        works[i] = (struct byte_work){byte, &histories->of_bytes[i],
                                      read_byte(inquiry->runs.path, byte->offset)};
        byte->is_known = !histories->has_foreign_calls;
    }
    inquiry->ending = histories->ending;
    inquiry->size = size_of(inquiry->runs.path);
    inquiry->runs.method = byte_watch_choose();
    pursue(inquiry, works, tracing->bytes.count);
}

void backend_trace(struct tracing *tracing, const struct shell_command *command, const char *path,
                   struct progress *progress)
{
    struct error error;
    struct inquiry inquiry = {
        tracing, {command, path, symbols_open(&tracing->strings, &error), .progress = progress}};
    if (!inquiry.runs.symbols) {
        notes_add(&tracing->notes, "no writers are shown: %s", error.text);
        return;
    }
    struct histories histories =
        history_run(&inquiry.runs, tracing->bytes.at, tracing->bytes.count);
    if (histories.denial)
        notes_add(&tracing->notes,
                  "no writers are shown: ptrace is denied (%s). A container may need "
                  "--cap-add=SYS_PTRACE, and a program cannot be traced twice",
                  strerror(histories.denial));
    else if (review_run(&inquiry, histories.ending))
        take_histories(&inquiry, &histories);
    history_free(histories.of_bytes, tracing->bytes.count);
    symbols_close(inquiry.runs.symbols);
}
