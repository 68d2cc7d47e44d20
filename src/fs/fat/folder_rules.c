/* Rules on directories and their entries. */
#include "fs/fat/rules.h"

#include <time.h>

enum { STEP_EVERY = 256 };

static RULE(not_an_entry, "not-an-entry", ERROR, FAULT_GARBAGE,
            "A slot before the end of a directory holds filler or other data.");
static RULE(remnant, "remnant", NOTE, 0,
            "Slots after the end mark are not zero. Most drivers stop at the mark, but Linux 6.1 "
            "lists entries after it.");
static RULE(dot_missing, "dot-missing", WARNING, FAULT_DOTS,
            "A folder does not start with the entries . and ..",
            "Linux cannot enter such a folder, unless its dots and subfolders number two or more.");
static RULE(dot_cluster, "dot-cluster", WARNING, FAULT_DOTS,
            "The . entry does not name its folder, or .. its parent.",
            "For a parent that is the root, .. holds 0, on FAT32 too.");
static RULE(dot_stray, "dot-stray", WARNING, FAULT_DOTS,
            "A . or .. entry stands elsewhere than at the start of a subfolder, or is "
            "not marked as a folder.");
static RULE(folder_size, "folder-size", WARNING, 0, "A folder's size is not zero.");
static RULE(folder_too_large, "folder-too-large", WARNING, 0,
            "A folder has more than 65536 slots.");
static RULE(cluster_high_word, "cluster-high-word", NOTE, 0,
            "Bytes 20 and 21 of an entry are set on FAT12 or FAT16, where they "
            "are no part of the cluster. GRUB takes them for one.");
static RULE(attributes, "attributes", WARNING, 0,
            "An entry has reserved attribute bits, or is both a label and a folder.",
            "The bits are 01 read-only, 02 hidden, 04 system, 08 label, 10 folder, 20 archive.");
RULE(name_padding, "name-padding", WARNING, 0, "An 8.3 name is padded with 00.",
     "Pad with spaces.");
static RULE(duplicate_name, "duplicate-name", ERROR, 0,
            "Two entries of a folder have the same long or short name, ignoring case.");
static RULE(label_misplaced, "label-misplaced", WARNING, 0,
            "A label is outside the root, or is the second one there.");
static RULE(
    label_has_data, "label-has-data", WARNING, 0,
    "A label has a cluster or a size. If they are those of a lost chain, this is an error.");
static RULE(date_invalid, "date-invalid", WARNING, FAULT_DATE, "A date does not exist.",
            "Year − 1980 in 7 bits, month from 1 in 4, day from 1 in 5.");
static RULE(date_future, "date-future", NOTE, 0, "A date is more than a day in the future.");
static RULE(time_invalid, "time-invalid", WARNING, FAULT_TIME, "A time does not exist.",
            "Hour in 5 bits, minute in 6, seconds / 2 in 5; byte 13 is 0 to 199.");

const struct rule_set folder_rules = {
    "Directories",
    RULES(&rule_not_an_entry, &rule_remnant, &rule_hidden_entries, &rule_dot_missing,
          &rule_dot_cluster, &rule_dot_stray, &rule_folder_size, &rule_folder_too_large,
          &rule_cluster_high_word, &rule_attributes, &rule_name_padding, &rule_duplicate_name,
          &rule_label_misplaced, &rule_label_has_data, &rule_date_invalid, &rule_date_future,
          &rule_time_invalid)};

struct visiting {
    struct checking *checking;
    uint32_t id;
    struct map names; /* the key of each name in the folder, to its entry's offset */
    unsigned labels, steps;
    uint16_t last_date; /* tomorrow's, since a stamp has no time zone */
    struct folder_reader reader;
    struct folder_rests rests;
};

/* A finding at `count` bytes of a slot. Dot entries and labels have no path of their own. */
PRINTF_LIKE(7)
static struct finding *flag_slot(struct visiting *visiting, const struct rule *rule,
                                 const struct slot *slot, unsigned at, unsigned count,
                                 struct values values, const char *format, ...)
{
    struct span span = span_of_bytes(slot->offset + at, count);
    struct error what;
    va_list arguments;
    va_start(arguments, format);
    text_put_list(what.text, sizeof what.text, format, arguments);
    va_end(arguments);
    if (slot->class == SLOT_FILE || slot->class == SLOT_FOLDER)
        return flag_entry(visiting->checking, rule, span, slot->offset, values, "%s", what.text);
    return flag_holder(visiting->checking, rule, span, visiting->id, values, "in slot %u, %s",
                       slot->index, what.text);
}

