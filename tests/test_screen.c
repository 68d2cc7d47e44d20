/* The real browser on a pseudo-terminal. */
#include "support/screen_test.h"

#include <signal.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

#define DEMO "exec fatscope --demo"

static void a_cell_lights_exactly_its_three_digits(void **state)
{
    (void)state;
    browse(80, 24, DEMO);
    expect("FAT12 \"DEMO\"");
    press("hjljjj");
    expect("FAT 1 › cell 2  0x123  = 291");
    expect_reversed("231");
    press("j");
    expect("└──────┴─┘  [45][6] = 0x456");
    expect_reversed("645");
    press(":cell:341" KEY_ENTER);
    expect("it straddles two sectors");
    expect("55 61┊15");
    expect_reversed("615");
    expect_underlined("551897");
    quit();
}

static void the_hex_cursor_moves_by_nibbles_and_the_tree_follows(void **state)
{
    (void)state;
    browse(80, 24, DEMO " --at 0x203");
    press("\tll");
    expect("FAT 1 › cell 3");
    press("l");
    expect("FAT 1 › cell 2");
    expect_reversed("231");
    press("l");
    expect_reversed("645");
    press("G");
    expect("FAT 1 › padding");
    press(":0x2678" KEY_ENTER "ll");
    expect("slot 3 › cluster  4");
    expect_reversed("0400..");
    quit();
}

static void keys_walk_a_fragmented_file(void **state)
{
    static const char *const steps[][2] = {
        {"c", "FAT 1 › cell 2 "},          {"]", "FAT 1 › cell 291 "},
        {"}", "FAT 1 › cell 340 "},        {"c", "Data › cluster 340 "},
        {"]", "Data › cluster 341 "},      {"}", "Data › cluster 1929 "},
        {"]", "this is the last cluster"}, {"[", "Data › cluster 342 "},
        {"{", "Data › cluster 340 "},      {"o", "slot 1  JOURNEY.TXT"},
        {"\177", "Data › cluster 340 "},   {"<", "Data › cluster 342 "},
        {">", "Data › cluster 340 "},      {"2", "FAT 1 › cell 340 "},
        {KEY_ENTER, "FAT 1 › cell 341 "},  {"4", "FAT 2 › cell 341 "},
        {"8", "there is no link 8"},
    };
    (void)state;
    browse(80, 24, DEMO " --at journey.txt");
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        press(steps[i][0]);
        expect(steps[i][1]);
    }
    quit();
}

static void the_files_branch_leads_to_entry_chain_and_data(void **state)
{
    (void)state;
    browse(160, 45, DEMO);
    press("Gljjjjljj");
    expect("Files › DOCS/ › 日本語.txt");
    expect("content: ASCII text");
    /* Wide characters leave the line between the panes where it is. */
    for (int row = 2; row < 30; row++)
        assert_int_equal(terminal_cell(terminal, row, place_of("┬").col).chars[0], u'│');
    press("ljj" KEY_ENTER);
    expect("FAT 1 › cell 10 ");
    press("<j" KEY_ENTER);
    expect("Data › cluster 10 ");
    press("<hh" KEY_ENTER);
    expect("slot 4  日本語.txt");
    quit();
}

static void combining_characters_and_controls_stay_in_their_columns(void **state)
{
    (void)state;
    run(0, "fatscope set -o f.img --demo 0x2701=6500010365000103 0x2660=1B5B324A");
    browse(100, 40, "exec fatscope --at boot f.img");
    press("Gl");
    expect("e\xCC\x81"
           "e\xCC\x81ng name");
    expect("␛[2JME.TXT");
    expect("Deleted letter.txt");
    int line = place_of("┬").col;
    for (int row = 2; row < 25; row++)
        assert_int_equal(terminal_cell(terminal, row, line).chars[0], u'│');
    press(":0x2660" KEY_ENTER "v");
    expect("This floppy is a lesson");
    quit();
}

static void runs_fold_and_the_ends_are_one_key_away(void **state)
{
    (void)state;
    browse(80, 24, DEMO " --at cell:23");
    press("j");
    expect("FAT 1 › cells 24–290  free");
    press("lj");
    expect("FAT 1 › cell 24 ");
    press("hhj");
    expect("FAT 1 › cell 291 ");
    press("G");
    expect("FAT 1 › padding");
    press("g");
    expect("FAT 1 › cell 0 ");
    press(KEY_PAGE_DOWN);
    expect("FAT 1 › cell 12 ");
    quit();
}

static void help_and_dead_ends_speak(void **state)
{
    (void)state;
    browse(80, 24, DEMO);
    press(KEY_F1);
    expect("the next cluster of the chain");
    press("G");
    expect("past the end of the image");
    press("?]");
    expect("select a cell, a cluster or a file first");
    press("W");
    expect("W does nothing");
    press(":cluster:1" KEY_ENTER);
    expect("they run from 2 to 2848");
    press("d");
    expect("nothing to compare yet");
    press(":boot.media" KEY_ENTER "i");
    expect("boot.media: 1 byte at 0x15");
    quit();
}

