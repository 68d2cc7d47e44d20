#include "check/checking.h"

enum { MAX_KEPT_INDEXES = 8 };

/* Findings from here on concern this part, or with NULL the tables. */
static void turn_to(struct checking *checking, const struct part *part)
{
    checking->part = part;
    checking->volume = part ? part->fat : NULL;
    checking->owners = NULL;
    checking->unreached = 0;
    memset(checking->heads, 0, sizeof checking->heads);
    map_free(&checking->shortfalls);
}

bool checking_signature_passes(const struct checking *checking, uint64_t value)
{
    return value == MBR_SIGNATURE || (value == MBR_SIGNATURE_SWAPPED &&
                                      checking->disk->reading.assume & ASSUME_SIGNATURE_SWAPPED);
}

uint64_t checking_count(const struct tally *tally, unsigned faults)
{
    uint64_t count = 0;
    for (unsigned rule = 0; rule < RULE_COUNT; rule++)
        count += rules[rule].fault & faults ? tally->of[rule] : 0;
    return count;
}

static void check_contents(struct checking *checking)
{
    check_table(checking);
    if (checking->owners->partial) {
        flag(checking, RULE_LIMIT_REACHED,
             geometry_fat_span(&checking->volume->geometry, checking->volume->copy),
             "the volume has more than %d fragments or %d chains, so its chains are not checked",
             FRAGMENTS_MAX, HOLDERS_MAX);
        return;
    }
    check_fat32(checking);
    check_chains(checking);
    check_folders(checking);
    check_lost(checking);
}

/* A volume that no one else has, so that closing it cannot take an index from under another job. */
static struct volume *open_private(struct checking *checking, bool by_driver_copy)
{
    struct volume *volume = volume_open(checking->disk, checking->part);
    volume->copy_is_fixed |= by_driver_copy;
    return volume;
}

static void close_private(struct volume *volume, struct volume *shared)
{
    VEC_EACH (note, volume->notes)
        notes_add(&shared->notes, "%s", note->text);
    volume_close(volume);
}

static void check_volume(struct checking *checking)
{
    const struct disk *disk = checking->disk;
    struct volume *shared = checking->volume;
    check_boot(checking);
    if (!volume_is_readable(shared) || shared->origin == ORIGIN_FOLDERS)
        return;
    /* A thousand partitions may all name one large volume, so their indexes are not all kept. */
    bool keep = shared->owners || disk->reading.partition || disk->parts.count <= MAX_KEPT_INDEXES;
    struct volume *as_read = keep ? shared : open_private(checking, false);
    if (owners_require(as_read, checking->progress)) {
        /* We may read a better FAT copy than drivers do. It is theirs that must be judged. */
        checking->as_read = as_read;
        checking->volume =
            as_read->copy == as_read->driver_copy ? as_read : open_private(checking, true);
        if ((checking->owners = owners_require(checking->volume, checking->progress)))
            check_contents(checking);
        if (checking->volume != as_read)
            close_private(checking->volume, shared);
    }
    if (!keep)
        close_private(as_read, shared);
    checking->volume = shared;
}

void checking_run(struct checking *checking)
{
    struct disk *disk = checking->disk;
    turn_to(checking, NULL);
    check_mbr(checking);
    check_gpt(checking);
    check_overlaps(checking);
    VEC_EACH (part, disk->parts) {
        if (!disk_covers(disk, part) || !progress_step(checking->progress, "checking", 0, 0))
            continue;
        turn_to(checking, part);
        check_placement(checking);
        if (part->fat)
            check_volume(checking);
    }
    turn_to(checking, NULL);
    check_image(checking); /* last, when all reads have been tried */
}

static int by_importance(const void *first, const void *second)
{
    const struct finding *a = first;
    const struct finding *b = second;
    if (!a->cause != !b->cause)
        return a->cause ? -1 : 1;
    if (a->severity != b->severity)
        return ORDER(b->severity, a->severity);
    return a->span.first != b->span.first ? ORDER(a->span.first, b->span.first)
                                          : ORDER(a->rule, b->rule);
}

static struct report *make_report(struct checking *checking, uint32_t needless)
{
    if (progress_cancelled(checking->progress)) {
        findings_free(&checking->findings);
        return NULL;
    }
    struct report *report = mem_alloc(1, sizeof *report);
    report->findings = checking->findings;
    report->needless = needless;
    memcpy(report->faults, checking->tally.of, sizeof report->faults);
    VEC_SORT(report->findings, by_importance);
    VEC_EACH (finding, report->findings) {
        report->counts[finding->severity]++;
        if (finding->cause)
            VEC_SORT(finding->under, by_importance);
    }
    return report;
}

struct report *check_rules(struct disk *disk, struct progress *progress)
{
    struct checking checking = {.disk = disk, .progress = progress};
    checking_run(&checking);
    return make_report(&checking, 0);
}

struct report *check_disk(struct disk *disk, struct progress *progress)
{
    struct checking checking = {.disk = disk, .progress = progress};
    checking_run(&checking);
    check_causes(&checking);
    return make_report(&checking, check_assumptions(&checking));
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
    for (int severity = SEVERITY_ERROR; severity >= (notes ? SEVERITY_NOTE : SEVERITY_WARNING);
         severity--)
        if (report->counts[severity])
            APPEND(summary.s, "%s%s", *summary.s ? ", " : "",
                   word_count(report->counts[severity], rule_severity_name((enum severity)severity))
                       .s);
    return summary;
}
