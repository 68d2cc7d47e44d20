#include "partition/gpt.h"

#include <zlib.h>

#include "partition/tables.h"

enum { MAX_SECTOR = 4096 };

struct span gpt_span(const struct gpt_header *header, enum gpt_row row)
{
    return field_span(&gpt_header_rows[row], header->offset);
}

bool gpt_header_is_whole(const struct gpt_header *header)
{
    return header->present && header->value[GPT_HEADER_CRC] == header->header_crc;
}

bool gpt_array_is_whole(const struct gpt_header *header)
{
    return header->array_present && header->value[GPT_ARRAY_CRC] == header->array_crc;
}

static void read_array(struct image *image, unsigned unit, struct gpt_header *header)
{
    uint64_t size = header->value[GPT_ENTRY_SIZE];
    uint64_t bytes = size * header->value[GPT_ENTRY_COUNT];
    uint64_t sector = header->value[GPT_ARRAY_SECTOR];
    if (size < GPT_ENTRY_BYTES || size > MAX_SECTOR || !bytes || bytes > GPT_MAX_ARRAY_BYTES ||
        sector >= IMAGE_MAX_BYTES / 2 / unit)
        return;
    SCOPED(mem_free) uint8_t *array = mem_alloc(to_size(bytes), 1);
    header->array_offset = sector * unit;
    header->array_bytes = bytes;
    header->array_present =
        image_read(image, header->array_offset, array, to_size(bytes)) == BYTES_PRESENT;
    header->array_crc = (uint32_t)crc32(0, array, (uInt)bytes);
}

static bool read_header(struct image *image, unsigned unit, uint64_t sector,
                        struct gpt_header *header)
{
    uint8_t bytes[MAX_SECTOR];
    *header = (struct gpt_header){0};
    if (!sector || sector >= image->size / unit || image_read(image, sector * unit, bytes, unit) ||
        memcmp(bytes, GPT_SIGNATURE, strlen(GPT_SIGNATURE)) != 0)
        return false;
    header->present = true;
    header->offset = sector * unit;
    for (unsigned row = 0; row < GPT_ROWS; row++)
        if (field_is_number(&gpt_header_rows[row]))
            header->value[row] = field_get(&gpt_header_rows[row], bytes);
    memcpy(header->guid, bytes + gpt_header_rows[GPT_DISK_GUID].bit / 8, sizeof header->guid);
    memset(bytes + gpt_header_rows[GPT_HEADER_CRC].bit / 8, 0, sizeof header->header_crc);
    uint64_t size = header->value[GPT_HEADER_SIZE];
    size = size >= GPT_HEADER_BYTES && size <= unit ? size : GPT_HEADER_BYTES;
    header->header_crc = (uint32_t)crc32(0, bytes, (uInt)size);
    read_array(image, unit, header);
    return true;
}

/* The backup is where the primary says; or in the last sector; or, on an image that was copied to
 * a larger disk, in the last sector that the protective entry covers. */
static bool read_headers(struct tables *tables, unsigned unit, const struct mbr_entry *protective)
{
    struct gpt_header *headers = tables->gpt.headers;
    read_header(tables->image, unit, 1, &headers[0]);
    const uint64_t places[] = {headers[0].value[GPT_OTHER_SECTOR], tables->image->size / unit - 1,
                               protective ? protective->value[MBR_SECTORS] : 0};
    for (size_t i = 0; i < COUNT_OF(places); i++)
        if (places[i] > 1 && read_header(tables->image, unit, places[i], &headers[1]))
            break;
    return headers[0].present || headers[1].present;
}

/* Ranks a copy: a correct array CRC counts for more than a correct header CRC. 0 is unusable. */
static unsigned worth(const struct gpt_header *header)
{
    if (!header->array_present)
        return 0;
    return 1U + 2U * gpt_array_is_whole(header) + gpt_header_is_whole(header);
}

static void add_parts(struct tables *tables, const struct gpt_header *header)
{
    uint64_t size = header->value[GPT_ENTRY_SIZE];
    uint64_t most = IMAGE_MAX_BYTES / tables->sector_bytes;
    for (unsigned i = 0; i < header->value[GPT_ENTRY_COUNT]; i++) {
        uint8_t entry[GPT_ENTRY_BYTES];
        uint64_t offset = header->array_offset + i * size;
        image_read(tables->image, offset, entry, sizeof entry);
        if (bytes_all(entry, GPT_GUID_BYTES, 0))
            continue;
        uint64_t first = MIN(field_get(&gpt_entry_rows[GPT_FIRST], entry), most);
        uint64_t last = MIN(field_get(&gpt_entry_rows[GPT_LAST], entry), most);
        const char *name = gpt_type_name(entry);
        tables_add_part(tables,
                        (struct part){.number = i + 1,
                                      .scheme = SCHEME_GPT,
                                      .offset = first * tables->sector_bytes,
                                      .bytes = sub_sat(last + 1, first) * tables->sector_bytes,
                                      .entry = span_of_bytes(offset, size),
                                      .type_name = name,
                                      .promised = name && strcmp(name, "EFI system") == 0});
    }
}

void gpt_read(struct tables *tables)
{
    struct gpt *gpt = &tables->gpt;
    const struct mbr_entry *protective = mbr_protective(&tables->mbr);
    bool in_force = protective || !tables->mbr.entries.count;
    unsigned unit = MIN(tables->sector_bytes, MAX_SECTOR);
    if (!read_headers(tables, unit, protective)) {
        unit = unit == MAX_SECTOR ? MBR_BYTES : MAX_SECTOR;
        if (!in_force || !read_headers(tables, unit, protective))
            return;
    }
    /* With no sign of it at the front, a backup is what an earlier use of the disk left behind. */
    if (!protective && !gpt->headers[0].present) {
        gpt->headers[1].present = false;
        return;
    }
    tables->sector_bytes = unit;
    gpt_add_claims(tables, 0);
    gpt_add_claims(tables, 1);
    const struct gpt_header *best =
        &gpt->headers[worth(&gpt->headers[1]) > worth(&gpt->headers[0])];
    if (!in_force || !worth(best))
        return;
    gpt->used = best;
    if (best != gpt->headers)
        notes_add(tables->notes, "the primary GPT is damaged, so its backup is used");
    add_parts(tables, best);
}