static void it_is_readable_without_colour_or_unicode(void **state)
{
    (void)state;
    browse(80, 24, "LC_ALL=C NO_COLOR=1 " DEMO " --at cell:3");
    expect("+------+-+  [45][6] = 0x456");
    expect_reversed("645");
    expect("q quit");
    for (const char *c = terminal->raw.at; *c; c++)
        assert_false(*c & 0x80);
    assert_lacks(terminal->raw.at, "38;5");
    quit();
}

static void it_follows_resizes(void **state)
{
    (void)state;
    browse(80, 24, DEMO " --at cell:3");
    terminal_resize(terminal, 160, 45);
    expect("FF0 FFF 123 456");
    press("z");
    expect_gone("000200");
    press("\t");
    expect_gone("Structure");
    quit();
}

static void missing_bytes_show_as_missing(void **state)
{
    (void)state;
    browse(80, 24, "head -c 520 " SAMPLE_FLOPPY " | fatscope --at cell:3 -");
    expect("FF FF --");
    expect("the image holds only 520 B");
    press("R");
    expect("cannot be read again");
    quit();
}

static void one_key_fixes_all_repeats(void **state)
{
    (void)state;
    run(0, "mkfloppy a.img && mmd -i a.img ::A ::B ::C && fatscope set -o f.img a.img /A:size=1 "
           "/B:size=2 /C:size=3");
    browse(80, 24, "exec fatscope f.img");
    press("f");
    expect("(and 2 more like it)");
    press("F");
    expect("fixed folder-size in 3 of 3 places");
    expect("Findings  none");
    press("u");
    expect("(and 2 more like it)");
    quit();
}

static void findings_lead_to_bytes_causes_and_fixes(void **state)
{
    (void)state;
    run(0, "mkfloppy f.img struct-padding signature-swapped fat12-odd-cell-rotated");
    browse(100, 40, "exec fatscope f.img");
    expect("2 errors, 1 warning");
    expect("not readable as FAT");
    press("f");
    expect("likely cause: the BPB struct is not packed");
    press("l");
    expect("bytes_per_sector is 0");
    expect("each odd cell has");
    press("a");
    expect("signature-swapped,struct-padding,fat12-odd-cell-rotated");
    expect("Findings  none");
    press(":cell:19" KEY_ENTER);
    expect("packed as assumed");
    expect_reversed("014");
    press(":assume none" KEY_ENTER "f");
    expect("the BPB struct is not packed");
    press(KEY_ENTER);
    expect("Boot sector › bytes per sector  0");
    expect("▶!   bytes per sector");
    quit();
}

static void edits_show_at_once_and_undo(void **state)
{
    (void)state;
    run(0, "cat " SAMPLE_FLOPPY " >f.img");
    browse(100, 30, "exec fatscope --at cell:3 f.img");
    press("e9999" KEY_ENTER);
    expect("end, free, bad, or 0 to 4095");
    press("\025end" KEY_ENTER);
    expect("23 F1 FF");
    expect("0 errors → 1");
    press("j");
    expect_highlighted("FFF");
    press("d");
    expect("cell 3: 1110 → end");
    press(KEY_ENTER "u");
    expect("23 61 45");
    expect("1 error → 0");
    press(KEY_CTRL_R "q");
    expect("Quit and lose them?");
    press("n:w" KEY_ENTER);
    expect("the image is read-only");
    press(":0x2B" KEY_ENTER "\te 4e4f" KEY_ENTER ":w copy.img" KEY_ENTER);
    expect("saved as copy.img");
    press("q");
    assert_int_equal(terminal_wait(terminal), 0);
    run(1, "cmp f.img " SAMPLE_FLOPPY " && fatscope diff f.img copy.img");
    assert_string_equal(
        out.at,
        "0x00002b   boot.label \"DEMO       \" → \"NOMO       \"\n0x000204.4 cell 3: 1110 → end\n");

    browse(100, 30, "exec fatscope --write f.img");
    press(":set fat2.cell3=free" KEY_ENTER ":w" KEY_ENTER);
    expect("2 bytes written; the old ones are in f.img.undo");
    quit();
    run(0, "! cmp f.img " SAMPLE_FLOPPY " && xxd -r f.img.undo f.img && cmp f.img " SAMPLE_FLOPPY);
}

static void a_key_waits_for_the_index_that_it_needs(void **state)
{
    SKIP_WITHOUT(ROOM_FOR_LARGE_FORGE);
    struct forge *forge = forge_new((struct shape){32, 1 << 22, .per_cluster = 1}, "f.img");
    (void)state;
    forge->hollow = true;
    struct made file = forge_file(forge, &forge->root, "FIRST.BIN", 1000, NULL);
    /* Its index takes longer than a load's head start, and far less than a key will wait. */
    forge_file(forge, &forge->root, "VAST.BIN", INT32_MAX - (1 << 26), NULL);
    forge_finish(forge);
    forge_free(forge);
    browse(100, 30, "exec fatscope f.img");
    press("R:/FIRST.BIN" KEY_ENTER "c");
    expect(word_of("FAT 1 › cell %u ", file.first).s);
    /* Without the index this path would lead to the whole cluster, and CAFE be two bytes. */
    press("R:set /FIRST.BIN=CAFE" KEY_ENTER ":set /CAFE:size=7" KEY_ENTER "d");
    expect("/CAFE is new: 7 bytes");
    expect("2 edits");
    quit();
}

