/* Finds mistakes in how clusters are given out: the bitmap against the owners, and NoFatChain
 * against the FAT. */
#include "fs/exfat/causes.h"
#include "fs/exfat/entry.h"
#include "fs/owners.h"
#include "fs/place.h"
#include "fs/table.h"
#include "image/mending.h"

enum { MAX_BITMAP_BYTES = 16 << 20 }; /* enough for 2 TiB in clusters of 16 KiB */

/* The bitmap as it is stored, and as the entries make it. */
struct bitmaps {
    size_t count;
    uint64_t bits;
    uint8_t *stored, *meant;
    uint8_t *formatted; /* only the root, the bitmap and the up-case table */
    uint64_t files;     /* that have clusters */
};

static void mark(uint8_t *bytes, uint64_t bits, const struct chain *chain)
{
    VEC_EACH (extent, chain->extents) {
        uint64_t end = MIN((uint64_t)extent->cluster - FIRST_CLUSTER + extent->count, bits);
        for (uint64_t bit = extent->cluster - FIRST_CLUSTER; bit < end; bit++)
            bit_put(bytes, bit, true);
    }
}

static void mark_owned(const struct owners *owners, struct bitmaps *bitmaps)
{
    for (uint32_t id = HOLDER_ROOT; id < owners->holders.count && !owners->holders.at[id].lost;
         id++) {
        struct chain chain = owners_chain(owners, id);
        mark(bitmaps->meant, bitmaps->bits, &chain);
        if (id == HOLDER_ROOT || owners->holders.at[id].metadata)
            mark(bitmaps->formatted, bitmaps->bits, &chain);
        else
            bitmaps->files++;
    }
}

/* Whether each bit was stored `shift` places later. */
static bool is_shifted(const struct bitmaps *bitmaps, int shift)
{
    for (size_t i = 0; i < bitmaps->count; i++) {
        unsigned window = (i ? bitmaps->meant[i - 1] : 0U) | (unsigned)bitmaps->meant[i] << 8 |
                          (i + 1 < bitmaps->count ? (unsigned)bitmaps->meant[i + 1] << 16 : 0U);
        if (((window >> (8 - shift)) ^ bitmaps->stored[i]) &
            bits_max(MIN(bitmaps->bits - i * 8, 8)))
            return false;
    }
    return true;
}

static bool is_reversed(const struct bitmaps *bitmaps)
{
    for (size_t i = 0; i < bitmaps->count; i++)
        for (unsigned bit = 0; bit < 8 && bitmaps->stored[i] | bitmaps->meant[i]; bit++)
            if (bit_test(bitmaps->meant + i, bit) != bit_test(bitmaps->stored + i, 7 - bit))
                return false;
    return true;
}

/* Whether nothing is marked but what formatting alone would have. A blank one may be damage. */
static bool is_unwritten(const struct bitmaps *bitmaps)
{
    for (size_t i = 0; i < bitmaps->count; i++)
        if (bitmaps->stored[i] & ~bitmaps->formatted[i] & bits_max(MIN(bitmaps->bits - i * 8, 8)))
            return false;
    return !bytes_all(bitmaps->stored, bitmaps->count, 0);
}

/* Whether a free cluster lies before one that is in use. */
static bool has_gap(const struct bitmaps *bitmaps)
{
    size_t i = 0;
    while (i + 1 < bitmaps->count && bitmaps->meant[i] == UINT8_MAX)
        i++;
    return bitmaps->meant[i] & (bitmaps->meant[i] + 1) ||
           !bytes_all(bitmaps->meant + i + 1, bitmaps->count - i - 1, 0);
}

static void judge_bitmap(const struct bitmaps *bitmaps, enum exfat_cause cause, struct claim *claim)
{
    static const int shifts[] = {2, 1, -1, -2};
    if (cause == CAUSE_BITMAP_ORDER)
        claim->holds = is_reversed(bitmaps);
    if (cause == CAUSE_BITMAP_UNWRITTEN)
        claim->holds = bitmaps->files > 1 && is_unwritten(bitmaps);
    for (size_t i = 0; cause == CAUSE_BITMAP_ORIGIN && !claim->holds && i < COUNT_OF(shifts); i++) {
        /* Bits that are set too early look like the last clusters being left out, unless there are
         * gaps. */
        claim->holds = is_shifted(bitmaps, shifts[i]) && (shifts[i] > 0 || has_gap(bitmaps));
        if (claim->holds)
            text_add(&claim->headline,
                     "bitmap: its first bit is taken for cluster %d, not for cluster 2",
                     FIRST_CLUSTER - shifts[i]);
    }
}

