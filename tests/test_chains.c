/* A damaged chain is resolved or reported, in the same way by everything that reads it. */
#include "support/screen_test.h"

#include "fs/owners.h"

#define FLOPPY "mkfs.fat -C f.img 1440 >/dev/null && "

static void read_both_ways(const struct forge *forge, const char *path, const struct made *made,
                           uint64_t bit)
{
    struct text bytes[2] = {0};
    enum outcome outcomes[2];
    for (int indexed = 0; indexed < 2; indexed++) {
        struct disk *disk = open_forged(forge, (struct reading){0});
        if (indexed)
            owners_require(volume_of(disk), NULL);
        outcomes[indexed] = read_path(volume_of(disk), path, &bytes[indexed]);
        close_disk(disk);
    }
    if (outcomes[0] != outcomes[1] ||
        is_forged_content(made, &bytes[0]) != is_forged_content(made, &bytes[1]))
        fail_msg("%s depends on the index, with bit %" PRIu64 " flipped", path, bit);
    if (outcomes[0] != OUTCOME_DAMAGED && !is_forged_content(made, &bytes[0]))
        fail_msg("%s is wrong in silence, with bit %" PRIu64 " flipped", path, bit);
    text_free(&bytes[0]);
    text_free(&bytes[1]);
}

static void no_flipped_bit_gives_wrong_bytes_in_silence(void **state)
{
    static const struct shape shapes[] = {{12, 1440}, {16, 5000}, {32, 3000}};
    (void)state;
    for (const struct shape *shape = shapes; shape < shapes + COUNT_OF(shapes); shape++) {
        struct forge *forge = forge_standard(*shape);
        uint64_t fat_bytes = forge->shape.fat_sectors * forge->shape.sector;
        for (uint64_t copy = 0; copy < 2; copy++)
            for (uint64_t bit = 2 * (uint64_t)shape->bits; bit < 32 * (uint64_t)shape->bits;
                 bit++) {
                uint8_t *byte = &forge->bytes[forge->fat + copy * fat_bytes + bit / 8];
                *byte ^= (uint8_t)(1U << bit % 8);
                read_both_ways(forge, "DOCS/NOTES.TXT", &forge->notes, bit);
                read_both_ways(forge, "KERNEL.BIN", &forge->kernel, bit);
                *byte ^= (uint8_t)(1U << bit % 8);
            }
        forge_free(forge);
    }
}

static void a_whole_copy_is_read_by_every_command(void **state)
{
    (void)state;
    run(0,
        FLOPPY "seq 400 >A && mcopy -i f.img A :: && fatscope set -o g.img f.img fat1.cell3=0x44");
    run(0, "fatscope cat g.img A | cmp - A");
    assert_has(err.at, "so FAT 2 is read");
    run(0, "fatscope extract g.img / x && cmp x/A A && fatscope chain g.img A");
    assert_has(out.at, "3 clusters of 512 B in 1 fragment");
    run(0, "fatscope explain g.img cell:3");
    assert_has(out.at, "fat2.cell3");
    run(1, "fatscope cat --copy 1 g.img A");
    assert_has(err.at, "its content may be wrong: cluster 68 is marked free");
    run(1, "fatscope extract --copy 1 g.img / y");
    run(1, "fatscope chain --copy 1 g.img A");
    browse(100, 30, "exec fatscope --copy 1 --at /A g.img");
    press("v");
    expect("its content may be wrong");
    quit();
}

static void what_cannot_be_resolved_is_reported(void **state)
{
    (void)state;
    run(0, FLOPPY "seq 400 >A && cp A B && mcopy -i f.img A B :: && "
                  "fatscope set -o both.img f.img fat1.cell3=9 fat1.cell4=free fat1.cell9=end && "
                  "fatscope set -o each.img f.img fat1.cell3=free fat2.cell6=free && "
                  "fatscope set -o long.img f.img cell:4=9 cell:9=end");
    run(1, "fatscope cat both.img A");
    assert_has(err.at, "the FATs give it different clusters");
    run(1, "fatscope chain both.img A");
    assert_has(err.at, "the FATs give it different clusters");
    run(0, "fatscope cat both.img B | cmp - B");
    run(1, "fatscope cat each.img A");
    assert_has(err.at, "FAT 2 has it whole, and --copy 2 reads that");
    run(1, "fatscope cat long.img A");
    assert_has(err.at, "cell 4 leads on to cluster 9");
    run(1, "fatscope chain long.img A");
    run(1, "fatscope set -o crossed.img f.img cell:2=6 && fatscope cat crossed.img A");
    assert_has(err.at, "its chain jumps to cluster 6, which another chain has too");
    run(0, "fatscope cat crossed.img B | cmp - B");
}

/* A wrong link into a blank cluster looks like the folder's end. */
static void a_folder_does_not_end_early_in_silence(void **state)
{
    (void)state;
    run(0, FLOPPY "mkdir D && (cd D && touch $(seq 20)) && mcopy -s -i f.img D :: && "
                  "fatscope set -o one.img f.img fat1.cell2=99 && fatscope set -o cut.img f.img "
                  "fat1.cell2=end && "
                  "fatscope set -o both.img f.img cell:2=99");
    run(0, "fatscope ls one.img D");
    assert_int_equal(count_of(out.at, "\n"), 20);
    run(1, "fatscope ls both.img D");
    assert_has(err.at, "cluster 99 is marked free");
    run(1, "fatscope extract both.img / x");
    assert_true(try_run("fatscope ls cut.img D") == 1 || count_of(out.at, "\n") == 20);
}

static void one_short_file_explains_one_lost_chain(void **state)
{
    (void)state;
    run(0, FLOPPY "head -c 1024 /dev/zero >A && mcopy -i f.img A :: && "
                  "fatscope set -o g.img f.img cell:2=end cell:50=end cell:52=end cell:54=end");
    run(1, "fatscope check g.img");
    assert_has(out.at, "starts at cluster 50 (and 2 more like it)");
}

/* Its copy starts before the owner index is there. */
static void a_large_file_in_fragments_is_copied_and_judged(void **state UNUSED)
{
    run(0, "mkfs.fat -F 16 -s 8 -C f.img 30000 && seq 300000 >gap && seq 1500000 >big && mcopy -i "
           "f.img gap ::GAP && mcopy -i f.img gap ::OTHER && mdel -i f.img ::GAP && mcopy -i f.img "
           "big ::BIG && fatscope chain f.img BIG");
    assert_has(out.at, "2 fragments");
    run(0, "fatscope cat f.img BIG >got && cmp got big && fatscope cat f.img BIG | cmp - big && "
           "fatscope cat f.img BIG >>got && cat big big | cmp - got");
    run(2, "fatscope cat f.img BIG >/dev/full");
    run(1, "head -c 6000000 f.img >cut.img && fatscope cat cut.img BIG >got");
    run(0, "cmp -n $(wc -c <got) got big && test $(wc -c <got) -gt 3000000");
    run(1, "fatscope set -o shared.img f.img /OTHER:cluster=$(fatscope chain --json f.img BIG | "
           "sed -n '2s/{\"cluster\":\\([0-9]*\\).*/\\1/p') && fatscope cat shared.img BIG >got");
    assert_has(err.at, "which another chain has too");
}

RUN_TESTS(TEST(a_large_file_in_fragments_is_copied_and_judged),
          TEST(no_flipped_bit_gives_wrong_bytes_in_silence),
          TEST(a_whole_copy_is_read_by_every_command), TEST(what_cannot_be_resolved_is_reported),
          TEST(a_folder_does_not_end_early_in_silence),
          TEST(one_short_file_explains_one_lost_chain))
