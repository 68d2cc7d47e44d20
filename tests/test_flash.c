/* Dumps of flash, and other images whose volume lies at an offset. */
#include "support/screen_test.h"

#include <stdio.h>

#include "image/wear.h"
#include "support/flash.h"
#include "support/invariants.h"

static void save(const char *path, const uint8_t *bytes, size_t count)
{
    forge_save(&(struct forge){.bytes = mem_unconst(bytes), .size = count}, path);
}

static struct forge *volume_for(uint32_t all_pages, unsigned sector, bool has_mbr)
{
    uint64_t start = has_mbr ? 3 : 0;
    return forge_standard((struct shape){
        12, (uint64_t)flash_data_pages(all_pages) * FLASH_PAGE / sector - start, sector, 1,
        .root_entries = 128, .table = has_mbr ? IN_MBR : NO_TABLE, .start = start});
}

static void assert_reads_as(struct image *image, uint64_t offset, const struct forge *forge)
{
    SCOPED(mem_free) uint8_t *bytes = mem_alloc(forge->size, 1);
    assert_int_equal(image_read(image, offset, bytes, forge->size), BYTES_PRESENT);
    assert_true(memcmp(bytes, forge->bytes, forge->size) == 0);
}

static void every_state_of_wear_reads_as_the_volume(void **state UNUSED)
{
    static const struct {
        uint32_t pages;
        unsigned sector, stride;
        bool has_mbr;
    } rows[] = {{24, 512, 1},     {24, 512, 7, true}, {96, 4096, 13},   {100, 4096, 31, true},
                {252, 4096, 997}, {253, 512, 997},    {600, 4096, 9973}};
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        struct forge *forge = volume_for(rows[i].pages, rows[i].sector, rows[i].has_mbr);
        SCOPED(mem_free) uint8_t *bytes = mem_alloc(rows[i].pages, FLASH_PAGE);
        struct flash flash = flash_format(bytes, (size_t)rows[i].pages * FLASH_PAGE, forge);
        for (uint32_t moves = 0; moves < (flash.pages + 2) * (flash.pages + 1);
             moves++, flash_move(&flash)) {
            if (moves % rows[i].stride)
                continue;
            struct image *image = wear_undo(image_of_memory(bytes, flash.size));
            assert_int_equal(image->levellings.count, 1);
            assert_reads_as(image, 0, forge);
            for (uint64_t at = 5; at < flash.size; at += FLASH_PAGE)
                assert_int_equal(levelling_from_file(&image->levellings,
                                                     levelling_to_file(&image->levellings, at)),
                                 at);
            image_close(image);
        }
        forge_free(forge);
    }
}

/* 96 pages, after 3 rounds and 17 moves, as w.bin; the volume alone is v.img. */
static struct flash save_worn(unsigned sector, bool has_mbr)
{
    static uint8_t bytes[96 * FLASH_PAGE];
    struct forge *forge = volume_for(96, sector, has_mbr);
    struct flash flash = flash_format(bytes, sizeof bytes, forge);
    while (flash.rounds < 3 || flash.spare < 17)
        flash_move(&flash);
    save("w.bin", bytes, sizeof bytes);
    forge_save(forge, "v.img");
    forge_free(forge);
    run(0, "rm -rf whole && fatscope extract v.img / whole");
    return flash;
}

static void assert_extracts(const char *image)
{
    run(0, "rm -rf got && fatscope extract %s / got && diff -r whole got", image);
}

static void assert_tiles(const char *path)
{
    struct error error;
    struct disk *disk = open_path(path);
    if (!invariants_hold(disk, 3000, 3, &error))
        fail_msg("%s", error.text);
    close_disk(disk);
}

static void places_in_the_file_and_the_volume_are_told_apart(void **state UNUSED)
{
    save_worn(4096, false);
    assert_extracts("w.bin");
    assert_has(err.at, "wear levelling is undone");
    assert_tiles("w.bin");
    /* Page 0 of 92 is at (0 − 3) mod 92, and one further for the spare page. */
    run(0, "fatscope explain w.bin boot.media && fatscope explain --json w.bin file:0x5A015");
    assert_has(out.at, "at 0x15, sector 0 · file:0x5A015");
    assert_has(out.at, "boot.media\"");
    assert_has(out.at, "\"stored_offset\":368661");
    run(0, "fatscope dump --depth 1 w.bin wear_levelling");
    assert_has(out.at, "3 rounds, 17 moves");
    assert_has(out.at, "17 moves, in use");
    run(0, "fatscope scan w.bin");
    assert_has(out.at, "--offset 368640 ");
    assert_extracts("--offset 368640 w.bin");
    run(0, "fatscope check --strict w.bin && gzip -k w.bin && fatscope diff w.bin w.bin.gz");
}

