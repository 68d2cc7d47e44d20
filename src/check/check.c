#include "check/passes.h"

#include "disk/file_systems.h"
#include "fs/checking.h"
#include "fs/table.h"
#include "partition/rules.h"

/* A thousand partitions may all name one large volume, so their indexes are not all kept. */
enum { MAX_KEPT_INDEXES = 8 };

const struct rule_set *check_rule_set(size_t index)
{
    static const struct rule_set *const first[] = {&image_rules, &mbr_rules, &gpt_rules,
                                                   &wear_rules};
    if (index < COUNT_OF(first))
        return first[index];
    index -= COUNT_OF(first);
    for (const struct fs_type *const *type = file_systems; *type; type++)
        for (const struct rule_set *const *set = (*type)->rule_sets; *set; set++)
            if (!index--)
                return *set;
    static const struct rule_set *const last[] = {&chain_rules, &expect_rules};
    return index < COUNT_OF(last) ? last[index] : NULL;
}

static void check_contents(struct checking *checking)
{
    bool whole = !checking->owners->partial;
    checking->volume->type->check_contents(checking);
    check_bad_clusters(checking);
    if (whole) {
        check_chains(checking);
        check_lost(checking);
    } else {
        flag(checking, &rule_limit_reached,
             table_copy_span(checking->volume, checking->owners->copy), NO_VALUE,
             "the volume has more than %d fragments or %d chains, so its chains are not checked",
             FRAGMENTS_MAX, HOLDERS_MAX);
    }
}

/* The same volume again, with caches that last only as long as the check needs them. */
static struct volume *open_private(const struct part *part, bool by_driver_copy)
{
    const struct volume *shared = part->volume;
    struct volume *volume = volume_open(shared->type, shared->tree, part, shared->encoding);
    volume->table.pinned |= by_driver_copy;
    return volume;
}

static void close_private(struct volume *volume, struct volume *shared)
{
    if (volume == shared)
        return;
    VEC_EACH (note, volume->notes)
        notes_add(&shared->notes, "%s", note->text);
    volume_close(volume);
}

static void check_volume(struct disk *disk, struct checking *checking)
{
    struct volume *shared = checking->volume;
    shared->type->check_header(checking);
    if (!volume_is_readable(shared) || shared->table.was_not_found)
        return;
    bool keep = disk->reading.partition || disk->tables.parts.count <= MAX_KEPT_INDEXES;
    struct volume *as_read = keep ? shared : open_private(checking->part, false);
    if ((checking->best = owners_require(as_read, checking->progress))) {
        /* We may read a better FAT copy than drivers do. It is theirs that must be judged. */
        bool same = checking->best->copy == as_read->table.driver_copy;
        checking->volume = same ? as_read : open_private(checking->part, true);
        if ((checking->owners = owners_require(checking->volume, checking->progress)))
            check_contents(checking);
        if (!same)
            close_private(checking->volume, shared);
    }
    close_private(as_read, shared);
}

/* The browser's volumes answer with what is known so far, unless their index is there. */
static void compare_with_tree(const struct expected *expected, struct findings *findings,
                              struct progress *progress)
{
    struct volume *volume = findings->part->volume;
    if (!volume_is_readable(volume) || owners_require(volume, progress))
        check_expected(expected, findings, progress);
}

void check_run(struct disk *disk, const struct expectation *expectation, struct findings *findings,
               struct progress *progress)
{
    check_mbr(findings, &disk->tables);
    check_gpt(findings, &disk->tables);
    check_wear(findings, &disk->tables);
    check_overlaps(findings, &disk->tables);
    VEC_EACH (part, disk->tables.parts) {
        struct checking checking = {findings, progress, part, part->volume};
        if (!disk_covers(disk, part) || !progress_step(progress, "checking", 0, 0))
            continue;
        findings_turn_to(findings, part);
        check_placement(disk, findings);
        if (part->volume)
            check_volume(disk, &checking);
        checking_free(&checking);
        if (expectation && expectation->part == (size_t)(part - disk->tables.parts.at))
            compare_with_tree(expectation->tree, findings, progress);
    }
    findings_turn_to(findings, NULL);
    if (expectation && expectation->part >= disk->tables.parts.count)
        check_expected(expectation->tree, findings, progress);
    check_image(disk, findings); /* last, when all reads have been tried */
}

