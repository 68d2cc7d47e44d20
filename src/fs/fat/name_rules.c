#include "fs/fat/rules.h"

#include "base/unicode.h"

static RULE(name_character, "name-character", WARNING, 0,
            "An 8.3 name or a label has a character that is not allowed there, or "
            "starts with a space.");
static RULE(name_lower_case, "name-lower-case", WARNING, 0,
            "An 8.3 name has lower-case letters, so some drivers cannot open the file.",
            "Store capitals; the case flags or a long name give lower case.");
static RULE(long_name_checksum, "long-name-checksum", WARNING, FAULT_LONG_NAME,
            "A long name's checksum is not that of its entry, so most drivers show the short name.",
            "U-Boot leaves such a file out.", .derived = true);
static RULE(long_name_sequence, "long-name-sequence", WARNING, FAULT_LONG_NAME,
            "The slots of a long name do not count down to 1 from one that is marked last.",
            "U-Boot leaves the file out if the first slot counts too many.");
static RULE(long_name_orphan, "long-name-orphan", WARNING, FAULT_LONG_NAME,
            "Long-name slots belong to no entry.", "Delete a file's long-name slots with it.");
static RULE(long_name_padding, "long-name-padding", WARNING, 0,
            "A long name is not followed by one 0000 and then FFFF.");
static RULE(long_name_spare_slot, "long-name-spare-slot", WARNING, 0,
            "The last slot of a long name holds none of its characters.",
            "A name that fills its slots has no 0000 after it: the count is (length + 12) / 13.");
static RULE(long_name_field, "long-name-field", WARNING, FAULT_LONG_NAME,
            "A long-name slot's type or cluster is not zero.");
static RULE(long_name_character, "long-name-character", WARNING, 0,
            "A long name is empty, is over 255 units, or has a character that is not allowed.");

const struct rule_set name_rules = {
    "Names", RULES(&rule_name_character, &rule_name_lower_case, &rule_long_name_checksum,
                   &rule_long_name_sequence, &rule_long_name_orphan, &rule_long_name_padding,
                   &rule_long_name_spare_slot, &rule_long_name_field, &rule_long_name_character)};

static bool only_padding_follows(const uint8_t *raw, unsigned at)
{
    unsigned end = at < ENTRY_EXTENSION ? ENTRY_EXTENSION : SHORT_NAME_BYTES;
    while (at < end && (!raw[at] || raw[at] == ' '))
        at++;
    return at == end;
}

/* The bytes that the character at `at` takes. A trail byte may look like an ASCII letter or sign.
 * Unless the user has named the code page, any byte that could be one is taken for one. */
static unsigned character_bytes(const struct checking *checking, const struct slot *slot,
                                unsigned at)
{
    enum { MIN_LEAD = 0x81, MIN_TRAIL = 0x40 };
    unsigned end =
        at < ENTRY_EXTENSION && slot->class != SLOT_LABEL ? ENTRY_EXTENSION : SHORT_NAME_BYTES;
    if (at + 1 == end)
        return 1;
    bool escaped = !at && slot->raw[0] == FIRST_BYTE_KANJI;
    const uint8_t pair[] = {escaped ? FIRST_BYTE_DELETED : slot->raw[at], slot->raw[at + 1]};
    if (checking->volume->tree->reading->codepage)
        return (unsigned)charset_character_bytes(checking->volume->charset, pair, sizeof pair);
    /* A byte above ASCII may be a whole character or a lead, so it never uses up its successor. */
    return pair[0] >= MIN_LEAD && pair[1] >= MIN_TRAIL && pair[1] < 0x80 ? 2 : 1;
}

/* The name or the extension, in capitals and padded with spaces. */
static uint64_t mended_part(const struct checking *checking, const struct slot *slot,
                            unsigned start, unsigned count)
{
    uint8_t bytes[ENTRY_EXTENSION] = {0};
    memcpy(bytes, slot->raw + start, count);
    for (unsigned i = 0; i < count; i += character_bytes(checking, slot, start + i))
        if (bytes[i] < 0x80)
            bytes[i] = (uint8_t)charset_upper(checking->volume->charset, bytes[i] ? bytes[i] : ' ');
    return le64(bytes);
}

