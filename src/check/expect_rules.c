/* Rules on how a volume differs from the tree that went into it. */
#include "check/passes.h"

#include "base/unicode.h"
#include "check/content.h"
#include "check/pairing.h"
#include "fs/type.h"

static RULE(expected_missing, "expected-missing", ERROR, FAULT_EXPECTED,
            "A file or a folder of the tree is not in the volume, or cannot be compared.");
static RULE(
    expected_refused, "expected-refused", ERROR, FAULT_EXPECTED,
    "Linux, which is the most lenient driver, would not mount the volume to read the files.");
static RULE(expected_extra, "expected-extra", ERROR, FAULT_EXPECTED,
            "The volume has a file or a folder that the tree has not.");
static RULE(expected_name, "expected-name", ERROR, FAULT_EXPECTED,
            "A file is there under another name. Letter case does not count.");
static RULE(expected_short_name, "expected-short-name", NOTE, FAULT_EXPECTED,
            "A file has only an 8.3 form of its name, on a volume with no long names at all.");
static RULE(expected_kind, "expected-kind", ERROR, FAULT_EXPECTED,
            "A file of the tree is a folder in the volume, or the other way round.");
static RULE(expected_size, "expected-size", ERROR, FAULT_EXPECTED, "A file has another size.");
static RULE(expected_content, "expected-content", ERROR, FAULT_EXPECTED,
            "A file has other content.");

const struct rule_set expect_rules = {
    "With --expect", RULES(&rule_expected_missing, &rule_expected_refused, &rule_expected_extra,
                           &rule_expected_name, &rule_expected_short_name, &rule_expected_kind,
                           &rule_expected_size, &rule_expected_content)};

/* A folder of the volume, and the expected one that it stands for. */
struct pending {
    const struct expected_file *expected;
    struct file folder;
    char *path;
};

/* A file that has only an 8.3 name. Whether that is a fault is known at the end. */
struct shortened {
    const struct expected_file *expected;
    struct span span;
    char *path;
};

struct comparing {
    struct volume *volume;
    const struct expected *expected;
    struct findings *findings;
    struct progress *progress;
    struct cluster_set seen;
    VEC(struct pending) pending;
    VEC(struct shortened) shortened;
    wrong_list wrong;
    bool has_long_names;
    struct map faulty_slots; /* a slot's offset, to the first finding in it, from 1, in `faults` */
    VEC(struct span) faults;
};

static void note_fault(struct comparing *comparing, const struct finding *finding)
{
    uint64_t offset = span_offset(finding->span);
    uint64_t slot = offset - (offset - comparing->volume->offset) % SLOT_BYTES;
    if (finding->severity == SEVERITY_NOTE || map_get(&comparing->faulty_slots, slot))
        return;
    VEC_PUSH(comparing->faults, finding->span);
    map_put(&comparing->faulty_slots, slot, comparing->faults.count);
}

/* Consequences are left out: they are not where a name has gone wrong. */
static void note_faults(struct comparing *comparing)
{
    VEC_EACH (finding, comparing->findings->list) {
        note_fault(comparing, finding);
        VEC_EACH (repeat, finding->under)
            if (repeat->rule == finding->rule)
                note_fault(comparing, repeat);
    }
}

/* Where a name goes wrong: at that unit; or, if it has lost its long form, at a fault that a rule
 * has found in its slots. */
static struct span name_span(struct comparing *comparing, const struct file *file, size_t unit)
{
    struct volume *volume = comparing->volume;
    struct span span = volume->type->name_slot(volume, file, unit);
    uint64_t slot = span_offset(volume->type->name_slot(volume, file, NAME_BYTES));
    if (!volume->type->alias || file->slots.bits > (uint64_t)SLOT_BYTES * 8 || slot == file->entry)
        return span;
    for (; slot; slot = slot == file->entry ? 0 : place_neighbour(volume, slot, true)) {
        uint64_t place = map_get(&comparing->faulty_slots, slot);
        if (place)
            return comparing->faults.at[place - 1];
    }
    return span;
}

static uint32_t character_at(const char *name, size_t unit)
{
    uint32_t character = utf8_next(&name);
    for (size_t at = 0; character && at < unit; character = utf8_next(&name))
        at += character > UINT16_MAX ? 2 : 1;
    return character;
}

/* Two names may look alike, as when one has an accent as a character of its own. */
static struct word describe_difference(const char *found, const char *wanted, size_t unit)
{
    uint32_t characters[] = {character_at(found, unit), character_at(wanted, unit)};
    if (!characters[0])
        return word_of("it ends after %s", word_count(unit, "character").s);
    if (!characters[1] || (characters[0] | characters[1]) < 0x80)
        return word_of("they differ from character %zu on", unit + 1);
    return word_of("character %zu is U+%04X, not U+%04X", unit + 1, characters[0], characters[1]);
}

