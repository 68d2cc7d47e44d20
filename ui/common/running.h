/* What the commands and the browser share of --run. */
#pragma once

#include "common/authorship.h"
#include "common/options.h"
#include "disk/disk.h"

struct shell_command running_command(const struct options *options, int output, int errors);

/* Whether the command has ended with status 0, and none of its programs has crashed. */
bool running_went_well(const struct making *making);
/* Whether there is a new image to look at, even if only a part of one. */
bool running_left_image(const struct making *making, const char *path);
/* Appends what the user should know of the run: plain messages, and where it has crashed. */
void running_describe(const struct making *making, const struct options *options, note_list *notes,
                      authorship *crash);
/* Makes the image before anything opens it, with the command's output on ours. Returns an exit
 * status, and sets `goes_on` if the image is to be opened, and `may_trace` if tracing has a point.
 */
int running_first(const struct options *options, bool *goes_on, bool *may_trace);

/* For both, `file` is the image that the disk is read from, without any edits. The first is false,
 * with the reason, if the disk's bytes are not the file's. The second chooses the bytes of the file
 * that stand for a span of the disk, and adds them to the question. */
bool running_can_trace(const struct image *file, const struct disk *disk, struct error *error);
struct chosen_bytes running_ask(struct tracing *tracing, struct image *file,
                                const struct disk *disk, struct span span);
