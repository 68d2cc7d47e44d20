/* Each cause is named on three or more geometries, and never on a sound or merely damaged one. */
#include "support/test.h"

#include "check/check.h"
#include "disk/causes.h"
#include "fs/type.h"

#define FLOPPY 12, 2880, .root_entries = 224, .media = 0xF0
#define SMALL_12 12, 720, .per_cluster = 2, .root_entries = 112, .media = 0xFD
#define LARGE_12 12, 3000, .sector = 2048, .per_cluster = 2, .fats = 1, .reserved = 3
#define SMALL_16 16, 9000
#define LARGE_16 16, 140000, .per_cluster = 8, .reserved = 4
#define USUAL_32 32, 69632
#define LARGE_32 32, 140000, .sector = 1024, .per_cluster = 2

enum { GEOMETRIES = 3 };

static const struct row {
    const char *cause;
    uint32_t mistake; /* 0 where the geometry itself is the mistake */
    struct shape shapes[GEOMETRIES];
} rows[] = {
    {"text-mode-write", MISTAKE_TEXT_MODE, {{FLOPPY}, {SMALL_16, .table = IN_MBR}, {USUAL_32}}},
    {"partition-start",
     MISTAKE_PARTITION_START,
     {{FLOPPY, .table = IN_MBR, .start = 63},
      {SMALL_16, .table = IN_LOGICAL},
      {USUAL_32, .table = IN_MBR}}},
    {"struct-padding",
     MISTAKE_STRUCT_PADDING,
     {{SMALL_12}, {LARGE_16, .table = IN_MBR}, {USUAL_32}}},
    {"wide-long", MISTAKE_WIDE_LONG, {{FLOPPY}, {LARGE_16}, {LARGE_32}}},
    {"bpb-big-endian",
     MISTAKE_BPB_BIG_ENDIAN,
     {{SMALL_12}, {LARGE_16}, {LARGE_32, .table = IN_GPT}}},
    {"bpb-shifted", MISTAKE_BPB_SHIFTED, {{LARGE_12}, {SMALL_16}, {USUAL_32}}},
    {"wrong-cell-width",
     0,
     {{16, 2880, .fat_sectors = 9}, {16, 8000, .per_cluster = 4}, {12, 6000}}},
    {"fat12-big-endian", MISTAKE_FAT12_BIG_ENDIAN, {{FLOPPY}, {SMALL_12}, {LARGE_12}}},
    {"fat12-shared-byte-swapped",
     MISTAKE_FAT12_SHARED_SWAPPED,
     {{FLOPPY}, {SMALL_12}, {LARGE_12, .table = IN_MBR}}},
    {"fat12-odd-cell-rotated", MISTAKE_FAT12_ODD_ROTATED, {{FLOPPY}, {SMALL_12}, {LARGE_12}}},
    {"fat-big-endian", MISTAKE_FAT_BIG_ENDIAN, {{SMALL_16}, {LARGE_16}, {USUAL_32}}},
    {"fat12-neighbour-clobbered", MISTAKE_FAT12_CLOBBERED, {{FLOPPY}, {SMALL_12}, {LARGE_12}}},
    {"short-end-mark", MISTAKE_SHORT_END_MARK, {{FLOPPY}, {LARGE_16}, {USUAL_32}}},
    {"data-start", MISTAKE_DATA_START, {{FLOPPY}, {LARGE_16, .table = IN_MBR}, {USUAL_32}}},
    {"cluster-origin", MISTAKE_CLUSTER_ORIGIN, {{FLOPPY}, {LARGE_16}, {USUAL_32}}},
    {"entry-big-endian", MISTAKE_ENTRY_BIG_ENDIAN, {{FLOPPY}, {LARGE_16}, {USUAL_32}}},
    {"not-zeroed", MISTAKE_NOT_ZEROED, {{FLOPPY}, {LARGE_16}, {USUAL_32}}},
    {"fat-size-omits-reserved-cells",
     0,
     {{12, 1024 + 39, .fat_sectors = 3},
      {16, 5119 + 73, .fat_sectors = 20},
      {32, 76800 + 1232, .fat_sectors = 600}}},
    {"checksum-over-12-bytes", MISTAKE_CHECKSUM_12, {{FLOPPY}, {SMALL_16}, {USUAL_32}}},
    {"long-name-order", MISTAKE_LONG_NAME_ORDER, {{FLOPPY}, {SMALL_16}, {USUAL_32}}},
    {"signature-swapped",
     MISTAKE_SIGNATURE_SWAPPED,
     {{LARGE_12}, {SMALL_16, .table = IN_MBR}, {USUAL_32}}},
    {"seconds-not-halved", MISTAKE_WHOLE_SECONDS, {{FLOPPY}, {SMALL_16}, {USUAL_32}}},
    {"fsinfo-counts-sectors",
     MISTAKE_FREE_SECTORS,
     {{LARGE_32}, {32, 280000, .per_cluster = 4}, {32, 140000, .per_cluster = 2, .table = IN_MBR}}},
};

