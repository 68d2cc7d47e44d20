#include "fs/fat/diagnosis/survey.h"

#include "fs/fat/diagnosis/sample.h"
#include "fs/slots.h"
#include "fs/table.h"

enum {
    MAX_FOLLOWED = 65536, /* a chain that is right for this long is taken to be whole */
    MAX_PROBES = 4096,    /* clusters, in the search for the rest of a folder */
    STEP_EVERY = 256,
};

struct surveying {
    struct survey *survey;
    const struct volume *volume;
    size_t most;
    struct cluster_set seen; /* the clusters of folders */
    struct chain chain;
    size_t probes;
};

static bool is_whole(struct surveying *surveying, const struct surveyed *entry)
{
    struct chain *chain = &surveying->chain;
    if (!entry->needed)
        return !entry->first;
    /* A folder may have more clusters after its end mark. */
    uint32_t most = entry->is_folder ? MAX_FOLLOWED : MIN(entry->needed, MAX_FOLLOWED);
    chain_read(surveying->volume, surveying->survey->copy, entry->first, most, NULL, chain);
    if (chain->stop == STOP_ENOUGH)
        return !entry->is_folder && entry->needed > MAX_FOLLOWED;
    return chain->stop == STOP_END && chain->clusters >= entry->needed;
}

/* Reads the slots of one range, and returns the offset at which the folder stops, or 0. */
static uint64_t read_range(struct surveying *surveying, uint32_t folder, struct range range)
{
    const struct volume *volume = surveying->volume;
    struct survey *survey = surveying->survey;
    VEC_PUSH(survey->ranges, range);
    for (uint64_t at = range.start; at < range.end; at += SLOT_BYTES) {
        uint8_t raw[SLOT_BYTES];
        enum slot_class class = slot_read(volume, at, raw);
        if (class == SLOT_END || class == SLOT_GARBAGE)
            return at;
        if (class != SLOT_FILE && class != SLOT_FOLDER)
            continue;
        if (survey->entries.count >= surveying->most) {
            survey->is_complete = false;
            return at;
        }
        uint32_t size = class == SLOT_FILE ? slot_size(volume, raw) : 0;
        VEC_PUSH(survey->entries,
                 (struct surveyed){at, slot_cluster(volume, raw), size, folder,
                                   class == SLOT_FILE ? volume_clusters_for(volume, size) : 1,
                                   class == SLOT_FOLDER});
    }
    return 0;
}

static bool continues_folder(struct surveying *surveying, uint32_t cluster)
{
    uint8_t raw[SLOT_BYTES];
    return volume_has_cluster(surveying->volume, cluster) &&
           !cluster_set_has(&surveying->seen, cluster) &&
           !image_read(surveying->volume->image, volume_cluster_offset(surveying->volume, cluster),
                       raw, sizeof raw) &&
           sample_is_slot(raw) && !slot_dots(raw);
}

/* The cluster after a full one, or 0. Where the FAT does not give one that looks right, it is the
 * first after the folder's files so far that does. */
static uint32_t next_cluster(struct surveying *surveying, uint32_t folder, uint32_t cluster)
{
    const struct volume *volume = surveying->volume;
    uint32_t link = table_cell(volume, surveying->survey->copy, cluster);
    if (table_classify(volume, link) == CELL_END)
        return 0;
    if (continues_folder(surveying, link) ||
        (volume_has_cluster(volume, link) && !cluster_set_has(&surveying->seen, link) &&
         table_cell(volume, surveying->survey->copy, link) &&
         image_is_blank(volume->image, volume_cluster_offset(volume, link), SLOT_BYTES)))
        return link;
    if (continues_folder(surveying, cluster + 1))
        return cluster + 1;
    uint32_t from = cluster;
    for (size_t i = surveying->survey->entries.count;
         i-- > 1 && surveying->survey->entries.at[i].parent == folder && from == cluster;)
        from = MAX(from, surveying->survey->entries.at[i].first);
    for (uint32_t next = from + 1; next - from < MAX_PROBES && surveying->probes < MAX_FOLLOWED;
         next++, surveying->probes++)
        if (continues_folder(surveying, next))
            return next;
    return 0;
}