/* The year that was meant, if the writer counted from another year than 1980. */
static void check_future(struct visiting *visiting, const struct slot *slot, unsigned at,
                         const char *name, struct stamp stamp)
{
    static const unsigned bases[] = {1900, 1970, 0};
    enum { YEAR_VALUES = 128, MAX_AGE = 15 }; /* an older date is no better than one to come */
    unsigned stored = stamp.year - STAMP_FIRST_YEAR;
    unsigned now = stamp_unpack(visiting->last_date, 0).year;
    struct word reason = {""};
    for (size_t i = 0; i < COUNT_OF(bases) && !*reason.s; i++) {
        unsigned age = (now - bases[i] - stored) % YEAR_VALUES;
        if (age <= MAX_AGE && stamp.year > now)
            reason = bases[i]
                         ? word_of("; with years counted from %u it is %u", bases[i], now - age)
                         : word_of("; with 1980 not subtracted it is %u", now - age);
    }
    flag_slot(visiting, &rule_date_future, slot, at, 2, NO_VALUE, "%s is %s, in the future%s", name,
              stamp_date(stamp).s, reason.s)
        ->advice = *reason.s ? "The field holds the year less 1980." : NULL;
}

static void check_stamps(struct visiting *visiting, const struct slot *slot)
{
    static const struct {
        unsigned at;
        bool is_date, optional;
        const char *name;
    } stamps[] = {
        {ENTRY_WRITE_TIME, false, false, "write_time"},
        {ENTRY_WRITE_DATE, true, false, "write_date"},
        {ENTRY_CREATE_TIME, false, true, "create_time"},
        {ENTRY_CREATE_DATE, true, true, "create_date"},
        {ENTRY_ACCESS_DATE, true, true, "access_date"},
    };
    const struct volume *volume = visiting->checking->volume;
    bool named = slot->class == SLOT_FILE || slot->class == SLOT_FOLDER;
    for (size_t i = 0; i < COUNT_OF(stamps); i++) {
        uint16_t word = slot_word(volume, slot->raw, stamps[i].at);
        struct stamp stamp = slot_stamp(volume, word, word);
        bool is_date = stamps[i].is_date;
        bool is_valid = is_date ? stamp_date_is_valid(stamp) : stamp_time_is_valid(stamp);
        if (is_valid && stamps[i].at == ENTRY_WRITE_DATE && named && word > visiting->last_date)
            check_future(visiting, slot, stamps[i].at, stamps[i].name, stamp);
        if (is_valid || (!word && (stamps[i].optional || !named)))
            continue;
        flag_slot(visiting, is_date ? &rule_date_invalid : &rule_time_invalid, slot, stamps[i].at,
                  2, WANT(word, is_date ? "a date" : "a time"), "%s is %s, which does not exist",
                  stamps[i].name, is_date ? stamp_date(stamp).s : stamp_time(stamp).s)
            ->advice = word ? (is_date ? rule_date_invalid : rule_time_invalid).advice
                            : "It was never set. 0021 is 1980-01-01.";
    }
    uint8_t hundredths = slot->raw[ENTRY_HUNDREDTHS];
    if (hundredths > STAMP_MAX_HUNDREDTHS)
        flag_slot(visiting, &rule_time_invalid, slot, ENTRY_HUNDREDTHS, 1,
                  WANT(hundredths, "0 to 199"), "create_hundredths is %u, but ends at 199",
                  hundredths);
}

static void check_fields(struct visiting *visiting, const struct slot *slot)
{
    const struct volume *volume = visiting->checking->volume;
    uint8_t attributes = slot->raw[ENTRY_ATTRIBUTES];
    uint8_t wrong =
        attributes & (ATTRIBUTE_RESERVED | (attributes & ATTRIBUTE_FOLDER ? ATTRIBUTE_LABEL : 0));
    uint32_t size = slot_size(volume, slot->raw);
    uint16_t high = le16(slot->raw + ENTRY_CLUSTER_HIGH);
    if (wrong)
        flag_slot(visiting, &rule_attributes, slot, ENTRY_ATTRIBUTES, 1,
                  FIX(attributes, attributes ^ wrong),
                  "its attributes are 0x%02X, of which 0x%02X cannot be set", attributes, wrong);
    if (attributes & ATTRIBUTE_FOLDER && size) {
        /* If no folder is there, it may be a file with a wrong attribute, which needs its size. */
        bool sure = slot->class == SLOT_DOT ||
                    slot_folder_is_at(volume, slot_cluster(volume, slot->raw), NULL);
        flag_slot(visiting, &rule_folder_size, slot, ENTRY_SIZE, 4,
                  sure ? FIX(size, 0) : EXPECT(size, 0), "a folder has size %u, not 0", size);
    }
    if (high && volume->table.bits != 32)
        flag_slot(
            visiting, &rule_cluster_high_word, slot, ENTRY_CLUSTER_HIGH, 2, EXPECT(high, 0),
            "cluster_high is %u; most drivers ignore it here, but GRUB then reads another cluster",
            high);
    check_stamps(visiting, slot);
}

