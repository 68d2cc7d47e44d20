/* Rules on the fields of a file's set. */
#include "fs/exfat/rules.h"
#include "fs/exfat/upcase.h"

#define MAX_FOLDER_BYTES (256 * MIB)

static RULE(
    name_hash, "exfat-name-hash", ERROR, FAULT_HASH,
    "A name's hash is wrong, so drivers list the file but cannot open it.",
    "Put the name in capitals by the volume's up-case table, and sum both bytes of each unit.",
    true);
static RULE(name_length, "exfat-name-length", ERROR, 0,
            "A name's length is 0, or does not fit the count of its name slots.",
            "The length counts UTF-16 units, with no terminator. Each name slot has 15.");
static RULE(name_character, "exfat-name-character", ERROR, 0,
            "A name is . or .., or has a control character or one of \" * / : < > ? \\ |.");
static RULE(
    duplicate_name, "exfat-duplicate-name", ERROR, 0,
    "Two entries of a folder have the same name in capitals, so drivers find only the first.");
static RULE(valid_size, "exfat-valid-size", ERROR, 0,
            "A file's valid size is above its size, or a folder's is not its size. ",
            "Set both to the length of what has been written.");
static RULE(stream_flags, "exfat-stream-flags", WARNING, FAULT_CHAIN,
            "A stream slot's flags do not fit its clusters.",
            "The flags are 01 with a chain in the FAT or with no clusters, and 03 for clusters in "
            "one piece.");
static RULE(folder_size, "exfat-folder-size", ERROR, FAULT_CHAIN,
            "A folder's size is not whole clusters, or is above 256 MiB.",
            "Unlike on FAT, a folder has a size: that of all its clusters.");
static RULE(time, "exfat-time", WARNING, 0, "A date, a time or its hundredths are impossible. ");
static RULE(time_zero, "exfat-time-zero", NOTE, 0,
            "A date and its time are all zero, which is no day.");
static RULE(name_oddity, "exfat-name-padding", WARNING, 0,
            "A name slot is not zero after the end of the name.");
static RULE(nothing_valid, "exfat-nothing-valid", NOTE, 0,
            "A file's valid size is 0, so all of it reads as zeros. That is right only for room "
            "that has been set aside.");

const struct rule_set exfat_file_rules = {
    "exFAT: files",
    RULES(&rule_name_hash, &rule_name_length, &rule_name_character, &rule_duplicate_name,
          &rule_valid_size, &rule_stream_flags, &rule_folder_size, &rule_time, &rule_time_zero,
          &rule_name_oddity, &rule_nothing_valid)};

#define flag_file(checking, rule, set, span, ...)                                                  \
    flag_entry(checking, rule, span, (set)->offsets[0], __VA_ARGS__)

static struct span stream_span(const struct entry_set *set, unsigned at, unsigned bytes)
{
    return set_span(set, SET_STREAM, at, bytes);
}

static struct span unit_span(const struct entry_set *set, unsigned unit)
{
    return set_span(set, SET_FIRST_NAME + unit / NAME_SLOT_UNITS,
                    NAME_TEXT + 2 * (unit % NAME_SLOT_UNITS), 2);
}

static bool is_forbidden(uint16_t unit)
{
    const uint64_t low = bits_max(' ') | 1ULL << '"' | 1ULL << '*' | 1ULL << '/' | 1ULL << ':' |
                         1ULL << '<' | 1ULL << '>' | 1ULL << '?';
    return unit < 64 ? low >> unit & 1 : unit == '\\' || unit == '|';
}

