#include "disk/disk.h"

#include "code/trace.h"
#include "disk/file_systems.h"
#include "disk/mend.h"
#include "disk/probe.h"
#include "disk/tile.h"
#include "disk/unlisted.h"
#include "image/crlf.h"
#include "image/mending.h"

static void find_parts(struct disk *disk)
{
    const struct reading *reading = &disk->reading;
    struct image *image = disk->image;
    unsigned unit = disk->source->sector_bytes ? disk->source->sector_bytes : MBR_BYTES;
    uint64_t offset =
        reading->has_offset ? levelling_from_file(&image->levellings, reading->offset) : 0;
    struct part whole = {.offset = offset,
                         .bytes = wear_room(image, offset, sub_sat(image->size, offset)),
                         .promised = reading->has_offset};
    disk->tables = (struct tables){&disk->tree, image, &probe_for_tables, &disk->notes, unit};
    if (image->foreign && !reading->has_offset) {
        whole.system = image->foreign->name;
        tables_add_part(&disk->tables, whole);
        return;
    }
    wear_claim(&disk->tables);
    if (reading->has_offset || probe_is_unpartitioned(disk))
        tables_add_part(&disk->tables, whole);
    else
        tables_read(&disk->tables);
    VEC_EACH (part, disk->tables.parts)
        probe_part(disk, part);
    if (!reading->has_offset)
        unlisted_find(disk);
}

static void undo_text_mode(struct disk *disk)
{
    struct error error;
    disk->decoded = crlf_undo(disk->image, disk->tree.progress, &error);
    if (!disk->decoded) {
        notes_add(&disk->notes, "text mode cannot be undone: %s", error.text);
        return;
    }
    image_inherit(disk->decoded, disk->image);
    notes_add(&disk->notes, "each 0D 0A is read as 0A, and offsets count in those bytes");
    disk->tree.image = disk->image = disk->decoded;
}

static struct disk *begin(struct image *image, const struct reading *reading, bool mendable,
                          struct progress *progress)
{
    struct disk *disk = mem_alloc(1, sizeof *disk);
    disk->source = disk->image = image;
    disk->reading = *reading;
    disk->tree = (struct tree){.image = image,
                               .reading = &disk->reading,
                               .charset = charset_open(reading->codepage),
                               .namer = content_namer_new(),
                               .progress = progress,
                               .root.tree = &disk->tree,
                               .tables = &disk->tables};
    if (reading->assume & disk_causes[CAUSE_TEXT_MODE].assumption)
        undo_text_mode(disk);
    if (mendable)
        disk->tree.image = disk->image = disk->mended = mending_open(disk->image);
    find_parts(disk);
    return disk;
}

struct disk *disk_begin(struct image *image, const struct reading *reading,
                        struct progress *progress)
{
    return begin(image, reading, true, progress);
}

void disk_finish(struct disk *disk)
{
    tile_disk(disk);
}

struct disk *disk_open(struct image *image, const struct reading *reading,
                       struct progress *progress)
{
    struct disk *disk = begin(image, reading, reading->assume, progress);
    if (reading->assume)
        mend_as_assumed(disk);
    disk_finish(disk);
    return disk;
}

void disk_close(struct disk *disk)
{
    if (!disk)
        return;
    VEC_EACH (part, disk->tables.parts) {
        volume_close(part->volume);
        free(part->description);
    }
    volume_close(disk->lens_part.volume);
    tables_free(&disk->tables);
    VEC_FREE(disk->notes);
    VEC_FREE(disk->pieces);
    trace_forget(disk->tree.code);
    content_namer_free(disk->tree.namer);
    charset_close(disk->tree.charset);
    image_close(disk->mended);
    image_close(disk->decoded);
    free(disk);
}

static struct part *numbered_part(struct disk *disk, unsigned wanted, struct error *error)
{
    struct word known = {""};
    VEC_EACH (part, disk->tables.parts) {
        if (part->number == wanted)
            return part;
        if (part->number)
            APPEND(known.s, "%s%u", *known.s ? ", " : "", part->number);
    }
    if (!*known.s)
        return fail_null(error, "there is no partition %u: this image has no partitions", wanted);
    return fail_null(error, "no volume is partition %u; choose from %s", wanted, known.s);
}

