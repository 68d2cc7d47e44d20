/* The causes that are found by fitting a pattern. A young, sound volume is spoilt throughout in one
 * way, on each of the three widths of cell. */
#include "support/test.h"

#include "base/bytes.h"
#include "check/check.h"
#include "disk/causes.h"

enum { SECTOR = 512, SLOT = 32, FILES = 9, FOLDERS = 3, MADE = FILES + FOLDERS };
enum { FAT12 = 1, FAT16 = 2, FAT32 = 4, FIXED_ROOT = FAT12 | FAT16, ANY_WIDTH = 7 };

static const struct shape shapes[] = {{12, 5760, .per_cluster = 2, .root_entries = 224},
                                      {16, 40000, .per_cluster = 4},
                                      {32, 140000, .per_cluster = 2}};

/* The files come first in `made`, and the folders after them. */
struct young {
    struct forge *forge;
    struct made made[MADE];
};

static const char *const paths[FILES] = {"/KERNEL.BIN",
                                         "/A long name.txt",
                                         "/README.TXT",
                                         "/DOCS/ONE.TXT",
                                         "/DOCS/Second file",
                                         "/DOCS/DEEP/TWO.TXT",
                                         "/The third, and longest, name.bin",
                                         "/LIB/LIBC.A",
                                         "/LAST.DAT"};

/* Clusters are given out in order. The first file takes the others past cluster 255. */
static struct young young_volume(struct shape shape)
{
    struct young young = {forge_new(shape, NULL)};
    struct forge *forge = young.forge;
    struct made *folders = young.made + FILES;
    struct made *parents[FILES] = {&forge->root, &forge->root, &forge->root,
                                   &folders[0],  &folders[0],  &folders[1],
                                   &forge->root, &folders[2],  &forge->root};
    for (uint32_t i = 0; i < FILES; i++) {
        if (parents[i] != &forge->root && !parents[i]->first)
            *parents[i] = forge_folder(forge, i == 5 ? &folders[0] : &forge->root,
                                       i == 3   ? "DOCS"
                                       : i == 5 ? "DEEP"
                                                : "LIB");
        young.made[i] = forge_file(forge, parents[i], strrchr(paths[i], '/') + 1,
                                   (i ? i + 1 : 300) * forge->cluster_bytes + 37 * i + 11, NULL);
    }
    forge_finish(forge);
    return young;
}

static uint64_t fat_bytes(const struct forge *forge)
{
    return forge->shape.fat_sectors * SECTOR;
}

static void move_bytes(struct forge *forge, uint64_t from, uint64_t to, size_t count)
{
    SCOPED(mem_free) uint8_t *kept = mem_alloc(count, 1);
    memcpy(kept, forge->bytes + from, count);
    memset(forge->bytes + from, 0, count);
    memcpy(forge->bytes + to, kept, count);
}

static bool is_link(const struct forge *forge, uint32_t cell)
{
    return forge->cells[cell] && forge->cells[cell] != forge->end_mark;
}

/* Stores the changed cells, and leaves FSInfo as it was. */
static void store_cells(struct forge *forge)
{
    uint8_t fsinfo[SECTOR];
    memcpy(fsinfo, forge->bytes + SECTOR, SECTOR);
    forge_finish(forge);
    if (forge->shape.bits == 32)
        memcpy(forge->bytes + SECTOR, fsinfo, SECTOR);
}

static void count_one_reserved_sector_more(struct young *young)
{
    struct forge *forge = young->forge;
    forge->shape.reserved++;
    forge_finish(forge);
}

static void give_the_fat_size_in_bytes(struct young *young)
{
    struct forge *forge = young->forge;
    forge_put(forge, 22, fat_bytes(forge), 2);
}

static void write_the_root_over_fat_2(struct young *young)
{
    struct forge *forge = young->forge;
    move_bytes(forge, forge->root_offset, forge->fat + fat_bytes(forge), SECTOR);
}

static void write_fat_2_a_sector_late(struct young *young)
{
    struct forge *forge = young->forge;
    move_bytes(forge, forge->fat + fat_bytes(forge), forge->fat + fat_bytes(forge) + SECTOR,
               fat_bytes(forge) - SECTOR);
}

static void space_clusters_twice_as_far(struct young *young)
{
    struct forge *forge = young->forge;
    for (uint32_t cluster = forge->next; cluster > 2; cluster--)
        move_bytes(forge, forge_cluster(forge, cluster), forge_cluster(forge, 2 * cluster - 2),
                   forge->cluster_bytes);
}