static void read_folder(struct surveying *surveying, uint32_t index)
{
    const struct volume *volume = surveying->volume;
    struct survey *survey = surveying->survey;
    struct surveyed folder = survey->entries.at[index];
    folder.first_child = (uint32_t)survey->entries.count;
    folder.first_range = (uint32_t)survey->ranges.count;
    if (!index && !volume->root.is_chain)
        folder.end = read_range(surveying, index, volume->root.fixed);
    for (uint32_t cluster = folder.first;
         volume_has_cluster(volume, cluster) && !cluster_set_has(&surveying->seen, cluster) &&
         survey->ranges.count - folder.first_range < slots_max_clusters(volume);
         cluster = folder.end ? 0 : next_cluster(surveying, index, cluster)) {
        uint64_t start = volume_cluster_offset(volume, cluster);
        cluster_set_add(&surveying->seen, cluster);
        folder.end =
            read_range(surveying, index, (struct range){start, start + volume->heap.cluster_bytes});
    }
    folder.children = (uint32_t)survey->entries.count - folder.first_child;
    folder.ranges = (uint32_t)survey->ranges.count - folder.first_range;
    folder.needed = index || volume->root.is_chain ? MAX(folder.ranges, 1) : 0;
    survey->entries.at[index] = folder;
}

static void take_from(struct survey *survey, const struct volume *volume, unsigned copy,
                      size_t most, struct progress *progress)
{
    struct surveying surveying = {survey, volume, most};
    survey_free(survey);
    survey->copy = copy;
    survey->is_complete = true;
    VEC_PUSH(survey->entries, (struct surveyed){.first = volume->root.cluster, .is_folder = true});
    for (uint32_t i = 0; i < survey->entries.count && survey->is_complete; i++) {
        if (survey->entries.at[i].is_folder)
            read_folder(&surveying, i);
        if (i % STEP_EVERY == 0 && !progress_step(progress, DIAGNOSING, 0, 0))
            survey->is_complete = false;
    }
    /* Nothing is concluded from a survey that is not complete, so its chains need no look. */
    for (size_t i = 0; i < survey->entries.count && survey->is_complete; i++) {
        struct surveyed *entry = &survey->entries.at[i];
        entry->is_whole = is_whole(&surveying, entry);
        survey->chains += entry->needed > 0;
        survey->broken += !entry->is_whole;
        if (i % STEP_EVERY == 0 && !progress_step(progress, DIAGNOSING, 0, 0))
            survey->is_complete = false;
    }
    cluster_set_free(&surveying.seen);
    chain_free(&surveying.chain);
}

void survey_take(struct survey *survey, const struct volume *volume, size_t most,
                 struct progress *progress)
{
    take_from(survey, volume, volume->table.driver_copy, most, progress);
    if (!survey->broken || volume->table.pinned)
        return;
    struct survey other = {0};
    take_from(&other, volume, 1, most, progress);
    bool is_better = other.is_complete && other.broken < survey->broken &&
                     other.entries.count >= survey->entries.count;
    survey_free(is_better ? survey : &other);
    if (is_better)
        *survey = other;
}

void survey_free(struct survey *survey)
{
    VEC_FREE(survey->entries);
    VEC_FREE(survey->ranges);
    survey->copy = 0;
    survey->chains = survey->broken = 0;
    survey->is_complete = false;
}

uint32_t survey_folder_cluster(const struct survey *survey, const struct volume *volume,
                               const struct surveyed *folder, uint32_t index)
{
    assert(index < folder->ranges);
    return volume_cluster_at(volume, survey->ranges.at[folder->first_range + index].start);
}

bool survey_next_slot(const struct survey *survey, const struct surveyed *folder, uint32_t *range,
                      uint64_t *offset)
{
    *range = *offset ? *range : 0;
    for (; *range < folder->ranges; ++*range, *offset = 0) {
        const struct range *bytes = &survey->ranges.at[folder->first_range + *range];
        *offset = *offset ? *offset + SLOT_BYTES : bytes->start;
        if (*offset < bytes->end)
            return true;
    }
    return false;
}
