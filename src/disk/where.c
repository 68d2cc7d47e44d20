#include "disk/where.h"

#include <strings.h>

#include "base/number.h"
#include "fs/bitmap.h"
#include "fs/path.h"
#include "fs/table.h"
#include "fs/type.h"

enum { USUAL_HEADS = 255, USUAL_TRACK = 63 };

struct query {
    struct disk *disk;
    struct part *part;
    struct where *where;
    struct error *error;
};

/* How sectors are counted. */
struct ruler {
    uint64_t origin;
    unsigned sector_bytes, heads, per_track;
};

static struct ruler ruler_of(struct disk *disk)
{
    struct ruler ruler = {0, disk->tables.sector_bytes, USUAL_HEADS, USUAL_TRACK};
    const struct part *part = disk_chosen(disk, NULL);
    bool alone = part && (disk->reading.partition || part->scheme == SCHEME_NONE);
    if (alone)
        ruler.origin = part->offset;
    if (!part || !volume_is_readable(part->volume))
        return ruler;
    const struct sectors *sectors = &part->volume->sectors;
    if (alone)
        ruler.sector_bytes = sectors->bytes;
    if (sectors->heads && sectors->per_track) {
        ruler.heads = sectors->heads;
        ruler.per_track = sectors->per_track;
    }
    return ruler;
}

unsigned where_sector(struct disk *disk, uint64_t offset, uint64_t *start)
{
    const struct volume *volume = disk_volume_at(disk, offset);
    unsigned bytes = volume ? volume->sectors.bytes : disk->tables.sector_bytes;
    *start = offset - (offset - (volume ? volume->offset : 0)) % bytes;
    return bytes;
}

struct word where_describe(struct disk *disk, uint64_t offset, bool with_chs)
{
    struct ruler ruler = ruler_of(disk);
    if (offset < ruler.origin)
        return word_of("before the volume");
    uint64_t sector = (offset - ruler.origin) / ruler.sector_bytes;
    uint64_t track = sector / ruler.per_track;
    struct word word = word_of("sector %" PRIu64, sector);
    const levelling_list *levellings = &disk->image->levellings;
    if (levelling_at(levellings, offset))
        APPEND(word.s, " · file:0x%" PRIX64, levelling_to_file(levellings, offset));
    else if (with_chs && !disk->tables.esp_offset && track / ruler.heads <= CHS_LAST_CYLINDER)
        APPEND(word.s, " · C/H/S %" PRIu64 "/%" PRIu64 "/%" PRIu64, track / ruler.heads,
               track % ruler.heads, sector % ruler.per_track + 1);
    return word;
}

static bool arrive(const struct query *query, enum where_form form, struct span span)
{
    query->where->form = form;
    query->where->span = span;
    return trail_to_span(&query->where->trail, &query->disk->tree, span) ||
           fail(query->error,
                "offset 0x%" PRIX64 " is past the end of the image, which has %" PRIu64 " bytes",
                span_offset(span), query->disk->image->size);
}

static bool read_number(const struct query *query, const char *text, uint64_t *number)
{
    return number_parse(text, number) ||
           fail(query->error, "\"%s\" is not a number; write it like " NUMBER_FORMS, text);
}

static bool to_byte(const struct query *query, uint64_t offset)
{
    if (offset >= IMAGE_MAX_BYTES)
        return fail(query->error, "offset %" PRIu64 " is past the end of the image", offset);
    return arrive(query, WHERE_BYTE, span_of_bytes(offset, 1)) &&
           trail_to_leaf(&query->where->trail, offset * 8);
}

static bool to_stored_byte(const struct query *query, const char *text)
{
    uint64_t offset = 0;
    return read_number(query, text, &offset) &&
           to_byte(query, levelling_from_file(&query->disk->image->levellings, offset));
}

static bool to_sector_number(const struct query *query, uint64_t sector)
{
    struct ruler ruler = ruler_of(query->disk);
    uint64_t count = divide_up(sub_sat(span_bytes(query->disk->tree.root.span), ruler.origin),
                               ruler.sector_bytes);
    if (sector >= count)
        return fail(query->error, "there is no sector %" PRIu64 ": the last is %" PRIu64, sector,
                    sub_sat(count, 1));
    return arrive(query, WHERE_SECTOR,
                  span_of_bytes(ruler.origin + sector * ruler.sector_bytes, ruler.sector_bytes));
}

