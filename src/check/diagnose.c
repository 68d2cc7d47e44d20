/* Tries each cause on each faulty volume. */
#include "check/causes.h"
#include "check/passes.h"

enum { MAX_DIAGNOSED_VOLUMES = 16 };
/* A formatter with wrong cells may well have a second bug that breaks a chain or two. So it is
 * enough if a cause in the FAT leaves one fault in this many. */
enum { TOLERANCE = 4 };

struct diagnosing {
    struct disk *disk;
    finding_list *findings;
    struct progress *progress;
    const struct part *part; /* NULL while the causes of the whole image are tried */
    uint32_t assume;         /* what has been accepted so far... */
    struct tally tally;      /* ...and the faults that are left under it */
};

struct verdict {
    const struct cause *cause;
    uint32_t assume;
    struct tally after;
    struct span span;
    const struct rule *rule;
    char *evidence;
};

static bool in_scope(const struct diagnosing *diagnosing, const struct finding *finding)
{
    return !finding->cause &&
           (!diagnosing->part || !finding->part || finding->part == diagnosing->part);
}

static void add_up(const struct finding *finding, struct tally *tally)
{
    tally_add(tally, finding->rule, finding->count);
    VEC_EACH (under, finding->under)
        tally_add(tally, under->rule, under->rule != finding->rule);
}

static const struct finding *find_lead(const struct diagnosing *diagnosing, unsigned faults)
{
    const struct finding *lead = NULL;
    VEC_EACH (finding, *diagnosing->findings)
        if (in_scope(diagnosing, finding) && finding->rule->fault & faults &&
            (!lead || finding->severity > lead->severity ||
             (finding->severity == lead->severity && finding->span.first < lead->span.first)))
            lead = finding;
    return lead;
}

/* Errors and warnings: as faults, or as the findings that they fold into. */
static uint64_t count_serious(const struct tally *tally, bool folded)
{
    uint64_t count = 0;
    VEC_EACH (row, *tally)
        if (row->rule->severity > SEVERITY_NOTE)
            count += folded ? 1 : row->number;
    return count;
}

static bool faults_go_away(const struct cause *cause, const struct trial *trial)
{
    uint64_t before = tally_faults(&trial->before, cause->cures);
    uint64_t after = tally_faults(&trial->after, cause->cures);
    for (unsigned family = 1; family <= cause->eases; family <<= 1)
        if (cause->eases & family &&
            tally_faults(&trial->after, family) > tally_faults(&trial->before, family))
            return false;
    if (cause->stage == STAGE_IMAGE)
        return after < before &&
               count_serious(&trial->after, true) <= count_serious(&trial->before, true);
    if (!before)
        return !after && !tally_faults(&trial->after, cause->eases);
    return !after || (cause->stage == STAGE_TABLE && after * TOLERANCE <= before);
}

/* Opens the image in another way, and counts its faults. */
static struct disk *recheck(const struct disk *disk, struct reading reading, struct tally *tally,
                            struct progress *progress)
{
    /* Text mode need not be undone twice. */
    bool decoded = disk->decoded && reading.assume & ASSUME_TEXT_MODE;
    reading.assume &= ~(decoded ? (uint32_t)ASSUME_TEXT_MODE : 0);
    struct disk *other = disk_open(decoded ? disk->image : disk->source, &reading, progress);
    struct findings findings = {.counting_only = true};
    check_run(other, &findings, progress);
    *tally = findings.tally;
    return other;
}

static bool try_reading(const struct diagnosing *diagnosing, const struct cause *cause,
                        uint32_t assume, struct trial *trial)
{
    struct disk *disk = diagnosing->disk;
    struct reading reading = disk->reading;
    if (diagnosing->part)
        reading.assume =
            disk_assumptions(disk, diagnosing->part) | (reading.assume & ASSUME_TEXT_MODE);
    reading.assume |= assume;
    reading.assumed_partition = 0;
    if (diagnosing->part && diagnosing->part->number)
        reading.partition = diagnosing->part->number;
    struct disk *other = recheck(disk, reading, &trial->after, trial->progress);
    trial->other_tree = &other->tree;
    size_t index = diagnosing->part ? (size_t)(diagnosing->part - disk->tables.parts.at) : SIZE_MAX;
    if (index < other->tables.parts.count) {
        trial->other_part = &other->tables.parts.at[index];
        trial->other = trial->other_part->volume;
    }
    bool holds = !progress_cancelled(trial->progress) &&
                 (!diagnosing->part || volume_is_readable(trial->other)) &&
                 !tally_of(&trial->after, &rule_limit_reached) && faults_go_away(cause, trial) &&
                 cause->check_evidence(trial);
    disk_close(other);
    return holds;
}

static bool try_cause(const struct diagnosing *diagnosing, const struct cause *cause,
                      struct verdict *verdict)
{
    struct disk *disk = diagnosing->disk;
    const struct finding *lead = find_lead(diagnosing, cause->cures);
    struct trial trial = {.tree = &disk->tree,
                          .part = diagnosing->part,
                          .volume = diagnosing->part ? diagnosing->part->volume : NULL,
                          .before = diagnosing->tally,
                          .lead = lead ? lead : find_lead(diagnosing, cause->eases),
                          .progress = diagnosing->progress};
    uint32_t assumed =
        diagnosing->part ? disk_assumptions(disk, diagnosing->part) : disk->reading.assume;
    if (!trial.lead || assumed & cause->assumption || (cause->applies && !cause->applies(&trial)))
        return false;
    if (!trial.span.bits)
        trial.span = trial.lead->span;
    uint32_t assume = diagnosing->assume | cause->assumption;
    bool holds = try_reading(diagnosing, cause, assume, &trial);
    if (!holds && cause->companion) {
        text_cut(&trial.evidence, 0);
        holds = try_reading(diagnosing, cause, assume |= cause->companion, &trial);
    }
    if (holds)
        *verdict = (struct verdict){cause,      assume,           trial.after,
                                    trial.span, trial.lead->rule, text_take(&trial.evidence)};
    text_free(&trial.evidence);
    return holds;
}

