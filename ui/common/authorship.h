/* The writers of some bytes in words, for the commands and the browser alike. */
#pragma once

#include "trace/writers.h"

struct authorship_row {
    char *text;                /* marked up */
    struct source_frame frame; /* whose source line goes with it; its file may be NULL */
    bool is_caller;
};

typedef VEC(struct authorship_row) authorship;

/* Appends the rows, which point into the tracing. None if nothing is known. Unless `whole` is set,
 * only the first few writers and callers are given. */
void authorship_of(const struct tracing *tracing, const struct chosen_bytes *bytes, bool whole,
                   authorship *rows);
/* `verb` is such as "crashed in". */
void authorship_of_backtrace(const char *verb, const struct backtrace *backtrace, authorship *rows);
/* The rows, each with its source line beside it. */
void authorship_lines(const authorship *rows, int width, line_list *lines);
void authorship_free(authorship *rows);

/* "store", "read", ...: the kind's name in JSON. */
const char *authorship_kind_name(enum writer_kind kind);