static bool to_sector(const struct query *query, const char *text)
{
    uint64_t sector = 0;
    return read_number(query, text, &sector) && to_sector_number(query, sector);
}

static bool to_chs(const struct query *query, const char *text)
{
    struct ruler ruler = ruler_of(query->disk);
    uint64_t chs[3];
    for (size_t i = 0; i < COUNT_OF(chs); i++) {
        int length = (int)strcspn(text, "/,:");
        if (!number_parse(word_of("%.*s", length, text).s, &chs[i]) || chs[i] > UINT32_MAX ||
            (i == 2) != !text[length])
            return fail(query->error, "write chs:CYLINDER/HEAD/SECTOR, like chs:0/1/2");
        text += length + (i < 2);
    }
    if (chs[1] >= ruler.heads || !chs[2] || chs[2] > ruler.per_track)
        return fail(query->error, "on this disk heads run from 0 to %u, and sectors from 1 to %u",
                    ruler.heads - 1, ruler.per_track);
    uint64_t track = MIN(chs[0] * ruler.heads + chs[1], UINT64_MAX / 2 / ruler.per_track);
    return to_sector_number(query, track * ruler.per_track + chs[2] - 1);
}

static struct volume *volume_of(const struct query *query)
{
    if (query->part && volume_is_readable(query->part->volume))
        return query->part->volume;
    return disk_volume(query->disk, query->error);
}

static bool to_cluster(const struct query *query, const char *text)
{
    struct volume *volume = volume_of(query);
    uint64_t cluster = 0;
    if (!volume || !read_number(query, text, &cluster))
        return false;
    if (cluster < FIRST_CLUSTER || cluster - FIRST_CLUSTER >= volume->heap.clusters)
        return fail(query->error, "there is no cluster %" PRIu64 ": they run from 2 to %" PRIu32,
                    cluster, volume->heap.clusters + 1);
    return arrive(query, WHERE_CLUSTER, volume_cluster_span(volume, (uint32_t)cluster));
}

static bool to_cell(const struct query *query, const char *text)
{
    struct volume *volume = volume_of(query);
    uint64_t cell = 0;
    if (!volume || !read_number(query, text, &cell))
        return false;
    if (cell >= volume->table.cells)
        return fail(query->error, "there is no cell %" PRIu64 ": they run from 0 to %" PRIu32, cell,
                    volume->table.cells - 1);
    return arrive(query, WHERE_CELL, table_span(volume, owners_copy(volume), (uint32_t)cell));
}

static bool to_bit(const struct query *query, const char *text)
{
    struct volume *volume = volume_of(query);
    uint64_t cluster = 0;
    if (!volume || !read_number(query, text, &cluster))
        return false;
    if (!volume_has_bitmap(volume))
        return fail(query->error,
                    "%s has no allocation bitmap; cell:%s says whether a cluster is free",
                    volume->name, text);
    if (!volume_has_cluster(volume, cluster))
        return fail(query->error, "there is no cluster %" PRIu64 ": they run from 2 to %" PRIu32,
                    cluster, volume->heap.last);
    struct span span = bitmap_span(volume, (uint32_t)cluster, 1);
    return span.bits ? arrive(query, WHERE_NODE, span)
                     : fail(query->error, "the bitmap has no bit for cluster %" PRIu64, cluster);
}

/* The field may be in any slot of the entry at which the trail is. `known` gets those passed over.
 */
