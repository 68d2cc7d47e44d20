/* Evidence files, split images, dumps of floppies, large xz files, and formats that are only named.
 */
#include "support/test.h"

#include <stdio.h>

#include "image/open.h"

/* A 360 KB floppy, f.img, whose file DATA fills most of it. */
static void make_floppy(void)
{
    run(0, "mformat -C -i f.img -f 360 && echo first >FIRST && seq 55000 >DATA && mcopy -i f.img "
           "FIRST DATA ::");
}

static void assert_damage_is_confined(const char *image, const char *said)
{
    run(0, "fatscope cat %s FIRST", image);
    assert_string_equal(out.at, "first\n");
    run(1, "fatscope cat %s DATA >got", image);
    assert_has(err.at, "unreadable");
    assert_has(err.at, said);
}

static void split_parts_are_joined(void **state UNUSED)
{
    make_floppy();
    run(0, "split -b 50001 -a 3 --numeric-suffixes=1 f.img s. && fatscope diff f.img s.001");
    assert_has(err.at, "the parts .001 to .008 are read as one image");
    run(0, "split -b 100000 -a 3 -d f.img zero. && fatscope diff f.img zero.000");
    run(0, "gzip -c f.img | split -b 50000 -a 3 --numeric-suffixes=1 - z.gz. && fatscope diff "
           "f.img z.gz.001");
    run(2, "fatscope ls s.002");
    assert_has(err.at, "name the part .001");
    run(2, "fatscope set --force -o s.004 s.001 boot.media=0xF0");
    run(2, "fatscope set --write s.001 boot.media=0xF0");
    run(0, " rm s.008 && fatscope ls s.001");
    assert_has(err.at, "is .008 missing?");
    run(0, "split -b 50000 -a 3 --numeric-suffixes=1 f.img short. && truncate -s -4096 short.002 "
           "&& cp short.003 short.0003");
    assert_damage_is_confined("short.001", "the part .002 is shorter");
    run(1, "split -b 200000 -a 3 --numeric-suffixes=1 f.img two. && truncate -s 99999 two.001 && "
           "fatscope cat two.001 FIRST");
    assert_has(err.at, "may be out of place");
    run(0, "rm s.003");
    assert_damage_is_confined("s.001", "the part .003 is missing");
    run(1, "truncate -s 999 s.004 && fatscope ls s.001");
    assert_has(err.at, "the part .004 is shorter");
    run(0, "cp f.img disk.001 && cp f.img disk.002 && fatscope diff f.img disk.001 && fatscope "
           "diff f.img disk.002");
    assert_string_equal(err.at, "");
}

