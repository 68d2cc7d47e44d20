#include "trace/linux/pursuit.h"

#include "base/bytes.h"

/* Most bytes are set just before they are written, and to watch a stack or a stream's buffer for
 * the whole run is slow. So a probe first watches during a few system calls, and then during more.
 */
enum { FIRST_REACH = 2, WIDENING = 16, SEQUENCE_BITS = 24, MAX_RETRIES = 3 };

static void watch_from(struct pursuit *pursuit, uint64_t reach)
{
    pursuit->reach = reach;
    pursuit->probe.from_call = sub_sat(pursuit->probe.taking.moment.calls, reach);
}

static void turn_to(struct pursuit *pursuit, struct taking taking, bool is_on_stack)
{
    pursuit->probe = (struct probe){taking};
    pursuit->which = 0;
    pursuit->is_on_stack = is_on_stack;
    pursuit->is_narrowed = false;
    watch_from(pursuit, FIRST_REACH);
}

static bool holds(const struct stack *stack, uint64_t address)
{
    return stack_frame_at(stack, address) < STACK_MAX_FRAMES;
}

void pursuit_start(struct pursuit *pursuit, const struct noted_write *write, bool may_watch)
{
    *pursuit = (struct pursuit){
        .writer = {WRITER_UNKNOWN, write->taking.offset, write->value, .write = write->write,
                   .backtrace = stack_backtrace(&write->stack), .seek = write->seek}};
    if (may_watch && write->program == PROGRAM_OWN && write->taking.address)
        turn_to(pursuit, write->taking, holds(&write->stack, write->taking.address));
    else
        pursuit->outcome = PURSUIT_NOT_WATCHED;
}

static bool has_seen_enough(const struct pursuit *pursuit)
{
    const struct probe *probe = &pursuit->probe;
    const struct probe_answer *answer = &probe->answer;
    if (!probe->from_call || probe->taking.by == TAKEN_BY_MAPPING || answer->was_moved)
        return true;
    if (answer->count <= pursuit->which)
        return false;
    /* Otherwise an earlier store may be a writer too. */
    return pursuit->is_narrowed || pursuit->is_on_stack || pursuit->earlier ||
           pursuit->writer.is_overwritten || answer->count > 1 || answer->was_taken_before;
}

static bool is_called(const char *function, const char *const *parts)
{
    for (; function && *parts; parts++)
        if (strstr(function, *parts))
            return true;
    return false;
}

static bool is_allocator(const char *function)
{
    static const char *const parts[] = {"malloc", "free", "operator new", "operator delete", NULL};
    return is_called(function, parts);
}

/* A stream's buffer has held other things before, none of which went to this place. */
static bool is_stream_function(const char *function)
{
    static const char *const parts[] = {"write", "put", "printf", "read", "get", "<<", NULL};
    return is_called(function, parts);
}

/* Whether the byte was in one function's frame at the store, and in another's when it was taken. A
 * frame is known by where it starts, and by where it returns to. */
static bool has_returned(const struct probe *probe, const struct store *store)
{
    const struct stack *then = &store->stack;
    const struct stack *now = &probe->answer.taker;
    unsigned was = stack_frame_at(then, probe->taking.address);
    unsigned is = stack_frame_at(now, probe->taking.address);
    if (is == STACK_MAX_FRAMES)
        return false;
    if (was == STACK_MAX_FRAMES) /* it is another thread's store, or one from before main */
        return !stack_backtrace(then).count;
    return then->frames[was + 1].sp != now->frames[is + 1].sp ||
           then->frames[was + 1].site != now->frames[is + 1].site;
}

static void take_store(struct pursuit *pursuit);

static void keep_earlier(struct pursuit *pursuit)
{
    const struct probe_answer *answer = &pursuit->probe.answer;
    const struct store *store = &answer->stores[1];
    struct backtrace backtrace = stack_backtrace(&store->stack);
    if (pursuit->earlier || pursuit->writer.is_overwritten || pursuit->is_narrowed ||
        pursuit->is_on_stack || answer->count < 2 || store->is_spent || store->is_from_image ||
        !backtrace.count || is_allocator(backtrace.through) ||
        is_stream_function(stack_backtrace(&answer->stores[0].stack).through))
        return;
    struct pursuit *earlier = mem_alloc(1, sizeof *earlier);
    *earlier = *pursuit;
    earlier->which = 1;
    earlier->writer.is_overwritten = true;
    earlier->writer.value = store->value;
    take_store(earlier);
    pursuit->earlier = earlier;
}

/* The writer so far has only carried the byte on. */
static void push_copy(struct writer *writer, struct backtrace backtrace)
{
    if (writer->backtrace.count && !writers_same_frames(&writer->backtrace, &backtrace) &&
        writer->copy_count < WRITERS_MAX_COPIES)
        writer->copies[writer->copy_count++] = writer->backtrace;
    writer->backtrace = backtrace;
}

