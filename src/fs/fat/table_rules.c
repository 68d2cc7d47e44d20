/* Rules on the FAT and its chains. */
#include "check/checking.h"

#include "fs/fat/folder.h"
#include "fs/fat/guess.h"
#include "fs/place.h"
#include "fs/table.h"

enum { STEP_EVERY = 1024, MAX_ANCESTORS = 1024, PADDING_STEP = 1 << 20 };

static struct span cell_span(const struct checking *checking, uint32_t cell)
{
    return table_span(checking->volume, checking->volume->copy, cell);
}

static void check_first_cells(struct checking *checking)
{
    const struct volume *volume = checking->volume;
    int digits = (int)table_digits(volume);
    uint32_t end = table_end_mark(volume);
    uint32_t clean = table_clean_bit(volume);
    uint32_t good = clean | clean >> 1;
    uint32_t first = table_cell(volume, volume->copy, 0);
    uint32_t second = table_cell(volume, volume->copy, 1);
    uint32_t right = (end & ~0xFFU) | volume->geometry.media;
    if (second == CELL_UNKNOWN || first == CELL_UNKNOWN)
        return;
    /* If both are wrong and so are the chains, the FAT may start elsewhere, and these are live
     * cells. */
    bool second_is_right = table_classify(volume, second | good) == CELL_END;
    bool is_start =
        first == right || second_is_right || !(checking->owners->lost || checking->owners->broken);
    /* If the media byte is no valid one, it is that which is wrong. */
    if (first != right)
        (is_start && boot_media_is_valid(volume->geometry.media)
             ? finding_fix_cell
             : finding_expect)(flag(checking, RULE_CELL_0, cell_span(checking, 0),
                                    "cell 0 is %0*X, but media %02X makes it %0*X", digits, first,
                                    volume->geometry.media, digits, right),
                               first, right);
    if (!second_is_right)
        (is_start ? finding_fix_cell
                  : finding_expect)(flag(checking, RULE_CELL_1, cell_span(checking, 1),
                                         "cell 1 is %0*X, not an end mark", digits, second),
                                    second, end);
    else if ((second & good) != good)
        finding_fix_cell(
            flag(checking, RULE_DIRTY, cell_span(checking, 1),
                 "cell 1 is %0*X, which says that the volume %s", digits, second,
                 second & clean ? "has had an I/O error" : "was not unmounted cleanly"),
            second, second | good);
}

static void check_copy(struct checking *checking, unsigned copy)
{
    struct volume *volume = checking->volume;
    const struct copy_difference *difference = table_compare(volume, copy, checking->progress);
    if (!difference || !difference->cells)
        return;
    uint32_t ours = table_cell(volume, volume->copy, difference->first);
    uint32_t theirs = table_cell(volume, copy, difference->first);
    int digits = (int)table_digits(volume);
    struct finding *finding = finding_expect(
        flag(checking, RULE_FAT_COPIES_DIFFER, table_span(volume, copy, difference->first),
             "FAT %u differs from FAT %u in %s; cell %u is %0*X there, not %0*X", copy + 1,
             volume->copy + 1, word_count(difference->cells, "cell").s, difference->first, digits,
             theirs, digits, ours),
        theirs, ours);
    /* Which copy is right is known only if one has all chains whole, and nothing lost. */
    const struct volume *read = checking->as_read;
    if (read->owners->broken || read->owners->lost ||
        !guess_fat_starts_at(read->image,
                             span_offset(geometry_fat_span(&read->geometry, read->copy))) ||
        (read->copy != copy && read->copy != volume->copy))
        return;
    finding->fix = (struct fix){
        FIX_COPY, geometry_fat_span(&volume->geometry, read->copy == copy ? volume->copy : copy),
        span_offset(geometry_fat_span(&volume->geometry, read->copy))};
}

