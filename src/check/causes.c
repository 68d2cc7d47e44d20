#include "check/causes.h"

#include <strings.h>

#include "check/passes.h"
#include "disk/file_systems.h"
#include "image/crlf.h"
#include "partition/rules.h"

static bool evidence_has_crlf(struct trial *trial)
{
    struct crlf_tally tally;
    /* Each pair made the image one byte longer, so an image far too long has another reason. */
    struct values size = trial->lead->values;
    bool may_fit =
        tally_of(&trial->before, &rule_image_ragged) || size.found - size.expected <= size.expected;
    if (!may_fit || !crlf_everywhere(trial->tree->image, &tally, trial->progress) ||
        (trial->tree->image->size - tally.pairs) % 128)
        return false;
    text_add(&trial->evidence,
             "every 0A in the image (%" PRIu64 " in all) follows a 0D, the first at 0x%03" PRIx64
             "; without those the image is whole sectors",
             tally.pairs, tally.first);
    trial->span = span_of_bytes(tally.first, 2);
    return true;
}

static bool evidence_of_text_mode(struct trial *trial)
{
    return trial->other_tree->image != trial->tree->image;
}

static bool evidence_is_partitioned(struct trial *trial)
{
    return trial->part->scheme != SCHEME_NONE;
}

static bool evidence_of_start(struct trial *trial)
{
    const struct part *part = trial->part;
    unsigned unit = trial->tree->tables->sector_bytes;
    /* One field that is off by some odd amount is damage. A miscount is by one, or is in the CHS
     * too. */
    bool by_one =
        trial->other_part->moved == (int64_t)unit || trial->other_part->moved == -(int64_t)unit;
    if (!trial->other_part->moved || (!by_one && tally_of(&trial->before, &rule_partition_chs)))
        return false;
    const struct field *start =
        part->scheme == SCHEME_GPT ? &gpt_entry_rows[GPT_FIRST] : &mbr_entry_rows[MBR_START];
    trial->span = field_span(start, span_offset(part->entry));
    text_add(&trial->evidence,
             "the entry points at sector %" PRIu64 ", but the boot sector is in sector %" PRIu64
             ", with its FAT after it",
             part->offset / unit, trial->other_part->offset / unit);
    return true;
}

static const struct cause image_causes[] = {
    {"text-mode-write", ASSUME_TEXT_MODE, .stage = STAGE_IMAGE, .severity = SEVERITY_ERROR,
     .cures = FAULT_SIZE, .applies = evidence_has_crlf, .check_evidence = evidence_of_text_mode,
     .headline = "image: each byte 0A was written as 0D 0A",
     .hint = "the file was opened in text mode. Open it with \"wb\", or with O_BINARY."},
    {"partition-start", ASSUME_PARTITION_START, .stage = STAGE_BOOT, .severity = SEVERITY_ERROR,
     .cures = FAULT_LAYOUT, .applies = evidence_is_partitioned, .check_evidence = evidence_of_start,
     .headline = "partition: the boot sector is near where the entry points, not at it",
     .hint = "the start is miscounted. Sector numbers count from 0, and only CHS sectors from 1."},
};

const struct cause *cause_at(size_t index)
{
    if (index < COUNT_OF(image_causes))
        return &image_causes[index];
    index -= COUNT_OF(image_causes);
    for (const struct fs_type *const *type = file_systems; *type; type++)
        for (const struct cause *cause = (*type)->causes; cause->name; cause++)
            if (!index--)
                return cause;
    return NULL;
}

void cause_names(uint32_t assume, struct text *out)
{
    size_t start = out->length;
    for (size_t i = 0; cause_at(i); i++)
        if (assume & cause_at(i)->assumption)
            text_add(out, "%s%s", out->length > start ? "," : "", cause_at(i)->name);
}

bool cause_parse(const char *names, uint32_t *assume, struct error *error)
{
    for (size_t length; *(names += strspn(names, ", ")); names += length) {
        const struct cause *cause = NULL;
        length = strcspn(names, ", ");
        for (size_t i = 0; (cause = cause_at(i)); i++)
            if (strncasecmp(cause->name, names, length) == 0 && !cause->name[length])
                break;
        if (!cause) {
            fail(error, "no cause is called \"%.*s\"; choose from", (int)MIN(length, 60), names);
            for (size_t i = 0; cause_at(i); i++)
                fail_more(error, "%s %s", i ? "," : "", cause_at(i)->name);
            return false;
        }
        *assume |= cause->assumption;
    }
    return true;
}
