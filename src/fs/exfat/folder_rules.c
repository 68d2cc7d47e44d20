/* Rules on which slots a folder has, and on how they make sets. */
#include "fs/exfat/rules.h"

enum { STEP_EVERY = 512 };

static RULE(
    entry_set, "exfat-entry-set", ERROR, FAULT_ROOT,
    "A set lacks slots that its first one counts, or has them in a wrong order; or a secondary "
    "slot is in no set.",
    "A file's set is 85, C0, and a C1 for each 15 characters. The count in the first leaves that "
    "one out.");
static RULE(entry_type, "exfat-entry-type", ERROR, FAULT_ROOT,
            "A slot has a type that no driver knows and none may pass over, or one that belongs in "
            "the root directory, once.");
static RULE(set_checksum, "exfat-set-checksum", ERROR, FAULT_SET_SUM,
            "The checksum of an entry set is wrong.",
            "Sum all of its slots, less the two bytes of the checksum, after every other change. "
            "If the entry is damaged, a new checksum only hides that.",
            true);
static RULE(hidden_entries, "exfat-hidden-entries", WARNING, FAULT_LOST,
            "Entries that are in use stand behind an end mark. If their clusters are in use too, "
            "this is an error.",
            "To free a slot, clear the top bit of its type: 00 ends the directory. Fill a folder's "
            "new cluster with zeros.");
static RULE(remnant, "exfat-remnant", NOTE, 0,
            "A folder has old bytes behind its end mark. A driver that adds an entry may bring "
            "them to light.");

const struct rule_set exfat_folder_rules = {
    "exFAT: folders", RULES(&rule_entry_set, &rule_entry_type, &rule_set_checksum,
                            &rule_hidden_entries, &rule_remnant)};

struct folder {
    struct checking *checking;
    uint32_t id;
    struct map names;
    bool has_guid;
    bool follows_fault; /* the last set was broken, so its other slots may stand alone */
};

static struct span type_span(const struct entry_set *set, unsigned slot)
{
    return set_span(set, slot, 0, 1);
}

/* A set is known by its file's path if it has one, and else by its folder's. */
#define flag_set(folder, rule, set, span, ...)                                                     \
    checking_flag((folder)->checking, rule, rule, span, set_is_file(set) ? (set)->offsets[0] : 0,  \
                  (folder)->id, __VA_ARGS__)

static struct word type_word(uint8_t type)
{
    const char *name = exfat_type_name(type);
    return word_of("0x%02X (%s%s)", type, name ? name : "unknown",
                   name && !(type & TYPE_IN_USE) ? ", not in use" : "");
}

/* What the slot should be, if it is not that; else NULL. */
static const char *wanted_instead(const struct entry_set *set, unsigned slot)
{
    uint8_t type = set->raw[slot][0];
    bool may_be_benign = type & TYPE_BENIGN && type & TYPE_IN_USE;
    if (set->raw[0][0] != TYPE_FILE)
        return type & TYPE_IN_USE ? NULL : "one that is in use";
    if (slot == SET_STREAM)
        return type == TYPE_STREAM ? NULL : "0xC0, the stream";
    if (slot == SET_FIRST_NAME)
        return type == TYPE_NAME ? NULL : "0xC1, a name";
    if (set->raw[slot - 1][0] == TYPE_NAME)
        return type == TYPE_NAME || may_be_benign ? NULL : "0xC1, a name, or a vendor's";
    return may_be_benign ? NULL : "a vendor's";
}

/* Returns whether the set has the slots that it should. */
static bool check_shape(struct folder *folder, const struct entry_set *set)
{
    struct span count = set_span(set, 0, PRIMARY_COUNT, 1);
    for (unsigned slot = 1; slot < set->count; slot++)
        if (wanted_instead(set, slot)) {
            flag_set(folder, &rule_entry_set, set, type_span(set, slot), NO_VALUE,
                     "slot %u of a set has type %s, but should be %s", slot + 1,
                     type_word(set->raw[slot][0]).s, wanted_instead(set, slot));
            return false;
        }
    if (set->raw[0][0] == TYPE_FILE && set->wanted <= SET_FIRST_NAME)
        flag_set(folder, &rule_entry_set, set, count, WANT(set->wanted - 1, "at least 2"),
                 "secondary_count is %u, but a file needs a stream slot and a name slot",
                 set->wanted - 1);
    else if (set->count < set->wanted)
        flag_set(folder, &rule_entry_set, set, count, EXPECT(set->wanted - 1, set->count - 1),
                 "secondary_count is %u, but %s", set->wanted - 1,
                 set->count == 2 ? "only 1 secondary slot follows"
                                 : word_of("only %u secondary slots follow", set->count - 1).s);
    else
        return true;
    return false;
}

static bool belongs_here(struct folder *folder, const struct entry_set *set)
{
    const struct root_entries *entries = exfat_root_entries(folder->checking->volume);
    uint64_t at = set->offsets[0];
    uint8_t type = set->raw[0][0];
    if (type == TYPE_GUID) {
        bool is_first = !folder->has_guid;
        folder->has_guid = true;
        return folder->id == HOLDER_ROOT && is_first;
    }
    return type > TYPE_LABEL || at == entries->bitmaps[0] || at == entries->bitmaps[1] ||
           at == entries->upcase || at == entries->label;
}

