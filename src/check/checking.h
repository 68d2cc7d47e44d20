/* What the files of rules share: one pass over a disk, and the way to report from it. */
#pragma once

#include "check/check.h"
#include "fs/owners.h"

/* How often each rule fired. */
struct tally {
    uint64_t of[RULE_COUNT];
};

struct checking {
    struct disk *disk;
    struct progress *progress;
    bool counting_only; /* a trial keeps no findings */
    finding_list findings;
    struct tally tally;
    struct finding scratch; /* stands in for a finding that is not kept */

    /* The volume in hand */
    const struct part *part;
    struct volume *volume;        /* as drivers read it */
    const struct volume *as_read; /* as we do, which may be by another FAT copy */
    const struct owners *owners;
    size_t heads[RULE_COUNT]; /* each rule's finding for this part, from 1 */
    struct map shortfalls;    /* see checking_expect_lost_chain */
    enum rule_id unreached;   /* a rule that made a folder unreachable, or 0 */
};

/* Each returns a finding that may be filled in further until the next is made. */
struct finding *flag(struct checking *checking, enum rule_id rule, struct span span,
                     const char *format, ...) PRINTF_LIKE(4);
/* The message is put after the path of the entry at this offset... */
struct finding *flag_entry(struct checking *checking, enum rule_id rule, struct span span,
                           uint64_t entry, const char *format, ...) PRINTF_LIKE(5);
/* ...or of this holder. */
struct finding *flag_holder(struct checking *checking, enum rule_id rule, struct span span,
                            uint32_t holder, const char *format, ...) PRINTF_LIKE(5);
/* A consequence, which stands under the finding of the rule `parent`. */
struct finding *flag_under(struct checking *checking, enum rule_id parent, enum rule_id rule,
                           struct span span, const char *format, ...) PRINTF_LIKE(5);

struct finding *finding_expect(struct finding *finding, uint64_t found, uint64_t expected);
struct finding *finding_want(struct finding *finding, uint64_t found, const char *wanted);
/* As finding_expect, and writing `expected` to the finding's span is the fix. */
struct finding *finding_fix(struct finding *finding, uint64_t found, uint64_t expected);
/* The same for a cell, in every copy. */
struct finding *finding_fix_cell(struct finding *finding, uint64_t found, uint64_t expected);
/* A file that lacks this many clusters, as `rule` has found, explains one lost chain of that
 * length. */
void checking_expect_lost_chain(struct checking *checking, uint32_t clusters, enum rule_id rule);
/* The rule that explains a lost chain of this length, which is then used up; or RULE_LOST_CHAIN. */
enum rule_id checking_explain_lost_chain(struct checking *checking, uint32_t clusters);
void findings_free(finding_list *findings);

/* Runs every rule on the tables and on the covered parts. */
void checking_run(struct checking *checking);

void check_image(struct checking *checking);
void check_mbr(struct checking *checking);
void check_gpt(struct checking *checking);
void check_overlaps(struct checking *checking);
void check_placement(struct checking *checking);
void check_boot(struct checking *checking);
void check_fat32(struct checking *checking);
void check_table(struct checking *checking);
void check_chains(struct checking *checking);
void check_lost(struct checking *checking);
void check_folders(struct checking *checking);
/* Replaces findings by the causes that explain them. */
void check_causes(struct checking *checking);
/* Those of the reading's assumptions that cure nothing. */
uint32_t check_assumptions(const struct checking *checking);

/* Whether a 55 AA signature passes, in this reading. */
bool checking_signature_passes(const struct checking *checking, uint64_t value);
/* How many faults of these families the tally has. */
uint64_t checking_count(const struct tally *tally, unsigned faults);