/* The first readable volume of this type, or else the first of it at all; or NULL. */
static struct part *first_of_type(struct disk *disk, const struct fs_type *type)
{
    struct part *wrecked = NULL;
    VEC_EACH (part, disk->tables.parts) {
        if (!part->volume || part->volume->type != type)
            continue;
        if (volume_is_readable(part->volume))
            return part;
        wrecked = wrecked ? wrecked : part;
    }
    return wrecked;
}

struct part *disk_chosen(struct disk *disk, struct error *error)
{
    if (disk->reading.partition)
        return numbered_part(disk, disk->reading.partition, error);
    for (const struct fs_type *const *type = file_systems; *type; type++)
        if (first_of_type(disk, *type))
            return first_of_type(disk, *type);
    if (!disk->tables.parts.count)
        return fail_null(
            error, "the partition table is empty; fatscope scan looks for volumes without it");
    return disk->tables.parts.at;
}

static bool has_readable_bytes(const struct disk *disk, const struct part *part)
{
    return ranges_gap(&disk->image->unreadable, part->offset, disk->image->size).start <
           disk->image->size;
}

struct volume *disk_volume(struct disk *disk, struct error *error)
{
    struct part *part = disk_chosen(disk, error);
    if (!part)
        return NULL;
    if (volume_is_readable(part->volume))
        return part->volume;
    if (part->volume)
        fail(error, "%s cannot be read as %s: %s; fatscope check may name the cause",
             part_name(part).s, part->volume->type->family, part->volume->trouble.text);
    else
        fail(error, "%s%s is not FAT; it is %s",
             disk->tables.parts.count > 1 && !disk->reading.partition ? "no volume is FAT: " : "",
             part_name(part).s, disk_type_of(disk, part));
    if (part->volume && part->volume->type->guesses_layout && !disk->reading.has_offset &&
        has_readable_bytes(disk, part))
        fail_more(error, ", and --offset %" PRIu64 " guesses the layout",
                  levelling_to_file(&disk->image->levellings, part->offset));
    if (*disk_advice(disk, part).text)
        fail_more(error, "; %s", disk_advice(disk, part).text);
    return NULL;
}

struct part *disk_part_at(struct disk *disk, uint64_t offset)
{
    if (!span_holds(disk->tree.root.span, offset * 8))
        return NULL;
    if (disk->tree.root.part)
        return disk->tree.root.part;
    return disk->pieces.at[node_index_at(&disk->tree.root, offset * 8)].part;
}

struct volume *disk_volume_at(struct disk *disk, uint64_t offset)
{
    struct part *part = disk_part_at(disk, offset);
    return part && volume_is_readable(part->volume) ? part->volume : NULL;
}

struct place disk_place(struct disk *disk, uint64_t bit)
{
    struct volume *volume = disk_volume_at(disk, bit / 8);
    return volume ? place_in(volume, bit) : (struct place){0};
}

struct place disk_place_of_node(const struct node *node)
{
    struct volume *volume = disk_volume_at(disk_of(node->tree), span_offset(node->span));
    return volume ? place_of_node(volume, node) : (struct place){0};
}

bool disk_covers(const struct disk *disk, const struct part *part)
{
    return !disk->reading.partition || disk->reading.partition == part->number;
}

bool disk_may_patch(const struct disk *disk, const patch_list *patches, struct error *error)
{
    VEC_EACH (patch, *patches)
        if (disk->mended && mending_is_moved(disk->mended, patch->offset))
            return fail(error,
                        "what is shown at 0x%" PRIX64 " is not what the image has there, since an "
                        "assumption moves it; change it with nothing assumed",
                        patch->offset);
    return true;
}