static bool follow_field(const struct query *query, struct volume *volume, uint64_t entry,
                         const char *field, struct text *known)
{
    struct trail *trail = &query->where->trail;
    for (uint64_t slot = entry;;) {
        const struct node record = *trail_node(trail);
        if (trail_follow(trail, field))
            return true;
        struct range fields = entry ? node_children(&record) : (struct range){0};
        for (uint64_t i = fields.start; i < fields.end; i++) {
            struct word name = word_of(" %s,", node_child(&record, i).name);
            text_add(known, "%s", strstr(text_string(known), name.s) ? "" : name.s);
        }
        if (!slot || !(slot = place_next_of_entry(volume, entry, slot)) ||
            !trail_to_span(trail, &query->disk->tree, span_of_bytes(slot, SLOT_BYTES)))
            break;
    }
    text_cut(known, to_size(sub_sat(known->length, 1)));
    return false;
}

static bool to_path(const struct query *query, const char *text)
{
    struct volume *volume = volume_of(query);
    struct located found;
    SCOPED(mem_free) char *path = mem_string(text);
    char *field = strlen(path) > 2 ? strchr(path + 2, ':') : NULL; /* past a drive's colon */
    if (field)
        *field++ = '\0';
    /* A live file comes first. Only a path that leads to none is looked for among the deleted. */
    if (!volume || !(path_find(volume, path, LIST_LIVE, &found, query->error) ||
                     path_find(volume, path, LIST_ALL, &found, query->error)))
        return false;
    bool good = arrive(query, WHERE_PATH, file_span(volume, &found.file));
    uint64_t entry = found.file.entry;
    path_release(&found);
    if (!good || !field)
        return good;
    SCOPED(text_free) struct text known = {0};
    good = follow_field(query, volume, entry, field, &known);
    query->where->form = WHERE_NODE;
    query->where->span = trail_node(&query->where->trail)->span;
    return good || fail(query->error, "an entry has no field \"%s\"; it has%s", field,
                        known.length ? known.at : " none");
}

static bool follow_name(const struct query *query, const char *name)
{
    struct trail *trail = &query->where->trail;
    trail_start(trail, &query->disk->tree);
    if (strcmp(name, "image") == 0 || trail_follow(trail, name))
        return true;
    const struct part *part = query->part ? query->part : disk_chosen(query->disk, NULL);
    if (!part || trail->depth || query->disk->tree.root.part ||
        !trail_to_leaf(trail, part->offset * 8))
        return false;
    trail->depth = 1;
    if (trail_follow(trail, name))
        return true;
    trail->depth = trail->depth > 1 ? trail->depth : 0;
    return false;
}

static bool to_name_or_path(const struct query *query, const char *text)
{
    struct trail *trail = &query->where->trail;
    if (*text && follow_name(query, text) && !trail_node(trail)->kind->loose) {
        query->where->form = WHERE_NODE;
        query->where->span = trail_node(trail)->span;
        return true;
    }
    SCOPED(text_free) struct text reached = {0};
    if (*text && trail->depth && !trail_node(trail)->kind->loose)
        trail_name(trail, trail->depth, &reached);
    bool found = *text && to_path(query, text);
    if (!found && reached.length)
        fail(query->error,
             "no node is named %s; fatscope dump --depth 1 IMAGE %s lists what is there", text,
             reached.at);
    else if (!found && !strpbrk(text, "/\\"))
        fail(query->error, "nothing is called \"%s\"; give " WHERE_FORMS, text);
    return found;
}

bool where_resolve(struct disk *disk, struct part *part, const char *text, struct where *where,
                   struct error *error)
{
    static const struct {
        const char *prefix;
        bool (*resolve)(const struct query *query, const char *rest);
    } forms[] = {{"sector", to_sector},   {"lba", to_sector}, {"chs", to_chs},
                 {"cell", to_cell},       {"bit", to_bit},    {"cluster", to_cluster},
                 {"file", to_stored_byte}};
    const struct query query = {disk, part, where, error};
    uint64_t offset = 0;
    if (number_parse(text, &offset))
        return to_byte(&query, offset);
    const char *start = text + strspn(text, " ");
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        size_t length = strlen(forms[i].prefix);
        if (strncasecmp(start, forms[i].prefix, length) != 0)
            continue;
        const char *rest = start + length + (start[length] != '\0');
        if (start[length] == ':' || (start[length] == ' ' && number_parse(rest, &offset)))
            return forms[i].resolve(&query, rest);
    }
    return to_name_or_path(&query, text);
}