static void evidence_files_give_what_they_have(void **state UNUSED)
{
    SKIP_WITHOUT(WITH_LIBEWF);
    run(0, "mkfs.fat -C f.img 4000 && echo first >FIRST && seq 500000 >DATA && mcopy -i f.img "
           "FIRST DATA ::");
    static const char *const ways[] = {"-c deflate:fast", "-c none -S 1MiB",
                                       "-f smart -c deflate:best",
                                       "-f encase5 -b 16 -c deflate:empty-block"};
    for (size_t i = 0; i < COUNT_OF(ways); i++)
        run(0,
            "ewfacquire -q -u -t e%zu %s f.img && fatscope diff f.img e%zu.?01 && fatscope check "
            "--strict e%zu.?01",
            i, ways[i], i, i);
    run(0,
        "cat e0.E01 | fatscope diff f.img - && cp e0.E01 nameless && fatscope diff f.img nameless");
    run(0, "ewfacquire -q -u -t other " SAMPLE_FLOPPY
           " && cp e0.E01 other.EWF && fatscope diff f.img other.EWF");
    run(2, "fatscope ls e1.E02");
    assert_has(err.at, "segment 2");
    run(2, "fatscope set --force -o e1.E03 e1.E01 boot.media=0xF0");
    run(0, "echo '80000: 5555' | xxd -r - e1.E02 && echo '80000: 5555' | xxd -r - e0.E01");
    assert_damage_is_confined("e0.E01", "chunks of the E01 file are damaged");
    assert_damage_is_confined("e1.E01", "chunks of the E01 file are damaged");
    run(1, "fatscope check e0.E01");
    run(1, "fatscope set -o copy.img e0.E01 boot.serial=1");
    run(0, "echo leak:libewf >leaks");
    setenv("LSAN_OPTIONS", "suppressions=leaks:print_suppressions=0", 1); /* see mark_missing_end */
    /* A long run of bad chunks in the middle is not where the chunks end. */
    run(0, "ewfacquire -q -u -t run -c none -S 1MiB f.img && rm run.E04 && "
           "dd if=DATA of=run.E02 bs=10000 count=40 seek=60 conv=notrunc && "
           "dd if=DATA of=run.E03 bs=10000 count=40 seek=1 conv=notrunc");
    run(0, "fatscope cat run.E01 DATA >got; test $? = 1 && cmp -i 2500000 -n 400000 got DATA");
    run(0, "rm e1.E02");
    assert_damage_is_confined("e1.E01", "segment 2 of the E01 image is missing");
    run(1, "fatscope cat e1.E01 DATA >got; test $? = 1 && cmp -n 900000 got DATA && fatscope check "
           "e1.E01");
    assert_int_equal(count_of(out.at, "cannot be read"), 1);
    run(2, "head -c 500 e3.E01 >cut.E01 && fatscope ls cut.E01");
    unsetenv("LSAN_OPTIONS");
    assert_int_equal(count_of(err.at, "\n"), 1);
}

struct dumping {
    unsigned step;       /* 2: a drive of 80 tracks reads it */
    bool has_old_tracks; /* between those, from an earlier format */
    int lost_sector, lost_track;
    char lost_type;           /* ImageDisk's: 0 for no data, 5 for a bad CRC */
    unsigned missed_cylinder; /* the head stayed on the one before it */
    unsigned worn_sides;      /* a bit for each that lacks sector 1 from cylinder 5 on */
    unsigned other_side_at;   /* the cylinder on which head 0 gave what head 1 has */
};

static void add_track(struct text *file, const struct text *disk, struct dumping how,
                      unsigned drive, unsigned head)
{
    bool is_old = drive % how.step;
    unsigned cylinder = drive / how.step - (drive && drive == how.missed_cylinder);
    unsigned side = head | (drive && drive == how.other_side_at);
    int track = (int)(cylinder * 2 + side);
    size_t count = how.worn_sides >> head & 1 && drive >= 5 ? 8 : 9;
    if (is_old ? !how.has_old_tracks : track == how.lost_track)
        return;
    text_append(file, (char[]){5, (char)drive, (char)(head | 0xC0), (char)count, 2}, 5);
    text_append(file, "\6\2\7\3\10\4\11\5\1", count);
    size_t map = file->length - count;
    for (size_t i = 0; i < count; i++)
        text_append(file, &(char){(char)(is_old ? drive : cylinder)}, 1);
    for (size_t i = 0; i < count; i++)
        text_append(file, &(char){(char)side}, 1);
    for (size_t i = 0; i < count; i++) {
        int sector = track * 9 + file->at[map + i] - 1;
        char type = (char)(sector == how.lost_sector ? how.lost_type : 1);
        text_append(file, is_old ? "\2\x6F" : &type, is_old ? 2 : 1);
        text_append(file, disk->at + (size_t)sector * 512, is_old || !type ? 0 : 512);
    }
}

static void write_imagedisk(struct dumping how)
{
    SCOPED(text_free) struct text disk = {0};
    SCOPED(text_free) struct text file = {0};
    read_file("f.img", &disk);
    text_add(&file, "IMD 1.18: 01/01/2020 00:00:00\r\n\x1A");
    for (unsigned track = 0; track < 80 * how.step; track++)
        add_track(&file, &disk, how, track / 2, track % 2);
    forge_save(&(struct forge){.bytes = (uint8_t *)file.at, .size = file.length}, "f.imd");
}