static void edits_land_in_the_file_where_the_bytes_are(void **state UNUSED)
{
    save_worn(512, false);
    run(0, "cp w.bin old.bin && fatscope set -o copy.bin w.bin boot.media=0xF9 "
           "/DOCS/NOTES.TXT:size=3 && fatscope set --write w.bin boot.media=0xF9 "
           "/DOCS/NOTES.TXT:size=3 && cmp w.bin copy.bin && head -n 9 w.bin.undo");
    assert_has(out.at, "0005a015: ");
    run(0, "cp w.bin patched.bin && xxd -r w.bin.undo patched.bin && cmp patched.bin old.bin");
    run(0, "fatscope set --write --undo w.bin.undo w.bin && cmp w.bin old.bin");
}

static void a_damaged_layer_is_read_as_far_as_it_can_be(void **state UNUSED)
{
    static const struct {
        const char *changes, *rule;
    } rows[] = {
        {"wear_levelling.state1.header.rounds=9", "state 1 of the wear levelling is damaged"},
        {"wear_levelling.state2.header.crc=0", "state 2 of the wear levelling is damaged"},
        {"wear_levelling.state2.move17=FFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFF", "differs from state 1"},
        {"wear_levelling.state1.move17=00", "differs from state 1"},
        {"wear_levelling.state1.move9=00 wear_levelling.state2.header.crc=0",
         "damaged record of move 9"},
        {"wear_levelling.config.size=4096", "[wear-config]"},
        {"wear_levelling.config.crc=0 wear_levelling.state1.header.crc=0", "[wear-state]"},
        {"wear_levelling.config.crc=0 wear_levelling.state2.header.crc=0", "[wear-state]"}};
    save_worn(4096, false);
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        run(0, "fatscope set --force -o d.bin w.bin %s && fatscope check d.bin", rows[i].changes);
        assert_has(out.at, rows[i].rule);
        assert_extracts("d.bin");
    }
    run(0, "head -c -8192 w.bin >cut.bin && cat w.bin v.img >long.bin");
    assert_extracts("cut.bin");
    assert_extracts("long.bin");
    assert_tiles("cut.bin");
    run(1, "fatscope set -o lost.bin w.bin wear_levelling.state1.header.crc=0 "
           "wear_levelling.state2.header.crc=0 && fatscope check lost.bin");
    assert_has(out.at, "[wear-unknown]");
    assert_lacks(out.at, "likely cause");
    assert_has(err.at, "may be out of order");
    run(1, "fatscope set -o over.bin w.bin boot.total_sectors_16=96 && fatscope check over.bin");
    assert_has(out.at, "[wear-overrun]");
}

static void what_is_left_of_an_earlier_layer_does_not_mislead(void **state UNUSED)
{
    static uint8_t bytes[253 * FLASH_PAGE];
    struct flash old = save_worn(512, false);
    struct forge *forge = volume_for(253, 4096, false);
    flash_format(bytes, sizeof bytes, forge);
    memcpy(bytes + (flash_state(&old, 0) - old.bytes), flash_state(&old, 0),
           (size_t)3 * FLASH_PAGE);
    save("grown.bin", bytes, sizeof bytes);
    forge_free(forge);
    run(0, "echo more >>grown.bin && cat v.img >>grown.bin && fatscope check --strict grown.bin && "
           "fatscope dump --depth 0 grown.bin wear_levelling");
    assert_has(out.at, "0 rounds, 0 moves");
    run(0, "mkfs.fat -C plain.img 200 && dd if=plain.img of=w.bin conv=notrunc && fatscope info "
           "w.bin && fatscope check --strict --raw w.bin");
    assert_has(out.at, "--raw reads the pages as they lie");
}

static void a_layer_in_a_file_on_a_volume_is_left_alone(void **state UNUSED)
{
    save_worn(4096, false);
    run(0, "mkfs.fat -C -S 4096 -s 1 card.img 2048 && mcopy -i card.img w.bin :: && fatscope cat "
           "card.img w.bin | cmp - w.bin");
    assert_string_equal(err.at, "");
}