/* Returns whether the name is all there. */
static bool check_length(struct checking *checking, const struct entry_set *set,
                         const struct set_name *name)
{
    unsigned stated = set->raw[SET_STREAM][STREAM_NAME_LENGTH];
    unsigned needed = (unsigned)divide_up(stated, NAME_SLOT_UNITS);
    struct span span = stream_span(set, STREAM_NAME_LENGTH, 1);
    if (needed != name->slots) {
        flag_file(checking, &rule_name_length, set, span, WANT(stated, "the units of the name"),
                  "name_length is %u, which needs %s, but it has %u", stated,
                  word_count(needed, "name slot").s, name->slots);
        return false;
    }
    if (stated % NAME_SLOT_UNITS &&
        le16(set->raw[SET_STREAM + needed] + NAME_TEXT + 2 * (size_t)(stated % NAME_SLOT_UNITS)))
        flag_file(checking, &rule_name_oddity, set, unit_span(set, stated), NO_VALUE,
                  "its name slot has more text after the %s that name_length gives",
                  word_count(stated, "unit").s);
    return true;
}

static void check_characters(struct checking *checking, const struct entry_set *set,
                             const struct set_name *name)
{
    for (unsigned i = 0; i < name->length; i++) {
        if (!is_forbidden(name->units[i]))
            continue;
        if (name->units[i])
            flag_file(checking, &rule_name_character, set, unit_span(set, i), NO_VALUE,
                      "character %u of its name is U+%04X, which no name may have", i + 1,
                      name->units[i]);
        else
            flag_file(checking, &rule_name_length, set, stream_span(set, STREAM_NAME_LENGTH, 1),
                      EXPECT(name->length, i), "name_length is %u, but the text ends after %s",
                      name->length, word_count(i, "unit").s);
        return;
    }
    if (name->length <= 2 && name->units[0] == '.' && name->units[name->length - 1] == '.')
        flag_file(checking, &rule_name_character, set, unit_span(set, 0), NO_VALUE,
                  "its name is %.*s, which no entry may have", (int)name->length, "..")
            ->advice = "Unlike on FAT, a folder has no entries for itself and its parent.";
}

static void check_name(struct checking *checking, const struct entry_set *set, struct map *names)
{
    struct set_name name;
    set_name(set, &name);
    if (!check_length(checking, set, &name))
        return;
    check_characters(checking, set, &name);
    bool is_known = exfat_upcase_name(exfat_upcase(checking->volume), &name);
    uint16_t stored = le16(set->raw[SET_STREAM] + STREAM_HASH);
    uint16_t right = exfat_name_hash(&name);
    if (is_known && name.units[name.length - 1] && stored != right)
        flag_file(
            checking, &rule_name_hash, set, stream_span(set, STREAM_HASH, 2), FIX(stored, right),
            "its name's hash is 0x%04X, but the name in capitals gives 0x%04X", stored, right);
    uint64_t twin =
        map_put(names, map_hash(name.units, name.length * sizeof *name.units, 0), set->offsets[0]);
    if (twin)
        flag_file(checking, &rule_duplicate_name, set,
                  set_span(set, SET_FIRST_NAME, NAME_TEXT, SLOT_BYTES - NAME_TEXT), NO_VALUE,
                  "the entry at 0x%" PRIx64 " has the same name", twin);
}

static void check_flags(struct checking *checking, const struct entry_set *set, uint32_t cluster,
                        uint64_t size)
{
    uint8_t flags = set->raw[SET_STREAM][SECONDARY_FLAGS];
    struct span span = stream_span(set, SECONDARY_FLAGS, 1);
    if (!(flags & FLAG_MAY_HAVE_CLUSTERS) && cluster)
        flag_file(
            checking, &rule_stream_flags, set, span,
            FIX(flags, flags | (unsigned)FLAG_MAY_HAVE_CLUSTERS),
            "its flags are 0x%02X, which says that it has no clusters, but it starts at cluster %u",
            flags, cluster);
    else if (flags & FLAG_NO_FAT_CHAIN && !size && !cluster)
        flag_file(checking, &rule_stream_flags, set, span,
                  FIX(flags, flags & ~(unsigned)FLAG_NO_FAT_CHAIN),
                  "it has no clusters, but NoFatChain is set");
    else if (flags & FLAG_NO_FAT_CHAIN && !size &&
             !(set->raw[0][FILE_ATTRIBUTES] & EXFAT_ATTRIBUTE_FOLDER))
        flag_file(checking, &rule_stream_flags, set, stream_span(set, SLOT_CLUSTER, 4),
                  EXPECT(cluster, 0), "it is empty, but has first cluster %u with NoFatChain set",
                  cluster);
}