static uint64_t assumption_of(const char *names)
{
    uint64_t assume = 0;
    struct error error;
    assert_true(cause_parse(names, &assume, &error));
    return assume;
}

/* The causes that are named, in order and with commas; then the count of other serious findings. */
static struct word diagnosis(const struct forge *forge, uint64_t assume)
{
    struct disk *disk = open_forged(forge, (struct reading){.assume = assume});
    struct report *report = check_disk(disk, true, NULL);
    struct word word = {""};
    unsigned others = 0;
    VEC_EACH (finding, report->findings) {
        others += !finding->cause && finding->severity > SEVERITY_NOTE;
        if (finding->cause)
            APPEND(word.s, "%s,", finding->cause->name);
    }
    APPEND(word.s, "%u", others);
    check_free(report);
    close_disk(disk);
    return word;
}

static void each_cause_is_found_and_can_be_assumed(void **state)
{
    (void)state;
    for (const struct row *row = rows; row < rows + COUNT_OF(rows); row++) {
        for (size_t i = 0; i < GEOMETRIES; i++) {
            struct shape shape = row->shapes[i];
            shape.mistakes = row->mistake;
            struct forge *forge = forge_standard(shape);
            /* A FAT that is sized for 12-bit cells stays too small for 16-bit ones. */
            assert_string_equal(word_of("%zu %s", i, diagnosis(forge, 0).s).s,
                                word_of("%zu %s,%d", i, row->cause, shape.fat_sectors == 9).s);
            assert_string_equal(
                word_of("%s %s", row->cause, diagnosis(forge, assumption_of(row->cause)).s).s,
                word_of("%s %d", row->cause, shape.fat_sectors == 9).s);
            forge_free(forge);
        }
    }
}

static void sound_volumes_have_no_cause(void **state)
{
    (void)state;
    for (const struct row *row = rows; row < rows + COUNT_OF(rows); row++)
        for (size_t i = 0; i < GEOMETRIES && row->mistake; i++) {
            struct forge *forge = forge_standard(row->shapes[i]);
            assert_string_equal(diagnosis(forge, 0).s, "0");
            forge_free(forge);
        }
}

/* One field that contradicts the whole layout is named whatever has spoilt it. Nothing else that a
 * scribble does is a pattern. */
static void damage_is_not_taken_for_a_mistake(void **state)
{
    static const struct shape shapes[] = {
        {FLOPPY}, {SMALL_12}, {SMALL_16, .table = IN_MBR, .start = 63}, {32, 3000}};
    static const char *const of_one_field[] = {"partition-start,", "partition-length,",
                                               "bpb-field,", "partition-length,",
                                               "reserved-sector-misplaced,"};
    (void)state;
    for (uint64_t round = 0; round < 1500; round++) {
        uint64_t seed = round;
        struct forge *forge = forge_standard(shapes[round % COUNT_OF(shapes)]);
        scribble(forge, &seed, 1 + (unsigned)random_below(&seed, 6));
        struct word found = diagnosis(forge, 0);
        const char *rest = found.s;
        for (size_t i = 0; i < COUNT_OF(of_one_field); i++)
            if (strncmp(rest, of_one_field[i], strlen(of_one_field[i])) == 0)
                rest += strlen(of_one_field[i]);
        if (strchr(rest, ','))
            fail_msg("seed %" PRIu64 ": %s", round, found.s);
        forge_free(forge);
    }
}