static void a_whole_dump_has_its_table_decoded(void **state UNUSED)
{
    static uint8_t dump[0x100000];
    for (unsigned round = 0; round < 4; round++) {
        struct flash flash = save_worn(round % 2 ? 4096 : 512, round / 2);
        uint8_t *table = dump + (round ? 0x8000 : 0xC000);
        memset(dump, 0xFF, sizeof dump);
        dump[0] = round % 2 ? 0xE9 : 0xFF; /* a boot loader, which looks like an x86 jump */
        flash_entry(table, 1, 2, 0xD000, 0x3000, "nvs");
        flash_entry(table + 32, 1, 0x81, 0x10000, 0x10000, "unformatted");
        flash_entry(table + 64, 1, 0x81, 0x30000, (uint32_t)flash.size, "storage");
        flash_entry(table + 96, 1, 0x81, 0x90000, (uint32_t)flash.size, "second");
        memcpy(dump + 0x30000, flash.bytes, flash.size);
        flash_move(&flash);
        memcpy(dump + 0x90000, flash.bytes, flash.size);
        save("dump.bin", dump, sizeof dump);
        assert_extracts("dump.bin");
        assert_extracts("-p 4 dump.bin");
        assert_tiles("dump.bin");
        run(0, "fatscope check --strict dump.bin && fatscope info dump.bin && fatscope explain "
               "dump.bin esp_table.entry3");
        assert_has(out.at, "ESP-IDF");
        assert_has(out.at, "partition 2: erased flash");
        assert_has(out.at, "\"storage\", FAT, 384 KiB at 0x30000");
    }
    run(0, "fatscope set -o lone.bin dump.bin wear_levelling1.state1.header.crc=0 "
           "wear_levelling1.config.crc=0 && truncate -s 64M lone.bin && xz -0 --block-size=8MiB "
           "lone.bin");
    if (WITH_LIBARCHIVE)
        assert_extracts("lone.bin.xz");
    run(0, "head -c $((0x8C000)) dump.bin >cut.bin && fatscope info cut.bin && ! fatscope cat "
           "cut.bin README.TXT");
    assert_has(out.at, "the dump ends before the state");
}

static void volumes_at_an_offset_are_found_and_said(void **state UNUSED)
{
    static const char *const starts[] = {"head -c 1048576 /dev/zero | tr '\\0' '\\377'",
                                         "seq 2000 | head -c 4096", "seq 2000 | head -c 256",
                                         "printf '\\353\\012\\220\\220IPL1'; head -c 502 "
                                         "/dev/zero; printf 'U\\252'; head -c 8192 /dev/zero"};
    run(0, "fatscope extract --demo / whole");
    for (size_t i = 0; i < COUNT_OF(starts); i++) {
        run(0, "(%s; cat " SAMPLE_FLOPPY "; seq 999) >at.bin && fatscope check at.bin", starts[i]);
        assert_has(out.at, "[volume-unlisted]");
        assert_extracts("at.bin");
        assert_has(err.at, "a search found one at offset");
        assert_tiles("at.bin");
    }
    run(0, " truncate -s 3M x.img && mkfs.exfat x.img >/dev/null && seq 2000 | head -c 512 | cat - "
           "x.img " SAMPLE_FLOPPY " >two.bin && fatscope info two.bin && fatscope scan two.bin");
    assert_has(out.at, "volume 1: exFAT");
    assert_has(out.at, "volume 2: FAT12");
    assert_extracts("two.bin");
}

static void the_search_has_a_bound_that_other_tables_reach_past(void **state UNUSED)
{
    run(0, "fatscope extract --demo / whole && echo x >far.bin && dd if=" SAMPLE_FLOPPY
           " of=far.bin bs=1M seek=64");
    run(2, "fatscope ls far.bin");
    assert_has(err.at, "fatscope scan looks for volumes in all of it");
    run(0, "cp far.bin atari.bin && echo '1c6: 0142474d 00020000 00000b40' | xxd -r - atari.bin");
    assert_extracts("atari.bin");
    run(0, "cp far.bin apple.bin && printf '200: 504d\\n400: 504d0000 00000002 00020000\\n' | xxd "
           "-r - apple.bin");
    assert_extracts("apple.bin");
}

static void a_lost_first_sector_still_gets_its_diagnosis(void **state UNUSED)
{
    run(0, "mkfs.fat -C inner.img 200 && mkfs.fat -C outer.img 2000 && mcopy -i outer.img "
           "inner.img :: && dd if=/dev/zero of=outer.img count=1 conv=notrunc");
    run(1, "fatscope check outer.img");
    assert_lacks(err.at, "a search found");
    run(0, "fatscope cat --offset 0 outer.img inner.img | cmp - inner.img");
    run(2, "head -c 3584 /dev/zero | tr '\\0' '\\377' | dd of=outer.img conv=notrunc && fatscope "
           "ls outer.img");
    run(1, "head -c 1048576 /dev/zero | cat - inner.img >wiped.img && fatscope ls wiped.img && "
           "fatscope check wiped.img");
    assert_has(out.at, "sector 0 is blank, and the first volume is at offset 1048576");
}

static void scan_is_suggested_only_where_it_can_help(void **state UNUSED)
{
    static const struct {
        const char *maker, *said;
        bool can_help;
    } rows[] = {
        {"head -c 99999 /dev/zero | tr '\\0' '\\377'", "it is erased flash", false},
        {"head -c 99999 /dev/zero", "it is blank", false},
        {"seq 9999", "it is ASCII text", false},
        {"printf 'abc'; head -c 9999 /dev/zero | tr '\\0' '\\377'", "it is data", true},
        {"head -c 99999 /dev/zero; tail -c +513 " SAMPLE_FLOPPY, "it is blank at the start", true}};
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        run(2, "(%s) >f.bin && fatscope ls f.bin", rows[i].maker);
        assert_has(err.at, rows[i].said);
        assert_int_equal(count_of(err.at, "scan"), rows[i].can_help);
    }
}

