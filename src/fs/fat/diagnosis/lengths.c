/* Fits how many clusters the writer set aside for each file. */
#include "fs/fat/diagnosis/tiling.h"

#include "fs/table.h"

enum { SHOWN_FILES = 3, SECTOR = 512 };

/* A file, and the clusters that it was given. */
struct allotment {
    const struct surveyed *entry;
    uint32_t given;
};

typedef VEC(struct allotment) allotment_list;

/* The count is (size + unit × round_up − round_up) / unit + plus, and at least `least`. */
static const struct formula {
    const char *words;
    bool by_sectors, round_up;
    int plus;
    uint32_t least;
} formulas[] = {
    {"size / cluster, rounded down", false, false, 0},
    {"size / cluster + 1, even where the size is whole clusters", false, false, 1},
    {"at least 1, even for an empty file", false, true, 0, 1},
    {"one too high", false, true, 1},
    {"one too low", false, true, -1},
    {"that of sectors, not of clusters", true, true, 0},
};

static const struct formula *find_formula(const struct volume *volume, const allotment_list *files)
{
    for (const struct formula *f = formulas; f < formulas + COUNT_OF(formulas); f++) {
        uint64_t unit = f->by_sectors ? volume->sectors.bytes : volume->heap.cluster_bytes;
        bool holds = true;
        VEC_EACH (file, *files) {
            uint64_t size = file->entry->size;
            int64_t count = (int64_t)(f->round_up ? divide_up(size, unit) : size / unit) + f->plus;
            /* Many writers give an empty file no cluster before they count. */
            holds &= file->given == MAX(count, f->least) || (!size && !file->given && !f->least);
        }
        if (holds)
            return f;
    }
    return NULL;
}

static void add_files(const struct fitting *fitting, const allotment_list *files, struct text *out)
{
    unsigned shown = 0;
    const struct formula *formula = find_formula(fitting->volume, files);
    VEC_EACH (file, *files)
        if (file->given != file->entry->needed && shown++ < SHOWN_FILES)
            text_add(out, "%s%s has %s and needs %s, but got %u", out->length ? "\n" : "",
                     fitting_path(fitting, file->entry).s, word_count(file->entry->size, "byte").s,
                     word_count(file->entry->needed, "cluster").s, file->given);
    if (formula)
        text_add(out, "\nfor every file the count is %s", formula->words);
}

/* Whether the chain is in one piece, and no other entry starts inside it. */
static bool stands_alone(const struct tiling *tiling, const struct chain *chain)
{
    size_t next = 0;
    if (chain->stop != STOP_END || chain->extents.count != 1)
        return false;
    uint32_t first = chain->extents.at->cluster;
    BISECT(next, tiling->tiles.count, tiling->tiles.at[next].first <= first);
    return (next < 2 || tiling->tiles.at[next - 2].first != first) &&
           (next == tiling->tiles.count || tiling->tiles.at[next].first >= first + chain->clusters);
}

/* If the clusters that are too many hold data, it is the size that is too small. On media that were
 * used before they may hold anything, and then the file must end where its size says. */
static bool has_right_size(const struct fitting *fitting, const struct surveyed *entry)
{
    const struct volume *volume = fitting->volume;
    uint8_t next[SLOT_BYTES];
    uint64_t start = volume_cluster_offset(volume, entry->first);
    image_read(fitting->image, start + (uint64_t)entry->needed * volume->heap.cluster_bytes, next,
               sizeof next);
    return bytes_all(next, sizeof next, next[0]) ||
           volume_data_ends_at(volume, start + entry->size);
}

static void cut_chain(struct fitting *fitting, const struct allotment *file)
{
    const struct surveyed *entry = file->entry;
    if (file->given <= entry->needed)
        return;
    for (uint32_t i = entry->needed; i < file->given; i++)
        fitting_put_cell(fitting, entry->first + i, 0);
    if (entry->needed)
        fitting_put_cell(fitting, entry->first + entry->needed - 1,
                         table_end_mark(fitting->volume));
    else
        fitting_put_first_cluster(fitting, entry->slot, 0);
}

