#include "trace/writers.h"

#include "base/system.h"
#include "trace/backend.h"

enum {
    LOOKED_AT = 32, /* bytes of a long span, among which some are chosen */
    CLOCK_TICK_NANOSECONDS = 11000000,
};

static bool is_same_state(const struct stat *a, const struct stat *b)
{
    return a->st_ino == b->st_ino && a->st_size == b->st_size &&
           system_changed(a).tv_sec == system_changed(b).tv_sec &&
           system_changed(a).tv_nsec == system_changed(b).tv_nsec;
}

void writers_make_image(const struct shell_command *command, const char *path,
                        struct making *making, struct progress *progress)
{
    struct stat before;
    struct stat after;
    bool was_there = stat(path, &before) == 0 && S_ISREG(before.st_mode);
    *making = (struct making){0};
    /* A file's times come from a clock that ticks every few milliseconds. */
    if (was_there && time(NULL) - system_changed(&before).tv_sec <= 1)
        nanosleep(&(struct timespec){0, CLOCK_TICK_NANOSECONDS}, NULL);
    backend_make(command, making, progress);
    making->left_image_alone =
        was_there && stat(path, &after) == 0 && is_same_state(&before, &after);
}

void writers_free_making(struct making *making)
{
    lines_free(&making->strings);
}

/* A long span is a structure, and each of its fields may have a writer of its own. So the bytes are
 * spread over it, and those that are not zero go first. */
struct chosen_bytes writers_choose(struct image *image, struct span span)
{
    struct chosen_bytes chosen = {0};
    uint8_t bytes[LOOKED_AT];
    uint64_t start = span_offset(span);
    size_t count = size_min(MIN(span_bytes(span), sizeof bytes), sub_sat(image->size, start));
    size_t parts = MIN(count, WRITERS_SPAN_BYTES);
    image_read(image, start, bytes, count);
    for (size_t part = 0; part < parts; part++) {
        size_t first = count * part / parts;
        size_t end = count * (part + 1) / parts;
        size_t at = first;
        while (part && at < end && !bytes[at])
            at++;
        chosen.offsets[chosen.count++] = start + (at < end ? at : first);
    }
    return chosen;
}

const struct traced_byte *writers_byte(const struct tracing *tracing, uint64_t offset)
{
    VEC_EACH (byte, tracing->bytes)
        if (byte->offset == offset)
            return byte;
    return NULL;
}

void writers_ask(struct tracing *tracing, struct image *image, const struct chosen_bytes *bytes)
{
    for (size_t i = 0; i < bytes->count; i++) {
        struct traced_byte byte = {bytes->offsets[i]};
        if (!writers_byte(tracing, byte.offset) && !image_read(image, byte.offset, &byte.value, 1))
            VEC_PUSH(tracing->bytes, byte);
    }
}

void writers_trace(struct tracing *tracing, const struct shell_command *command, const char *path,
                   struct progress *progress)
{
    const struct shell_command quiet = {command->text, command->seconds, SHELL_DISCARD,
                                        SHELL_DISCARD};
    if (tracing->bytes.count)
        backend_trace(tracing, &quiet, path, progress);
}

static bool is_same_text(const char *a, const char *b)
{
    return a == b || (a && b && strcmp(a, b) == 0);
}

bool writers_same_frames(const struct backtrace *a, const struct backtrace *b)
{
    bool is_same = a->count == b->count;
    for (unsigned i = 0; is_same && i < a->count; i++)
        is_same = a->frames[i].line == b->frames[i].line &&
                  is_same_text(a->frames[i].function, b->frames[i].function) &&
                  is_same_text(a->frames[i].file, b->frames[i].file);
    return is_same;
}

bool writers_has_copy(const struct writer *writer, const struct backtrace *copy)
{
    for (unsigned i = 0; writer && i < writer->copy_count; i++)
        if (writers_same_frames(&writer->copies[i], copy))
            return true;
    return false;
}

static int latest_first(const void *first, const void *second)
{
    const struct writer *a = first;
    const struct writer *b = second;
    const int orders[] = {ORDER(a->is_overwritten, b->is_overwritten),
                          ORDER(a->kind == WRITER_NEVER_SET, b->kind == WRITER_NEVER_SET),
                          ORDER(b->write.number, a->write.number), ORDER(b->order, a->order)};
    for (size_t i = 0; i < COUNT_OF(orders); i++)
        if (orders[i])
            return orders[i];
    return ORDER(a->offset, b->offset);
}

static bool is_listed(const writer_list *list, size_t from, const struct writer *writer)
{
    for (const struct writer *other = list->at + from; from < list->count; other++, from++)
        if (other->kind == writer->kind &&
            writers_same_frames(&other->backtrace, &writer->backtrace) &&
            (writer->backtrace.count || other->write.number == writer->write.number))
            return true;
    return false;
}

bool writers_of(const struct tracing *tracing, const struct chosen_bytes *bytes, writer_list *out)
{
    SCOPED(mem_free) writer_list all = {0};
    size_t from = out->count;
    bool is_known = bytes->count > 0;
    for (size_t i = 0; i < bytes->count; i++) {
        const struct traced_byte *byte = writers_byte(tracing, bytes->offsets[i]);
        is_known &= byte && byte->is_known;
        for (size_t k = 0; byte && k < byte->writers.count; k++)
            VEC_PUSH(all, byte->writers.at[k]);
    }
    VEC_SORT(all, latest_first);
    VEC_EACH (writer, all)
        if (!is_listed(out, from, writer))
            VEC_PUSH(*out, *writer);
    return is_known || all.count;
}

void writers_free(struct tracing *tracing)
{
    VEC_EACH (byte, tracing->bytes)
        VEC_FREE(byte->writers);
    VEC_FREE(tracing->bytes);
    VEC_FREE(tracing->notes);
    lines_free(&tracing->strings);
}
