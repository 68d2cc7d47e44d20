/* Search, scan, deleted and lost files, and extraction. */
#include "support/screen_test.h"

#include "fs/usage.h"
#include "search/pattern.h"

static void patterns_agree_with_a_plain_search(void **state)
{
    uint64_t seed = 1;
    uint8_t bytes[700];
    (void)state;
    for (int round = 0; round < 3000; round++) {
        struct pattern pattern;
        size_t count = 1 + random_below(&seed, sizeof bytes);
        size_t length = 1 + random_below(&seed, MIN(count, 9));
        for (size_t i = 0; i < count; i++)
            bytes[i] = (uint8_t)random_below(&seed, 1 + (uint64_t)round % 40);
        const uint8_t *needle = bytes + random_below(&seed, count - length + 1);
        size_t from = random_below(&seed, count);
        const uint8_t *found = memmem(bytes + from, count - from, needle, length);
        assert_true(pattern_make(&pattern, (const char *)needle, NULL, length));
        assert_int_equal(pattern_find(&pattern, bytes, from, count),
                         found ? (size_t)(found - bytes) : count);
    }
}

static void search_covers_seams_slack_and_free_space(void **state)
{
    struct forge *forge = forge_standard(forge_fat12);
    (void)state;
    forge_put_text(forge, forge_cluster(forge, 55) - 3, "Nee");
    forge_put_text(forge, forge_cluster(forge, 330), "dle");
    forge_put_text(forge, forge_cluster(forge, 2) + 200, "Needle");
    forge_put_text(forge, 128 * KIB - 2, "Needle");
    memcpy(forge->bytes + forge_cluster(forge, 900), "N\0e\0e\0d\0l\0e\0 K\x94ln needle", 24);
    forge_save(forge, "f.img");
    run(0, "fatscope find --json f.img Needle");
    assert_int_equal(count_of(out.at, "\n"), 4);
    assert_has(out.at, word_of("{\"offset\":%" PRIu64
                               ",\"node\":\"data.cluster54\",\"owner\":\"/KERNEL.BIN\"",
                               forge_cluster(forge, 55) - 3)
                           .s);
    assert_has(out.at, "\"node\":\"data.cluster2.slack\",\"owner\":\"/README.TXT\"");
    assert_has(out.at, "{\"offset\":131070,\"node\":\"data.cluster224\",\"owner\":null");
    assert_has(out.at, "\"kind\":\"utf-16\"");
    run(0, "fatscope find -i f.img NEEDLE; fatscope find f.img Köln");
    assert_int_equal(count_of(out.at, "\n"), 6);
    run(0, "fatscope find --hex f.img '4e ?? 65 6? 6c'");
    assert_int_equal(count_of(out.at, "\n"), 3);
    run(0, "fatscope find f.img KERNEL; fatscope find f.img '*.t?t'; fatscope find --names f.img "
           "'/docs/d*'");
    assert_int_equal(count_of(out.at, " name "), 5);
    assert_int_equal(count_of(out.at, "\n"), 5);
    run(1, "fatscope find f.img 'not there'");
    run(2, "fatscope find --hex f.img 123");
    assert_has(err.at, "pairs of hex digits");
    forge_free(forge);
}

static void make_files(const char *options)
{
    run(0,
        "rm -rf v.img out; mkfs.fat -C v.img %s && for n in 1 2 3 4; do seq ${n}000 ${n}999 >f$n; "
        "done && cat f1 f2 f3 >big",
        options);
}

