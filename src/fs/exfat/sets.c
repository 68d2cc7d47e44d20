#include "fs/exfat/sets.h"

#include "fs/place.h"

const char *exfat_type_name(unsigned type)
{
    static const struct value_name names[] = {{TYPE_FILE, "file"},
                                              {TYPE_STREAM, "stream"},
                                              {TYPE_NAME, "name"},
                                              {TYPE_BITMAP, "allocation bitmap"},
                                              {TYPE_UPCASE, "up-case table"},
                                              {TYPE_LABEL, "label"},
                                              {TYPE_GUID, "volume GUID"},
                                              {TYPE_PADDING, "TexFAT padding"},
                                              {TYPE_VENDOR, "vendor extension"},
                                              {TYPE_VENDOR_DATA, "vendor allocation"},
                                              {0}};
    return field_name_of(names, type | TYPE_IN_USE);
}

bool exfat_heads_set(const uint8_t *raw)
{
    return !(raw[0] & TYPE_SECONDARY) && slot_type_of(raw) > TYPE_LABEL;
}

static void start_set(struct entry_set *set, const uint8_t *raw, uint64_t offset)
{
    memcpy(set->raw[0], raw, SLOT_BYTES);
    set->offsets[0] = offset;
    set->count = 1;
    set->wanted = exfat_heads_set(raw) ? 1U + raw[PRIMARY_COUNT] : 1;
}

/* Returns whether the slot is a part of the set. */
static bool add_slot(struct entry_set *set, const uint8_t *raw, uint64_t offset)
{
    if (!(raw[0] & TYPE_SECONDARY))
        return false;
    memcpy(set->raw[set->count], raw, SLOT_BYTES);
    set->offsets[set->count++] = offset;
    return true;
}

void sets_open(struct set_reader *reader, const struct volume *volume, const struct chain *chain)
{
    slots_open(&reader->slots, volume, chain);
    reader->ahead = NULL;
    reader->ended = false;
}

bool sets_next(struct set_reader *reader, struct entry_set *set)
{
    if (!reader->ahead || reader->ended)
        reader->ahead = slots_next(&reader->slots, &reader->ahead_offset);
    reader->ended = reader->ahead && reader->ahead[0] == TYPE_END;
    if (!reader->ahead || reader->ended)
        return false;
    start_set(set, reader->ahead, reader->ahead_offset);
    set->index = reader->slots.index - 1;
    reader->slots.skipped = false;
    while (set->count < set->wanted) {
        reader->ahead = slots_next(&reader->slots, &reader->ahead_offset);
        if (!reader->ahead || reader->slots.skipped ||
            !add_slot(set, reader->ahead, reader->ahead_offset))
            return true;
    }
    reader->ahead = NULL;
    return true;
}

void set_read_at(struct volume *volume, uint64_t primary, struct entry_set *set)
{
    uint8_t raw[SLOT_BYTES];
    image_read(volume->image, primary, raw, sizeof raw);
    start_set(set, raw, primary);
    set->index = 0;
    for (uint64_t at = primary;
         set->count < set->wanted && (at = place_neighbour(volume, at, true));)
        if (image_read(volume->image, at, raw, sizeof raw) || !add_slot(set, raw, at))
            break;
}

uint64_t set_start_of(struct volume *volume, uint64_t slot)
{
    uint8_t raw[PRIMARY_COUNT + 1];
    uint64_t at = slot;
    for (unsigned before = 0; at && before < SET_MAX_SLOTS;
         before++, at = place_neighbour(volume, at, false)) {
        image_read(volume->image, at, raw, sizeof raw);
        if (!(raw[0] & TYPE_SECONDARY))
            return exfat_heads_set(raw) && before <= raw[PRIMARY_COUNT] ? at : slot;
    }
    return slot;
}

uint16_t set_checksum(const struct entry_set *set)
{
    uint8_t restored = set_is_live(set) ? 0 : TYPE_IN_USE;
    uint16_t sum = 0;
    for (unsigned slot = 0; slot < set->count; slot++) {
        const uint8_t *raw = set->raw[slot];
        sum = exfat_sum_16(exfat_sum_16(sum, raw[0] | restored), raw[1]);
        if (slot)
            sum = exfat_sum_16(exfat_sum_16(sum, raw[PRIMARY_CHECKSUM]), raw[PRIMARY_CHECKSUM + 1]);
#pragma GCC unroll 28
        for (unsigned i = PRIMARY_FLAGS; i < SLOT_BYTES; i++)
            sum = exfat_sum_16(sum, raw[i]);
    }
    return sum;
}

void set_name(const struct entry_set *set, struct set_name *name)
{
    assert(set_is_file(set));
    unsigned stated = set->raw[SET_STREAM][STREAM_NAME_LENGTH];
    size_t slots = 0;
    for (; SET_FIRST_NAME + slots < set->count &&
           slot_type_of(set->raw[SET_FIRST_NAME + slots]) == TYPE_NAME;
         slots++)
        if (slots < NAME_MAX_UNITS / NAME_SLOT_UNITS)
            memcpy(name->units + slots * NAME_SLOT_UNITS,
                   set->raw[SET_FIRST_NAME + slots] + NAME_TEXT, SLOT_BYTES - NAME_TEXT);
    name->slots = (unsigned)slots;
    name->length = MIN(stated, name->slots * NAME_SLOT_UNITS);
    for (unsigned i = 0; __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__ && i < name->length; i++)
        name->units[i] = le16((const uint8_t *)&name->units[i]);
}

int exfat_zone_minutes(uint8_t zone)
{
    enum { STEP_MINUTES = 15, SIGN = 0x40 }; /* it is a signed number of seven bits */
    return ((zone & (SIGN - 1)) - (zone & SIGN)) * STEP_MINUTES;
}

struct stamp set_stamp(const uint8_t *file_slot, enum which_time which)
{
    const uint8_t *packed = file_slot + FILE_TIMES + sizeof(uint32_t) * which;
    struct stamp stamp = stamp_unpack(le16(packed + 2), le16(packed));
    uint8_t hundredths = which == TIME_ACCESSED ? 0 : file_slot[FILE_HUNDREDTHS + which];
    uint8_t zone = file_slot[FILE_ZONES + which];
    if (hundredths <= STAMP_MAX_HUNDREDTHS) {
        stamp.second += hundredths / 100;
        stamp.hundredths = hundredths % 100;
    }
    stamp.has_zone = (zone & ZONE_IS_VALID) != 0;
    stamp.zone_minutes = stamp.has_zone ? exfat_zone_minutes(zone) : 0;
    return stamp;
}
