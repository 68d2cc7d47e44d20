/* Sound volumes, however they have been used, get no error and no cause. */
#include "support/test.h"

#include <stdio.h>
#include <string.h>

#include "check/check.h"
#include "disk/causes.h"

enum { VOLUMES = 300, FILES = 12 };

static const struct {
    const char *options;
    unsigned kib;
} formats[] = {{"", 720},
               {"", 1440},
               {"-F12 -s4 -f1", 2000},
               {"-F12 -s1 -r32", 1500},
               {"-F16 -s1", 2400},
               {"-F16 -s2 -a -R3", 4400},
               {"-F32 -s1", 34000},
               {"-F32 -s2 -f1", 67000}};

static void write_bytes(const char *path, size_t zeros, size_t count, int filler, uint64_t *seed)
{
    FILE *file = fopen(path, "wbe");
    assert_non_null(file);
    for (size_t i = 0; i < zeros + count; i++)
        putc_unlocked(i < zeros ? 0 : filler + (filler < 0 ? 1 + (int)random_below(seed, 256) : 0),
                      file);
    assert_int_equal(fclose(file), 0);
}

/* Files 0 to 11: of odd and of whole sizes, starting with zeros, all zeros or filler, and disk
 * images. */
static void make_files(uint64_t *seed)
{
    static const struct {
        size_t zeros, count;
        int filler;
    } kinds[] = {{0, 700, -1},    {0, 4096, -1}, {1024, 3000, -1}, {8192, 77, -1},   {5000, 0, 0},
                 {0, 6000, 0xF6}, {0, 0, 0},     {0, 30001, -1},   {4096, 512, 0xFF}};
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        write_bytes(word_of("%zu", i).s, kinds[i].zeros, kinds[i].count, kinds[i].filler, seed);
    run(0, "truncate -s 200K 9 && mkfs.ext2 -qF 9 && mkfs.fat -C 10 64 && mmd -i 10 ::A ::A/B && "
           "mcopy -i 10 0 ::A && seq 999 >11");
}

static void use(uint64_t *seed, struct text *script)
{
    bool there[3][FILES] = {{false}};
    static const char *const folders[] = {"", "D/", "D/Second folder/"};
    unsigned depth = (unsigned)random_below(seed, 3);
    for (unsigned i = 1; i <= depth && i < COUNT_OF(folders); i++)
        text_add(script, " && mmd -i f.img '::%.*s'", (int)strlen(folders[i]) - 1, folders[i]);
    for (uint64_t steps = 1 + random_below(seed, 10); steps--;) {
        unsigned folder = (unsigned)(random_below(seed, depth + 1) % COUNT_OF(folders));
        unsigned name = (unsigned)random_below(seed, 4);
        struct word path =
            word_of("'::%s%s%u'", folders[folder], name % 2 ? "Long name " : "F", name);
        if (there[folder][name])
            text_add(script, " && mdel -i f.img %s", path.s);
        else
            text_add(script, " && mcopy -i f.img %u %s", (unsigned)random_below(seed, FILES),
                     path.s);
        there[folder][name] = !there[folder][name];
    }
}

static void used_volumes_on_used_media_are_sound(void **state)
{
    static const int fillers[] = {0x00, 0xF6, 0xFF, -1};
    uint64_t seed = 1;
    (void)state;
    make_files(&seed);
    for (size_t i = 0; i < COUNT_OF(fillers); i++)
        write_bytes(word_of("media%zu", i).s, 0, 4400 * KIB, fillers[i], &seed);
    for (uint64_t round = 0; round < VOLUMES; round++) {
        struct text script = {0};
        seed = round;
        size_t format = random_below(&seed, COUNT_OF(formats));
        /* Every third is formatted over the one before it. */
        if (round % 3 != 2)
            text_add(&script, "cp media%u f.img && ",
                     (unsigned)random_below(&seed, COUNT_OF(fillers)));
        text_add(&script, "truncate -s %uK f.img && mkfs.fat %s f.img", formats[format].kib,
                 formats[format].options);
        use(&seed, &script);
        run(0, "%s", script.at);
        struct disk *disk = open_path("f.img");
        struct report *report = check_disk(disk, true, NULL);
        VEC_EACH (finding, report->findings)
            if (finding->cause || finding->severity == SEVERITY_ERROR)
                fail_msg("round %" PRIu64 ": %s, after %s", round, finding->message, script.at);
        check_free(report);
        close_disk(disk);
        text_free(&script);
    }
}

static void an_ext2_image_on_a_formatted_floppy_is_no_mistake(void **state)
{
    (void)state;
    run(0, "head -c 1474560 /dev/zero | tr '\\0' '\\366' >f.img && mkfs.fat f.img && truncate -s "
           "256K fs && "
           "mkfs.ext2 -qF fs && mcopy -i f.img fs ::FS.IMG && fatscope check --strict f.img");
}

static void a_boot_loader_does_not_make_a_partition_fat(void **state)
{
    (void)state;
    run(0,
        "truncate -s 12M d.img && printf '2048,4096,1\\n6144,8192,83\\n14336,,83\\n' | sfdisk -q "
        "d.img && "
        "mkfs.fat -h 2048 --offset 2048 d.img 2048 && mkfs.ext4 -qF -E offset=%d d.img 4M && "
        "fatscope set --write d.img sector:6144=EB6390 %d=55AA sector:14336=EB6390 && fatscope "
        "check --strict d.img && fatscope info d.img",
        6144 * 512, 6144 * 512 + 510);
    assert_has(out.at, "ext4 filesystem");
    /* Some loaders also keep the BPB of what was there before. */
    run(0, "dd if=d.img of=d.img skip=2048 seek=6144 count=1 conv=notrunc && fatscope check "
           "--strict d.img && "
           "dd if=d.img of=alone.img skip=6144 count=8192 && fatscope check alone.img");
    assert_has(out.at, "no volume is FAT");
}

static void names_in_other_code_pages_are_sound(void **state)
{
    (void)state;
    run(0, "mkfs.fat -C f.img 1440 && echo >A && cp A B && cp A C && cp A D && mcopy -i f.img A B "
           "C D ::");
    /* In Shift-JIS, second bytes that are e, \ and [ in ASCII; then two that are one letter's cases
     * in 437. */
    run(0, "fatscope set -o j.img f.img 9728=836583588367 9760=955C 9792=8366815B835E && "
           "fatscope check --strict --codepage 932 j.img && fatscope check --strict j.img");
    run(1, "fatscope check --strict --codepage 437 j.img");
    run(0, "fatscope set -o r.img f.img 9728=82 9760=90 && fatscope check --strict r.img");
    run(1, "fatscope set -o twice.img f.img 9728=82 9760=82 && fatscope check twice.img");
    assert_has(out.at, "[duplicate-name]");
}

static void one_bad_time_is_damage(void **state)
{
    (void)state;
    run(0, "mkfs.fat -C f.img 1440 && touch A B C && mcopy -i f.img A B C :: && "
           "fatscope set -o g.img f.img /A:write_time.half_seconds=31 && fatscope check g.img");
    assert_has(out.at, "[time-invalid]");
    assert_lacks(out.at, "likely cause");
}

RUN_TESTS(TEST(used_volumes_on_used_media_are_sound),
          TEST(an_ext2_image_on_a_formatted_floppy_is_no_mistake),
          TEST(a_boot_loader_does_not_make_a_partition_fat),
          TEST(names_in_other_code_pages_are_sound), TEST(one_bad_time_is_damage))
