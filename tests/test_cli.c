/* The command line as a contract: options, output, and exit statuses. */
#include "support/test.h"

#include <sys/inotify.h>
#include <unistd.h>

static void json_keys_are_as_promised(void **state)
{
    static const char *const rows[][2] = {
        {"info --demo",
         "{\"partition\":0,\"offset\":0,\"bytes\":1474560,\"type\":\"FAT12\",\"table\":null,"
         "\"clusters\":2847,\"cluster_bytes\":512,"
         "\"fat_offset\":512,\"root_offset\":9728,\"data_offset\":16896,\"label\":\"DEMO\""},
        {"info --demo", "\"drivers\":{\"linux\":{\"mounts\":true,\"type\":\"FAT12\""},
        {"ls --demo README.TXT", "{\"path\":\"/"
                                 "README.TXT\",\"dir\":false,\"size\":247,\"cluster\":4,"
                                 "\"modified\":\"2021-07-14T21:47:38\",\"deleted\":false"},
        {"dump --demo cell:3", "{\"node\":\"fat1.cell3\",\"offset\":516,\"bit\":4,\"bits\":12,"
                               "\"leaf\":true,\"value\":1110,\"text\":\"0x456  = 1110\"}\n"},
        {"explain --demo 516", "\"owner\":\"/JOURNEY.TXT\""},
        {"explain --demo 516", "\"owner\":\"/DETOUR.TXT\""},
        {"chain --demo cell:341", "{\"cluster\":340,\"count\":3,\"offset\":189952,\"file_offset\":"
                                  "1536,\"next\":1929,\"stop\":null,\"owner\":\"/JOURNEY.TXT\"}"},
        {"check f.img", "{\"rule\":\"cell-0\",\"severity\":\"warning\",\"offset\":512,\"bit\":0,"
                        "\"bits\":12,\"node\":\"fat1.cell0\""},
        {"check f.img", "\"found\":4080,\"expected\":4088,\"count\":1"},
        {"diff --demo f.img",
         "{\"node\":\"boot.media\",\"old\":240,\"new\":248,\"offset\":21,\"bit\":0,\"bits\":8"},
        {"ls f.img DOCS/PAGE.HTM", "\"modified\":null"},
        {"extract --demo DOCS out", "{\"files\":5,"},
    };
    (void)state;
    run(0, "fatscope set -o f.img --demo boot.media=0xF8 /DOCS/PAGE.HTM:write_date=0");
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        assert_in_range(try_run("fatscope %s --json", rows[i][0]), 0, 1);
        assert_has(out.at, rows[i][1]);
    }
}

static void text_is_aligned_and_drawn(void **state)
{
    (void)state;
    run(0, "fatscope explain --demo 0x204");
    assert_has(out.at, "  cell 2    └─┴────┼─┘    │ │  [1][23] = 0x123");
    assert_has(out.at, "  cell 3           └──────┴─┘  [45][6] = 0x456");
    run(0, "LC_ALL=C fatscope explain --demo cell:3; fatscope explain --demo 0x266B");
    assert_has(out.at, "  cell 3           +------+-+  [45][6] = 0x456");
    assert_has(out.at, "archive  folder  label");
    run(0, "fatscope ls --demo; fatscope chain --demo DETOUR.TXT; fatscope dump --depth 1 --demo; "
           "fatscope info --demo");
    assert_has(out.at, "2021-07-14 21:47 RHA           0         0  EMPTY.DAT\n");
    assert_has(out.at, "        1110         1111          2          512        0x8ea00  → end\n");
    assert_has(out.at, "0x002600      7168 B  root");
    assert_has(out.at, "14 files and 3 folders; 2 fragmented (14%)");
    run(0, "fatscope --help; fatscope set --help; fatscope --version");
    assert_has(out.at, "fatscope explain floppy.img 0x204");
    assert_has(out.at, "-o, --output COPY");
}

static void wrong_usage_gets_one_line_and_status_2(void **state)
{
    static const char *const rows[][2] = {
        {"", "try fatscope --demo"},
        {"--demo", "needs a terminal"},
        {"lss f.img", "\"lss\" is no command"},
        {"ls nothing", "nothing: no such file"},
        {"nothing", "nothing: no such file"},
        {"ls .", "a folder, not a disk image"},
        {"ls empty", "it is empty"},
        {"ls /dev/zero", "character device"},
        {"cat --demo", "usage: fatscope cat IMAGE PATH"},
        {"cat --demo DOCS", "is a folder"},
        {"cat --demo X", "no such file or folder: /X"},
        {"ls --demo --bogus", "no option --bogus"},
        {"ls --demo -x", "no option -x"},
        {"ls --demo --strict", "ls does not take --strict"},
        {"ls --demo -p", "needs N"},
        {"ls --demo -p 0", "from 1"},
        {"ls --demo -p 2", "has no partitions"},
        {"ls --demo --offset x", "0x2600, 2600h or 1MiB"},
        {"ls --demo --offset 9M", "past the end"},
        {"ls --demo --fat 13", "12, 16 or 32"},
        {"ls --demo --codepage 5", "such as 437"},
        {"ls --demo --assume x", "struct-padding"},
        {"ls --demo -p 1 --offset 0", "not both"},
        {"diff --demo empty --ignore=x", "times, serial"},
        {"explain --demo nowhere", "cluster:5"},
        {"chain --demo boot", "no chain is there"},
        {"chain --demo /", "no chain"},
        {"ls text", "it is ASCII text"},
    };
    (void)state;
    run(0, ": >empty; echo hello >text");
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        run(2, "fatscope %s", rows[i][0]);
        assert_has(err.at, rows[i][1]);
        assert_int_equal(count_of(err.at, "\n"), 1);
        assert_string_equal(out.at, "");
    }
}

