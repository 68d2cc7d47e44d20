/* The layout that is guessed for a volume without a boot sector, over what mkfs.fat makes. */
#include "support/test.h"

#include "disk/disk.h"
#include "fs/fat/fat.h"
#include "image/open.h"

static const struct format {
    const char *options;
    unsigned kib;
} formats[] = {
    {"", 360},
    {"", 720},
    {"", 1200},
    {"", 1440},
    {"", 2880},
    {"", 160},
    {"", 8192},
    {"", 40000},
    {"-F12 -s1", 2000},
    {"-F12 -s8", 4000},
    {"-F12 -s64", 20000},
    {"-F12 -f1", 1440},
    {"-F12 -r16", 1440},
    {"-F12 -r1024 -R7", 3000},
    {"-F12 -a -r48", 5000},
    {"-F12 -M0xFF", 1000},
    {"-F12 -S4096", 4000},
    {"-F12 -S1024 -s1", 1232},
    {"-F12 -S4096 -s1 -f1", 1000},
    {"-F12 -f3", 1440},
    {"-F16 -s1", 2200},
    {"-F16 -s1", 16000},
    {"-F16 -s2 -f1", 9000},
    {"-F16 -s4 -r64 -a", 12000},
    {"-F16 -s1 -R32 -r4096", 5000},
    {"-F16 -S2048 -s1", 12000},
    {"-F16 -s64", 200000},
    {"-F16 -S4096 -s64", 1100000},
    {"-F32 -s1", 34000},
    {"-F32 -s8", 300000},
    {"-F32 -s1 -f1", 34000},
    {"-F32 -S4096 -s1", 280000},
    {"-F32 -s2 -R100 -a", 70000},
    {"-F32 -s64", 2200000},
};

/* Each fills the folder "in". A large volume gets a few MiB, since filling it shows nothing more.
 */
static const struct {
    const char *name, *commands;
} contents[] = {
    {"one small file", "echo one >A.TXT"},
    {"three small files", "for n in A B C; do echo text $n >$n.TXT; done"},
    {"only a folder", "mkdir D && seq 9 >D/a.txt && seq 3000 >D/longer.txt && seq 5 >D/z"},
    {"full", "mkdir D && seq 99 >D/x && for n in 1 2 3; do head -c $((free / 4)) /dev/urandom "
             ">F$n; done && "
             "head -c $((free / 4 - 3 * cluster)) /dev/urandom >D/rest"},
};

static struct geometry geometry_at_start(bool guess)
{
    struct open_options options = {0};
    struct error error;
    struct image *image = open_image("f.img", &options, &error);
    struct disk *disk = disk_open(image, &(struct reading){.has_offset = guess}, NULL);
    struct geometry geometry = volume_is_readable(disk->tables.parts.at->volume)
                                   ? *geometry_of(disk->tables.parts.at->volume)
                                   : (struct geometry){0};
    close_disk(disk);
    return geometry;
}

static struct geometry make(const struct format *format, const char *commands)
{
    run(0, "rm -rf f.img in out && mkfs.fat -C %s f.img %u", format->options, format->kib);
    struct geometry g = geometry_at_start(false);
    uint64_t room =
        MIN((uint64_t)g.clusters * g.cluster_bytes, MAX(4 * MIB, 32 * (uint64_t)g.cluster_bytes));
    run(0, "free=%" PRIu64 " cluster=%u && mkdir in && cd in && %s && mcopy -s -i ../f.img * ::",
        room - 4 * (uint64_t)g.cluster_bytes, g.cluster_bytes, commands);
    return g;
}

static void wipe(uint64_t bytes)
{
    run(0, "dd if=/dev/zero of=f.img bs=%" PRIu64 " count=1 conv=notrunc", bytes);
}