static void check_padding(struct checking *checking)
{
    const struct volume *volume = checking->volume;
    const struct geometry *g = &volume->geometry;
    uint64_t start = divide_up(cell_span(checking, g->cells).first, 8);
    uint64_t count = image_present(
        volume->image, start, sub_sat(span_end(geometry_fat_span(g, volume->copy)) / 8, start));
    for (uint64_t at = start;
         (at = image_next_data(volume->image, at, start + count).start) < start + count &&
         progress_step(checking->progress, "checking the FAT", at - start, count);
         at += PADDING_STEP)
        if (!image_is_blank(volume->image, at, MIN(start + count - at, PADDING_STEP))) {
            flag(checking, RULE_FAT_PADDING, span_of_bytes(start, count),
                 "the FAT is not zero after its last cell, %u", g->cells - 1);
            return;
        }
}

void check_table(struct checking *checking)
{
    const struct volume *volume = checking->volume;
    const struct geometry *g = &volume->geometry;
    const struct fragments *fragments = &checking->owners->fragments;
    check_first_cells(checking);
    for (unsigned copy = 0; volume->mirrored && copy < g->fats; copy++)
        if (copy != volume->copy)
            check_copy(checking, copy);
    if (!checking->owners->filler_from)
        check_padding(checking);
    for (size_t i = 0; fragments->bad && i < fragments->all.count; i++)
        if (fragments->all.at[i].next == table_bad_mark(volume)) {
            flag(checking, RULE_BAD_CLUSTERS, cell_span(checking, fragments->all.at[i].cluster),
                 "%s marked bad; the first is %u",
                 fragments->bad == 1 ? "1 cluster is"
                                     : word_of("%u clusters are", fragments->bad).s,
                 fragments->all.at[i].cluster);
            break;
        }
}

static bool is_above(const struct owners *owners, uint32_t ancestor, uint32_t id)
{
    for (unsigned steps = 0; id && id != ancestor && steps < MAX_ANCESTORS; steps++)
        id = owners->holders.at[id].parent;
    return id == ancestor;
}

static enum rule_id flag_shared(struct checking *checking, uint32_t id, struct span span)
{
    const struct holder *holder = &checking->owners->holders.at[id];
    /* Finding the other owner may mean a long search, which is not worth it for a mere count. */
    bool wanted = checking->tally.of[RULE_CROSS_LINK] + checking->tally.of[RULE_FOLDER_LOOP] <=
                  CHECK_MAX_REPEATS;
    uint32_t other = wanted ? owners_at(checking->owners, holder->next).holder : 0;
    bool loops = holder->folder && other && is_above(checking->owners, other, id);
    struct text path = {0};
    if (other && !checking->counting_only)
        place_holder_path(checking->volume, other, &path);
    enum rule_id rule = loops ? RULE_FOLDER_LOOP : RULE_CROSS_LINK;
    finding_want(flag_holder(checking, rule, span, id, "it %s cluster %u, which belongs to %s%s",
                             holder->clusters ? "runs into" : "starts at", holder->next,
                             other ? text_string(&path) : "another chain",
                             loops ? ", a folder that it is in" : ""),
                 holder->next, "a cluster of its own");
    text_free(&path);
    return rule;
}

/* Returns the rule that fired. */
static enum rule_id flag_stop(struct checking *checking, uint32_t id, const struct chain *chain,
                              uint32_t needed)
{
    static const enum rule_id by_stop[] = {
        [STOP_START] = RULE_FIRST_CLUSTER, [STOP_FREE] = RULE_CHAIN_FREE,
        [STOP_BAD] = RULE_CHAIN_BAD,       [STOP_OUTSIDE] = RULE_CHAIN_OUTSIDE,
        [STOP_LOOP] = RULE_CHAIN_LOOP,     [STOP_ABSENT] = RULE_DATA_MISSING};
    const struct holder *holder = &checking->owners->holders.at[id];
    struct span span = chain->clusters
                           ? cell_span(checking, chain_cluster(chain, chain->clusters - 1))
                           : span_of_bytes(holder->entry + ENTRY_CLUSTER, 2);
    if (chain->stop == STOP_SHARED)
        return flag_shared(checking, id, span);
    struct finding *finding =
        flag_holder(checking, by_stop[chain->stop], span, id, "%s", chain_describe_stop(chain).s);
    bool ends_here = holder->folder
                         ? holder->slots < (uint64_t)chain->clusters *
                                               checking->volume->geometry.cluster_bytes / SLOT_BYTES
                         : chain->clusters == needed;
    if (chain->clusters && ends_here && chain->stop != STOP_BAD && chain->stop != STOP_ABSENT)
        finding_fix_cell(finding, chain->next, table_end_mark(checking->volume));
    else if (chain->stop != STOP_ABSENT)
        finding_want(finding, chain->next, chain->clusters ? "the next cluster" : "a cluster");
    if (chain->stop == STOP_FREE && chain->clusters < needed)
        finding->advice = "The size needs more clusters, so this cell should name the next one.";
    return by_stop[chain->stop];
}