/* Drivers compare 8.3 names as bytes, and which letters the bytes above ASCII are depends on a code
 * page that the user may not have named. So such a name is compared as bytes too. */
static uint64_t short_name_key(const struct volume *volume, const uint8_t *raw, const char *name)
{
    for (unsigned i = 0; i < SHORT_NAME_BYTES; i++)
        if (raw[i] >= 0x80 || raw[0] == FIRST_BYTE_KANJI)
            return map_hash(raw, SHORT_NAME_BYTES, 0);
    return charset_key(volume->charset, name);
}

/* Units that are no characters all have the same stand-in in the text. */
static uint64_t long_name_key(const struct volume *volume, const struct long_name *name,
                              const char *text)
{
    return strstr(text, "\uFFFD") ? map_hash(name->units, name->length * sizeof *name->units, 1)
                                  : charset_key(volume->charset, text);
}

/* As many of a whole long name's slots, from its first, as lie together. */
static struct span long_name_span(const struct long_run *run, const struct long_name *name)
{
    const uint64_t *offsets = run->offset + name->first;
    uint64_t count = 1;
    while (count < name->slots && offsets[count] == offsets[0] + count * SLOT_BYTES)
        count++;
    return span_of_bytes(offsets[0], count * SLOT_BYTES);
}

static void check_twin(struct visiting *visiting, const struct slot *slot, uint64_t key,
                       const char *name, const char *which, struct span span)
{
    struct checking *checking = visiting->checking;
    uint64_t twin = map_put(&visiting->names, key, slot->offset);
    if (twin && twin != slot->offset)
        flag_entry(checking, &rule_duplicate_name, span, slot->offset, NO_VALUE,
                   "its %s name, %s, is also that of the entry at 0x%" PRIX64, which, name, twin);
}

static bool has_control_byte(const uint8_t *raw)
{
    for (unsigned i = raw[0] == FIRST_BYTE_KANJI; i < SHORT_NAME_BYTES; i++)
        if (raw[i] && raw[i] < ' ')
            return true;
    return false;
}

static void check_entry(struct visiting *visiting, const struct slot *slot)
{
    struct checking *checking = visiting->checking;
    const struct volume *volume = checking->volume;
    const struct long_run *run = &visiting->reader.run;
    struct long_name name;
    char text[NAME_BYTES];
    name_assemble(run, slot->raw, &name);
    check_orphans(checking, run, name.first, visiting->id);
    const struct rule *under = checking->under;
    const struct rule *spoilt = check_short_name(checking, slot);
    /* Numbers that were written over a name have spoilt the rest of the entry too. */
    if (spoilt && !under && has_control_byte(slot->raw))
        checking->under = spoilt;
    check_long_name(checking, run, slot, &name, spoilt);
    check_fields(visiting, slot);
    checking->under = under;
    struct word short_name = name_short(volume, slot->raw);
    check_twin(visiting, slot, short_name_key(volume, slot->raw, short_name.s), short_name.s, "8.3",
               span_of_bytes(slot->offset, SHORT_NAME_BYTES));
    if (name.state == LONG_WHOLE && name_long_text(&name, text))
        check_twin(visiting, slot, long_name_key(volume, &name, text), text, "long",
                   long_name_span(run, &name));

    uint32_t size = slot_size(volume, slot->raw);
    if (slot_cluster(volume, slot->raw) || (slot->class == SLOT_FILE && !size))
        return;
    flag_entry(checking, &rule_first_cluster, span_of_bytes(slot->offset + ENTRY_CLUSTER, 2),
               slot->offset, WANT(0, "a cluster"), "it %s, but its first cluster is 0",
               slot->class == SLOT_FOLDER ? "is a folder"
                                          : word_of("has %s", word_count(size, "byte").s).s);
    if (slot->class == SLOT_FOLDER && !checking->root_unreached)
        checking->unreached = &rule_first_cluster;
    else if (slot->class != SLOT_FOLDER)
        checking_expect_lost_chain(checking, volume_clusters_for(volume, size),
                                   &rule_first_cluster);
}