static bool claim_bitmap(struct diagnosis *diagnosis, const struct bitmaps *bitmaps,
                         enum exfat_cause cause)
{
    const struct volume *volume = diagnosis->part->volume;
    size_t first = 0;
    while (first + 1 < bitmaps->count && bitmaps->stored[first] == bitmaps->meant[first])
        first++;
    struct span bits = bitmap_span(volume, (uint32_t)(first * 8 + FIRST_CLUSTER), 8);
    struct claim claim = {&exfat_causes[cause], .span = bits,
                          .values = EXPECT(bitmaps->stored[first], bitmaps->meant[first])};
    judge_bitmap(bitmaps, cause, &claim);
    text_add(&claim.evidence, "byte %zu of it is 0x%02X, but the entries make it 0x%02X; %s", first,
             bitmaps->stored[first], bitmaps->meant[first],
             cause == CAUSE_BITMAP_UNWRITTEN
                 ? word_of("all %" PRIu64 " files and folders are free in it", bitmaps->files).s
                 : "that accounts for every wrong bit");
    return diagnosis_accept(diagnosis, &claim);
}

bool exfat_fit_bitmap(struct diagnosis *diagnosis)
{
    struct volume *volume = diagnosis->part->volume;
    const struct owners *owners = owners_require(volume, diagnosis->progress);
    const struct bitmap *bitmap = exfat_bitmap(volume);
    size_t count = to_size(divide_up(bitmap->clusters, 8));
    if (!owners || owners->partial || owners->fragments.unknown || !owners->unmarked.count ||
        count > MAX_BITMAP_BYTES)
        return false;
    SCOPED(mem_free) uint8_t *bytes = mem_alloc(3, count);
    struct bitmaps bitmaps = {count, bitmap->clusters, bytes, bytes + count, bytes + 2 * count};
    chain_read_bytes(volume, &bitmap->chain, 0, bitmaps.stored, count);
    mark_owned(owners, &bitmaps);
    enum exfat_cause cause = CAUSE_BITMAP_ORIGIN;
    while (cause <= CAUSE_BITMAP_UNWRITTEN && !claim_bitmap(diagnosis, &bitmaps, cause))
        cause++;
    for (size_t at = 0, part = 0; cause <= CAUSE_BITMAP_UNWRITTEN && at < count; at += part) {
        struct range range = chain_locate(volume, &bitmap->chain, at);
        part = size_min(range.end - range.start, count - at);
        mending_put(diagnosis->tree->image, range.start, bitmaps.meant + at, part);
    }
    return cause <= CAUSE_BITMAP_UNWRITTEN;
}

struct piecing {
    struct diagnosis *diagnosis;
    const struct owners *owners;
    bool contiguous; /* the files in question have NoFatChain set */
    struct chain chain;
    uint64_t sound;        /* files of that sort that have the right flags */
    uint64_t unexplained;  /* those that lack cells, and are not in one piece either */
    VEC(uint64_t) entries; /* of those that have not */
};

static bool is_lost(const struct owners *owners, uint32_t cluster)
{
    uint32_t holder = owners_at(owners, cluster).holder;
    return holder && owners->holders.at[holder].lost;
}

/* Whether its cells are a whole chain that leaves the piece, for clusters that nothing else has. */
static bool is_fragmented(struct piecing *piecing, const struct file *file)
{
    const struct chain *chain = &piecing->chain;
    if (!file_has_other_chain(piecing->diagnosis->part->volume, file, &piecing->chain))
        return false;
    uint32_t last = chain_cluster(chain, chain->clusters - 1);
    uint64_t end = (uint64_t)file->cluster + chain->clusters;
    /* The piece of another file with the same mistake may have run over them. Then this file's own
     * piece must be at fault, or its cells are merely stale. */
    return last - file->cluster >= chain->clusters &&
           (is_lost(piecing->owners, last) ||
            ranges_touch(&piecing->owners->shared, file->cluster, end) ||
            ranges_touch(&piecing->owners->unmarked, file->cluster, end));
}

/* Whether the clusters after its first are in use, with no owner and no cells. */
static bool is_unchained(const struct piecing *piecing, const struct file *file)
{
    uint32_t clusters = file_clusters(piecing->diagnosis->part->volume, file);
    struct ownership rest = owners_at(piecing->owners, file->cluster + 1);
    const struct holder *holder = &piecing->owners->holders.at[rest.holder];
    return clusters == 1 || (clusters && holder->lost && holder->contiguous &&
                             holder->clusters - rest.index >= clusters - 1);
}

static void sort_file(void *context, const struct entry_set *set)
{
    struct piecing *piecing = context;
    struct named_file named;
    exfat_decode_file(set, false, &named);
    if (!named.file.cluster || !(named.file.flags & FILE_CONTIGUOUS) == piecing->contiguous)
        return;
    const struct volume *volume = piecing->diagnosis->part->volume;
    bool lacks_cell = !piecing->contiguous && volume_has_cluster(volume, named.file.cluster) &&
                      !table_cell(volume, piecing->owners->copy, named.file.cluster);
    if (piecing->contiguous ? is_fragmented(piecing, &named.file)
                            : lacks_cell && is_unchained(piecing, &named.file))
        VEC_PUSH(piecing->entries, named.file.entry);
    else
        *(lacks_cell ? &piecing->unexplained : &piecing->sound) += 1;
}

