#include "fat/recover.h"

#include "fat/folder.h"
#include "fat/graves.h"
#include "fat/owners.h"
#include "fat/table.h"

enum { MOST_STEPPED_FRAGMENTS = 1 << 16, FOLDER_SEARCH_CLUSTERS = 4096 };

static uint32_t count_in_use(const struct fragments *fragments, uint32_t first, uint32_t count)
{
    uint32_t used = 0;
    for (size_t i = fragments_from(fragments, first);
         i < fragments->all.count && fragments->all.at[i].cluster < first + count; i++) {
        const struct fragment *fragment = &fragments->all.at[i];
        used +=
            MIN(fragment->cluster + fragment->count, first + count) - MAX(fragment->cluster, first);
    }
    return used;
}

/* Drivers give a growing file the next free cluster, so it went around those that were in use. */
static void take_free_clusters(const struct volume *volume, const struct fragments *fragments,
                               uint32_t cluster, uint32_t wanted, struct chain *chain)
{
    size_t first = fragments_from(fragments, cluster);
    for (size_t i = first; chain->clusters < wanted && i - first < MOST_STEPPED_FRAGMENTS; i++) {
        const struct fragment *next = i < fragments->all.count ? &fragments->all.at[i] : NULL;
        uint32_t end = next ? next->cluster : volume->geometry.last + 1;
        chain_append(chain, cluster, MIN(end - cluster, wanted - chain->clusters));
        if (!next)
            break;
        cluster = next->cluster + next->count;
    }
}

static enum fate recover_file(struct volume *volume, const struct owners *owners,
                              const struct file *file, struct chain *chain)
{
    uint32_t wanted = volume_clusters_for(volume, file->size);
    uint32_t count = MIN(wanted, volume->geometry.last + 1 - file->cluster);
    uint32_t used = owners ? count_in_use(&owners->fragments, file->cluster, count) : 0;
    /* With its first cluster taken it was written over, and what is left of it is still in place.
     */
    if (!used || fragments_find(&owners->fragments, file->cluster, 0))
        chain_append(chain, file->cluster, count);
    else
        take_free_clusters(volume, &owners->fragments, file->cluster, wanted, chain);
    if (!used && graves_find(volume, file->cluster, count, file))
        return FATE_CONTESTED;
    if (!used)
        return owners ? FATE_FREE : FATE_UNKNOWN;
    return used == count ? FATE_OVERWRITTEN : FATE_PARTLY_REUSED;
}

static bool is_free(const struct volume *volume, uint32_t cluster, const uint8_t *taken)
{
    return !(taken && bit_test(taken, cluster)) && !table_cell(volume, volume->copy, cluster);
}

static bool is_full(const struct volume *volume, uint32_t cluster)
{
    uint8_t first = 0;
    image_read(volume->image, volume_cluster_offset(volume, cluster + 1) - SLOT_BYTES, &first, 1);
    return first;
}

/* A later cluster of a folder starts with entries, and not with a dot entry. */
static bool continues_folder(const struct volume *volume, uint32_t cluster)
{
    uint8_t slots[4][SLOT_BYTES];
    if (image_read(volume->image, volume_cluster_offset(volume, cluster), slots, sizeof slots))
        return false;
    for (size_t i = 0; i < COUNT_OF(slots); i++) {
        const uint8_t *raw = slots[i];
        if (!raw[0])
            return i && bytes_all(raw, SLOT_BYTES, 0);
        bool is_long =
            raw[ENTRY_ATTRIBUTES] == ATTRIBUTE_LONG && !raw[LONG_TYPE] && !le16(raw + LONG_CLUSTER);
        if (!is_long && !(slot_starts_folder(raw) && slot_was_entry(volume, raw)))
            return false;
    }
    return true;
}

static enum fate recover_folder(const struct volume *volume, const struct file *file,
                                const uint8_t *taken, struct chain *chain)
{
    if (table_cell(volume, volume->copy, file->cluster) ||
        !slot_folder_is_at(volume, file->cluster, NULL))
        return FATE_OVERWRITTEN;
    if (!is_free(volume, file->cluster, taken))
        return FATE_FREE;
    uint32_t most = volume_clusters_for(volume, (uint64_t)FOLDER_LEGAL_SLOTS * SLOT_BYTES);
    uint32_t last = file->cluster;
    chain_append(chain, last, 1);
    for (uint32_t cluster = last + 1;
         cluster <= volume->geometry.last && cluster - last <= FOLDER_SEARCH_CLUSTERS &&
         chain->clusters < most && is_full(volume, last);
         cluster++)
        if (is_free(volume, cluster, taken) && continues_folder(volume, cluster))
            chain_append(chain, last = cluster, 1);
    return FATE_FREE;
}

enum fate recover_chain(struct volume *volume, const struct file *file, const uint8_t *taken,
                        struct chain *chain)
{
    const struct owners *owners = owners_of(volume);
    chain_reset(chain);
    if (!(file->flags & FILE_FOLDER) && !file->size)
        return FATE_EMPTY;
    if (!volume_has_cluster(volume, file->cluster)) {
        chain->stop = STOP_START;
        chain->next = file->cluster;
        return FATE_GONE;
    }
    return file->flags & FILE_FOLDER ? recover_folder(volume, file, taken, chain)
                                     : recover_file(volume, owners, file, chain);
}
