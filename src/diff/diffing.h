/* What the passes of a diff share. */
#pragma once

#include "diff/diff.h"
#include "fs/type.h"

struct diffing {
    struct disk *old, *new;
    const struct diff_options *options;
    struct progress *progress;
    struct diff *diff;
    struct range overflow; /* the bits of the changes past the limit */
    struct change scratch; /* stands in for those */

    /* The piece of the new disk that is in hand */
    int64_t shift;           /* from its bytes to the old disk's */
    bool moved;              /* the layout differs, so equal offsets do not mean equal things */
    uint64_t moved_from;     /* if so, the first byte that belongs to a FAT on either side */
    range_set differing;     /* blocks of bytes that are not the same at equal offsets */
    range_set covered;       /* bits that have been accounted for */
    const struct text *path; /* of the file whose entries are being compared; or NULL */
};

/* Adds a change and covers its span. The result may be filled in further until the next is made. */
struct change *diffing_add(struct diffing *diffing, struct span span, const char *old,
                           const char *new, const char *format, ...) PRINTF_LIKE(5);
void diffing_cover(struct diffing *diffing, struct span span);
void change_set_values(struct change *change, uint64_t old, uint64_t new);

/* Two records, field by field and by name. `subject` is put before each field's name. */
void diff_records(struct diffing *diffing, const struct node *old, const struct node *new,
                  const char *subject);
/* Two nodes as one change, unless they hold the same or are noise. Either may be NULL. */
void diff_fields(struct diffing *diffing, const struct node *old, const struct node *new,
                 struct span span, const char *name);
void diff_cells(struct diffing *diffing, struct volume *old, struct volume *new);
void diff_bits(struct diffing *diffing, struct volume *old, struct volume *new);
void diff_files(struct diffing *diffing, struct volume *old, struct volume *new);
/* Fills `differing` for these bytes of the new disk. */
void diff_find_blocks(struct diffing *diffing, struct range bytes);
/* Reports what differs there and is not covered. */
void diff_rest(struct diffing *diffing);
