/* Fits the slots of long names. But for its text, each of their bytes follows from the slot's place
 * and from the entry after it. */
#include "fs/fat/diagnosis/fitting.h"

#include "fs/fat/diagnosis/sample.h"
#include "fs/fat/name.h"

static const struct fixed_field {
    const char *name;
    unsigned at, bytes;
} fixed_fields[] = {{"order", LONG_ORDER, 1},
                    {"attributes", ENTRY_ATTRIBUTES, 1},
                    {"type", LONG_TYPE, 1},
                    {"checksum", LONG_CHECKSUM, 1},
                    {"cluster", LONG_CLUSTER, 2}};

enum { ORDER_FIELD, CHECKSUM_FIELD = 3, FIELD_COUNT = COUNT_OF(fixed_fields) };

/* The ways in which a name can be wrong: in each field, and in two that have a cause of their own.
 */
enum { WAY_REVERSED = FIELD_COUNT, WAY_SUM_OF_12, WAY_COUNT };

struct census {
    struct fitting *fitting;
    unsigned to_mend;        /* a bit for each way; 0 while the names are counted */
    size_t names, long_ones; /* all, and those of more than one slot */
    struct way {
        size_t names;
        struct span span; /* in the first of them */
        unsigned found, meant;
    } ways[WAY_COUNT];
};

/* UTF-16 text shows a slot to be one of these even where its attributes are wrong. */
static bool was_meant_as_long(const uint8_t *raw)
{
    enum { MAX_ODD_UNITS = 2 };
    unsigned odd = 0;
    if (raw[0] == FIRST_BYTE_DELETED || slot_is_long(raw))
        return raw[0] != FIRST_BYTE_DELETED;
    for (size_t i = 0; i < LONG_SLOT_UNITS; i++) {
        uint16_t unit = le16(raw + name_unit_places[i]);
        odd += unit > UINT8_MAX && unit != LONG_PADDING;
    }
    return raw[1] >= ' ' && !raw[2] && odd <= MAX_ODD_UNITS && !sample_is_slot(raw);
}

static unsigned meant_value(const struct long_run *run, unsigned slot, unsigned field,
                            const uint8_t *entry)
{
    const unsigned values[FIELD_COUNT] = {(run->count - slot) | (slot ? 0 : LONG_LAST),
                                          ATTRIBUTE_LONG, 0, name_checksum(entry), 0};
    return values[field];
}

static bool is_reversed(const struct long_run *run)
{
    for (unsigned i = 0; i < run->count; i++)
        if ((run->raw[i][LONG_ORDER] & ~(unsigned)LONG_LAST) != i + 1)
            return false;
    return run->count > 1;
}

/* A wrong checksum is also what is left when the 8.3 name is changed or spoilt afterwards. */
static bool has_own_alias(const struct long_run *run, const uint8_t *entry)
{
    return name_starts_alike(run->raw[is_reversed(run) ? 0 : run->count - 1], entry) &&
           slot_starts_folder(entry);
}

static void count_way(struct census *census, unsigned way, struct span span, unsigned found,
                      unsigned meant)
{
    if (!census->ways[way].names++)
        census->ways[way] = (struct way){1, span, found, meant};
}

static unsigned way_of(const struct long_run *run, unsigned field, unsigned found,
                       const uint8_t *entry)
{
    uint8_t sum = name_checksum(entry);
    uint8_t sum_of_12 = (uint8_t)((sum >> 1 | sum << 7) + entry[ENTRY_ATTRIBUTES]);
    if (field == ORDER_FIELD && is_reversed(run))
        return WAY_REVERSED;
    return field == CHECKSUM_FIELD && found == sum_of_12 ? WAY_SUM_OF_12 : field;
}

static void visit_field(struct census *census, const struct long_run *run, unsigned field,
                        const uint8_t *entry)
{
    const struct fixed_field *row = &fixed_fields[field];
    for (unsigned i = 0; i < run->count; i++) {
        unsigned found =
            (unsigned)bits_get(run->raw[i], (uint64_t)row->at * 8, (uint64_t)row->bytes * 8);
        unsigned meant = meant_value(run, i, field, entry);
        unsigned way = way_of(run, field, found, entry);
        if (found == meant || (field == CHECKSUM_FIELD && !has_own_alias(run, entry)))
            continue;
        if (!census->to_mend) {
            count_way(census, way, span_of_bytes(run->offset[i] + row->at, row->bytes), found,
                      meant);
            return;
        }
        /* A sum over 12 bytes may also be what another wrong sum gives by chance. */
        if (census->to_mend & (1U << way | (way == WAY_SUM_OF_12 ? 1U << field : 0)))
            fitting_put_number(census->fitting, run->offset[i] + row->at, meant, row->bytes, false);
    }
}

