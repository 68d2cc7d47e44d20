/* Lists, the prompt, lenses, the mouse and the tour. */
#include "support/screen_test.h"

#define DEMO "exec fatscope --demo"

static bool has_sent(struct terminal *shown, const void *bytes)
{
    return strstr(shown->raw.at, bytes);
}

#define expect_sent(bytes) await_or_fail(has_sent, bytes, __FILE__, __LINE__)

static void the_hex_pane_follows_findings_and_hits(void **state)
{
    (void)state;
    run(0, "fatscope set -o f.img --demo /README.TXT:size=9000 /DOCS:size=513");
    browse(120, 30, "exec fatscope f.img");
    press("f");
    expect("Findings");
    expect_gone("Structure");
    press("G");
    expect_reversed("01020000....");
    press("q/STRIPES" KEY_ENTER "/" KEY_ENTER);
    expect("Hits for");
    expect("53 54 52 49 50 45 53");
    press("q");
    expect("Structure");
    press("q");
    assert_int_equal(terminal_wait(terminal), 0);
}

static void a_late_hit_closes_no_view(void **state UNUSED)
{
    run(0, "mkfs.fat -C f.img 100000 && { yes | head -c 60000000; echo NEEDLE; } >big && "
           "mcopy -i f.img big ::");
    browse(120, 30, "exec fatscope f.img");
    press("/NEEDLE" KEY_ENTER "/" KEY_ENTER);
    expect("Hits for \"NEEDLE\"  1");
    expect("4E 45 45 44");
    press("/mkfs" KEY_ENTER); /* a new search leads to its first hit again */
    expect("Boot sector › OEM name");
    press("/NEEDLE" KEY_ENTER "m");
    expect("the search found 1 hit");
    expect("each spot is");
    press("qn");
    expect("1 of 1  text");
    quit();
}

static void differences_show_both_sides_and_step(void **state)
{
    (void)state;
    run(0, "cat " SAMPLE_FLOPPY " >old.img && "
           "fatscope set -o new.img old.img boot.heads=4 /README.TXT:size=9");
    browse(100, 30, "exec fatscope --against old.img new.img");
    press("d");
    expect("old.img  0x18  12 00 02 00");
    expect("new.img  0x18  12 00 04 00");
    expect_gone("u undo");
    press("qn");
    expect("Boot sector › heads");
    press("n");
    expect("Root directory › slot 3");
    press("N");
    expect("Boot sector › heads");
    quit();
}

static void one_edit_is_one_change(void **state)
{
    (void)state;
    browse(100, 30, DEMO " --at /DETOUR.TXT:cluster");
    press("e4" KEY_ENTER ":set cell:341=end" KEY_ENTER "d");
    expect("Your edits  2 changes");
    expect("u undo");
    press("q:set /DOCS:attributes=0x20" KEY_ENTER "d");
    expect("Your edits  3 changes");
    quit();
    run(0, "cat " SAMPLE_FLOPPY " >f.img && mdel -i f.img ::JOURNEY.TXT");
    browse(100, 30, "exec fatscope --against " SAMPLE_FLOPPY " f.img");
    press("d");
    expect("1 change");
    expect("/JOURNEY.TXT is gone");
    quit();
}

static void files_are_sorted_filtered_and_read_to_their_end(void **state)
{
    (void)state;
    browse(100, 30, DEMO);
    press("L");
    expect("All files  14 by name");
    expect("/DOCS/DEEPER/HELLO.C");
    press("s");
    expect("▶ /JOURNEY.TXT");
    press("ssj");
    expect("by fragments");
    expect("▶ /DETOUR.TXT");
    press("/*.c" KEY_ENTER);
    expect("1 by fragments");
    press("/" KEY_ENTER "\t");
    expect("Folder /");
    expect("911 B");
    click_on("DOCS/");
    press("lRy");
    expect("sent to the clipboard");
    expect("Folder /DOCS/");
    press("\tss$");
    expect("this is byte 3391, the last of /JOURNEY.TXT");
    expect("cluster 1929");
    quit();
}

static void any_bytes_are_read_as_a_structure(void **state)
{
    (void)state;
    run(0, "cat " SAMPLE_FLOPPY " >f.img && "
           "dd if=f.img of=f.img bs=512 count=20 seek=1000 conv=notrunc");
    browse(100, 30, "exec fatscope --at sector:1019 f.img");
    press(":as directory" KEY_ENTER);
    expect("As a directory");
    expect("JOURNEY.TXT");
    expect("Grüße aus Köln.txt");
    press("q");
    expect_gone("As a directory");
    press(":sector:1001" KEY_ENTER ":as fat12" KEY_ENTER);
    expect("0x456 = 1110");
    press(":as nonsense" KEY_ENTER);
    expect("fat16");
    press(":0x200" KEY_ENTER ":as directory" KEY_ENTER "m");
    expect("each spot is");
    quit();
    run(0, "fatscope dump --json --read-as boot f.img sector:1000");
    assert_has(out.at, "{\"node\":\"as.bytes_per_sector\",\"offset\":512011,");
    run(0, "fatscope dump --read-as fat16 f.img sector:1001");
    assert_has(out.at, "0x23FF");
    run(0, "fatscope explain --read-as mbr f.img 0");
    run(2, "fatscope dump --read-as nonsense f.img 0");
    assert_has(err.at, "directory");
}

