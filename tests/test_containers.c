/* Compressed images and virtual disks, made by the real tools. */
#include "support/test.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static void assert_same_as_floppy(const char *command)
{
    run(0, "%s", command);
    assert_string_equal(out.at, "");
}

static void compressed_images_open_by_content(void **state)
{
    (void)state;
    run(0, "cat " SAMPLE_FLOPPY " >f.img && gzip -c f.img >gz && fatscope diff f.img gz");
#if WITH_LIBARCHIVE
    static const char *const makers[] = {"gzip -c f.img",
                                         "xz -c f.img",
                                         "bzip2 -c f.img",
                                         "zstd -qc f.img",
                                         "zip -q - f.img | cat",
                                         "tar cz f.img",
                                         "head -c 9999 f.img | gzip; tail -c +10000 f.img | gzip"};
    for (size_t i = 0; i < COUNT_OF(makers); i++) {
        run(0, "(%s) >packed", makers[i]);
        assert_same_as_floppy("mkdir -p tmp && TMPDIR=tmp fatscope diff f.img packed && ls tmp");
        assert_same_as_floppy("cat packed | fatscope diff f.img -");
    }
    run(0, "echo small >a && echo tiny >z && zip -q three.zip a f.img z && fatscope cat three.zip "
           "README.TXT");
    assert_has(err.at, "reading f.img, the largest member");
    run(0, "mkdir d && cp f.img z d && zip -qr - d/ a | cat >tree.zip && fatscope ls tree.zip");
    assert_has(err.at, "reading d/f.img, the largest member");
    run(2, "zip -q -P secret locked.zip f.img && fatscope ls locked.zip");
    assert_has(err.at, "encrypted");
    run(0, "fatscope ls -r -p 5 " SAMPLE_CARD);
    assert_has(out.at, "/DCIM/100DEMO/IMG_0003.BMP");
#else
    run(2, "xz -c f.img >xz && fatscope ls xz");
    assert_has(err.at, "needs libarchive");
#endif
    assert_same_as_floppy("fatscope diff - f.img <f.img");
}

static void cut_off_archives_give_what_they_have(void **state)
{
    (void)state;
    SKIP_WITHOUT(WITH_LIBARCHIVE);
    static const char *const makers[] = {"gzip -c v.img", "xz -0 -c v.img", "zstd -qc v.img",
                                         "bzip2 -1 -c v.img", "zip -q z.zip v.img; cat z.zip"};
    run(0, "mkfs.fat -C v.img 4000 && echo first >a && seq 500000 >b && mcopy -i v.img a b ::");
    for (size_t i = 0; i < COUNT_OF(makers); i++) {
        run(0, "(%s) >whole && head -c $(($(wc -c <whole) / 2)) whole >cut && fatscope cat cut a",
            makers[i]);
        assert_string_equal(out.at, "first\n");
        assert_has(err.at, "cut off");
        run(1, "fatscope cat cut b >part");
        assert_has(err.at, "the image ends before the rest");
    }
    run(2, "head -c 20 whole >cut && fatscope ls cut");
    assert_has(err.at, "nothing can be unpacked");
}

static void no_permission_says_what_to_do(void **state)
{
    const char *humbled = geteuid() ? "" : "setpriv --bounding-set=-dac_override,-dac_read_search";
    (void)state;
    if (try_run("%s true", humbled) != 0)
        skip();
    run(2, "cat " SAMPLE_FLOPPY " >f.img && chmod 0 f.img && %s fatscope ls f.img", humbled);
    assert_has(err.at, "no permission to read it; change its mode");
}

static void unpacking_has_limits(void **state)
{
    (void)state;
    run(2, "fatscope ls --unpack-limit 1MiB - <" SAMPLE_FLOPPY);
    assert_has(err.at, "more than 1 MiB; raise the limit with --unpack-limit");
    run(2, "ulimit -f 20; fatscope ls - <" SAMPLE_FLOPPY);
    assert_has(err.at, "cannot write a temporary file");
    run(2, "TMPDIR=/nonexistent fatscope ls - <" SAMPLE_FLOPPY);
    assert_has(err.at, "set TMPDIR");
}