static void dumps_of_floppies_are_laid_out_by_their_sectors(void **state UNUSED)
{
    static const char *const types[] = {"imd", "tele", "copyqm", "dsk", "edsk"};
    SKIP_WITHOUT(WITH_LIBDSK);
    make_floppy();
    for (size_t i = 0; i < 2 * COUNT_OF(types); i++) {
        const char *raw = i % 2 ? "f.img" : "large.img";
        run(0,
            "cp " SAMPLE_FLOPPY " large.img && rm -f dump && dsktrans -itype raw -otype %s %s dump "
            ">/dev/null 2>&1 && cp dump before && fatscope diff %s dump && "
            "gzip -c dump | fatscope diff %s - && cmp dump before",
            types[i / 2], raw, raw, raw);
        assert_string_equal(err.at, "");
        int status = try_run("head -c 5000 dump >cut && fatscope extract --force cut / out");
        assert_in_range(status, 1, 2);
        assert_true(status == 1 || count_of(err.at, "\n") == 1);
    }
    for (unsigned round = 0; round < 3; round++) {
        write_imagedisk((struct dumping){round ? 2 : 1, round == 2, -1, -1});
        run(0, "fatscope diff f.img f.imd");
        assert_int_equal(count_of(err.at, "twice its tracks"), round > 0);
    }
    write_imagedisk((struct dumping){1, false, 100, -1, 0});
    assert_damage_is_confined("f.imd", "lacks 1 sector ");
    write_imagedisk((struct dumping){2, true, 100, -1, 5});
    assert_damage_is_confined("f.imd", "lacks 1 sector ");
    write_imagedisk((struct dumping){1, false, -1, 31});
    assert_damage_is_confined("f.imd", "lacks 9 sectors");
    write_imagedisk((struct dumping){1, false, -1, -1, .missed_cylinder = 20});
    assert_damage_is_confined("f.imd", "lacks 18 sectors");
    write_imagedisk((struct dumping){1, false, -1, -1, .other_side_at = 20});
    assert_damage_is_confined("f.imd", "lacks 9 sectors");
    for (unsigned sides = 1; sides <= 3; sides++) {
        write_imagedisk((struct dumping){1, false, -1, -1, .worn_sides = sides});
        assert_damage_is_confined("f.imd", sides == 3 ? "lacks 70 sectors" : "lacks 35 sectors");
        run(0, "cmp -n 30000 got DATA");
    }
}

static void what_libdsk_overlooks_is_seen_to(void **state UNUSED)
{
    SKIP_WITHOUT(WITH_LIBDSK);
    make_floppy();
    run(0, "for type in tele edsk; do dsktrans -itype raw -otype $type f.img $type; done "
           ">/dev/null 2>&1");
    run(0, "printf '%%x: 58' $(grep -boa '^33333$' tele | cut -d: -f1) | xxd -r - tele");
    assert_damage_is_confined("tele", "lacks 1 sector ");
    /* Track 30 has no size, and its 19 blocks are taken out. */
    run(0, "(head -c $((256 + 30 * 4864)) edsk; tail -c +$((257 + 31 * 4864)) edsk) >gap && echo "
           "'52: 00' | xxd -r - gap && head -c 200000 edsk >cut");
    assert_damage_is_confined("gap", "lacks 9 sectors");
    assert_damage_is_confined("cut", "lacks");
    run(0, "echo '0: 494d4420' | xxd -r - f.img && ! fatscope ls f.img && fatscope cat --raw f.img "
           "FIRST");
}

