/* check --expect, on volumes that mtools has filled from a tree. */
#include "support/screen_test.h"

static void make_volume(void)
{
    run(0, "mkdir -p tree/DOCS && seq 2000 >tree/KERNEL.BIN && seq 5000 6000 >tree/SECOND.BIN && "
           "seq 9 >'tree/A rather long file name.txt' && echo hi >tree/DOCS/note.txt && "
           ": >tree/EMPTY && mkfs.fat -C v.img 1440 && mcopy -s -i v.img tree/* ::");
}

static void the_tree_that_went_in_has_no_findings(void **state)
{
    (void)state;
    make_volume();
    run(0, "fatscope check --strict --expect tree v.img");
    run(0,
        "mv tree/DOCS/note.txt tree/DOCS/NOTE.Txt && fatscope check --strict --expect tree/ v.img");
    /* The image may lie in the tree itself. */
    run(0, "cp v.img tree && fatscope check --strict --expect tree tree/v.img");
}

static void each_difference_is_an_error(void **state)
{
    static const struct {
        const char *change, *rule, *said;
    } cases[] = {
        {"echo new >t/DOCS/NEW.TXT", "missing", "/DOCS/NEW.TXT: the file is missing"},
        {"rm t/SECOND.BIN", "extra", "/SECOND.BIN: no such file is expected"},
        {"mv t/A* 't/A rather long fine name.txt'", "name", "they differ from character 17 on"},
        {"rm t/EMPTY && mkdir t/EMPTY", "kind", "it is a file, but should be a folder"},
        {"echo >>t/DOCS/note.txt", "size", "it has 3 bytes, but should have 4"},
        {"echo ho >t/DOCS/note.txt", "content", "its byte 1 is 0x69, not 0x6F"},
        {"fatscope set --write c.img boot.media=0", "refused", "Linux would not mount"},
    };
    (void)state;
    make_volume();
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        run(0, "rm -rf t && cp -r tree t && cp v.img c.img && %s", cases[i].change);
        run(1, "fatscope check --all --expect t c.img");
        assert_has(out.at, cases[i].said);
        assert_has(out.at, word_of("[expected-%s]", cases[i].rule).s);
        assert_int_equal(count_of(out.at, "[expected-"), 1);
    }
}

static void a_wrong_long_name_points_at_its_slot(void **state)
{
    (void)state;
    make_volume();
    /* The name has three slots from 0x2600, the last part first. Character 17 is in the second. */
    run(0, "mv tree/A* 'tree/A rather long fine name.txt'");
    run(1, "fatscope check --json --expect tree v.img");
    assert_has(out.at, word_of("\"offset\":%d,", 0x2620).s);
}

static void short_names_alone_are_allowed(void **state)
{
    (void)state;
    run(0, "mkdir tree && seq 9 >'tree/kernel image.binary' && mkfs.fat -C v.img 1440 && "
           "mcopy -i v.img tree/k* ::KERNEL~1.BIN");
    run(0, "fatscope check --all --expect tree v.img");
    assert_has(out.at, "[expected-short-name]");
}

static void misplaced_content_is_found(void **state)
{
    (void)state;
    /* The files fill their clusters, so the image alone does not show where they end. */
    run(0, "mkdir tree && for n in 1 2 3; do seq ${n}0000 99999 | head -c 2048 >tree/F$n; done && "
           "mkfs.fat -C v.img 1440 && mcopy -i v.img tree/* :: && cp v.img sound.img && "
           "dd if=sound.img of=v.img skip=33 seek=36 count=12 conv=notrunc && "
           "fatscope check --strict v.img");
    run(1, "fatscope check --all --expect tree v.img");
    assert_has(out.at, "1536 bytes later");
    assert_has(out.at, "cluster n is written at 0x4800 + (n − 2) × 512");
}

static void an_unreadable_tree_gets_one_line(void **state)
{
    (void)state;
    make_volume();
    run(2, "fatscope check --expect nowhere v.img");
    assert_string_equal(text_string(&out), "");
    assert_has(err.at, "nowhere");
    assert_int_equal(count_of(err.at, "\n"), 1);
    run(2, "fatscope check --expect tree/EMPTY v.img");
    assert_int_equal(count_of(err.at, "\n"), 1);
}

static void the_browser_reads_the_tree_again_on_a_reload(void **state)
{
    (void)state;
    make_volume();
    run(0, "echo new >tree/NEW.TXT");
    browse(110, 34, "exec fatscope --expect tree v.img");
    expect("1 error");
    run(0, "echo more >tree/MORE.TXT && mcopy -i v.img tree/NEW.TXT tree/MORE.TXT ::");
    expect("1 error → 0");
    quit();
}

static void no_formula_moves_what_is_in_its_place(void **state UNUSED)
{
    /* Each cluster of 1024 bytes gets only the next 512. */
    run(0, "mkdir tree && for n in 1 2 3; do seq ${n}0000 99999 | head -c 4096 >tree/F$n; done && "
           "mkfs.fat -C -s 2 v.img 1440 && mcopy -i v.img tree/* :: && "
           "start=$(($(grep -boa -m1 10000 v.img | cut -d: -f1) / 512)) && "
           "dd if=/dev/zero of=v.img seek=$start count=24 conv=notrunc && "
           "for n in 0 1 2 3 4 5 6 7 8 9 10 11; do dd if=tree/F$((n / 4 + 1)) of=v.img "
           "skip=$((n %% 4)) seek=$((start + 2 * n)) count=1 conv=notrunc; done");
    run(1, "fatscope check --all --expect tree v.img");
    assert_has(out.at, "512 bytes later");
    assert_lacks(out.at, "is written at");
}

RUN_TESTS(TEST(the_tree_that_went_in_has_no_findings), TEST(each_difference_is_an_error),
          TEST(a_wrong_long_name_points_at_its_slot), TEST(short_names_alone_are_allowed),
          TEST(misplaced_content_is_found), TEST(an_unreadable_tree_gets_one_line),
          TEST(the_browser_reads_the_tree_again_on_a_reload),
          TEST(no_formula_moves_what_is_in_its_place))
