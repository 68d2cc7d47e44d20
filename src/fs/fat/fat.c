/* The table of operations, and those that are too small for a file of their own. */
#include "fs/fat/cells.h"
#include "fs/fat/entry.h"
#include "fs/fat/guess.h"
#include "fs/fat/high_word.h"
#include "fs/fat/rules.h"

static void close_volume(struct volume *volume)
{
    struct fat *fat = fat_of(volume);
    free(fat->entry_rows);
    free(fat->backup);
    free(fat);
}

static bool is_doubtful(const struct volume *volume)
{
    const struct fat *fat = fat_of(volume);
    if (volume_is_readable(volume))
        return fat->origin == ORIGIN_BPB && !boot_is_corroborated(volume->image, volume->offset);
    return !guess_fat_starts_at(volume->image, volume->offset + BOOT_BYTES) &&
           !boot_has_bpb(&fat->boot);
}

static void describe_volume(const struct volume *volume, struct description *desc)
{
    geometry_describe_count(geometry_of(volume), desc);
}

static void describe_heap(const struct volume *volume, struct description *desc)
{
    geometry_describe_data(geometry_of(volume), desc);
}

static void describe_first_cell(const struct volume *volume, uint32_t cell, uint32_t value,
                                struct description *desc)
{
    uint32_t clean = cell_clean_bit(volume);
    if (cell == 0) {
        FORMAT(desc->meaning, "media 0x%02X", value & 0xFF);
        desc->about =
            "Cell 0 belongs to no cluster. It repeats the media byte, with ones above it.";
        if (fat_bpb(volume))
            description_point(desc, boot_span(fat_bpb(volume), BPB_MEDIA), "media byte");
        return;
    }
    desc->about =
        clean ? "Cell 1 belongs to no cluster. It holds an end mark, whose top two bits say "
                "that the volume was unmounted cleanly, and that it had no I/O error."
              : "Cell 1 belongs to no cluster. It holds an end mark.";
    FORMAT(desc->meaning, "reserved");
    if (clean)
        APPEND(desc->meaning, ", %s%s", value & clean ? "clean" : "dirty",
               value & clean >> 1 ? "" : ", I/O error");
}

static void describe_table(const struct volume *volume, unsigned copy, struct description *desc)
{
    geometry_describe_fat(geometry_of(volume), copy, desc);
}

static uint8_t partition_type(const struct volume *volume)
{
    enum { FAT12 = 0x01, FAT16_LBA = 0x0E, FAT32_LBA = 0x0C };
    if (volume->table.bits == 32)
        return FAT32_LBA;
    return volume->table.bits == 16 ? FAT16_LBA : FAT12;
}

static size_t list_facts(const struct volume *volume, struct fact facts[FACTS_MAX])
{
    const struct geometry *g = geometry_of(volume);
    const struct boot *bpb = fat_bpb(volume);
    struct fact *fact = facts;
    if (bpb && bpb->place[BPB_SERIAL])
        *fact++ = (struct fact){"serial", boot_serial(bpb->value[BPB_SERIAL])};
    *fact++ = (struct fact){"sectors", word_of("%" PRIu64 " of %u bytes, %u reserved; media 0x%02X",
                                               g->sectors, g->sector_bytes, g->reserved, g->media)};
    *fact++ = (struct fact){"FATs", word_of("%u of %s, from 0x%" PRIx64, g->fats,
                                            word_count(g->fat_sectors, "sector").s, g->fat_offset)};
    return (size_t)(fact - facts);
}

static void check_contents(struct checking *checking)
{
    check_table(checking);
    if (checking->owners->partial)
        return;
    check_fat32(checking);
    check_folders(checking);
}

static const struct rule_set *const rule_sets[] = {&boot_rules,   &fat32_rules, &table_rules,
                                                   &folder_rules, &name_rules,  NULL};

const struct fs_type fat_type = {
    .family = "FAT",
    .max_slots = 1 << 20, /* 16 times what FAT allows */
    .measure = boot_measure,
    .is_corroborated = boot_is_corroborated,
    .has_traces = boot_has_traces,
    .open = fat_open,
    .close = close_volume,
    .is_doubtful = is_doubtful,
    .scan = scan_for_fat,
    .scan_state_bytes = sizeof(struct fat_scan),
    .guesses_layout = true,
    .about = "A FAT volume: boot sector, allocation tables, root directory and data.",
    .add_regions = fat_add_regions,
    .describe_volume = describe_volume,
    .slot_kind = &slot_kind,
    .describe_heap = describe_heap,
    .describe_table = describe_table,
    .describe_first_cell = describe_first_cell,
    .draw_cell = cell_draw,
    .label = folder_volume_label,
    .partition_type = partition_type,
    .list_facts = list_facts,
    .judge_drivers = driver_judge_all,
    .read_cells = cells_read,
    .digit_bit = cell_digit_bit,
    .read_directory = entries_read,
    .find_entry = entry_find,
    .read_entry = entry_read,
    .entry_field = entry_field,
    .read_stamp = slot_stamp,
    .alias = entry_alias,
    .abbreviates = entry_abbreviates,
    .name_slot = entry_name_slot,
    .slots_are_alike = slots_are_alike,
    .folder_starts_at = slot_folder_is_at,
    .looks_like_directory = clues_look_like_directory,
    .read_clues = clues_read,
    .doubt_geometry = clues_doubt_geometry,
    .guess_start = high_word_guess,
    .check_header = check_boot,
    .check_contents = check_contents,
    .rule_sets = rule_sets,
    .diagnose = fat_diagnose,
    .causes = fat_causes,
    .name_stray = stray_name,
    .lenses = fat_lenses,
};
