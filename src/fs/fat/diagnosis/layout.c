/* Compares the places that are found with the BPB's. If its fields are not to blame, that leaves
 * the second account: the writer has put a structure in the wrong place. */
#include "fs/fat/diagnosis/places.h"

#include "fs/table.h"

static unsigned count_misplaced_fats(const struct places *places)
{
    unsigned count = 0;
    for (unsigned copy = 0; copy < places->copies; copy++)
        count += !places_is_stated_fat(places, places->fats[copy]);
    return count;
}

static bool is_data_misplaced(const struct places *places)
{
    const struct placement *data = &places->data;
    return data->offset && (data->offset != places->stated->data_offset ||
                            data->stride != places->stated->cluster_bytes);
}

/* A FAT32 root that has moved with the other clusters is not misplaced by itself. */
static bool is_root_misplaced(const struct places *places)
{
    const struct geometry *g = places->stated;
    const struct placement *data = &places->data;
    uint64_t root = places->root.offset;
    if (!root || root == places_stated_root(places))
        return false;
    return !g->fat32 || !data->offset || g->root_cluster < FIRST_CLUSTER ||
           root != data->offset + (g->root_cluster - FIRST_CLUSTER) * data->stride;
}

/* Entries further on in the root's own clusters are a matter for the step that reads folders. */
static void forget_root_in_own_chain(const struct volume *volume, struct places *places)
{
    SCOPED(chain_free) struct chain chain = {0};
    uint32_t cluster = volume_cluster_at(volume, places->root.offset);
    if (!volume->root.is_chain || !cluster || !is_root_misplaced(places))
        return;
    chain_read(volume, 0, volume->root.cluster, SAMPLE_MAX_ENTRIES, NULL, &chain);
    VEC_EACH (extent, chain.extents)
        if (cluster - extent->cluster < extent->count && !is_data_misplaced(places))
            places->root.offset = 0;
}

/* " inside FAT 2", or nothing. */
static struct word region_of(const struct geometry *g, uint64_t offset)
{
    if (offset < g->fat_offset)
        return word_of(", among the reserved sectors");
    if (offset < g->root_offset)
        return word_of(", inside FAT %" PRIu64, (offset - g->fat_offset) / g->fat_bytes + 1);
    return word_of(offset < g->data_offset ? ", inside the root directory" : ", inside the data");
}

/* Where the structure that starts at `offset` ends at the latest. */
static uint64_t next_start(const struct places *places, uint64_t offset, uint64_t most)
{
    uint64_t starts[PLACES_MAX_COPIES + 2] = {places->root.offset, places->data.offset};
    uint64_t end = MIN(offset + most, places->landmarks.image->size);
    memcpy(starts + 2, places->fats, sizeof places->fats);
    for (size_t i = 0; i < COUNT_OF(starts); i++)
        if (starts[i] > offset)
            end = MIN(end, starts[i]);
    return MAX(end, offset);
}

/* Makes every FAT the copy that is least overwritten. */
static void restore_fats(struct fitting *fitting, const struct places *places)
{
    const struct geometry *g = places->stated;
    uint64_t source = places->table.offset;
    uint64_t count = next_start(places, source, g->fat_bytes) - source;
    for (unsigned copy = 0; copy < places->copies; copy++) {
        uint64_t whole = next_start(places, places->fats[copy], g->fat_bytes) - places->fats[copy];
        if (whole > count &&
            places_agreement(
                &(struct raw_table){fitting->image, places->fats[copy], places->table.cells},
                &places->root, NULL) >= places->agreeing) {
            source = places->fats[copy];
            count = whole;
        }
    }
    mending_clear(fitting->image, g->fat_offset, g->fats * g->fat_bytes);
    for (unsigned copy = 0; copy < g->fats; copy++)
        mending_move(fitting->image,
                     (struct move){g->fat_offset + copy * g->fat_bytes, source, count});
    fitting->cells_overwritten |= count < g->fat_bytes;
}

/* Makes a fixed root its entries and nothing else. */
static void restore_root(struct fitting *fitting, const struct places *places)
{
    const struct geometry *g = places->stated;
    uint64_t to = places_stated_root(places);
    uint64_t room = g->fat32 ? g->cluster_bytes : g->data_offset - g->root_offset;
    if (!to || !places->root.offset)
        return;
    mending_clear(fitting->image, to, room);
    mending_move(fitting->image,
                 (struct move){to, places->root.offset, MIN(places->root.bytes, room)});
}

