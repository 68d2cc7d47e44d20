/* Tries each cause on each faulty volume. */
#include "fs/cause.h"

enum { MAX_DIAGNOSED_VOLUMES = 16, TOLERANCE = 4 };

struct diagnosing {
    struct checking *checking;
    const struct part *part; /* NULL while the causes of the whole image are tried */
    uint32_t assume;         /* what has been accepted so far... */
    struct tally tally;      /* ...and the faults that are left under it */
};

struct verdict {
    const struct cause *cause;
    uint32_t assume;
    struct tally after;
    struct span span;
    enum rule_id rule;
    char *evidence;
};

static bool in_scope(const struct diagnosing *diagnosing, const struct finding *finding)
{
    return !finding->cause &&
           (!diagnosing->part || !finding->part || finding->part == diagnosing->part);
}

static void add_up(const struct finding *finding, struct tally *tally)
{
    tally->of[finding->rule] += finding->count;
    VEC_EACH (under, finding->under)
        tally->of[under->rule] += under->rule != finding->rule;
}

static const struct finding *find_lead(const struct diagnosing *diagnosing, unsigned faults)
{
    const struct finding *lead = NULL;
    VEC_EACH (finding, diagnosing->checking->findings)
        if (in_scope(diagnosing, finding) && rules[finding->rule].fault & faults &&
            (!lead || finding->severity > lead->severity ||
             (finding->severity == lead->severity && finding->span.first < lead->span.first)))
            lead = finding;
    return lead;
}

/* Errors and warnings: as faults, or as the findings that they fold into. */
static uint64_t count_serious(const struct tally *tally, bool folded)
{
    uint64_t count = 0;
    for (unsigned rule = 0; rule < RULE_COUNT; rule++)
        if (rules[rule].severity > SEVERITY_NOTE)
            count += folded ? tally->of[rule] > 0 : tally->of[rule];
    return count;
}

static bool faults_go_away(const struct cause *cause, const struct trial *trial)
{
    uint64_t before = checking_count(&trial->before, cause->cures);
    uint64_t after = checking_count(&trial->after, cause->cures);
    for (unsigned family = 1; family <= cause->eases; family <<= 1)
        if (cause->eases & family &&
            checking_count(&trial->after, family) > checking_count(&trial->before, family))
            return false;
    if (cause->stage == STAGE_IMAGE)
        return after < before &&
               count_serious(&trial->after, true) <= count_serious(&trial->before, true);
    if (!before)
        return !after && !checking_count(&trial->after, cause->eases);
    /* A formatter with wrong cells may well have a second bug that breaks a chain or two. */
    return !after || (cause->stage == STAGE_TABLE && after * TOLERANCE <= before);
}

/* Opens the image in another way, and counts its faults. */
static struct disk *recheck(const struct checking *checking, struct reading reading,
                            struct tally *tally)
{
    const struct disk *disk = checking->disk;
    /* Text mode need not be undone twice. */
    bool decoded = disk->decoded && reading.assume & ASSUME_TEXT_MODE;
    reading.assume &= ~(decoded ? (uint32_t)ASSUME_TEXT_MODE : 0);
    struct checking again = {
        .disk = disk_open(decoded ? disk->image : disk->source, &reading, checking->progress),
        .progress = checking->progress,
        .counting_only = true};
    checking_run(&again);
    *tally = again.tally;
    return again.disk;
}

static bool try_reading(const struct diagnosing *diagnosing, const struct cause *cause,
                        uint32_t assume, struct trial *trial)
{
    struct disk *disk = diagnosing->checking->disk;
    struct reading reading = disk->reading;
    if (diagnosing->part)
        reading.assume =
            disk_assumptions(disk, diagnosing->part) | (reading.assume & ASSUME_TEXT_MODE);
    reading.assume |= assume;
    reading.assumed_partition = 0;
    if (diagnosing->part && diagnosing->part->number)
        reading.partition = diagnosing->part->number;
    trial->other_disk = recheck(diagnosing->checking, reading, &trial->after);
    size_t index = diagnosing->part ? (size_t)(diagnosing->part - disk->parts.at) : SIZE_MAX;
    if (index < trial->other_disk->parts.count) {
        trial->other_part = &trial->other_disk->parts.at[index];
        trial->other = trial->other_part->fat;
    }
    bool holds = !progress_cancelled(trial->progress) &&
                 (!diagnosing->part || volume_is_readable(trial->other)) &&
                 !trial->after.of[RULE_LIMIT_REACHED] && faults_go_away(cause, trial) &&
                 cause->check_evidence(trial);
    disk_close(trial->other_disk);
    return holds;
}