static void check_dot(struct visiting *visiting, const struct slot *slot)
{
    struct checking *checking = visiting->checking;
    const struct owners *owners = checking->owners;
    unsigned dots = slot_dots(slot->raw);
    const char *name = dots == 1 ? "." : "..";
    bool is_folder = slot->raw[ENTRY_ATTRIBUTES] & ATTRIBUTE_FOLDER;
    if (visiting->id == HOLDER_ROOT || slot->index != dots - 1 || !is_folder) {
        flag_holder(checking, &rule_dot_stray, span_of_bytes(slot->offset, SLOT_BYTES),
                    visiting->id, NO_VALUE, "the %s entry in slot %u %s", name, slot->index,
                    is_folder ? "does not belong there" : "is not marked as a folder");
        return;
    }
    uint32_t named = dots == 1 ? visiting->id : owners->holders.at[visiting->id].parent;
    uint32_t right = named == HOLDER_ROOT ? 0 : owners_first_cluster(owners, named);
    uint32_t found = slot_cluster(checking->volume, slot->raw);
    if (found != right) {
        bool low_is_right = (uint16_t)found == (uint16_t)right;
        struct span span =
            span_of_bytes(slot->offset + (low_is_right ? ENTRY_CLUSTER_HIGH : ENTRY_CLUSTER), 2);
        flag_holder(checking, &rule_dot_cluster, span, visiting->id, EXPECT(found, right),
                    "its %s entry names cluster %u, not %u", name, found, right)
            ->fix = (struct fix){FIX_VALUE, span, low_is_right ? right >> 16 : right & 0xFFFF};
    }
    if (!slot->raw[dots])
        flag_holder(checking, &rule_name_padding, span_of_bytes(slot->offset, SHORT_NAME_BYTES),
                    visiting->id, NO_VALUE, "its %s entry is padded with 00, not with spaces",
                    name);
    check_fields(visiting, slot);
}

static void check_label(struct visiting *visiting, const struct slot *slot)
{
    const struct volume *volume = visiting->checking->volume;
    if (visiting->id != HOLDER_ROOT || visiting->labels++)
        flag_slot(visiting, &rule_label_misplaced, slot, 0, SLOT_BYTES, NO_VALUE, "there is a %s",
                  visiting->id == HOLDER_ROOT ? "second label"
                                              : "label, which belongs in the root");
    struct checking *checking = visiting->checking;
    if (slot_cluster(volume, slot->raw) || slot_size(volume, slot->raw)) {
        bool hides_file = slot_owns_lost_chain(volume, checking->owners, slot->raw);
        struct finding *finding = flag_slot(
            visiting, &rule_label_has_data, slot, hides_file ? ENTRY_ATTRIBUTES : ENTRY_CLUSTER,
            hides_file ? 1 : SLOT_BYTES - ENTRY_CLUSTER, NO_VALUE, "%s",
            hides_file ? "a file is marked as a label, so it is invisible"
                       : "a label has a cluster or a size, as if it were a file");
        if (hides_file) {
            findings_raise(checking->findings, &rule_label_has_data, finding, SEVERITY_ERROR);
            checking_expect_lost_chain(checking,
                                       volume_clusters_for(volume, slot_size(volume, slot->raw)),
                                       &rule_label_has_data);
        }
    }
    check_short_name(visiting->checking, slot);
    check_fields(visiting, slot);
}

static void check_garbage(struct visiting *visiting, const struct slot *slot)
{
    struct checking *checking = visiting->checking;
    const char *stray = findings_keep(checking->findings, &rule_not_an_entry)
                            ? stray_name(checking->volume, slot->offset)
                            : NULL;
    flag_holder(checking, &rule_not_an_entry, span_of_bytes(slot->offset, SLOT_BYTES), visiting->id,
                NO_VALUE, "slot %u is no entry, and no end mark: %s%s%s", slot->index,
                word_hex(slot->raw, SLOT_BYTES, 6).s, stray ? "; " : "", stray ? stray : "");
    if (!checking->under)
        map_put(&checking->overwritten, visiting->id, slot->offset);
    checking->root_unreached = true;
    checking->under = checking->unreached = checking->overwriting = &rule_not_an_entry;
}

static void check_slot(struct visiting *visiting, const struct slot *slot)
{
    const struct long_run *run = &visiting->reader.run;
    if (slot->class == SLOT_FILE || slot->class == SLOT_FOLDER) {
        check_entry(visiting, slot);
        return;
    }
    /* Some systems put a long name in front of a label. */
    if (slot->class != SLOT_LABEL)
        check_orphans(visiting->checking, run, run->count, visiting->id);
    if (slot->class == SLOT_DOT)
        check_dot(visiting, slot);
    else if (slot->class == SLOT_LABEL)
        check_label(visiting, slot);
    else if (slot->class == SLOT_GARBAGE)
        check_garbage(visiting, slot);
}

