#include "fs/exfat/upcase.h"

#include "fs/exfat/entry.h"

static void decode(struct upcase *upcase, const uint8_t *bytes, size_t units)
{
    uint32_t character = 0;
    VEC_RESERVE(upcase->units, units);
    for (size_t i = 0; i < units; i++) {
        struct upcase_unit unit = {UNIT_CAPITAL, character, le16(bytes + 2 * i)};
        if (i && VEC_LAST(upcase->units).role == UNIT_SKIP) {
            unit.role = UNIT_COUNT;
            character += unit.value;
        } else if (character >= UPCASE_CHARACTERS) {
            unit.role = UNIT_EXCESS;
        } else if (unit.value == UPCASE_SKIP && character != UPCASE_SKIP && i + 1 < units) {
            unit.role = UNIT_SKIP;
            upcase->is_compressed = true;
        } else {
            upcase->shifts[character] = (uint16_t)(unit.value - character);
            character++;
        }
        VEC_PUSH(upcase->units, unit);
    }
    upcase->characters = MIN(character, UPCASE_CHARACTERS);
}

static void read_table(const struct volume *volume, uint64_t entry, struct upcase *upcase)
{
    uint8_t raw[SLOT_BYTES];
    struct named_file named;
    image_read(volume->image, entry, raw, sizeof raw);
    exfat_decode_metadata(volume, raw, entry, &named);
    upcase->size = named.file.size;
    upcase->stored = le32(raw + UPCASE_CHECKSUM);
    named.file.size = MIN(upcase->size, UPCASE_MAX_BYTES);
    size_t count = to_size(exfat_metadata_chain(volume, &named.file, &upcase->chain));
    SCOPED(mem_free) uint8_t *bytes = mem_resize(NULL, count, 1);
    count = chain_read_bytes(volume, &upcase->chain, 0, bytes, count);
    upcase->is_present = count && count == upcase->size;
    for (size_t i = 0; i < count; i++)
        upcase->computed = exfat_sum_32(upcase->computed, bytes[i]);
    decode(upcase, bytes, count / 2);
}

const struct upcase *exfat_upcase(const struct volume *volume)
{
    struct exfat *exfat = exfat_of(volume);
    if (!exfat->upcase) {
        exfat->upcase = mem_alloc(1, sizeof *exfat->upcase);
        if (exfat_root_entries(volume)->upcase)
            read_table(volume, exfat->entries.upcase, exfat->upcase);
    }
    return exfat->upcase;
}

void exfat_upcase_free(struct upcase *upcase)
{
    if (!upcase)
        return;
    chain_free(&upcase->chain);
    VEC_FREE(upcase->units);
    free(upcase);
}

bool exfat_upcase_name(const struct upcase *upcase, struct set_name *name)
{
    uint16_t *end = name->units + name->length;
    unsigned all = 0;
    if (upcase->is_present && upcase->stored == upcase->computed) {
#pragma GCC unroll 4
        for (uint16_t *unit = name->units; unit < end; unit++)
            *unit = (uint16_t)(*unit + upcase->shifts[*unit]);
        return true;
    }
    for (uint16_t *unit = name->units; unit < end; unit++)
        all |= *unit = upcase_ascii(*unit);
    return all < UPCASE_FIXED;
}

uint16_t exfat_name_hash(const struct set_name *name)
{
    uint16_t hash = 0;
#pragma GCC unroll 4
    for (unsigned i = 0; i < name->length; i++)
        hash = exfat_sum_16(exfat_sum_16(hash, (uint8_t)name->units[i]),
                            (uint8_t)(name->units[i] >> 8));
    return hash;
}

bool exfat_right_hash(const struct volume *volume, const struct entry_set *set, uint16_t *hash)
{
    struct set_name name;
    set_name(set, &name);
    bool is_known = exfat_upcase_name(exfat_upcase(volume), &name);
    *hash = exfat_name_hash(&name);
    return is_known && name.length && name.units[name.length - 1] &&
           name.length == set->raw[SET_STREAM][STREAM_NAME_LENGTH];
}
