/* Fits the entries' first clusters to the chains: a chain of just the right length that no entry
 * names belongs to the entry that has none. */
#include "fs/fat/diagnosis/fitting.h"

#include "base/number_fit.h"
#include "fs/fat/name.h"
#include "fs/table.h"

enum { MAX_CHAINS = 16384, MAX_UNMATCHED = MAX_CHAINS / 4, MAX_DEPTH = 64, SHOWN_ENTRIES = 3 };

struct head {
    uint32_t first, last, length;
    uint32_t dot; /* of a folder: the cluster that its . entry has */
    bool is_folder, is_taken;
};

struct match {
    uint64_t slot;
    uint32_t stored, meant; /* 0 is meant by an empty file, and by a .. entry for the root */
    bool is_dot;
};

struct matching {
    struct fitting *fitting;
    VEC(struct head) heads;
    size_t first_free; /* those before it are taken */
    VEC(struct match) matches;
    size_t unmatched;
    int moved_ends; /* files that end where their chain says, less those that do as stored */
};

/* Lists the chains that end properly. False if there are too many to match. */
static bool list_heads(struct matching *matching)
{
    const struct fitting *fitting = matching->fitting;
    const struct volume *volume = fitting->volume;
    struct fragments fragments = {0};
    SCOPED(cluster_set_free) struct cluster_set followers = {0};
    SCOPED(chain_free) struct chain chain = {0};
    fragments_from_table(volume, fitting->survey.copy, &fragments, fitting->diagnosis->progress);
    bool is_small = fragments.all.count <= MAX_CHAINS;
    VEC_EACH (fragment, fragments.all)
        if (is_small)
            cluster_set_add(&followers, fragment->next);
    SCOPED(cluster_set_free) struct cluster_set seen = {0};
    VEC_EACH (fragment, fragments.all) {
        uint8_t raw[SLOT_BYTES];
        if (!is_small || cluster_set_has(&followers, fragment->cluster) ||
            fragment->cluster == volume->root.cluster)
            continue;
        chain_read(volume, fitting->survey.copy, fragment->cluster, UINT32_MAX, &seen, &chain);
        chain_mark(&chain, &seen);
        image_read(fitting->image, volume_cluster_offset(volume, fragment->cluster), raw,
                   sizeof raw);
        if (chain.stop == STOP_END)
            VEC_PUSH(matching->heads,
                     (struct head){fragment->cluster, chain_cluster(&chain, chain.clusters - 1),
                                   chain.clusters, slot_cluster(volume, raw), slot_dots(raw) == 1});
    }
    VEC_FREE(fragments.all);
    return is_small;
}

static bool ends_in(const struct volume *volume, uint32_t last, const struct file *file)
{
    return volume_has_cluster(volume, last) &&
           volume_data_ends_at(volume, volume_cluster_offset(volume, last) +
                                           (file->size - 1) % volume->heap.cluster_bytes + 1);
}

/* Of the chains that could be the entry's, the first that has the most to show for it. A writer
 * hands out clusters in the order of its entries. */
static struct head *find_head(struct matching *matching, const struct file *file)
{
    const struct volume *volume = matching->fitting->volume;
    bool is_folder = file->flags & FILE_FOLDER;
    uint32_t needed = volume_clusters_for(volume, file->size);
    struct head *best = NULL;
    unsigned most = 0;
    while (matching->first_free < matching->heads.count &&
           matching->heads.at[matching->first_free].is_taken)
        matching->first_free++;
    for (size_t i = matching->first_free, tried = 0; i < matching->heads.count && tried < MAX_DEPTH;
         i++) {
        struct head *head = &matching->heads.at[i];
        if (head->is_taken || head->is_folder != is_folder ||
            (!is_folder && head->length != needed))
            continue;
        tried++;
        bool is_shown = is_folder ? head->dot == file->cluster : ends_in(volume, head->last, file);
        unsigned points = 1U + 2U * is_shown + (is_shown && head->first == file->cluster);
        best = points > most ? head : best;
        most = MAX(most, points);
    }
    return best;
}

static bool collect(void *context, struct file *file)
{
    VEC(struct file) *files = context;
    VEC_PUSH(*files, *file);
    return files->count < MAX_CHAINS;
}

static void match_dot(struct matching *matching, uint64_t slot, unsigned dots, uint32_t meant)
{
    uint8_t raw[SLOT_BYTES];
    image_read(matching->fitting->image, slot, raw, sizeof raw);
    if (slot_dots(raw) == dots)
        VEC_PUSH(matching->matches,
                 (struct match){slot, slot_cluster(matching->fitting->volume, raw), meant, true});
}