static void virtual_disks_open_through_qemu(void **state)
{
    (void)state;
    run(0, "cat " SAMPLE_FLOPPY " >f.img && qemu-img convert -O qcow2 f.img ./a,b:c.tmp");
#if WITH_LIBNBD
    static const char *const formats[] = {"qcow2 -c",
                                          "qcow2 -o compat=0.10",
                                          "vdi",
                                          "vmdk",
                                          "vmdk -o subformat=streamOptimized",
                                          "vhdx",
                                          "vpc -o force_size",
                                          "vpc -o force_size,subformat=fixed"};
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        run(0, "qemu-img convert -O %s f.img disk", formats[i]);
        assert_same_as_floppy("fatscope diff f.img disk");
    }
    assert_same_as_floppy("fatscope diff f.img a,b:c.tmp && fatscope diff f.img - <disk");
    run(0, "fatscope set -o raw.img a,b:c.tmp cell:100=bad && cmp -l raw.img f.img | wc -l");
    assert_has(out.at, "4\n");
    run(2, "PATH=" BUILD_DIR " fatscope ls a,b:c.tmp");
    assert_has(err.at, "qemu-utils");
    run(2, "printf vhdxfile >bad && fatscope ls bad");
    assert_has(err.at, "qemu-nbd cannot open this VHDX disk");
#else
    run(2, "fatscope ls a,b:c.tmp");
    assert_has(err.at, "needs libnbd");
#endif
}

static void references_are_followed_only_on_request(void **state)
{
    (void)state;
    SKIP_WITHOUT(WITH_LIBNBD);
    static const char *const makers[] = {
        "create -f qcow2 -b f.img -F raw a,b/disk",
        "convert -O qcow2 -o data_file=$PWD/data f.img a,b/disk",
        "convert -O vmdk -o subformat=monolithicFlat f.img a,b/disk",
        "create -f vmdk -b base.vmdk -F vmdk a,b/disk"};
    run(0, "mkdir a,b && cat " SAMPLE_FLOPPY
           " | tee f.img >a,b/f.img && qemu-img convert -O vmdk f.img a,b/base.vmdk");
    for (size_t i = 0; i < COUNT_OF(makers); i++) {
        run(0, "qemu-img %s", makers[i]);
        run(2, "fatscope ls a,b/disk");
        assert_has(err.at, "--follow-references");
        assert_same_as_floppy("fatscope diff --follow-references f.img a,b/disk");
    }
}

/* It takes root and a free loop device. */
static void a_block_device_has_its_own_size_and_sectors(void **state)
{
    struct forge *forge =
        forge_standard((struct shape){16, 5000, .sector = 4096, .table = IN_MBR, .start = 256});
    (void)state;
    forge_save(forge, "d.img");
    forge_free(forge);
    if (try_run("losetup --find --show --sector-size 4096 d.img | tr -d '\\n' | grep loop") != 0)
        skip();
    struct word device = word_of("%.*s", (int)strcspn(out.at, "\n"), out.at);
    /* Holding a device exclusively is what a mount does. */
    int held = open(device.s, O_RDONLY | O_EXCL | O_CLOEXEC);
    int busy = try_run("fatscope set --write %s cell:100=bad", device.s);
    bool said_mounted = strstr(err.at, "is mounted");
    close(held);
    int status = try_run("fatscope info %s && fatscope set --write %s cell:100=bad; s=$?; ls; "
                         "losetup -d %s; exit $s",
                         device.s, device.s, device.s);
    assert_int_equal(busy, 2);
    assert_true(said_mounted);
    assert_int_equal(status, 0);
    assert_has(out.at, "(21528576 bytes), MBR, sectors of 4096 bytes");
    assert_has(out.at, word_of("\n%s.undo\n", device.s + strlen("/dev/")).s);
}

static void make_disk_with_data(void)
{
    run(0, "mkfs.fat -C -F16 -s1 d.img 8192 && head -c 3000000 /dev/urandom >R && mcopy -i d.img R "
           "::");
}

static void a_failed_checksum_is_never_silent(void **state)
{
    static const char *const packers[] = {
        "gzip",
#if WITH_LIBARCHIVE
        "xz -0",
        "zstd",
        "zip -q",
#endif
    };
    (void)state;
    make_disk_with_data();
    for (size_t i = 0; i < COUNT_OF(packers); i++) {
        run(0, "%s <d.img >packed && printf XXXX | dd of=packed bs=1 seek=1500000 conv=notrunc",
            packers[i]);
        run(1, "fatscope cat packed R >out");
        assert_has(err.at, "may be wrong");
        run(1, "fatscope check packed");
    }
    run(0, "(gzip <d.img && head -c 5000 /dev/zero) >padded && fatscope cat padded R | cmp - R");
    assert_string_equal(text_string(&err), "");
}