static void the_prompt_recalls_and_completes(void **state)
{
    (void)state;
    browse(100, 30, DEMO);
    press(":/doc\t");
    expect(":/DOCS/");
    press("nu\t" KEY_ENTER);
    expect("NUMBERS.GZ  716 B");
    press(":boot.s\t");
    expect("sectors_per_track");
    press("er\t" KEY_ENTER);
    expect("Boot sector › serial");
    press(":codep\t");
    expect(":codepage");
    press("\025" KEY_ARROW_UP KEY_ARROW_UP KEY_ENTER);
    expect("NUMBERS.GZ  716 B");
    press("/lesson" KEY_ENTER ":0" KEY_ENTER "/" KEY_ARROW_UP);
    expect("/lesson");
    press(KEY_ENTER);
    quit();
}

static void y_copies_the_address_or_the_bytes(void **state)
{
    (void)state;
    browse(100, 30, DEMO " --at boot.root_entries");
    press("y");
    expect_sent("\033]52;c;MHgxMQ=="); /* 0x11 */
    press("\ty");
    expect_sent("\033]52;c;RTAgMDA="); /* E0 00 */
    quit();
}

static void use_the_mouse(void)
{
    click_on("bytes per sector");
    expect("Boot sector › bytes per sector  512");
    VTermPos row = place_of("OEM name");
    terminal_mouse(terminal, 65, row.row, row.col);
    expect_gone("OEM name");
    expect("Boot sector › bytes per sector  512");
    click_on("E0 00");
    expect("Boot sector › root entries");
    click_on("1 root");
    expect("├ Root directory");
    click_on("no findings");
    expect("Findings  none");
    click_on("q close");
    expect("Structure");
}

static void the_mouse_clicks_and_scrolls(void **state)
{
    (void)state;
    browse(100, 30, DEMO);
    use_the_mouse();
    quit();
    browse(80, 24, DEMO " --no-mouse");
    assert_lacks(terminal->raw.at, "\033[?1000h");
    quit();
}

static void the_tree_stays_scrolled_while_work_goes_on(void **state UNUSED)
{
    run(0, "cat " SAMPLE_FLOPPY " >f.img");
    browse(100, 30, "exec fatscope --at boot.sectors_per_cluster f.img");
    VTermPos top = place_of("OEM name");
    terminal_mouse(terminal, 65, top.row, top.col);
    expect_gone("bytes per sector");
    press("R");
    expect("0 changes");
    expect("reloaded");
    assert_int_equal(place_of("reserved sectors").row, top.row);
    quit();
}

static void the_mouse_works_under_tmux(void **state)
{
    (void)state;
    browse(100, 31,
           "TERM=xterm-256color exec tmux -u -S tmux.socket -f /dev/null new fatscope --demo");
    expect_sent("\033[?1000h");
    use_the_mouse();
    quit();
}

static void the_tour_can_be_walked_and_left(void **state)
{
    static const char *const sights[] = {
        "├ Boot sector  mkfs.fat",  "› reserved sectors  1", "slot 1  JOURNEY.TXT",
        "slot 1 › cluster  2",      "FAT 1 › cell 2 ",       "[45][6] = 0x456",
        "FAT 1 › cell 340 ",        "Data › cluster 340 ",   "each spot is",
        "it straddles two sectors", "0 errors → 1",          "Findings",
        "FAT 1 › cell 341  0x156"};
    (void)state;
    browse(80, 24, DEMO);
    expect("T tour");
    for (size_t step = 0; step < COUNT_OF(sights); step++) {
        press("T");
        expect(word_of("%zu of %zu  ", step + 1, COUNT_OF(sights)).s);
        expect(sights[step]);
        if (step == 3) {
            press(KEY_ESCAPE);
            expect("T goes on with the tour");
            press("Gm");
        }
    }
    expect("1 error → 0");
    press("T");
    expect_gone("13 of 13");
    quit();
    browse(80, 24, "exec fatscope " SAMPLE_FLOPPY);
    press("T");
    expect("start fatscope --demo");
    quit();
}

static void an_exfat_card_is_explored_and_edited(void **state UNUSED)
{
    run(0, "xz -dc " SOURCE_DIR "/samples/exfat.img.xz >x.img");
    browse(100, 30, "exec fatscope x.img");
    expect("exFAT \"Card\"");
    press(":/DCIM/Whole.txt\r");
    expect("5 clusters, with no chain in the FAT: 7–11 → end");
    press("c");
    expect("this cell is not used");
    press("]c");
    expect("8 − 2 = 0 × 8 + 6: byte 0, mask 0x40");
    press("o");
    expect("[file] + stream + name");
    press("e\025Other.txt\r");
    expect("C renews it");
    expect("0 errors → 2");
    press("C");
    expect_gone("its checksum is wrong");
    run(0, "fatscope set --write x.img bit:900=1");
    press("f");
    expect("the run of 1 cluster that starts at cluster 900");
    quit();
}

RUN_TESTS(TEST(an_exfat_card_is_explored_and_edited), TEST(the_hex_pane_follows_findings_and_hits),
          TEST(a_late_hit_closes_no_view), TEST(differences_show_both_sides_and_step),
          TEST(one_edit_is_one_change), TEST(files_are_sorted_filtered_and_read_to_their_end),
          TEST(any_bytes_are_read_as_a_structure), TEST(the_prompt_recalls_and_completes),
          TEST(y_copies_the_address_or_the_bytes), TEST(the_mouse_clicks_and_scrolls),
          TEST(the_tree_stays_scrolled_while_work_goes_on), TEST(the_mouse_works_under_tmux),
          TEST(the_tour_can_be_walked_and_left))