void fit_chain_lengths(struct fitting *fitting)
{
    const struct volume *volume = fitting->volume;
    SCOPED(mem_free) allotment_list files = {0};
    SCOPED(chain_free) struct chain chain = {0};
    struct claim claim = fitting_claim(CAUSE_CHAIN_LENGTH, false, (struct span){0});
    struct tiling tiling;
    size_t too_long = 0;
    if (fitting->survey.broken < 2)
        return;
    tiling_make(&tiling, fitting);
    VEC_EACH (entry, fitting->survey.entries) {
        if (entry->is_folder)
            continue;
        if (!entry->is_whole)
            chain_read(volume, fitting->survey.copy, entry->first, UINT32_MAX, NULL, &chain);
        bool is_long = !entry->is_whole && chain.clusters > entry->needed &&
                       stands_alone(&tiling, &chain) && has_right_size(fitting, entry);
        if ((!entry->is_whole && !is_long) || !fitting_goes_on(fitting))
            break;
        VEC_PUSH(files, (struct allotment){entry, is_long ? chain.clusters : entry->needed});
        if (is_long && !too_long++)
            claim.span = entry->needed ? table_span(volume, fitting->survey.copy,
                                                    entry->first + entry->needed - 1)
                                       : span_of_bytes(entry->slot + ENTRY_CLUSTER, 2);
    }
    tiling_free(&tiling);
    if (too_long < fitting->survey.broken)
        return;
    claim.holds = find_formula(volume, &files) || (too_long > 2 && is_most(too_long, files.count));
    text_add(&claim.headline, "FAT: %s have more clusters than their sizes need",
             fitting_share(too_long, files.count, "file").s);
    add_files(fitting, &files, &claim.evidence);
    if (fitting_accept(fitting, &claim))
        VEC_EACH (file, files)
            if (fitting_goes_on(fitting))
                cut_chain(fitting, file);
}

void fit_overlaps(struct fitting *fitting)
{
    const struct survey *survey = &fitting->survey;
    SCOPED(mem_free) allotment_list files = {0};
    struct claim claim = fitting_claim(CAUSE_FILES_OVERLAP, false, (struct span){0});
    struct tiling tiling;
    size_t cut = 0;
    size_t gaps = 0;
    if (survey->broken < 2)
        return;
    tiling_make(&tiling, fitting);
    for (size_t i = 1; i < tiling.tiles.count; i++) {
        const struct tile *tile = &tiling.tiles.at[i - 1];
        const struct surveyed *entry = &survey->entries.at[tile->entry];
        const struct surveyed *next = &survey->entries.at[tile[1].entry];
        uint32_t given = tile[1].first - tile->first;
        /* An entry with an impossible size is garbled, and its cluster means nothing either. */
        gaps += given > tile->count || tile->count > fitting->volume->heap.clusters;
        /* A file that is whole has gone round the next one. */
        if (given > tile->count || (given < tile->count && entry->is_whole && given))
            continue;
        if (!entry->is_folder || !given)
            VEC_PUSH(files, (struct allotment){entry, given});
        if (given < tile->count && !cut++)
            claim.span = span_of_bytes(next->slot + ENTRY_CLUSTER, 2);
    }
    size_t overlaps = cut;
    VEC_EACH (entry, survey->entries)
        if (!entry->is_folder && entry->needed && !entry->first) {
            VEC_PUSH(files, (struct allotment){entry, 0});
            cut++;
        }
    /* Entries whose clusters are stored wrongly may collide too, but not from the first cluster on.
     */
    claim.holds = overlaps && tiling.tiles.at->first == FIRST_CLUSTER && cut >= 2 &&
                  gaps * 4 <= cut &&
                  (find_formula(fitting->volume, &files) || is_most(cut, files.count));
    text_add(&claim.headline,
             "data: %s get too few clusters, so the next file is written over them",
             fitting_share(cut, files.count, "file").s);
    add_files(fitting, &files, &claim.evidence);
    if (claim.holds)
        fitting_accept(fitting, &claim);
    text_free(&claim.headline);
    text_free(&claim.evidence);
    tiling_free(&tiling);
}
