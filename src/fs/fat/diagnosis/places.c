/* Finds the FATs by their first cells and their likeness, and the root by the chains it owns. */
#include "fs/fat/diagnosis/places.h"

enum {
    LIKENESS_BYTES = 32,
    MIN_CLUSTER = 128,
    MAX_CLUSTER = 512 * 1024,
    MAX_TRIED = 12, /* roots, and FATs */
    MAX_LINKS_READ = 1 << 18,
    FIRST_CELLS = 4096, /* among which one that is in use is looked for */
};

unsigned places_agreement(const struct raw_table *table, const struct sample *sample,
                          uint32_t *sizes)
{
    uint32_t lengths[SAMPLE_MAX_ENTRIES];
    uint32_t best_sizes = 0;
    unsigned most = 0;
    for (size_t i = 0; i < sample->count; i++)
        lengths[i] = sample_chain(table, sample_first(table, &sample->at[i]), NULL);
    for (uint32_t size = MIN_CLUSTER; size <= MAX_CLUSTER; size *= 2) {
        unsigned count = 0;
        for (size_t i = 0; i < sample->count; i++)
            count += sample_length_fits(&sample->at[i], lengths[i], size);
        best_sizes = (count > most ? 0 : best_sizes) | (count >= most ? size : 0);
        most = MAX(most, count);
    }
    if (sizes)
        *sizes = is_most(most, sample->count) ? best_sizes : 0;
    return most;
}

uint64_t places_stated_root(const struct places *places)
{
    const struct geometry *g = places->stated;
    if (!g || !g->fat32)
        return g ? g->root_offset : 0;
    return g->root_cluster >= FIRST_CLUSTER && g->root_cluster <= g->last
               ? g->data_offset + (uint64_t)(g->root_cluster - FIRST_CLUSTER) * g->cluster_bytes
               : 0;
}

bool places_is_stated_fat(const struct places *places, uint64_t offset)
{
    const struct geometry *g = places->stated;
    return g && offset >= g->fat_offset && offset < g->root_offset &&
           (offset - g->fat_offset) % g->fat_bytes == 0;
}

static bool starts_fat(const struct places *places, uint64_t offset)
{
    uint8_t bytes[SLOT_BYTES];
    return !image_read(places->landmarks.image, offset, bytes, sizeof bytes) &&
           landmarks_is_fat_start(bytes, places->landmarks.media);
}

/* One may have a damaged cell, and `other` may lie so close after `one` that it has overwritten a
 * part of it. */
static bool are_alike(struct image *image, uint64_t one, uint64_t other)
{
    enum { MIN_COMPARED = 16, FIRST_BYTES = 3 };
    uint8_t a[LIKENESS_BYTES];
    uint8_t b[LIKENESS_BYTES];
    size_t count = size_min(MAX(one, other) - MIN(one, other), sizeof a);
    size_t same = 0;
    image_read(image, one, a, sizeof a);
    image_read(image, other, b, sizeof b);
    for (size_t i = 0; i < count; i++)
        same += a[i] == b[i];
    return one == other || (count >= MIN_COMPARED && !bytes_all(a, sizeof a, a[0]) &&
                            !bytes_all(b, sizeof b, b[0]) && memcmp(a, b, FIRST_BYTES) == 0 &&
                            is_most(same, count));
}

/* The lowest cluster that is in use, other than `skipped`; or 0. */
static uint32_t lowest_used(const struct raw_table *table, uint32_t skipped, uint64_t cells)
{
    for (uint32_t cell = FIRST_CLUSTER; cell < MIN(cells, FIRST_CELLS); cell++)
        if (cell != skipped && cell_read_at(table->image, table->offset, &table->cells, cell))
            return cell;
    return 0;
}

/* Read at a wrong width, a chain or two may be whole by chance. Cells 0 and 1 rarely are as well.
 */
static bool has_first_cells(const struct raw_table *table)
{
    enum { FLAGS_AND_MARKS = 0x0C00C007 };
    uint32_t end = (uint32_t)bits_max(MIN(table->cells.bits, FAT32_VALUE_BITS));
    return (cell_read_at(table->image, table->offset, &table->cells, 0) | 0xFF) == end &&
           ((cell_read_at(table->image, table->offset, &table->cells, 1) | FLAGS_AND_MARKS) &
            end) == end;
}

