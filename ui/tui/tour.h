/* A guided tour of the sample floppy. Each step presses keys in the real browser. */
#pragma once

#include "base/style.h"

struct tour {
    size_t done;   /* the steps that have been taken */
    bool is_shown; /* the words of the last are on the screen */
};

struct tour_step {
    /* Lines for the colon, and then keys. They do not rely on where the selection is, since the
     * user may have looked around. */
    const char *commands[2], *keys;
    const char *words;
};

extern const struct tour_step tour_steps[];
extern const size_t tour_step_count;

/* The step to take now. After the last it is NULL, and the tour can start again. */
const struct tour_step *tour_advance(struct tour *tour);
/* Adds the lines of the step that is shown, if any. */
void tour_lines(const struct tour *tour, int width, line_list *lines);