char *disk_describe_bytes(struct disk *disk, const struct part *part, size_t hidden)
{
    struct content content;
    size_t count =
        size_min(CONTENT_SAMPLE, MIN(part->bytes, sub_sat(disk->image->size, part->offset)));
    SCOPED(mem_free) uint8_t *bytes = mem_alloc(count, 1);
    image_read(disk->image, part->offset, bytes, count);
    memset(bytes, 0, MIN(hidden, count));
    if (bytes_all(bytes, count, 0))
        FORMAT(content.description, "%s", disk->is_blank ? "blank" : "blank at the start");
    else if (bytes_all(bytes, count, 0xFF))
        FORMAT(content.description, "erased flash%s",
               disk->is_blank || count == part->bytes ? "" : " at the start");
    else
        content_describe(disk->tree.namer, bytes, count, "", &content);
    content.description[strcspn(content.description, ",;")] = '\0';
    return mem_string(content.description);
}

bool disk_names_file_system(const char *description)
{
    return strstr(description, "filesystem") || strstr(description, "file system");
}

const char *disk_type_of(struct disk *disk, struct part *part)
{
    if (part->system)
        return part->system;
    if (part->volume) /* one that is told by its name alone is that, however wrecked */
        return part->volume->type->claims ? part->volume->type->family : "unknown";
    if (part->offset >= disk->image->size)
        return "missing";
    if (!part->description)
        part->description = disk_describe_bytes(disk, part, 0);
    return part->description;
}

bool disk_is_unrecognised(struct disk *disk, struct part *part)
{
    return !part->system && !part->volume && !disk_names_file_system(disk_type_of(disk, part));
}

/* A scan also finds volumes that have lost their boot sectors, but none in a picture or a text. */
static bool is_worth_scanning(struct disk *disk, struct part *part)
{
    static const char *const raw[] = {"data", "blank at the start", "erased flash at the start",
                                      "DOS/MBR boot sector"};
    enum { SMALLEST_VOLUME = 4 * MBR_BYTES };
    if (!has_readable_bytes(disk, part) || !disk_is_unrecognised(disk, part) || disk->is_blank ||
        part->scheme == SCHEME_ESP ||
        MIN(part->bytes, sub_sat(disk->image->size, part->offset)) < SMALLEST_VOLUME)
        return false;
    for (size_t i = 0; i < COUNT_OF(raw); i++)
        if (strcmp(disk_type_of(disk, part), raw[i]) == 0)
            return true;
    return part->scheme == SCHEME_NONE && !disk->is_searched;
}

bool disk_may_hide_volume(struct disk *disk)
{
    struct part *part = disk_chosen(disk, NULL);
    return !part || part->volume || is_worth_scanning(disk, part);
}

struct error disk_advice(struct disk *disk, struct part *part)
{
    struct error advice = {""};
    if (disk->image->foreign && !part->promised)
        FORMAT(advice.text, "convert it first, with: %s", disk->image->foreign->command);
    else if (is_worth_scanning(disk, part))
        FORMAT(advice.text, "fatscope scan looks for volumes %s",
               disk->is_searched ? "that have lost their boot sectors" : "in all of it");
    return advice;
}

void disk_image_notes(const struct disk *disk, note_list *notes)
{
    VEC_EACH (note, disk->image->notes)
        VEC_PUSH(*notes, *note);
    if (disk->source->unreadable.count)
        notes_add(notes, "some sectors cannot be read, and zeros stand in for them");
    VEC_EACH (note, disk->notes)
        VEC_PUSH(*notes, *note);
}

void disk_part_notes(const struct part *part, note_list *notes)
{
    if (!part->volume)
        return;
    VEC_EACH (note, part->volume->notes)
        notes_add(notes, "%s%s%s", part->number ? part_name(part).s : "", part->number ? ": " : "",
                  note->text);
}

void disk_notes(const struct disk *disk, const struct part *part, note_list *notes)
{
    disk_image_notes(disk, notes);
    VEC_EACH (each, disk->tables.parts)
        if (!part || part == each)
            disk_part_notes(each, notes);
}