static void several_mistakes_are_found_at_once(void **state)
{
    struct forge *forge = forge_standard(
        (struct shape){FLOPPY, .mistakes = MISTAKE_STRUCT_PADDING | MISTAKE_FAT12_BIG_ENDIAN |
                                           MISTAKE_CLUSTER_ORIGIN | MISTAKE_WHOLE_SECONDS});
    (void)state;
    assert_string_equal(diagnosis(forge, 0).s,
                        "struct-padding,cluster-origin,fat12-big-endian,seconds-not-halved,0");
    assert_string_equal(diagnosis(forge, assumption_of("struct-padding")).s,
                        "cluster-origin,fat12-big-endian,seconds-not-halved,0");
    forge_free(forge);
    forge = forge_standard(
        (struct shape){USUAL_32, .mistakes = MISTAKE_STRUCT_PADDING | MISTAKE_WIDE_LONG});
    assert_string_equal(diagnosis(forge, 0).s, "wide-long,0");
    forge_free(forge);
}

static void a_needless_assumption_is_told(void **state)
{
    (void)state;
    for (const struct row *row = rows; row < rows + COUNT_OF(rows); row++)
        for (int mended = 0; mended < 2 && row->mistake; mended++) {
            struct shape shape = row->shapes[0];
            uint64_t assume = assumption_of(row->cause);
            shape.mistakes = mended ? 0 : row->mistake;
            struct forge *forge = forge_standard(shape);
            struct disk *disk = open_forged(forge, (struct reading){.assume = assume});
            assert_string_equal(word_of("%s %" PRIx64, row->cause, disk->needless).s,
                                word_of("%s %" PRIx64, row->cause, mended ? assume : 0).s);
            close_disk(disk);
            forge_free(forge);
        }
}

static void mistakes_that_look_like_others_are_told_apart(void **state)
{
    (void)state;
    /* Cells in an array of 16-bit words, with FAT12's values in them. */
    struct forge *forge = forge_standard(
        (struct shape){16, 8000, .per_cluster = 4, .mistakes = MISTAKE_SHORT_END_MARK});
    assert_string_equal(diagnosis(forge, 0).s, "wrong-cell-width,0");
    forge_free(forge);
    /* One cut end mark among right ones is damage. */
    forge = forge_standard((struct shape){SMALL_16});
    assign(forge, "cell:29=0xFFF");
    assert_string_equal(diagnosis(forge, 0).s, "1");
    forge_free(forge);
    /* The root directory is laid out smaller than the BPB says. */
    forge = forge_standard((struct shape){12, 2880, .root_entries = 112});
    assign(forge, "boot.root_entries=224");
    assert_string_equal(diagnosis(forge, 0).s, "data-start,0");
    struct disk *disk = open_forged(forge, (struct reading){.assume = assumption_of("data-start")});
    assert_int_equal(disk->tables.parts.at->volume->heap.offset, forge->data);
    close_disk(disk);
    forge_free(forge);
}

static void one_file_is_enough(void **state)
{
    const uint32_t enough = MISTAKE_CLUSTER_ORIGIN | MISTAKE_DATA_START | MISTAKE_FAT12_BIG_ENDIAN |
                            MISTAKE_FAT12_SHARED_SWAPPED | MISTAKE_FAT12_ODD_ROTATED;
    (void)state;
    for (const struct row *row = rows; row < rows + COUNT_OF(rows); row++) {
        if (!(row->mistake & enough))
            continue;
        struct forge *forge = forge_new((struct shape){FLOPPY, .mistakes = row->mistake}, NULL);
        forge_file(forge, &forge->root, "KERNEL.BIN", 1800, NULL);
        forge_finish(forge);
        assert_string_equal(diagnosis(forge, 0).s, word_of("%s,0", row->cause).s);
        forge_free(forge);
    }
}

static void any_filler_is_recognised(void **state)
{
    static const int fillers[] = {0xF6, 0xFF, 0xCD, 0xAA, 'X', -1};
    (void)state;
    for (size_t i = 0; i < 3 * COUNT_OF(fillers); i++) {
        struct forge *forge = forge_standard((struct shape){SMALL_16, .per_cluster = 2});
        uint64_t fat_bytes = forge->shape.fat_sectors * 512;
        const struct range places[] = {
            {forge->kernel.entry + 32, forge->data},
            {forge->deep.entry + 32, forge_cluster(forge, forge->docs.first + 1)},
            {forge->fat + 1024, forge->fat + fat_bytes}};
        uint64_t seed = i;
        for (uint64_t at = places[i % 3].start; at < places[i % 3].end; at++)
            forge->bytes[at] = (uint8_t)(fillers[i / 3] < 0 ? 1 + random_below(&seed, 200)
                                                            : (uint64_t)fillers[i / 3]);
        memcpy(forge->bytes + forge->fat + fat_bytes, forge->bytes + forge->fat, fat_bytes);
        assert_string_equal(word_of("%zu %s", i, diagnosis(forge, 0).s).s,
                            word_of("%zu not-zeroed,0", i).s);
        forge_free(forge);
    }
}