static bool try_cause(const struct diagnosing *diagnosing, const struct cause *cause,
                      struct verdict *verdict)
{
    struct checking *checking = diagnosing->checking;
    const struct finding *lead = find_lead(diagnosing, cause->cures);
    struct trial trial = {.disk = checking->disk,
                          .part = diagnosing->part,
                          .volume = diagnosing->part ? diagnosing->part->fat : NULL,
                          .before = diagnosing->tally,
                          .lead = lead ? lead : find_lead(diagnosing, cause->eases),
                          .progress = checking->progress};
    if (!trial.lead ||
        (diagnosing->part ? disk_assumptions(checking->disk, diagnosing->part)
                          : checking->disk->reading.assume) &
            cause->assumption ||
        (cause->applies && !cause->applies(&trial)))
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
    finding_list *findings = &diagnosing->checking->findings;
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
            verdict->after.of[finding->rule] < MAX(diagnosing->tally.of[finding->rule], 1)) {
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

/* Tries the causes from `first` on that share its stage, and returns the next. */
static const struct cause *try_stage(struct diagnosing *diagnosing, const struct cause *first)
{
    struct verdict best = {0};
    bool tied = false;
    const struct cause *cause = first;
    do {
        struct verdict verdict;
        if (!try_cause(diagnosing, cause, &verdict))
            continue;
        int order = best.cause ? ORDER(count_serious(&verdict.after, false),
                                       count_serious(&best.after, false))
                               : -1;
        tied = order == 0 || (tied && order > 0);
        free(order < 0 ? best.evidence : verdict.evidence);
        if (order < 0)
            best = verdict;
    } while (++cause < causes + cause_count && cause->stage == first->stage &&
             cause->stage != STAGE_ALONE);
    /* Layouts are listed from the most specific; between two packings there is no such order. */
    if (best.cause && (!tied || first->stage == STAGE_BOOT))
        accept(diagnosing, &best);
    free(best.evidence);
    return cause;
}

/* Returns whether there was anything to diagnose. */
static bool diagnose(struct checking *checking, const struct part *part, bool beyond_limit)
{
    struct diagnosing diagnosing = {checking, part};
    VEC_EACH (finding, checking->findings)
        if (in_scope(&diagnosing, finding))
            add_up(finding, &diagnosing.tally);
    if (!checking_count(&diagnosing.tally, UINT32_MAX) || diagnosing.tally.of[RULE_LIMIT_REACHED])
        return false;
    if (beyond_limit)
        notes_add(&checking->disk->notes,
                  "causes are looked for in the first %d faulty volumes only; -p chooses another",
                  MAX_DIAGNOSED_VOLUMES);
    for (const struct cause *cause = causes;
         cause < causes + cause_count && !beyond_limit && !progress_cancelled(checking->progress);)
        cause = (cause->stage == STAGE_IMAGE) == !part ? try_stage(&diagnosing, cause) : cause + 1;
    return true;
}

void check_causes(struct checking *checking)
{
    unsigned volumes = 0;
    diagnose(checking, NULL, false);
    VEC_EACH (part, checking->disk->parts)
        if (part->fat && disk_covers(checking->disk, part) && volumes <= MAX_DIAGNOSED_VOLUMES)
            volumes += diagnose(checking, part, volumes == MAX_DIAGNOSED_VOLUMES);
}

/* A mended layout can uncover more faults than it cures, so the total alone does not decide. */
uint32_t check_assumptions(const struct checking *checking)
{
    struct reading reading = checking->disk->reading;
    struct tally best = checking->tally;
    for (const struct cause *cause = causes; cause < causes + cause_count; cause++) {
        struct reading without = reading;
        struct tally tally;
        if (!(reading.assume & cause->assumption))
            continue;
        without.assume &= ~cause->assumption;
        disk_close(recheck(checking, without, &tally));
        bool no_worse = true;
        for (unsigned rule = 0; rule < RULE_COUNT; rule++)
            no_worse &= tally.of[rule] <= best.of[rule] ||
                        !(rules[rule].fault & (cause->cures | cause->eases));
        if (no_worse && count_serious(&tally, false) <= count_serious(&best, false)) {
            reading = without;
            best = tally;
        }
    }
    return checking->disk->reading.assume & ~reading.assume;
}