static void the_map_names_owners_and_leads_there(void **state)
{
    (void)state;
    run(0, "fatscope set -o f.img --demo cell:30=bad cell:40=end cell:4=1111");
    browse(120, 45, "exec fatscope --at cell:2 f.img");
    press("m");
    expect("each spot is 1 cluster");
    expect("□□····B·········L");
    expect("X");
    press("lll");
    expect("/DOCS, cluster 1 of 1");
    terminal_resize(terminal, 80, 24);
    expect("each spot is 4 clusters");
    press("+");
    expect("each spot is 1 cluster");
    press(KEY_ENTER);
    expect("Data › cluster 5 ");
    quit();
}

static void search_view_and_extract(void **state)
{
    (void)state;
    browse(100, 30, DEMO);
    press("/line 2 of cluster 5" KEY_ENTER);
    expect("1 of 1  text     /JOURNEY.TXT, at byte 2120");
    press("v");
    expect("byte 2048  cluster 341, disk offset 0x2E800");
    press("\t");
    expect("0800  341 02E800  54 68 69 73");
    press("}" KEY_ENTER);
    expect("Data › cluster 1929");
    press("/*.jpg" KEY_ENTER);
    expect("1 of 1  name     /MEDIA/MISNAMED.JPG");
    press("v");
    expect("Its content is not what its extension says");
    press("xout" KEY_ENTER);
    expect("1 file (822 B) written to out");
    press("/42 4d 36 ??" KEY_ENTER);
    expect("1 of 2");
    press("n");
    expect("2 of 2");
    press("/" KEY_ENTER);
    expect("Hits for");
    quit();
    run(0, "fatscope cat --demo MEDIA/STRIPES.BMP | cmp - out/MISNAMED.JPG");
}

static bool is_restored(struct terminal *unused, const void *context)
{
    struct termios modes;
    (void)unused, (void)context;
    const char *left = NULL;
    for (const char *at = terminal->raw.at; (at = strstr(at, "\033[?1049")); at++)
        left = at;
    return left && left[strlen("\033[?1049")] == 'l' && tcgetattr(terminal->fd, &modes) == 0 &&
           modes.c_lflag & ECHO && modes.c_lflag & ICANON;
}

static void the_terminal_is_given_back(void **state)
{
    static const int signals[] = {SIGINT, SIGTERM, SIGHUP};
    (void)state;
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        browse(80, 24, DEMO);
        assert_false(is_restored(terminal, NULL));
        kill(terminal->pid, signals[i]);
        assert_int_equal(terminal_wait(terminal), 128 + signals[i]);
        assert_true(is_restored(terminal, NULL));
    }
    /* Ctrl-Z needs a shell that does job control. */
    browse(80, 24,
           "exec sh -ic 'fatscope --demo; for n in $(seq 20); do echo stopped $n.; read line; fg; "
           "done'");
    for (int round = 1; round <= 20; round++) {
        press(KEY_CTRL_Z); /* it may well come during a frame */
        expect(word_of("stopped %d.", round).s);
        assert_true(is_restored(terminal, NULL));
        press(KEY_ENTER);
        expect("Structure");
    }
    quit();
}

static void a_vanished_terminal_ends_it(void **state)
{
    int status = 0;
    (void)state;
    browse(80, 24, DEMO);
    close(terminal->fd);
    terminal->fd = -1;
    waitpid(terminal->pid, &status, 0);
    terminal->pid = 0;
    assert_true((WIFSIGNALED(status) && WTERMSIG(status) == SIGHUP) ||
                (WIFEXITED(status) && WEXITSTATUS(status) == 2));
    terminal_free(terminal);
    terminal = NULL;
}

RUN_TESTS(TEST(a_cell_lights_exactly_its_three_digits),
          TEST(the_hex_cursor_moves_by_nibbles_and_the_tree_follows),
          TEST(keys_walk_a_fragmented_file), TEST(the_files_branch_leads_to_entry_chain_and_data),
          TEST(combining_characters_and_controls_stay_in_their_columns),
          TEST(runs_fold_and_the_ends_are_one_key_away), TEST(help_and_dead_ends_speak),
          TEST(it_is_readable_without_colour_or_unicode), TEST(it_follows_resizes),
          TEST(missing_bytes_show_as_missing), TEST(findings_lead_to_bytes_causes_and_fixes),
          TEST(one_key_fixes_all_repeats), TEST(edits_show_at_once_and_undo),
          TEST(a_key_waits_for_the_index_that_it_needs), TEST(the_map_names_owners_and_leads_there),
          TEST(search_view_and_extract), TEST(the_terminal_is_given_back),
          TEST(a_vanished_terminal_ends_it))