static void write_fsinfo_a_sector_late(struct young *young)
{
    move_bytes(young->forge, SECTOR, 2UL * SECTOR, SECTOR);
}

/* Cells 0 and 1 stay right, as in the many formatters that write them by themselves. */
static void reverse_the_outer_bytes_of_pairs(struct young *young)
{
    struct forge *forge = young->forge;
    for (uint64_t copy = forge->fat; copy < forge->root_offset; copy += fat_bytes(forge))
        for (uint64_t at = copy + 3; at + 3 <= copy + fat_bytes(forge); at += 3)
            forge_put(forge, at, bytes_swap(le32(forge->bytes + at) & 0xFFFFFF, 24), 3);
}

static void swap_the_bytes_of_all_cells_but_two(struct young *young)
{
    struct forge *forge = young->forge;
    for (uint32_t cell = 2; cell <= forge->next; cell++)
        forge->cells[cell] = (uint32_t)bytes_swap(forge->cells[cell], forge->shape.bits);
    store_cells(forge);
}

static void leave_the_last_cell_free(struct young *young)
{
    struct forge *forge = young->forge;
    for (size_t i = 0; i < MADE; i++)
        forge->cells[young->made[i].last] = 0;
    store_cells(forge);
}

static void forget_cells_0_and_1(struct young *young)
{
    struct forge *forge = young->forge;
    memmove(forge->cells, forge->cells + 2, (forge->next + 2) * sizeof *forge->cells);
    store_cells(forge);
}

static void link_one_too_far(struct young *young)
{
    struct forge *forge = young->forge;
    for (uint32_t cell = 2; cell <= forge->next; cell++)
        forge->cells[cell] += is_link(forge, cell);
    forge_finish(forge);
}

static void shift_odd_cells_by_5(struct young *young)
{
    struct forge *forge = young->forge;
    for (uint32_t cell = 3; cell <= forge->next; cell += 2)
        forge->cells[cell] = (forge->cells[cell] & 0xF) | forge->cells[cell] >> 5 << 4;
    forge_finish(forge);
}

static void scramble_the_links(struct young *young)
{
    struct forge *forge = young->forge;
    uint64_t seed = 1;
    for (uint32_t cell = 2; cell <= forge->next; cell++)
        if (is_link(forge, cell))
            forge->cells[cell] = 1000 + (uint32_t)random_below(&seed, 1000);
    forge_finish(forge);
}

static void write_only_fat_2(struct young *young)
{
    memset(young->forge->bytes + young->forge->fat, 0, fat_bytes(young->forge));
}

/* The forge has set the clusters aside; it is the sizes that are made to need fewer or more. */
static void set_size(struct young *young, size_t file, uint32_t size)
{
    young->made[file].size = size;
    forge_put(young->forge, young->made[file].entry + 28, size, 4);
}

static void chain_a_cluster_too_many(struct young *young)
{
    struct forge *forge = young->forge;
    for (size_t i = 0; i < FILES; i++) {
        set_size(young, i, young->made[i].size - forge->cluster_bytes);
        memset(forge->bytes + forge_cluster(forge, young->made[i].first) + young->made[i].size, 0,
               forge->cluster_bytes);
    }
}

/* Each file fills its clusters, and its last bytes have been overwritten by the next. */
static void set_aside_a_cluster_too_few(struct young *young)
{
    struct forge *forge = young->forge;
    for (size_t i = 0; i < FILES; i++) {
        const struct made *made = &young->made[i];
        for (uint32_t at = made->size; at % forge->cluster_bytes; at++)
            forge->bytes[forge_cluster(forge, made->first) + at] = forge_content(made->first, at);
        set_size(young, i, made->size + forge->cluster_bytes);
    }
}

static void leave_a_slot_empty(struct young *young)
{
    struct forge *forge = young->forge;
    uint64_t second = young->made[0].entry + SLOT;
    move_bytes(forge, second, second + SLOT, (size_t)forge->root.slots * SLOT);
}

static void mark_folders_as_files(struct young *young)
{
    for (size_t i = FILES; i < MADE; i++)
        forge_put(young->forge, young->made[i].entry + 11, 0x20, 1);
}

static void drop_the_high_byte_of_first_clusters(struct young *young)
{
    for (size_t i = 0; i < MADE; i++)
        forge_put(young->forge, young->made[i].entry + 27, 0, 1);
}

static void count_sizes_in_sectors(struct young *young)
{
    for (size_t i = 0; i < FILES; i++)
        forge_put(young->forge, young->made[i].entry + 28, divide_up(young->made[i].size, SECTOR),
                  4);
}

