#include "fs/file.h"

#include "fs/bitmap.h"
#include "fs/deleted.h"
#include "fs/owners.h"
#include "fs/recover.h"
#include "fs/slots.h"
#include "fs/table.h"
#include "fs/type.h"

static const struct {
    const char *word, *phrase;
} recoveries[] = {
    [RECOVERY_EMPTY] = {"empty", "it had no content"},
    [RECOVERY_FREE] = {"free", "a guess: its clusters are all free"},
    [RECOVERY_NO_FAT] = {"free", "a guess: with no FAT, it is taken to be in one piece"},
    [RECOVERY_MOVED] = {"free", "a guess: its first cluster's high word seems cleared, "
                                "and these free clusters fit best"},
    [RECOVERY_AMBIGUOUS] = {"contested",
                            "a poor guess: its first cluster's high word may be cleared, "
                            "and no place fits clearly"},
    [RECOVERY_CONTESTED] = {"contested", "a poor guess: another entry claims some of its clusters"},
    [RECOVERY_PARTLY_REUSED] = {"partly-reused", "a poor guess: its clusters are partly reused"},
    [RECOVERY_OVERWRITTEN] = {"overwritten", "overwritten: its clusters hold other data now"},
    [RECOVERY_RENAMED] = {"overwritten",
                          "probably moved: a live file has its clusters, size and time"},
    [RECOVERY_GONE] = {"gone", "gone: its first cluster is not known"},
    [RECOVERY_CHAINED] = {"chained", "lost, but its chain is still in the FAT"},
    [RECOVERY_ALLOCATED] = {"chained", "lost, but its clusters are still marked as in use"},
    [RECOVERY_UNKNOWN] = {"unknown", "a guess: its clusters are not checked yet"},
};

const char *file_recovery_word(enum recovery recovery)
{
    return recoveries[recovery].word;
}

struct error file_recovery_text(const struct file *file, enum recovery recovery)
{
    struct error text = {""};
    if (recovery != RECOVERY_LIVE)
        FORMAT(text.text, "%s%s", file->flags & FILE_DELETED ? "deleted; " : "",
               recoveries[recovery].phrase);
    return text;
}

struct file file_root(const struct volume *volume)
{
    unsigned flags = FILE_FOLDER | FILE_ROOT | (volume->table.is_gone ? FILE_UNCHAINED : 0U);
    return (struct file){.name = "", .flags = flags, .cluster = volume->root.cluster};
}

struct file file_of_chain(const struct volume *volume, const struct chain *chain, bool folder)
{
    uint64_t bytes = (uint64_t)chain->clusters * volume->heap.cluster_bytes;
    uint32_t first = chain->clusters ? chain_cluster(chain, 0) : chain->next;
    return (struct file){.size = folder ? 0 : bytes,
                         .valid_size = folder ? 0 : bytes,
                         .cluster = first,
                         .stored_cluster = first,
                         .flags = (folder ? FILE_FOLDER : 0U) |
                                  (chain->contiguous ? FILE_CONTIGUOUS : 0U),
                         .folder_size = folder && chain->contiguous ? bytes : 0};
}

uint32_t file_clusters(const struct volume *volume, const struct file *file)
{
    return volume_clusters_for(volume, file->flags & FILE_FOLDER ? file->folder_size : file->size);
}

struct word file_alias(const struct volume *volume, const struct file *file)
{
    return file->entry && volume->type->alias ? volume->type->alias(volume, file)
                                              : (struct word){""};
}

struct span file_span(const struct volume *volume, const struct file *file)
{
    if (file->entry)
        return span_of_bytes(file->entry, SLOT_BYTES);
    if (file->flags & (FILE_ROOT | FILE_LOST_FOUND))
        return volume->root.span;
    return volume_cluster_span(volume, file->cluster);
}

static uint32_t clusters_wanted(const struct volume *volume, const struct file *file)
{
    uint32_t stated = file_clusters(volume, file);
    /* Where entries give a folder's length, an empty one needs no cluster. */
    bool is_empty = volume_has_bitmap(volume) && !file->cluster && !(file->flags & FILE_ROOT);
    if (!(file->flags & FILE_FOLDER) || is_empty)
        return stated;
    return file->flags & FILE_CONTIGUOUS ? MIN(MAX(stated, 1), slots_max_clusters(volume))
                                         : slots_max_clusters(volume);
}