static void visit_name(struct census *census, const struct long_run *run, const uint8_t *entry)
{
    struct long_name name;
    census->names++;
    census->long_ones += run->count > 1;
    /* Orphans before a name that is whole are no part of it. */
    name_assemble(run, entry, &name);
    if (name.state == LONG_WHOLE && name.first && !is_reversed(run) &&
        run->raw[0][LONG_ORDER] != (run->count | LONG_LAST))
        return;
    if (census->to_mend >> WAY_REVERSED & 1 && is_reversed(run))
        for (unsigned i = 0; i < run->count; i++)
            mending_put(census->fitting->image, run->offset[i], run->raw[run->count - 1 - i],
                        SLOT_BYTES);
    for (unsigned field = 0; field < FIELD_COUNT; field++)
        visit_field(census, run, field, entry);
}

static void visit_all(struct census *census)
{
    const struct survey *survey = &census->fitting->survey;
    struct long_run run;
    VEC_EACH (folder, survey->entries) {
        uint8_t raw[SLOT_BYTES];
        uint32_t range = 0;
        run.count = 0;
        for (uint64_t at = 0; survey_next_slot(survey, folder, &range, &at) &&
                              !image_read(census->fitting->image, at, raw, sizeof raw);) {
            if (was_meant_as_long(raw)) {
                name_run_add(&run, raw, at);
                continue;
            }
            if (!raw[0])
                break;
            if (run.count && raw[0] != FIRST_BYTE_DELETED && sample_is_slot(raw))
                visit_name(census, &run, raw);
            run.count = 0;
        }
        if (folder->is_folder && !fitting_goes_on(census->fitting))
            return;
    }
}

static bool is_throughout(const struct census *census, unsigned way)
{
    size_t names = census->ways[way].names;
    bool needs_two_slots = way == ORDER_FIELD || way == WAY_REVERSED;
    return (names >= 2 || way >= FIELD_COUNT) &&
           (is_most(names, census->names) ||
            (needs_two_slots && is_most(names, census->long_ones)));
}

/* Returns a bit for each of those ways that is to be mended. */
static unsigned claim_ways(struct census *census, enum fat_cause cause, unsigned first,
                           unsigned end)
{
    struct claim claim = fitting_claim(cause, false, (struct span){0});
    unsigned seen = 0;
    unsigned throughout = 0;
    for (unsigned i = first; i < end; i++) {
        const struct way *way = &census->ways[i];
        unsigned field =
            i == WAY_REVERSED ? ORDER_FIELD : MIN(i, i < FIELD_COUNT ? i : CHECKSUM_FIELD);
        seen |= way->names ? 1U << i : 0;
        if (!is_throughout(census, i))
            continue;
        if (!throughout && cause == CAUSE_LONG_NAME_SLOTS)
            text_add(&claim.headline, "long names: the %s field of their slots is wrong",
                     fixed_fields[field].name);
        claim.span = throughout ? claim.span : way->span;
        text_add(&claim.evidence, "%s%s is wrong in %s; in the first it is 0x%02X, not 0x%02X",
                 throughout ? "\n" : "", fixed_fields[field].name,
                 fitting_share(way->names, census->names, "long name").s, way->found, way->meant);
        throughout |= 1U << i;
    }
    claim.holds = throughout;
    if (!seen || !fitting_accept(census->fitting, &claim))
        return 0;
    return throughout ? throughout : seen;
}

void fit_long_names(struct fitting *fitting)
{
    struct census census = {fitting};
    visit_all(&census);
    census.to_mend = claim_ways(&census, CAUSE_LONG_NAME_SLOTS, 0, FIELD_COUNT);
    census.to_mend |= claim_ways(&census, CAUSE_LONG_NAME_ORDER, WAY_REVERSED, WAY_REVERSED + 1);
    census.to_mend |= claim_ways(&census, CAUSE_CHECKSUM_12, WAY_SUM_OF_12, WAY_SUM_OF_12 + 1);
    if (census.to_mend)
        visit_all(&census);
}
