/* Directory slots, and the sets that they make. */
#include "base/unicode.h"
#include "fs/exfat/entry.h"
#include "fs/nodes.h"
#include "fs/place.h"
#include "model/value.h"

static const struct field *read_record(const struct node *node, uint8_t *raw)
{
    image_read(node->tree->image, span_offset(node->whole), raw, SLOT_BYTES);
    return exfat_slot_record(raw);
}

static uint64_t count_fields(const struct node *node)
{
    uint8_t raw[SLOT_BYTES];
    return read_record(node, raw)->part_count;
}

static struct node field_of(const struct node *node, uint64_t index)
{
    uint8_t raw[SLOT_BYTES];
    return field_part(node, read_record(node, raw), index);
}

/* Reads the set that has the slot, and returns the slot's place in it. */
static unsigned read_set(const struct node *slot, struct entry_set *set)
{
    struct volume *volume = slot->part->volume;
    unsigned place = 0;
    set_read_at(volume, set_start_of(volume, span_offset(slot->whole)), set);
    while (place + 1 < set->count && set->offsets[place] != span_offset(slot->whole))
        place++;
    return place;
}

static void describe_file(struct volume *volume, const struct entry_set *set,
                          struct description *desc)
{
    struct named_file named;
    place_entry(volume, set->offsets[0], &named);
    const struct file *file = &named.file;
    bool folder = file->flags & FILE_FOLDER;
    FORMAT(desc->value, "%s%s", named.name, folder ? "/" : "");
    desc->idle = file->flags & FILE_DELETED;
    desc->is_size = !desc->idle;
    if (desc->idle || !folder)
        FORMAT(desc->meaning, "%s", desc->idle ? "deleted" : word_size(file->size).s);
    desc->about = set_is_live(set)
                      ? "The file slot starts the set of a file or a folder. It has the attributes "
                        "and the times."
                      : "Deleting clears the top bit of each slot's type, and the file's bits in "
                        "the bitmap. The rest stays, and so does the data.";
    description_line(desc, SIZE_STYLE "%s" PLAIN ", modified " TIME_STYLE "%s",
                     folder ? "a folder" : word_count(file->size, "byte").s,
                     stamp_is_valid(file->modified) ? stamp_text(file->modified).s
                                                    : "at no valid time");
    files_describe_content(volume, file, desc);
    heap_point_at_cluster(volume, file->cluster, desc);
}

static void describe_stream(struct volume *volume, const uint8_t *raw, struct description *desc)
{
    uint32_t cluster = le32(raw + SLOT_CLUSTER);
    if (cluster)
        APPEND(desc->meaning, ", cluster %u", cluster);
    heap_point_at_cluster(volume, cluster, desc);
}

static void describe_metadata(struct volume *volume, const uint8_t *raw, struct description *desc)
{
    APPEND(desc->meaning, ", %s", word_size(le64(raw + SLOT_SIZE)).s);
    desc->idle = !(raw[0] & TYPE_IN_USE);
    heap_point_at_cluster(volume, le32(raw + SLOT_CLUSTER), desc);
}

static void describe_name(struct volume *volume UNUSED, const uint8_t *raw,
                          struct description *desc)
{
    FORMAT(desc->value, "\"%s\"", field_utf16(raw + NAME_TEXT, SLOT_BYTES - NAME_TEXT).s);
}

static void describe_label(struct volume *volume UNUSED, const uint8_t *raw,
                           struct description *desc)
{
    FORMAT(desc->value, "\"%s\"", exfat_label_in(raw).s);
    desc->idle = !(raw[0] & TYPE_IN_USE);
}

static void describe_part(struct volume *volume, const uint8_t *raw, struct description *desc)
{
    static const struct {
        unsigned type;
        const char *about;
        void (*describe)(struct volume *volume, const uint8_t *raw, struct description *desc);
    } parts[] = {
        {TYPE_FILE, "A file slot with no stream slot after it. It describes no file."},
        {TYPE_STREAM,
         "The stream slot has the file's size and first cluster, and the length and hash of its "
         "name.",
         describe_stream},
        {TYPE_NAME,
         "Fifteen characters of the name. The slots are in order, and there is no short name.",
         describe_name},
        {TYPE_BITMAP, "Says where the allocation bitmap is. Only the root directory has this slot.",
         describe_metadata},
        {TYPE_UPCASE, "Says where the up-case table is. Only the root directory has this slot.",
         describe_metadata},
        {TYPE_LABEL, "The volume's label. Unlike on FAT, the boot sector has no copy of it.",
         describe_label},
        {TYPE_GUID, "An optional GUID for the volume."},
        {TYPE_PADDING, "TexFAT fills the first cluster of a folder with these."},
        {TYPE_VENDOR, "A vendor's own facts about the file. Drivers that do not know them keep "
                      "them as they are."},
        {TYPE_VENDOR_DATA,
         "Clusters of a vendor's own, which belong to the file and are freed with it.",
         describe_metadata},
    };
    const char *name = exfat_type_name(raw[0]);
    FORMAT(desc->meaning, "%s", name ? name : word_of("unknown type 0x%02X", raw[0]).s);
    desc->idle = true;
    desc->about = "The specification has no slot of this type.";
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        if (parts[i].type != slot_type_of(raw))
            continue;
        desc->about = parts[i].about;
        if (parts[i].describe)
            parts[i].describe(volume, raw, desc);
    }
    if (!(raw[0] & TYPE_IN_USE))
        APPEND(desc->meaning, ", not in use");
}