static bool has_same_cells(const struct volume *volume, unsigned a, unsigned b,
                           const struct chain *chain)
{
    enum { BATCH = 1024 };
    uint32_t ours[BATCH];
    uint32_t theirs[BATCH];
    VEC_EACH (extent, chain->extents)
        for (uint32_t done = 0; done < extent->count; done += BATCH) {
            uint32_t count = MIN(extent->count - done, BATCH);
            table_cells(volume, a, extent->cluster + done, count, ours);
            table_cells(volume, b, extent->cluster + done, count, theirs);
            if (memcmp(ours, theirs, count * sizeof *ours) != 0)
                return false;
        }
    return true;
}

/* Reads the chain from one FAT copy, and returns whether the others agree with it. */
static bool read_and_compare(const struct volume *volume, unsigned ours, const struct file *file,
                             const struct cluster_set *taken, struct chain *chain)
{
    unsigned copies = volume->table.pinned ? 0 : MIN(volume->table.copies, OWNERS_MAX_COPIES);
    uint32_t wanted = clusters_wanted(volume, file);
    SCOPED(chain_free) struct chain other = {0};
    bool agree = true;
    chain_read(volume, ours, file->cluster, wanted, taken, chain);
    for (unsigned copy = 0; copy < copies && !chain->rival_copy; copy++) {
        if (copy == ours || has_same_cells(volume, ours, copy, chain))
            continue;
        chain_read(volume, copy, file->cluster, wanted, taken, &other);
        /* Two end marks may differ and mean the same. */
        bool same = chain_same_clusters(chain, &other) && chain->stop == other.stop;
        agree &= same;
        bool whole =
            other.stop == STOP_END && (file->flags & FILE_FOLDER || other.clusters == wanted);
        if (!same && whole)
            chain->rival_copy = copy + 1;
    }
    return agree;
}

/* The first cluster of the chain that is free in the bitmap, or 0. */
static uint32_t find_unmarked(const struct volume *volume, const struct chain *chain)
{
    SCOPED(mem_free) range_set used = {0};
    VEC_EACH (extent, chain->extents) {
        struct range clusters = {extent->cluster, (uint64_t)extent->cluster + extent->count};
        used.count = 0;
        uint32_t known = bitmap_read(volume, clusters, &used, NULL);
        struct range gap = ranges_gap(&used, clusters.start, known);
        if (gap.start < gap.end)
            return (uint32_t)gap.start;
    }
    return 0;
}

bool file_has_other_chain(const struct volume *volume, const struct file *file, struct chain *chain)
{
    uint32_t clusters = file_clusters(volume, file);
    chain_read(volume, volume->table.driver_copy, file->cluster, clusters, NULL, chain);
    return chain->stop == STOP_END && chain->clusters == clusters && chain->extents.count > 1;
}

/* The cells of a file in one piece may be stale. But if they make a whole chain of just its length
 * while the piece runs into another file, it is the piece that is wrong. */
static uint32_t find_overrun(struct volume *volume, const struct file *file,
                             const struct chain *run)
{
    SCOPED(chain_free) struct chain other = {0};
    const struct owners *owners =
        run->clusters > 1 && file_has_other_chain(volume, file, &other) ? owners_of(volume) : NULL;
    uint32_t cluster = owners ? other.extents.at->cluster + other.extents.at->count : 0;
    return cluster && ranges_touch(&owners->shared, cluster, (uint64_t)cluster + 1) ? cluster : 0;
}

void file_locate(struct volume *volume, const struct file *file, const struct cluster_set *taken,
                 struct chain *chain)
{
    assert(!(file->flags & FILE_GUESSED));
    chain_reset(chain);
    uint32_t wanted = clusters_wanted(volume, file);
    unsigned driver_copy = volume->table.driver_copy;
    if (file->flags & FILE_CONTIGUOUS)
        chain_of_run(volume, file->cluster, wanted, taken, chain);
    /* If all copies agree on it, there is no need to find out which is the best. */
    else if (wanted && !read_and_compare(volume, driver_copy, file, taken, chain) &&
             owners_copy(volume) != driver_copy)
        read_and_compare(volume, owners_copy(volume), file, taken, chain);
}

