#include "support/test.h"

#include "disk/causes.h"

#include <glob.h>

#include "disk/where.h"
#include "fs/place.h"
#include "fs/table.h"
#include "support/invariants.h"

static const struct shape shapes[] = {
    {12, 720, .per_cluster = 2, .root_entries = 100},
    {12, 400, .sector = 128, .root_entries = 16},
    {12, 200, .sector = 4096, .fats = 3},
    {16, 4400, .table = IN_LOGICAL, .start = 63},
    {32, 900, .table = IN_GPT, .start = 40},
    {32, 300, .sector = 1024, .table = IN_MBR, .start = 8},
};

static void assert_invariants(struct disk *disk, uint64_t most, uint64_t stride, const char *what)
{
    struct error error;
    if (!invariants_hold(disk, most, stride, &error))
        fail_msg("%s: %s", what, error.text);
    close_disk(disk);
}

static void leaves_tile_sound_images(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(shapes); i++) {
        struct forge *forge = forge_standard(shapes[i]);
        assert_invariants(open_forged(forge, (struct reading){0}), UINT32_MAX, 1,
                          word_of("shape %zu", i).s);
        forge_free(forge);
    }
    assert_invariants(open_path(SAMPLE_FLOPPY), UINT32_MAX, 1, "the floppy");
}

static void leaves_tile_scribbled_and_cut_images(void **state)
{
    (void)state;
    setenv("MAGIC", "/nonexistent", true); /* libmagic would take most of the time */
    for (uint64_t round = 0; round < 300; round++) {
        uint64_t seed = round;
        struct forge *forge = forge_standard(shapes[round % COUNT_OF(shapes)]);
        struct error error;
        scribble(forge, &seed, 1 + (unsigned)random_below(&seed, 30));
        if (round % 5 == 0)
            forge->size = 1 + random_below(&seed, forge->data + 2000);
        if (!invariants_of_image(forge->bytes, forge->size, &error))
            fail_msg("seed %" PRIu64 ": %s", round, error.text);
        struct reading reading = {
            .assume = (random_below(&seed, UINT32_MAX) << 32 | random_below(&seed, UINT32_MAX)) &
                      every_assumption(),
            .fat_bits = round % 7 ? 0 : 16};
        assert_invariants(open_forged(forge, reading), 500, 23,
                          word_of("seed %" PRIu64 ", assuming", round).s);
        forge_free(forge);
    }
    unsetenv("MAGIC");
}

static void what_the_fuzzers_found_stays_mended(void **state)
{
    glob_t found;
    struct error error;
    (void)state;
    assert_int_equal(glob(SOURCE_DIR "/tests/fuzz/found/*", 0, NULL, &found), 0);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        read_file(found.gl_pathv[i], &out);
        if (!invariants_of_image((const uint8_t *)out.at, out.length, &error))
            fail_msg("%s: %s", found.gl_pathv[i], error.text);
    }
    globfree(&found);
}

static struct word name_at(struct disk *disk, const char *text)
{
    struct where where;
    struct error error;
    struct text name = {0};
    if (!where_resolve(disk, NULL, text, &where, &error))
        return word_of("%s", error.text);
    trail_name(&where.trail, where.trail.depth, &name);
    struct word word = word_of("%s", name.at);
    text_free(&name);
    return word;
}

static void every_form_of_where(void **state)
{
    static const char *const rows[][2] = {
        {"11", "boot.bytes_per_sector"},
        {"0x204", "fat1.cell2"},
        {"2600h", "root.slot0.name"},
        {"1MiB", "data.cluster2017"},
        {"sector:19", "root.slot0"},
        {"SECTOR: 0x21", "data.cluster2"},
        {"chs:0/1/2", "root.slot0"},
        {"cluster:5", "data.cluster5"},
        {"cell:341", "fat1.cell341"},
        {"cell 7", "fat1.cell7"},
        {"/README.TXT", "root.slot3"},
        {"readme.txt", "root.slot3"},
        {"/DOCS./notes.txt \r", "data.cluster5.slot5"},
        {"A:\\docs\\\\.\\deeper\\..\\NOTES.TXT", "data.cluster5.slot5"},
        {"::/grüße AUS KÖLN.txt", "root.slot12"},
        {"ALONGN~1.TXT", "root.slot9"},
        {"/", "root"},
        {"/README.TXT:write_date.month", "root.slot3.write_date.month"},
        {"fat2.cell3", "fat2.cell3"},
        {"image", "image"},
#if WITH_ZYDIS
        {"boot.boot_code.op62", "boot.boot_code.op62"},
#endif
        {"2MiB", "past the end"},
        {"sector:2880", "the last is 2879"},
        {"chs:0/2/1", "heads run from 0 to 1"},
        {"chs:1/2", "write chs:"},
        {"cluster:1", "they run from 2 to 2848"},
        {"cell:2849", "they run from 0 to 2848"},
        {"cell:x", "is not a number"},
        {"/NONE", "no such file"},
        {"/README.TXT/x", "is a file"},
        {"boot.nothing", "no node is named"},
        {"what", "a byte offset"},
        {"/README.TXT:colour", "no field"},
    };
    struct disk *disk = open_path(SAMPLE_FLOPPY);
    (void)state;
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        if (strchr(rows[i][1], ' '))
            assert_has(name_at(disk, rows[i][0]).s, rows[i][1]);
        else
            assert_string_equal(name_at(disk, rows[i][0]).s, rows[i][1]);
    }
    close_disk(disk);
}

