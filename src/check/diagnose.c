/* Diagnoses a second disk over the same bytes, checks that once it is mended, and makes one report
 * of both checks. */
#include "check/passes.h"

#include "disk/mend.h"
#include "image/crlf.h"
#include "image/mending.h"

struct reporting {
    struct disk *disk, *mended;
    finding_list *findings; /* of the disk as it is read */
    finding_list causes;    /* all that are borne out, assumed or not */
    finding_list left;      /* the findings of the mended disk */
};

static uint64_t count_faults(const finding_list *findings, const struct part *part)
{
    uint64_t count = 0;
    VEC_EACH (finding, *findings)
        if (finding->severity > SEVERITY_NOTE && !(finding->rule->fault & FAULT_EXPECTED) &&
            (!finding->part || finding->part == part))
            count += MAX(finding->count, finding->under.count + 1);
    return count;
}

static size_t count_serious(const finding_list *findings)
{
    size_t count = 0;
    VEC_EACH (finding, *findings)
        count += !finding->cause && finding->severity > SEVERITY_NOTE;
    return count;
}

static bool has_fault(const finding_list *findings, unsigned family)
{
    VEC_EACH (finding, *findings)
        if (finding->rule->fault & family)
            return true;
    return false;
}

static finding_list check_again(struct disk *disk, const struct expectation *expectation,
                                struct progress *progress)
{
    struct findings findings = {0};
    check_run(disk, expectation, &findings, progress);
    return findings.list;
}

/* What a cause explains is no mistake of its own, so it has no advice. Its fix would mend a
 * consequence, and may well spread the mistake. */
static void fold(struct finding *cause, struct finding finding)
{
    finding.advice = NULL;
    finding.fix = finding.reverse_fix = (struct fix){0};
    VEC_EACH (repeat, finding.under) {
        repeat->advice = NULL;
        repeat->fix = repeat->reverse_fix = (struct fix){0};
    }
    cause->severity = MAX(cause->severity, finding.severity);
    cause->count += finding.count;
    VEC_PUSH(cause->under, finding);
}

/* A cause goes by the rule of the gravest finding that it explains. */
static void choose_rule(struct finding *cause)
{
    const struct finding *lead = NULL;
    VEC_EACH (finding, cause->under)
        if (finding->rule->fault & (cause->cause->explains | cause->cause->excuses) &&
            (!lead || finding->severity > lead->severity ||
             (finding->severity == lead->severity && finding->span.first < lead->span.first)))
            lead = finding;
    cause->rule = lead ? lead->rule : &rule_contradiction;
    cause->count = MAX(cause->count, 1);
}

static void conclude(struct finding *cause, size_t left)
{
    struct text text = {0};
    text_add(&text, "%s\nread that way, ", cause->evidence);
    if (left)
        text_add(&text, "%s %s left", word_count(left, "other finding").s,
                 left == 1 ? "is" : "are");
    else
        text_add(&text, "the %s is sound", cause->part ? "volume" : "image");
    free(cause->evidence);
    cause->evidence = text_take(&text);
    cause->concludes = left || cause->severity == SEVERITY_ERROR;
}

/* Text mode moves every byte, so what is left cannot be shown at the image's offsets. */
static bool find_text_mode(struct disk *disk, finding_list *findings, struct progress *progress)
{
    enum { SMALLEST_SECTOR = 128 };
    const struct cause *cause = &disk_causes[CAUSE_TEXT_MODE];
    struct crlf_tally tally;
    bool may_fit = false;
    /* Each pair made the image one byte longer, so an image far too long has another reason. */
    VEC_EACH (finding, *findings)
        may_fit |= finding->rule == &rule_image_ragged ||
                   (finding->rule->fault & FAULT_SIZE &&
                    finding->values.found - finding->values.expected <= finding->values.expected);
    if (!may_fit || disk->decoded || !crlf_everywhere(disk->source, &tally, progress) ||
        (disk->source->size - tally.pairs) % SMALLEST_SECTOR)
        return false;
    struct reading reading = disk->reading;
    reading.assume |= cause->assumption;
    struct disk *other = disk_open(disk->source, &reading, progress);
    SCOPED(findings_free) finding_list left = check_again(other, NULL, progress);
    bool holds = other->decoded && !has_fault(&left, FAULT_SIZE) &&
                 count_serious(&left) <= count_serious(findings);
    disk_close(other);
    if (!holds)
        return false;
    struct text evidence = {0};
    text_add(&evidence,
             "every 0A in the image (%" PRIu64 " in all) follows a 0D, the first at 0x%03" PRIx64
             "; without those the image is whole sectors",
             tally.pairs, tally.first);
    struct finding named = {.severity = cause->severity,
                            .span = span_of_bytes(tally.first, 2),
                            .message = mem_string(cause->headline),
                            .advice = cause->hint,
                            .cause = cause,
                            .assume = cause->assumption,
                            .evidence = text_take(&evidence)};
    VEC_EACH (finding, *findings)
        fold(&named, *finding);
    choose_rule(&named);
    conclude(&named, count_serious(&left));
    findings->count = 0;
    VEC_PUSH(*findings, named);
    return true;
}