static void every_command_says_that_the_image_is_cut_off(void **state)
{
    static const char *const commands[] = {"info z",
                                           "info --json z",
                                           "ls z",
                                           "cat z R >out",
                                           "extract z / x",
                                           "chain z R",
                                           "explain z 0",
                                           "dump z boot",
                                           "check z",
                                           "diff d.img z",
                                           "find z abcdefgh",
                                           "scan z",
                                           "set -o copy z boot.serial=1",
                                           "explain z nothing"};
    (void)state;
    make_disk_with_data();
    run(0, "gzip <d.img | head -c 400000 >z");
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        try_run("exec 2>&1; fatscope %s", commands[i]);
        if (!strstr(out.at, "the gzip file is cut off"))
            fail_msg("%s does not say it", commands[i]);
    }
}

static void assert_cut_is_noticed(const char *opened, const char *file)
{
    run(0, "fatscope cat --follow-references %s R >out && cmp out R", opened);
    assert_string_equal(text_string(&err), "");
    run(1, "truncate -s 2000000 %s && fatscope cat --follow-references %s R >out", file, opened);
    assert_has(err.at, "disk is cut off");
    assert_has(err.at, "/R: it has unreadable sectors");
    run(0, "cmp -n 900000 out R");
}

static void a_cut_off_virtual_disk_is_not_read_as_zeros(void **state)
{
    (void)state;
    SKIP_WITHOUT(WITH_LIBNBD);
    static const char *const formats[] = {"qcow2",
                                          "qcow2 -c",
                                          "qcow2 -o extended_l2=on",
                                          "qcow2 -o cluster_size=512,compat=0.10",
                                          "vmdk",
                                          "vmdk -o subformat=streamOptimized",
                                          "vdi"};
    make_disk_with_data();
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        run(0, "qemu-img convert -O %s d.img v", formats[i]);
        assert_cut_is_noticed("v", "v");
    }
    run(0,
        "qemu-img convert -O qcow2 d.img base && qemu-img create -f qcow2 -b base -F qcow2 top && "
        "qemu-img convert -O qcow2 -o data_file=data d.img outer && qemu-img convert -O vmdk -o "
        "subformat=monolithicFlat d.img e.vmdk");
    run(2, "fatscope set --follow-references --force -o base top boot.serial=1");
    assert_has(err.at, "a file that it consists of");
    run(2, "fatscope set --follow-references --force -o e-flat.vmdk e.vmdk boot.serial=1");
    assert_cut_is_noticed("top", "base");
    assert_cut_is_noticed("outer", "data");
    assert_cut_is_noticed("e.vmdk", "e-flat.vmdk");
}

static void a_fixed_vhd_has_the_size_that_it_states(void **state)
{
    uint8_t footer[512] = "conectix";
    uint32_t sum = 0;
    (void)state;
    make_disk_with_data();
    footer[53] = 0x80;                         /* 8 MiB */
    footer[57] = footer[58] = footer[59] = 10; /* 1,000 sectors by C/H/S */
    footer[63] = 2;
    for (size_t i = 0; i < sizeof footer; i++)
        sum += footer[i];
    for (size_t i = 0; i < 4; i++)
        footer[67 - i] = (uint8_t)(~sum >> 8 * i);
    run(0, "cp d.img d.vhd");
    FILE *file = fopen("d.vhd", "abe");
    assert_int_equal(fwrite(footer, sizeof footer, 1, file), 1);
    fclose(file);
    run(0, "fatscope set -o copy d.vhd 0=EB && cmp copy d.img");
    assert_string_equal(text_string(&err), "");
    run(2, "fatscope set --write d.vhd 0=E9");
}

