#include "cli/cli.h"

#include "common/verdict.h"
#include "fs/table.h"
#include "fs/type.h"
#include "fs/usage.h"

enum { KEY_WIDTH = 12, MAX_INDEXED = 64 };

static void add_drivers(struct json *object, const struct volume *volume)
{
    struct driver_verdict verdicts[DRIVERS_MAX];
    SCOPED(text_free) struct text basis = {0};
    size_t count = volume_judge_drivers(volume, verdicts);
    json_open_object(object, "drivers");
    for (size_t i = 0; i < count; i++) {
        json_open_object(object, verdicts[i].key);
        json_put_flag(object, "mounts", verdicts[i].type);
        json_put_text(object, "type", verdicts[i].type);
        json_put_text(object, "field", verdicts[i].field);
        json_put_text(object, "why", verdicts[i].why);
        json_put_text(object, "basis", verdicts[i].basis);
        json_put_flag(object, "tested", verdicts[i].is_tested);
        json_close(object);
    }
    json_close(object);
    verdict_basis(volume, &basis);
    json_put_text(object, "drivers_basis", text_string(&basis));
}

static void add_geometry(struct json *object, const struct volume *volume,
                         const struct owners *owners)
{
    const struct root *root = &volume->root;
    json_put_number(object, "clusters", volume->heap.clusters);
    json_put_number(object, "cluster_bytes", volume->heap.cluster_bytes);
    json_put_number(object, "fat_offset", volume->table.offset);
    json_put_number(object, "root_offset",
                    volume_has_cluster(volume, root->cluster) ? span_offset(root->span)
                                                              : table_end_offset(volume));
    json_put_number(object, "data_offset", volume->heap.stated_offset);
    json_put_text(object, "label", volume_label(volume).s);
    json_put_number(object, "sector_bytes", volume->sectors.bytes);
    json_put_number(object, "sectors", volume->sectors.count);
    json_put_number(object, "fats", volume->table.copies);
    json_put_number(object, "fat_bytes", volume->table.bytes);
    json_put_number(object, "fat_copy", (owners ? owners->copy : volume->table.driver_copy) + 1);
    if (!owners || owners->partial)
        return;
    json_put_number(object, "used_clusters", usage_used(volume, owners));
    json_put_number(object, "free_clusters", owners->free);
    json_put_number(object, "bad_clusters", owners->fragments.bad);
    json_put_number(object, "lost_clusters", owners->lost);
    json_put_number(object, "files", owners->files);
    json_put_number(object, "folders", owners->folders);
    json_put_number(object, "fragmented_files", owners->fragmented);
}

static void print_json(struct input *input, struct part *part, const struct owners *owners)
{
    struct json *object = json_start();
    SCOPED(mem_free) note_list notes = {0};
    json_put_number(object, "partition", part->number);
    json_put_number(object, "offset", part->offset);
    json_put_number(object, "bytes", part->bytes);
    json_put_text(object, "type", disk_type_of(input->disk, part));
    json_put_text(object, "table",
                  part->scheme == SCHEME_EL_TORITO ? "El Torito"
                                                   : tables_scheme_name(&input->disk->tables));
    if (volume_is_readable(part->volume))
        add_geometry(object, part->volume, owners);
    else if (part->volume)
        json_put_text(object, "reason", part->volume->trouble.text);
    if (part->volume)
        add_drivers(object, part->volume);
    disk_notes(input->disk, part, &notes);
    json_open_array(object, "notes");
    VEC_EACH (note, notes)
        json_put_text(object, NULL, note->text);
    json_close(object);
    json_print(object);
}

PRINTF_LIKE(2) static void print_row(const char *key, const char *format, ...)
{
    SCOPED(text_free) struct text row = {0};
    va_list arguments;
    va_start(arguments, format);
    text_add(&row, "  " DIM "%-*s" PLAIN, KEY_WIDTH, key);
    text_add_list(&row, format, arguments);
    va_end(arguments);
    output_wrapped(row.at, 2 + KEY_WIDTH);
}

/* "; 3 bad clusters", or nothing if there are none. */
static struct word if_any(uint64_t count, const char *noun)
{
    return count ? word_of("; %s", word_count(count, noun).s) : (struct word){""};
}

