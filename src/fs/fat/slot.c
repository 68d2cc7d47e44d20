#include "fs/fat/slot.h"

#include "fs/owners.h"

enum {
    DBCS_MIN_LEAD = 0x81, /* in the double-byte code pages */
    DBCS_MIN_TRAIL = 0x40,
};

/* One or two wrong fields are a mistake to report. Filler and old data get most of them wrong. */
enum {
    LONG_GARBAGE_ODDITIES = 3,  /* of the four fields that a long-name slot fixes */
    ENTRY_GARBAGE_ODDITIES = 2, /* of attributes, cluster, size and time; see entry_is_garbage */
};

bool slot_name_allows(uint8_t byte)
{
    return byte >= 0x80 || (byte >= 'A' && byte <= 'Z') || (byte >= '0' && byte <= '9') ||
           byte == ' ' || (byte && strchr("!#$%&'()-@^_`{}~", byte));
}

static bool is_plain_name(const uint8_t *raw)
{
    for (unsigned i = 0; i < SHORT_NAME_BYTES; i++)
        if (raw[i] >= 0x80 || !slot_name_allows(raw[i]))
            return false;
    return raw[0] != ' ';
}

struct stamp slot_stamp(const struct volume *volume, uint16_t date, uint16_t time)
{
    struct stamp stamp = stamp_unpack(date, time);
    stamp.second >>= fat_of(volume)->encoding.whole_seconds;
    return stamp;
}

struct stamp slot_modified(const struct volume *volume, const uint8_t *raw)
{
    return slot_stamp(volume, slot_word(volume, raw, ENTRY_WRITE_DATE),
                      slot_word(volume, raw, ENTRY_WRITE_TIME));
}

unsigned slot_dots(const uint8_t *raw)
{
    if (raw[0] != '.')
        return 0;
    unsigned dots = raw[1] == '.' ? 2 : 1;
    const uint8_t *rest = raw + dots;
    return bytes_all(rest, SHORT_NAME_BYTES - dots, ' ') ||
                   bytes_all(rest, SHORT_NAME_BYTES - dots, 0)
               ? dots
               : 0;
}

static bool long_is_garbage(const uint8_t *raw)
{
    unsigned order = raw[LONG_ORDER] & ~(unsigned)LONG_LAST;
    bool odd_order = raw[LONG_ORDER] != FIRST_BYTE_DELETED && order > LONG_MAX_SLOTS;
    return odd_order + (raw[ENTRY_ATTRIBUTES] != ATTRIBUTE_LONG) + (raw[LONG_TYPE] != 0) +
               (le16(raw + LONG_CLUSTER) != 0) >=
           LONG_GARBAGE_ODDITIES;
}

/* A formatter's mistakes spoil clusters, sizes and times, but rarely the two bytes of flags. So one
 * of those must be odd too, and both if the name looks right. */
static bool entry_is_garbage(const struct volume *volume, const uint8_t *raw)
{
    const struct geometry *g = geometry_of(volume);
    uint8_t attributes = raw[ENTRY_ATTRIBUTES];
    uint32_t cluster = slot_cluster(volume, raw);
    bool odd_attributes =
        attributes & ATTRIBUTE_RESERVED ||
        (attributes & ATTRIBUTE_LABEL && (attributes & ATTRIBUTE_FOLDER || cluster));
    uint64_t most_size = attributes & ATTRIBUTE_FOLDER ? 0 : g->data_end - g->cluster_offset;
    int oddities = odd_attributes + (cluster && !volume_has_cluster(volume, cluster)) +
                   (slot_size(volume, raw) > most_size);
    if (!oddities)
        return false;
    if (bytes_all(raw + 1, SLOT_BYTES - 1, raw[1]))
        return true;
    oddities += raw[ENTRY_HUNDREDTHS] > STAMP_MAX_HUNDREDTHS ||
                (le16(raw + ENTRY_WRITE_DATE) && !stamp_is_valid(slot_modified(volume, raw)));
    bool odd_case = raw[ENTRY_CASE] & ~(CASE_LOWER_NAME | CASE_LOWER_EXTENSION);
    if (is_plain_name(raw) || slot_dots(raw))
        return odd_attributes && odd_case && oddities >= ENTRY_GARBAGE_ODDITIES;
    return oddities + odd_case >= ENTRY_GARBAGE_ODDITIES && (odd_attributes || odd_case);
}

