#include "common/running.h"

#include <unistd.h>

#include "base/io.h"
#include "common/output.h"
#include "image/mending.h"
#include "image/wear.h"

enum { NOT_FOUND = 127 };

struct shell_command running_command(const struct options *options, int output, int errors)
{
    return (struct shell_command){options->given[OPTION_RUN], (unsigned)options->time_limit, output,
                                  errors};
}

bool running_went_well(const struct making *making)
{
    return making->ending.how == ENDING_EXIT && !making->ending.code && !making->crash;
}

bool running_left_image(const struct making *making, const char *path)
{
    return making->ending.how <= ENDING_SIGNAL && access(path, F_OK) == 0 &&
           (running_went_well(making) || !making->left_image_alone);
}

static void describe_ending(struct ending ending, const struct options *options, note_list *notes)
{
    if (ending.how == ENDING_EXIT && ending.code)
        notes_add(notes, "the command failed with status %d%s", ending.code,
                  ending.code == NOT_FOUND ? ", which means that a program was not found" : "");
    else if (ending.how == ENDING_SIGNAL)
        notes_add(notes, "the command was ended by signal %d (%s)", ending.code,
                  strsignal(ending.code));
    else if (ending.how == ENDING_TIME_LIMIT)
        notes_add(notes,
                  "the command took more than %" PRIu64
                  " s, and was stopped; --time-limit gives it longer",
                  options->time_limit);
    else if (ending.how == ENDING_CANCELLED)
        notes_add(notes, "the command was stopped, so the image may be half made");
    else if (ending.how == ENDING_NO_START)
        notes_add(notes, "the command cannot be started: %s", strerror(ending.code));
}

void running_describe(const struct making *making, const struct options *options, note_list *notes,
                      authorship *crash)
{
    const char *path = options->operands.at[0];
    if (making->ending.left_children)
        notes_add(notes, "the command left programs running, and they have been stopped; end it "
                         "with wait if it needs them");
    if (!making->crash || making->ending.how > ENDING_SIGNAL)
        describe_ending(making->ending, options, notes);
    if (running_went_well(making) && access(path, F_OK) != 0)
        notes_add(notes, "the command did not make %s", path);
    else if (running_went_well(making) && making->left_image_alone)
        notes_add(notes,
                  "the command did not change %s, so no writers are shown; it must make the "
                  "image from scratch each time",
                  path);
    if (making->crash) {
        notes_add(notes, "%s crashed with signal %d (%s)", io_name_of(making->crashed_program),
                  making->crash, strsignal(making->crash));
        authorship_of_backtrace("in", &making->backtrace, crash);
    }
}

int running_first(const struct options *options, bool *goes_on, bool *may_trace)
{
    /* Our own output has to stay JSON. */
    struct shell_command command = running_command(
        options, options->given[OPTION_JSON] ? STDERR_FILENO : STDOUT_FILENO, STDERR_FILENO);
    struct making making;
    SCOPED(mem_free) note_list notes = {0};
    SCOPED(authorship_free) authorship crash = {0};
    SCOPED(lines_free) line_list lines = {0};
    output_catch_interrupts();
    writers_make_image(&command, options->operands.at[0], &making, output_unseen_progress());
    running_describe(&making, options, &notes, &crash);
    VEC_EACH (note, notes)
        output_message("%s", note->text);
    authorship_lines(&crash, INT32_MAX, &lines);
    VEC_EACH (line, lines)
        output_aside(*line);
    *goes_on = running_left_image(&making, options->operands.at[0]);
    *may_trace = !making.left_image_alone;
    int status = running_went_well(&making) && *goes_on ? STATUS_DONE : STATUS_TROUBLE;
    writers_free_making(&making);
    output_release_interrupts();
    return status;
}

bool running_can_trace(const struct image *file, const struct disk *disk, struct error *error)
{
    if (*file->container)
        return fail(error,
                    "no writers are shown: the file is a container (%s), so its bytes are "
                    "not the disk's. Let the command stop at the raw image",
                    file->container);
    if (file->device || file->from_pipe)
        return fail(error, "no writers are shown: only writes to a plain file are traced");
    return !disk->decoded || fail(error, "no writers are shown while text-mode-write is assumed, "
                                         "since that moves every byte");
}

struct chosen_bytes running_ask(struct tracing *tracing, struct image *file,
                                const struct disk *disk, struct span span)
{
    struct chosen_bytes bytes = writers_choose(disk->image, span);
    for (size_t i = 0; disk->mended && i < bytes.count; i++)
        bytes.offsets[i] = mending_origin(disk->mended, bytes.offsets[i]);
    for (size_t i = 0; i < bytes.count; i++)
        bytes.offsets[i] = levelling_to_file(&file->levellings, bytes.offsets[i]);
    writers_ask(tracing, wear_stored(file), &bytes);
    return bytes;
}
