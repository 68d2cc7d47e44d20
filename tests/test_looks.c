/* Colour and layout, and what the panel teaches. */
#include "support/screen_test.h"

#define DEMO "exec fatscope --demo"

static void it_opens_on_the_boot_sector_or_on_the_first_finding(void **state)
{
    (void)state;
    run(0, "xz -dc " SAMPLE_CARD " >card.img");
    browse(100, 30, "exec fatscope card.img");
    expect("Partition 1 › Boot sector");
    expect("bytes per sector");
    expect("EB 3C 90");
    expect("2 FATs 32 KiB");
    expect("0x108800");
    quit();
    run(0, "fatscope set -o f.img --demo /README.TXT:size=9000");
    browse(100, 30, "exec fatscope f.img");
    expect("error: /README.TXT");
    expect("▶!");
    quit();
}

static void a_value_has_its_roles_colour_in_every_pane(void **state)
{
    enum { NAME = 36, SIZE = 166, TIME = 134 };
    (void)state;
    browse(200, 50, DEMO " --at /README.TXT:attributes");
    assert_int_equal(colour_of("\"README  \""), NAME);
    assert_int_equal(colour_of("52 45 41 44 4D 45"), NAME);
    assert_int_equal(colour_of("F7 00 00 00"), SIZE);

    assert_int_equal(colour_of("0xADF3"), TIME);
    /* The entry before lies outside the selected structure. */
    assert_int_not_equal(colour_of("44 45 54 4F 55 52"), NAME);
    /* A name and its extension are neighbours of one role. */
    VTermPos name = place_of("52 45 41 44 4D 45");
    assert_int_not_equal(terminal_cell(terminal, name.row, name.col + 25).fg.indexed.idx, NAME);
    press("h");
    assert_int_equal(colour_of("247 bytes"), SIZE);
    assert_int_equal(colour_of("2021-07-14 21:47:38"), TIME);
    quit();
}

static void a_selection_is_one_band(void **state)
{
    (void)state;
    browse(100, 30, DEMO " --at /README.TXT");
    VTermPos start = place_of("52 45 41 44 4D 45 20 20  54 58 54 20 00 00 F3 AD");
    VTermScreenCell first = terminal_cell(terminal, start.row, start.col);
    for (int column = 0; column < 48; column++) {
        VTermScreenCell cell = terminal_cell(terminal, start.row, start.col + column);
        assert_true(cell.attrs.reverse);
        assert_true(vterm_color_is_equal(&cell.fg, &first.fg));
    }
    quit();
}

static void rows_grow_with_the_window_and_the_split_moves(void **state)
{
    (void)state;
    browse(200, 50, DEMO " --at /README.TXT");
    expect("1D 1E 1F  text");
    expect("README  TXT ");
    quit();
    browse(100, 30, DEMO " --at /README.TXT");
    expect("D  E  F ");
    expect("002670");
    expect_gone("002668");
    int line = place_of("┬").col;
    press("))");
    expect("002668");
    assert_int_equal(place_of("┬").col, line + 12);
    press("((");
    expect_gone("002668");
    quit();
}

static void a_fat_can_be_seen_as_text(void **state)
{
    (void)state;
    run(0, "fatscope set -o f.img --demo 0x230=53545241592020205458");
    browse(100, 30, "exec fatscope --at cell:3 f.img");
    expect_gone("STRAY");
    press("t");
    expect("STRAY   TX");
    quit();
}

static void columns_and_the_panel_keep_still(void **state)
{
    (void)state;
    browse(100, 30, DEMO " --at cell:2");
    int panel = place_of("├ FAT 1").row;
    int values = place_of("0x123 = 291").col;
    press(":cell:1110" KEY_ENTER);
    assert_int_equal(place_of("├ FAT 1 › cell 1110").row, panel);
    assert_int_equal(place_of("0x457 = 1111").col, values);
    if (WITH_ZYDIS) {
        press(":boot.boot_code.op73" KEY_ENTER);
        assert_true(place_of("├ Boot sector").row > panel);
    }
    quit();
}

static void cut_text_ends_at_a_word_and_a_value_is_never_cut_for_a_remark(void **state)
{
    (void)state;
    browse(80, 24, DEMO);
    expect("all sectors, 16-bit 2880 ");
    press(":root.slot9" KEY_ENTER);
    expect("A long name takes…");
    press(":/README.TXT:write_time" KEY_ENTER);
    expect("write time        21:47:38");
    quit();
}

static void help_uses_columns(void **state)
{
    (void)state;
    browse(200, 50, DEMO);
    press("?");
    assert_int_equal(place_of("Moving").row, place_of("Following").row);
    expect("starts a hex number");
    quit();
}

static void the_map_tells_neighbours_apart_and_numbers_fragments(void **state)
{
    (void)state;
    browse(120, 45, DEMO " --at /JOURNEY.TXT");
    press("m");
    expect("each spot is 1 cluster");
    VTermPos spot = place_of("■■■");
    for (int i = 0; i < 2; i++)
        assert_int_not_equal(terminal_cell(terminal, spot.row, spot.col + i).fg.indexed.idx,
                             terminal_cell(terminal, spot.row, spot.col + i + 1).fg.indexed.idx);
    expect_reversed("1234");
    press("}}");
    expect("in fragment 3 of 4");
    quit();
}

static void long_names_and_their_checksum_are_drawn(void **state)
{
    (void)state;
    browse(100, 30, DEMO " --at root.slot8");
    expect("│A long name t│akes extra sl│ots.txt␀·····│");
    press(":root.slot8.checksum" KEY_ENTER);
    expect("41 EC C5 30 5F FD 7C 6F 0B DD 42");
    quit();
}

static void boot_code_says_what_it_does(void **state)
{
    (void)state;
    SKIP_WITHOUT(WITH_ZYDIS);
    browse(160, 45, DEMO " --at 0x4E");
    expect("prints \"This is not a bootable disk.");
    expect("print the character in AL (BIOS video, AH = 0x0E)");
    expect("wait for a key");
    quit();
}

static void plain_bytes_are_shown_as_numbers(void **state)
{
    (void)state;
    browse(100, 30, DEMO " --at 0x5000");
    expect("16 bits 0x6F4C = 28492");
    expect("32 bits 0x676E6F4C = 1735290700");
    expect("FAT12 pair 0xF4C, 0x6E6");
    expect("2031-11-14 13:58:24");
    press("j");
    expect("all zeros");
    expect_gone("ASCII");
    quit();
}

RUN_TESTS(TEST(it_opens_on_the_boot_sector_or_on_the_first_finding),
          TEST(a_value_has_its_roles_colour_in_every_pane), TEST(a_selection_is_one_band),
          TEST(rows_grow_with_the_window_and_the_split_moves), TEST(a_fat_can_be_seen_as_text),
          TEST(columns_and_the_panel_keep_still),
          TEST(cut_text_ends_at_a_word_and_a_value_is_never_cut_for_a_remark),
          TEST(help_uses_columns), TEST(the_map_tells_neighbours_apart_and_numbers_fragments),
          TEST(long_names_and_their_checksum_are_drawn), TEST(boot_code_says_what_it_does),
          TEST(plain_bytes_are_shown_as_numbers))