enum slot_class slot_classify(const struct volume *volume, const uint8_t *raw)
{
    if (!raw[0])
        return SLOT_END;
    if (slot_is_long(raw) && !long_is_garbage(raw))
        return SLOT_LONG;
    if (raw[0] == FIRST_BYTE_DELETED)
        return SLOT_DELETED;
    if (slot_is_long(raw) || entry_is_garbage(volume, raw))
        return SLOT_GARBAGE;
    if (slot_dots(raw))
        return SLOT_DOT;
    if (raw[ENTRY_ATTRIBUTES] & ATTRIBUTE_FOLDER)
        return SLOT_FOLDER;
    return raw[ENTRY_ATTRIBUTES] & ATTRIBUTE_LABEL ? SLOT_LABEL : SLOT_FILE;
}

enum slot_class slot_read(const struct volume *volume, uint64_t offset, uint8_t *raw)
{
    image_read(volume->image, offset, raw, SLOT_BYTES);
    return slot_classify(volume, raw);
}

bool slot_was_entry(const struct volume *volume, const uint8_t *raw)
{
    return !(raw[ENTRY_ATTRIBUTES] & ATTRIBUTE_LABEL) &&
           !bytes_all(raw + 1, SLOT_BYTES - 1, raw[1]) && !entry_is_garbage(volume, raw);
}

bool slots_are_alike(const struct volume *volume, const uint8_t *a, const uint8_t *b)
{
    return a[0] == b[0] && slot_classify(volume, a) == slot_classify(volume, b);
}

bool slot_owns_lost_chain(const struct volume *volume, const struct owners *owners,
                          const uint8_t *raw)
{
    uint32_t first = slot_cluster(volume, raw);
    struct ownership ownership = owners_at(owners, first);
    if (!ownership.holder || ownership.index || !owners_is_lost_chain(owners, ownership.holder))
        return false;
    const struct holder *holder = &owners->holders.at[ownership.holder];
    if (raw[ENTRY_ATTRIBUTES] & ATTRIBUTE_FOLDER)
        return holder->folder;
    return holder->clusters == volume_clusters_for(volume, slot_size(volume, raw));
}

bool slot_starts_folder(const uint8_t *raw)
{
    /* Names in a code page have bytes above ASCII, but filler and binary data have nothing else. */
    unsigned foreign = 0;
    if (raw[ENTRY_ATTRIBUTES] == ATTRIBUTE_LONG)
        return raw[0] > LONG_LAST && !raw[LONG_TYPE] && !le16(raw + LONG_CLUSTER) && le16(raw + 1);
    for (unsigned i = raw[0] == FIRST_BYTE_DELETED || raw[0] == FIRST_BYTE_KANJI;
         i < SHORT_NAME_BYTES; i++) {
        bool may_be_trail_byte = i && raw[i - 1] >= DBCS_MIN_LEAD && raw[i] >= DBCS_MIN_TRAIL;
        if (!slot_name_allows(raw[i]) && !may_be_trail_byte)
            return false;
        foreign += raw[i] >= 0x80;
    }
    struct stamp written = stamp_unpack(le16(raw + ENTRY_WRITE_DATE), le16(raw + ENTRY_WRITE_TIME));
    return raw[0] != ' ' && (!foreign || stamp_is_valid(written)) &&
           !(raw[ENTRY_ATTRIBUTES] & ATTRIBUTE_RESERVED) &&
           !(raw[ENTRY_CASE] & ~(CASE_LOWER_NAME | CASE_LOWER_EXTENSION));
}

bool slot_could_continue_folder(const struct volume *volume, const uint8_t *slots, size_t count)
{
    size_t used = 0;
    for (const uint8_t *raw = slots; used < count && raw[0]; used++, raw += SLOT_BYTES) {
        bool is_long = slot_is_long(raw) && !raw[LONG_TYPE] && !le16(raw + LONG_CLUSTER);
        if (!is_long && !(slot_starts_folder(raw) && !entry_is_garbage(volume, raw)))
            return false;
    }
    return used && (used == count || bytes_all(slots + used * SLOT_BYTES, SLOT_BYTES, 0));
}

bool slot_folder_is_at(const struct volume *volume, uint32_t cluster, uint32_t *parent)
{
    uint8_t raw[2][SLOT_BYTES];
    if (!volume_has_cluster(volume, cluster) ||
        image_read(volume->image, volume_cluster_offset(volume, cluster), raw, sizeof raw) ||
        slot_dots(raw[0]) != 1 || slot_cluster(volume, raw[0]) != cluster)
        return false;
    if (parent)
        *parent = slot_dots(raw[1]) == 2 ? slot_cluster(volume, raw[1]) : 0;
    return true;
}
