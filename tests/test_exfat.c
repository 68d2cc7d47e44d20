/* exFAT volumes as they are read, edited and compared. */
#include "support/test.h"

#include "disk/disk.h"
#include "disk/where.h"
#include "fs/cluster_bits.h"
#include "support/exfat_forge.h"
#include "support/invariants.h"

static void save(struct exfat_forge *x, const char *path)
{
    forge_save(&x->forge, path);
    forge_free(&x->forge);
}

static void save_standard(const char *path)
{
    save(exfat_forge_standard((struct exfat_shape){0}), path);
}

static void assert_tiles(struct disk *disk, uint64_t most)
{
    struct error error;
    if (!invariants_hold(disk, most, 7, &error))
        fail_msg("%s", error.text);
}

static void every_geometry_reads_and_fsck_agrees(void **state UNUSED)
{
    SCOPED(text_free) struct text bytes = {0};
    for (unsigned sector = 512; sector <= 4096; sector *= 2)
        for (unsigned per_cluster = 1; per_cluster <= 64; per_cluster *= 4) {
            struct exfat_shape shape = {2048 + 100 * (uint64_t)per_cluster, sector, per_cluster,
                                        .plain_upcase = per_cluster == 4};
            struct exfat_forge *x = exfat_forge_standard(shape);
            struct disk *disk = open_forged(&x->forge, (struct reading){0});
            const char *paths[] = {"readme.txt", "/KERNEL.BIN", "docs/notes.txt", EXFAT_LONG_NAME};
            const struct exfat_made *files[] = {&x->readme, &x->kernel, &x->notes, &x->long_named};
            for (size_t i = 0; i < COUNT_OF(paths); i++) {
                assert_int_equal(read_path(volume_of(disk), paths[i], &bytes), OUTCOME_WHOLE);
                assert_true(is_forged_content(&files[i]->made, &bytes));
            }
            assert_tiles(disk, 3000);
            close_disk(disk);
            save(x, "x.img");
            run(0, "fatscope check --strict x.img");
            assert_has(out.at, "no findings");
            if (!shape.plain_upcase) /* exfatprogs 1.2.0 cannot sum a table of 128 KiB */
                run(0, "fsck.exfat -n x.img | grep 'clean. directories 3, files 5'");
        }
}

static void what_mkfs_makes_is_sound(void **state UNUSED)
{
    static const char *const options[] = {
        "", "-c 512", "-c 4K -L Größe", "-c 128K --pack-bitmap", "-c 32M", "-b 4K -c 1K", "-f"};
    for (size_t i = 0; i < COUNT_OF(options); i++) {
        run(0,
            "rm -f x.img && truncate -s %s x.img && mkfs.exfat %s x.img >/dev/null && fatscope "
            "check --strict x.img",
            i == 4 ? "3T" : "70M", options[i]);
        assert_has(out.at, "no findings");
        run(0, "dump.exfat x.img | awk '/^Cluster Count/ {c = $NF} /^Free Clusters/ {f = $NF} END "
               "{printf \"\\\"clusters\\\":%%s,\\n\\\"free_clusters\\\":%%s,\\n\", c, f}' >wanted"
               " && fatscope info --json x.img | tr -d ' ' | tee info | grep -oFf wanted | cmp - "
               "wanted && cat info");
        assert_has(out.at, "\"type\":\"exFAT\"");
        assert_has(out.at, i == 2 ? "\"label\":\"Größe\"" : "\"label\":\"\"");
        struct disk *disk = open_path("x.img");
        assert_tiles(disk, 2000);
        close_disk(disk);
    }
}