static void diagnose_parts(struct reporting *reporting, struct diagnosis *diagnosis)
{
    struct disk *disk = reporting->disk;
    unsigned faulty = 0;
    mend_part(reporting->mended, NULL, true, diagnosis);
    for (size_t i = 0; i < disk->tables.parts.count; i++) {
        const struct part *part = &disk->tables.parts.at[i];
        /* Sectors that are out of place make patterns that no formatter is to blame for. */
        if (!part->volume || !disk_covers(disk, part) || image_is_doubtful(disk->image))
            continue;
        /* What an assumption has mended is no longer among the findings. */
        diagnosis->faults =
            disk->reading.assume ? FAULTS_UNKNOWN : count_faults(reporting->findings, part);
        if (diagnosis->faults && faulty++ >= MEND_MAX_VOLUMES)
            notes_add(&disk->notes,
                      "causes are looked for in the first %d faulty volumes only; -p chooses "
                      "another",
                      MEND_MAX_VOLUMES);
        else if (progress_step(diagnosis->progress, DIAGNOSING, 0, 0))
            mend_part(reporting->mended, &reporting->mended->tables.parts.at[i], true, diagnosis);
    }
}

/* Makes a finding of the mended disk one of the disk as it is read. */
static void carry_over(void *context, const struct finding *given, unsigned depth UNUSED)
{
    const struct reporting *reporting = context;
    const struct disk *disk = reporting->disk;
    struct finding *finding = mem_unconst(given);
    uint64_t offset = span_offset(finding->span);
    if (finding->part)
        finding->part = &disk->tables.parts.at[finding->part - reporting->mended->tables.parts.at];
    if (finding->cause)
        return;
    finding->fix = finding->reverse_fix = (struct fix){0};
    if (!disk->mended || mending_origin(disk->mended, offset) == offset)
        finding->span.first += (mending_origin(reporting->mended->mended, offset) - offset) * 8;
}

static bool is_assumed(const struct reporting *reporting, const struct finding *cause)
{
    const struct reading *reading = &reporting->disk->reading;
    return reading->assume & cause->cause->assumption &&
           (!reading->assumed_partition || !cause->part ||
            reading->assumed_partition == cause->part->number);
}

static bool concerns(const struct finding *cause, const struct finding *finding)
{
    return !finding->part || cause->part == finding->part;
}

/* The new cause that a finding which is gone is folded under; NULL if its volume has none. */
static struct finding *explainer(const struct reporting *reporting, const struct finding *finding)
{
    struct finding *first = NULL;
    VEC_EACH (cause, reporting->causes) {
        if (is_assumed(reporting, cause) || !concerns(cause, finding))
            continue;
        if (finding->rule->fault & (cause->cause->explains | cause->cause->excuses))
            return cause;
        first = first ? first : cause;
    }
    return first;
}

/* Whether a cause takes a finding that no mending undoes. Assuming the cause hides a warning, but
 * never an error. */
static bool excuse(const struct reporting *reporting, struct finding *finding)
{
    VEC_EACH (cause, reporting->causes) {
        unsigned excuses = cause->cause->excuses;
        if (cause->part != finding->part ||
            !(excuses == CAUSE_EXCUSES_ALL || finding->rule->fault & excuses))
            continue;
        if (is_assumed(reporting, cause) && finding->severity == SEVERITY_ERROR)
            return false;
        fold(cause, *finding);
        return true;
    }
    return false;
}

