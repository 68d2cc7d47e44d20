#include "partition/mbr.h"

#include "partition/tables.h"

enum { MAX_TABLES = TABLES_MAX_PARTS, FIRST_LOGICAL = 5 };

static bool mbr_is_extended(uint64_t type)
{
    return type == 0x05 || type == 0x0F || type == 0x85;
}

unsigned mbr_fat_bits(uint64_t type)
{
    static const uint8_t bits[] = {
        [0x01] = 12, [0x04] = 16, [0x06] = 16, [0x0B] = 32, [0x0C] = 32, [0x0E] = 16};
    enum { HIDDEN = 0x10, EFI_SYSTEM = 0xEF };
    uint64_t plain = type & ~(uint64_t)HIDDEN;
    if (type == EFI_SYSTEM)
        return MBR_ANY_FAT;
    return plain < COUNT_OF(bits) ? bits[plain] : 0;
}

struct span mbr_span(const struct mbr_entry *entry, enum mbr_row row)
{
    return field_span(&mbr_entry_rows[row], entry->offset);
}

const struct mbr_entry *mbr_entry_at(const struct mbr *mbr, uint64_t offset)
{
    VEC_EACH (entry, mbr->entries)
        if (entry->offset == offset)
            return entry;
    return NULL;
}

const struct mbr_entry *mbr_protective(const struct mbr *mbr)
{
    VEC_EACH (entry, mbr->entries)
        if (!entry->table && entry->value[MBR_TYPE] == MBR_TYPE_PROTECTIVE)
            return entry;
    return NULL;
}

static struct mbr_entry decode(const uint8_t *sector, uint64_t table, unsigned slot)
{
    unsigned at = MBR_TABLE + slot * MBR_ENTRY_BYTES;
    struct mbr_entry entry = {.offset = table + at, .table = table};
    for (unsigned row = 0; row < MBR_ROWS; row++)
        entry.value[row] = field_get(&mbr_entry_rows[row], sector + at);
    entry.start = entry.value[MBR_START];
    return entry;
}

/* Hybrid ISOs use type 00 for a real partition, so the size decides. */
static bool in_use(const struct mbr_entry *entry)
{
    return entry->value[MBR_SECTORS] || (entry->value[MBR_TYPE] && entry->value[MBR_START]);
}

static bool has_signature(const uint8_t *sector)
{
    uint16_t signature = le16(sector + MBR_SIGNATURE_AT);
    return signature == MBR_SIGNATURE || signature == MBR_SIGNATURE_SWAPPED;
}

static bool leads_somewhere(const struct tables *tables, const struct mbr_entry *entry,
                            unsigned unit)
{
    uint8_t sector[MBR_BYTES];
    if (!entry->start || !entry->value[MBR_TYPE] ||
        image_read(tables->image, entry->start * unit, sector, sizeof sector))
        return false;
    if (entry->value[MBR_TYPE] == MBR_TYPE_PROTECTIVE)
        return memcmp(sector, GPT_SIGNATURE, strlen(GPT_SIGNATURE)) == 0;
    if (mbr_is_extended(entry->value[MBR_TYPE]))
        return has_signature(sector);
    return tables->probe->sees_volume(tables->image, entry->start * unit);
}

/* The sector size at which the entries lead somewhere, or 0. An MBR does not record its own. */
static unsigned proven_unit(struct tables *tables, const uint8_t *sector)
{
    const unsigned units[] = {tables->sector_bytes, 512, 4096, 2048, 1024};
    for (size_t i = 0; i < COUNT_OF(units); i++)
        for (unsigned slot = 0; slot < MBR_ENTRIES; slot++) {
            struct mbr_entry entry = decode(sector, 0, slot);
            if (in_use(&entry) && leads_somewhere(tables, &entry, units[i]))
                return units[i];
        }
    return 0;
}

bool mbr_leads_to_volume(struct tables *tables)
{
    uint8_t sector[MBR_BYTES];
    return !image_read(tables->image, 0, sector, sizeof sector) && has_signature(sector) &&
           proven_unit(tables, sector);
}

/* For a table whose entries prove nothing: boot text and a wrecked boot sector must not pass. */
static bool looks_like_table(const struct tables *tables, const uint8_t *sector)
{
    bool elsewhere = false;
    for (unsigned slot = 0; slot < MBR_ENTRIES; slot++) {
        struct mbr_entry entry = decode(sector, 0, slot);
        if (entry.value[MBR_STATUS] & ~(uint64_t)MBR_ACTIVE)
            return false;
        elsewhere |= in_use(&entry) && entry.start && entry.value[MBR_TYPE];
    }
    return has_signature(sector) && (elsewhere || !tables->probe->has_traces(sector));
}