/* Tries each width on a FAT and a root, and takes them if they agree better than any so far. */
static void try_pair(struct places *places, uint64_t fat, const struct sample *root, unsigned least)
{
    const unsigned widths[] = {places->table.cells.bits, 12, 16, 32};
    for (size_t i = 0; i < COUNT_OF(widths) && places->agreeing < root->count &&
                       progress_step(places->landmarks.progress, DIAGNOSING, 0, 0);
         i++) {
        struct raw_table table = {places->landmarks.image, fat, places->table.cells};
        table.cells.bits = widths[i];
        uint32_t sizes = 0;
        unsigned agreeing = i && (widths[i] == widths[0] || !has_first_cells(&table))
                                ? 0
                                : places_agreement(&table, root, &sizes);
        if (agreeing <= places->agreeing || agreeing < least)
            continue;
        places->table = table;
        places->agreeing = agreeing;
        places->cluster_sizes = sizes;
        if (root != &places->root)
            places->root = *root;
    }
}

/* Whether the stated root starts with entries, and these do not go on from before it. */
static bool read_stated_root(struct places *places)
{
    struct image *image = places->landmarks.image;
    uint64_t offset = places_stated_root(places);
    uint8_t raw[SLOT_BYTES];
    if (!offset)
        return false;
    image_read(image, offset, raw, sizeof raw);
    sample_read(image, offset, &places->root);
    bool follows_fats = offset <= places->stated->data_offset;
    if (places->root.bytes &&
        !(slot_dots(raw) == 1 && (places->stated->fat32 || le16(raw + ENTRY_CLUSTER))) &&
        !(follows_fats && sample_is_slot_at(image, offset - SLOT_BYTES)))
        return true;
    places->root.offset = places->root.bytes = places->root.count = 0;
    return false;
}

static bool has_stated_fats(const struct places *places)
{
    const struct geometry *g = places->stated;
    for (unsigned copy = 0; g && copy < MIN(g->fats, PLACES_MAX_COPIES); copy++) {
        uint64_t offset = g->fat_offset + copy * g->fat_bytes;
        uint64_t twin = copy ? g->fat_offset : g->fat_offset + g->fat_bytes;
        bool is_missing = offset >= places->landmarks.image->size;
        if (!is_missing && !starts_fat(places, offset) &&
            !(g->fats > 1 && are_alike(places->landmarks.image, offset, twin)))
            return false;
    }
    return g;
}

static bool is_empty_as_stated(const struct places *places)
{
    const struct geometry *g = places->stated;
    uint64_t root = places_stated_root(places);
    return root && image_is_blank(places->landmarks.image, root, SLOT_BYTES) &&
           !lowest_used(&places->table, g->fat32 ? g->root_cluster : 0, g->cells);
}

static bool is_linked_to(const struct raw_table *table, uint32_t cluster, uint32_t cells)
{
    for (uint32_t cell = FIRST_CLUSTER; cell < MIN(cells, MAX_LINKS_READ); cell++)
        if (cell_read_at(table->image, table->offset, &table->cells, cell) == cluster)
            return true;
    return false;
}

/* Whether entries at this offset are where the BPB has a later cluster of some folder, while a
 * folder that is in its place shows the BPB to be right about the clusters. */
static bool continues_folder(const struct places *places, const struct raw_table *table,
                             uint64_t offset)
{
    const struct geometry *g = places->stated;
    bool has_folder = false;
    if (!g || offset < g->data_offset || offset >= g->data_end)
        return false;
    VEC_EACH (dot, places->landmarks.dots)
        has_folder |= dot->offset ==
                      g->data_offset + (uint64_t)(dot->cluster - FIRST_CLUSTER) * g->cluster_bytes;
    uint32_t cluster = (uint32_t)((offset - g->data_offset) / g->cluster_bytes) + FIRST_CLUSTER;
    return has_folder && (!g->fat32 || (offset - g->data_offset) % g->cluster_bytes ||
                          is_linked_to(table, cluster, g->cells));
}

/* Entries further on in the stated root are also what one spoilt slot leaves. So before them there
 * must be nothing, or else a further FAT. */
static bool follows_spoilt_slot(const struct places *places, uint64_t fat, uint64_t offset,
                                bool *is_inside)
{
    const struct geometry *g = places->stated;
    struct image *image = places->landmarks.image;
    uint64_t stated = places_stated_root(places);
    *is_inside = stated && places_is_stated_fat(places, fat) && offset > stated &&
                 offset - stated < (g->fat32 ? g->cluster_bytes : g->data_offset - stated);
    return *is_inside && !image_is_blank(image, stated, offset - stated) &&
           !are_alike(image, fat, stated);
}

/* Later clusters of a folder have entries too. But the root has the first file, or else it comes
 * before every folder; and no folder lies inside a FAT. */