static void names_in_a_partition_need_no_prefix(void **state)
{
    struct forge *forge = forge_standard((struct shape){32, 900, .table = IN_LOGICAL});
    struct disk *disk = open_forged(forge, (struct reading){0});
    (void)state;
    assert_string_equal(name_at(disk, "boot.media").s, "p6.boot.media");
    assert_string_equal(name_at(disk, "cell:3").s, "p6.fat1.cell3");
    assert_string_equal(name_at(disk, "sector:4").s, "ebr2");
    close_disk(disk);
    disk = open_forged(forge, (struct reading){.partition = 6});
    assert_string_equal(name_at(disk, "sector:1").s, "p6.fsinfo");
    close_disk(disk);
    forge_free(forge);
}

static struct word walk(struct disk *disk, const char *start, enum step step)
{
    struct where where;
    struct error why;
    struct span to;
    struct text name = {0};
    assert_true(where_resolve(disk, NULL, start, &where, &why));
    struct place place = disk_place(disk, where.span.first);
    if (!place_step(&place, step, &to, &why))
        return word_of("%s", why.text);
    trail_name_span(&disk->tree, to, &name);
    struct word word = word_of("%s", name.at);
    text_free(&name);
    return word;
}

static void steps_follow_the_chain(void **state)
{
    struct disk *disk = open_path(SAMPLE_FLOPPY);
    (void)state;
    assert_string_equal(walk(disk, "cell:2", STEP_NEXT).s, "fat1.cell291");
    assert_string_equal(walk(disk, "fat2.cell291", STEP_NEXT_FRAGMENT).s, "fat2.cell340");
    assert_string_equal(walk(disk, "cluster:340", STEP_PREVIOUS).s, "data.cluster292");
    assert_string_equal(walk(disk, "cluster:1929", STEP_PREVIOUS_FRAGMENT).s, "data.cluster340");
    assert_string_equal(walk(disk, "cell:341", STEP_ACROSS).s, "data.cluster341");
    assert_string_equal(walk(disk, "cluster:1111", STEP_OWNER).s, "root.slot2");
    assert_string_equal(walk(disk, "root.slot6", STEP_ACROSS).s, "fat1.cell8");
    assert_has(walk(disk, "cell:1929", STEP_NEXT).s, "last cluster");
    assert_has(walk(disk, "cell:2", STEP_PREVIOUS).s, "first cluster");
    assert_has(walk(disk, "cell:100", STEP_OWNER).s, "no chain has");
    assert_has(walk(disk, "/EMPTY.DAT", STEP_NEXT).s, "has no clusters");
    close_disk(disk);
}

static void assert_told(struct disk *disk, const char *at, const char *part)
{
    struct where where;
    struct error error;
    struct description desc;
    struct text text = {0};
    assert_true(where_resolve(disk, NULL, at, &where, &error));
    node_describe(trail_node(&where.trail), DETAIL_FULL, &desc);
    description_text(&desc, &text);
    for (unsigned i = 0; i < desc.line_count; i++)
        text_add(&text, "\n%s", desc.lines[i]);
    assert_has(text.at, part);
    assert_true(*desc.about);
    text_free(&text);
}

static void nodes_describe_their_meaning(void **state)
{
    struct disk *disk = open_path(SAMPLE_FLOPPY);
    (void)state;
    assert_told(disk, "boot.root_entries", "root: sector 1 + 2 × 9 = 19, byte 0x2600");
    assert_told(disk, "boot.total_sectors_16",
                "(2880 − 33) / 1 = 2847 clusters, under 4085, so FAT12");
    assert_told(disk, "cell:341", "0x156  = 342");
    assert_told(disk, "fat1.padding", "nibbles");
    assert_told(disk, "fat2", "same as FAT 1");
    assert_told(disk, "/EMPTY.DAT:attributes", "read only, hidden, archive");
    assert_told(disk, "/DOCS/notes.txt:case", "lower name, lower extension");
    assert_told(disk, "/README.TXT:write_time", "21:47:38");
    assert_told(disk, "root.slot6.checksum", "correct");
    assert_told(disk, "root.slot16", "Deleted letter.txt  deleted");
    assert_told(disk, "root.slot17", "end of the directory");
    assert_told(disk, "data.cluster4.slack", "265 bytes");
    assert_told(disk, "/MEDIA/BEEP.WAV", "WAVE audio");
    assert_told(disk, "/MEDIA/MISNAMED.JPG", "unlike its extension: PC bitmap");
    close_disk(disk);
}

