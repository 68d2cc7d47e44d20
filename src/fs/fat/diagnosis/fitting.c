#include "fs/fat/diagnosis/fitting.h"

#include "fs/fat/name.h"
#include "fs/fragments.h"
#include "fs/table.h"

bool fitting_accept(struct fitting *fitting, struct claim *claim)
{
    bool mends = !claim->cause->excuses;
    uint64_t offset = span_offset(claim->span);
    if (fitting->reads_moved_bytes && mending_origin(fitting->image, offset) != offset) {
        claim->span.first += (mending_origin(fitting->image, offset) - offset) * 8;
        claim->fix = (struct fix){0};
    }
    bool accepted = diagnosis_accept(fitting->diagnosis, claim);
    fitting->has_changed |= accepted && mends;
    return accepted;
}

void fitting_reopen(struct fitting *fitting)
{
    if (!fitting->has_changed)
        return;
    diagnosis_reopen(fitting->diagnosis, &fitting->encoding);
    fitting->volume = fitting->diagnosis->part->volume;
    fitting->has_changed = false;
    survey_free(&fitting->survey);
}

void fitting_put_number(struct fitting *fitting, uint64_t offset, uint64_t value, size_t bytes,
                        bool big_endian)
{
    uint8_t stored[sizeof value];
    assert(bytes <= sizeof stored);
    for (size_t i = 0; i < bytes; i++)
        stored[big_endian ? bytes - 1 - i : i] = (uint8_t)(value >> 8 * i);
    mending_put(fitting->image, offset, stored, bytes);
}

void fitting_put_field(struct fitting *fitting, enum bpb field, uint64_t value)
{
    const struct volume *volume = fitting->volume;
    struct boot boot;
    struct boot backup;
    boot_read(&boot, fitting->image, volume->offset, 0, fitting->encoding.boot);
    const struct field *row = boot.place[field];
    if (!row || boot.value[field] == value)
        return;
    fitting_put_number(fitting, boot.offset + row->bit / 8, value, row->bits / 8, row->big_endian);
    for (uint64_t sector = BOOT_BYTES; sector <= 4 * KIB; sector *= 2) {
        uint64_t number = boot.value[BPB_BACKUP] ? boot.value[BPB_BACKUP] : BOOT_USUAL_BACKUP;
        boot_read(&backup, fitting->image, boot.offset + number * sector, 0, boot.style);
        if (memcmp(boot.bytes, backup.bytes, (row->bit + row->bits) / 8) == 0)
            fitting_put_number(fitting, backup.offset + row->bit / 8, value, row->bits / 8,
                               row->big_endian);
    }
}

uint64_t fitting_count_free(const struct fitting *fitting)
{
    const struct volume *volume = fitting->volume;
    struct fragments fragments = {0};
    fragments_from_table(volume, volume->table.driver_copy, &fragments,
                         fitting->diagnosis->progress);
    VEC_FREE(fragments.all);
    return sub_sat(volume->heap.clusters, (uint64_t)fragments.used + fragments.bad);
}

void fitting_put_cell(struct fitting *fitting, uint32_t cell, uint32_t value)
{
    if (!fitting->has_mended_cells && fat_of(fitting->volume)->fsinfo_offset)
        fitting->free_as_written = fitting_count_free(fitting);
    fitting->has_mended_cells = true;
    SCOPED(mem_free) patch_list patches = {0};
    if (cell < fitting->volume->table.cells)
        table_put_cell(fitting->volume, fitting->volume->table.driver_copy, true, cell, value,
                       &patches);
    VEC_EACH (patch, patches) {
        uint8_t byte = 0;
        image_read(fitting->image, patch->offset, &byte, 1);
        fitting_put_number(fitting, patch->offset, patch_apply(patch, byte), 1, false);
    }
}

void fitting_put_first_cluster(struct fitting *fitting, uint64_t slot, uint32_t cluster)
{
    bool big_endian = fitting->encoding.entries_big_endian;
    fitting_put_number(fitting, slot + ENTRY_CLUSTER, cluster, 2, big_endian);
    if (fitting->volume->table.bits == 32)
        fitting_put_number(fitting, slot + ENTRY_CLUSTER_HIGH, cluster >> 16, 2, big_endian);
}

struct word fitting_share(uint64_t count, uint64_t of, const char *noun)
{
    if (count != of)
        return word_of("%" PRIu64 " of %s", count, word_count(of, noun).s);
    if (of == 1)
        return word_of("the one %s", noun);
    struct word all = word_count(of, noun);
    return of == 2 ? word_of("both %s", all.s + strlen("2 ")) : word_of("all %s", all.s);
}

struct word fitting_place(const struct fitting *fitting, uint64_t offset, unsigned sector_bytes)
{
    uint64_t inside = offset - fitting->volume->offset;
    return inside % sector_bytes ? word_of("byte 0x%" PRIx64, offset)
                                 : word_of("sector %" PRIu64, inside / sector_bytes);
}

struct word fitting_distance(uint64_t found, uint64_t due, unsigned sector_bytes)
{
    uint64_t distance = MAX(found, due) - MIN(found, due);
    struct word amount = distance % sector_bytes ? word_count(distance, "byte")
                                                 : word_count(distance / sector_bytes, "sector");
    return word_of("%s %s", amount.s, found < due ? "early" : "late");
}

struct word fitting_path(const struct fitting *fitting, const struct surveyed *entry)
{
    enum { MAX_SHOWN = 40 };
    struct word path = {""};
    for (; entry->slot; entry = &fitting->survey.entries.at[entry->parent]) {
        uint8_t raw[SLOT_BYTES];
        if (strlen(path.s) > MAX_SHOWN)
            return word_of("…%s", path.s);
        image_read(fitting->image, entry->slot, raw, sizeof raw);
        path = word_of("/%s%s", name_short(fitting->volume, raw).s, path.s);
    }
    return *path.s ? path : word_of("the root");
}
