#include "disk/disk.h"

#include "code/trace.h"
#include "disk/probe.h"
#include "disk/tile.h"
#include "fs/volume.h"
#include "image/crlf.h"
#include "partition/eltorito.h"

void disk_add_part(struct disk *disk, struct part part)
{
    if (disk->parts.count == DISK_MAX_PARTS) {
        disk->too_many_parts = true;
        return;
    }
    part.offset = MIN(part.offset, IMAGE_MAX_BYTES);
    part.bytes = MIN(part.bytes, IMAGE_MAX_BYTES - part.offset);
    VEC_PUSH(disk->parts, part);
}

void disk_claim(struct disk *disk, struct node node)
{
    VEC_PUSH(disk->claims, node);
}

static void add_whole(struct disk *disk, uint64_t offset)
{
    disk_add_part(disk, (struct part){.offset = offset,
                                      .bytes = sub_sat(disk->image->size, offset),
                                      .meant_for_fat = disk->reading.has_offset});
}

static void find_parts(struct disk *disk)
{
    if (disk->reading.has_offset || probe_is_unpartitioned(disk)) {
        add_whole(disk, disk->reading.offset);
        return;
    }
    mbr_read(disk);
    gpt_read(disk);
    if (!disk->gpt.used)
        mbr_add_parts(disk);
    disk->is_iso = eltorito_read(disk);
    bool start_is_named = false;
    VEC_EACH (part, disk->parts)
        start_is_named |= part->offset == 0;
    if (disk->is_iso ? !start_is_named : !disk->mbr.present && !disk->gpt.used)
        add_whole(disk, 0);
    if (disk->too_many_parts)
        notes_add(&disk->notes, "only the first %d partitions are read", DISK_MAX_PARTS);
}

static void undo_text_mode(struct disk *disk)
{
    struct error error;
    disk->decoded = crlf_undo(disk->image, disk->progress, &error);
    if (!disk->decoded) {
        notes_add(&disk->notes, "text mode cannot be undone: %s", error.text);
        return;
    }
    image_inherit(disk->decoded, disk->image);
    notes_add(&disk->notes, "each 0D 0A is read as 0A, and offsets count in those bytes");
    disk->image = disk->decoded;
}

struct disk *disk_open(struct image *image, const struct reading *reading,
                       struct progress *progress)
{
    struct disk *disk = mem_alloc(1, sizeof *disk);
    disk->source = disk->image = image;
    disk->reading = *reading;
    disk->progress = progress;
    disk->charset = charset_open(reading->codepage);
    disk->namer = content_namer_new();
    disk->sector_bytes = image->sector_bytes ? image->sector_bytes : MBR_BYTES;
    disk->root.disk = disk;
    if (reading->assume & ASSUME_TEXT_MODE)
        undo_text_mode(disk);
    find_parts(disk);
    VEC_EACH (part, disk->parts)
        probe_part(disk, part);
    tile_disk(disk);
    return disk;
}

void disk_close(struct disk *disk)
{
    if (!disk)
        return;
    VEC_EACH (part, disk->parts) {
        volume_close(part->fat);
        free(part->description);
    }
    VEC_FREE(disk->parts);
    VEC_FREE(disk->mbr.entries);
    VEC_FREE(disk->notes);
    VEC_FREE(disk->claims);
    VEC_FREE(disk->pieces);
    trace_forget(disk->code);
    content_namer_free(disk->namer);
    charset_close(disk->charset);
    image_close(disk->decoded);
    free(disk);
}

static struct part *numbered_part(struct disk *disk, struct error *error)
{
    struct word known = {""};
    VEC_EACH (part, disk->parts) {
        if (part->number == disk->reading.partition)
            return part;
        if (part->number)
            APPEND(known.s, "%s%u", *known.s ? ", " : "", part->number);
    }
    if (*known.s)
        fail(error, "no volume is partition %u; choose from %s", disk->reading.partition, known.s);
    else
        fail(error, "there is no partition %u: this image has no partitions",
             disk->reading.partition);
    return NULL;
}

struct part *disk_chosen(struct disk *disk, struct error *error)
{
    if (disk->reading.partition)
        return numbered_part(disk, error);
    struct part *wrecked = NULL;
    VEC_EACH (part, disk->parts) {
        if (volume_is_readable(part->fat))
            return part;
        wrecked = wrecked || !part->fat ? wrecked : part;
    }
    if (!disk->parts.count) {
        fail(error, "the partition table is empty; fatscope scan looks for volumes without it");
        return NULL;
    }
    return wrecked ? wrecked : disk->parts.at;
}