static void compare_names(struct comparing *comparing, const struct expected_file *expected,
                          const struct file *file, const char *path)
{
    struct volume *volume = comparing->volume;
    struct error name = expected_shown_name(expected);
    size_t unit = pairing_common_start(volume->charset, name.text, file->name);
    if (charset_same(volume->charset, name.text, file->name)) {
        if (file->flags & FILE_NAME_RUNS_ON)
            findings_add(comparing->findings, &rule_expected_name, name_span(comparing, file, unit),
                         NO_VALUE,
                         "%s: its name is not ended, so drivers take the padding for a part of it",
                         path);
        return;
    }
    if (!pairing_abbreviates(volume, file, expected->name)) {
        findings_add(comparing->findings, &rule_expected_name, name_span(comparing, file, unit),
                     NO_VALUE, "%s: its name should be \"%s\"; %s", path, name.text,
                     describe_difference(file->name, name.text, unit).s);
        return;
    }
    /* Slots before it that make no name show that a long one was meant. */
    comparing->has_long_names |=
        span_offset(volume->type->name_slot(volume, file, 0)) != file->entry;
    VEC_PUSH(comparing->shortened,
             (struct shortened){expected, name_span(comparing, file, 0), mem_string(path)});
}

static void compare_content(struct comparing *comparing, const struct expected_file *expected,
                            const struct file *file, const char *path)
{
    struct wrong_content wrong = {expected};
    struct error why = {""};
    if (content_differs(comparing->volume, file, &wrong, comparing->progress, &why)) {
        wrong.path = mem_string(path);
        VEC_PUSH(comparing->wrong, wrong);
    } else if (*why.text) {
        findings_add(comparing->findings, &rule_expected_missing,
                     file_span(comparing->volume, file), NO_VALUE,
                     "%s: it cannot be compared with the expected file: %s", path, why.text);
    }
}

static void compare_pair(struct comparing *comparing, const char *folder_path,
                         const struct expected_file *expected, const struct file *file)
{
    struct volume *volume = comparing->volume;
    SCOPED(text_free) struct text joined = {0};
    text_add(&joined, "%s/%s", folder_path, file->name);
    const char *path = joined.at;
    compare_names(comparing, expected, file, path);
    if (expected->is_folder != (bool)(file->flags & FILE_FOLDER))
        findings_add(comparing->findings, &rule_expected_kind, file_span(volume, file), NO_VALUE,
                     "%s: it is a %s, but should be a %s", path,
                     file->flags & FILE_FOLDER ? "folder" : "file",
                     (bool)(file->flags & FILE_FOLDER) ? "file" : "folder");
    else if (expected->is_folder)
        VEC_PUSH(comparing->pending, (struct pending){expected, *file, mem_string(path)});
    else if (expected->size != file->size)
        findings_add(comparing->findings, &rule_expected_size,
                     volume->type->entry_field(volume, file->entry, PURPOSE_SIZE),
                     EXPECT(file->size, expected->size), "%s: it has %s, but should have %" PRIu64,
                     path, word_count(file->size, "byte").s, expected->size);
    else if (file->size)
        compare_content(comparing, expected, file, path);
}

/* The slot after a folder's last entry, where one more would be. */
static struct span next_slot(struct volume *volume, const struct file *folder,
                             const struct listing *listing)
{
    if (listing->files.count) {
        uint64_t last = VEC_LAST(listing->files).entry;
        for (uint64_t entry = last, more; (more = place_next_of_entry(volume, entry, last));)
            last = more;
        uint64_t next = place_neighbour(volume, last, true);
        return span_of_bytes(next ? next : last, SLOT_BYTES);
    }
    if (folder->flags & FILE_ROOT)
        return (struct span){volume->root.span.first,
                             MIN(volume->root.span.bits, 8 * 8 * SLOT_BYTES)};
    return volume_has_cluster(volume, folder->cluster)
               ? span_of_bytes(volume_cluster_offset(volume, folder->cluster), 4 * SLOT_BYTES)
               : file_span(volume, folder);
}

static void report_folder(struct comparing *comparing, const struct pending *folder,
                          const struct pairing *pairing)
{
    for (size_t i = 0; i < pairing->count && progress_step(comparing->progress, PAIRING_TASK, 0, 0);
         i++) {
        const struct expected_file *expected = &pairing->files[i];
        if (pairing->matches[i])
            compare_pair(comparing, folder->path, expected, pairing->matches[i]);
        else
            findings_add(comparing->findings, &rule_expected_missing,
                         next_slot(comparing->volume, &folder->folder, &pairing->listing), NO_VALUE,
                         "%s/%s: the %s is missing%s", folder->path,
                         expected_shown_name(expected).text,
                         expected->is_folder ? "folder" : "file",
                         pairing_lists_name(pairing, expected)
                             ? "; the tree has another of that name but for letter case, and the "
                               "volume can hold only one"
                             : "");
    }
    VEC_EACH (file, pairing->listing.files) {
        comparing->has_long_names |= file->slots.bits > (uint64_t)SLOT_BYTES * 8;
        if (!pairing->is_matched[file - pairing->listing.files.at])
            findings_add(comparing->findings, &rule_expected_extra,
                         file_span(comparing->volume, file), NO_VALUE,
                         "%s/%s: no such %s is expected", folder->path, file->name,
                         file->flags & FILE_FOLDER ? "folder" : "file");
    }
}