static void every_structure_is_explained(void **state UNUSED)
{
    static const char *const rows[][2] = {
        {"boot.cluster_shift", "1 << 0 = 1 sector of 512 bytes"},
        {"boot_region.oem.parameter0.erase_block_size", "4194304"},
        {"backup_region.checksum", "correct"},
        {"boot_region.extended8.signature", "0xAA550000"},
        {"bit:11", "11 − 2 = 1 × 8 + 1: byte 1, mask 0x02"},
        {"data.cluster4.upcase.unit97", "a → A"},
        {"data.cluster5.upcase.unit257", "816 characters unchanged"},
        {"/README.TXT:write_zone", "UTC+02:00"},
        {"/README.TXT:write_hundredths", "+1.25 s"},
        {"/README.TXT:checksum", "correct"},
        {"/README.TXT:name_hash", "README.TXT"},
        {"/DOCS/NOTES.TXT", "[file] + stream + name + vendor extension + vendor allocation"},
        {"/README.TXT:flags", "in one piece"},
        {"cell:9", "marked as being in one piece"},
        {"fat2", "not active"},
    };
    save(exfat_forge_standard((struct exfat_shape){.fats = 2, .has_extras = true}), "x.img");
    run(0, "fatscope check --strict x.img");
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        run(0, "fatscope explain x.img '%s'", rows[i][0]);
        assert_has(out.at, rows[i][1]);
    }
    run(0, "fatscope dump --depth 1 x.img cluster:6");
    assert_has(out.at, "volume GUID");
    run(2, "fatscope explain --demo bit:5");
    assert_has(err.at, "FAT12 has no allocation bitmap");
}

static void the_active_fat_and_its_bitmap_are_read(void **state UNUSED)
{
    save(exfat_forge_standard((struct exfat_shape){.fats = 2}), "x.img");
    run(0, "fatscope cat x.img KERNEL.BIN >kernel && fatscope set --write x.img fat1.cell8=0 "
           "data.cluster2.bitmap.bit9=0");
    run(1, "fatscope check x.img");
    run(0, "fatscope set --write x.img boot.flags.second_fat=1 && fatscope check --strict x.img && "
           "fatscope cat x.img KERNEL.BIN | cmp - kernel");
    assert_has(err.at, "FAT 2 and its bitmap");
    run(1, "fatscope cat --copy 1 x.img KERNEL.BIN");
}

static struct span step_from(struct disk *disk, const char *address, enum step step)
{
    struct where where;
    struct error error;
    struct span to = {0};
    assert_true(where_resolve(disk, NULL, address, &where, &error));
    struct place place = disk_place_of_node(trail_node(&where.trail));
    return place_step(&place, step, &to, &error) ? to : (struct span){0};
}

static void steps_go_by_the_piece_or_by_the_fat(void **state UNUSED)
{
    /* KERNEL.BIN has 6, 7, 2002, 2003, 2006 and 2007; README.TXT has 8 and 9. */
    static const struct {
        const char *from;
        enum step step;
        const char *to;
    } rows[] = {{"cluster:8", STEP_NEXT, "cluster:9"},
                {"cell:8", STEP_NEXT, "cell:9"},
                {"bit:8", STEP_NEXT, "bit:9"},
                {"cell:9", STEP_NEXT, NULL},
                {"bit:7", STEP_NEXT, "bit:2002"},
                {"bit:2006", STEP_PREVIOUS, "bit:2003"},
                {"cell:6", STEP_NEXT_FRAGMENT, "cell:2002"},
                {"cluster:9", STEP_ACROSS, "cell:9"},
                {"cell:9", STEP_ACROSS, "bit:9"},
                {"bit:9", STEP_ACROSS, "cluster:9"},
                {"bit:9", STEP_OWNER, "/README.TXT"},
                {"/README.TXT:text", STEP_NEXT, "cluster:8"},
                {"cluster:2", STEP_OWNER, "data.cluster5.slot1"}};
    struct exfat_forge *x = exfat_forge_standard((struct exfat_shape){0});
    struct disk *disk = open_forged(&x->forge, (struct reading){0});
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        struct where to = {0};
        assert_true(!rows[i].to || where_resolve(disk, NULL, rows[i].to, &to, NULL));
        if (!span_equal(step_from(disk, rows[i].from, rows[i].step), to.span))
            fail_msg("from %s", rows[i].from);
    }
    close_disk(disk);
    save(x, "x.img");
    run(0, "fatscope chain x.img bit:9");
    assert_has(
        out.at,
        "/README.TXT  2 clusters of 512 B in 1 fragment\nit is marked as being in one piece");
    run(0, "fatscope chain --json x.img /KERNEL.BIN");
    assert_int_equal(count_of(out.at, "\n"), 3);
}

