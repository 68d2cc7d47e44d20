/* The places on the screen where a click does what a key does. They last for one frame. */
#pragma once

#include "tui/keymap.h"
#include "tui/screen.h"

struct hotspot {
    struct rect area;
    enum action action;
    unsigned link; /* for ACTION_LINK, from 0 */
};

typedef VEC(struct hotspot) hotspot_list;