static char *conclude(const struct diagnosing *diagnosing, const struct verdict *verdict)
{
    struct text text = {0};
    uint64_t left = count_serious(&verdict->after, true);
    text_add(&text, "%s\nread that way", verdict->evidence);
    if (diagnosing->assume) {
        text_add(&text, " and with ");
        cause_names(diagnosing->assume, &text);
    }
    text_add(&text, ", ");
    if (left) {
        text_add(&text, "%s left",
                 left == 1 ? "1 other finding is"
                           : word_of("%" PRIu64 " other findings are", left).s);

    } else {
        text_add(&text, "the %s is sound", diagnosing->part ? "volume" : "image");
    }
    return text_take(&text);
}

static void accept(struct diagnosing *diagnosing, const struct verdict *verdict)
{
    finding_list *findings = diagnosing->findings;
    struct finding named = {.rule = verdict->rule,
                            .severity = verdict->cause->severity,
                            .span = verdict->span,
                            .part = diagnosing->part,
                            .message = mem_string(verdict->cause->headline),
                            .advice = verdict->cause->hint,
                            .cause = verdict->cause,
                            .assume = verdict->assume,
                            .evidence = conclude(diagnosing, verdict),
                            .leaves_faults = count_serious(&verdict->after, true) > 0};
    size_t kept = 0;
    VEC_EACH (finding, *findings) {
        if (in_scope(diagnosing, finding) &&
            tally_of(&verdict->after, finding->rule) <
                MAX(tally_of(&diagnosing->tally, finding->rule), 1)) {
            named.severity = MAX(named.severity, finding->severity);
            named.count += finding->count;
            VEC_PUSH(named.under, *finding);
        } else {
            findings->at[kept++] = *finding;
        }
    }
    findings->count = kept;
    if (named.count == 1 && named.under.at->fix.kind)
        named.fix = named.under.at->fix;
    VEC_PUSH(*findings, named);
    diagnosing->assume = verdict->assume;
    diagnosing->tally = verdict->after;
}

/* Tries the causes from number `index` on that share its stage, and returns the next number. */
static size_t try_stage(struct diagnosing *diagnosing, size_t index)
{
    struct verdict best = {0};
    bool tied = false;
    enum stage stage = cause_at(index)->stage;
    do {
        struct verdict verdict;
        if (!try_cause(diagnosing, cause_at(index), &verdict))
            continue;
        int order = best.cause ? ORDER(count_serious(&verdict.after, false),
                                       count_serious(&best.after, false))
                               : -1;
        tied = order == 0 || (tied && order > 0);
        free(order < 0 ? best.evidence : verdict.evidence);
        if (order < 0)
            best = verdict;
    } while (cause_at(++index) && cause_at(index)->stage == stage && stage != STAGE_ALONE);
    /* Layouts are listed from the most specific; between two packings there is no such order. */
    if (best.cause && (!tied || stage == STAGE_BOOT))
        accept(diagnosing, &best);
    free(best.evidence);
    return index;
}

/* Returns whether there was anything to diagnose. */
static bool diagnose(struct diagnosing diagnosing, const struct part *part, bool beyond_limit)
{
    diagnosing.part = part;
    VEC_EACH (finding, *diagnosing.findings)
        if (in_scope(&diagnosing, finding))
            add_up(finding, &diagnosing.tally);
    if (!tally_faults(&diagnosing.tally, UINT32_MAX) ||
        tally_of(&diagnosing.tally, &rule_limit_reached))
        return false;
    if (beyond_limit)
        notes_add(&diagnosing.disk->notes,
                  "causes are looked for in the first %d faulty volumes only; -p chooses another",
                  MAX_DIAGNOSED_VOLUMES);
    for (size_t i = 0; cause_at(i) && !beyond_limit && !progress_cancelled(diagnosing.progress);)
        i = (cause_at(i)->stage == STAGE_IMAGE) == !part ? try_stage(&diagnosing, i) : i + 1;
    return true;
}

void check_causes(struct disk *disk, struct findings *findings, struct progress *progress)
{
    const struct diagnosing diagnosing = {disk, &findings->list, progress};
    unsigned volumes = 0;
    diagnose(diagnosing, NULL, false);
    VEC_EACH (part, disk->tables.parts)
        if (part->volume && disk_covers(disk, part) && volumes <= MAX_DIAGNOSED_VOLUMES)
            volumes += diagnose(diagnosing, part, volumes == MAX_DIAGNOSED_VOLUMES);
}

/* A mended layout can uncover more faults than it cures, so the total alone does not decide. */
uint32_t check_assumptions(struct disk *disk, const struct tally *tally, struct progress *progress)
{
    struct reading reading = disk->reading;
    struct tally best = *tally;
    for (size_t i = 0; cause_at(i); i++) {
        const struct cause *cause = cause_at(i);
        struct reading without = reading;
        struct tally other;
        if (!(reading.assume & cause->assumption))
            continue;
        without.assume &= ~cause->assumption;
        disk_close(recheck(disk, without, &other, progress));
        bool no_worse = true;
        VEC_EACH (row, other)
            no_worse &= row->number <= tally_of(&best, row->rule) ||
                        !(row->rule->fault & (cause->cures | cause->eases));
        if (no_worse && count_serious(&other, false) <= count_serious(&best, false)) {
            reading = without;
            best = other;
        }
    }
    return disk->reading.assume & ~reading.assume;
}