static void forget_the_last_part_flag(struct young *young)
{
    for (size_t i = 0; i < FILES; i++)
        if (young->made[i].first_slot != young->made[i].entry)
            young->forge->bytes[young->made[i].first_slot] &= 0x3F;
}

static void leave_dates_zero(struct young *young)
{
    struct forge *forge = young->forge;
    for (size_t i = 0; i < MADE; i++)
        forge_put(forge, young->made[i].entry + 22, 0, 4);
    for (size_t i = FILES; i < MADE; i++)
        for (uint64_t slot = 0; slot < 2; slot++)
            forge_put(forge, forge_cluster(forge, young->made[i].first) + slot * SLOT + 22, 0, 4);
}

/* The BPB's 16-bit fields, and the entries' too, all go through one routine. */
static void shift_high_bytes_by_7(struct young *young)
{
    static const size_t boot_fields[] = {11, 14, 17, 19, 22, 24, 26, 510};
    static const size_t entry_fields[] = {22, 24, 26};
    uint8_t *bytes = young->forge->bytes;
    for (size_t i = 0; i < COUNT_OF(boot_fields); i++)
        bytes[boot_fields[i] + 1] = (uint8_t)(le16(bytes + boot_fields[i]) >> 7);
    for (size_t i = 0; i < MADE * COUNT_OF(entry_fields); i++) {
        uint8_t *field = bytes + young->made[i % MADE].entry + entry_fields[i / MADE];
        field[1] = (uint8_t)(le16(field) >> 7);
    }
}

static void give_the_last_sector_as_the_length(struct young *young)
{
    struct shape shape = young->forge->shape;
    shape.table = IN_MBR;
    forge_free(young->forge);
    *young = young_volume(shape);
    forge_put(young->forge, 446 + 12, young->forge->shape.start + shape.sectors - 1, 4);
}

static const struct row {
    const char *cause;
    void (*spoil)(struct young *young);
    unsigned widths;
    const char *said; /* in the headline, the evidence or the hint */
    bool loses_data;
} rows[] = {
    {"partition-length", give_the_last_sector_as_the_length, ANY_WIDTH, "the last CHS address"},
    {"number-bytes", shift_high_bytes_by_7, FIXED_ROOT, "value >> 7; it should be >> 8", true},
    {"bpb-field", count_one_reserved_sector_more, ANY_WIDTH, "reserved_sectors is"},
    {"bpb-field", give_the_fat_size_in_bytes, FIXED_ROOT, "holds bytes. It should hold sectors"},
    {"root-misplaced", write_the_root_over_fat_2, FIXED_ROOT, "early, inside FAT 2"},
    {"fat-misplaced", write_fat_2_a_sector_late, ANY_WIDTH, "this is the start of a FAT"},
    {"cluster-stride", space_clusters_twice_as_far, ANY_WIDTH, "bytes apart, not"},
    {"reserved-sector-misplaced", write_fsinfo_a_sector_late, FAT32, "FSInfo is at sector 2"},
    {"fat12-digit-order", reverse_the_outer_bytes_of_pairs, FAT12, "xy za bc     bc za xy"},
    {"fat-big-endian", swap_the_bytes_of_all_cells_but_two, FAT16 | FAT32, "high byte first"},
    {"end-mark", leave_the_last_cell_free, ANY_WIDTH, "chains the last cell is 0x000"},
    {"cell-index", forget_cells_0_and_1, ANY_WIDTH, "in the place of cell n − 2"},
    {"cell-value", link_one_too_far, ANY_WIDTH, "links the value is 1 too high"},
    {"cell-value", shift_odd_cells_by_5, FAT12, "odd cells the high byte is value >> 5"},
    {"cells-garbled", scramble_the_links, ANY_WIDTH, "the end marks are right"},
    {"fat-unwritten", write_only_fat_2, ANY_WIDTH, "FAT 1 is all zeros"},
    {"chain-length", chain_a_cluster_too_many, ANY_WIDTH, "the count is one too high"},
    {"files-overlap", set_aside_a_cluster_too_few, ANY_WIDTH, "rounded down", true},
    {"entries-misplaced", leave_a_slot_empty, ANY_WIDTH, "they are no remnants"},
    {"folder-attribute", mark_folders_as_files, ANY_WIDTH, "/DOCS has attributes 0x20"},
    {"entry-cluster", drop_the_high_byte_of_first_clusters, ANY_WIDTH, "byte is always 0x00"},
    {"entry-size", count_sizes_in_sectors, ANY_WIDTH, "divided by 512 and rounded up"},
    {"long-name-slots", forget_the_last_part_flag, ANY_WIDTH, "all 3 long names"},
    {"dates-zero", leave_dates_zero, ANY_WIDTH, "0000 in all 12 entries"},
};

