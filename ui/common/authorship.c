#include "common/authorship.h"

#include "base/io.h"
#include "base/unicode.h"
#include "common/source_file.h"

enum { SHOWN_WRITERS = 3, SHOWN_CALLERS = 3, MAX_LABEL = 52, MIN_SOURCE = 16 };

#define INDENT "   "

static const struct {
    const char *name, *verb;
    const char *before, *after; /* lines of their own, or NULL */
} kinds[] = {
    [WRITER_STORE] = {"store", "written by"},
    [WRITER_READ] = {"read", "read in by"},
    [WRITER_LEFT_OVER] = {"left-over", "left over from",
                          .after = "that function had returned, or freed the memory: the buffer is "
                                   "not initialised"},
    [WRITER_NEVER_SET] = {"never-set", "written out by", "written out, but never set"},
    [WRITER_CONSTANT] = {"constant", "written by"},
    [WRITER_UNKNOWN] = {"unknown", "written out by"},
};

const char *authorship_kind_name(enum writer_kind kind)
{
    return kinds[kind].name;
}

static void add_row(authorship *rows, struct text *text, struct source_frame frame, bool is_caller)
{
    VEC_PUSH(*rows, (struct authorship_row){text_take(text), frame, is_caller});
}

static void add_remark(authorship *rows, const char *style, const char *remark)
{
    struct text text = {0};
    text_add(&text, "%s", style);
    unicode_add_sanitized(&text, remark);
    add_row(rows, &text, (struct source_frame){0}, false);
}

/* A whole path takes too much room. */
static const char *shown_path(const char *path)
{
    const char *relative = source_file_relative(path);
    return *relative == '/' ? io_name_of(path) : relative;
}

static void add_frame(authorship *rows, const char *verb, struct source_frame frame,
                      const char *through, bool is_caller)
{
    struct text text = {0};
    text_add(&text, "%s%s %s", is_caller ? DIM : PLAIN, verb, is_caller ? PLAIN : BOLD);
    unicode_add_sanitized(&text, frame.function ? frame.function : "a function with no name");
    if (frame.file) {
        text_add(&text, PLAIN ", " TEAL);
        unicode_add_sanitized(&text, shown_path(frame.file));
        text_add(&text, ":%u", frame.line);
    } else if (through) { /* a source line would show it */
        text_add(&text, DIM ", through ");
        unicode_add_sanitized(&text, through);
    }
    add_row(rows, &text, frame, is_caller);
}

/* How many of the outermost frames two backtraces share. */
static unsigned shared_callers(const struct backtrace *a, const struct backtrace *b)
{
    unsigned count = 0;
    for (; count < MIN(a->count, b->count); count++) {
        const struct backtrace ends[] = {{NULL, 1, {a->frames[a->count - 1 - count]}},
                                         {NULL, 1, {b->frames[b->count - 1 - count]}}};
        if (!writers_same_frames(&ends[0], &ends[1]))
            break;
    }
    return count;
}

/* The callers that it shares with `above`, which may be NULL, are left out. */
static void add_backtrace(authorship *rows, const char *verb, const struct backtrace *backtrace,
                          const struct backtrace *above, unsigned callers)
{
    unsigned count = backtrace->count - (above ? shared_callers(backtrace, above) : 0);
    for (unsigned i = 0; i < MIN(MAX(count, 1), backtrace->count) && i <= callers; i++)
        add_frame(rows, i ? INDENT "called by" : verb, backtrace->frames[i],
                  i ? NULL : backtrace->through, i > 0);
}

void authorship_of_backtrace(const char *verb, const struct backtrace *backtrace, authorship *rows)
{
    add_backtrace(rows, verb, backtrace, NULL, WRITERS_MAX_FRAMES);
}

static void add_write(authorship *rows, const char *verb, const struct writer *writer)
{
    const struct image_write *write = &writer->write;
    bool is_usual = strcmp(write->call, "write") == 0;
    struct text text = {0};
    text_add(&text, "%s%s %s", writer->backtrace.count ? DIM : PLAIN, verb,
             writer->backtrace.count ? "" : BOLD);
    unicode_add_sanitized(&text, io_name_of(write->program));
    text_add(&text, "%s, in write %" PRIu64 ": %s at 0x%03" PRIx64 "%s%s",
             writer->backtrace.count ? "" : PLAIN, write->number,
             word_count(write->bytes, "byte").s, write->offset, is_usual ? "" : ", by ",
             is_usual ? "" : write->call);
    add_row(rows, &text, (struct source_frame){0}, false);
}

static void add_origin(authorship *rows, const struct writer *writer)
{
    SCOPED(text_free) struct text text = {0};
    if (writer->source && writer->kind == WRITER_CONSTANT)
        text_add(&text, "from the initial value of %s", writer->source);
    else if (writer->source)
        text_add(&text, "from byte %" PRIu64 " of %s", writer->source_offset,
                 source_file_relative(writer->source));
    if (text.length)
        add_remark(rows, DIM INDENT, text.at);
    if (kinds[writer->kind].after)
        add_remark(rows, YELLOW INDENT, kinds[writer->kind].after);
}