static enum mbr_link read_ebr(struct tables *tables, size_t from, unsigned *ebrs, unsigned *number)
{
    const struct mbr_entry link = tables->mbr.entries.at[from];
    unsigned container = link.table ? link.container : (unsigned)from;
    uint64_t offset = link.start * tables->sector_bytes;
    uint8_t sector[MBR_BYTES];
    VEC_EACH (claim, tables->claims)
        if (span_offset(claim->whole) == offset)
            return LINK_LOOPS;
    if (*ebrs == MAX_TABLES) {
        tables->too_many_parts = true;
        return LINK_TOO_MANY;
    }
    if (image_read(tables->image, offset, sector, sizeof sector))
        return LINK_MISSING;
    if (!has_signature(sector))
        return LINK_NO_TABLE;

    VEC_PUSH(tables->claims,
             node_numbered(field_node(&tables->tree->root, &ebr_record, offset), ++*ebrs));
    for (unsigned slot = 0; slot < MBR_ENTRIES; slot++) {
        struct mbr_entry entry = decode(sector, offset, slot);
        bool is_link = mbr_is_extended(entry.value[MBR_TYPE]);
        /* The last two slots are meant to be unused, and may hold leftovers. */
        if (!in_use(&entry) || (slot >= 2 && entry.value[MBR_STATUS] & ~(uint64_t)MBR_ACTIVE))
            continue;
        entry.container = container;
        entry.base = is_link ? tables->mbr.entries.at[container].start : link.start;
        entry.start += entry.base;
        entry.number = is_link ? 0 : (*number)++;
        VEC_PUSH(tables->mbr.entries, entry);
    }
    return LINK_FOLLOWED;
}

void mbr_read(struct tables *tables)
{
    struct mbr *mbr = &tables->mbr;
    uint8_t sector[MBR_BYTES];
    if (image_read(tables->image, 0, sector, sizeof sector))
        return;
    unsigned unit = proven_unit(tables, sector);
    if (!unit && !looks_like_table(tables, sector))
        return;
    if (unit && unit != tables->sector_bytes) {
        tables->sector_bytes = unit;
        notes_add(tables->notes, "the partition table is taken to count sectors of %u bytes", unit);
    }
    mbr->present = true;
    mbr->signature = le16(sector + MBR_SIGNATURE_AT);
    VEC_PUSH(tables->claims, field_node(&tables->tree->root, &mbr_record, 0));
    for (unsigned slot = 0; slot < MBR_ENTRIES; slot++) {
        struct mbr_entry entry = decode(sector, 0, slot);
        entry.number = slot + 1;
        if (in_use(&entry))
            VEC_PUSH(mbr->entries, entry);
    }
    unsigned ebrs = 0;
    unsigned number = FIRST_LOGICAL;
    for (size_t i = 0; i < mbr->entries.count; i++)
        if (mbr_is_extended(mbr->entries.at[i].value[MBR_TYPE])) {
            enum mbr_link link = read_ebr(tables, i, &ebrs, &number); /* may move the entries */
            mbr->entries.at[i].link = link;
        }
}

void mbr_read_nested(struct tables *tables, struct part *part)
{
    static const unsigned units[] = {4096, 512};
    uint8_t sector[MBR_BYTES];
    if (image_read(tables->image, part->offset, sector, sizeof sector) || !has_signature(sector) ||
        tables->probe->sees_volume(tables->image, part->offset))
        return;
    for (size_t i = 0; i < COUNT_OF(units) * MBR_ENTRIES; i++) {
        unsigned unit = units[i % COUNT_OF(units)];
        struct mbr_entry entry = decode(sector, part->offset, (unsigned)(i / COUNT_OF(units)));
        uint64_t skipped = entry.start * unit;
        entry.base = part->offset / unit;
        entry.start += entry.base;
        entry.number = part->number;
        if (!in_use(&entry) || skipped >= part->bytes || !leads_somewhere(tables, &entry, unit))
            continue;
        VEC_PUSH(tables->claims,
                 node_numbered(field_node(&tables->tree->root, &mbr_record, part->offset),
                               part->number));
        VEC_PUSH(tables->mbr.entries, entry);
        tables->sector_bytes = unit;
        part->offset += skipped;
        part->bytes = MIN(part->bytes - skipped, entry.value[MBR_SECTORS] * unit);
        return;
    }
}

void mbr_add_parts(struct tables *tables)
{
    VEC_EACH (entry, tables->mbr.entries) {
        uint64_t type = entry->value[MBR_TYPE];
        if (entry->link || (!entry->table && type == MBR_TYPE_PROTECTIVE))
            continue;
        tables_add_part(tables,
                        (struct part){.number = entry->number,
                                      .scheme = entry->table ? SCHEME_LOGICAL : SCHEME_PRIMARY,
                                      .offset = entry->start * tables->sector_bytes,
                                      .bytes = entry->value[MBR_SECTORS] * tables->sector_bytes,
                                      .entry = span_of_bytes(entry->offset, MBR_ENTRY_BYTES),
                                      .type_name = mbr_type_name(type),
                                      .promised = mbr_fat_bits(type) != 0});
    }
}