static void print_geometry(const struct volume *volume, const struct owners *owners)
{
    struct fact facts[FACTS_MAX];
    struct range fixed = volume->root.fixed;
    size_t count = volume->type->list_facts(volume, facts);
    for (size_t i = 0; i < count; i++)
        print_row(facts[i].key, "%s", facts[i].text.s);
    if (volume->root.is_chain)
        print_row("root", "a chain from cluster %u", volume->root.cluster);
    else
        print_row("root", "%s at 0x%" PRIx64,
                  word_count((fixed.end - fixed.start) / SLOT_BYTES, "slot").s, fixed.start);
    print_row("data", "%s of %s, from 0x%" PRIx64, word_count(volume->heap.clusters, "cluster").s,
              word_size(volume->heap.cluster_bytes).s, volume->heap.stated_offset);
    if (!owners || owners->partial) {
        print_row("space", "not counted: %s",
                  owners ? "there are too many fragments" : "choose this volume with -p");
        return;
    }
    print_row(
        "space", "%s%s%s%s", usage_space(volume, owners).s,
        if_any(owners->fragments.bad, "bad cluster").s, if_any(owners->lost, "lost cluster").s,
        if_any(owners->fragments.unknown, owners->has_bitmap ? "missing bit" : "missing cell").s);
    print_row("contents", "%s", usage_files(owners).s);
}

/* `basis` is what the drivers' verdicts rest on, once that has been said. */
static void print_text(struct input *input, struct part *part, const struct owners *owners,
                       struct text *basis)
{
    const struct volume *volume = part->volume;
    struct word label = volume_label(volume);
    output_blank();
    output_line(BOLD "%s%s%s%s" PLAIN "  %s at offset %" PRIu64,
                part->number ? word_of("%s: ", part_name(part).s).s : "",
                disk_type_of(input->disk, part), *label.s ? " " : "",
                *label.s ? word_of("\"%s\"", label.s).s : "", word_size(part->bytes).s,
                part->offset);
    if (part->type_name)
        print_row("entry", "%s", part->type_name);
    if (!part->number && *disk_advice(input->disk, part).text)
        print_row("note", "%s", disk_advice(input->disk, part).text);
    if (!volume)
        return;
    if (volume_is_readable(volume))
        print_geometry(volume, owners);
    else
        print_row("trouble",
                  RED "not readable as %s:" PLAIN " %s; fatscope check may name the cause",
                  volume->type->family, volume->trouble.text);
    SCOPED(lines_free) line_list lines = {0};
    verdict_drivers(volume, &lines);
    VEC_EACH (line, lines)
        print_row(line == lines.at ? "drivers" : "", "%s", *line);
    bool is_first = !basis->length;
    if (is_first)
        verdict_basis(volume, basis);
    if (is_first && basis->length)
        print_row("basis", DIM "%s", basis->at);
    VEC_EACH (note, volume->notes)
        print_row("note", YELLOW "%s", note->text);
    disk_part_notes(part, &input->shown);
}

static void print_heading(struct input *input)
{
    const struct disk *disk = input->disk;
    unsigned sector_bytes = disk->tables.sector_bytes;
    const char *scheme = tables_scheme_name(&disk->tables);
    output_line(BOLD "%s" PLAIN "  %s (%" PRIu64 " bytes)%s%s, %s%s", input->path,
                word_size(disk->image->size).s, disk->image->size,
                *input->image->container ? ", from " : "", input->image->container,
                scheme ? scheme : "no partition table",
                sector_bytes != MBR_BYTES ? word_of(", sectors of %u bytes", sector_bytes).s : "");
    disk_image_notes(disk, &input->shown);
    VEC_EACH (note, input->shown)
        print_row("note", YELLOW "%s", note->text);
    if (!disk->tables.parts.count)
        print_row("note",
                  "the table names no partition; fatscope scan looks for volumes without it");
}

int cli_info(struct input *input)
{
    unsigned indexed = 0;
    SCOPED(text_free) struct text basis = {0};
    if (!input->json)
        print_heading(input);
    VEC_EACH (part, input->disk->tables.parts) {
        if (!disk_covers(input->disk, part))
            continue;
        /* An index of our own, so that those of many volumes do not pile up. */
        struct owners *owners = volume_is_readable(part->volume) && indexed++ < MAX_INDEXED
                                    ? owners_build(part->volume, output_progress())
                                    : NULL;
        if (indexed > MAX_INDEXED)
            notes_add(&input->disk->notes,
                      "only the first %d volumes' space and files are counted; -p chooses another",
                      MAX_INDEXED);
        if (input->json)
            print_json(input, part, owners);
        else
            print_text(input, part, owners, &basis);
        owners_free(owners);
    }
    return STATUS_DONE;
}