static void describe_slot(const struct node *node, struct description *desc)
{
    struct volume *volume = node->part->volume;
    struct place place = place_in(volume, node->whole.first);
    struct entry_set set;
    unsigned index = read_set(node, &set);
    const uint8_t *raw = set.raw[index];
    FORMAT(desc->label, "slot %" PRIu64, node->number);
    if (raw[0] == TYPE_END || place_is_past_end(&place))
        slots_describe_unused(&place, raw, desc);
    else if (!index && set_is_file(&set))
        describe_file(volume, &set, desc);
    else
        describe_part(volume, raw, desc);
    if (index)
        description_link(desc, set_span(&set, 0, 0, SLOT_BYTES), "its file slot");
}

/* "its set: file + [stream] + name + name" */
static void draw_set(const struct node *node, line_list *picture UNUSED, line_list *facts)
{
    enum { SHOWN = 6 };
    struct entry_set set;
    struct text line = {0};
    unsigned chosen = read_set(node, &set);
    unsigned first = (unsigned)MIN(sub_sat(chosen, SHOWN / 2), sub_sat(set.count, SHOWN));
    if (set.wanted < 2)
        return;
    text_add(&line, "a set of %u slots: %s", set.wanted, first ? DIM "… + " : "");
    for (unsigned i = first; i < MIN(set.count, first + SHOWN); i++) {
        const char *name = exfat_type_name(set.raw[i][0]);
        text_add(&line, "%s%s%s%s", i > first ? DIM " + " : "", i == chosen ? BOLD "[" : PLAIN,
                 name ? name : "unknown", i == chosen ? "]" : "");
    }
    text_add(&line, DIM "%s", first + SHOWN < set.count ? " + …" : "");
    if (set.count < set.wanted)
        text_add(&line, RED "; %u missing", set.wanted - set.count);
    else if (!set_is_sealed(&set))
        text_add(&line, RED "; its checksum is wrong");
    VEC_PUSH(*facts, text_take(&line));
}

/* The units that a name may have, so that it needs just the slots that it has. */
static struct range name_room(const struct entry_set *set)
{
    struct set_name name;
    if (!set_is_file(set))
        return (struct range){0, LABEL_MAX_UNITS + 1};
    set_name(set, &name);
    uint64_t most = (uint64_t)name.slots * NAME_SLOT_UNITS;
    return (struct range){sub_sat(most, NAME_SLOT_UNITS) + 1, MIN(most, NAME_MAX_UNITS) + 1};
}

static void describe_typed(const struct node *node, struct value_form *form)
{
    struct entry_set set;
    struct named_file named;
    read_set(node, &set);
    struct range room = name_room(&set);
    if (set_is_file(&set))
        exfat_decode_file(&set, true, &named);
    form->now = set_is_file(&set) ? word_of("%s", named.name) : exfat_label_in(set.raw[0]);
    form->accepts = word_of("%" PRIu64 " to %" PRIu64 " characters%s", room.start, room.end - 1,
                            set_is_file(&set) ? ", to fill the name slots that it has" : "");
}

static bool parse_typed(const struct value_input *input)
{
    enum { TEXT_BYTES = 2 * NAME_SLOT_UNITS };
    struct entry_set set;
    SCOPED(text_free) struct text bytes = {0};
    read_set(input->node, &set);
    utf16_encode(&bytes, input->text);
    size_t units = bytes.length / 2;
    bool is_file = set_is_file(&set);
    if (!range_holds(name_room(&set), units))
        return false;
    size_t each = is_file ? TEXT_BYTES : 2 * LABEL_MAX_UNITS;
    while (!bytes.length || bytes.length % each)
        text_append(&bytes, "\0\0", 2);
    patches_add_bits(input->patches,
                     is_file ? set_span(&set, SET_STREAM, STREAM_NAME_LENGTH, 1)
                             : set_span(&set, 0, LABEL_LENGTH, 1),
                     units);
    for (size_t i = 0; i < bytes.length / each; i++)
        patches_add_bytes(input->patches, set.offsets[is_file ? SET_FIRST_NAME + i : 0] + NAME_TEXT,
                          bytes.at + i * each, each);
    return true;
}

static const struct value_type *value_type_of(const struct node *node)
{
    static const struct value_type type = {describe_typed, parse_typed};
    struct entry_set set;
    return !read_set(node, &set) && (set_is_file(&set) || slot_type_of(set.raw[0]) == TYPE_LABEL)
               ? &type
               : NULL;
}

const struct kind exfat_slot_kind = {count_fields,     field_of,
                                     describe_slot,    .value_type = value_type_of,
                                     .draw = draw_set, .role = ROLE_SLOT};