static void options_change_the_reading(void **state)
{
    (void)state;
    run(0, "(head -c 4096 /dev/zero; cat " SAMPLE_FLOPPY
           ") >f.img && fatscope cat f.img a:README.TXT --offset=1000h");
    assert_has(out.at, "a lesson");
    run(0, "fatscope dump --fat FAT16 --demo cell:1");
    assert_has(out.at, "23FF");
    assert_has(err.at, "read as FAT16 as asked");
    run(0, "fatscope ls --json --codepage cp866 --demo");
    assert_has(out.at, "GRЪсEA~1.TXT");
    run(0, "mkfloppy m.img wide-long cluster-origin && fatscope cat --assume wide-long --assume "
           "cluster-origin m.img DOCS/NOTES.TXT");
    assert_has(out.at, "A line of notes.");
}

static void statuses_follow_the_damage(void **state)
{
    (void)state;
    run(0, "fatscope set -o loop.img --demo cell:292=291 /DOCS/DEEPER:cluster=5 && mkfloppy "
           "warn.img signature-swapped && mkfloppy wreck.img struct-padding");
    run(1, "fatscope cat loop.img JOURNEY.TXT");
    assert_has(err.at, "cell 292 loops back to cluster 291");
    run(1, "fatscope ls -r loop.img");
    assert_has(err.at, "/DOCS/DEEPER: cluster 5 has been listed already");
    run(1, "fatscope chain loop.img JOURNEY.TXT");
    run(1, "fatscope ls wreck.img");
    run(0, "for i in loop wreck; do fatscope info $i.img && fatscope dump $i.img && fatscope "
           "explain $i.img 600 || exit 1; done");
    run(0, "fatscope check warn.img " SAMPLE_FLOPPY);
    run(1, "fatscope check --strict warn.img " SAMPLE_FLOPPY);
    run(2, "fatscope check loop.img nothing warn.img");
    assert_has(out.at, "warn.img: 1 warning");
    run(1, "fatscope check --json wreck.img");
    assert_int_equal(count_of(out.at, "\n"), 1);
    run(1, "fatscope check --json --all wreck.img");
    assert_has(out.at, "\"under\":\"struct-padding\"");
}

static void text_from_an_image_stays_text(void **state)
{
    static const char *const commands[] = {
        "info f.img",           "ls -r --deleted f.img", "dump f.img",     "check --all f.img",
        "explain f.img 0x2660", "diff --demo f.img",     "find f.img '*'", "scan f.img",
        "chain f.img cell:4",   "extract f.img / out"};
    (void)state;
    run(0, "fatscope set -o f.img --demo 3=1B5B324A07 43=1B5D303B0A22 0x2600=1B5B313B "
           "0x2660=1B5B324A0D5C 0x2701=1B009B002E20 && echo >\"$(printf 'a\\033b')\"");
    for (size_t i = 0; i < 2 * COUNT_OF(commands); i++) {
        try_run("fatscope %s %s", commands[i / 2], i % 2 ? "--json" : "");
        assert_null(strpbrk(out.at, "\033\a\r"));
        assert_null(strpbrk(err.at, "\033\a\r"));
        assert_lacks(out.at, "\xC2\x9B");
        assert_lacks(out.at, "\\u00");
    }
    run(2, "fatscope ls a?b");
    assert_has(err.at, "a␛b");
}

static void lost_output_ends_with_the_right_status(void **state)
{
    static const char *const commands[] = {"cat --demo JOURNEY.TXT", "ls --demo",
                                           "dump --json --demo", "--help"};
    (void)state;
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        run(2, "fatscope %s >/dev/full", commands[i]);
        assert_string_equal(err.at, "fatscope: cannot write the output: No space left on device\n");
    }
    run(0, "(env --default-signal=PIPE fatscope dump --demo; echo $? >&2) | head -1; (trap '' "
           "PIPE; fatscope dump --demo; echo $? >&2) | head -1");
    assert_string_equal(err.at, "141\n2\n");
}

static void without_write_the_image_is_never_opened_for_writing(void **state)
{
    char events[4096];
    int watch = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    (void)state;
    run(0, "cat " SAMPLE_FLOPPY " >f.img");
    assert_true(inotify_add_watch(watch, "f.img", IN_CLOSE_WRITE | IN_MODIFY | IN_ATTRIB) >= 0);
    run(0, "for c in info 'ls -r --deleted' dump check scan; do fatscope $c f.img || exit 1; done; "
           "fatscope extract f.img / out && fatscope diff f.img f.img &&"
           "fatscope find f.img a && fatscope set -o copy.img f.img cell:5=bad && ! fatscope set "
           "f.img cell:5=bad");
    assert_true(read(watch, events, sizeof events) < 0);
    run(0, "fatscope set --write f.img cell:5=bad");
    assert_true(read(watch, events, sizeof events) > 0);
    close(watch);
}

static void the_samples_are_what_their_recipe_makes(void **state)
{
    (void)state;
    run(0, "mkdir a b && " SOURCE_DIR "/samples/make-samples a && " SOURCE_DIR
           "/samples/make-samples b && diff -r a b");
    run(0, "fatscope ls -r --deleted a/floppy.img >made && fatscope ls -r --deleted --demo | diff "
           "- made && fatscope check --strict --demo");
}

RUN_TESTS(TEST(json_keys_are_as_promised), TEST(text_is_aligned_and_drawn),
          TEST(wrong_usage_gets_one_line_and_status_2), TEST(options_change_the_reading),
          TEST(statuses_follow_the_damage), TEST(text_from_an_image_stays_text),
          TEST(lost_output_ends_with_the_right_status),
          TEST(without_write_the_image_is_never_opened_for_writing),
          TEST(the_samples_are_what_their_recipe_makes))
