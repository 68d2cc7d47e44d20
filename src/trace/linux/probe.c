#include "trace/linux/probe.h"

#include <limits.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "trace/linux/transfer.h"

/* In one run. A stop takes some tens of microseconds, or three times that for a store that is not
 * plain. */
enum { MAX_STOPS = 200000 };

struct watched {
    struct probe *probe;
    int slot; /* -1 while it is not watched */
    bool is_over;
    uint8_t value; /* as it was seen last */
};

struct probing {
    const struct runs *runs;
    VEC(struct watched) all;
    uint64_t stops, sequence;
    uint64_t deadline; /* after which the command is left to finish in its time */
};

/* A process's `observed`. */
struct observed {
    struct byte_watch watch;
    struct copying copying;
};

#define EACH_OPEN(watched, probing, in)                                                            \
    VEC_EACH (watched, (probing)->all)                                                             \
        if (!(watched)->is_over && (watched)->probe->taking.moment.process == (in)->now.process)

static struct observed *observed_of(const struct probing *probing, struct process *process)
{
    if (!process->observed) {
        process->observed = mem_alloc(1, sizeof(struct observed));
        ((struct observed *)process->observed)->watch.method = probing->runs->method;
    }
    return process->observed;
}

static uint8_t byte_at(struct process *process, uint64_t address)
{
    uint8_t value = 0;
    return tracer_read(process, address, &value, 1) ? value : 0;
}

static void stop_watching(struct watched *watched, struct process *process)
{
    if (watched->slot >= 0)
        byte_watch_remove(&((struct observed *)process->observed)->watch, watched->slot);
    watched->slot = -1;
    watched->is_over = true;
    watched->probe->answer.born = process->born;
}

static void take(const struct probing *probing, struct watched *watched, struct thread *thread)
{
    struct probe_answer *answer = &watched->probe->answer;
    answer->state = PROBE_ANSWERED;
    answer->value = byte_at(thread->process, watched->probe->taking.address);
    /* A store may slip by while a page is open for another thread. */
    if (watched->slot >= 0 && answer->value != watched->value)
        answer->state = PROBE_NOT_REACHED;
    answer->is_threaded = thread->process->is_threaded;
    answer->variable =
        symbols_initialised(probing->runs->symbols, thread, watched->probe->taking.address);
    symbols_unwind(probing->runs->symbols, thread, 0, &answer->taker);
    stop_watching(watched, thread->process);
}

static void end_mapping(struct watched *watched, struct process *process)
{
    watched->probe->answer.state = PROBE_ANSWERED;
    watched->probe->answer.value = watched->value;
    stop_watching(watched, process);
}

static void note_taken_before(struct probe_answer *answer)
{
    answer->was_taken_before = true;
    for (unsigned i = 0; i < answer->count; i++)
        answer->stores[i].is_spent = true;
}

static struct store *add_store(struct probing *probing, struct watched *watched,
                               struct thread *thread, uint64_t pc)
{
    struct probe_answer *answer = &watched->probe->answer;
    struct store *store = &answer->stores[0];
    watched->value = byte_at(thread->process, watched->probe->taking.address);
    answer->stores[1] = *store;
    answer->count = MIN(answer->count + 1, COUNT_OF(answer->stores));
    *store = (struct store){
        .moment = thread->process->now, .sequence = probing->sequence, .value = watched->value};
    symbols_unwind(probing->runs->symbols, thread, pc, &store->stack);
    return store;
}

static void describe_read(const struct runs *runs, struct thread *thread,
                          const struct transfer *read, uint64_t index, struct store *store)
{
    char name[PATH_MAX] = "";
    struct word link = transfer_path(thread, read->fd);
    struct stat file;
    struct stat image;
    if (readlink(link.s, name, sizeof name - 1) <= 0 || stat(link.s, &file) != 0 ||
        !S_ISREG(file.st_mode) || !transfer_offset(thread, read, &store->file_offset))
        return;
    store->file = symbols_keep(runs->symbols, name);
    store->file_offset += index;
    store->is_from_image =
        stat(runs->path, &image) == 0 && image.st_dev == file.st_dev && image.st_ino == file.st_ino;
}

static bool is_unmapped(const struct system_call *call, uint64_t address)
{
    return (call->number == SYS_munmap || call->number == SYS_mremap) && call->result >= 0 &&
           address - call->arguments[0] < call->arguments[1] &&
           (uint64_t)call->result != call->arguments[0];
}