static void deleted_files_come_back(void **state)
{
    static const char *const options[] = {"1440", "-F 16 -s 1 9000", "-F 32 -s 1 40000"};
    (void)state;
    for (size_t i = 0; i < COUNT_OF(options); i++) {
        make_files(options[i]);
        run(0, "rm -rf dir; mkdir -p dir/sub && cp f3 dir/sub/ && for n in $(seq 30); do echo $n "
               ">\"dir/Name number $n\"; done && mcopy -i v.img f1 ::AFILE.TXT &&"
               "mcopy -i v.img f2 ::BFILE.TXT && mcopy -i v.img f4 '::Long name.txt' && mcopy -s "
               "-i v.img dir ::Folder &&"
               "mdel -i v.img ::?FILE.TXT '::Long*' && mdeltree -i v.img ::Folder");
        run(0, "fatscope ls -r v.img");
        assert_string_equal(out.at, "");
        run(0,
            "fatscope extract --deleted v.img / out && cmp f1 out/_FILE.TXT && cmp f2 'out/_FILE "
            "(2).TXT' && cmp f4 'out/Long name.txt' &&"
            "cmp f3 out/Folder/_ub/_3 && rm -r out/Folder/_ub dir/sub && diff -r dir out/Folder");
        assert_has(err.at, "/Long name.txt: deleted; a guess");
        run(0, "fatscope cat --deleted v.img LONGNA~1.TXT | cmp - f4");
        run(2, "fatscope cat v.img 'Long name.txt'");
    }
}

static void reuse_is_told_apart(void **state)
{
    (void)state;
    make_files("1440");
    /* "Split" goes around "Middle", in the place of "Front". */
    run(0, "mmd -i v.img ::A ::B && mcopy -i v.img f1 ::B/Front && mcopy -i v.img f2 ::Middle && "
           "mdel -i v.img ::B/Front &&"
           "mcopy -i v.img big ::A/Split && mdel -i v.img ::A/Split && fatscope cat --deleted "
           "v.img A/Split | cmp - big");
    assert_has(err.at, "partly reused");
    run(0, "echo x >x && mcopy -i v.img x ::X && fatscope ls --json --deleted v.img B/Front");
    assert_has(out.at, "\"recovery\":\"partly-reused\"");
    run(0, "fatscope cat --deleted v.img B/Front | cmp -i 512 - f1");
    run(0, "mcopy -i v.img f3 ::New && fatscope ls --json --deleted v.img B/Front");
    assert_has(out.at, "\"recovery\":\"overwritten\"");
}

static void deleted_names_and_folders_are_told_as_far_as_known(void **state)
{
    (void)state;
    make_files("1440");
    run(0, "export LC_ALL=C.UTF-8; mcopy -i v.img f1 '::A rather long name for a file.txt' && "
           "mcopy -i v.img f1 '::Öl und Essig' && mcopy -i v.img f1 ::.profile && mmd -i v.img "
           "::Old && mcopy -i v.img f1 ::Old && mdeltree -i v.img ::Old && mdel -i v.img '::*' && "
           "cat big big >both && mcopy -i v.img both ::NEW && fatscope ls -r --deleted v.img");
    assert_has(out.at, "/A rather long name for a f….txt");
    assert_has(out.at, "/Öl und Essig");
    assert_has(out.at, "/.profile");
    assert_has(out.at, "/Old/  (deleted; overwritten");
}

static void a_failed_extraction_leaves_the_old_file(void **state)
{
    (void)state;
    make_files("1440");
    run(2, "mcopy -i v.img big :: && mkdir out && echo old >out/big && ulimit -f 4 && fatscope "
           "extract --force v.img / out");
    assert_has(err.at, "/big: not written: File too large");
    run(0, "ls -A out && cat out/big");
    assert_string_equal(out.at, "big\nold\n");
}

static void scan_names_exfat(void **state)
{
    (void)state;
    run(0, "truncate -s 4M x.img && printf '100003: 4558464154202020\\n1001fe: 55aa\\n' | xxd -r - "
           "x.img && fatscope scan x.img");
    assert_has(out.at, "exFAT");
    assert_has(out.at, "1048576");
}

