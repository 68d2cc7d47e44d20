/* Fits the other fields of the entries: the folder bit, the size, and the dates and times. */
#include "fs/fat/diagnosis/fitting.h"

#include "base/number_fit.h"

enum { SHOWN_FILES = 3, SLACK_BYTES = 4, SECONDS_MASK = 0x1F, MAX_HALF_SECONDS = 29 };

static void mark_as_folder(struct fitting *fitting, uint64_t slot)
{
    uint8_t attributes = 0;
    image_read(fitting->image, slot + ENTRY_ATTRIBUTES, &attributes, 1);
    fitting_put_number(fitting, slot + ENTRY_ATTRIBUTES, attributes | ATTRIBUTE_FOLDER, 1, false);
}

static bool is_unmarked_folder(const struct fitting *fitting, const struct surveyed *entry)
{
    return !entry->is_folder && !entry->size &&
           slot_folder_is_at(fitting->volume, entry->first, NULL);
}

void fit_folder_attribute(struct fitting *fitting)
{
    const struct volume *volume = fitting->volume;
    struct claim claim = fitting_claim(CAUSE_FOLDER_ATTRIBUTE, false, (struct span){0});
    size_t marked = 0;
    size_t unmarked = 0; /* entries, the dots among them */
    VEC_EACH (entry, fitting->survey.entries) {
        uint8_t raw[SLOT_BYTES];
        marked += entry->is_folder && entry->slot;
        if (!is_unmarked_folder(fitting, entry))
            continue;
        image_read(fitting->image, entry->slot, raw, sizeof raw);
        if (!unmarked++) {
            claim.span = span_of_bytes(entry->slot + ENTRY_ATTRIBUTES, 1);
            text_add(&claim.evidence,
                     "%s has attributes 0x%02X, but its cluster starts with the entries . and ..",
                     fitting_path(fitting, entry).s, raw[ENTRY_ATTRIBUTES]);
        }
        image_read(fitting->image, volume_cluster_offset(volume, entry->first), raw, sizeof raw);
        unmarked += !(raw[ENTRY_ATTRIBUTES] & ATTRIBUTE_FOLDER);
    }
    claim.holds = unmarked >= 2 && !marked;
    if (!unmarked || !fitting_accept(fitting, &claim))
        return;
    VEC_EACH (entry, fitting->survey.entries) {
        uint8_t raw[SLOT_BYTES];
        if (!is_unmarked_folder(fitting, entry))
            continue;
        uint64_t start = volume_cluster_offset(volume, entry->first);
        mark_as_folder(fitting, entry->slot);
        mark_as_folder(fitting, start);
        if (!image_read(fitting->image, start + SLOT_BYTES, raw, sizeof raw) && slot_dots(raw))
            mark_as_folder(fitting, start + SLOT_BYTES);
    }
}

/* The size that a file's chain and the last byte written in it give; 0 if they give none. */
static uint64_t measure_file(const struct fitting *fitting, const struct surveyed *entry,
                             struct chain *chain, uint8_t *cluster)
{
    const struct volume *volume = fitting->volume;
    size_t count = volume->heap.cluster_bytes;
    chain_read(volume, fitting->survey.copy, entry->first, UINT32_MAX, NULL, chain);
    if (chain->stop != STOP_END ||
        image_read(fitting->image,
                   volume_cluster_offset(volume, chain_cluster(chain, chain->clusters - 1)),
                   cluster, count))
        return 0;
    uint64_t before = (uint64_t)(chain->clusters - 1) * count;
    uint8_t filler = cluster[count - 1];
    if (bytes_all(cluster + count - SLACK_BYTES, SLACK_BYTES, filler))
        while (count && cluster[count - 1] == filler)
            count--;
    return count && before + count <= UINT32_MAX ? before + count : 0;
}

struct sizing {
    pair_list pairs;
    VEC(struct surveyed) entries; /* one for each pair */
    size_t wrong_lengths, unknown;
};

static void measure_files(const struct fitting *fitting, struct sizing *sizing)
{
    SCOPED(chain_free) struct chain chain = {0};
    SCOPED(mem_free) uint8_t *cluster = mem_alloc(fitting->volume->heap.cluster_bytes, 1);
    /* Cross-linked chains could be followed many times over. */
    uint64_t allowance = 2 * (uint64_t)fitting->volume->heap.clusters;
    VEC_EACH (entry, fitting->survey.entries) {
        if (entry->is_folder || !entry->first || !allowance || !fitting_goes_on(fitting))
            continue;
        uint64_t size = measure_file(fitting, entry, &chain, cluster);
        allowance = sub_sat(allowance, chain.clusters);
        sizing->unknown += !size && !entry->is_whole;
        if (!size)
            continue;
        sizing->wrong_lengths += !entry->is_whole;
        VEC_PUSH(sizing->pairs, (struct number_pair){(uint32_t)size, entry->size});
        VEC_PUSH(sizing->entries, *entry);
    }
}