/* The kernel's own stores raise no trap. */
static void note_kernel_store(struct probing *probing, struct watched *watched,
                              struct thread *thread)
{
    const struct system_call *call = &thread->call;
    struct probe *probe = watched->probe;
    uint64_t address = probe->taking.address;
    struct transfer read;
    uint64_t index = 0;
    bool is_moved_to = call->number == SYS_mremap && call->result > 0 &&
                       (uint64_t)call->result != call->arguments[0] &&
                       address - (uint64_t)call->result < call->arguments[1];
    if (probe->taking.by == TAKEN_BY_MAPPING && is_unmapped(call, address)) {
        (call->number == SYS_mremap ? stop_watching : end_mapping)(watched, thread->process);
    } else if (is_moved_to || is_unmapped(call, address)) {
        probe->answer.count = 0;
        probe->answer.was_moved = is_moved_to;
        watched->value = byte_at(thread->process, address);
    } else if (transfer_of(thread, FROM_FILE, &read) &&
               transfer_index(thread, &read, address, &index)) {
        describe_read(probing->runs, thread, &read, index, add_store(probing, watched, thread, 0));
    } else if (!thread->process->is_threaded && probe->taking.by != TAKEN_BY_MAPPING &&
               byte_at(thread->process, address) != watched->value) {
        add_store(probing, watched, thread, 0);
    }
}

static void note_write(const struct probing *probing, struct watched *watched,
                       struct thread *thread, const struct transfer *write)
{
    const struct taking *taking = &watched->probe->taking;
    const struct moment *now = &thread->process->now;
    bool is_due = now->writes == taking->moment.writes && taking->by <= TAKEN_BY_MAPPING;
    uint64_t index = 0;
    uint64_t offset = 0;
    bool has_it = (is_due || now->calls >= watched->probe->from_call) &&
                  transfer_index(thread, write, taking->address, &index) &&
                  transfer_offset(thread, write, &offset);
    bool is_same_place = has_it && offset + index == taking->offset;
    if (is_due && !is_same_place)
        stop_watching(watched, thread->process);
    else if (is_due && taking->by == TAKEN_BY_WRITE)
        take(probing, watched, thread);
    else if (has_it && !is_same_place)
        note_taken_before(&watched->probe->answer);
}

static bool wants_calls(void *context, const struct process *process)
{
    const struct probing *probing = context;
    const struct observed *observed = process->observed;
    EACH_OPEN (watched, probing, process)
        return true;
    return observed && !byte_watch_is_idle(&observed->watch);
}

static void enter(void *context, struct thread *thread)
{
    const struct probing *probing = context;
    transfer_enter(thread);
    byte_watch_enter(&observed_of(probing, thread->process)->watch, thread);
}

static void leave(void *context, struct thread *thread)
{
    struct probing *probing = context;
    struct observed *observed = observed_of(probing, thread->process);
    struct transfer write;
    bool is_write = transfer_take_write(thread, &write);
    probing->sequence++;
    byte_watch_leave(&observed->watch, thread);
    copying_recheck(&observed->copying, thread->process);
    EACH_OPEN (watched, probing, thread->process) {
        if (is_write)
            note_write(probing, watched, thread, &write);
        else if (watched->slot >= 0)
            note_kernel_store(probing, watched, thread);
    }
}

static void note_hit(struct probing *probing, struct watched *watched, struct thread *thread,
                     const struct watch_hit *hit)
{
    const struct observed *observed = thread->process->observed;
    const struct probe *probe = watched->probe;
    unsigned bit = watched->slot < 0 ? 0 : 1U << watched->slot;
    if (!(hit->certain & bit) &&
        (!(hit->likely & bit) || byte_at(thread->process, probe->taking.address) == watched->value))
        return;
    struct store *store = add_store(probing, watched, thread, hit->pc);
    struct code_place places[COPY_DEPTH];
    store->is_copy =
        copying_places(&store->stack, places) && places[0].address == probe->places[0].address &&
        copying_source(&observed->copying, thread, &store->stack, probe->taking.address,
                       &store->source.copy, &store->source.address);
    store->source.by = TAKEN_BY_COPY;
    store->source.moment = store->source.copy.moment;
}

static void note_copy(const struct probing *probing, struct watched *watched, struct thread *thread,
                      const struct copy_call *call)
{
    const struct taking *taking = &watched->probe->taking;
    if (taking->by != TAKEN_BY_COPY || call->place.address != taking->copy.place.address)
        return;
    if (call->moment.writes == taking->moment.writes && call->ordinal == taking->copy.ordinal &&
        memcmp(call->arguments, taking->copy.arguments, sizeof call->arguments) == 0)
        take(probing, watched, thread);
    else if (watched->slot >= 0 && copying_takes(call, taking->address))
        note_taken_before(&watched->probe->answer);
}