static void deleted_files_that_overlap_are_told(void **state)
{
    (void)state;
    make_files("1440");
    run(0, "mmd -i v.img ::A ::B && echo needle >n && mcopy -i v.img n ::A/Older && mdel -i v.img "
           "::A/Older && fatscope find v.img needle");
    assert_has(out.at, "free space, perhaps of the deleted /A/Older");
    run(0, "fatscope explain v.img cluster:4");
    assert_has(out.at, "part of the deleted /A/Older");
    run(2, "fatscope cat v.img A/Older");
    assert_has(err.at, "--deleted reaches it");
    run(0, "fatscope extract v.img A saved");
    assert_has(err.at, "--deleted looks for");
    run(0, "mcopy -i v.img f1 ::B/Newer && mdel -i v.img ::B/Newer && fatscope ls -r --json "
           "--deleted v.img");
    assert_int_equal(count_of(out.at, "\"recovery\":\"contested\""), 2);
    /* A file that was moved first does not contest itself. */
    run(0,
        "mformat -i w.img -C -f 1440 && mmd -i w.img ::A && mcopy -i w.img f1 ::Moved && mmove -i "
        "w.img ::Moved ::A && mdel -i w.img ::A/Moved && fatscope ls -r --json --deleted w.img");
    assert_int_equal(count_of(out.at, "\"recovery\":\"free\""), 2);
}

static void lost_chains_and_orphans_are_found(void **state)
{
    (void)state;
    run(0,
        "fatscope set -o f.img " SAMPLE_FLOPPY
        " /MEDIA/STRIPES.BMP:cluster=0 /MEDIA/STRIPES.BMP:size=0 /DOCS:attributes=0x20 "
        "/DOCS:cluster=0 "
        "/README.TXT:cluster=0 /README.TXT:size=0 && fatscope ls -r --deleted f.img /lost+found");
    assert_has(out.at, "/lost+found/chain-4.txt");
    assert_has(out.at, "/lost+found/chain-16.bmp");
    assert_has(out.at, "/lost+found/folder-5/DEEPER/HELLO.C");
    assert_lacks(out.at, "folder-7");
    run(0, "fatscope extract --deleted f.img lost+found out && fatscope cat --demo "
           "MEDIA/STRIPES.BMP | cmp -n 822 - out/lost+found/chain-16.bmp");
    run(0, "fatscope explain f.img cluster:12");
    assert_has(out.at, "owner: /lost+found/folder-5/DEEPER/HELLO.C");
    /* A quick format clears the FATs and the root, and nothing else. */
    run(0, "cat " SAMPLE_FLOPPY " >q.img && mkfs.fat q.img && fatscope cat --deleted q.img "
           "lost+found/folder-5/DEEPER/HELLO.C");
    assert_has(out.at, "int main");
    run(0, "fatscope ls --deleted --demo");
    assert_lacks(out.at, "lost+found");
}

static void a_damaged_card_falls_back_and_says_so(void **state)
{
    struct forge *forge = forge_standard(forge_fat32);
    (void)state;
    forge_save(forge, "sound.img");
    memset(forge->bytes, 0, 512);
    memset(forge->bytes + forge->fat, 0, 512);
    forge_save(forge, "f.img");
    forge_free(forge);
    run(0, "fatscope cat sound.img KERNEL.BIN >kernel && fatscope cat f.img KERNEL.BIN | cmp - "
           "kernel");
    assert_has(err.at, "the backup boot sector is used");
    assert_has(err.at, "FAT 2 is read");
    run(1, "fatscope cat --copy 1 f.img KERNEL.BIN");
    run(2, "fatscope cat --copy 3 f.img KERNEL.BIN");
    run(1, "fatscope check f.img");
    assert_has(out.at, "[chain-free]");
}

