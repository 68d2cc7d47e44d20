/* Where ESP-IDF's wear levelling keeps each page of a stretch of flash.
 *
 * The stretch holds the data pages, one spare page somewhere among them, two copies of the state,
 * and the configuration. Every so often the spare page changes places with the next one, and each
 * time that it has passed them all, the data have moved round by a page.
 *
 * We show the data pages in their own order, then the spare page, then the rest as it lies. */
#pragma once

#include "base/range.h"

enum { LEVELLING_PAGE = 4096, LEVELLING_STATES = 2 };

struct levelling {
    uint64_t start;
    uint32_t pages;                   /* of data */
    uint32_t state_pages;             /* of each copy */
    uint32_t spare;                   /* which page of the stretch is the spare one */
    uint32_t rounds;                  /* by how many pages the data have moved round */
    uint32_t moves[LEVELLING_STATES]; /* how many each copy records */
    unsigned state;                   /* the copy that says so, from 1; 0 if neither is sound */
};

typedef VEC(struct levelling) levelling_list;

/* Offsets as we show them. */
uint64_t levelling_spare_at(const struct levelling *levelling);
/* `copy` counts from 0. */
uint64_t levelling_state_at(const struct levelling *levelling, unsigned copy);
uint64_t levelling_config_at(const struct levelling *levelling);
uint64_t levelling_end(const struct levelling *levelling);

/* The one that has this byte, or NULL. */
const struct levelling *levelling_at(const levelling_list *list, uint64_t offset);
/* Where the file has the byte that we show at `offset`, and the reverse. */
uint64_t levelling_to_file(const levelling_list *list, uint64_t offset);
uint64_t levelling_from_file(const levelling_list *list, uint64_t offset);
/* How many of these bytes, from the first on, are sure to lie together in the file. */
uint64_t levelling_run(const levelling_list *list, uint64_t offset, uint64_t count);