const struct rule *check_short_name(struct checking *checking, const struct slot *slot)
{
    const uint8_t *raw = slot->raw;
    bool label = slot->class == SLOT_LABEL;
    for (unsigned at = 0; at < SHORT_NAME_BYTES;
         at += raw[at] < 0x80 && at ? 1 : character_bytes(checking, slot, at)) {
        uint8_t byte = raw[at];
        bool lower = byte >= 'a' && byte <= 'z';
        if ((slot_name_allows(byte) && (at || byte != ' ')) || (!at && byte == FIRST_BYTE_KANJI) ||
            (label && byte >= ' '))
            continue;
        unsigned start = at < ENTRY_EXTENSION ? 0 : ENTRY_EXTENSION;
        unsigned count = start ? SHORT_NAME_BYTES - ENTRY_EXTENSION : ENTRY_EXTENSION;
        struct span part = span_of_bytes(slot->offset + start, count);
        uint64_t mended = mended_part(checking, slot, start, count);
        const struct rule *rule =
            !byte && only_padding_follows(raw, at) ? &rule_name_padding : &rule_name_character;
        rule = lower ? &rule_name_lower_case : rule;
        if (rule != &rule_name_character)
            flag_entry(checking, rule, part, slot->offset, NO_VALUE, "its 8.3 name is %s",
                       lower ? "stored in lower case" : "padded with 00, not with spaces")
                ->fix = (struct fix){FIX_VALUE, part, mended};
        else
            flag_entry(checking, &rule_name_character, span_of_bytes(slot->offset + at, 1),
                       slot->offset, WANT(byte, "a capital, a digit, or one of $%'-_@~`!(){}^#&"),
                       "byte %u of its 8.3 name is 0x%02X (\"%s\"), which is not allowed there", at,
                       byte, charset_word(checking->volume->charset, &byte, 1).s)
                ->advice = byte == '.' ? "The dot is not stored." : NULL;
        return rule;
    }
    return NULL;
}

void check_orphans(struct checking *checking, const struct long_run *run, unsigned count,
                   uint32_t folder)
{
    for (unsigned i = 0; i < count; i++)
        if (run->raw[i][LONG_ORDER] != FIRST_BYTE_DELETED)
            flag_holder(checking, &rule_long_name_orphan, span_of_bytes(run->offset[i], SLOT_BYTES),
                        folder, NO_VALUE, "a long-name slot belongs to no entry")
                ->fix =
                (struct fix){FIX_VALUE, span_of_bytes(run->offset[i], 1), FIRST_BYTE_DELETED};
}

static struct span unit_span(const struct long_run *run, unsigned unit)
{
    unsigned slot = run->count - 1 - unit / LONG_SLOT_UNITS;
    return span_of_bytes(run->offset[slot] + name_unit_places[unit % LONG_SLOT_UNITS], 2);
}

static bool is_forbidden(uint32_t c)
{
    static const bool marks[0x80] = {
        ['"'] = true, ['*'] = true, ['/'] = true,  [':'] = true, ['<'] = true,
        ['>'] = true, ['?'] = true, ['\\'] = true, ['|'] = true};
    return c < sizeof marks ? c < ' ' || marks[c] : c >= 0xD800 && c < 0xE000;
}

