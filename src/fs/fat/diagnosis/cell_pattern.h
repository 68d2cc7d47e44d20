/* A pattern says how a mistaken writer turned the cells that it meant into those that it wrote. It
 * is tested by replaying the chains of all the entries. */
#pragma once

#include "base/number_fit.h"
#include "fs/fat/diagnosis/tiling.h"

/* Each pair of members is for even cells and for odd ones. */
struct cell_pattern {
    /* Cell n is at byte n × times / over + plus. With `times` at 0 it is in its place. */
    unsigned times, over;
    int plus[2];
    struct number_fit links[2];
    enum {
        END_RIGHT,
        END_VALUE, /* the last cell holds `end_value` */
        END_LINK,  /* it names the next cluster, as if the chain went on */
        END_EARLY, /* the mark is in the cell before it too */
    } end;
    uint32_t end_value[2];
};

struct meant_cell {
    uint32_t cell, value;
};

typedef VEC(struct meant_cell) meant_list;

struct replay {
    uint64_t cells[2], wrong[2]; /* all that the chains have; those that a driver reads wrongly */
    uint64_t ends, wrong_ends, explained_ends;
    uint64_t predicted[2]; /* right or wrong, and as the pattern says */
    uint64_t predicted_links;
    uint64_t explained;    /* wrong, and just as the pattern says */
    uint64_t contradicted; /* right, although the pattern says otherwise */
    uint64_t alike;        /* wrong, and with the same value as the first that is */
    uint32_t first_value;
    uint64_t broken; /* chains that can be followed neither by the pattern nor by the tiling */
    uint32_t lowest_wrong, highest_wrong;
};

static inline uint64_t replay_wrong(const struct replay *replay)
{
    return replay->wrong[0] + replay->wrong[1];
}

static inline uint64_t replay_cells(const struct replay *replay)
{
    return replay->cells[0] + replay->cells[1];
}

/* What is written at the place where the pattern puts a cell. */
uint32_t cell_pattern_read(const struct fitting *fitting, const struct cell_pattern *pattern,
                           uint32_t cell);
/* `meant`, if given, gets every cell of the chains. */
struct replay cell_pattern_replay(const struct fitting *fitting, const struct tiling *tiling,
                                  const struct cell_pattern *pattern, meant_list *meant);

/* The claim that a FAT was written in that pattern, or with NULL in none that is known. `meant` is
 * in the order of the cells. */
struct claim cell_pattern_claim(const struct fitting *fitting, const struct cell_pattern *pattern,
                                const struct replay *replay, const meant_list *meant);
