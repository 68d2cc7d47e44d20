#include "cli/written_by.h"

#include "common/source_file.h"

void written_by_ask(struct written_by *written_by, const struct input *input, struct span span)
{
    struct error error;
    if (!input->may_trace)
        return;
    if (running_can_trace(input->image, input->disk, &error))
        VEC_PUSH(written_by->spans,
                 (struct asked_span){
                     span, running_ask(&written_by->tracing, input->image, input->disk, span)});
    else
        notes_add(&input->disk->notes, "%s", error.text);
}

void written_by_trace(struct written_by *written_by, const struct input *input)
{
    struct shell_command command = running_command(input->options, SHELL_DISCARD, SHELL_DISCARD);
    if (!written_by->spans.count)
        return;
    output_catch_interrupts();
    writers_trace(&written_by->tracing, &command, input->path, output_progress());
    if (progress_cancelled(output_progress()))
        output_message("the command was stopped, so the image may be half made");
    output_release_interrupts();
    VEC_EACH (note, written_by->tracing.notes)
        notes_add(&input->disk->notes, "%s", note->text);
}

static const struct chosen_bytes *bytes_of(const struct written_by *written_by, struct span span)
{
    VEC_EACH (asked, written_by->spans)
        if (span_equal(asked->span, span))
            return &asked->bytes;
    return NULL;
}

void written_by_print(const struct written_by *written_by, struct span span, bool whole, int indent)
{
    const struct chosen_bytes *bytes = bytes_of(written_by, span);
    SCOPED(authorship_free) authorship rows = {0};
    SCOPED(lines_free) line_list lines = {0};
    if (bytes)
        authorship_of(&written_by->tracing, bytes, whole, &rows);
    authorship_lines(&rows, output_width(INT32_MAX) - indent, &lines);
    VEC_EACH (line, lines)
        output_line("%*s%s", indent, "", *line);
}

static void put_backtrace(struct json *object, const struct backtrace *backtrace)
{
    json_open_array(object, "frames");
    for (unsigned i = 0; i < backtrace->count; i++) {
        const struct source_frame *frame = &backtrace->frames[i];
        json_open_object(object, NULL);
        json_put_text(object, "function", frame->function);
        json_put_text(object, "file", frame->file ? source_file_relative(frame->file) : NULL);
        if (frame->file)
            json_put_number(object, "line", frame->line);
        else
            json_put_text(object, "line", NULL);
        json_close(object);
    }
    json_close(object);
    if (backtrace->through)
        json_put_text(object, "through", backtrace->through);
}

static void put_writer(struct json *object, const struct writer *writer, const char *kind,
                       const struct backtrace *backtrace)
{
    json_open_object(object, NULL);
    json_put_number(object, "write", writer->write.number);
    put_backtrace(object, backtrace);
    json_put_text(object, "kind", kind);
    json_put_number(object, "offset", writer->offset);
    json_put_number(object, "value", writer->value);
    json_put_flag(object, "overwritten", writer->is_overwritten);
    json_put_text(object, "program", writer->write.program);
    json_put_text(object, "call", writer->write.call);
    json_put_number(object, "write_offset", writer->write.offset);
    json_put_number(object, "write_bytes", writer->write.bytes);
    if (writer->source && writer->kind == WRITER_CONSTANT && backtrace == &writer->backtrace) {
        json_put_text(object, "variable", writer->source);
    } else if (writer->source && backtrace == &writer->backtrace) {
        json_put_text(object, "source", source_file_relative(writer->source));
        json_put_number(object, "source_offset", writer->source_offset);
    }
    json_close(object);
}

void written_by_put(const struct written_by *written_by, struct span span, struct json *object)
{
    const struct chosen_bytes *bytes = bytes_of(written_by, span);
    SCOPED(mem_free) writer_list writers = {0};
    if (!bytes || !writers_of(&written_by->tracing, bytes, &writers))
        return;
    json_open_array(object, "written_by");
    VEC_EACH (writer, writers)
        put_writer(object, writer, authorship_kind_name(writer->kind), &writer->backtrace);
    VEC_EACH (writer, writers) {
        const struct writer *above = writer > writers.at ? writer - 1 : NULL;
        for (unsigned i = 0; i < writer->copy_count; i++)
            if (!writers_has_copy(above, &writer->copies[i]))
                put_writer(object, writer, "copy", &writer->copies[i]);
        if (writer->seek.count && (!above || above->write.number != writer->write.number))
            put_writer(object, writer, "seek", &writer->seek);
    }
    json_close(object);
}

void written_by_free(struct written_by *written_by)
{
    writers_free(&written_by->tracing);
    VEC_FREE(written_by->spans);
}
