/* One run of the command that finds the last stores to some bytes of memory, each before the moment
 * at which the byte is taken from there. */
#pragma once

#include "trace/linux/copying.h"
#include "trace/linux/watch.h"

/* What all runs of one inquiry share. */
struct runs {
    const struct shell_command *command;
    const char *path; /* of the image */
    struct symbols *symbols;
    enum watch_method method;
    struct progress *progress;
};

#define PROBE_TRACING "tracing the command"

/* How a byte is taken from memory. */
struct taking {
    enum {
        TAKEN_BY_WRITE,   /* the one that brings the process's count to moment.writes */
        TAKEN_BY_MAPPING, /* which that write makes; until it is unmapped */
        TAKEN_BY_COPY,
        TAKEN_BY_FORK, /* the one that brings its count to moment.forks */
    } by;
    struct moment moment;
    uint64_t address;
    uint64_t offset;       /* in the file, of a write */
    struct copy_call copy; /* of a copy */
};

struct store {
    struct stack stack;
    struct moment moment;
    uint64_t sequence; /* in its run */
    uint8_t value;
    bool is_spent; /* the byte has been taken for another place since */
    /* If it was a read: */
    const char *file;
    uint64_t file_offset;
    bool is_from_image;
    /* If it was a copy by one of the probe's places: */
    bool is_copy;
    struct taking source;
};

struct probe {
    /* The question */
    struct taking taking;
    uint64_t from_call; /* the byte is watched once the process has made this many */
    struct code_place places[COPY_DEPTH];
    uint64_t from_write; /* calls of those are caught once it has made this many */

    struct probe_answer {
        enum {
            PROBE_NOT_REACHED, /* the byte was not taken as in an earlier run, or a store was missed
                                */
            PROBE_ANSWERED,
            PROBE_POSTPONED, /* there was no room to watch it in this run */
            PROBE_TOO_BUSY,  /* it was given up, as the program stopped too often */
        } state;
        uint8_t value; /* that was taken */
        unsigned count;
        struct store stores[2]; /* the latest first */
        bool was_taken_before;  /* for another place, while it was watched */
        bool was_moved;         /* by mremap, which hides what came before */
        bool is_threaded;
        const char *variable; /* as symbols_initialised gives it */
        struct stack taker;
        struct moment born; /* of the process */
    } answer;
};

/* Fills in the answers of `count` probes. */
struct ending probe_run(const struct runs *runs, struct probe *const *probes, size_t count);