static void further_archives_open_and_are_verified(void **state UNUSED)
{
    static const char *const makers[] = {
        "lz4 -q -c f.img", "lz4 -q -l -c f.img", "lzma -c f.img",
        "lzma -0 <f.img",  "lzip -c f.img",      "7z a -bso0 -bsp0 a.7z FIRST f.img && cat a.7z"};
    SKIP_WITHOUT(WITH_LIBARCHIVE);
    make_floppy();
    for (size_t i = 0; i < COUNT_OF(makers); i++) {
        run(0, "(%s) >packed && fatscope diff f.img packed && fatscope diff f.img - <packed",
            makers[i]);
        assert_in_range(
            try_run("head -c $(($(wc -c <packed) / 2)) packed >cut && fatscope cat cut DATA >got"),
            1, 2);
        assert_true(strstr(err.at, "cut off") || strstr(err.at, "nothing can be unpacked"));
    }
    run(2, "7z a -bso0 -bsp0 -psecret locked.7z f.img && fatscope ls locked.7z");
    assert_has(err.at, "encrypted");
}

static void a_large_xz_file_is_unpacked_where_it_is_read(void **state UNUSED)
{
    SKIP_WITHOUT(WITH_LIBLZMA);
    SKIP_WITHOUT(WITH_LIBARCHIVE);
    run(0,
        "mkfs.fat -C f.img 70000 && echo first >FIRST && seq 900000 >DATA && mcopy -i f.img FIRST "
        "DATA :: && xz -0 --block-size=1000000 -c f.img >f.xz && fatscope diff f.img f.xz");
    run(0, "(head -c 3000000 f.img | xz -0 -C sha256; head -c 8 /dev/zero; tail -c +3000001 f.img "
           "| xz -0 -C crc32) >streams.xz && fatscope diff f.img streams.xz");
    run(0, "tar -c f.img | xz -0 --block-size=9MiB >f.tar.xz && fatscope diff f.img f.tar.xz");
    struct image *image = open_image("f.xz", &(struct open_options){0}, NULL);
    assert_true(image->is_slow);
    image_close(image);
    /* The check of block 4 is its last 8 bytes. */
    run(0, "cp f.xz bad.xz && xz --robot -lv f.xz | awk '$1 == \"block\" && $4 == 5 { printf "
           "\"%%x: 55555555\", $5 - 4 }' | xxd -r - bad.xz");
    assert_damage_is_confined("bad.xz", "the xz file is damaged");
    run(0, "fatscope cat bad.xz FIRST");
    assert_string_equal(err.at, "");
    run(1, "fatscope check bad.xz");
    assert_has(out.at, "bad.xz: 1 error\n");
    run(0, "head -c -100 f.xz >cut.xz && fatscope cat cut.xz DATA | cmp - DATA");
    assert_has(err.at, "cut off");
    run(2, "fatscope ls --unpack-limit 9MiB f.xz");
    assert_has(err.at, "raise the limit");
}

static void other_formats_are_named_with_their_converters(void **state UNUSED)
{
    static const struct {
        const char *bytes, *name, *command;
    } rows[] = {{"0: 0e0f 0009 0001 0000 004f", "MSA", "hmsa"},
                {"0: 5546320a 57515d9e", "UF2", "uf2conv.py"},
                {"0: 3aff26ed 0100", "Android sparse", "simg2img"},
                {"0: 04 6469736b\\n40: 0005a000 00000000\\n50: 0322 0100", "DiskCopy", "bs=84"},
                {"10: 0000 0000 0000 0000 0000 0020 54a00500\\n20: b0020000", "D88", "hxcfe"},
                {"0: 425a6839 314159265359\\n59e54: 6b6f6c79 00000004\\n59e74: 0000000000000001",
                 "DMG", "dmg2img"},
                {"0: 52617221 1a070100", "RAR", "unar"},
                {"0: 534350 22 33 05 00 9f 03 00 00", "SCP", "hxcfe"},
                {"0: 48584350 49434645", "HFE", "hxcfe"},
                {"0: 0d042e00 686f7374 5f646174 653d", "KryoFlux", "hxcfe"}};
    make_floppy();
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        run(0, "head -c 84 /dev/zero | cat - f.img >other && printf '%s\\n' | xxd -r - other",
            rows[i].bytes);
        run(2, "fatscope ls other");
        assert_has(err.at, rows[i].name);
        assert_has(err.at, rows[i].command);
        assert_int_equal(count_of(err.at, "\n"), 1);
        run(1, "fatscope info other && fatscope check other");
        assert_int_equal(count_of(out.at, rows[i].command), 2);
        assert_has(out.at, "[foreign-format]");
        assert_has(out.at, "other: 1 error\n");
        assert_lacks(out.at, "scan");
        run(0, "fatscope cat --offset 84 other FIRST");
    }
}