static void scan_finds_volumes_by_what_is_left(void **state)
{
    static const struct {
        struct shape shape;
        size_t wiped; /* sectors at the volume's start */
        const char *by;
    } rows[] = {
        {{16, 9000, .start = 77}, 0, "boot sector"},
        {{32, 69632, .start = 2048}, 1, "backup boot sector"},
        {{32, 140000, .per_cluster = 2, .start = 4096}, 8, "FAT"},
        {{16, 70000, .per_cluster = 8, .reserved = 4, .start = 63}, 1, "FAT"},
        {{12, 2880, .root_entries = 224, .media = 0xF0}, 1, "FAT"},
        {{16, 9000, .fats = 1, .start = 2048}, 1, "FAT"},
    };
    (void)state;
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        struct forge *forge = forge_standard(rows[i].shape);
        forge_save(forge, "sound.img");
        memset(forge->bytes + forge->base, 0, rows[i].wiped * 512);
        forge_save(forge, "f.img");
        run(0, "fatscope scan --json f.img");
        assert_int_equal(count_of(out.at, "\n"), 1);
        assert_has(out.at, word_of("{\"offset\":%" PRIu64 ",\"type\":\"FAT%u\"", forge->base,
                                   rows[i].shape.bits)
                               .s);
        assert_has(out.at, word_of("\"found_by\":\"%s\"", rows[i].by).s);
        run(0,
            "o='--offset %" PRIu64 "'; rm -rf a b; fatscope extract $o sound.img / a && fatscope "
            "extract $o f.img / b && diff -r a b && test -s b/KERNEL.BIN",
            forge->base);
        forge_free(forge);
    }
    run(1, "seq 100000 >text && fatscope scan text");
}

static void extraction_stays_inside_its_folder(void **state)
{
    struct forge *forge = forge_new(forge_fat12, NULL);
    struct made folder = forge_folder(forge, &forge->root, "DIR");
    (void)state;
    forge_file(forge, &folder, "IN.TXT", 5, NULL);
    forge_file(forge, &forge->root, "../escape", 5, NULL);
    forge_file(forge, &forge->root, "/tmp/absolute", 5, NULL);
    forge_file(forge, &forge->root, "..", 5, NULL);
    forge_file(forge, &forge->root, "LINK.TXT", 5, NULL);
    forge_finish(forge);
    forge_save(forge, "f.img");
    forge_free(forge);
    run(0, "mkdir -p outside box/out && echo mine >outside/file && ln -s ../../outside box/out/DIR "
           "&& ln -s ../../outside/file box/out/LINK.TXT");
    run(2, "fatscope extract f.img / box/out");
    assert_has(err.at, "/LINK.TXT: not written: it exists already");
    run(2, "fatscope extract --force f.img / box/out");
    assert_has(err.at, "/DIR: not written: a link");
    run(0, "cat outside/*; ls box; find box/out -type f | wc -l; ls -A box/out");
    assert_has(out.at, "mine\nout\n4\n");
    assert_has(out.at, "..∕escape");
}

static void extraction_keeps_times_and_what_is_readable(void **state)
{
    (void)state;
    run(0, "fatscope extract --demo docs new/place && find new -newermt 2021-07-15 && date -r "
           "new/place/DOCS/notes.txt +%%FT%%T");
    assert_has(out.at, "new\nnew/place\n2021-07-14T21:47:38");
    run(1, "fatscope set -o f.img --demo cell:292=free && fatscope extract f.img / out");
    assert_has(err.at, "/JOURNEY.TXT: only 1536 of its 3392 bytes can be read");
    run(0, "wc -c <out/JOURNEY.TXT; wc -c <out/DETOUR.TXT");
    assert_string_equal(out.at, "1536\n1344\n");
    run(2, "ulimit -f 1; fatscope extract --demo JOURNEY.TXT small");
    run(0, "ls -A small");
    assert_string_equal(out.at, "");
    run(0, "cat " SAMPLE_FLOPPY " >l.img && echo x | mcopy -i l.img - ::$(printf '語%%.0s' $(seq "
           "90)) && fatscope extract l.img / long");
    assert_has(err.at, "too long here");
}

