/* The fields that directory entries have in every format: dates, times, flags and sizes. */
#pragma once

#include "model/field.h"

extern const struct field entry_time_rows[3], entry_date_rows[3];

/* For a row's `describe`. The first lists the flags that are set. */
void entry_describe_flags(const struct node *node, uint64_t value, struct description *desc);
void entry_describe_hundredths(const struct node *node, uint64_t value, struct description *desc);
void entry_describe_time(const struct node *node, uint64_t value, struct description *desc);
void entry_describe_date(const struct node *node, uint64_t value, struct description *desc);
void entry_describe_size(const struct node *node, uint64_t value, struct description *desc);

#define ENTRY_TIME(name, at)                                                                       \
    (name), AT_BYTE(at, 2), SHOW_TIME, NOISE_TIMES, PARTS(entry_time_rows),                        \
        .describe = entry_describe_time
#define ENTRY_DATE(name, at)                                                                       \
    (name), AT_BYTE(at, 2), SHOW_DATE, NOISE_TIMES, PARTS(entry_date_rows),                        \
        .describe = entry_describe_date
