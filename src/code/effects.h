/* What an instruction of boot code does, as far as the few before it show. */
#pragma once

#include "code/trace.h"

struct effect {
    struct word service; /* "BIOS disk, AH = 0x02: read sectors"; or empty */
    int message;         /* the position of the text that it prints, or -1 */
};

struct effect effect_of(const struct trace *trace, unsigned at);