static void boot_code_is_traced(void **state)
{
    (void)state;
    SKIP_WITHOUT(WITH_ZYDIS);
    /* mov bp, 7C00; mov ax, [bp+0E]; mov al, [7C10]; mov si, 7C4E; jmp 7C3E; and a message */
    struct forge *forge = forge_standard(forge_fat12);
    assign(forge, "62=BD007C 8B460E A0107C BE4E7C EBF2 0000 4E6F207379730D0A00");
    struct disk *disk = open_forged(forge, (struct reading){0});
    assert_told(disk, "65", "mov ax, [bp+0x0E]  reads reserved_sectors");
    assert_told(disk, "68", "fat_count");
    assert_told(disk, "71", "\"No sys");
    assert_told(disk, "78", "\"No sys\\r\\n\"");
    assert_string_equal(name_at(disk, "75").s, "boot.boot_code.op74");
    close_disk(disk);
    /* mov bp, sp; mov ax, [bp+0B]; mov al, [bx]; jmp 07C0:004C; two bytes; mov ax, 07C0; mov ds,
     * ax; mov al, [000D]; hlt; jmp $ */
    assign(forge, "62=89E5 8B460B 8A07 EA4C00C007 FFFF B8C007 8ED8 A00D00 F4 EBFE");
    disk = open_forged(forge, (struct reading){0});
    assert_told(disk, "64", "bytes_per_sector");
    assert_string_equal(name_at(disk, "77").s, "boot.boot_code.op76");
    assert_told(disk, "81", "sectors_per_cluster");
    close_disk(disk);
    /* What is not plain to see is not said. */
    static const char *const doubtful[][3] = {
        {"62=B402 7402 B403 CD13 EBFE", "68", "sectors"},                   /* AH is 2 or 3 */
        {"62=BE4A7C F3A6 B82E0E CD10 EBFE 4B45524E454C00", "70", "prints"}, /* SI is compared */
        {"62=8D060B7C EBFE", "62", "reads"},                                /* LEA */
    };
    for (size_t i = 0; i < COUNT_OF(doubtful); i++) {
        assign(forge, doubtful[i][0]);
        forge_save(forge, "f.img");
        run(0, "fatscope dump f.img %s", doubtful[i][1]);
        assert_lacks(out.at, doubtful[i][2]);
    }
    forge_free(forge);
}

static void a_non_blocking_reading_wants_just_what_it_lacks(void **state)
{
    static const char *const addresses[] = {"/DOCS/NOTES.TXT:size", "data.cluster3.slot2.size"};
    struct forge *forge = forge_standard(forge_fat12);
    (void)state;
    for (size_t i = 0; i < COUNT_OF(addresses); i++) {
        struct disk *disk = open_forged(forge, (struct reading){.non_blocking = true});
        struct where where;
        struct error error;
        struct volume *volume = disk_volume(disk, &error);
        assert_false(where_resolve(disk, NULL, addresses[i], &where, &error));
        assert_int_not_equal(disk->tree.misses, 0);
        cache_require(volume, caches_wanted(&volume->caches, CACHE_OWNERS), NULL);
        assert_null(caches_wanted(&volume->caches, CACHE_COUNT - 1));
        assert_true(where_resolve(disk, NULL, addresses[i], &where, &error));
        assert_int_equal(span_offset(where.span), forge->notes.entry + 28);
        close_disk(disk);
    }
    forge_free(forge);
}

static void missing_bytes_are_never_zeros(void **state)
{
    struct forge *forge = forge_standard(forge_fat12);
    (void)state;
    forge->size = 512 + 60 + 1;
    struct disk *disk = open_forged(forge, (struct reading){0});
    assert_int_equal(table_cell(volume_of(disk), 0, 39), 0);
    assert_int_equal(table_cell(volume_of(disk), 0, 40), CELL_UNKNOWN);
    assert_told(disk, "cell:41", "missing");
    assert_told(disk, "root.slot0", "missing");
    close_disk(disk);
    forge_free(forge);
}

static void a_wrecked_bpb_keeps_its_fields(void **state)
{
    struct forge *forge = forge_standard(forge_fat16);
    (void)state;
    assign(forge, "boot.bytes_per_sector=0");
    struct disk *disk = open_forged(forge, (struct reading){0});
    assert_told(disk, "boot.media", "fixed disk");
    assert_told(disk, "512", "the reason: bytes_per_sector is 0");
    close_disk(disk);
    forge_free(forge);
}

RUN_TESTS(TEST(leaves_tile_sound_images), TEST(leaves_tile_scribbled_and_cut_images),
          TEST(what_the_fuzzers_found_stays_mended), TEST(every_form_of_where),
          TEST(names_in_a_partition_need_no_prefix), TEST(steps_follow_the_chain),
          TEST(nodes_describe_their_meaning), TEST(boot_code_is_traced),
          TEST(a_non_blocking_reading_wants_just_what_it_lacks),
          TEST(missing_bytes_are_never_zeros), TEST(a_wrecked_bpb_keeps_its_fields))