static void name_store(struct pursuit *pursuit, const struct store *store)
{
    struct writer *writer = &pursuit->writer;
    struct backtrace backtrace = stack_backtrace(&store->stack);
    bool is_left_over = has_returned(&pursuit->probe, store) || is_allocator(backtrace.through);
    /* A stream has read ahead. The call that counts is the one that took the byte from it. */
    bool is_read_ahead = store->file && writer->kind == WRITER_STORE && backtrace.through &&
                         writer->backtrace.through &&
                         strcmp(backtrace.through, writer->backtrace.through) == 0;
    if (writer->kind == WRITER_UNKNOWN)
        writer->backtrace.count *= is_left_over; /* the write itself is of no interest otherwise */
    if (!is_read_ahead)
        push_copy(writer, backtrace);
    writer->kind = store->file ? WRITER_READ : WRITER_STORE;
    writer->kind = is_left_over ? WRITER_LEFT_OVER : writer->kind;
    writer->source = store->file;
    writer->source_offset = store->file_offset;
    writer->order =
        store->moment.calls << SEQUENCE_BITS | (store->sequence & bits_max(SEQUENCE_BITS));
}

static void take_store(struct pursuit *pursuit)
{
    struct probe *probe = &pursuit->probe;
    const struct store *store = &probe->answer.stores[pursuit->which];
    if (store->is_from_image && store->file_offset == pursuit->writer.offset) {
        pursuit->outcome = PURSUIT_PASSED_ON;
        return;
    }
    if (pursuit->is_narrowed) {
        if (store->is_copy && pursuit->hops++ < WRITERS_MAX_COPIES)
            turn_to(pursuit, store->source, holds(&store->stack, store->source.address));
        else
            pursuit->outcome = PURSUIT_FOUND;
        return;
    }
    /* What a library has prepared by itself, such as blanks to pad with, counts as the call's. */
    if (pursuit->writer.kind == WRITER_STORE && !pursuit->is_on_stack &&
        !stack_backtrace(&store->stack).count) {
        pursuit->outcome = PURSUIT_FOUND;
        return;
    }
    name_store(pursuit, store);
    if (pursuit->writer.kind != WRITER_STORE || !pursuit->writer.backtrace.count ||
        !copying_places(&store->stack, probe->places)) {
        pursuit->outcome = PURSUIT_FOUND;
        return;
    }
    /* The call may have made a write of its own before the store. */
    probe->from_write = sub_sat(store->moment.writes, 1);
    pursuit->is_narrowed = true;
    watch_from(pursuit, sub_sat(probe->taking.moment.calls, store->moment.calls) + FIRST_REACH);
}

/* Memory starts as zeros, or as the program's own data. A child has its parent's. */
static void take_no_store(struct pursuit *pursuit)
{
    const struct probe *probe = &pursuit->probe;
    const struct probe_answer *answer = &probe->answer;
    if (probe->taking.by == TAKEN_BY_MAPPING)
        pursuit->outcome = PURSUIT_PASSED_ON;
    else if (answer->was_moved || pursuit->is_narrowed)
        pursuit->outcome = PURSUIT_LOST;
    else if (answer->born.process)
        turn_to(pursuit, (struct taking){TAKEN_BY_FORK, answer->born, probe->taking.address},
                pursuit->is_on_stack);
    else
        pursuit->outcome = PURSUIT_FOUND;
    if (pursuit->outcome != PURSUIT_FOUND)
        return;
    if (answer->variable)
        pursuit->writer.source = *answer->variable ? answer->variable : NULL;
    else if (answer->value)
        pursuit->outcome = PURSUIT_LOST;
    if (pursuit->outcome == PURSUIT_FOUND)
        pursuit->writer.kind = answer->variable ? WRITER_CONSTANT : WRITER_NEVER_SET;
}

void pursuit_advance(struct pursuit *pursuit)
{
    const struct probe_answer *answer = &pursuit->probe.answer;
    if (answer->state == PROBE_POSTPONED ||
        (answer->state == PROBE_NOT_REACHED && answer->is_threaded &&
         pursuit->retries++ < MAX_RETRIES))
        return;
    if (answer->state != PROBE_ANSWERED) {
        pursuit->outcome = answer->state == PROBE_TOO_BUSY ? PURSUIT_TOO_BUSY : PURSUIT_LOST;
    } else if (!has_seen_enough(pursuit)) {
        watch_from(pursuit, pursuit->reach * WIDENING);
    } else if (answer->count <= pursuit->which) {
        take_no_store(pursuit);
    } else {
        if (pursuit->probe.taking.by == TAKEN_BY_MAPPING && !pursuit->which)
            pursuit->writer.value = answer->value;
        keep_earlier(pursuit);
        take_store(pursuit);
    }
}