static void a_file_behind_a_loop_device_is_left_alone(void **state)
{
    (void)state;
    run(0, "mkfs.fat -C d.img 1440 && mkdir x && echo >x/d.img && mcopy -i d.img x/d.img :: && cp "
           "d.img before");
    if (try_run("losetup --find --show d.img | tr -d '\\n' | grep loop") != 0)
        skip();
    struct word device = word_of("%.*s", (int)strcspn(out.at, "\n"), out.at);
    int status = try_run("fatscope set --write d.img boot.serial=1; fatscope set --force -o d.img "
                         "before boot.serial=1; "
                         "fatscope extract --force %s / .; losetup -d %s; cmp d.img before",
                         device.s, device.s);
    assert_int_equal(status, 0);
    /* The third is refused in either way, by what the build can find out about a device. */
    assert_int_equal(count_of(err.at, "is attached to /dev/loop") +
                         count_of(err.at, "a file that it consists of"),
                     3);
}

static void the_socket_is_made_in_tmpdir(void **state UNUSED)
{
    SKIP_WITHOUT(WITH_LIBNBD);
    run(0, "qemu-img convert -O qcow2 " SAMPLE_FLOPPY
           " disk && mkdir tmp && touch -t 200001010000 tmp && touch -t 200101010000 old && "
           "TMPDIR=$PWD/tmp fatscope ls disk >/dev/null && find tmp -newer old");
    assert_string_equal(out.at, "tmp\n");
    run(0, "mkdir $(printf %%0200d 0) && TMPDIR=$PWD/$(printf %%0200d 0) fatscope ls disk");
}

static void the_version_says_what_can_be_loaded(void **state UNUSED)
{
    SKIP_WITHOUT(WITH_LIBNBD);
    SKIP_WITHOUT(WITH_LIBARCHIVE);
    run(0, "fatscope --version");
    assert_has(out.at, "compressed images: yes");
    assert_has(out.at, "virtual disks: yes");
    run(0, ": >libarchive.so.13 && LD_LIBRARY_PATH=$PWD PATH=/nowhere " BUILD_DIR
           "/fatscope --version");
    assert_has(out.at, "compressed images: no (libarchive cannot be loaded");
    assert_has(out.at, "virtual disks: no (qemu-nbd is not installed)");
}

static void the_sample_is_built_in(void **state)
{
    (void)state;
    run(0, "cp \"$(command -v fatscope)\" alone && echo other >floppy.img && ./alone diff "
           "--demo " SAMPLE_FLOPPY);
}

static void a_damaged_compressed_block_spoils_no_other(void **state UNUSED)
{
    static const char *const formats[] = {"qcow2 -c", "vmdk -o subformat=streamOptimized"};
    SKIP_WITHOUT(WITH_LIBNBD);
    run(0, "seq 150000 >A && echo last >B && mkfs.fat -C f.img 1440 && mcopy -i f.img A B ::");
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        run(0,
            "rm -rf got disk && qemu-img convert -O %s f.img disk && fatscope check --strict disk "
            "&& "
            "head -c 30720 /dev/zero | tr '\\0' '\\377' | dd of=disk bs=1024 seek=$(($(wc -c "
            "<disk) / 1024 * 2 / 3)) conv=notrunc",
            formats[i]);
        run(0, "fatscope extract disk / got; test $? = 1 && cmp B got/B && cmp -i 900000 A got/A");
        assert_has(err.at, "blocks of the virtual disk are damaged");
        run(1, "fatscope check disk");
        assert_has(out.at, "[unreadable-sectors]");
        assert_lacks(out.at, "refused");
    }
}

RUN_TESTS(TEST(compressed_images_open_by_content), TEST(cut_off_archives_give_what_they_have),
          TEST(no_permission_says_what_to_do), TEST(unpacking_has_limits),
          TEST(virtual_disks_open_through_qemu), TEST(references_are_followed_only_on_request),
          TEST(a_block_device_has_its_own_size_and_sectors),
          TEST(a_failed_checksum_is_never_silent),
          TEST(every_command_says_that_the_image_is_cut_off),
          TEST(a_cut_off_virtual_disk_is_not_read_as_zeros),
          TEST(a_fixed_vhd_has_the_size_that_it_states),
          TEST(a_file_behind_a_loop_device_is_left_alone), TEST(the_socket_is_made_in_tmpdir),
          TEST(the_version_says_what_can_be_loaded), TEST(the_sample_is_built_in),
          TEST(a_damaged_compressed_block_spoils_no_other))