static bool could_be_root(const struct places *places, uint64_t fat, const struct sample *run)
{
    const struct landmarks *landmarks = &places->landmarks;
    struct raw_table table = {landmarks->image, fat, places->table.cells};
    bool is_inside = false;
    if (follows_spoilt_slot(places, fat, run->offset, &is_inside) ||
        continues_folder(places, &table, run->offset))
        return false;
    if (places_is_stated_fat(places, fat) && run->offset > fat &&
        run->offset < places->stated->root_offset)
        return true;
    uint32_t lowest = lowest_used(&table, table.cells.bits == 32 ? FIRST_CLUSTER : 0, FIRST_CELLS);
    for (size_t i = 0; i < run->count; i++)
        if (sample_first(&table, &run->at[i]) == lowest)
            return true;
    return !is_inside && run->count > 1 &&
           (!landmarks->dots.count || run->offset < landmarks->dots.at->offset);
}

/* What an earlier format has left may be a whole FAT and a whole root. So whatever is in its stated
 * place stays there, and a FAT is not looked for among the files. */
static void search_pairs(struct places *places, bool has_fats)
{
    const struct landmarks *landmarks = &places->landmarks;
    const struct geometry *g = places->stated;
    SCOPED(mem_free) struct sample *run = mem_alloc(1, sizeof *run);
    uint64_t fats[MAX_TRIED + PLACES_MAX_COPIES];
    uint64_t end = landmarks->runs.count ? landmarks->runs.at[0] : UINT64_MAX;
    bool has_root = places->root.offset;
    size_t count = 0;
    for (; g && count < MIN(g->fats, PLACES_MAX_COPIES); count++)
        fats[count] = g->fat_offset + count * g->fat_bytes;
    for (size_t i = 0; !has_fats && i < MIN(landmarks->fats.count, MAX_TRIED); i++)
        if (landmarks->fats.at[i] < MAX(end, g ? g->data_offset : 0))
            fats[count++] = landmarks->fats.at[i];
    for (size_t i = 0; i < count; i++)
        try_pair(places, fats[i], &places->root, 1);
    for (size_t r = 0; !has_root && r < MIN(landmarks->runs.count, MAX_TRIED); r++) {
        sample_read(landmarks->image, landmarks->runs.at[r], run);
        for (size_t i = 0; i < count; i++)
            if (could_be_root(places, fats[i], run))
                try_pair(places, fats[i], run, (unsigned)run->count / 2 + 1);
    }
}

/* End marks near the start of a FAT look like its first cells, a byte or so further on. */
static bool is_chance_copy(const struct places *places, uint64_t offset)
{
    struct raw_table table = places->table;
    table.offset = offset;
    return (offset - places->landmarks.volume.start) % MIN_CLUSTER &&
           (!places->agreeing || places_agreement(&table, &places->root, NULL) < places->agreeing);
}

static void list_copies(struct places *places)
{
    const struct landmarks *landmarks = &places->landmarks;
    uint64_t best = places->table.offset;
    /* What lies past the root may be left from an earlier format. */
    uint64_t end = places->root.offset > best ? places->root.offset : UINT64_MAX;
    bool has_best = false;
    VEC_EACH (fat, landmarks->fats) {
        if (*fat >= end || !are_alike(landmarks->image, MIN(best, *fat), MAX(best, *fat)) ||
            places->copies + !has_best >= PLACES_MAX_COPIES || is_chance_copy(places, *fat))
            continue;
        if (!has_best && *fat > best)
            places->fats[places->copies++] = best;
        has_best |= *fat >= best;
        uint64_t *last = places->fats + places->copies;
        if (places->copies < 2 || *fat - last[-1] == last[-1] - last[-2])
            places->fats[places->copies++] = *fat;
    }
    if (!has_best)
        places->fats[places->copies++] = best;
}

/* Where the FATs end, if there are two to show their size; else 0. */
static uint64_t end_of_fats(const struct places *places)
{
    const uint64_t *fats = places->fats;
    return places->copies > 1 ? fats[0] + places->copies * (fats[1] - fats[0]) : 0;
}

/* Entries that start a slot or two after the FATs are a root whose first slots are spoilt. */
static void widen_root(struct places *places)
{
    enum { MAX_SPOILT = 4 * SLOT_BYTES };
    uint64_t start = end_of_fats(places);
    uint64_t spoilt = places->root.offset - start;
    if (!start || spoilt > MAX_SPOILT || spoilt % SLOT_BYTES ||
        image_is_blank(places->landmarks.image, start, SLOT_BYTES))
        return;
    places->root.offset = start;
    places->root.bytes += spoilt;
}