static void a_file_may_pass_4_gib_and_its_valid_size(void **state UNUSED)
{
    SKIP_WITHOUT(ROOM_FOR_LARGE_FORGE);
    struct exfat_forge *x =
        exfat_forge_new((struct exfat_shape){12 << 20, .per_cluster = 2048}, "x.img");
    struct exfat_made small = exfat_forge_file(x, &x->root, "small", 10, NULL);
    x->forge.hollow = true;
    struct exfat_made large = exfat_forge_file(x, &x->root, "large", 4 * GIB + 7, NULL);
    forge_put_text(&x->forge, x->forge.data + (large.made.last - 2) * MIB, "the end");
    forge_put(&x->forge, small.offsets[1] + 8, 4, 8);
    exfat_forge_seal(x, &small);
    exfat_forge_finish(x);
    forge_free(&x->forge);
    run(0, "fatscope check --strict x.img && fatscope ls --json x.img");
    assert_has(out.at, "4294967303");
    assert_has(out.at, "\"valid_size\":4");
    run(0, "fatscope cat x.img small | xxd -p | cut -c9- && fatscope cat x.img large | tail -c 8 | "
           "tr '\\0' 0");
    assert_string_equal(out.at, "000000000000\n0the end");
}

static void times_are_extracted_in_their_zone(void **state UNUSED)
{
    save_standard("x.img");
    run(0, "TZ=EST5 fatscope extract x.img / out && date -r out/DOCS/NOTES.TXT '+%%F %%T.%%2N' && "
           "fatscope ls --json x.img README.TXT");
    assert_has(out.at, "2021-07-14 19:47:39.25\n");
    assert_has(out.at, "2021-07-14T21:47:39");
    assert_has(out.at, "+02:00");
}

static void doubtful_content_is_never_given_in_silence(void **state UNUSED)
{
    static const char *const rows[][3] = {
        {"/README.TXT:size=9", "README.TXT", "fails its checksum"},
        {"bit:9=0", "README.TXT", "cluster 9 is free in the bitmap"},
        {"--checksums /KERNEL.BIN:flags=3", "KERNEL.BIN", "in one piece, and runs into cluster 8"},
        {"--checksums /README.TXT:flags=1", "README.TXT", "cell 8 holds 0"},
        {"--checksums /README.TXT:cluster=2008", "README.TXT", "runs past the last cluster"},
        {"cell:2007=0xFFFFFFF8", "KERNEL.BIN", "which is no cluster"},
        {"cell:2007=0xFFFFFFFC", "KERNEL.BIN", "which is no cluster"},
    };
    save_standard("x.img");
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        run(0, "fatscope set --force -o y.img x.img %s", rows[i][0]);
        run(1, "fatscope cat y.img %s", rows[i][1]);
        assert_has(err.at, rows[i][2]);
        run(1, "fatscope check y.img");
    }
}