struct volume *disk_volume(struct disk *disk, struct error *error)
{
    struct part *part = disk_chosen(disk, error);
    if (!part)
        return NULL;
    if (volume_is_readable(part->fat))
        return part->fat;
    if (part->fat)
        fail(error, "%s cannot be read as FAT: %s; fatscope check may name the cause",
             disk_part_name(disk, part).s, part->fat->trouble.text);
    else
        fail(error, "%s%s is not FAT; it is %s",
             disk->parts.count > 1 && !disk->reading.partition ? "no volume is FAT: " : "",
             disk_part_name(disk, part).s, disk_type_of(disk, part));
    if (part->fat && !disk->reading.has_offset)
        APPEND(error->text, ", and --offset %" PRIu64 " guesses the layout", part->offset);
    if (disk_is_unrecognised(disk, part))
        APPEND(error->text, "; fatscope scan looks for volumes in it");
    return NULL;
}

struct part *disk_part_at(struct disk *disk, uint64_t offset)
{
    if (!span_holds(disk->root.span, offset * 8))
        return NULL;
    if (disk->root.part)
        return disk->root.part;
    return disk->pieces.at[node_index_at(&disk->root, offset * 8)].part;
}

struct volume *disk_volume_at(struct disk *disk, uint64_t offset)
{
    struct part *part = disk_part_at(disk, offset);
    return part && volume_is_readable(part->fat) ? part->fat : NULL;
}

bool disk_covers(const struct disk *disk, const struct part *part)
{
    return !disk->reading.partition || disk->reading.partition == part->number;
}

uint32_t disk_assumptions(const struct disk *disk, const struct part *part)
{
    unsigned only = disk->reading.assumed_partition;
    return disk_covers(disk, part) && (!only || only == part->number) ? disk->reading.assume : 0;
}

char *disk_describe_bytes(struct disk *disk, const struct part *part, size_t hidden)
{
    struct content content;
    size_t count = MIN(CONTENT_SAMPLE, MIN(part->bytes, sub_sat(disk->image->size, part->offset)));
    uint8_t *bytes = mem_alloc(count, 1);
    image_read(disk->image, part->offset, bytes, count);
    memset(bytes, 0, MIN(hidden, count));
    if (bytes_all(bytes, count, 0))
        FORMAT(content.description, "blank at the start");
    else
        content_describe(disk->namer, bytes, count, "", &content);
    content.description[strcspn(content.description, ",;")] = '\0';
    free(bytes);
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
    if (part->fat)
        return "unknown";
    if (part->offset >= disk->image->size)
        return "missing";
    if (!part->description)
        part->description = disk_describe_bytes(disk, part, 0);
    return part->description;
}

bool disk_is_unrecognised(struct disk *disk, struct part *part)
{
    const char *type = disk_type_of(disk, part);
    return !part->system && !part->fat && !disk_names_file_system(type);
}

struct word disk_part_name(const struct disk *disk, const struct part *part)
{
    if (part->scheme != SCHEME_NONE)
        return word_of("%s %u", part->scheme == SCHEME_EL_TORITO ? "boot image" : "partition",
                       part->number);
    return disk->reading.has_offset ? word_of("the volume at %" PRIu64, part->offset)
                                    : word_of("the image");
}

const char *disk_scheme_name(const struct disk *disk)
{
    if (disk->gpt.used || disk->mbr.present)
        return disk->gpt.used ? "GPT" : "MBR";
    return disk->parts.count && disk->parts.at->scheme == SCHEME_EL_TORITO ? "El Torito" : NULL;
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

void disk_part_notes(const struct disk *disk, const struct part *part, note_list *notes)
{
    if (!part->fat)
        return;
    VEC_EACH (note, part->fat->notes)
        notes_add(notes, "%s%s%s", part->number ? disk_part_name(disk, part).s : "",
                  part->number ? ": " : "", note->text);
}

void disk_notes(const struct disk *disk, const struct part *part, note_list *notes)
{
    disk_image_notes(disk, notes);
    VEC_EACH (each, disk->parts)
        if (!part || part == each)
            disk_part_notes(disk, each, notes);
}
