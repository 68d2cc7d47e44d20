/* The rows of the tree. None is stored: a row is a trail, and its neighbours are computed from it
 * and from the set of open branches, so a branch of any size costs the same. */
#pragma once

#include "base/map.h"
#include "model/trail.h"

struct row {
    struct trail trail; /* for the heading of a run: to the run's first node */
    bool heads_run;
    struct run run;
};

enum { ROWS_REMEMBERED_RUNS = 128 };

struct rows {
    struct map open;     /* by name, so that it outlives a reload */
    struct row selected; /* the way to it is always open */
    struct known_run {
        const struct kind *kind;
        uint64_t parent; /* its first bit */
        struct run run;
    } runs[ROWS_REMEMBERED_RUNS];
    size_t next_run;
};

/* Call it whenever the disk, or what is known of it, changes. */
void rows_forget_runs(struct rows *rows);

bool rows_can_open(const struct row *row);
bool rows_is_open(const struct rows *rows, const struct row *row);
void rows_set_open(struct rows *rows, const struct row *row, bool open);
/* Keeps the way to the selection open after the selection has left. */
void rows_pin(struct rows *rows);

/* Each leaves the row as it is, and returns false, if there is no such row. */
bool rows_next(struct rows *rows, struct row *row);
bool rows_previous(struct rows *rows, struct row *row);
bool rows_parent(struct rows *rows, struct row *row);
/* To the first or the last row of the row's branch; from there, of the next branch out. */
void rows_to_edge(struct rows *rows, struct row *row, bool last);

/* Makes a row the heading of the run that its node is in, if it is in one. */
bool rows_to_heading(struct rows *rows, struct row *row);
/* How many branches and runs the row is inside. */
unsigned rows_level(struct rows *rows, const struct row *row);
bool rows_same(const struct row *a, const struct row *b);
struct span rows_span(const struct row *row);
