/* The command line: its tables of commands and options, and what was given. */
#pragma once

#include "image/open.h"
#include "model/reading.h"

enum status { STATUS_DONE, STATUS_FAULT, STATUS_TROUBLE };

enum command_id {
    COMMAND_BROWSE,
    COMMAND_INFO,
    COMMAND_LS,
    COMMAND_CAT,
    COMMAND_EXTRACT,
    COMMAND_CHAIN,
    COMMAND_EXPLAIN,
    COMMAND_DUMP,
    COMMAND_CHECK,
    COMMAND_DIFF,
    COMMAND_FIND,
    COMMAND_SCAN,
    COMMAND_SET,
    COMMAND_COUNT
};

enum option_id {
    OPTION_PARTITION,
    OPTION_OFFSET,
    OPTION_FAT,
    OPTION_CODEPAGE,
    OPTION_COPY,
    OPTION_ASSUME,
    OPTION_UNPACK_LIMIT,
    OPTION_FOLLOW,
    OPTION_RAW,
    OPTION_DEMO,
    OPTION_JSON,
    OPTION_AT,
    OPTION_AGAINST,
    OPTION_NO_MOUSE,
    OPTION_NO_WATCH,
    OPTION_RECURSIVE,
    OPTION_DELETED,
    OPTION_FORCE,
    OPTION_DEPTH,
    OPTION_READ_AS,
    OPTION_STRICT,
    OPTION_ALL,
    OPTION_EXPECT,
    OPTION_RUN,
    OPTION_TIME_LIMIT,
    OPTION_IGNORE,
    OPTION_HEX,
    OPTION_NAMES,
    OPTION_TEXT,
    OPTION_IGNORE_CASE,
    OPTION_OUTPUT,
    OPTION_WRITE,
    OPTION_UNDO,
    OPTION_CHECKSUMS,
    OPTION_HELP,
    OPTION_VERSION,
    OPTION_COUNT
};

struct command {
    const char *name; /* empty for the browser */
    const char *operands;
    size_t least, most;
    const char *about;
    const char *example;
};

struct option_row {
    const char *name;
    char letter;
    const char *argument; /* NULL for none; in brackets if it is optional */
    unsigned commands;    /* a bit for each that takes it */
    const char *about;
};

extern const struct command commands[COMMAND_COUNT];
extern const struct option_row option_rows[OPTION_COUNT];

struct options {
    enum command_id command;
    VEC(const char *) operands;
    const char *given[OPTION_COUNT]; /* the argument, or "" for a flag; NULL if absent */
    struct reading reading;
    struct open_options open;
    uint64_t depth, time_limit;
    unsigned ignore;
    const struct lens *lens;
};

/* With --demo, DEMO_NAME becomes the first operand. The caller frees the operands in any case. */
bool options_parse(struct options *options, int count, char **arguments, struct error *error);
/* Whether this operand stands for the sample that is built in, and not for a file of that name. */
bool options_is_demo(const struct options *options, const char *operand);
/* Applies one of the options that choose a reading. */
bool options_set_reading(struct reading *reading, enum option_id id, const char *text,
                         struct error *error);