static void a_fat_gives_the_layout(void **state)
{
    (void)state;
    for (const struct format *format = formats; format < formats + COUNT_OF(formats); format++)
        for (size_t i = 0; i < COUNT_OF(contents); i++) {
            struct geometry made = make(format, contents[i].commands);
            wipe(made.fat_offset);
            struct geometry guessed = geometry_at_start(true);
            /* One small file in the first cluster reads the same with any cluster size. */
            if (guessed.bits != made.bits || (i && guessed.cluster_bytes != made.cluster_bytes) ||
                guessed.data_offset != made.data_offset || guessed.fats != made.fats)
                fail_msg("%s %u, %s: FAT%u with clusters of %u at %" PRIu64
                         " is taken for FAT%u, %u, %" PRIu64,
                         format->options, format->kib, contents[i].name, made.bits,
                         made.cluster_bytes, made.data_offset, guessed.bits, guessed.cluster_bytes,
                         guessed.data_offset);
            run(0, "fatscope extract --offset 0 f.img / out && diff -r in out");
            assert_has(err.at, "the geometry ");
        }
}

static void the_folders_give_it_without_a_fat(void **state)
{
    (void)state;
    for (const struct format *format = formats; format < formats + COUNT_OF(formats); format++)
        for (size_t i = 2; i < COUNT_OF(contents); i++) {
            wipe(make(format, contents[i].commands).root_offset);
            if (try_run("fatscope scan f.img | grep 'offset 0, found by its folders' && "
                        "fatscope extract --deleted --offset 0 f.img / out && diff -r in out"))
                fail_msg("%s %u, %s: %s%s", format->options, format->kib, contents[i].name, out.at,
                         err.at);
            assert_has(err.at, "a guess: with no FAT");
        }
    run(1, "fatscope cat --offset 0 f.img D/x");

    /* A move leaves a deleted entry for a folder that is still live. */
    run(0, "mkfs.fat -C m.img 1440 && mmd -i m.img ::A ::B ::A/S && seq 9 >X && mcopy -i m.img X "
           "::A/S && mmove -i m.img ::A/S ::B && "
           "dd if=/dev/zero of=m.img count=19 conv=notrunc && fatscope ls -r --deleted --offset 0 "
           "m.img");
    assert_has(out.at, "/B/S/X");
    run(1, "dd if=/dev/zero of=m.img seek=35 count=1 conv=notrunc && fatscope ls --offset 0 m.img "
           "B/S");
    assert_has(err.at, "cluster 4 does not hold this folder");
}

static void a_new_format_of_another_shape_is_seen_through(void **state)
{
    (void)state;
    run(0, "mkfs.fat -C -F16 -s4 f.img 20000 && mkdir -p D/E && seq 9000 >D/E/a && head -c 500000 "
           "/dev/zero >PAD && "
           "mcopy -s -i f.img PAD D :: && mkfs.fat -F16 -s1 f.img && fatscope ls --deleted f.img");
    assert_has(err.at, "but fatscope scan finds FAT16 at offset");
    run(0, "fatscope extract --deleted --offset $(fatscope scan f.img | sed -n 's/.*offset "
           "\\([0-9]*\\), found by its folders.*/\\1/p') "
           "f.img / out && cmp out/lost+found/*/E/a D/E/a");
    /* A folder's later clusters look like a lost folder of the new volume, with all files
     * misplaced. */
    run(0, "mkdir M && for n in $(seq 40); do echo $n >M/$n; done && mkfs.fat -C -F16 -s1 q.img "
           "12000 && mcopy -s -i q.img PAD M :: && "
           "mkfs.fat -F16 -s2 q.img && fatscope ls -r --deleted q.img");
    assert_has(err.at, "fatscope scan finds");
    run(0, "mkfs.fat -C new.img 1440 && fatscope ls --deleted new.img");
    assert_lacks(err.at, "scan");
}

RUN_TESTS(TEST(a_fat_gives_the_layout), TEST(the_folders_give_it_without_a_fat),
          TEST(a_new_format_of_another_shape_is_seen_through))