/* A FAT whose first cells are wrong is still like its copy, and the root follows the two. */
static void find_by_likeness(struct places *places)
{
    enum { MAX_RESERVED = 64, MAX_FAT_SECTORS = 4096, MAX_STARTS = 6 };
    struct image *image = places->landmarks.image;
    uint64_t start = places->landmarks.volume.start;
    unsigned tried = 0;
    for (uint64_t first = start + BOOT_BYTES;
         first <= start + (uint64_t)MAX_RESERVED * BOOT_BYTES && tried < MAX_STARTS;
         first += BOOT_BYTES) {
        if (image_is_blank(image, first, LIKENESS_BYTES))
            continue;
        tried++;
        for (uint64_t size = BOOT_BYTES; size <= (uint64_t)MAX_FAT_SECTORS * BOOT_BYTES;
             size += BOOT_BYTES)
            if (are_alike(image, first, first + size) &&
                sample_is_slot_at(image, first + 2 * size)) {
                places->table.offset = places->fats[0] = first;
                places->fats[1] = first + size;
                places->copies = 2;
                return;
            }
    }
}

/* With no chain to go by, the root is only entries that start just where some FAT ends. */
static void find_without_chains(struct places *places)
{
    const struct landmarks *landmarks = &places->landmarks;
    const struct geometry *g = places->stated;
    uint64_t first = landmarks->fats.count ? landmarks->fats.at[0] : 0;
    /* A FAT whose first cells are wrong may have something like them further on. */
    if (places->root.offset || (first - landmarks->volume.start) % MIN_CLUSTER ||
        (landmarks->runs.count && first > landmarks->runs.at[0]))
        first = 0;
    places->table.offset = g && starts_fat(places, g->fat_offset) ? g->fat_offset : first;
    if (places->table.offset)
        list_copies(places);
    else if (!places->root.offset)
        find_by_likeness(places);
    uint64_t after = end_of_fats(places);
    if (places->copies == 1 && g && g->fats > 1 && places->fats[0] == g->fat_offset)
        after = g->fat_offset + g->fat_bytes;
    if (after && !places->root.offset && sample_is_slot_at(landmarks->image, after))
        sample_read(landmarks->image, after, &places->root);
}

/* The sizes of a cluster for which most entries start just where the one before them ends. */
static uint32_t sizes_by_tiling(const struct places *places)
{
    const struct sample *root = &places->root;
    uint32_t sizes = 0;
    for (uint32_t size = MIN_CLUSTER; size <= MAX_CLUSTER; size *= 2) {
        unsigned pairs = 0;
        unsigned abutting = 0;
        for (const struct sampled *file = root->at; file + 1 < root->at + root->count; file++) {
            pairs += !file->is_folder;
            abutting += !file->is_folder &&
                        sample_first(&places->table, file) + divide_up(file->size, size) ==
                            sample_first(&places->table, file + 1);
        }
        sizes |= pairs > 1 && is_most(abutting, pairs) ? size : 0;
    }
    return sizes;
}

static void find_structures(struct places *places)
{
    const struct geometry *g = places->stated;
    unsigned bits = places->boot->fat32 && !places->boot->value[BPB_ROOT_ENTRIES] ? 32 : 16;
    places->table.image = places->landmarks.image;
    places->table.offset = g ? g->fat_offset : 0;
    places->table.cells.bits = g ? g->bits : bits;
    bool has_root = read_stated_root(places);
    bool has_fats = has_stated_fats(places);
    if (has_fats && (has_root || is_empty_as_stated(places))) {
        for (; places->copies < MIN(g->fats, PLACES_MAX_COPIES); places->copies++)
            places->fats[places->copies] = g->fat_offset + places->copies * g->fat_bytes;
        if (places->has_sound_chains) {
            places->agreeing = (unsigned)places->root.count;
            places->cluster_sizes = g->cluster_bytes;
        }
        for (unsigned copy = 0; copy < places->copies; copy++)
            try_pair(places, places->fats[copy], &places->root, 1);
        return;
    }
    landmarks_scan(&places->landmarks);
    search_pairs(places, has_fats);
    /* A chain or two can be whole by chance in bytes that are read from a wrong start. */
    bool is_aligned = (places->table.offset - places->landmarks.volume.start) % MIN_CLUSTER == 0;
    if ((is_aligned ? places->agreeing * 2 > places->root.count
                    : places->agreeing == places->root.count && places->agreeing) ||
        (places->agreeing && places_is_stated_fat(places, places->table.offset))) {
        list_copies(places);
        widen_root(places);
        return;
    }
    places->agreeing = places->cluster_sizes = 0;
    places->table.cells.bits = g ? g->bits : bits;
    find_without_chains(places);
}

void places_find(struct places *places)
{
    find_structures(places);
    if (!places->cluster_sizes)
        places->cluster_sizes = sizes_by_tiling(places);
}