static void parts_in_doubt_give_status_1(void **state UNUSED)
{
    static const char *const spoilers[] = {
        "split -b 100000 -a 3 --numeric-suffixes=1 f.img s. && head -c 512 DATA >>s.002",
        "split -b 250000 -a 3 --numeric-suffixes=1 f.img s. && truncate -s 200000 s.001",
        /* The sizes would add up if the first were as large as the second. */
        "head -c 73728 f.img >s.001 && head -c 147456 DATA >s.002 && head -c 73728 DATA >s.003"};
    make_floppy();
    for (size_t i = 0; i < COUNT_OF(spoilers); i++) {
        run(0, "rm -f s.* && %s", spoilers[i]);
        run(1, "fatscope cat s.001 DATA >got");
        assert_has(err.at, "may be out of place");
        run(1, "fatscope check s.001");
        assert_lacks(out.at, "likely cause");
    }
    run(0, "rm s.* && split -b 100000 -a 3 --numeric-suffixes=1 f.img s. && truncate -s 9 s.004 && "
           "fatscope cat s.001 FIRST");
    assert_has(err.at, "is .004 cut off?");
}

static void parts_are_told_from_whole_disks(void **state UNUSED)
{
    run(0,
        "truncate -s 5M d.img && printf '2048,2048,1\\n4096,6144,5\\n6144,2880,1\\n' | sfdisk -q "
        "d.img && "
        "dd if=" SAMPLE_FLOPPY " of=d.img seek=6144 conv=notrunc && head -c 2M d.img >ebr.001 && "
        "tail -c 3M d.img >ebr.002 && fatscope diff d.img ebr.001");
    run(0, "truncate -s 160K dos.001 && echo '200: feffff' | xxd -r - dos.001 && cp dos.001 "
           "dos.002 && fatscope info dos.001");
    assert_has(out.at, "DOS 1.x");
    SKIP_WITHOUT(WITH_LIBDSK);
    make_floppy();
    run(0, "dsktrans -itype raw -otype imd f.img set.001 >/dev/null 2>&1 && cp set.001 set.002 && "
           "fatscope diff f.img set.001");
    assert_string_equal(err.at, "");
}

static void an_empty_segment_counts_as_missing(void **state UNUSED)
{
    SKIP_WITHOUT(WITH_LIBEWF);
    run(0, "mkfs.fat -C f.img 4000 && echo first >FIRST && seq 500000 >DATA && mcopy -i f.img "
           "FIRST DATA :: && "
           "ewfacquire -q -u -t e -c none -S 1MiB f.img && : >e.E03 && echo leak:libewf >leaks");
    setenv("LSAN_OPTIONS", "suppressions=leaks:print_suppressions=0", 1);
    assert_damage_is_confined("e.E01", "segment 3 of the E01 image is missing or empty");
    unsetenv("LSAN_OPTIONS");
}

RUN_TESTS(TEST(split_parts_are_joined), TEST(evidence_files_give_what_they_have),
          TEST(dumps_of_floppies_are_laid_out_by_their_sectors),
          TEST(what_libdsk_overlooks_is_seen_to), TEST(further_archives_open_and_are_verified),
          TEST(a_large_xz_file_is_unpacked_where_it_is_read),
          TEST(other_formats_are_named_with_their_converters), TEST(parts_in_doubt_give_status_1),
          TEST(parts_are_told_from_whole_disks), TEST(an_empty_segment_counts_as_missing))