static void the_browser_switches_to_what_a_scan_finds(void **state UNUSED)
{
    run(0, "(head -c 1049088 /dev/zero; tail -c +513 " SAMPLE_FLOPPY ") >f.bin");
    browse(100, 30, "exec fatscope f.bin");
    expect(":scan looks for volumes");
    press(":scan\r");
    expect("at offset 1048576, found by its FAT; its geometry is a guess");
    press("\r");
    expect("reading the FAT12 volume at offset 1048576");
    press(":/DOCS\r");
    expect("DOCS");
    press(":offset 9999999\r");
    expect("past the end of the image");
    press(":offset none\r");
    expect("blank at the start");
    press(":1048576\r:offset\r");
    expect("reading the FAT12 volume at offset 1048576");
    quit();
}

static void records_that_may_be_lost_put_the_order_in_doubt(void **state UNUSED)
{
    static uint8_t dump[0x80000];
    struct flash flash = save_worn(4096, false);
    size_t states = (size_t)(flash_state(&flash, 0) - flash.bytes);
    save("cut.bin", flash.bytes, states + 200);
    run(0, "fatscope set -o last.bin w.bin wear_levelling.state1.move17=00 "
           "wear_levelling.state2.header.crc=0");
    memset(dump, 0xFF, sizeof dump);
    flash_entry(dump + 0x8000, 1, 0x81, 0x10000, (uint32_t)flash.size, "storage");
    struct forge *forge = volume_for(96, 4096, false);
    flash = flash_format(dump + 0x10000, flash.size, forge);
    forge_free(forge);
    while (flash.spare < 17)
        flash_move(&flash);
    memset(flash_state(&flash, 0), 0, flash.size - states);
    save("zeroed.bin", dump, sizeof dump);
    static const char *const names[] = {"cut.bin", "last.bin", "zeroed.bin"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        run(1, "fatscope check %s", names[i]);
        assert_has(out.at, "[wear-unknown]");
        assert_has(err.at, "may be out of order");
    }
}

static void what_a_dump_lacks_is_found_where_it_is_shown(void **state UNUSED)
{
    save_worn(4096, false);
    run(1, "split -b 32768 -a 3 --numeric-suffixes=1 w.bin s. && rm s.009 && fatscope check s.001");
    /* Page 64 of the file, less the spare page, and moved round by 3. */
    assert_has(out.at, "0x42000  32 KiB cannot be read");
}

static void a_large_packed_layer_is_undone_too(void **state UNUSED)
{
    enum { PAGES = 16384 };
    SKIP_WITHOUT(WITH_LIBLZMA);
    SCOPED(mem_free) uint8_t *bytes = mem_alloc(PAGES, FLASH_PAGE);
    struct forge *forge = forge_standard(
        (struct shape){16, flash_data_pages(PAGES), FLASH_PAGE, 1, .root_entries = 128});
    struct flash flash = flash_format(bytes, (size_t)PAGES * FLASH_PAGE, forge);
    while (flash.spare < 25)
        flash_move(&flash);
    save("w.bin", bytes, flash.size);
    forge_save(forge, "v.img");
    forge_free(forge);
    run(0, "fatscope extract v.img / whole && xz -0 --block-size=8MiB w.bin");
    assert_extracts("w.bin.xz");
    assert_has(err.at, "wear levelling is undone");
}

RUN_TESTS(TEST(every_state_of_wear_reads_as_the_volume),
          TEST(places_in_the_file_and_the_volume_are_told_apart),
          TEST(edits_land_in_the_file_where_the_bytes_are),
          TEST(a_damaged_layer_is_read_as_far_as_it_can_be),
          TEST(what_is_left_of_an_earlier_layer_does_not_mislead),
          TEST(a_layer_in_a_file_on_a_volume_is_left_alone),
          TEST(a_whole_dump_has_its_table_decoded), TEST(volumes_at_an_offset_are_found_and_said),
          TEST(the_search_has_a_bound_that_other_tables_reach_past),
          TEST(a_lost_first_sector_still_gets_its_diagnosis),
          TEST(scan_is_suggested_only_where_it_can_help),
          TEST(the_browser_switches_to_what_a_scan_finds),
          TEST(records_that_may_be_lost_put_the_order_in_doubt),
          TEST(what_a_dump_lacks_is_found_where_it_is_shown),
          TEST(a_large_packed_layer_is_undone_too))
