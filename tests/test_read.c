/* Volumes and tables that other tools make, and the oddities of real ones. */
#include "support/test.h"

#include <fcntl.h>
#include <unistd.h>

#include "check/check.h"
#include "fs/fat/folder.h"
#include "fs/path.h"

static void make_tree(void)
{
    run(0, "mkdir -p tree/sub/deep tree/many && cd tree && seq 30000 >'A long name.text' && : "
           ">EMPTY && echo x >sub/lower.txt &&"
           "seq 999 >'sub/deep/Ünï 日本.bin' &&"
           "for i in $(seq 40); do seq $i >\"many/file number $i\"; done; find . -exec touch -d "
           "'2001-02-03 04:05:06' {} +");
}

static void extraction_agrees_with_mtools(void **state)
{
    static const char *const options[] = {"-F 12 -C v.img 1440",
                                          "-F 12 -s 16 -f 1 -C v.img 9000",
                                          "-F 12 -S 2048 -C v.img 4000",
                                          "-F 16 -s 1 -C v.img 8000",
                                          "-F 16 -s 64 -C v.img 200000",
                                          "-F 16 -S 4096 -s 1 -C v.img 40000",
                                          "-F 16 -S 1024 -R 7 -r 64 -C v.img 20000",
                                          "-F 32 -s 1 -C v.img 40000",
                                          "-F 32 -s 8 -C v.img 300000",
                                          "-F 32 -S 4096 -s 1 -C v.img 300000"};
    (void)state;
    make_tree();
    for (size_t i = 0; i < COUNT_OF(options); i++) {
        /* Deleting every other file leaves holes, which fragment the last one. */
        run(0,
            "rm -rf v.img ours theirs && mkdir theirs && mkfs.fat -n LABEL %s && mcopy -s -m -i "
            "v.img tree/* :: && "
            "mdel -i v.img '::many/*[02468]' && mcopy -m -i v.img tree/A* ::sub/AGAIN && mcopy -s "
            "-m -i v.img '::*' theirs",
            options[i]);
        run(0, "fatscope extract v.img / ours && diff -r ours theirs");
        run(0, "for d in ours theirs; do (cd $d; find . -type f -printf '%%p %%T@\\n' | sort "
               ">../$d.txt); done; cmp ours.txt theirs.txt");
        run(0, "test $(fatscope ls -r v.img | wc -l) = $(mdir -/ -b -a -i v.img :: | wc -l)");
        run(0, "fatscope check --strict v.img");
    }
}

static void what_mformat_makes_is_sound(void **state)
{
    static const char *const options[] = {"-f 360",           "-f 720",           "-f 1200",
                                          "-f 2880",          "-t 80 -h 2 -s 21", "-F -T 200000",
                                          "-T 60000 -v HELLO"};
    (void)state;
    make_tree();
    for (size_t i = 0; i < COUNT_OF(options); i++) {
        run(0, "rm -f v.img && mformat -C %s -i v.img :: && mcopy -s -i v.img tree/sub ::",
            options[i]);
        run(0, "fatscope check v.img && fatscope cat v.img sub/LOWER.TXT");
        assert_lacks(out.at, "error");
    }
}

