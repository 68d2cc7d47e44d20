#include "fs/fat/diagnosis/sample.h"

enum { MAX_FOLLOWED = 4096, MAX_SLOTS = 65536, END_MARKS = 8 };

/* Printable ASCII, and then padding, which careless writers leave at zero. */
static bool is_name_part(const uint8_t *bytes, size_t count)
{
    while (count && !bytes[count - 1])
        count--;
    for (size_t i = 0; i < count; i++)
        if (bytes[i] < ' ' || bytes[i] > '~')
            return false;
    return true;
}

/* Nearly any bytes are a name in some code page, so then all the other fields must be right. */
static bool has_sound_fields(const uint8_t *raw)
{
    uint16_t created = le16(raw + ENTRY_CREATE_DATE);
    uint16_t accessed = le16(raw + ENTRY_ACCESS_DATE);
    return (!created || stamp_is_valid(stamp_unpack(created, le16(raw + ENTRY_CREATE_TIME)))) &&
           (!accessed || stamp_date_is_valid(stamp_unpack(accessed, 0))) &&
           !raw[ENTRY_CLUSTER_HIGH + 1] &&
           !(raw[ENTRY_ATTRIBUTES] & (ATTRIBUTE_FOLDER | ATTRIBUTE_LABEL) &&
             le32(raw + ENTRY_SIZE));
}

bool sample_is_slot(const uint8_t *raw)
{
    uint8_t attributes = raw[ENTRY_ATTRIBUTES];
    if (!raw[0] || attributes & ATTRIBUTE_RESERVED ||
        raw[ENTRY_CASE] & ~(CASE_LOWER_NAME | CASE_LOWER_EXTENSION))
        return false;
    if (attributes == ATTRIBUTE_LONG)
        return !raw[LONG_TYPE] && !le16(raw + LONG_CLUSTER) && le16(raw + 1) &&
               (raw[0] == FIRST_BYTE_DELETED || (raw[0] & ~LONG_LAST) <= LONG_MAX_SLOTS);
    /* The end of a text, with zeros after it, is no entry. */
    if (raw[ENTRY_HUNDREDTHS] > STAMP_MAX_HUNDREDTHS ||
        bytes_all(raw + ENTRY_ATTRIBUTES, SLOT_BYTES - ENTRY_ATTRIBUTES, 0))
        return false;
    if (raw[0] == ' ' || !is_name_part(raw + 1, ENTRY_EXTENSION - 1) ||
        !is_name_part(raw + ENTRY_EXTENSION, SHORT_NAME_BYTES - ENTRY_EXTENSION) ||
        !(raw[0] == FIRST_BYTE_DELETED || is_name_part(raw, 1)))
        return slot_starts_folder(raw) && has_sound_fields(raw);
    return slot_starts_folder(raw) || (attributes && (raw[1] || raw[0] == '.'));
}

bool sample_is_slot_at(struct image *image, uint64_t offset)
{
    uint8_t raw[SLOT_BYTES];
    return !image_read(image, offset, raw, sizeof raw) && sample_is_slot(raw);
}

void sample_read(struct image *image, uint64_t offset, struct sample *sample)
{
    enum { MAX_ODD = 3 }; /* slots in a row that a second mistake may have spoilt */
    uint8_t raw[SLOT_BYTES];
    sample->offset = offset;
    sample->bytes = sample->count = sample->is_cut = 0;
    for (uint64_t at = 0; at < (uint64_t)MAX_SLOTS * SLOT_BYTES &&
                          at <= sample->bytes + (uint64_t)MAX_ODD * SLOT_BYTES &&
                          !image_read(image, offset + at, raw, sizeof raw) && raw[0];
         at += SLOT_BYTES) {
        if (!sample_is_slot(raw))
            continue;
        if (at > SLOT_BYTES && slot_dots(raw) == 1) /* the next folder */
            break;
        sample->bytes = at + SLOT_BYTES;
        if (raw[0] == FIRST_BYTE_DELETED || raw[ENTRY_ATTRIBUTES] & ATTRIBUTE_LABEL ||
            slot_dots(raw) || !(le16(raw + ENTRY_CLUSTER) | le16(raw + ENTRY_CLUSTER_HIGH)))
            continue;
        sample->is_cut |= sample->count == SAMPLE_MAX_ENTRIES;
        if (!sample->is_cut)
            sample->at[sample->count++] = (struct sampled){
                (uint32_t)le16(raw + ENTRY_CLUSTER_HIGH) << 16 | le16(raw + ENTRY_CLUSTER),
                le32(raw + ENTRY_SIZE), raw[ENTRY_ATTRIBUTES] & ATTRIBUTE_FOLDER, offset + at};
    }
}

static bool is_end(const struct raw_table *table, uint32_t cell, uint32_t value)
{
    enum { END_12 = 0xFFF, END_16 = 0xFFFF };
    uint32_t marked = value | (END_MARKS - 1);
    return marked == bits_max(MIN(table->cells.bits, FAT32_VALUE_BITS)) ||
           ((value == END_12 || value == END_12 + 1 - END_MARKS || value == END_16) &&
            value != cell + 1);
}

uint32_t sample_chain(const struct raw_table *table, uint32_t first, uint32_t *last)
{
    uint32_t cluster = first;
    uint32_t mark = first; /* a loop comes back to it: it moves on at each power of two */
    for (uint32_t length = 1; cluster >= FIRST_CLUSTER; length++) {
        uint32_t next = cell_read_at(table->image, table->offset, &table->cells, cluster);
        if (last)
            *last = cluster;
        if (is_end(table, cluster, next))
            return length;
        if (next == mark || next == cluster)
            return 0;
        if (length == MAX_FOLLOWED)
            return SAMPLE_LONG_CHAIN;
        mark = is_power_of_two(length) ? next : mark;
        cluster = next;
    }
    return 0;
}

bool sample_length_fits(const struct sampled *entry, uint32_t length, uint64_t cluster_bytes)
{
    uint64_t needed = divide_up(entry->size, cluster_bytes);
    return length && (entry->is_folder || length == needed ||
                      (length == SAMPLE_LONG_CHAIN && needed > MAX_FOLLOWED));
}