static void check_presence(struct checking *checking, uint32_t id, const struct chain *chain)
{
    const struct volume *volume = checking->volume;
    const struct holder *holder = &checking->owners->holders.at[id];
    uint64_t size = holder->folder ? ((uint64_t)holder->slots + 1) * SLOT_BYTES : holder->size;
    VEC_EACH (extent, chain->extents) {
        uint64_t wanted =
            MIN(sub_sat(size, (uint64_t)extent->index * volume->geometry.cluster_bytes),
                (uint64_t)extent->count * volume->geometry.cluster_bytes);
        if (wanted &&
            volume_cluster_offset(volume, extent->cluster) + wanted > volume->image->size) {
            flag_holder(checking, RULE_DATA_MISSING,
                        holder->entry ? span_of_bytes(holder->entry, SLOT_BYTES)
                                      : cell_span(checking, extent->cluster),
                        id, "it has clusters past the end of the image");
            return;
        }
    }
}

/* A link onward from the cluster in which the file ends is the fault, wherever it then leads. */
static bool flag_overrun(struct checking *checking, uint32_t id, const struct chain *chain,
                         uint32_t needed)
{
    if (chain->stop != STOP_FREE || !needed || chain->clusters <= needed)
        return false;
    uint32_t last = chain_cluster(chain, needed - 1);
    uint32_t next = chain_cluster(chain, needed);
    finding_fix_cell(flag_holder(checking, RULE_CHAIN_FREE, cell_span(checking, last), id,
                                 "it ends in cluster %u, but that leads on to %u, and %s", last,
                                 next, chain_describe_stop(chain).s),
                     next, table_end_mark(checking->volume));
    return true;
}

static const char *length_advice(const struct volume *volume, const struct holder *holder,
                                 const struct chain *chain)
{
    uint32_t needed = volume_clusters_for(volume, holder->size);
    if (!holder->size && slot_folder_is_at(volume, chain->extents.at->cluster, NULL))
        return "It starts with a . entry, so it is a folder. Set bit 10 of its attributes.";
    if (needed > volume->geometry.clusters)
        return "That is more than the whole volume. The size is 32 bits, low byte first.";
    if (chain->clusters + 1 == needed || chain->clusters == needed + 1)
        return rules[chain->clusters < needed ? RULE_CHAIN_SHORT : RULE_CHAIN_LONG].advice;
    return NULL;
}

static void check_holder(struct checking *checking, uint32_t id)
{
    const struct holder *holder = &checking->owners->holders.at[id];
    struct chain chain = owners_chain(checking->owners, id);
    uint32_t needed = volume_clusters_for(checking->volume, holder->size);
    enum rule_id broke = 0;
    if (chain.stop != STOP_END) {
        broke = flag_overrun(checking, id, &chain, needed)
                    ? RULE_CHAIN_FREE
                    : flag_stop(checking, id, &chain, needed);
    } else if (!holder->folder && chain.clusters != needed) {
        broke = chain.clusters < needed ? RULE_CHAIN_SHORT : RULE_CHAIN_LONG;
        struct span span = chain.clusters < needed
                               ? cell_span(checking, chain_cluster(&chain, chain.clusters - 1))
                               : span_of_bytes(holder->entry + ENTRY_SIZE, 4);
        finding_expect(flag_holder(checking, broke, span, id,
                                   "its chain has %s, but its %s need %u",
                                   word_count(chain.clusters, "cluster").s,
                                   word_count(holder->size, "byte").s, needed),
                       chain.clusters, needed)
            ->advice = length_advice(checking->volume, holder, &chain);
    }
    if (broke && holder->folder && !chain.clusters)
        checking->unreached = broke;
    else if (broke && chain.clusters < needed)
        checking_expect_lost_chain(checking, needed - chain.clusters, broke);
    if (checking->volume->geometry.data_end > checking->volume->image->size &&
        chain.stop != STOP_ABSENT)
        check_presence(checking, id, &chain);
}