static void the_sample_formatter_makes_each_of_its_mistakes(void **state)
{
    (void)state;
    run(0, "mkfloppy f.img && fsck.fat -n f.img && fatscope check --strict f.img");
    run(0, "for m in $(mkfloppy 2>&1 | sed -n 's/^  //p'); do mkfloppy f.img $m; fatscope check "
           "--json f.img | head -1 | grep -F \"\\\"cause\\\":\\\"$m\\\"\" || exit 1; done");
    assert_int_equal(count_of(out.at, "\n"), 15);
    run(1, "mkfloppy f.img struct-padding && fatscope check f.img");
    assert_has(
        out.at,
        "error  0x00b  boot sector: every field is at the place a C compiler would align it to");
    assert_has(out.at, "bytes_per_sector reads 0 at 0x00b, but 512 is at 0x00c");
    run(1, "mkfloppy f.img fat12-big-endian && fatscope check f.img");
    assert_has(out.at, "01 30 14     13 40 01");
}

static void each_driver_has_its_verdict(void **state)
{
    static const struct {
        struct shape shape;
        const char *changes, *verdicts; /* Linux, FatFs, Windows, UEFI, GRUB, U-Boot */
    } cases[] = {
        {{FLOPPY}, "", "12 12 12 12 12 12"},
        {{FLOPPY}, "0=49", "12 jump 12 12 12 12"},
        {{FLOPPY}, "0=E8; boot.signature=0", "12 12 jump 12 12 signature"},
        {{FLOPPY}, "boot.media=0xFA", "12 12 media 12 media 12"},
        {{FLOPPY}, "boot.media=0", "media 12 media 12 media 12"},
        {{FLOPPY}, "boot.fat_count=3", "12 fat_count 12 12 12 12"},
        {{FLOPPY}, "boot.root_entries=220", "root_entries root_entries 12 12 12 12"},
        {{FLOPPY}, "boot.type_text=FAT16", "12 12 12 12 12 16"},
        {{FLOPPY}, "boot.type_text=FAT", "12 12 12 12 12 type_text"},
        {{FLOPPY},
         "boot.total_sectors_16=0; boot.total_sectors_32=2880",
         "12 total_sectors_16 12 12 12 12"},
        {{FLOPPY},
         "boot.total_sectors_16=0; boot.total_sectors_32=400000",
         "16 total_sectors_32 16 total_sectors_32 16 12"},
        {{12, 2000, .sector = 256},
         "",
         "bytes_per_sector bytes_per_sector 12 bytes_per_sector bytes_per_sector signature"},
        {{12, 2000, .sector = 4096}, "", "12 12 12 12 12 bytes_per_sector"},
        {{16, 4085 + 65, .fat_sectors = 16}, "", "16 12 12 16 12 16"},
        {{16, 4086 + 65, .fat_sectors = 16}, "", "16 16 12 16 16 16"},
        {{16, 5120 + 73, .fat_sectors = 20}, "", "16 sectors_per_fat_16 16 16 16 16"},
        {{32, 3000}, "", "32 total_sectors_32 32 total_sectors_32 32 32"},
        {{32, 3000},
         "boot.fsinfo_sector=4000",
         "fsinfo_sector total_sectors_32 32 total_sectors_32 32 32"},
        {{32, 65525 + 1232, .fat_sectors = 600}, "", "32 total_sectors_32 32 32 32 32"},
        {{USUAL_32}, "cell:2=free", "root_cluster 32 32 32 32 32"},
        {{USUAL_32}, "boot.version=1", "32 version version version version 32"},
        {{USUAL_32},
         "boot.flags=0x80; boot.type_text=FAT",
         "32 type_text flags flags 32 type_text"},
        {{USUAL_32},
         "boot.reserved_sectors=0",
         "reserved_sectors reserved_sectors reserved_sectors reserved_sectors reserved_sectors 32"},
    };
    (void)state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct forge *forge = forge_standard(cases[i].shape);
        SCOPED(text_free) struct text found = {0};
        assign(forge, cases[i].changes);
        struct disk *disk = open_forged(forge, (struct reading){0});
        struct driver_verdict verdicts[DRIVERS_MAX];
        size_t count = volume_judge_drivers(disk->tables.parts.at->volume, verdicts);
        for (size_t driver = 0; driver < count; driver++) {
            struct driver_verdict verdict = verdicts[driver];
            text_add(&found, "%s%s", driver ? " " : "",
                     verdict.type ? verdict.type + strlen("FAT") : verdict.field);
        }
        assert_string_equal(found.at, cases[i].verdicts);
        close_disk(disk);
        forge_free(forge);
    }
}

