#include "tui/marks.h"

#include "fs/table.h"
#include "tui/screen.h"

enum { MAX_MARKED_BITS = 64 * 8 }; /* a larger span is marked in the gutter alone */

/* A change that all FATs share is recorded at the first. */
static struct span in_first_fat(const struct background *background, struct span span)
{
    const struct volume *volume = disk_volume_at(background->session->disk, span_offset(span));
    unsigned copy = 0;
    uint32_t cell = 0;
    if (volume && table_cell_at(volume, span.first, &copy, &cell) &&
        span.bits <= volume->table.bytes * 8)
        span.first -= copy * volume->table.bytes * 8;
    return span;
}

static bool touches(const range_set *set, struct span span)
{
    return ranges_touch(set, span.first, span_end(span));
}

const struct change *marks_change(const struct background *background, struct span span)
{
    const struct comparison *comparison = background_comparison(background);
    struct span first = in_first_fat(background, span);
    if (!comparison || (!touches(&comparison->bits, span) && !touches(&comparison->bits, first)))
        return NULL;
    /* The changes are in order and seldom nested, so those just before the span's end will do. */
    enum { MAX_TRIED = 64 };
    for (int pass = 0; pass < 2; pass++, span = first) {
        const struct change *changes = comparison->diff->changes.at;
        size_t low = 0;
        BISECT(low, comparison->diff->changes.count, changes[low].span.first < span_end(span));
        for (size_t i = low; i && low - i < MAX_TRIED; i--)
            if (span_common(changes[i - 1].span, span).bits && (!pass || changes[i - 1].mirrored))
                return &changes[i - 1];
    }
    return NULL;
}

const char *marks_sign(const struct background *background, struct span span)
{
    if (touches(&background->faults[SEVERITY_ERROR], span))
        return RED "!";
    if (touches(&background->faults[SEVERITY_WARNING], span))
        return YELLOW "!";
    return marks_change(background, span) ? YELLOW "*" : " ";
}

static bool digit_changed(const struct background *background, uint64_t bit)
{
    if (overlay_changed_bits(&background->session->overlay, bit / 8) >> bit % 8 & 0xF)
        return true;
    if (background->baseline == BASELINE_EDITS)
        return false;
    const struct change *change = marks_change(background, (struct span){bit, 4});
    uint8_t old = 0;
    uint8_t new = 0;
    if (!change || !change->aligned || background->session->disk->decoded)
        return change && change->span.bits <= MAX_MARKED_BITS;
    image_read(background_comparison(background)->old, bit / 8 + (uint64_t)change->shift, &old, 1);
    image_read(disk_unmended(background->session->disk), bit / 8, &new, 1);
    return (old ^ new) >> bit % 8 & 0xF;
}

unsigned marks_of_digit(const struct background *background, uint64_t bit)
{
    unsigned marks = digit_changed(background, bit) ? MARK_CHANGED : 0;
    for (size_t severity = SEVERITY_WARNING; severity < SEVERITY_COUNT; severity++) {
        const struct range *fault = ranges_from(&background->faults[severity], bit);
        if (fault && fault->start < bit + 4 && fault->end - fault->start <= MAX_MARKED_BITS)
            marks |= MARK_FAULT;
    }
    return marks;
}