static void usage_counts_each_kind_of_cluster(void **state)
{
    struct forge *forge = forge_standard(forge_fat12);
    (void)state;
    assign(forge, "cell:100=bad; cell:200=201; cell:201=end; cell:2=27");
    struct disk *disk = open_forged(forge, (struct reading){0});
    struct usage usage = usage_of(volume_of(disk), owners_of(volume_of(disk)), 2, 1000);
    assert_memory_equal(usage.clusters, ((uint32_t[]){949, 0, 46, 2, 1, 2, 3}),
                        sizeof usage.clusters);
    close_disk(disk);
    forge_free(forge);
}

/* The folder's second cluster lies after a large file, and another deleted folder lies between.
 * That one has room left: were it full, nothing could tell whose the next cluster is. */
static void make_scattered_folder(void)
{
    run(0, "mkfs.fat -F16 -s1 -C f.img 16000 && mkdir D E && for n in $(seq 10 39); do seq $n "
           ">D/F$n; seq $n 99 >E/G$n; done && "
           "rm E/G39 && head -c 5000000 /dev/zero >D/F23 && mmd -i f.img ::D && mcopy -i f.img "
           "D/F1? D/F2[0-2] "
           "::D && mcopy -s -i f.img E :: && "
           "mcopy -i f.img D/F2[3-9] D/F3? ::D && mdeltree -i f.img ::D ::E");
}

static void a_folders_distant_clusters_are_its_own(void **state)
{
    (void)state;
    make_scattered_folder();
    run(0, "fatscope ls -r --deleted f.img");
    assert_int_equal(count_of(out.at, "/_/_"), 30);
    assert_int_equal(count_of(out.at, "/_ (2)/_"), 29);
    run(0, "fatscope cat --deleted f.img /_/_39 | cmp - D/F39");
    /* With its first cluster written over, the rest is still found. */
    run(0, "fatscope set -o g.img f.img cluster:2=$(printf %%01024d 0) && fatscope extract "
           "--deleted g.img / out && find out -name _39 -exec cmp {} D/F39 ';' -print");
    assert_has(out.at, "out/lost+found/folder-");
}

static void a_cleared_high_word_is_found_again(void **state)
{
    (void)state;
    run(0, "mkfs.fat -F32 -s1 -C f.img 110000 && head -c 70000000 /dev/zero >PAD && mkdir DIR && "
           "seq 5000 >DIR/IN.TXT && "
           "seq 9000 >A.TXT && head -c 9000 /dev/zero >Z.DAT && "
           "seq 3 >LOW.TXT && mcopy -s -i f.img LOW.TXT PAD A.TXT Z.DAT DIR :: && "
           "for name in DIR/IN.TXT A.TXT Z.DAT DIR LOW.TXT; do "
           "at=$(fatscope ls -r --json f.img | grep \"\\\"/$name\\\"\" | sed "
           "'s/.*entry_offset\":\\([0-9]*\\).*/\\1/'); "
           "echo $((at + 20))=0000; done >edits && mdel -i f.img ::A.TXT ::Z.DAT ::LOW.TXT && "
           "mdeltree -i f.img ::DIR && "
           "fatscope set --write f.img $(cat edits) && fatscope extract --deleted f.img / out");
    assert_has(err.at, "/_.TXT: deleted; a guess: its first cluster's high word seems cleared");
    assert_has(err.at, "/_OW.TXT: deleted; a guess: its clusters are all free");
    run(0, "cmp out/_.TXT A.TXT && cmp out/_.DAT Z.DAT && cmp out/_IR/_N.TXT DIR/IN.TXT && cmp "
           "out/_OW.TXT LOW.TXT && fatscope ls --deleted --json f.img /_.TXT");
    assert_has(out.at, "\"guessed_cluster\":136723");
}

static void every_file_under_a_large_one_is_contested(void **state)
{
    (void)state;
    run(0, "mkfs.fat -F16 -s1 -r1024 -C f.img 8000 && mmd -i f.img ::V && mkdir p && for n in "
           "$(seq 100 399); do echo $n >p/P$n; done && "
           "mcopy -i f.img p/* :: && mdel -i f.img '::P*' && head -c 200000 /dev/urandom >v && "
           "mcopy -i f.img v ::V && mdel -i f.img ::V/v && "
           "fatscope ls --deleted --json f.img");
    assert_int_equal(count_of(out.at, "\"contested\""), 300);
}