static void claim_fats(struct fitting *fitting, const struct places *places)
{
    const struct geometry *g = places->stated;
    unsigned copy = 0;
    while (places_is_stated_fat(places, places->fats[copy]))
        copy++;
    uint64_t found = places->fats[copy];
    /* The one copy that is seen may be any of them. It is taken for the nearest. */
    if (places->copies == 1)
        copy = (unsigned)MIN(sub_sat(found + g->fat_bytes / 2, g->fat_offset) / g->fat_bytes,
                             g->fats - 1);
    uint64_t due = g->fat_offset + copy * g->fat_bytes;
    struct claim claim = fitting_claim(CAUSE_FAT_MISPLACED, true, span_of_bytes(found, 4));
    if (copy < g->fats) {
        text_add(&claim.headline, "FAT %u: it is written %s%s", copy + 1,
                 fitting_distance(found, due, g->sector_bytes).s,
                 found < due || found >= due + g->fat_bytes ? region_of(g, found).s : "");
        text_add(&claim.evidence, "this is the start of a FAT, at %s; the BPB puts FAT %u at %s",
                 fitting_place(fitting, found, g->sector_bytes).s, copy + 1,
                 fitting_place(fitting, due, g->sector_bytes).s);
    } else {
        text_add(&claim.headline, "FAT %u: it is one too many%s", copy + 1, region_of(g, found).s);
        text_add(&claim.evidence, "this is the start of a FAT, at %s, but fat_count is %u",
                 fitting_place(fitting, found, g->sector_bytes).s, g->fats);
        claim.hint = "more copies are written than the BPB counts, or fat_count is too low.";
    }
    if (copy && found - places->fats[0] == copy * g->fat_sectors)
        claim.hint = "a count of sectors is used as one of bytes. Multiply sectors_per_fat by "
                     "bytes_per_sector.";
    if (!fitting_accept(fitting, &claim))
        return;
    restore_fats(fitting, places);
    if (!g->fat32 && !is_root_misplaced(places))
        restore_root(fitting, places);
}

/* A root that was put where a FAT starts loses its first slots if that FAT is written after it.
 * Returns how many bytes of it are gone. */
static uint64_t overwritten_by_fat(const struct places *places)
{
    const struct geometry *g = places->stated;
    uint64_t found = places->root.offset;
    if (found < g->fat_offset || found >= g->root_offset)
        return 0;
    uint64_t gone = (found - g->fat_offset) % g->fat_bytes;
    for (uint64_t at = found - gone; at < found; at += SLOT_BYTES)
        if (image_is_blank(places->landmarks.image, at, SLOT_BYTES))
            return 0;
    return gone % SLOT_BYTES ? 0 : gone;
}

static void claim_root(struct fitting *fitting, const struct places *places)
{
    const struct geometry *g = places->stated;
    uint64_t found = places->root.offset;
    uint64_t gone = overwritten_by_fat(places);
    uint64_t due = places_stated_root(places);
    if (!due)
        return;
    struct claim claim =
        fitting_claim(CAUSE_ROOT_MISPLACED, true, span_of_bytes(found, SLOT_BYTES));
    text_add(&claim.headline, "root: its entries are written %s%s",
             fitting_distance(found - gone, due, g->sector_bytes).s,
             found < g->root_offset || found >= g->data_offset ? region_of(g, found).s : "");
    text_add(&claim.evidence, "these are directory entries, at %s%s; the BPB puts the root at %s",
             fitting_place(fitting, found, g->sector_bytes).s,
             places->agreeing
                 ? word_of(", and they own %s", word_count(places->agreeing, "chain").s).s
                 : "",
             fitting_place(fitting, due, g->sector_bytes).s);
    if (gone)
        text_add(&claim.evidence, "\nthe FAT has overwritten the %s before them",
                 word_count(gone / SLOT_BYTES, "slot").s);
    if (g->fats > 1 && found - gone == g->fat_offset + g->fat_bytes)
        claim.hint = "the root's place counts one FAT. It comes after all of them: "
                     "reserved_sectors + fat_count × sectors_per_fat.";
    if (!fitting_accept(fitting, &claim))
        return;
    if (found < g->root_offset && found + places->root.bytes > g->fat_offset)
        restore_fats(fitting, places);
    restore_root(fitting, places);
}

/* Where each file was written in one piece from its first cluster, each has to move by itself. */
static void move_files(struct fitting *fitting, const struct placement *data)
{
    const struct volume *volume = fitting->volume;
    survey_take(&fitting->survey, volume, SURVEY_MAX_ENTRIES, fitting->diagnosis->progress);
    VEC_EACH (entry, fitting->survey.entries) {
        if (entry->is_folder || entry->needed < 2 || !volume_has_cluster(volume, entry->first))
            continue;
        uint64_t from = data->offset + (entry->first - FIRST_CLUSTER) * data->stride;
        mending_move(fitting->image,
                     (struct move){volume_cluster_offset(volume, entry->first), from,
                                   MIN(entry->size, sub_sat(fitting->image->size, from))});
    }
}

