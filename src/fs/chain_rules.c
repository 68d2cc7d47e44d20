/* Rules on chains, and on the clusters that no chain has. */
#include "fs/bitmap.h"
#include "fs/checking.h"
#include "fs/place.h"
#include "fs/table.h"
#include "fs/type.h"

enum { STEP_EVERY = 1024, MAX_ANCESTORS = 1024 };
enum { MIN_FILLER = 0xE5 }; /* formats and erased flash leave 00, E5, F6 or FF */

static RULE(chain_loop, "chain-loop", ERROR, FAULT_CHAIN,
            "A chain returns to one of its own clusters.");
static RULE(cross_link, "cross-link", ERROR, FAULT_CHAIN, "Two chains share a cluster.");
static RULE(chain_free, "chain-free", ERROR, FAULT_CHAIN,
            "A chain runs into a cluster that is marked free.",
            "Put an end mark in the last cluster's cell.");
static RULE(chain_bad, "chain-bad", ERROR, FAULT_CHAIN,
            "A chain runs into a cluster that is marked bad.");
static RULE(chain_outside, "chain-outside", ERROR, FAULT_CHAIN,
            "A cell of a chain names no cluster.", "Clusters run from 2 to the count + 1.");
static RULE(chain_short, "chain-short", ERROR, FAULT_CHAIN,
            "A chain has fewer clusters than the file's size needs.",
            "Round the size up to whole clusters.");
static RULE(
    chain_long, "chain-long", WARNING, FAULT_CHAIN,
    "A chain has more clusters than the file's size needs. Several for a size of 0 are an error.",
    "The count is (size + cluster − 1) / cluster, which is 0 for an empty file.");
RULE(lost_chain, "lost-chain", WARNING, FAULT_LOST,
     "Clusters are in use, but no entry leads to them. If they are a folder with files in it, this "
     "is an error.",
     "fatscope ls --deleted lists them under lost+found.");
static RULE(data_missing, "data-missing", ERROR, 0,
            "A file or a folder lies past the end of the image, in whole or in part.");
static RULE(data_starts_blank, "data-starts-blank", NOTE, FAULT_CONTENT,
            "Clusters 2 and 3 hold no data, although cluster 2 is in use.");
static RULE(folder_loop, "folder-loop", ERROR, FAULT_CHAIN,
            "A folder holds itself, or a folder above it.");
RULE(first_cluster, "first-cluster", ERROR, FAULT_CHAIN,
     "A folder, or a file that is not empty, has a first cluster that does not exist.");

static RULE(bad_clusters, "bad-clusters", NOTE, 0, "Clusters are marked bad.");

const struct rule_set chain_rules = {
    "Chains", RULES(&rule_chain_loop, &rule_cross_link, &rule_chain_free, &rule_chain_bad,
                    &rule_chain_outside, &rule_chain_short, &rule_chain_long, &rule_lost_chain,
                    &rule_data_missing, &rule_data_starts_blank, &rule_folder_loop,
                    &rule_first_cluster, &rule_bad_clusters)};

static struct span entry_field(const struct checking *checking, const struct holder *holder,
                               enum purpose purpose)
{
    return checking->volume->type->entry_field(checking->volume, holder->entry, purpose);
}

void check_bad_clusters(struct checking *checking)
{
    const struct fragments *fragments = &checking->owners->fragments;
    for (size_t i = 0; fragments->bad && i < fragments->all.count; i++) {
        const struct fragment *fragment = &fragments->all.at[i];
        if (fragment->next != table_bad_mark(checking->volume))
            continue;
        flag(checking, &rule_bad_clusters, checking_cell(checking, fragment->cluster), NO_VALUE,
             "%s %s marked bad; the first is %u", word_count(fragments->bad, "cluster").s,
             fragments->bad == 1 ? "is" : "are", fragment->cluster);
        return;
    }
}

static bool has_length(const struct holder *holder)
{
    return !holder->folder || holder->size;
}