static void check_first_clusters(struct checking *checking)
{
    const struct volume *volume = checking->volume;
    const struct owners *owners = checking->owners;
    uint32_t id = owners_at(owners, FIRST_CLUSTER).holder;
    if (!id || volume->geometry.clusters < 2 || (id == HOLDER_ROOT && !owners->lost))
        return;
    size_t count = 2 * (size_t)volume->geometry.cluster_bytes;
    uint8_t *bytes = mem_alloc(count, 1);
    if (!image_read(volume->image, volume_cluster_offset(volume, FIRST_CLUSTER), bytes, count) &&
        bytes_all(bytes, count, bytes[0]) && (bytes[0] == 0 || bytes[0] >= FIRST_BYTE_DELETED))
        flag_holder(checking, RULE_DATA_STARTS_BLANK,
                    span_of_bytes(volume_cluster_offset(volume, FIRST_CLUSTER), SLOT_BYTES), id,
                    "it has cluster 2, but every byte of clusters 2 and 3 is %02X", bytes[0]);
    free(bytes);
}

void check_chains(struct checking *checking)
{
    const struct owners *owners = checking->owners;
    const struct geometry *g = &checking->volume->geometry;
    bool root_has_chain = g->fat32 && owners->holders.at[HOLDER_ROOT].clusters;
    if (!g->fat32 &&
        g->root_offset + (uint64_t)MIN(owners->holders.at[HOLDER_ROOT].slots + 1, g->root_entries) *
                             SLOT_BYTES >
            checking->volume->image->size)
        flag(checking, RULE_DATA_MISSING, volume_root_span(checking->volume),
             "the image ends before the root directory does");
    for (uint32_t id = root_has_chain ? HOLDER_ROOT : HOLDER_ROOT + 1;
         id < owners->holders.count && !owners->holders.at[id].lost; id++) {
        if (id % STEP_EVERY == 0 &&
            !progress_step(checking->progress, "checking the chains", id, owners->holders.count))
            return;
        check_holder(checking, id);
    }
    check_first_clusters(checking);
}

/* A lost chain that is just what a broken file lacks is no mistake of its own. */
void check_lost(struct checking *checking)
{
    const struct owners *owners = checking->owners;
    for (uint32_t id = HOLDER_ROOT; owners->lost && id < owners->holders.count; id++) {
        const struct holder *holder = &owners->holders.at[id];
        if (id % STEP_EVERY == 0 && !progress_step(checking->progress, "checking the lost chains",
                                                   id, owners->holders.count))
            return;
        if (!owners_is_lost_chain(owners, id))
            continue;
        uint32_t first = owners_first_cluster(owners, id);
        enum rule_id parent = checking_explain_lost_chain(checking, holder->clusters);
        if (checking->unreached &&
            (holder->folder || checking->unreached == RULE_FAT32_ROOT_CLUSTER))
            parent = checking->unreached;
        bool kept =
            !checking->counting_only && checking->tally.of[RULE_LOST_CHAIN] <= CHECK_MAX_REPEATS;
        flag_under(
            checking, parent, RULE_LOST_CHAIN, cell_span(checking, first),
            "no entry leads to the %s of %s that starts at cluster %u%s",
            holder->folder ? "folder" : "chain",
            kept ? word_count(holder->clusters, "cluster").s : "clusters", first,
            !kept || holder->stop == STOP_END
                ? ""
                : word_of("; it ends in %0*X", (int)table_digits(checking->volume), holder->next)
                      .s);
    }
}