static void assert_reads(struct disk *disk, const char *path, const struct made *made)
{
    struct volume *volume = volume_of(disk);
    struct located found;
    struct error error;
    enum recovery recovery = RECOVERY_LIVE;
    if (!path_find(volume, path, LIST_LIVE, &found, &error))
        fail_msg("%s", error.text);
    int fd = open("content", O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    assert_int_equal(
        file_write(volume, &found.file, (struct file_sink){fd}, NULL, &recovery, &error),
        OUTCOME_WHOLE);
    close(fd);
    read_file("content", &out);
    assert_int_equal(out.length, made->size);
    for (size_t i = 0; i < out.length; i++)
        if ((uint8_t)out.at[i] != forge_content(made->first, i))
            fail_msg("%s differs at byte %zu", path, i);
    path_release(&found);
}

/* It reads in full, has no error, and says `note` if that is given. */
static void assert_ordinary(struct forge *forge, const char *note)
{
    struct disk *disk = open_forged(forge, (struct reading){0});
    struct report *report = check_disk(disk, true, NULL);
    note_list notes = {0};
    assert_reads(disk, "/KERNEL.BIN", &forge->kernel);
    assert_reads(disk, "/DOCS/NOTES.TXT", &forge->notes);
    if (report->counts[SEVERITY_ERROR])
        fail_msg("%s", report->findings.at->message);
    disk_notes(disk, NULL, &notes);
    assert_int_equal(notes.count, note != NULL);
    if (note)
        assert_has(notes.at->text, note);
    VEC_FREE(notes);
    check_free(report);
    close_disk(disk);
    forge_free(forge);
}

static void ordinary_oddities_read_in_full(void **state)
{
    static const struct {
        struct shape shape;
        const char *changes, *note;
    } rows[] = {
        {{12, 1440, .per_cluster = 2}, "0=601C00; 510=0000; boot.heads=0"},
        {{12, 2880}, "boot.extended_signature=0x28"},
        {{12, 2880}, "36=FA33C08ED0FA33C08ED0"},
        {{12, 2880}, "0=EB1C90; 30=FA33C08ED0BC007C00"},
        {{12, 2002, .sector = 128, .root_entries = 68}, ""},
        {{12, 1232, .sector = 1024, .root_entries = 192}, ""},
        {{12, 40000, .per_cluster = 128, .fats = 1}, ""},
        {{12, 3360, .per_cluster = 4, .root_entries = 16}, ""},
        {{16, 9000, .root_entries = 100}, "/KERNEL.BIN:cluster_high=3; /KERNEL.BIN:case=0xA1"},
        {{32, 2000}, ""},
        {{32, 69632}, "boot.total_sectors_32=0; 82=0010010000000000"},
        {{32, 69632}, "boot.flags=0x81; fat1.cell40=0; fat1.cell5=0", "only FAT 2 is read"},
        {{32, 69632}, "cell:41=42; fat1.cell41.reserved=0xA; cell:29=0xFFFFFF8"},
        {{16, 9000}, "root.slot9=41424344; root.slot2.checksum=1"},
        {{16, 9000, .table = IN_LOGICAL}, "boot.hidden_sectors=2044"},
        {{16, 9000, .sector = 4096, .table = IN_MBR}, "", "sectors of 4096 bytes"},
        {{32, 9000, .sector = 4096, .table = IN_GPT}, "", "sectors of 4096 bytes"},
        {{32, 69632, .table = IN_GPT},
         "gpt.header_crc=1; gpt_entries.entry1.first_sector=99",
         "its backup is used"},
        {{32, 69632, .table = IN_GPT}, "sector:1=0000000000000000", "its backup is used"},
        {{12, 2880}, "446=80010100010112 4F00000000400B0000"},
        {{12, 320, .root_entries = 64, .media = 0xFE, .fat_sectors = 1},
         "11=00000000000000000000000000",
         "160 KB DOS 1.x"},
        {{12, 360, .root_entries = 64, .media = 0xFC, .fat_sectors = 2},
         "11=00000000000000000000000000",
         "180 KB DOS 1.x"},
        {{12, 640, .per_cluster = 2, .root_entries = 112, .media = 0xFF, .fat_sectors = 1},
         "11=00000000000000000000000000",
         "320 KB"},
        {{12, 720, .per_cluster = 2, .root_entries = 112, .media = 0xFD, .fat_sectors = 2},
         "11=00000000000000000000000000",
         "360 KB"},
    };
    (void)state;
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        struct forge *forge = forge_standard(rows[i].shape);
        assign(forge, rows[i].changes);
        assert_ordinary(forge, rows[i].note);
    }
}

static void shorter_and_longer_files_read(void **state)
{
    struct forge *forge = forge_standard(forge_fat16);
    (void)state;
    forge->size = MIB;
    assert_ordinary(forge, "holds only 1 MiB");
    forge = forge_standard(forge_fat12);
    forge->size += 5000;
    assert_ordinary(forge, NULL);
}

static void a_root_may_start_at_any_cluster(void **state)
{
    struct forge *forge = forge_standard(forge_fat32);
    (void)state;
    memcpy(forge->bytes + forge_cluster(forge, 1000), forge->bytes + forge_cluster(forge, 2),
           forge->cluster_bytes);
    forge->cells[1000] = forge->end_mark;
    forge->cells[2] = 0;
    forge->root.first = 1000;
    forge_finish(forge);
    assert_ordinary(forge, NULL);
}