static bool is_above(const struct owners *owners, uint32_t ancestor, uint32_t id)
{
    for (unsigned steps = 0; id && id != ancestor && steps < MAX_ANCESTORS; steps++)
        id = owners->holders.at[id].parent;
    return id == ancestor;
}

static const struct rule *flag_shared(struct checking *checking, uint32_t id, struct span span)
{
    const struct holder *holder = &checking->owners->holders.at[id];
    /* Finding the other owner may mean a long search, which is not worth it for a mere count. */
    bool wanted = tally_of(&checking->findings->tally, &rule_cross_link) +
                      tally_of(&checking->findings->tally, &rule_folder_loop) <=
                  FINDING_MAX_REPEATS;
    uint32_t other = wanted ? owners_at(checking->owners, holder->next).holder : 0;
    bool loops = holder->folder && other && is_above(checking->owners, other, id);
    SCOPED(text_free) struct text path = {0};
    if (other)
        place_holder_path(checking->volume, other, &path);
    const struct rule *rule = loops ? &rule_folder_loop : &rule_cross_link;
    flag_holder(checking, rule, span, id, WANT(holder->next, "a cluster of its own"),
                "it %s cluster %u, which belongs to %s%s",
                holder->clusters ? "runs into" : "starts at", holder->next,
                other ? text_string(&path) : "another chain",
                loops ? ", a folder that it is in" : "");
    return rule;
}

