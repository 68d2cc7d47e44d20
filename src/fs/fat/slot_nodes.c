/* Directory slots, and the fixed root directory that holds some. */
#include "fs/fat/name.h"
#include "fs/place.h"
#include "fs/slots.h"

static const struct field *read_record(const struct node *node, uint8_t *raw)
{
    image_read(node->tree->image, span_offset(node->whole), raw, SLOT_BYTES);
    return slot_record(node->part->volume, raw);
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

static void describe_entry(const struct node *node, enum slot_class class, struct description *desc)
{
    struct volume *volume = node->part->volume;
    struct named_file named;
    place_entry(volume, span_offset(node->whole), &named);
    const struct file *file = &named.file;
    FORMAT(desc->value, "%s%s", named.name, file->flags & FILE_FOLDER ? "/" : "");
    if (file->flags & FILE_DELETED)
        FORMAT(desc->meaning, "deleted");
    else if (class == SLOT_FILE)
        FORMAT(desc->meaning, "%s", word_size(file->size).s);
    desc->idle = file->flags & FILE_DELETED;
    desc->is_size = !desc->idle;
    desc->about =
        class == SLOT_DELETED
            ? "Deleting puts 0xE5 in the first byte and frees the chain. The rest of the entry "
              "stays, and so does the data."
            : "A directory entry: the name, times, first cluster and size of a file or a folder.";
    description_line(
        desc,
        "8.3 name " NAME_STYLE "%s" PLAIN ", " SIZE_STYLE "%s" PLAIN ", modified " TIME_STYLE "%s",
        file_alias(volume, file).s,
        file->flags & FILE_FOLDER ? "a folder" : word_count(file->size, "byte").s,
        stamp_is_valid(file->modified)
            ? word_of("%s %s", stamp_date(file->modified).s, stamp_time(file->modified).s).s
            : "at no valid time");
    files_describe_content(volume, file, desc);
    if (desc->detail == DETAIL_FULL)
        heap_point_at_cluster(volume, file_first_cluster(volume, file), desc);
}

static void describe_long(const struct place *place, const uint8_t *raw, struct description *desc)
{
    uint8_t units[2 * LONG_SLOT_UNITS];
    for (size_t i = 0; i < LONG_SLOT_UNITS; i++)
        memcpy(units + 2 * i, raw + name_unit_places[i], 2);
    desc->idle = true;
    FORMAT(desc->value, "\"%s\"", field_utf16(units, sizeof units).s);
    if (raw[0] == FIRST_BYTE_DELETED)
        FORMAT(desc->meaning, "long name, deleted");
    else
        FORMAT(desc->meaning, "long name, part %u", raw[LONG_ORDER] & ~(unsigned)LONG_LAST);
    desc->about = "Thirteen characters of the long name of the entry that follows.";
    uint64_t entry = desc->detail == DETAIL_FULL ? place_entry_offset(place) : 0;
    if (entry)
        description_link(desc, span_of_bytes(entry, SLOT_BYTES), "its entry");
}

static void describe_dot(struct volume *volume, const uint8_t *raw, struct description *desc)
{
    bool up = slot_dots(raw) == 2;
    uint32_t cluster = slot_cluster(volume, raw);
    FORMAT(desc->value, "%s", up ? ".." : ".");
    FORMAT(desc->meaning, "%s", up ? "its parent" : "this folder");
    desc->about = up ? "The second entry of every folder but the root names its parent, with "
                       "cluster 0 for the root."
                     : "The first entry of every folder but the root names the folder itself.";
    if (up && !cluster)
        description_point(desc, volume->root.span, "root directory");
    heap_point_at_cluster(volume, cluster, desc);
}

static void describe_slot(const struct node *node, struct description *desc)
{
    struct volume *volume = node->part->volume;
    struct place place = place_in(volume, node->whole.first);
    uint8_t raw[SLOT_BYTES];
    read_record(node, raw);
    enum slot_class class = slot_classify(volume, raw);
    FORMAT(desc->label, "slot %" PRIu64, node->number);
    if (class == SLOT_END || place_is_past_end(&place)) {
        slots_describe_unused(&place, raw, desc);
    } else if (class == SLOT_LONG) {
        describe_long(&place, raw, desc);
    } else if (class == SLOT_DOT) {
        describe_dot(volume, raw, desc);
    } else if (class == SLOT_LABEL) {
        FORMAT(desc->value, "\"%s\"", name_label(volume, raw).s);
        FORMAT(desc->meaning, "label");
        desc->about = "The volume's label: an entry whose 11 name bytes are the text, with no dot "
                      "and no clusters.";
    } else if (class == SLOT_GARBAGE || (class == SLOT_DELETED && !slot_was_entry(volume, raw))) {
        FORMAT(desc->meaning, "%s", class == SLOT_GARBAGE ? "not an entry" : "free");
        desc->idle = true;
        desc->about =
            "Too many of its fields are impossible for an entry. It is filler, or other data.";
    } else {
        describe_entry(node, class, desc);
    }
}

const struct kind slot_kind = {count_fields,      field_of,
                               describe_slot,     .value_type = slot_value_type,
                               .draw = name_draw, .role = ROLE_SLOT};

static uint64_t count_root_parts(const struct node *node)
{
    return slots_count(node) + (slots_count(node) * SLOT_BYTES < span_bytes(node->whole));
}

static struct node root_part(const struct node *node, uint64_t index)
{
    static const struct field padding = {
        "padding", .about = "The root directory ends inside this sector; the rest is unused."};
    static const struct kind padding_kind = {.describe = field_describe, .role = ROLE_PADDING};
    struct node part = slots_node(node, index);
    if (index < slots_count(node))
        return part;
    part = node_make(node, &padding_kind, padding.name,
                     span_between(part.span.first, span_end(node->whole)));
    part.field = &padding;
    return part;
}

static void describe_root(const struct node *node, struct description *desc)
{
    struct volume *volume = node->part->volume;
    const struct owners *owners = desc->detail == DETAIL_BRIEF ? NULL : owners_of(volume);
    FORMAT(desc->label, "Root directory");
    if (owners)
        FORMAT(desc->meaning, "%u of ", owners->holders.at[HOLDER_ROOT].slots);
    APPEND(desc->meaning, "%s", word_count(geometry_of(volume)->root_entries, "slot").s);
    desc->about =
        "On FAT12 and FAT16 the root directory has a fixed place and size, and no clusters.";
    geometry_describe_root(geometry_of(volume), desc);
}

const struct kind root_kind = {count_root_parts, root_part, describe_root, .run = slots_run,
                               .role = ROLE_ROOT};