static void move_data(struct fitting *fitting, const struct places *places)
{
    const struct geometry *g = places->stated;
    const struct placement *data = &places->data;
    uint64_t lowest = g->fat32 ? g->data_offset : g->root_offset + g->sector_bytes;
    bool is_alone = !count_misplaced_fats(places) && !is_root_misplaced(places);
    if (is_alone && data->stride == g->cluster_bytes && data->offset >= lowest &&
        (data->offset - g->offset) % g->sector_bytes == 0) {
        fitting->encoding.cluster_offset = data->offset;
        return;
    }
    uint64_t present =
        divide_up(sub_sat(fitting->image->size, data->offset + g->cluster_bytes) + 1, data->stride);
    if (data->offset < g->root_offset)
        restore_fats(fitting, places);
    if (data->offset < g->data_offset && !g->fat32)
        restore_root(fitting, places);
    mending_move(fitting->image, (struct move){g->data_offset, data->offset,
                                               MIN(present, g->clusters) * g->cluster_bytes,
                                               g->cluster_bytes, data->stride});
    if (data->stride < g->cluster_bytes)
        notes_add(&fitting->image->notes, "the clusters were written over one another, so files "
                                          "may have lost a part of their content");
    if (data->by_file) {
        fitting_reopen(fitting);
        move_files(fitting, data);
        fitting->has_changed = true;
    }
}

static struct word witnesses_of(const struct placement *data)
{
    if (!data->folders && !data->ends)
        return word_of("the bytes that are written");
    return word_of("%s%s%s%s",
                   data->folders == 1 ? "a folder's . entry"
                   : data->folders    ? word_of("the . entries of %u folders", data->folders).s
                                      : "",
                   data->folders && data->ends ? " and " : "",
                   data->ends == 1 ? "the end of a file" : "",
                   data->ends > 1 ? word_of("the ends of %u files", data->ends).s : "");
}

static void describe_stride(const struct geometry *g, const struct placement *data,
                            struct claim *claim)
{
    text_add(&claim->headline, "data: clusters are %" PRIu64 " bytes apart, not %u", data->stride,
             g->cluster_bytes);
    text_add(&claim->evidence,
             "by %s, cluster n starts at 0x%" PRIx64 " + (n − 2) × %" PRIu64
             "; it belongs at 0x%" PRIx64 " + (n − 2) × %u",
             witnesses_of(data).s, data->offset, data->stride, g->data_offset, g->cluster_bytes);
    if (data->stride == g->sector_bytes)
        claim->hint = "the cluster's number is not multiplied by sectors_per_cluster.";
}

/* The first bytes in use that should have been at their place: a folder's if there is one. */
static struct span first_wrong_cluster(const struct places *places)
{
    const struct geometry *g = places->stated;
    const struct placement *data = &places->data;
    uint32_t lowest = g->fat32 && data->offset != g->data_offset ? g->root_cluster : UINT32_MAX;
    for (size_t i = 0; i < places->root.count; i++) {
        uint32_t first = sample_first(&places->table, &places->root.at[i]);
        if (first >= FIRST_CLUSTER + (data->offset == g->data_offset ? 1U : 0U))
            lowest = MIN(lowest, first);
    }
    lowest = lowest < FIRST_CLUSTER || lowest > g->last ? FIRST_CLUSTER : lowest;
    return span_of_bytes(g->data_offset + (uint64_t)(lowest - FIRST_CLUSTER) * g->cluster_bytes,
                         SLOT_BYTES);
}

static void claim_data(struct fitting *fitting, const struct places *places)
{
    const struct geometry *g = places->stated;
    const struct placement *data = &places->data;
    bool is_origin = data->offset == g->data_offset + (uint64_t)FIRST_CLUSTER * g->cluster_bytes &&
                     (fitting_allows(fitting, CAUSE_CLUSTER_ORIGIN) ||
                      !fitting_allows(fitting, CAUSE_DATA_START));
    enum fat_cause cause = is_origin ? CAUSE_CLUSTER_ORIGIN : CAUSE_DATA_START;
    cause = data->stride == g->cluster_bytes ? cause : CAUSE_CLUSTER_STRIDE;
    struct claim claim = fitting_claim(cause, true, first_wrong_cluster(places));
    struct word distance = fitting_distance(data->offset, g->data_offset, g->sector_bytes);
    if (cause == CAUSE_CLUSTER_STRIDE)
        describe_stride(g, data, &claim);
    else
        text_add(&claim.evidence,
                 "cluster 2 belongs at 0x%" PRIx64 ", but by %s it is at 0x%" PRIx64,
                 g->data_offset, witnesses_of(data).s, data->offset);
    if (cause == CAUSE_DATA_START)
        text_add(&claim.headline, "data: every cluster is written %s", distance.s);
    if (cause == CAUSE_DATA_START && !g->fat32 && data->offset > g->root_offset &&
        (data->offset - g->root_offset) % g->sector_bytes == 0)
        text_add(&claim.evidence, ", as if root_entries were %" PRIu64 " and not %u",
                 (data->offset - g->root_offset) / SLOT_BYTES, g->root_entries);
    fitting->has_placed_data = fitting_accept(fitting, &claim);
    if (fitting->has_placed_data)
        move_data(fitting, places);
}