/* Returns the rule that fired. */
static const struct rule *flag_stop(struct checking *checking, uint32_t id,
                                    const struct chain *chain, uint32_t needed)
{
    static const struct rule *const by_stop[] = {
        [STOP_START] = &rule_first_cluster, [STOP_FREE] = &rule_chain_free,
        [STOP_BAD] = &rule_chain_bad,       [STOP_OUTSIDE] = &rule_chain_outside,
        [STOP_LOOP] = &rule_chain_loop,     [STOP_ABSENT] = &rule_data_missing};
    const struct holder *holder = &checking->owners->holders.at[id];
    struct span span =
        chain->clusters && !chain->contiguous
            ? checking_cell(checking, chain_cluster(chain, chain->clusters - 1))
            : entry_field(checking, holder, chain->clusters ? PURPOSE_SIZE : PURPOSE_CLUSTER);
    if (chain->stop == STOP_SHARED && chain->contiguous)
        ranges_add(&checking->overrun, chain->next,
                   (uint64_t)chain->next + needed - chain->clusters);
    if (chain->stop == STOP_SHARED)
        return flag_shared(checking, id, span);
    struct values values = WANT(chain->next, chain->clusters ? "the next cluster" : "a cluster");
    uint64_t slots = (uint64_t)chain->clusters * checking->volume->heap.cluster_bytes / SLOT_BYTES;
    bool ends_here = has_length(holder) ? chain->clusters == needed : holder->slots < slots;
    if (chain->stop == STOP_ABSENT || (chain->contiguous && chain->clusters))
        values = NO_VALUE;
    else if (chain->clusters && ends_here && chain->stop != STOP_BAD)
        values = FIX_CELLS(chain->next, table_end_mark(checking->volume));
    struct finding *finding = flag_holder(checking, by_stop[chain->stop], span, id, values, "%s",
                                          chain_describe_stop(chain).s);
    if (chain->stop == STOP_OUTSIDE && values.kind == VALUES_FIX_CELLS &&
        checking->volume->table.end_marks == 1)
        finding->advice =
            "The chain should end here, and the only end mark is all ones: 0xFFFFFFFF.";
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
        uint64_t wanted = MIN(sub_sat(size, (uint64_t)extent->index * volume->heap.cluster_bytes),
                              (uint64_t)extent->count * volume->heap.cluster_bytes);
        if (wanted &&
            volume_cluster_offset(volume, extent->cluster) + wanted > volume->image->size) {
            flag_holder(checking, &rule_data_missing,
                        holder->entry ? span_of_bytes(holder->entry, SLOT_BYTES)
                                      : checking_cell(checking, extent->cluster),
                        id, NO_VALUE, "it has clusters past the end of the image");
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
    flag_holder(checking, &rule_chain_free, checking_cell(checking, last), id,
                FIX_CELLS(next, table_end_mark(checking->volume)),
                "it ends in cluster %u, but that leads on to %u, and %s", last, next,
                chain_describe_stop(chain).s);
    return true;
}

static const char *length_advice(const struct volume *volume, const struct holder *holder,
                                 const struct chain *chain)
{
    uint32_t needed = volume_clusters_for(volume, holder->size);
    assert(chain->clusters);
    if (volume_has_bitmap(volume))
        return chain->clusters + 1 == needed ? rule_chain_short.advice : NULL;
    if (!holder->size && volume_folder_starts_at(volume, chain->extents.at->cluster, NULL))
        return "It starts with a . entry, so it is a folder. Set bit 10 of its attributes.";
    if (needed > volume->heap.clusters)
        return "That is more than the whole volume. The size is 32 bits, low byte first.";
    if (chain->clusters + 1 == needed || chain->clusters == needed + 1)
        return chain->clusters < needed ? rule_chain_short.advice : rule_chain_long.advice;
    return NULL;
}

static void check_holder(struct checking *checking, uint32_t id)
{
    const struct holder *holder = &checking->owners->holders.at[id];
    struct chain chain = owners_chain(checking->owners, id);
    uint32_t needed = volume_clusters_for(checking->volume, holder->size);
    const struct rule *broke = NULL;
    if (chain.stop != STOP_END) {
        broke = flag_overrun(checking, id, &chain, needed)
                    ? &rule_chain_free
                    : flag_stop(checking, id, &chain, needed);
    } else if (has_length(holder) && chain.clusters != needed) {
        broke = chain.clusters < needed ? &rule_chain_short : &rule_chain_long;
        struct span span = chain.clusters < needed
                               ? checking_cell(checking, chain_cluster(&chain, chain.clusters - 1))
                               : entry_field(checking, holder, PURPOSE_SIZE);
        struct finding *finding = flag_holder(
            checking, broke, span, id, EXPECT(chain.clusters, needed),
            "its chain has %s, but its %s need %u", word_count(chain.clusters, "cluster").s,
            word_count(holder->size, "byte").s, needed);
        finding->advice = length_advice(checking->volume, holder, &chain);
        /* One cluster may be set aside for an empty file. More are content that cannot be read,
         * and so is what a folder has past its size. */
        if ((!needed && chain.clusters > 1) || holder->folder)
            findings_raise(checking->findings, broke, finding, SEVERITY_ERROR);
    }
    if (broke && holder->folder && !chain.clusters && !checking->root_unreached)
        checking->unreached = broke;
    if (broke && chain.clusters < needed)
        checking_expect_lost_chain(checking, needed - chain.clusters, broke);
    if (broke && chain.clusters < needed)
        checking_expect_rest(
            checking, chain.clusters ? chain_cluster(&chain, chain.clusters - 1) : chain.next,
            broke);
    if (checking->volume->heap.end > checking->volume->image->size && chain.stop != STOP_ABSENT)
        check_presence(checking, id, &chain);
}

static void check_first_clusters(struct checking *checking)
{
    const struct volume *volume = checking->volume;
    const struct owners *owners = checking->owners;
    uint32_t id = owners_at(owners, FIRST_CLUSTER).holder;
    if (!id || owners->holders.at[id].metadata || volume->heap.clusters < 2 ||
        (id == HOLDER_ROOT && !owners->lost))
        return;
    size_t count = 2 * (size_t)volume->heap.cluster_bytes;
    SCOPED(mem_free) uint8_t *bytes = mem_alloc(count, 1);
    if (!image_read(volume->image, volume_cluster_offset(volume, FIRST_CLUSTER), bytes, count) &&
        bytes_all(bytes, count, bytes[0]) && (bytes[0] == 0 || bytes[0] >= MIN_FILLER))
        flag_holder(checking, &rule_data_starts_blank,
                    span_of_bytes(volume_cluster_offset(volume, FIRST_CLUSTER), SLOT_BYTES), id,
                    NO_VALUE, "it has cluster 2, but every byte of clusters 2 and 3 is 0x%02X",
                    bytes[0]);
}

void check_chains(struct checking *checking)
{
    const struct owners *owners = checking->owners;
    const struct root *root = &checking->volume->root;
    const struct holder *top = &owners->holders.at[HOLDER_ROOT];
    if (MIN(root->fixed.start + ((uint64_t)top->slots + 1) * SLOT_BYTES, root->fixed.end) >
        checking->volume->image->size)
        flag(checking, &rule_data_missing, root->span, NO_VALUE,
             "the image ends before the root directory does");
    for (uint32_t id = top->clusters ? HOLDER_ROOT : HOLDER_ROOT + 1;
         id < owners->holders.count && !owners->holders.at[id].lost; id++) {
        if (id % STEP_EVERY == 0 &&
            !progress_step(checking->progress, "checking the chains", id, owners->holders.count))
            return;
        uint64_t from = checking->overwritten.count
                            ? map_get(&checking->overwritten, owners->holders.at[id].parent)
                            : 0;
        checking->under =
            from && owners->holders.at[id].entry > from ? checking->overwriting : NULL;
        check_holder(checking, id);
        checking->under = NULL;
    }
    check_first_clusters(checking);
}

/* A lost chain that is just what a broken file lacks is no mistake of its own, and neither is a
 * folder that a broken entry has cut off. */
static const struct rule *explain_lost_chain(struct checking *checking, const struct holder *holder,
                                             uint32_t first)
{
    uint64_t place = map_get(&checking->shortfalls, holder->clusters);
    if (!place || !checking->expected.at[place - 1].count)
        place = map_get(&checking->cut_at, first);
    struct shortfall *shortfall = place ? &checking->expected.at[place - 1] : NULL;
    const struct rule *rule = &rule_lost_chain;
    if (shortfall && shortfall->count) {
        shortfall->count--;
        rule = shortfall->rule;
    }
    if (rule == &rule_lost_chain && ranges_touch(&checking->overrun, first, (uint64_t)first + 1))
        rule = &rule_cross_link;
    bool cut_off = checking->unreached && (holder->folder || checking->root_unreached);
    return cut_off ? checking->unreached : rule;
}

void check_lost(struct checking *checking)
{
    const struct owners *owners = checking->owners;
    bool is_all_read = !checking->volume->image->unreadable.count;
    ranges_tidy(&checking->overrun);
    for (uint32_t id = HOLDER_ROOT; owners->lost && id < owners->holders.count; id++) {
        const struct holder *holder = &owners->holders.at[id];
        if (id % STEP_EVERY == 0 && !progress_step(checking->progress, "checking the lost chains",
                                                   id, owners->holders.count))
            return;
        if (!owners_is_lost_chain(owners, id))
            continue;
        uint32_t first = owners_first_cluster(owners, id);
        const struct rule *parent = explain_lost_chain(checking, holder, first);
        bool kept = findings_keep(checking->findings, parent);
        struct word end = {""};
        struct span bits =
            bitmap_span(checking->volume, first, owners->extents.at[holder->first_extent].count);
        if (bits.bits)
            end = word_of(", but the bitmap has it in use");
        else if (kept && holder->stop != STOP_END)
            end = word_of("; it ends in 0x%0*X", (int)table_digits(checking->volume), holder->next);
        /* The holders after a lost folder are those inside it, if there are any. */
        bool hides_files = id + 1 < owners->holders.count && holder[1].parent == id;
        struct finding *finding = checking_flag(
            checking, parent, &rule_lost_chain, bits.bits ? bits : checking_cell(checking, first),
            0, 0, NO_VALUE, "no %sentry leads to the %s of %s that starts at cluster %u%s%s",
            is_all_read ? "" : "readable ",
            holder->folder ? "folder" : (holder->contiguous ? "run" : "chain"),
            kept ? word_count(holder->clusters, "cluster").s : "clusters", first, end.s,
            hides_files ? ", so the files in it are invisible" : "");
        if (hides_files && is_all_read)
            findings_raise(checking->findings, parent, finding, SEVERITY_ERROR);
    }
}