static void deleted_and_lost_files_come_back(void **state UNUSED)
{
    struct exfat_forge *x = exfat_forge_standard((struct exfat_shape){0});
    struct exfat_made many = exfat_forge_folder(x, &x->docs, "Many");
    struct exfat_made files[20];
    for (size_t i = 0; i < COUNT_OF(files); i++)
        files[i] = exfat_forge_file(x, &many, word_of("file %zu", i).s, 600, NULL);
    forge_save(&x->forge, "whole.img");
    for (size_t i = 0; i < COUNT_OF(files); i++)
        exfat_forge_delete(x, &files[i]);
    exfat_forge_delete(x, &many);
    exfat_forge_delete(x, &x->kernel);
    forge_save(&x->forge, "x.img");
    memset(x->forge.bytes + many.offsets[0], 0, 96);
    save(x, "orphan.img");
    run(0, "fatscope extract whole.img / whole && fatscope extract --deleted x.img / back && rm "
           "back/Gone.txt && diff -r whole back");
    run(0, "fatscope extract --deleted orphan.img /lost+found found && diff -r whole/DOCS/Many "
           "$(find found -name 'folder-*')");

    run(0, "fatscope set -o lost.img whole.img /DOCS:type=0 && fatscope extract --deleted lost.img "
           "/lost+found lost && diff -r whole/DOCS $(find lost -name 'folder-*')");
    run(0, "fatscope set -o run.img whole.img /README.TXT:type=5 && fatscope ls --deleted run.img "
           "/lost+found");
    assert_has(out.at, "1024         8  chain-8");
}

static void files_come_back_from_behind_damage(void **state UNUSED)
{
    save_standard("x.img");
    run(0, "fatscope extract x.img / whole && fatscope set -o hidden.img x.img /README.TXT:type=0");
    run(1, "fatscope ls hidden.img");
    assert_has(err.at, "its end mark hides 3 entries in use");
    run(0, "fatscope extract --deleted hidden.img / back && diff -r whole/DOCS back/DOCS && cmp "
           "whole/KERNEL.BIN back/KERNEL.BIN");

    run(0, "cp x.img rootless.img && dd if=/dev/zero of=rootless.img bs=512 seek=44 count=1 "
           "conv=notrunc && fatscope cat --deleted rootless.img /lost+found/folder-10/NOTES.TXT | "
           "cmp - whole/DOCS/NOTES.TXT");
    run(0, "fatscope set -o lost.img x.img cell:160=130 cell:130=131 cell:131=end bit:160=1 "
           "bit:130=1 bit:131=1 && fatscope ls --deleted lost.img /lost+found");
    assert_int_equal(count_of(out.at, "chain-"), 1);
    assert_has(out.at, "1536       160  chain-160");

    run(1, "fatscope set --checksums -o shared.img x.img /DOCS/NOTES.TXT:cluster=8 && fatscope "
           "extract shared.img / out");
    assert_has(err.at, "/README.TXT: ");
}

static void a_folder_may_pass_32_mib(void **state UNUSED)
{
    struct exfat_forge *x =
        exfat_forge_new((struct exfat_shape){1 << 18, .per_cluster = 256}, "x.img");
    struct exfat_made folder = exfat_forge_folder(x, &x->root, "D");
    for (unsigned i = 0; i < 350000; i++)
        exfat_forge_file(x, &folder, word_of("%u", i).s, 0, NULL);
    exfat_forge_finish(x);
    forge_free(&x->forge);
    run(0, "fatscope check --strict x.img && fatscope cat x.img /D/349999");
    assert_has(out.at, "no findings");
}

static void the_backup_serves_and_scan_finds_either(void **state UNUSED)
{
    for (unsigned sector = 512; sector <= 4096; sector *= 8) {
        save(exfat_forge_standard((struct exfat_shape){.sector = sector}), "x.img");
        run(0, "(head -c 1M /dev/zero; cat x.img) >far.img && fatscope scan far.img");
        assert_has(out.at, "exFAT");
        assert_lacks(out.at, "backup");
        run(0, "dd if=/dev/zero of=x.img bs=%u count=3 conv=notrunc && fatscope ls x.img", sector);
        assert_has(out.at, "KERNEL.BIN");
        assert_has(err.at, "the boot sector is blank, so the backup boot region is used");
        run(0, "(head -c 1M /dev/zero; cat x.img) >far.img && fatscope scan far.img && fatscope ls "
               "--offset 1MiB far.img");
        assert_has(out.at, "backup boot sector");
        assert_has(out.at, "KERNEL.BIN");
    }
}