static void a_stale_bpb_does_not_hide_the_table(void **state)
{
    struct forge *forge = forge_standard((struct shape){16, 9000, .table = IN_MBR});
    (void)state;
    memcpy(forge->bytes, forge->bytes + forge->base, 100);
    assert_ordinary(forge, NULL);
}

static void odd_names(void **state)
{
    static const char *const rows[][2] = {
        {"root.slot0.name=A B", "A B.TXT"},
        {"9728=05", "σEADME.TXT"},
        {"root.slot0.case=0x08", "readme.TXT"},
        {"9728=411B2F5C0A", "A␛∕⧵␊E.TXT"},
        {"9728=2020202020202020202020", "␣"},
        {"root.slot3.text_1=\"😀abc\"", "😀abcg file name.txt"},
        {"9825=3DD8", "� long file name.txt"},
        {"root.slot3.text_1=..", "A~000002.LNG"},
        {"root.slot4.name=OTHER", "OTHER.LNG"},
        {"root.slot5=readme.txt", "readme (2).txt"},
    };
    (void)state;
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        struct forge *forge = forge_standard(forge_fat12);
        struct listing listing;
        assign(forge, rows[i][0]);
        struct disk *disk = open_forged(forge, (struct reading){0});
        struct file root = file_root(volume_of(disk));
        listing_read(volume_of(disk), &root, LIST_LIVE, NULL, &listing);
        const struct file *file = listing_find(volume_of(disk), &listing, rows[i][1]);
        assert_int_equal(listing.files.count, 5);
        assert_string_equal(file ? file->name : rows[i][0], rows[i][1]);
        listing_free(&listing);
        close_disk(disk);
        forge_free(forge);
    }
}

static void tables_of_sfdisk(void **state)
{
    (void)state;
    run(0, "truncate -s 40M g.img && printf 'label: "
           "gpt\\nsize=4M,type=L\\nsize=20M,type=U,name=Boot,attrs=RequiredPartition\\n' | sfdisk "
           "-q g.img &&"
           "mkfs.fat --offset 10240 -h 10240 g.img 20480 && fatscope check --strict g.img && "
           "fatscope dump g.img gpt_entries.entry2");
    assert_has(out.at, "EFI system \"Boot\" at sector 10240");
    run(0, "fatscope dump g.img gpt_entries.entry2.attributes.required");
    assert_has(out.at, " 1\n");
    run(0,
        "truncate -s 40M d.img && printf ',2M,83\\n,,5\\n,2M,83\\n,4M,1\\n,2M,82\\n' | sfdisk -q "
        "d.img && start=$(sfdisk -d d.img | sed -n 's/.*img6 : start= *\\([0-9]*\\).*/\\1/p') &&"
        "mkfs.fat -F 12 --offset $start -h $start d.img 4096 && fatscope check --strict d.img && "
        "fatscope ls -p 6 d.img && fatscope info --json d.img");
    assert_int_equal(count_of(out.at, "\"partition\":"), 4);
    run(2, "fatscope ls -p 2 d.img");
    assert_has(err.at, "choose from 1, 5, 6, 7");
}

static void boot_images_of_an_iso(void **state)
{
    static const char *const options[] = {
        "-e efi.img -no-emul-boot", "-b efi.img",
        "-e efi.img -no-emul-boot -efi-boot-part --efi-boot-image",
        "-append_partition 2 0xef iso/efi.img -e --interval:appended_partition_2:all:: "
        "-no-emul-boot"};
    (void)state;
    for (size_t i = 0; i < COUNT_OF(options); i++) {
        run(0,
            "mkdir -p iso && cat " SAMPLE_FLOPPY
            " >iso/efi.img && xorriso -as mkisofs -quiet -o i.iso %s iso",
            options[i]);
        run(0, "fatscope check i.iso && fatscope cat i.iso README.TXT && fatscope dump --depth 3 "
               "i.iso && fatscope info --json i.iso");
        assert_has(out.at, "a lesson in FAT12");
        assert_has(out.at, "boot_catalog.entry1.start");
        assert_int_equal(count_of(out.at, "\"root_offset\""), 1);
    }
    struct forge *forge = forge_standard((struct shape){16, 9000, .table = IN_MBR, .start = 63});
    forge_save(forge, "iso/disk.img");
    forge_free(forge);
    run(0,
        "xorriso -as mkisofs -quiet -o i.iso -b disk.img -hard-disk-boot iso && fatscope ls i.iso");
    assert_has(out.at, "KERNEL.BIN");
}