static void check_start(struct visiting *visiting, const struct chain *chain)
{
    const struct volume *volume = visiting->checking->volume;
    uint8_t raw[2][SLOT_BYTES];
    uint64_t offset = volume_cluster_offset(volume, chain->extents.at->cluster);
    uint64_t slots = (uint64_t)chain->clusters * volume->heap.cluster_bytes / SLOT_BYTES;
    if (slots > FOLDER_LEGAL_SLOTS)
        flag_holder(visiting->checking, &rule_folder_too_large, span_of_bytes(offset, SLOT_BYTES),
                    visiting->id, NO_VALUE, "it has %" PRIu64 " slots, and 65536 are allowed",
                    slots);
    if (visiting->id == HOLDER_ROOT || image_read(volume->image, offset, raw, sizeof raw))
        return;
    unsigned at = slot_dots(raw[0]) == 1;
    if (!at || slot_dots(raw[1]) != 2)
        flag_holder(visiting->checking, &rule_dot_missing,
                    span_of_bytes(offset + (uint64_t)at * SLOT_BYTES, SLOT_BYTES), visiting->id,
                    NO_VALUE, "its %s slot is not the entry %s", at ? "second" : "first",
                    at ? ".." : ".");
}

static bool keep_going(struct visiting *visiting)
{
    struct checking *checking = visiting->checking;
    return ++visiting->steps % STEP_EVERY
               ? !progress_cancelled(checking->progress)
               : progress_step(checking->progress, "checking the folders", visiting->id,
                               checking->owners->holders.count);
}

/* `end` is the end mark, or has no bytes if the folder has none. */
static void check_end(struct visiting *visiting, const struct slot *end)
{
    struct checking *checking = visiting->checking;
    struct folder_reader *reader = &visiting->reader;
    const struct rule *under = checking->under;
    checking->under = NULL;
    bool hides = checking->owners->lost &&
                 (end->raw ? check_end_mark(checking, visiting->id, reader, *end)
                           : check_unlinked_rest(checking, visiting->id, reader, &visiting->rests));
    checking->under = hides ? &rule_hidden_entries : under;
    check_orphans(checking, &reader->run, reader->run.count, visiting->id);
    if (!end->raw)
        return;
    /* An end mark among the dots is why they are missing. */
    checking->under = hides && end->index < 2 ? &rule_hidden_entries : NULL;
    uint64_t remnant = hides ? 0 : slots_find_remnant(&reader->slots);
    if (remnant)
        flag_holder(checking, &rule_remnant, span_of_bytes(remnant, SLOT_BYTES), visiting->id,
                    NO_VALUE, "there are old bytes after its end mark");
}

static void check_folder(struct visiting *visiting)
{
    struct checking *checking = visiting->checking;
    struct chain chain = owners_chain(checking->owners, visiting->id);
    bool fixed = visiting->id == HOLDER_ROOT && !checking->volume->root.is_chain;
    map_clear(&visiting->names);
    folder_open(&visiting->reader, checking->volume, fixed ? NULL : &chain);
    struct slot slot = {0};
    while (folder_next(&visiting->reader, &slot) && slot.class != SLOT_END) {
        if (!keep_going(visiting))
            return;
        check_slot(visiting, &slot);
    }
    check_end(visiting, &slot);
}

void check_folders(struct checking *checking)
{
    const struct owners *owners = checking->owners;
    SCOPED(mem_free) struct visiting *visiting = mem_alloc(1, sizeof *visiting);
    enum { DAY = 24 * 60 * 60 };
    time_t tomorrow = time(NULL) + DAY;
    struct tm date = {0};
    gmtime_r(&tomorrow, &date);
    visiting->checking = checking;
    visiting->last_date =
        stamp_pack_date((struct stamp){(unsigned)MIN(date.tm_year + 1900, STAMP_LAST_YEAR),
                                       (unsigned)date.tm_mon + 1, (unsigned)date.tm_mday});
    /* A clock that was never set would put everything in the future. */
    if (date.tm_year + 1900 <= STAMP_FIRST_YEAR)
        visiting->last_date = UINT16_MAX;
    for (visiting->id = HOLDER_ROOT; visiting->id < owners->holders.count &&
                                     !owners->holders.at[visiting->id].lost && keep_going(visiting);
         visiting->id++)
        if (owners->holders.at[visiting->id].folder) {
            check_folder(visiting);
            struct chain chain = owners_chain(owners, visiting->id);
            if (chain.clusters)
                check_start(visiting, &chain);
            checking->under = NULL;
        }
    map_free(&visiting->names);
    VEC_FREE(visiting->rests.list);
}
