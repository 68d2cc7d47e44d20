/* One run of the command that notes which writes cover some bytes of the image. */
#pragma once

#include "trace/linux/probe.h"

struct noted_write {
    struct image_write write;
    struct taking taking; /* its address is 0 if the byte has not been in memory */
    uint8_t value;
    enum program_kind program;
    struct stack stack;
    struct backtrace seek;
};

struct write_history {
    /* The last few, in their order. Of several in a row with one value, the first and the last. */
    VEC(struct noted_write) writes;
    bool was_cut_off; /* the file was truncated after the last write of the byte */
    bool is_all_new;  /* the file has been too short for the byte, so it was not there before */
};

struct histories {
    struct write_history *of_bytes; /* one for each byte; free them with history_free */
    int denial;                     /* as tracer_run returns it */
    bool has_foreign_calls;         /* a program's system calls could not be read */
    struct ending ending;
};

struct histories history_run(const struct runs *runs, const struct traced_byte *bytes,
                             size_t count);
void history_free(struct write_history *histories, size_t count);