static void check_units(struct checking *checking, const struct long_run *run,
                        const struct slot *slot, const struct long_name *name)
{
    for (size_t i = 0, at = 0; i < name->length; at = i) {
        uint32_t c =
            name->units[i] < 0x80 ? name->units[i++] : utf16_next(name->units, name->length, &i);
        if (is_forbidden(c)) {
            flag_entry(checking, &rule_long_name_character, unit_span(run, (unsigned)at),
                       slot->offset, WANT(c, "no control character, lone surrogate or \"*/:<>?\\|"),
                       "its long name has U+%04X, which is not allowed", c);
            return;
        }
    }
    if (!name->length || name->length > LONG_MAX_UNITS)
        flag_entry(checking, &rule_long_name_character,
                   span_of_bytes(run->offset[name->first], SLOT_BYTES), slot->offset,
                   WANT(name->length, "1 to 255"), "its long name has %u units", name->length);
    if (name->length && name->length == (name->slots - 1) * LONG_SLOT_UNITS)
        flag_entry(checking, &rule_long_name_spare_slot,
                   span_of_bytes(run->offset[name->first], SLOT_BYTES), slot->offset,
                   EXPECT(name->slots, name->slots - 1),
                   "its long name of %u characters has a further slot, only for the 0000 after it",
                   name->length);
    for (unsigned at = name->length; name->length && at < name->slots * LONG_SLOT_UNITS; at++) {
        uint16_t right = at == name->length ? 0 : LONG_PADDING;
        if (name->units[at] != right) {
            flag_entry(checking, &rule_long_name_padding, unit_span(run, at), slot->offset,
                       FIX(name->units[at], right), "its long name is %s with 0x%04X, not 0x%04X",
                       right ? "padded" : "ended", name->units[at], right);
            return;
        }
    }
}

static void check_slots(struct checking *checking, const struct long_run *run,
                        const struct slot *slot, unsigned first, unsigned end,
                        const struct rule *spoilt)
{
    uint8_t checksum = name_checksum(slot->raw);
    /* If the two names do not go together, it is the 8.3 one that has changed. */
    bool is_renamed = !name_starts_alike(run->raw[end - 1], slot->raw);
    unsigned wrong = 0;
    for (unsigned i = first; i < end; i++) {
        const uint8_t *raw = run->raw[i];
        struct span span = span_of_bytes(run->offset[i] + LONG_CHECKSUM, 1);
        if (raw[LONG_CHECKSUM] != checksum)
            checking_flag(
                checking, spoilt ? spoilt : &rule_long_name_checksum, &rule_long_name_checksum,
                is_renamed && !wrong++ ? span_of_bytes(slot->offset, SHORT_NAME_BYTES) : span,
                slot->offset, 0, EXPECT(raw[LONG_CHECKSUM], checksum),
                "a slot of its long name has checksum 0x%02X, but its 8.3 name gives 0x%02X%s",
                raw[LONG_CHECKSUM], checksum,
                is_renamed ? ", and does not start as the long name does" : "")
                ->fix = (struct fix){FIX_VALUE, span, checksum};
        if (raw[LONG_TYPE])
            flag_entry(checking, &rule_long_name_field,
                       span_of_bytes(run->offset[i] + LONG_TYPE, 1), slot->offset,
                       FIX(raw[LONG_TYPE], 0), "a slot of its long name has type %u, not 0",
                       raw[LONG_TYPE]);
        uint16_t cluster = le16(raw + LONG_CLUSTER);
        if (cluster)
            flag_entry(checking, &rule_long_name_field,
                       span_of_bytes(run->offset[i] + LONG_CLUSTER, 2), slot->offset,
                       FIX(cluster, 0), "a slot of its long name has cluster %u, not 0", cluster);
    }
}

void check_long_name(struct checking *checking, const struct long_run *run, const struct slot *slot,
                     const struct long_name *name, const struct rule *spoilt)
{
    if (name->state == LONG_WRONG_ORDER) {
        uint8_t found = run->raw[name->culprit][LONG_ORDER];
        unsigned number = run->count - name->culprit;
        flag_entry(
            checking, &rule_long_name_sequence, span_of_bytes(run->offset[name->culprit], 1),
            slot->offset, EXPECT(found, number | (name->culprit == name->first ? LONG_LAST : 0)),
            "a slot of its long name has order 0x%02X, but %s", found,
            (found & ~(unsigned)LONG_LAST) == number ? "no slot is marked last with 0x40"
                                                     : word_of("should be part %u", number).s);
        return;
    }
    if (name->state == LONG_ABSENT)
        return;
    check_slots(checking, run, slot, name->first, name->first + name->slots,
                spoilt == &rule_name_lower_case ? NULL : spoilt);
    if (name->state == LONG_WHOLE)
        check_units(checking, run, slot, name);
}
