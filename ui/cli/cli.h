/* The commands. Each returns an exit status. */
#pragma once

#include "cli/json.h"
#include "common/options.h"
#include "common/output.h"
#include "disk/where.h"
#include "fs/file_data.h"
#include "fs/path.h"
#include "model/trail.h"

/* One image, opened for a command. */
struct input {
    const struct options *options;
    const char *path;
    struct image *image;
    struct disk *disk;
    bool json;
    bool may_trace; /* --run has made it */
    /* A command that concerns one part sets this, and then the other parts' notes are left out. */
    const struct part *part;
    note_list shown;    /* notes that the command has printed in its own way */
    bool gives_content; /* its output is wrong if the image's bytes are */
};

typedef int command_runner(struct input *input);

/* Opens operand `index`, or says why it cannot. */
bool cli_open(const struct options *options, size_t index, struct input *input);
/* Says on standard error all that was assumed, cut off or limited, so that no command has to think
 * of that. Returns `status`, or STATUS_FAULT for content from a container that is corrupt. */
int cli_close(struct input *input, int status);
/* After nothing was found in the whole volume: says where else to look, if anywhere. */
void cli_report_empty(struct input *input);
/* Finds the file that operand 1 names, or the root, and runs `run` on it. */
int cli_with_file(struct input *input, int (*run)(struct input *input, struct volume *volume,
                                                  const struct located *found));
/* Resolves operand 1, or says why it cannot. With --read-as the disk is opened anew with that lens
 * there, and `where` is the lens's node. */
bool cli_where(struct input *input, struct where *where);
enum listed cli_listed(const struct input *input);
/* The keys that `dump` gives a node. */
struct json *cli_node_json(const struct trail *trail, struct span span);
/* "0x00204.4" */
struct word cli_position(const struct input *input, struct span span);

command_runner cli_info, cli_ls, cli_cat, cli_extract, cli_chain, cli_explain, cli_dump, cli_check,
    cli_diff, cli_find, cli_scan, cli_set;
int cli_help(const struct options *options);
int cli_version(void);