/* Returns whether it is sound enough for its slots to be all of it. */
static bool check_set(struct folder *folder, const struct entry_set *set)
{
    uint8_t type = set->raw[0][0];
    if (type & TYPE_SECONDARY) {
        if (!folder->follows_fault)
            flag_set(folder, &rule_entry_set, set, type_span(set, 0), NO_VALUE,
                     "a slot of type %s is in use, but no set counts it", type_word(type).s);
        return false;
    }
    if (type != TYPE_FILE && !exfat_type_name(type) && !(type & TYPE_BENIGN)) {
        flag_set(folder, &rule_entry_type, set, type_span(set, 0), NO_VALUE,
                 "a slot has type 0x%02X, which exFAT does not have", type);
        return false;
    }
    if (!belongs_here(folder, set))
        flag_set(folder, &rule_entry_type, set, type_span(set, 0), NO_VALUE,
                 "it has %s slot of type %s, which %s",
                 folder->id == HOLDER_ROOT ? "a further" : "a", type_word(type).s,
                 folder->id == HOLDER_ROOT ? "drivers pass over"
                                           : "only the root directory may have");
    if (!exfat_heads_set(set->raw[0]) || !check_shape(folder, set))
        return !exfat_heads_set(set->raw[0]);
    uint16_t stored = le16(set->raw[0] + PRIMARY_CHECKSUM);
    uint16_t right = set_checksum(set);
    if (stored != right)
        flag_set(folder, &rule_set_checksum, set, set_span(set, 0, PRIMARY_CHECKSUM, 2),
                 FIX(stored, right), "its set's checksum is 0x%04X, but the %s give%s 0x%04X",
                 stored, word_count(set->count, "slot").s, set->count == 1 ? "s" : "", right);
    if (type == TYPE_FILE)
        exfat_check_file(folder->checking, set, &folder->names);
    return stored == right;
}

/* Deleting must clear the bit in every slot, or a driver will not use them again. */
static void check_unused_set(struct folder *folder, const struct entry_set *set)
{
    for (unsigned slot = 1; slot < set->count; slot++)
        if (set->raw[slot][0] & TYPE_IN_USE) {
            flag_set(folder, &rule_entry_set, set, type_span(set, 0), NO_VALUE,
                     "the first slot of its set is not in use, but slot %u is", slot + 1)
                ->advice = NULL;
            if (set_is_file(set))
                checking_expect_lost_chain(
                    folder->checking,
                    volume_clusters_for(folder->checking->volume,
                                        le64(set->raw[SET_STREAM] + SLOT_SIZE)),
                    &rule_entry_set);
            return;
        }
}

static void check_behind_end(struct folder *folder, struct set_reader *reader,
                             struct entry_set *set)
{
    struct checking *checking = folder->checking;
    struct span mark = span_of_bytes(reader->ahead_offset, 1);
    uint64_t first = 0;
    uint64_t hidden = 0;
    bool owns_clusters = false;
    for (uint64_t remnant = 0; reader->ended && (remnant = slots_find_remnant(&reader->slots)) &&
                               progress_step(checking->progress, "checking the folders", 0, 0);) {
        first = first ? first : remnant;
        while (sets_next(reader, set)) {
            if (!set_is_live(set) || !set_is_file(set) || !set_is_sealed(set))
                continue;
            struct ownership owner =
                owners_at(checking->owners, le32(set->raw[SET_STREAM] + SLOT_CLUSTER));
            owns_clusters |= owner.holder && checking->owners->holders.at[owner.holder].lost;
            hidden++;
        }
    }
    if (!hidden) {
        if (first)
            flag_holder(checking, &rule_remnant, span_of_bytes(first, SLOT_BYTES), folder->id,
                        NO_VALUE, "it is not blank behind its end mark");
        return;
    }
    struct finding *finding =
        flag_holder(checking, &rule_hidden_entries, mark, folder->id, NO_VALUE,
                    "%s in use behind this end mark%s",
                    hidden == 1 ? "1 entry is" : word_of("%" PRIu64 " entries are", hidden).s,
                    owns_clusters ? ", with clusters in the bitmap, so files are invisible" : "");
    if (owns_clusters) {
        findings_raise(checking->findings, &rule_hidden_entries, finding, SEVERITY_ERROR);
        checking_expect_any_loss(checking, &rule_hidden_entries);
    }
}

static void check_folder(struct folder *folder)
{
    struct checking *checking = folder->checking;
    struct chain chain = owners_chain(checking->owners, folder->id);
    struct set_reader reader;
    struct entry_set set;
    sets_open(&reader, checking->volume, &chain);
    for (unsigned steps = 0; sets_next(&reader, &set); steps++) {
        if (steps % STEP_EVERY == 0 && !progress_step(checking->progress, "checking the folders",
                                                      folder->id, checking->owners->holders.count))
            return;
        bool is_cut_off = set.count < set.wanted && reader.slots.absence;
        if (!set_is_live(&set))
            check_unused_set(folder, &set);
        else
            folder->follows_fault = is_cut_off || !check_set(folder, &set);
        /* What a broken set would have led to is lost because of it. */
        if (folder->follows_fault && !set_is_file(&set))
            checking_expect_any_loss(checking, &rule_entry_set);
    }
    check_behind_end(folder, &reader, &set);
}

void exfat_check_folders(struct checking *checking)
{
    const struct owners *owners = checking->owners;
    struct folder folder = {checking};
    for (uint32_t id = HOLDER_ROOT; id < owners->holders.count && !owners->holders.at[id].lost &&
                                    !progress_cancelled(checking->progress);
         id++) {
        if (!owners->holders.at[id].folder)
            continue;
        map_clear(&folder.names);
        folder = (struct folder){checking, id, folder.names};
        check_folder(&folder);
    }
    map_free(&folder.names);
}