static void add_writer(authorship *rows, const struct writer *writer, const struct writer *above,
                       const struct writer *below, bool whole)
{
    const struct backtrace *backtrace = &writer->backtrace;
    const char *verb = kinds[writer->kind].verb;
    unsigned callers = whole ? WRITERS_MAX_FRAMES : SHOWN_CALLERS;
    if (writer->is_overwritten)
        add_remark(
            rows, DIM,
            word_of("before that, 0x%03" PRIx64 " was 0x%02X,", writer->offset, writer->value).s);
    if (kinds[writer->kind].before)
        add_remark(rows, YELLOW,
                   word_of("0x%03" PRIx64 " was %s", writer->offset, kinds[writer->kind].before).s);
    if (!backtrace->count && writer->kind == WRITER_LEFT_OVER)
        add_remark(rows, PLAIN, "left over from the C library");
    add_backtrace(rows, verb, backtrace, above ? &above->backtrace : NULL, callers);
    add_origin(rows, writer);
    /* The copies that the next writer has too are shown after that. In brief, only the last is. */
    for (unsigned i = whole ? writer->copy_count : MIN(writer->copy_count, 1); i--;) {
        if (writers_has_copy(below, &writer->copies[i]))
            continue;
        add_backtrace(rows, "passed on by", &writer->copies[i], backtrace, whole ? callers : 1);
        backtrace = &writer->copies[i];
    }
    bool ends_write = !below || below->write.number != writer->write.number;
    if (whole && ends_write)
        add_backtrace(rows, "placed by", &writer->seek, backtrace, callers);
    if (!backtrace->count && !writer->copy_count)
        add_write(rows, writer->kind == WRITER_UNKNOWN ? "written by" : "written out by", writer);
    else if (writer->kind == WRITER_UNKNOWN || (whole && ends_write))
        add_write(rows, "put into the image by", writer);
}

static void add_unwritten(authorship *rows, const struct tracing *tracing,
                          const struct chosen_bytes *bytes, bool has_writers)
{
    const struct traced_byte *first = NULL;
    bool is_blank = true;
    for (size_t i = 0; i < bytes->count; i++) {
        const struct traced_byte *byte = writers_byte(tracing, bytes->offsets[i]);
        if (!byte || !byte->is_known || byte->writers.count)
            continue;
        first = first ? first : byte;
        is_blank &= !byte->value;
    }
    if (!first)
        return;
    add_remark(rows, YELLOW,
               has_writers ? word_of("0x%03" PRIx64 " was never written", first->offset).s
                           : "never written");
    if (!is_blank)
        add_remark(rows, DIM INDENT,
                   "it is not zero, so it was there before the command ran, or came with a copy "
                   "that the file system made");
}

static void warn_of_changed_source(authorship *rows, size_t from, struct timespec built)
{
    SCOPED(text_free) struct text text = {0};
    for (size_t i = from; i < rows->count && !text.length; i++)
        if (rows->at[i].frame.file && source_file_is_newer(rows->at[i].frame.file, built))
            text_add(&text,
                     "%s has changed since the program was built, so its lines may be others",
                     shown_path(rows->at[i].frame.file));
    if (text.length)
        add_remark(rows, YELLOW, text.at);
}

void authorship_of(const struct tracing *tracing, const struct chosen_bytes *bytes, bool whole,
                   authorship *rows)
{
    SCOPED(mem_free) writer_list writers = {0};
    size_t from = rows->count;
    if (!writers_of(tracing, bytes, &writers))
        return;
    size_t shown = whole ? writers.count : MIN(writers.count, SHOWN_WRITERS);
    for (size_t i = 0; i < shown; i++)
        add_writer(rows, &writers.at[i], i ? &writers.at[i - 1] : NULL,
                   i + 1 < shown ? &writers.at[i + 1] : NULL, whole);
    if (shown < writers.count)
        add_remark(
            rows, DIM,
            word_of("and %s; --all lists them", word_count(writers.count - shown, "more writer").s)
                .s);
    add_unwritten(rows, tracing, bytes, writers.count);
    if (writers.count)
        warn_of_changed_source(rows, from, writers.at->write.built);
}

void authorship_lines(const authorship *rows, int width, line_list *lines)
{
    int column = 0;
    VEC_EACH (row, *rows)
        if (row->frame.file && style_width(row->text) <= MAX_LABEL)
            column = MAX(column, style_width(row->text));
    VEC_EACH (row, *rows) {
        SCOPED(lines_free) line_list source = {0};
        struct text text = {0};
        text_add(&text, "%s", row->text);
        if (row->frame.file && row->frame.line)
            source_file_lines(row->frame.file, row->frame.line, row->frame.line, &source);
        int room = width - MAX(column, style_width(row->text)) - 2;
        if (source.count && room >= MIN_SOURCE) {
            style_pad(&text, column);
            text_add(&text, "  %s", row->is_caller ? DIM : PLAIN);
            style_add_cut(&text, source.at[0] + strspn(source.at[0], " "), room);
        }
        VEC_PUSH(*lines, text_take(&text));
    }
}

void authorship_free(authorship *rows)
{
    VEC_EACH (row, *rows)
        free(row->text);
    VEC_FREE(*rows);
}