static size_t count_whole_files(const struct young *young, uint64_t assume)
{
    struct disk *disk = open_forged(young->forge, (struct reading){.assume = assume});
    SCOPED(text_free) struct text bytes = {0};
    size_t whole = 0;
    for (size_t i = 0; i < FILES; i++) {
        text_cut(&bytes, 0);
        read_path(volume_of(disk), paths[i], &bytes);
        whole += is_forged_content(&young->made[i], &bytes);
    }
    close_disk(disk);
    return whole;
}

static void try_row(const struct row *row, struct shape shape)
{
    struct young young = young_volume(shape);
    row->spoil(&young);
    struct disk *disk = open_forged(young.forge, (struct reading){0});
    struct report *report = check_disk(disk, true, NULL);
    SCOPED(text_free) struct text said = {0};
    struct word named = {""};
    uint64_t assume = 0;
    VEC_EACH (finding, report->findings)
        if (finding->severity > SEVERITY_NOTE) {
            APPEND(named.s, " %s", finding->cause ? finding->cause->name : finding->rule->name);
            text_add(&said, "%s\n%s\n%s\n", finding->message,
                     finding->cause ? finding->evidence : "",
                     finding->advice ? finding->advice : "");
            assume |= finding->assume;
        }
    assert_string_equal(word_of("FAT%u%s", shape.bits, named.s).s,
                        word_of("FAT%u %s", shape.bits, row->cause).s);
    assert_has(said.at, row->said);
    if (!row->loses_data)
        assert_int_equal(count_whole_files(&young, assume), FILES);
    check_free(report);
    close_disk(disk);
    forge_free(young.forge);
}

static void each_pattern_is_named_and_undone(void **state)
{
    (void)state;
    for (const struct row *row = rows; row < rows + COUNT_OF(rows); row++)
        for (size_t i = 0; i < COUNT_OF(shapes); i++)
            if (row->widths >> i & 1)
                try_row(row, shapes[i]);
}

static void each_cause_has_its_own_bit_and_a_case(void **state)
{
    SCOPED(text_free) struct text older_cases = {0};
    uint64_t bits = 0;
    (void)state;
    read_file(SOURCE_DIR "/tests/test_causes.c", &older_cases);
    for (size_t i = 0; cause_at(i); i++) {
        const struct cause *cause = cause_at(i);
        bool has_case = strstr(older_cases.at, word_of("{\"%s\",", cause->name).s);
        for (size_t k = 0; k < COUNT_OF(rows); k++)
            has_case |= strcmp(rows[k].cause, cause->name) == 0;
        if (!has_case && strncmp(cause->name, "exfat-", 6) != 0) /* test_exfat_check.c has those */
            fail_msg("%s has no case", cause->name);
        assert_int_equal(__builtin_popcountll(cause->assumption & ~bits), 1);
        bits |= cause->assumption;
    }
}

/* Saves the young FAT12 volume as v.img, after these mistakes. A NULL ends them. */
static void save_spoilt(void (*const *spoils)(struct young *young))
{
    struct young young = young_volume(shapes[0]);
    for (; *spoils; spoils++)
        (*spoils)(&young);
    forge_save(young.forge, "v.img");
    forge_free(young.forge);
}

#define SAVE_SPOILT(...) save_spoilt((void (*const[])(struct young *)){__VA_ARGS__, NULL})

static void a_mistake_in_one_layer_hides_none_in_another(void **state)
{
    (void)state;
    SAVE_SPOILT(shift_odd_cells_by_5, count_one_reserved_sector_more, forget_the_last_part_flag);
    run(1, "fatscope check v.img");
    assert_has(out.at, "--assume bpb-field,cell-value,long-name-slots");
    run(0, "fatscope check --assume bpb-field,cell-value,long-name-slots --strict v.img");
}

static void a_consequence_has_no_advice_and_no_fix(void **state)
{
    (void)state;
    SAVE_SPOILT(write_the_root_over_fat_2);
    run(1, "fatscope check --all v.img");
    assert_has(out.at, "[fat-copies-differ]");
    assert_lacks(out.at, "every copy");
    run(0, "fatscope explain v.img sector:10");
    assert_has(out.at, "these are directory entries");
}