enum recovery file_chain(struct volume *volume, const struct file *file,
                         const struct cluster_set *taken, struct chain *chain)
{
    if (file->flags & FILE_GUESSED)
        return recover_chain(volume, file, taken, chain);
    file_locate(volume, file, taken, chain);
    /* A wrong cell can lead into another file and still give the right length. That always makes a
     * jump, so a file in one piece needs no index to rule it out. */
    const struct owners *owners =
        chain->extents.count > 1 && !(file->flags & FILE_FOLDER) ? owners_of(volume) : NULL;
    for (size_t i = 1; owners && i < chain->extents.count && !chain->shared; i++)
        if (ranges_touch(&owners->shared, chain->extents.at[i].cluster,
                         chain->extents.at[i].cluster + 1))
            chain->shared = chain->extents.at[i].cluster;
    if (volume_has_bitmap(volume) && !(file->flags & FILE_FOLDER)) {
        chain->unmarked = find_unmarked(volume, chain);
        chain->shared = chain->contiguous ? find_overrun(volume, file, chain) : chain->shared;
    }
    if (file->flags & FILE_LOST && chain->unmarked)
        return RECOVERY_FREE;
    if (file->flags & FILE_LOST && chain->contiguous)
        return RECOVERY_ALLOCATED;
    return file->flags & FILE_LOST ? RECOVERY_CHAINED : RECOVERY_LIVE;
}

bool file_chain_is_sound(const struct volume *volume, const struct file *file,
                         const struct chain *chain, struct error *why)
{
    bool folder = file->flags & FILE_FOLDER;
    bool is_lost_chain = file->flags & FILE_LOST && !file->entry; /* it is whatever its cells say */
    if (!folder && chain->clusters < clusters_wanted(volume, file))
        fail(why, "only %" PRIu64 " of its %" PRIu64 " bytes can be read: %s",
             (uint64_t)chain->clusters * volume->heap.cluster_bytes, file->size,
             chain_describe_stop(chain).s);
    else if (folder && file->flags & FILE_UNCHAINED && !chain->clusters)
        fail(why, "cluster %u does not hold this folder", file->cluster);
    else if (file->flags & FILE_SUSPECT && !folder)
        fail(why,
             "its entry is damaged or fails its checksum, so its size and content may be wrong");
    else if (file->flags & FILE_GUESSED || is_lost_chain ||
             (chain->stop == STOP_END && !chain->rival_copy && !chain->shared && !chain->unmarked))
        return true;
    else if (chain->stop == STOP_END && chain->shared)
        fail(why, "%s cluster %u, which another chain has too, so its content may be wrong",
             chain->contiguous ? "it is marked as being in one piece, and runs into"
                               : "its chain jumps to",
             chain->shared);
    else if (chain->stop == STOP_END && chain->unmarked)
        fail(why, "its cluster %u is free in the bitmap, so its content may be wrong",
             chain->unmarked);
    else if (chain->stop == STOP_END)
        return fail(why,
                    "the FATs give it different clusters, and both chains are whole; FAT %u is "
                    "read, and --copy %u reads the other",
                    chain->copy + 1, chain->rival_copy);
    else if (folder && chain->stop == STOP_SHARED)
        fail(why, "cluster %u has been listed already, as part of another folder", chain->next);
    else if (folder)
        fail(why, "%s", chain_describe_stop(chain).s);
    else
        fail(why, "its chain does not end where its size does, so its content may be wrong: %s",
             chain_describe_stop(chain).s);
    if (chain->rival_copy)
        fail_more(why, "; FAT %u has it whole, and --copy %u reads that", chain->rival_copy,
                  chain->rival_copy);
    return false;
}

uint32_t file_first_cluster(struct volume *volume, const struct file *file)
{
    const struct deleted_file *known =
        file->flags & FILE_DELETED ? deleted_lookup(volume, file) : NULL;
    return known ? known->cluster : file->cluster;
}