void fit_entry_sizes(struct fitting *fitting)
{
    struct sizing sizing = {0};
    if (fitting->survey.broken && fitting_allows(fitting, CAUSE_ENTRY_SIZE))
        measure_files(fitting, &sizing);
    struct number_fit fit = {FIT_SAME};
    if (sizing.wrong_lengths)
        fit = number_fit_find(fit_four_bytes, &sizing.pairs);
    struct claim claim = fitting_claim(CAUSE_ENTRY_SIZE, false, (struct span){0});
    size_t explained = 0; /* of the wrong ones */
    size_t mended_lengths = 0;
    for (size_t i = 0; fit.kind != FIT_SAME && i < sizing.pairs.count; i++) {
        const struct number_pair *pair = &sizing.pairs.at[i];
        if (pair->meant == pair->written || number_fit_apply(&fit, pair->meant) != pair->written)
            continue;
        mended_lengths += !sizing.entries.at[i].is_whole;
        if (!explained)
            claim.span = span_of_bytes(sizing.entries.at[i].slot + ENTRY_SIZE, sizeof(uint32_t));
        if (explained++ < SHOWN_FILES)
            text_add(&claim.evidence,
                     "%s%s has size %u (0x%X), but its data ends after %u bytes (0x%X)",
                     explained > 1 ? "\n" : "", fitting_path(fitting, &sizing.entries.at[i]).s,
                     pair->written, pair->written, pair->meant, pair->meant);
    }
    /* One wrong size is a pattern only if it is the one size that could show it. */
    claim.holds = is_most(fit.explained, sizing.pairs.count + sizing.unknown) &&
                  is_most(mended_lengths, sizing.wrong_lengths) &&
                  (explained >= 2 || (fit.explained == sizing.pairs.count && fit.explained > 2 &&
                                      number_fit_only_drops(&fit)));
    text_add(&claim.headline, "sizes: in %s ",
             fitting_share(fit.explained, sizing.pairs.count, "file").s);
    number_fit_describe(&fit, &claim.headline);
    bool accepted = claim.holds && fitting_accept(fitting, &claim);
    for (size_t i = 0; accepted && i < sizing.pairs.count; i++)
        if (number_fit_apply(&fit, sizing.pairs.at[i].meant) == sizing.pairs.at[i].written)
            fitting_put_number(fitting, sizing.entries.at[i].slot + ENTRY_SIZE,
                               sizing.pairs.at[i].meant, sizeof(uint32_t),
                               fitting->encoding.entries_big_endian);
    text_free(&claim.headline);
    text_free(&claim.evidence);
    VEC_FREE(sizing.pairs);
    VEC_FREE(sizing.entries);
}

void fit_stamps(struct fitting *fitting)
{
    const struct volume *volume = fitting->volume;
    struct claim seconds = fitting_claim(CAUSE_WHOLE_SECONDS, false, (struct span){0});
    struct claim dates = fitting_claim(CAUSE_DATES_ZERO, false, (struct span){0});
    size_t count = fitting->survey.entries.count - 1;
    size_t late = 0;
    size_t undated = 0;
    VEC_EACH (entry, fitting->survey.entries) {
        uint8_t raw[SLOT_BYTES];
        if (!entry->slot || image_read(fitting->image, entry->slot, raw, sizeof raw))
            continue;
        uint16_t time = slot_word(volume, raw, ENTRY_WRITE_TIME);
        if (!slot_word(volume, raw, ENTRY_WRITE_DATE) && !undated++)
            dates.span = span_of_bytes(entry->slot + ENTRY_WRITE_DATE, 2);
        if ((time & SECONDS_MASK) <= MAX_HALF_SECONDS ||
            !stamp_time_is_valid(stamp_unpack(0, time & ~SECONDS_MASK)) || late++)
            continue;
        seconds.span = span_of_bytes(entry->slot + ENTRY_WRITE_TIME, 2);
        text_add(&seconds.evidence, "%s: write_time is %s, which does not exist",
                 fitting_path(fitting, entry).s, stamp_time(stamp_unpack(0, time)).s);
    }
    /* One impossible time is damage. A formatter that stores whole seconds makes one in about every
     * thirty, or else stamps all its entries alike. */
    seconds.holds = late && (late >= 2 || count == 1) && late * 60 >= count;
    fitting->encoding.whole_seconds = fitting_accept(fitting, &seconds);
    dates.holds = undated >= 2 && undated == count;
    text_add(&dates.evidence, "write_date is 0000 in %s, which is day 0 of month 0",
             fitting_share(undated, count, "entry").s);
    fitting_accept(fitting, &dates);
}