static void check_sizes(struct checking *checking, const struct entry_set *set)
{
    const uint8_t *stream = set->raw[SET_STREAM];
    bool folder = set->raw[0][FILE_ATTRIBUTES] & EXFAT_ATTRIBUTE_FOLDER;
    uint32_t cluster = le32(stream + SLOT_CLUSTER);
    uint32_t cluster_bytes = checking->volume->heap.cluster_bytes;
    uint64_t size = le64(stream + SLOT_SIZE);
    uint64_t valid = le64(stream + STREAM_VALID_SIZE);
    struct span valid_span = stream_span(set, STREAM_VALID_SIZE, 8);
    check_flags(checking, set, cluster, size);
    if (size && !cluster) {
        flag_file(checking, &rule_first_cluster, set, stream_span(set, SLOT_CLUSTER, 4),
                  WANT(0, "a cluster"), "it has %s, but no first cluster",
                  word_count(size, "byte").s);
        checking_expect_lost_chain(checking, volume_clusters_for(checking->volume, size),
                                   &rule_first_cluster);
    }
    if (folder && (size % cluster_bytes || size > MAX_FOLDER_BYTES || (cluster && !size)))
        flag_file(checking, &rule_folder_size, set, stream_span(set, SLOT_SIZE, 8),
                  WANT(size, "the bytes of its clusters"),
                  "its size is %" PRIu64
                  ", but a folder's is a whole number of clusters of %u bytes%s",
                  size, cluster_bytes, size > MAX_FOLDER_BYTES ? ", up to 256 MiB" : "");
    else if (valid > size || (folder && valid != size))
        flag_file(checking, &rule_valid_size, set, valid_span, EXPECT(valid, size),
                  "its valid size is %" PRIu64 ", but its size is %" PRIu64, valid, size);
    else if (size && !valid)
        flag_file(checking, &rule_nothing_valid, set, valid_span, NO_VALUE,
                  "its valid size is 0, so all of its %s read as zeros",
                  word_count(size, "byte").s);
}

static void check_times(struct checking *checking, const struct entry_set *set)
{
    static const char *const names[TIME_COUNT] = {"create", "write", "access"};
    const uint8_t *raw = set->raw[0];
    for (enum which_time which = 0; which < TIME_COUNT; which++) {
        unsigned at = FILE_TIMES + 4 * which;
        struct stamp stamp = stamp_unpack(le16(raw + at + 2), le16(raw + at));
        uint8_t hundredths = which == TIME_ACCESSED ? 0 : raw[FILE_HUNDREDTHS + which];
        /* Mostly the three are alike. */
        bool is_new = !which || le32(raw + at) != le32(raw + at - 4);
        if (hundredths > STAMP_MAX_HUNDREDTHS)
            flag_file(checking, &rule_time, set, set_span(set, 0, FILE_HUNDREDTHS + which, 1),
                      WANT(hundredths, "0 to 199"), "its %s_hundredths are %u, which is above 199",
                      names[which], hundredths);
        if (is_new && !le32(raw + at))
            flag_file(checking, &rule_time_zero, set, set_span(set, 0, at, 4), NO_VALUE,
                      "its %s date and time are all zero", names[which]);
        else if (is_new && !stamp_is_valid(stamp))
            flag_file(checking, &rule_time, set,
                      set_span(set, 0, stamp_date_is_valid(stamp) ? at : at + 2, 2), NO_VALUE,
                      "its %s time is %s, which is impossible", names[which], stamp_text(stamp).s);
    }
}

void exfat_check_file(struct checking *checking, const struct entry_set *set, struct map *names)
{
    check_name(checking, set, names);
    check_sizes(checking, set);
    check_times(checking, set);
}