static void blame_writer(struct fitting *fitting, const struct places *places)
{
    if (count_misplaced_fats(places))
        claim_fats(fitting, places);
    bool is_root_wrong = is_root_misplaced(places);
    if (is_root_wrong)
        claim_root(fitting, places);
    if (is_data_misplaced(places))
        claim_data(fitting, places);
}

static unsigned count_misplaced(const struct places *places)
{
    if (!places->stated)
        return 0;
    bool has_other_size =
        places->data.offset && places->data.cluster_bytes != places->stated->cluster_bytes;
    return count_misplaced_fats(places) + is_root_misplaced(places) + is_data_misplaced(places) +
           has_other_size;
}

/* The user may know what no folder shows. */
static void assume_origin(struct fitting *fitting)
{
    fitting_reopen(fitting);
    const struct geometry *g = geometry_of(fitting->volume);
    struct claim claim = fitting_claim(CAUSE_CLUSTER_ORIGIN, false, (struct span){0});
    if (volume_is_readable(fitting->volume) && !fitting->has_placed_data &&
        g->clusters > FIRST_CLUSTER && fitting_accept(fitting, &claim))
        fitting->encoding.cluster_offset =
            g->data_offset + (uint64_t)FIRST_CLUSTER * g->cluster_bytes;
}

/* Returns whether the fields were blamed. */
static bool choose_account(struct fitting *fitting, struct places *places)
{
    unsigned misplaced = count_misplaced(places);
    if (!fitting->diagnosis->faults && !misplaced)
        return false;
    if (places_blame_fields(fitting, places, misplaced))
        return true;
    /* The data may be misplaced by a mistake of its own. */
    struct placement data = places->data;
    bool may_be = data.offset && (!places->stated || is_data_misplaced(places));
    places->data = (struct placement){0};
    misplaced = count_misplaced(places);
    if (may_be && (!places->stated || misplaced > 1) &&
        places_blame_fields(fitting, places, misplaced))
        return true;
    places->data = data;
    if (places->stated)
        blame_writer(fitting, places);
    return false;
}

/* If the BPB agrees with itself and the image ends before its root, this may be the start of a
 * large volume, and what seem to be its structures may be left from an earlier format. */
static bool is_start_of_larger(const struct volume *volume)
{
    const struct geometry *g = geometry_of(volume);
    return g->root_offset >= volume->image->size && g->capacity / 2 <= g->clusters &&
           g->clusters / 2 <= g->capacity;
}

static bool compare_places(struct fitting *fitting)
{
    const struct volume *volume = fitting->volume;
    const struct fat *fat = fat_of(volume);
    /* Copies, since the volume is opened anew on the way. */
    struct geometry stated = fat->geometry;
    struct boot boot;
    boot_read(&boot, fitting->image, volume->offset, volume->tree->reading->fat_bits,
              fitting->encoding.boot);
    bool was_meant_as_bpb = !boot.presence && boot_believable_fields(&boot) >= 2 &&
                            (boot_has_bpb(&boot) || boot_has_traces(boot.bytes));
    if (fat->origin == ORIGIN_BPB ? is_start_of_larger(volume)
                                  : !was_meant_as_bpb || fat->origin == ORIGIN_DOS1)
        return false;
    SCOPED(mem_free) struct places *places = mem_alloc(1, sizeof *places);
    places->stated = fat->origin == ORIGIN_BPB ? &stated : NULL;
    places->boot = &boot;
    places->has_sound_chains = !fitting->diagnosis->faults;
    places->table.cells = fitting->encoding.cells;
    places->landmarks = (struct landmarks){fitting->image,
                                           fitting->diagnosis->progress,
                                           {volume->offset, volume->offset + volume->room},
                                           (uint8_t)boot.value[BPB_MEDIA]};
    places_find(places);
    places_find_data(places);
    if (places->stated)
        forget_root_in_own_chain(volume, places);
    bool by_fields = !places_blame_numbers(fitting, places) && choose_account(fitting, places);
    landmarks_free(&places->landmarks);
    return by_fields;
}

void fit_layout(struct fitting *fitting)
{
    if (compare_places(fitting) && fitting->has_changed) {
        fitting_reopen(fitting);
        compare_places(fitting);
    }
    if (!fitting->is_spoilt)
        assume_origin(fitting);
}

void fit_layout_again(struct fitting *fitting)
{
    if (!fitting->has_placed_data)
        compare_places(fitting);
}