static void compare_folder(struct comparing *comparing, struct pending folder)
{
    struct pairing pairing = {comparing->volume, comparing->progress,
                              comparing->expected->files.at + folder.expected->first_child,
                              folder.expected->children};
    folder.folder.name = ""; /* its listing is gone */
    listing_read(comparing->volume, &folder.folder, LIST_LIVE, &comparing->seen, &pairing.listing);
    pairing_match(&pairing);
    report_folder(comparing, &folder, &pairing);
    pairing_free(&pairing);
}

static void report_shortened(struct comparing *comparing)
{
    VEC_EACH (file, comparing->shortened) {
        findings_add(comparing->findings,
                     comparing->has_long_names ? &rule_expected_name : &rule_expected_short_name,
                     file->span, NO_VALUE, "%s: it lacks its long name, \"%s\"", file->path,
                     expected_shown_name(file->expected).text);
        free(file->path);
    }
    VEC_FREE(comparing->shortened);
}

static void describe_place(const struct wrong_content *file, uint64_t offset, struct text *out)
{
    if (file->lies_at)
        text_add(out, "; those bytes lie at 0x%" PRIx64 ", %s %s", file->lies_at,
                 word_count(MAX(offset, file->lies_at) - MIN(offset, file->lies_at), "byte").s,
                 file->lies_at < offset ? "earlier" : "later");
    else if (file->search)
        text_add(out, "; those bytes are %s",
                 file->search == SEARCH_WHOLE ? "nowhere in the volume"
                                              : "not in the part of the volume that was searched");
}

static void report_content(struct comparing *comparing)
{
    const struct volume *volume = comparing->volume;
    struct content_formula formula = content_find(volume, &comparing->wrong, comparing->progress);
    VEC_EACH (file, comparing->wrong) {
        SCOPED(text_free) struct text text = {0};
        struct range range = chain_locate(volume, &file->chain, file->position);
        uint64_t count = MIN(MIN(range.end - range.start, file->wrong_bytes), SLOT_BYTES);
        if (file->wrong_bytes == 1)
            text_add(&text, "its byte %" PRIu64 " is 0x%02X, not 0x%02X", file->position,
                     file->found, file->wanted);
        else
            text_add(
                &text, "%" PRIu64 " of its bytes %s, from byte %" PRIu64 " on", file->wrong_bytes,
                file->is_blank ? "are zero where they should not be" : "differ", file->position);
        if (file->starts_again)
            text_add(&text, "; its first bytes are there again");
        else if (file->wrong_bytes > 1)
            describe_place(file, range.start, &text);
        if (formula.stride && file == comparing->wrong.at)
            text_add(&text,
                     "; by %u of %u samples cluster n is written at 0x%" PRIx64
                     " + (n − 2) × %" PRIu64 ", and it belongs at 0x%" PRIx64 " + (n − 2) × %u",
                     formula.agreeing, formula.samples, formula.offset, formula.stride,
                     volume->heap.offset, volume->heap.cluster_bytes);
        findings_add(comparing->findings, &rule_expected_content,
                     span_of_bytes(range.start, MAX(count, 1)), EXPECT(file->found, file->wanted),
                     "%s: %s", file->path, text.at);
        free(file->path);
        chain_free(&file->chain);
    }
    VEC_FREE(comparing->wrong);
}

static void check_mounting(const struct volume *volume, struct findings *findings)
{
    struct driver_verdict verdicts[DRIVERS_MAX];
    size_t count = volume_judge_drivers(volume, verdicts);
    for (const struct driver_verdict *verdict = verdicts; verdict < verdicts + count; verdict++)
        if (strcmp(verdict->key, "linux") == 0 && !verdict->type)
            findings_add(findings, &rule_expected_refused, verdict->span, NO_VALUE,
                         "%s would not mount the volume to read the files: its %s field %s",
                         verdict->name, verdict->field, verdict->why);
}

void check_expected(const struct expected *expected, struct findings *findings,
                    struct progress *progress)
{
    const struct part *part = findings->part;
    struct comparing comparing = {part ? part->volume : NULL, expected, findings, progress};
    if (!volume_is_readable(comparing.volume)) {
        findings_add(findings, &rule_expected_missing,
                     span_of_bytes(part ? part->offset : 0, MBR_BYTES), NO_VALUE,
                     "there is no volume that can be read, so every expected file is missing");
        return;
    }
    note_faults(&comparing);
    check_mounting(comparing.volume, findings);
    VEC_PUSH(comparing.pending,
             (struct pending){expected->files.at, file_root(comparing.volume), mem_string("")});
    for (size_t i = 0; i < comparing.pending.count; i++) {
        if (!progress_cancelled(progress))
            compare_folder(&comparing, comparing.pending.at[i]);
        free(comparing.pending.at[i].path);
    }
    report_shortened(&comparing);
    report_content(&comparing);
    VEC_FREE(comparing.pending);
    VEC_FREE(comparing.faults);
    map_free(&comparing.faulty_slots);
    cluster_set_free(&comparing.seen);
}