static void verdicts_take_two_lines_and_say_what_is_tested(void **state UNUSED)
{
    run(0, "fatscope set -o f.img --demo 0=00 boot.type_text=FAT16 && fatscope check f.img");
    assert_has(out.at, "U-Boot goes by the text");
    assert_has(out.at, "  mounts as FAT12 in Linux, UEFI, GRUB; as FAT16 in U-Boot\n  refused by "
                       "FatFs*, Windows* for its jump (* untested)\n");
    run(0, "fatscope info --json f.img");
    assert_has(out.at, "\"basis\":\"GRUB 2.06\",\"tested\":true");
    assert_has(out.at, "\"basis\":\"FatFs R0.16\",\"tested\":false");
    run(0, "fatscope set -o g.img --demo boot.bytes_per_sector=0 && fatscope info g.img && "
           "fatscope info --assume bpb-field g.img");
    assert_has(out.at, "refused by Linux");
    assert_has(out.at, "as assumed: mounts as FAT12");
}

static void advice_to_assume_concerns_one_volume(void **state)
{
    (void)state;
    run(0, "truncate -s 5M d.img && printf '2048,2880,1\\n6144,2880,1\\n' | sfdisk -q d.img && "
           "mkfloppy a && mkfloppy b fat12-big-endian && "
           "dd if=a of=d.img seek=2048 conv=notrunc && dd if=b of=d.img seek=6144 conv=notrunc");
    run(1, "fatscope check d.img");
    assert_has(out.at, "add -p 2 --assume fat12-big-endian");
}

static void verdicts_know_the_drive_and_blame_the_right_bytes(void **state UNUSED)
{
    run(0, "truncate -s 9M d.img && echo 2048,16384,1 | sfdisk -q d.img && mkfs.fat -C -S 4096 "
           "v.img 8192 && "
           "dd if=v.img of=d.img seek=2048 conv=notrunc && fatscope info d.img");
    assert_has(out.at, "refused by FatFs*, Windows*");
    run(0, "truncate -s 9M k.img && echo 256,360,1 | sfdisk -q k.img && dd if=" SAMPLE_FLOPPY
           " of=k.img seek=2048 conv=notrunc && fatscope info k.img");
    assert_has(out.at, "refused by Linux");
    run(0, "fatscope set -o c.img --demo cell:0=0x0F0 && fatscope info c.img");
    assert_has(out.at, "refused by GRUB: cell 0 is not");
    run(0, "mkfloppy b.img fat12-big-endian && fatscope check --assume fat12-big-endian b.img");
    assert_lacks(out.at, "refused");
}

RUN_TESTS(TEST(each_cause_is_found_and_can_be_assumed), TEST(sound_volumes_have_no_cause),
          TEST(damage_is_not_taken_for_a_mistake), TEST(several_mistakes_are_found_at_once),
          TEST(a_needless_assumption_is_told), TEST(mistakes_that_look_like_others_are_told_apart),
          TEST(one_file_is_enough), TEST(any_filler_is_recognised),
          TEST(the_sample_formatter_makes_each_of_its_mistakes), TEST(each_driver_has_its_verdict),
          TEST(verdicts_take_two_lines_and_say_what_is_tested),
          TEST(advice_to_assume_concerns_one_volume),
          TEST(verdicts_know_the_drive_and_blame_the_right_bytes))
