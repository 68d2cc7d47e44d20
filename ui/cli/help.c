#include "cli/cli.h"

#include "disk/where.h"

enum { HELP_WIDTH = 80 };

static void print_paragraph(const char *text)
{
    SCOPED(lines_free) line_list lines = {0};
    lines_wrap(&lines, text, HELP_WIDTH, 0);
    output_blank();
    VEC_EACH (line, lines)
        output_text(*line);
}

/* Either the options that every command takes, or those of this one alone. */
static void print_options(const char *title, enum command_id command, bool common)
{
    bool any = false;
    for (const struct option_row *row = option_rows; row < option_rows + OPTION_COUNT; row++) {
        if (!(row->commands >> command & 1) ||
            (row->commands == (1U << COMMAND_COUNT) - 1) != common)
            continue;
        if (!any)
            print_paragraph(title);
        any = true;
        const char *argument = row->argument ? row->argument : "";
        struct word left =
            word_of("%s--%s%s%s", row->letter ? word_of("-%c, ", row->letter).s : "", row->name,
                    *argument == '[' ? "[=" : " ", argument + (*argument == '['));
        output_line("  %-22s %s", left.s, row->about);
    }
}

static void print_commands(void)
{
    output_line("fatscope explains every bit of a FAT12, FAT16, FAT32 or exFAT disk image.");
    print_paragraph(BOLD "Usage");
    for (const struct command *command = commands; command < commands + COMMAND_COUNT; command++)
        output_line(
            "  fatscope %-25s %s",
            word_of("%s%s%s", command->name, *command->name ? " " : "", command->operands).s,
            command->about);
    print_paragraph("Try fatscope --demo, and press ? there. fatscope COMMAND --help gives that "
                    "command's own options.");
    print_paragraph(BOLD "Examples");
    for (const struct command *command = commands; command < commands + COMMAND_COUNT; command++)
        output_line("  fatscope %s", command->example);
}

int cli_help(const struct options *options)
{
    const struct command *command = &commands[options->command];
    if (options->command) {
        output_line("fatscope %s %s: %s", command->name, command->operands, command->about);
        print_paragraph(BOLD "Example");
        output_line("  fatscope %s", command->example);
    } else {
        print_commands();
    }
    print_options(options->command ? BOLD "Options" : BOLD "Options of the browser",
                  options->command, false);
    print_options(BOLD "Options of every command", options->command, true);
    if (!options->command || strstr(command->operands, "WHERE"))
        print_paragraph(BOLD "WHERE" PLAIN " is " WHERE_FORMS
                             ". PATH:FIELD is a field of an entry.");
    if (option_rows[OPTION_RUN].commands >> options->command & 1)
        print_paragraph(
            BOLD "COMMAND" PLAIN " is run several times by sh -c, with no input, so it must make "
                 "the image from scratch. To "
                 "test a driver: --run 'cp base.img my.img && ./driver my.img'. Build with -g "
                 "to see lines.");
    print_paragraph(BOLD "IMAGE" PLAIN " is a file, a device, or - for standard input. It may be "
                         "compressed, an ISO or a virtual disk.");
    print_paragraph(BOLD "Exit status:" PLAIN
                         " 0 done; 1 an error in the image, a difference, or no hit; 2 wrong "
                         "usage, no such path, or an unreadable file.");
    return STATUS_DONE;
}