static bool take_signal(void *context, struct thread *thread, const siginfo_t *signal)
{
    struct probing *probing = context;
    struct observed *observed = thread->process->observed;
    const struct copy_call *call = NULL;
    struct watch_hit hit = {0};
    if (!observed)
        return false;
    bool is_hit = byte_watch_signal(&observed->watch, thread, signal, &hit);
    bool is_breakpoint = copying_signal(&observed->copying, thread, signal, &call);
    probing->sequence++;
    bool is_too_busy = ++probing->stops > MAX_STOPS || clock_microseconds() > probing->deadline;
    EACH_OPEN (watched, probing, thread->process) {
        if (is_hit)
            note_hit(probing, watched, thread, &hit);
        if (call)
            note_copy(probing, watched, thread, call);
        if (is_too_busy && !watched->is_over) {
            watched->probe->answer.state = watched->slot >= 0 || probing->stops > 2 * MAX_STOPS
                                               ? PROBE_TOO_BUSY
                                               : PROBE_POSTPONED;
            stop_watching(watched, thread->process);
        }
    }
    return is_hit || is_breakpoint;
}

static void take_fork(void *context, struct thread *parent, struct process *child)
{
    const struct probing *probing = context;
    const struct observed *observed = parent->process->observed;
    if (observed)
        copying_inherit(&observed_of(probing, child)->copying, &observed->copying);
    EACH_OPEN (watched, probing, parent->process) {
        const struct taking *taking = &watched->probe->taking;
        if (taking->by == TAKEN_BY_FORK && taking->moment.forks == parent->process->now.forks)
            take(probing, watched, parent);
    }
}

static void start_when_due(struct watched *watched, struct observed *observed,
                           struct process *process)
{
    struct probe *probe = watched->probe;
    const struct taking *taking = &probe->taking;
    bool is_due = taking->by == TAKEN_BY_MAPPING ? process->now.writes >= taking->moment.writes
                                                 : process->now.calls >= probe->from_call;
    if (is_due && watched->slot < 0) {
        watched->slot = byte_watch_add(&observed->watch, taking->address);
        watched->value = byte_at(process, taking->address);
    }
    if (is_due && watched->slot < 0) {
        probe->answer.state = PROBE_POSTPONED;
        stop_watching(watched, process);
        return;
    }
    /* Calls are counted from a write on, so they must be caught from there. */
    if (taking->by == TAKEN_BY_COPY && (is_due || process->now.writes >= taking->moment.writes))
        copying_want(&observed->copying, taking->copy.place);
    for (size_t i = 0; i < COPY_DEPTH && process->now.writes >= probe->from_write; i++)
        copying_want(&observed->copying, probe->places[i]);
}

static void resume(void *context, struct thread *thread, int signal)
{
    const struct probing *probing = context;
    struct process *process = thread->process;
    if (!process->observed && !wants_calls(context, process))
        return;
    struct observed *observed = observed_of(probing, process);
    copying_want_none(&observed->copying);
    EACH_OPEN (watched, probing, process)
        start_when_due(watched, observed, process);
    copying_resume(&observed->copying, thread);
    byte_watch_resume(&observed->watch, thread, signal);
}

static void gone(void *context, struct process *process, int signal UNUSED)
{
    const struct probing *probing = context;
    EACH_OPEN (watched, probing, process) {
        if (watched->probe->taking.by == TAKEN_BY_MAPPING && watched->slot >= 0)
            end_mapping(watched, process);
        else
            stop_watching(watched, process);
    }
    if (process->observed)
        copying_free(&((struct observed *)process->observed)->copying);
}

struct ending probe_run(const struct runs *runs, struct probe *const *probes, size_t count)
{
    struct probing probing = {runs, .deadline = clock_microseconds() +
                                                runs->command->seconds * UINT64_C(1000000) / 2};
    const struct observer observer = {&probing,    wants_calls, enter,  leave,
                                      take_signal, take_fork,   resume, gone};
    struct ending ending;
    for (size_t i = 0; i < count; i++) {
        probes[i]->answer = (struct probe_answer){0};
        VEC_PUSH(probing.all, (struct watched){probes[i], -1});
    }
    tracer_run(runs->command, &observer, false, PROBE_TRACING, runs->progress, &ending);
    VEC_FREE(probing.all);
    return ending;
}