static void the_default_volume_is_fat_if_there_is_one(void **state UNUSED)
{
    save(exfat_forge_standard((struct exfat_shape){.start = 2048}), "x.img");
    run(0, "fatscope check --strict x.img && fatscope ls x.img");
    assert_has(out.at, "KERNEL.BIN");
    run(0, "cat " SAMPLE_FLOPPY
           " >>x.img && echo 4096,2880,1 | sfdisk -q -a x.img && fatscope ls x.img");
    assert_has(out.at, "JOURNEY.TXT");
    run(0, "fatscope ls -p 1 x.img");
    assert_has(out.at, "KERNEL.BIN");
}

static void edits_are_offered_new_checksums(void **state UNUSED)
{
    static const char *const edits[] = {"/README.TXT=Länger.txt", "/DOCS:write_date=2001-02-03",
                                        "data.cluster3.upcase.unit200=0x41",
                                        "boot.serial=7 backup_boot.serial=7"};
    save_standard("x.img");
    for (size_t i = 0; i < COUNT_OF(edits); i++) {
        run(0, "fatscope set --force -o y.img x.img %s", edits[i]);
        assert_has(err.at, "--checksums");
        run(1, "fatscope check y.img");
        run(0,
            "fatscope set --force --checksums -o y.img x.img %s && fatscope check --strict y.img "
            "&& fsck.exfat -n y.img",
            edits[i]);
        assert_lacks(text_string(&err), "--checksums");
    }
    run(0,
        "fatscope set --force --checksums -o y.img x.img /DOCS:checksum=1 data.cluster5.slot0=Öl "
        "&& fatscope explain y.img /DOCS:checksum && fatscope info y.img");
    assert_has(out.at, "0x0001  should be");
    assert_has(out.at, "\"Öl\"");
    run(2, "fatscope set -o z.img x.img /DOCS=0123456789abcdef");
    assert_has(err.at, "1 to 15 characters");
}

static void changes_are_told_by_file(void **state UNUSED)
{
    struct exfat_forge *x = exfat_forge_standard((struct exfat_shape){0});
    forge_save(&x->forge, "a.img");
    exfat_forge_file(x, &x->docs, "new.txt", 600, NULL);
    exfat_forge_delete(x, &x->long_named);
    save(x, "b.img");
    run(1, "fatscope set --write --checksums b.img /README.TXT:size=700 /README.TXT:valid_size=700 "
           ">/dev/null && fatscope diff a.img b.img");
    assert_has(out.at, "/DOCS/new.txt is new: 600 bytes");
    assert_has(out.at, "bitmap, clusters 19–20: free → in use");
    assert_has(out.at, EXFAT_LONG_NAME " is gone");
    assert_has(out.at, "/README.TXT grew by 88 bytes");
    assert_lacks(out.at, "valid_size");
    run(0, "fatscope set -o c.img --checksums a.img /DOCS:write_zone=0 boot.serial=1 "
           "backup_boot.serial=1 && fatscope diff --ignore a.img c.img");
    run(1, "fatscope diff a.img " SAMPLE_FLOPPY);
    assert_has(out.at, "type exFAT → FAT12");
    run(0, "fatscope find a.img notes");
    assert_has(out.at, "/DOCS/NOTES.TXT");
}