static void describe_first(struct piecing *piecing, struct claim *claim)
{
    struct volume *volume = piecing->diagnosis->part->volume;
    struct entry_set set;
    struct named_file named;
    set_read_at(volume, piecing->entries.at[0], &set);
    exfat_decode_file(&set, false, &named);
    uint8_t flags = set.raw[SET_STREAM][SECONDARY_FLAGS];
    claim->span = set_span(&set, SET_STREAM, SECONDARY_FLAGS, 1);
    claim->values = EXPECT(flags, flags ^ (unsigned)FLAG_NO_FAT_CHAIN);
    text_add(&claim->headline, "entries: NoFatChain is %s on %s %s",
             piecing->contiguous ? "set" : "clear", word_count(piecing->entries.count, "file").s,
             piecing->contiguous ? "in fragments" : "with no chain in the FAT");
    place_entry_path(volume, named.file.entry, &claim->evidence);
    if (piecing->contiguous && file_has_other_chain(volume, &named.file, &piecing->chain))
        text_add(
            &claim->evidence,
            " has a whole chain in the FAT, of just its length, which jumps from cluster %u to %u",
            named.file.cluster + piecing->chain.extents.at->count - 1,
            piecing->chain.extents.at[1].cluster);
    else
        text_add(&claim->evidence,
                 " has 0 in the cell of its first cluster, %u, and the bitmap has just the "
                 "clusters that it needs in one piece",
                 named.file.cluster);
}

static bool fit_flags(struct diagnosis *diagnosis, const struct owners *owners, bool contiguous)
{
    struct piecing piecing = {diagnosis, owners, contiguous};
    struct claim claim = {&exfat_causes[contiguous ? CAUSE_NO_FAT_CHAIN : CAUSE_CHAIN_UNWRITTEN]};
    struct entry_set set;
    exfat_each_file(diagnosis, sort_file, &piecing);
    /* A whole chain is no accident. But one cell of 0 is damage, and so is a FAT that is wiped. */
    claim.holds =
        contiguous || (piecing.entries.count > MAX(piecing.sound, 1) && !piecing.unexplained &&
                       owners->holders.at[HOLDER_ROOT].stop == STOP_END);
    if (piecing.entries.count)
        describe_first(&piecing, &claim);
    bool accepted = piecing.entries.count && diagnosis_accept(diagnosis, &claim);
    for (size_t i = 0; accepted && i < piecing.entries.count; i++) {
        set_read_at(diagnosis->part->volume, piecing.entries.at[i], &set);
        bool was_sealed = set_is_sealed(&set);
        set.raw[SET_STREAM][SECONDARY_FLAGS] ^= FLAG_NO_FAT_CHAIN;
        exfat_mend_set(diagnosis, &set, was_sealed);
    }
    chain_free(&piecing.chain);
    VEC_FREE(piecing.entries);
    return accepted;
}

bool exfat_fit_pieces(struct diagnosis *diagnosis)
{
    const struct owners *owners = owners_require(diagnosis->part->volume, diagnosis->progress);
    return owners && !owners->partial && (owners->lost || owners->broken) &&
           (fit_flags(diagnosis, owners, true) || fit_flags(diagnosis, owners, false));
}

/* The last cluster of a chain that has the right length, and ends in a value that is no end mark;
 * or 0. */
static uint32_t wrongly_ended(const struct volume *volume, const struct owners *owners, uint32_t id)
{
    const struct holder *holder = &owners->holders.at[id];
    struct chain chain = owners_chain(owners, id);
    bool is_whole =
        id == HOLDER_ROOT || chain.clusters == volume_clusters_for(volume, holder->size);
    return !holder->lost && !chain.contiguous && chain.stop == STOP_OUTSIDE && is_whole
               ? chain_cluster(&chain, chain.clusters - 1)
               : 0;
}

bool exfat_fit_end_marks(struct diagnosis *diagnosis)
{
    struct volume *volume = diagnosis->part->volume;
    const struct owners *owners = owners_require(volume, diagnosis->progress);
    SCOPED(mem_free) VEC(uint32_t) cells = {0};
    uint32_t value = 0;
    for (uint32_t id = HOLDER_ROOT; owners && owners->broken && id < owners->holders.count; id++) {
        uint32_t last = wrongly_ended(volume, owners, id);
        value = last && !value ? owners->holders.at[id].next : value;
        if (last && owners->holders.at[id].next == value)
            VEC_PUSH(cells, last);
    }
    if (!cells.count)
        return false;
    struct claim claim = {&exfat_causes[CAUSE_WRONG_END], cells.count > 1,
                          .span = table_span(volume, owners->copy, cells.at[0]),
                          .values = EXPECT(value, table_end_mark(volume))};
    text_add(&claim.headline, "FAT: chains end in 0x%08X, not in 0xFFFFFFFF", value);
    text_add(&claim.evidence, "%zu chains have that value in the cell of their last cluster",
             cells.count);
    bool accepted = diagnosis_accept(diagnosis, &claim);
    for (size_t i = 0; accepted && i < cells.count; i++)
        mending_put(diagnosis->tree->image,
                    span_offset(table_span(volume, owners->copy, cells.at[i])), "\xFF\xFF\xFF\xFF",
                    sizeof value);
    return accepted;
}
