/* Runs the command that makes an image, and finds the lines of code that wrote some of its bytes.
 *
 * The command is run several times, so it must make the image from scratch each time. Nothing here
 * writes the image, or runs anything but that command. */
#pragma once

#include "base/style.h"
#include "image/image.h"
#include "model/span.h"
#include "trace/shell.h"

enum {
    WRITERS_SPAN_BYTES = 4, /* that are asked about, of one field or finding */
    WRITERS_PER_BYTE = 2,
    WRITERS_MAX_FRAMES = 16,
    WRITERS_MAX_COPIES = 6,
};

/* The strings here belong to the result that holds them, and are not sanitized. */
struct source_frame {
    const char *function; /* or NULL */
    const char *file;     /* or NULL, without debug information */
    unsigned line;
};

/* The user's own functions that were running, innermost first, inlined ones too. */
struct backtrace {
    const char *through; /* the library's function that the first of them had called; or NULL */
    unsigned count;
    struct source_frame frames[WRITERS_MAX_FRAMES];
};

enum writer_kind {
    WRITER_STORE,     /* the backtrace is that of a store, or of a call that made one */
    WRITER_READ,      /* ...of a read from the file `source` */
    WRITER_LEFT_OVER, /* ...of a store to memory that was given up before the byte was taken */
    WRITER_NEVER_SET, /* ...of the code that took the byte, as nothing had been stored there */
    WRITER_CONSTANT,  /* ...of the code that took it from the program's own data */
    WRITER_UNKNOWN,   /* ...of the code that took it, as the store was not found */
};

/* A system call that put bytes into the image, or mapped them. */
struct image_write {
    uint64_t number; /* among those to the image, from 1 */
    uint64_t offset, bytes;
    bool is_mapping;
    const char *call;    /* "pwrite" */
    const char *program; /* its path */
    struct timespec built;
};

struct writer {
    enum writer_kind kind;
    uint64_t offset; /* of the byte in the image */
    uint8_t value;
    bool is_overwritten; /* a later writer has replaced that value */
    struct image_write write;
    uint64_t order; /* among the stores that went out in one write, a later one has a higher */
    struct backtrace backtrace;
    unsigned copy_count;
    struct backtrace copies[WRITERS_MAX_COPIES]; /* that carried it on, from the last back */
    struct backtrace seek; /* that chose where the write went; no frames if none did */
    const char
        *source; /* the file that it was read from, or the variable that it started in; or NULL */
    uint64_t source_offset;
};

typedef VEC(struct writer) writer_list;

struct traced_byte {
    uint64_t offset;
    uint8_t value;
    bool is_known;       /* then a byte without writers was never written */
    writer_list writers; /* the latest first */
};

struct tracing {
    VEC(struct traced_byte) bytes;
    note_list notes; /* why an answer is short, or in doubt */
    line_list strings;
    bool has_differed; /* a run has left other bytes than those that were asked about, or was
                          stopped */
};

/* How the run that made the image went. */
struct making {
    struct ending ending;
    bool left_image_alone;
    int crash;                   /* the signal that a program of the command died of, or 0 */
    const char *crashed_program; /* its path */
    struct backtrace backtrace;  /* where it did */
    line_list strings;
};

void writers_make_image(const struct shell_command *command, const char *path,
                        struct making *making, struct progress *progress);
void writers_free_making(struct making *making);

/* A few bytes that stand for a span. */
struct chosen_bytes {
    size_t count;
    uint64_t offsets[WRITERS_SPAN_BYTES];
};

struct chosen_bytes writers_choose(struct image *image, struct span span);
/* Adds the bytes to the question. `image` is the file as the first run has made it. */
void writers_ask(struct tracing *tracing, struct image *image, const struct chosen_bytes *bytes);
/* Answers it. The command's output is discarded. */
void writers_trace(struct tracing *tracing, const struct shell_command *command, const char *path,
                   struct progress *progress);
/* NULL if it has not been asked about. */
const struct traced_byte *writers_byte(const struct tracing *tracing, uint64_t offset);
/* Appends the writers of these bytes, the latest first and each backtrace once. False if nothing is
 * known of them. */
bool writers_of(const struct tracing *tracing, const struct chosen_bytes *bytes, writer_list *out);
void writers_free(struct tracing *tracing);

bool writers_same_frames(const struct backtrace *a, const struct backtrace *b);

/* Whether that is one of the writer's copies. The writer may be NULL. */
bool writers_has_copy(const struct writer *writer, const struct backtrace *copy);