static void damaged_volumes_keep_the_invariants(void **state UNUSED)
{
    struct error error;
    const char *asked = getenv("FATSCOPE_ROUNDS");
    setenv("MAGIC", "/nonexistent", true); /* libmagic would take most of the time */
    for (uint64_t round = 0; round < (asked ? strtoull(asked, NULL, 10) : 300); round++) {
        uint64_t seed = round;
        struct exfat_shape shape = {120,
                                    round % 7 ? 512 : 1024,
                                    1 + (round % 5 == 0),
                                    1 + round % 2,
                                    .has_extras = true,
                                    .start = round % 11 ? 0 : 4,
                                    round % 3 ? 0 : 1U << random_below(&seed, EXFAT_MISTAKE_COUNT)};
        struct exfat_forge *x = exfat_forge_standard(shape);
        struct forge *forge = &x->forge;
        for (uint64_t count = random_below(&seed, 12); count; count--) {
            const struct range targets[] = {{forge->fat, forge->fat + 100},
                                            {forge->data, forge->data + 8},
                                            {forge->root_offset, forge->root_offset + 512},
                                            {x->notes.offsets[0], x->notes.offsets[0] + 256},
                                            {forge->base + 64, forge->base + 113}};
            struct range target = targets[random_below(&seed, COUNT_OF(targets))];
            uint64_t at = target.start + random_below(&seed, target.end - target.start);
            forge->bytes[at] =
                (uint8_t)(random_below(&seed, 2) ? random_below(&seed, 256)
                                                 : forge->bytes[at] ^ 1U << random_below(&seed, 8));
            if (at < forge->fat && round % 2) /* so that the backup does not serve */
                forge->bytes[at + 12 * (uint64_t)x->shape.sector] = forge->bytes[at];
        }
        if (!invariants_of_image(
                forge->bytes, round % 6 ? forge->size : 1 + random_below(&seed, forge->data + 5000),
                &error))
            fail_msg("seed %" PRIu64 ": %s", round, error.text);
        forge_free(forge);
    }
    unsetenv("MAGIC");
}

static void ranges_of_clusters_match_a_plain_array(void **state UNUSED)
{
    enum { COUNT = 30000 };
    uint64_t seed = 5;
    for (unsigned round = 0; round < 200; round++) {
        SCOPED(cluster_bits_free) struct cluster_bits bits = cluster_bits_new(COUNT - 1);
        SCOPED(mem_free) bool *plain = mem_alloc(COUNT, 1);
        for (unsigned i = 0; i < 12; i++) {
            uint64_t start = random_below(&seed, COUNT);
            struct range range = {
                start, start + random_below(&seed, MIN(COUNT - start, i % 2 ? 12000 : 100) + 1)};
            for (int member = 0; member <= 1; member++) {
                const bool *found = memchr(plain + start, member, range.end - start);
                assert_int_equal(cluster_bits_find(&bits, range, member),
                                 found ? (uint64_t)(found - plain) : range.end);
            }
            cluster_bits_add(&bits, range);
            memset(plain + start, true, range.end - start);
        }
    }
}

static void the_sample_is_what_its_tool_writes(void **state UNUSED)
{
    run(0, BUILD_DIR "/tests/tools/exfat_sample x.img && xz -dc " SOURCE_DIR
                     "/samples/exfat.img.xz | cmp - x.img && fsck.exfat -n x.img && fatscope check "
                     "--strict x.img");
}

RUN_TESTS(TEST(every_geometry_reads_and_fsck_agrees), TEST(what_mkfs_makes_is_sound),
          TEST(every_structure_is_explained), TEST(the_active_fat_and_its_bitmap_are_read),
          TEST(steps_go_by_the_piece_or_by_the_fat), TEST(a_file_may_pass_4_gib_and_its_valid_size),
          TEST(times_are_extracted_in_their_zone), TEST(doubtful_content_is_never_given_in_silence),
          TEST(deleted_and_lost_files_come_back), TEST(files_come_back_from_behind_damage),
          TEST(a_folder_may_pass_32_mib), TEST(the_backup_serves_and_scan_finds_either),
          TEST(the_default_volume_is_fat_if_there_is_one), TEST(edits_are_offered_new_checksums),
          TEST(changes_are_told_by_file), TEST(damaged_volumes_keep_the_invariants),
          TEST(ranges_of_clusters_match_a_plain_array), TEST(the_sample_is_what_its_tool_writes))