static void a_root_is_found_though_a_fat_has_overwritten_its_start(void **state)
{
    (void)state;
    run(1,
        "sed 's/ROOT = FAT + FATS \\*/ROOT = FAT +/' %s/samples/mkfloppy.c >mkfs.c && "
        "cc -o mkfs mkfs.c && ./mkfs v.img && fatscope check v.img",
        SOURCE_DIR);
    assert_has(out.at, "root: its entries are written 9 sectors early, inside FAT 2");
    assert_has(out.at, "the FAT has overwritten the 3 slots before them");
    assert_lacks(out.at, "every copy");
}

static void wrong_first_clusters_are_not_taken_for_misplaced_data(void **state)
{
    (void)state;
    for (uint32_t mask = 1; mask < 64; mask = mask * 2 + 1) {
        struct young young = young_volume(shapes[1]);
        for (size_t i = 0; i < MADE; i++) {
            const struct made *made = &young.made[i];
            forge_put(young.forge, made->entry + 26, made->first & ~mask, 2);
            if (i >= FILES)
                forge_put(young.forge, forge_cluster(young.forge, made->first) + 26,
                          made->first & ~mask, 2);
        }
        forge_save(young.forge, "v.img");
        forge_free(young.forge);
        run(1, "fatscope check v.img");
        assert_lacks(out.at, "  data: ");
    }
}

static void a_mistake_that_breaks_no_rule_is_a_contradiction(void **state)
{
    struct forge *forge = forge_new(forge_fat12, NULL);
    (void)state;
    for (uint32_t i = 0; i < FILES; i++)
        forge_file(forge, &forge->root, word_of("FILE%u", i).s, 2100 + 50 * i, NULL);
    forge_finish(forge);
    /* Cluster 2 has the end of the boot code, so that no file starts blank. */
    move_bytes(forge, forge->data, forge->data + SECTOR, (size_t)forge->next * SECTOR);
    memset(forge->bytes + forge->data, 0x90, SECTOR);
    forge_save(forge, "v.img");
    forge_free(forge);
    run(1, "fatscope check --json v.img");
    assert_has(out.at, "\"rule\":\"contradiction\"");
}

static void an_image_inside_a_file_is_not_taken_for_the_layout(void **state)
{
    (void)state;
    run(0, "mkfloppy inner.img && mkfs.fat -C v.img 8192 && mcopy -i v.img inner.img :: && "
           "fatscope set --write v.img cell:40=0");
    run(1, "fatscope check --json v.img");
    assert_lacks(out.at, "\"cause\"");
}

static void moved_bytes_are_not_edited_at_the_wrong_place(void **state)
{
    (void)state;
    SAVE_SPOILT(write_the_root_over_fat_2);
    run(0, "cp v.img before.img");
    run(2, "fatscope set --write --assume root-misplaced v.img /README.TXT:size=1");
    assert_has(err.at, "assum");
    run(0, "cmp v.img before.img");
}

static void images_that_are_mended_alike_still_differ(void **state)
{
    (void)state;
    SAVE_SPOILT(link_one_too_far);
    run(0, "mv v.img first.img");
    SAVE_SPOILT(link_one_too_far, link_one_too_far);
    run(1, "fatscope diff --assume cell-value first.img v.img");
    run(0, "fatscope diff --assume cell-value v.img v.img");
}

static void a_future_date_is_put_down_to_its_base_year(void **state)
{
    (void)state;
    /* 2021 is 121 years after 1900, and that much after 1980 is 2101. */
    run(0, "mkfloppy f.img && fatscope set --write f.img /KERNEL.BIN:write_date=2101-07-14 && "
           "fatscope check --all f.img");
    assert_has(out.at, "[date-future]");
    assert_has(out.at, "1900");
}

RUN_TESTS(TEST(each_pattern_is_named_and_undone), TEST(each_cause_has_its_own_bit_and_a_case),
          TEST(a_mistake_in_one_layer_hides_none_in_another),
          TEST(a_consequence_has_no_advice_and_no_fix),
          TEST(wrong_first_clusters_are_not_taken_for_misplaced_data),
          TEST(a_root_is_found_though_a_fat_has_overwritten_its_start),
          TEST(a_mistake_that_breaks_no_rule_is_a_contradiction),
          TEST(an_image_inside_a_file_is_not_taken_for_the_layout),
          TEST(moved_bytes_are_not_edited_at_the_wrong_place),
          TEST(images_that_are_mended_alike_still_differ),
          TEST(a_future_date_is_put_down_to_its_base_year))
