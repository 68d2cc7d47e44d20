/* The check of one volume: what its files of rules share. */
#pragma once

#include "fs/owners.h"
#include "model/finding.h"

struct checking {
    struct findings *findings;
    struct progress *progress;
    const struct part *part;
    struct volume *volume;       /* as drivers read it */
    const struct owners *owners; /* its index; NULL until its contents are checked */
    const struct owners *best;   /* the index of the FAT copy that we read, which may be another */
    struct map shortfalls;       /* a length in clusters, to its place in `expected`, from 1 */
    VEC(struct shortfall {
        const struct rule *rule;
        uint64_t count;
    }) expected;
    range_set overrun; /* clusters that a piece would have had, if it had not run into another */
    const struct rule *unreached; /* one that has made a folder unreachable, or NULL */
    bool root_unreached;          /* or any files at all */
    /* Where other data has been written over a folder, what seems to be wrong with its entries from
     * there on is a part of that. */
    struct map overwritten;         /* a folder, to the offset of the first such slot */
    const struct rule *overwriting; /* the rule that has found them */
    const struct rule *under;       /* while it is set, every finding stands under that rule's */
    struct map
        cut_at; /* the cluster after one at which a chain broke, to its place in `expected` */
};

extern const struct rule_set chain_rules;
extern const struct rule rule_first_cluster, rule_lost_chain;

/* A finding whose message starts with the path of the entry at offset `entry`, or of a holder; with
 * 0 for both, with neither. It stands under the first finding of `parent`. */
struct finding *checking_flag(struct checking *checking, const struct rule *parent,
                              const struct rule *rule, struct span span, uint64_t entry,
                              uint32_t holder, struct values values, const char *format, ...)
    PRINTF_LIKE(8);
#define flag(checking, ...) findings_add((checking)->findings, __VA_ARGS__)
#define flag_entry(checking, rule, span, entry, ...)                                               \
    checking_flag(checking, rule, rule, span, entry, 0, __VA_ARGS__)
#define flag_holder(checking, rule, span, holder, ...)                                             \
    checking_flag(checking, rule, rule, span, 0, holder, __VA_ARGS__)

/* Where a cell is, in the FAT copy that is being checked. */
struct span checking_cell(const struct checking *checking, uint32_t cell);
/* `rule` found a file that lacks this many clusters. That explains one lost chain as long. */
void checking_expect_lost_chain(struct checking *checking, uint32_t clusters,
                                const struct rule *rule);
/* The same for a lost chain that starts just after this cluster, whatever its length. */
void checking_expect_rest(struct checking *checking, uint32_t cluster, const struct rule *rule);
/* The same for all lost chains, if `rule` has fired and no other explains them yet. */
void checking_expect_any_loss(struct checking *checking, const struct rule *rule);
void checking_free(struct checking *checking);

void check_bad_clusters(struct checking *checking);
void check_chains(struct checking *checking);
/* It comes last, since other findings may explain a lost chain. */
void check_lost(struct checking *checking);