static void a_deleted_file_can_be_reached_in_every_way(void **state)
{
    (void)state;
    run(0, "mkfs.fat -C f.img 1440 && mkdir Trip && echo needle >'Trip/gone file.txt' && mcopy -s "
           "-i f.img Trip :: && mdeltree -i f.img ::Trip");
    run(0, "fatscope explain f.img '/Trip/gone file.txt:size'");
    assert_has(out.at, "owner: /Trip/gone file.txt");
    run(0, "fatscope find --json f.img needle");
    assert_has(out.at, "\"deleted_owner\":\"/Trip/gone file.txt\"");
    browse(110, 30, "exec fatscope f.img");
    press(":/Trip/gone file.txt" KEY_ENTER);
    expect("cluster 2 › slot 3  gone file.txt  deleted");
    press(":cluster:3" KEY_ENTER);
    expect("it may hold part of the deleted /Trip/gone file.txt");
    press("o");
    expect("cluster 2 › slot 3  gone file.txt  deleted");
    press("m");
    expect("/Trip/gone file.txt, deleted");
    expect("clusters 2–3  deleted: 2");
    press("m");
    expect_gone("deleted: 2");
    press("/gone*" KEY_ENTER);
    expect("1 of 1");
    expect("/Trip/gone file.txt, deleted");
    quit();
    run(0, "mkfs.fat f.img && fatscope find f.img 'gone*'");
    assert_has(out.at, "/lost+found/folder-2/gone file.txt");
}

static void the_path_of_a_hit_leads_to_its_file(void **state)
{
    (void)state;
    run(0, "mkfs.fat -C f.img 1440 && echo first >A && echo second >B && head -c 509 /dev/zero >C "
           "&& printf SEC >>C && echo RET >D && "
           "echo >'café menu' && mcopy -i f.img A B C D 'café menu' :: && fatscope set --write "
           "f.img /B=A");
    run(0, "fatscope find --json f.img second");
    assert_has(out.at, "\"owner\":\"/A (2)\"");
    run(0, "fatscope cat f.img '/A (2)' | cmp - B && fatscope find --json f.img SECRET");
    assert_has(out.at, "\"owner\":null");
    assert_lacks(out.at, "file_offset");
    run(0, "LC_ALL=C fatscope find --names f.img 'CAF? m*u'");
    run(1, "fatscope find --names f.img 'caf?? menu'");
    run(0, "mmd -i f.img ::lost+found && fatscope set -o g.img f.img /D:cluster=0");
    run(0, "fatscope find g.img RET | grep -F '/lost+found (2)/chain-5' && fatscope cat --deleted "
           "g.img '/lost+found (2)/chain-5'");
}

RUN_TESTS(TEST(patterns_agree_with_a_plain_search), TEST(search_covers_seams_slack_and_free_space),
          TEST(deleted_files_come_back), TEST(reuse_is_told_apart),
          TEST(deleted_names_and_folders_are_told_as_far_as_known),
          TEST(a_failed_extraction_leaves_the_old_file), TEST(scan_names_exfat),
          TEST(deleted_files_that_overlap_are_told), TEST(lost_chains_and_orphans_are_found),
          TEST(a_damaged_card_falls_back_and_says_so), TEST(scan_finds_volumes_by_what_is_left),
          TEST(extraction_stays_inside_its_folder),
          TEST(extraction_keeps_times_and_what_is_readable),
          TEST(usage_counts_each_kind_of_cluster), TEST(a_folders_distant_clusters_are_its_own),
          TEST(a_cleared_high_word_is_found_again), TEST(every_file_under_a_large_one_is_contested),
          TEST(a_deleted_file_can_be_reached_in_every_way),
          TEST(the_path_of_a_hit_leads_to_its_file))
