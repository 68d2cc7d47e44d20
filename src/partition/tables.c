#include "partition/tables.h"

void tables_add_part(struct tables *tables, struct part part)
{
    if (tables->parts.count == TABLES_MAX_PARTS) {
        tables->too_many_parts = true;
        return;
    }
    part.offset = MIN(part.offset, IMAGE_MAX_BYTES);
    part.bytes = MIN(part.bytes, IMAGE_MAX_BYTES - part.offset);
    VEC_PUSH(tables->parts, part);
}

void tables_read(struct tables *tables)
{
    mbr_read(tables);
    gpt_read(tables);
    if (!tables->gpt.used)
        mbr_add_parts(tables);
    tables->is_iso = eltorito_read(tables);
    if (!tables->is_iso && !tables->mbr.present && !tables->gpt.used)
        esp_read(tables);
    bool start_is_named = false;
    VEC_EACH (part, tables->parts)
        start_is_named |= part->offset == 0;
    /* The whole image is a part if it has no table, or is an ISO that no entry starts with. */
    if (tables->is_iso ? !start_is_named : !tables_scheme_name(tables))
        tables_add_part(tables,
                        (struct part){.bytes = wear_room(tables->image, 0, tables->image->size)});
    if (tables->too_many_parts)
        notes_add(tables->notes, "only the first %d partitions are read", TABLES_MAX_PARTS);
}

void tables_free(struct tables *tables)
{
    VEC_FREE(tables->parts);
    VEC_FREE(tables->mbr.entries);
    VEC_FREE(tables->claims);
}

const char *tables_scheme_name(const struct tables *tables)
{
    if (tables->gpt.used || tables->mbr.present)
        return tables->gpt.used ? "GPT" : "MBR";
    if (tables->esp_offset)
        return "ESP-IDF";
    return tables->parts.count && tables->parts.at->scheme == SCHEME_EL_TORITO ? "El Torito" : NULL;
}