/* Takes the same finding out of those that are left, and returns whether it was there. */
static bool take_twin(finding_list *left, const struct finding *finding)
{
    VEC_EACH (other, *left)
        if (other->rule == finding->rule && other->part == finding->part &&
            span_equal(other->span, finding->span) && other->count == finding->count &&
            other->under.count == finding->under.count &&
            strcmp(other->message, finding->message) == 0) {
            finding_free(other);
            *other = left->at[--left->count];
            return true;
        }
    return false;
}

/* Sorts the findings of both checks into those under a cause, and `rest`. */
static void sort_out(struct reporting *reporting, finding_list *rest)
{
    VEC_EACH (finding, *reporting->findings) {
        struct finding *cause =
            take_twin(&reporting->left, finding) ? NULL : explainer(reporting, finding);
        if (cause)
            fold(cause, *finding);
        else if (!excuse(reporting, finding))
            VEC_PUSH(*rest, *finding);
    }
    VEC_EACH (finding, reporting->left)
        /* A note on the mended bytes would only puzzle whoever looks at the real ones. */
        if (!explainer(reporting, finding) || finding->severity == SEVERITY_NOTE)
            finding_free(finding);
        else if (!excuse(reporting, finding))
            VEC_PUSH(*rest, *finding);
    VEC_FREE(reporting->left);
    reporting->findings->count = 0;
}

static void finish_cause(struct finding *cause, const finding_list *causes,
                         const finding_list *rest)
{
    const struct finding *last = cause;
    bool is_grave = false;
    bool is_mended = true;
    size_t left = 0;
    VEC_EACH (other, *causes)
        if (other->part == cause->part) {
            cause->assume |= other->cause->assumption;
            is_grave |= other->severity == SEVERITY_ERROR;
            is_mended &= !other->cause->excuses;
            last = other;
        }
    VEC_EACH (finding, *rest)
        left += concerns(cause, finding) && finding->severity > SEVERITY_NOTE;
    if (last == cause && is_mended)
        conclude(cause, left);
    cause->concludes = last == cause && is_grave && (is_mended || cause != causes->at);
}

static void report(struct reporting *reporting)
{
    finding_list *findings = reporting->findings;
    SCOPED(mem_free) finding_list rest = {0};
    sort_out(reporting, &rest);
    /* Errors come first, and within each severity the layers keep their order. */
    for (enum severity severity = SEVERITY_COUNT; severity--;)
        VEC_EACH (cause, reporting->causes)
            if (cause->severity == severity && !is_assumed(reporting, cause))
                VEC_PUSH(*findings, *cause);
    VEC_EACH (cause, reporting->causes)
        if (is_assumed(reporting, cause))
            finding_free(cause);
    VEC_FREE(reporting->causes);
    VEC_EACH (cause, *findings) {
        choose_rule(cause);
        finish_cause(cause, findings, &rest);
    }
    VEC_EACH (finding, rest)
        VEC_PUSH(*findings, *finding);
}

void check_causes(struct disk *disk, const struct expectation *expectation, finding_list *findings,
                  struct progress *progress)
{
    if (find_text_mode(disk, findings, progress))
        return;
    struct reading reading = disk->reading;
    reading.assume &= ~disk_causes[CAUSE_TEXT_MODE].assumption;
    reading.non_blocking = false;
    struct disk *mended = disk_begin(disk_unmended(disk), &reading, progress);
    struct diagnosis diagnosis = {.progress = progress};
    struct reporting reporting = {disk, mended, findings};
    if (mended->tables.parts.count == disk->tables.parts.count)
        diagnose_parts(&reporting, &diagnosis);
    reporting.causes = diagnosis.named;
    findings_walk(&reporting.causes, carry_over, &reporting);
    bool is_new = false;
    VEC_EACH (cause, reporting.causes)
        is_new |= !is_assumed(&reporting, cause);
    if (is_new) {
        disk_finish(mended);
        reporting.left = check_again(mended, expectation, progress);
        findings_walk(&reporting.left, carry_over, &reporting);
    }
    VEC_EACH (note, mended->image->notes)
        if (!notes_have(&disk->image->notes, note->text))
            notes_add(&disk->notes, "%s", note->text);
    report(&reporting);
    disk_close(mended);
}