static void other_file_systems_are_named(void **state)
{
    static const struct {
        uint64_t at;
        const char *mark, *name;
    } rows[] = {{3, "EXFAT   ", "exFAT"},
                {3, "NTFS    ", "NTFS"},
                {1080, "\x53\xEF", "ext2"},
                {0, "%PDF-1.4", "PDF"}};
    (void)state;
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        struct forge *forge = forge_new(forge_fat12, NULL);
        struct error error;
        forge_put_text(forge, rows[i].at, rows[i].mark);
        struct disk *disk = open_forged(forge, (struct reading){0});
        assert_null(disk_volume(disk, &error));
        assert_has(error.text, rows[i].name);
        close_disk(disk);
        forge_free(forge);
    }
}

static void read_errors_mark_only_their_sectors(void **state)
{
    struct forge *forge = forge_standard(forge_fat16);
    uint64_t bad = forge_cluster(forge, 41) + 512;
    struct disk *disk =
        disk_open(failing_image(forge, (struct range){bad, bad + 1}), &(struct reading){0}, NULL);
    struct located found;
    struct error why;
    enum recovery recovery = RECOVERY_LIVE;
    uint8_t byte = 0;
    (void)state;
    assert_reads(disk, "/DOCS/NOTES.TXT", &forge->notes);
    assert_true(path_find(volume_of(disk), "KERNEL.BIN", LIST_LIVE, &found, &why));
    int fd = open("kernel", O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    assert_int_equal(
        file_write(volume_of(disk), &found.file, (struct file_sink){fd}, NULL, &recovery, &why),
        OUTCOME_DAMAGED);
    close(fd);
    assert_has(why.text, "unreadable");
    read_file("kernel", &out);
    assert_int_equal(out.length, forge->kernel.size);
    assert_true(bytes_all((uint8_t *)out.at + 2048 + 512, 512, 0));
    assert_int_equal((uint8_t)out.at[2048 + 1024], forge_content(40, 2048 + 1024));
    assert_int_equal(image_read(disk->image, bad + 511, &byte, 1), BYTES_UNREADABLE);
    assert_int_equal(image_read(disk->image, bad + 512, &byte, 1), BYTES_PRESENT);
    path_release(&found);
    close_disk(disk);

    /* With the first FAT unreadable the second serves, and with the root the listing says so. */
    disk = disk_open(failing_image(forge, (struct range){forge->fat, forge->fat + 1}),
                     &(struct reading){0}, NULL);
    assert_reads(disk, "/KERNEL.BIN", &forge->kernel);
    close_disk(disk);
    disk =
        disk_open(failing_image(forge, (struct range){forge->root_offset, forge->root_offset + 1}),
                  &(struct reading){0}, NULL);
    assert_false(path_find(volume_of(disk), "KERNEL.BIN", LIST_LIVE, &found, &why));
    assert_has(why.text, "unreadable");
    close_disk(disk);
    forge_free(forge);
}

static void a_logical_partition_of_type_ee_does_not_make_a_gpt_disk(void **state UNUSED)
{
    run(0, "truncate -s 8M d.img && printf '2048,,5\\n4096,4096,83\\n' | sfdisk -q d.img && "
           "mkfs.fat --offset 4096 d.img 2048 && fatscope set --write d.img ebr1.entry1.type=0xEE "
           "&& fatscope check d.img");
    assert_lacks(out.at, "gpt-missing");
    assert_has(out.at, "partition 5 has type EE");
}

RUN_TESTS(TEST(a_logical_partition_of_type_ee_does_not_make_a_gpt_disk),
          TEST(extraction_agrees_with_mtools), TEST(what_mformat_makes_is_sound),
          TEST(ordinary_oddities_read_in_full), TEST(shorter_and_longer_files_read),
          TEST(a_root_may_start_at_any_cluster), TEST(a_stale_bpb_does_not_hide_the_table),
          TEST(odd_names), TEST(tables_of_sfdisk), TEST(boot_images_of_an_iso),
          TEST(other_file_systems_are_named), TEST(read_errors_mark_only_their_sectors))