/* `first` is 0 for the root. */
// NOLINTNEXTLINE(misc-no-recursion): it goes MAX_DEPTH folders deep at most
static void match_folder(struct matching *matching, uint32_t first, unsigned depth)
{
    const struct volume *volume = matching->fitting->volume;
    SCOPED(chain_free) struct chain chain = {0};
    SCOPED(mem_free) VEC(struct file) files = {0};
    chain_read(volume, matching->fitting->survey.copy, first ? first : volume->root.cluster,
               MAX_CHAINS, NULL, &chain);
    struct directory_read read = {first || volume->root.is_chain ? &chain : NULL, .take = collect,
                                  &files};
    volume->type->read_directory(volume, &read);
    VEC_EACH (file, files) {
        bool is_empty = !(file->flags & FILE_FOLDER) && !file->size;
        if (!fitting_goes_on(matching->fitting) || matching->unmatched > MAX_UNMATCHED)
            return;
        struct head *head = is_empty ? NULL : find_head(matching, file);
        matching->unmatched += !is_empty && !head;
        if (is_empty || head)
            VEC_PUSH(matching->matches,
                     (struct match){file->entry, file->cluster, head ? head->first : 0, is_empty});
        if (!head)
            continue;
        head->is_taken = true;
        if (!head->is_folder) {
            matching->moved_ends +=
                ends_in(volume, head->last, file) -
                ends_in(volume, file->cluster + (head->last - head->first), file);
        } else if (depth < MAX_DEPTH) {
            match_dot(matching, volume_cluster_offset(volume, head->first), 1, head->first);
            match_dot(matching, volume_cluster_offset(volume, head->first) + SLOT_BYTES, 2, first);
            match_folder(matching, head->first, depth + 1);
        }
    }
}

static void describe(const struct matching *matching, const struct number_fit *fit, size_t wrong,
                     size_t count, struct claim *claim)
{
    const struct fitting *fitting = matching->fitting;
    unsigned shown = 0;
    text_set(&claim->headline, "first clusters: in %s ",
             fitting_share(fit->explained, count, "entry").s);
    number_fit_describe(fit, &claim->headline);
    VEC_EACH (match, matching->matches) {
        uint8_t raw[SLOT_BYTES];
        if (match->is_dot || match->stored == match->meant || shown++ >= SHOWN_ENTRIES)
            continue;
        bool is_low = (uint16_t)match->stored != (uint16_t)match->meant;
        if (shown == 1)
            claim->span =
                span_of_bytes(match->slot + (is_low ? ENTRY_CLUSTER : ENTRY_CLUSTER_HIGH), 2);
        image_read(fitting->image, match->slot, raw, sizeof raw);
        text_add(&claim->evidence, "%s names cluster %u, but its chain starts at %u\n",
                 name_short(fitting->volume, raw).s, match->stored, match->meant);
    }
    text_add(&claim->evidence,
             "%s so; chains are matched to entries by their lengths, their ends and their order",
             wrong == 1 ? "1 entry is wrong" : word_of("%zu entries are wrong", wrong).s);
}

static void conclude(struct matching *matching)
{
    struct fitting *fitting = matching->fitting;
    SCOPED(mem_free) pair_list pairs = {0};
    size_t wrong = 0;
    VEC_EACH (match, matching->matches)
        if (!match->is_dot) {
            VEC_PUSH(pairs, (struct number_pair){match->meant, match->stored});
            wrong += match->meant != match->stored;
        }
    struct number_fit fit =
        number_fit_find(fitting->volume->table.bits == 32 ? fit_four_bytes : fit_two_bytes, &pairs);
    size_t unexplained = pairs.count - fit.explained;
    /* One wrong entry is a pattern only if it is the one entry that could show it. */
    bool is_pattern = wrong >= unexplained + 2 || (wrong == 1 && !unexplained && pairs.count > 2 &&
                                                   number_fit_only_drops(&fit));
    if (fit.kind == FIT_SAME || !is_pattern ||
        matching->moved_ends < number_fit_is_constant(&fit) ||
        !is_most(fit.explained, pairs.count + matching->unmatched))
        return;
    struct claim claim = fitting_claim(CAUSE_ENTRY_CLUSTER, true, (struct span){0});
    describe(matching, &fit, wrong, pairs.count, &claim);
    if (!fitting_accept(fitting, &claim))
        return;
    VEC_EACH (match, matching->matches)
        if (match->stored == number_fit_apply(&fit, match->meant))
            fitting_put_first_cluster(fitting, match->slot, match->meant);
}

void fit_entry_clusters(struct fitting *fitting)
{
    struct matching matching = {fitting};
    if (fitting->survey.broken && fitting_allows(fitting, CAUSE_ENTRY_CLUSTER) &&
        list_heads(&matching)) {
        match_folder(&matching, 0, 0);
        conclude(&matching);
    }
    VEC_FREE(matching.heads);
    VEC_FREE(matching.matches);
}