/* A rule's place in the reference. */
static size_t rank_of(const struct rule *rule)
{
    size_t rank = 0;
    for (size_t set = 0; check_rule_set(set); set++)
        for (const struct rule *const *each = check_rule_set(set)->rules; *each; each++, rank++)
            if (*each == rule)
                return rank;
    assert(false); /* every rule is in a set */
    return rank;
}

static int by_importance(const void *first, const void *second)
{
    const struct finding *a = first;
    const struct finding *b = second;
    if (a->severity != b->severity)
        return ORDER(b->severity, a->severity);
    /* What differs from the expected tree is a consequence of any other fault as grave. */
    if ((a->rule->fault ^ b->rule->fault) & FAULT_EXPECTED)
        return a->rule->fault & FAULT_EXPECTED ? 1 : -1;
    return a->span.first != b->span.first ? ORDER(a->span.first, b->span.first)
                                          : ORDER(rank_of(a->rule), rank_of(b->rule));
}

static struct report *make_report(struct disk *disk, const struct expectation *expectation,
                                  bool with_causes, struct progress *progress)
{
    struct findings findings = {0};
    struct report *report = mem_alloc(1, sizeof *report);
    check_run(disk, expectation, &findings, progress);
    if (with_causes)
        check_causes(disk, expectation, &findings.list, progress);
    check_unreadable(disk, &findings); /* the diagnosis reads more */
    report->findings = findings.list;
    report->tally = findings.tally;
    size_t causes = 0;
    VEC_EACH (finding, report->findings) {
        causes += finding->cause != NULL;
        report->counts[finding->severity]++;
        if (finding->cause)
            VEC_SORT(finding->under, by_importance);
    }
    if (report->findings.count > causes)
        qsort(report->findings.at + causes, report->findings.count - causes,
              sizeof *report->findings.at, by_importance);
    if (!progress_cancelled(progress))
        return report;
    check_free(report);
    return NULL;
}

struct report *check_disk(struct disk *disk, bool with_causes, struct progress *progress)
{
    return make_report(disk, NULL, with_causes, progress);
}

static void note_comparison(struct disk *disk, const struct part *chosen,
                            const struct expected *expected)
{
    VEC_EACH (note, expected->notes)
        notes_add(&disk->notes, "%s", note->text);
    VEC_EACH (part, disk->tables.parts)
        if (chosen && part != chosen && part->volume && disk_covers(disk, part))
            notes_add(&disk->notes, "--expect compares %s; -p chooses another",
                      part_name(chosen).s);
}

struct report *check_against(struct disk *disk, const struct expected *expected,
                             struct progress *progress)
{
    const struct part *part = disk_chosen(disk, NULL);
    struct expectation expectation = {expected,
                                      part ? (size_t)(part - disk->tables.parts.at) : SIZE_MAX};
    if (expected)
        note_comparison(disk, part, expected);
    return make_report(disk, expected ? &expectation : NULL, true, progress);
}

void check_free(struct report *report)
{
    if (report)
        findings_free(&report->findings);
    free(report);
}

struct word check_summary(const struct report *report, bool notes)
{
    struct word summary = {""};
    for (int i = SEVERITY_ERROR; i >= (notes ? SEVERITY_NOTE : SEVERITY_WARNING); i--)
        if (report->counts[i])
            APPEND(summary.s, "%s%s", *summary.s ? ", " : "",
                   word_count(report->counts[i], rule_severity_name((enum severity)i)).s);
    return summary;
}
