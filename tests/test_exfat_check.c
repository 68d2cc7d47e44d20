/* The rules and the causes of exFAT. */
#include "support/test.h"

#include "check/check.h"
#include "disk/causes.h"
#include "edit/fix.h"
#include "model/trail.h"
#include "support/exfat_forge.h"

#define BOTH(field) "boot." field " backup_boot." field
#define ROOT "data.cluster5."

/* The changes are made with --checksums, unless they start with a !. */
static const struct row {
    const char *rule, *changes, *node;
    bool is_fixed;
} rows[] = {
    {"exfat-boot-field", BOTH("sector_shift=13"), "boot.sector_shift"},
    {"exfat-boot-field", "boot.fat_count=0", "boot.fat_count", true},
    {"exfat-boot-field", BOTH("cluster_count=2040"), "boot.cluster_count"},
    {"exfat-boot-field", BOTH("volume_length=1000"), "boot.volume_length"},
    {"exfat-boot-field", BOTH("revision=1"), "boot.revision", true},
    {"exfat-boot-field", BOTH("fat_length=8704"), "boot.fat_length"},
    {"exfat-boot-field", "boot.flags=1", "boot.flags", true},
    {"exfat-boot-constant", BOTH("name=exFAT"), "boot.name", true},
    {"exfat-boot-constant", BOTH("must_be_zero=0002"), "boot.must_be_zero", true},
    {"exfat-boot-checksum", "!boot.heap_offset=99", "boot.heap_offset", true},
    {"exfat-boot-checksum", "!boot_region.checksum.value=5", "boot_region.checksum.value", true},
    {"exfat-boot-checksum", "!" BOTH("serial=1"), "boot_region.checksum.value", true},
    {"exfat-backup", "backup_boot.serial=1", "backup_boot.serial", true},
    {"exfat-extended-signature",
     "boot_region.extended3.signature=0 backup_region.extended3.signature=0",
     "boot_region.extended3.signature", true},
    {"exfat-dirty", "boot.flags.dirty=1", "boot.flags", true},
    {"exfat-boot-oddity", "boot.percent_in_use=101", "boot.percent_in_use"},
    {"exfat-first-cells", "cell:0=end", "fat1.cell0", true},
    {"exfat-metadata-missing", ROOT "slot2.type=2", ROOT "slot0"},
    {"exfat-metadata-size", ROOT "slot1.size=250", ROOT "slot1.size", true},
    {"exfat-metadata-size", ROOT "slot2.size=583", ROOT "slot2.size"},
    {"exfat-metadata-chain", "cell:3=0 cell:4=0", "fat1.cell3"},
    {"exfat-bitmap-free", "bit:9=free", "data.cluster2.bitmap.bit9", true},
    {"exfat-upcase-checksum", "!data.cluster3.upcase.unit200=1", ROOT "slot2.checksum"},
    {"exfat-upcase-table", "data.cluster3.upcase.unit113=0x71", "data.cluster3.upcase.unit113"},
    {"exfat-label", ROOT "slot0.length=12", ROOT "slot0.length"},
    {"exfat-entry-set", "/README.TXT:secondary_count=3", ROOT "slot3.secondary_count"},
    {"exfat-entry-set", "/README.TXT:secondary_count=1", ROOT "slot3.secondary_count"},
    {"exfat-entry-set", ROOT "slot4.type=0xC1", ROOT "slot4.type"},
    {"exfat-entry-set", "/README.TXT:type=5", ROOT "slot3.type"},
    {"exfat-entry-type", ROOT "slot0.type=0x84", ROOT "slot0.type"},
    {"exfat-entry-type", "data.cluster10.slot6=83", "data.cluster10.slot6.type"},
    {"exfat-set-checksum", "!/README.TXT:attributes=1", ROOT "slot3.checksum", true},
    {"exfat-hidden-entries", "/README.TXT:type=0", ROOT "slot3.type"},
    {"exfat-remnant", "data.cluster10.slot9=0001", "data.cluster10.slot9"},
    {"exfat-name-hash", "/README.TXT:name_hash=1", ROOT "slot4.name_hash", true},
    {"exfat-name-length", "/README.TXT:name_length=20", ROOT "slot4.name_length"},
    {"exfat-name-length", "/README.TXT:name_length=11", ROOT "slot4.name_length"},
    {"exfat-name-padding", "/README.TXT:name_length=9", ROOT "slot5.text"},
    {"exfat-name-character", "/README.TXT=a:b", ROOT "slot5.text"},
    {"exfat-name-character", "/README.TXT=..", ROOT "slot5.text"},
    {"exfat-duplicate-name", "/README.TXT=kernel.bin", ROOT "slot8.text"},
    {"exfat-valid-size", "/README.TXT:valid_size=613", ROOT "slot4.valid_size"},
    {"exfat-valid-size", "/DOCS:valid_size=0", ROOT "slot10.valid_size"},
    {"exfat-nothing-valid", "/README.TXT:valid_size=0", ROOT "slot4.valid_size"},
    {"exfat-stream-flags", "/README.TXT:flags=2", ROOT "slot4.flags", true},
    {"exfat-folder-size", "/DOCS:size=0", ROOT "slot10.size"},
    {"exfat-time", "/README.TXT:write_date=2021-02-30", ROOT "slot3.write_date"},
    {"exfat-time", "/README.TXT:create_hundredths=200", ROOT "slot3.create_hundredths"},
    {"exfat-time-zero", "/README.TXT:access_date=0 /README.TXT:access_time=0",
     ROOT "slot3.access_time"},
    {"cross-link", "/README.TXT:size=1025 /README.TXT:valid_size=1025", ROOT "slot10.cluster"},
    {"first-cluster", "/README.TXT:cluster=0", ROOT "slot4.cluster"},
    {"folder-loop", "/DOCS/Deep:cluster=10", "data.cluster10.slot4.cluster"},
    {"chain-loop", "cell:2003=6", "fat1.cell2003"},
    {"chain-short", "cell:7=end", "fat1.cell7"},
    {"lost-chain", "bit:900=1", "data.cluster2.bitmap.bit900"},
    {"bad-clusters", "bit:900=1 cell:900=bad", "fat1.cell900"},
};

static void apply_fix(struct disk *disk, const struct finding *finding, struct forge *forge)
{
    struct fix_plan plan;
    if (!finding->fix.kind || !fix_plan(disk, finding, &(struct overlay){0}, &plan, NULL))
        fail_msg("%s: there is no fix", finding->message);
    if (!plan.safe)
        fail_msg("%s: %s", finding->message, plan.remark.text);
    image_read(disk->image, 0, forge->bytes, forge->size);
    VEC_EACH (patch, plan.patches)
        forge->bytes[patch->offset] = patch_apply(patch, forge->bytes[patch->offset]);
    fix_plan_free(&plan);
    forge_save(forge, "fixed.img");
    run(0, "fatscope check --strict fixed.img && fsck.exfat -n fixed.img");
}

static void each_mistake_is_one_finding_at_its_bytes(void **state UNUSED)
{
    struct exfat_forge *x = exfat_forge_standard((struct exfat_shape){0});
    forge_save(&x->forge, "x.img");
    unsigned wrong = 0;
    for (const struct row *row = rows; row < rows + COUNT_OF(rows); row++) {
        bool is_raw = *row->changes == '!';
        SCOPED(text_free) struct text node = {0};
        run(0, "fatscope set --force -o y.img %s x.img %s", is_raw ? "" : "--checksums",
            row->changes + is_raw);
        struct disk *disk = open_path("y.img");
        struct report *report = check_disk(disk, true, NULL);
        const struct finding *first = report->findings.at;
        if (!first)
            fail_msg("%s: nothing is found", row->changes);
        trail_name_span(&disk->tree, first->span, &node);
        if (report->findings.count != 1 || first->cause ||
            strcmp(first->rule->name, row->rule) != 0 || strcmp(node.at, row->node) != 0) {
            try_run("fatscope check y.img");
            print_error("%s: not just %s at %s, but at %s:\n%s", row->changes, row->rule, row->node,
                        node.at, out.at);
            wrong++;
        }
        if (row->is_fixed)
            apply_fix(disk, first, &x->forge);
        check_free(report);
        close_disk(disk);
    }
    forge_free(&x->forge);
    assert_int_equal(wrong, 0);
}

static const struct {
    enum exfat_mistake mistake;
    const char *cause, *said;
} mistakes[] = {
    {EXFAT_BOOT_SUM_OF_ALL, "exfat-boot-sum", "takes in bytes 106, 107 and 112 too"},
    {EXFAT_BOOT_SUM_OF_ONE, "exfat-boot-sum", "covers only the boot sector"},
    {EXFAT_CLUSTERS_FROM_0, "exfat-heap-start", "counted from 0"},
    {EXFAT_ROOT_IS_2, "exfat-root-cluster", "root_cluster is 2, but"},
    {EXFAT_SET_SUM_WITH_ZEROS, "exfat-set-sum", "its own two bytes as zeros"},
    {EXFAT_SET_SUM_SHORT, "exfat-set-sum", "leaves out the last slot"},
    {EXFAT_SET_SUM_LEFT, "exfat-set-sum", "rotates left"},
    {EXFAT_HASH_AS_STORED, "exfat-hash", "not in capitals"},
    {EXFAT_HASH_ASCII, "exfat-hash", "only for ASCII letters"},
    {EXFAT_BITS_FROM_0, "exfat-bitmap-origin", "taken for cluster 0"},
    {EXFAT_BITS_REVERSED, "exfat-bitmap-order", "from its highest bit"},
    {EXFAT_BITS_UNWRITTEN, "exfat-bitmap-unwritten", "no file's clusters"},
    {EXFAT_ALWAYS_NO_CHAIN, "exfat-no-fat-chain", "/KERNEL.BIN has a whole chain"},
    {EXFAT_FAT32_END, "exfat-end-mark", "end in 0x0FFFFFFF"},
    {EXFAT_NEVER_NO_CHAIN, "exfat-chain-unwritten", "NoFatChain is clear on"},
};

static void save_with(struct exfat_shape shape, uint32_t made, const char *path)
{
    shape.mistakes = made;
    struct exfat_forge *x = exfat_forge_standard(shape);
    forge_save(&x->forge, path);
    forge_free(&x->forge);
}

static void each_cause_is_named_and_can_be_assumed(void **state UNUSED)
{
    static const struct exfat_shape shapes[] = {
        {0}, {4096, 4096, 2, .start = 0}, {9000, .per_cluster = 8, .start = 63}};
    for (size_t i = 0; i < COUNT_OF(mistakes) * COUNT_OF(shapes); i++) {
        size_t row = i / COUNT_OF(shapes);
        save_with(shapes[i % COUNT_OF(shapes)], 1U << mistakes[row].mistake, "x.img");
        run(1, "fatscope check x.img");
        assert_has(out.at, mistakes[row].said);
        assert_has(out.at, word_of("--assume %s", mistakes[row].cause).s);
        assert_has(out.at, ": 1 error\n");
        run(0,
            "fatscope check --strict --assume %s x.img && rm -rf out && fatscope extract --assume "
            "%s x.img / out && find out -type f | wc -l",
            mistakes[row].cause, mistakes[row].cause);
        assert_has(out.at, "\n5\n");
    }
}

static void several_mistakes_are_several_findings(void **state UNUSED)
{
    save_with((struct exfat_shape){0},
              1U << EXFAT_BOOT_SUM_OF_ALL | 1U << EXFAT_CLUSTERS_FROM_0 | 1U << EXFAT_SET_SUM_LEFT |
                  1U << EXFAT_HASH_AS_STORED | 1U << EXFAT_BITS_REVERSED,
              "x.img");
    run(1, "fatscope check x.img");
    assert_int_equal(count_of(out.at, "likely cause"), 5);
    assert_has(out.at, "the volume is sound");
}

static void one_damaged_byte_gets_no_cause(void **state UNUSED)
{
    struct exfat_forge *x = exfat_forge_standard((struct exfat_shape){200});
    const struct range places[] = {{0, 120},
                                   {x->forge.fat, x->forge.fat + 64},
                                   {x->forge.data, x->forge.data + 4},
                                   {x->forge.root_offset, x->forge.root_offset + 512}};
    for (const struct range *place = places; place < places + COUNT_OF(places); place++)
        for (uint64_t bit = place->start * 8; bit < place->end * 8; bit += 3) {
            x->forge.bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
            struct disk *disk = open_forged(&x->forge, (struct reading){0});
            struct report *report = check_disk(disk, true, NULL);
            if (report->findings.count && report->findings.at->cause)
                fail_msg("bit %" PRIu64 " of 0x%" PRIx64 ": %s", bit % 8, bit / 8,
                         report->findings.at->message);
            check_free(report);
            close_disk(disk);
            x->forge.bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
        }
    forge_free(&x->forge);
}

static void every_rule_and_cause_has_a_case(void **state UNUSED)
{
    SCOPED(text_free) struct text cases = {0};
    for (size_t i = 0; i < COUNT_OF(rows) + COUNT_OF(mistakes); i++)
        text_add(&cases, "%s ",
                 i < COUNT_OF(rows) ? rows[i].rule : mistakes[i - COUNT_OF(rows)].cause);
    for (size_t set = 0; check_rule_set(set); set++)
        for (const struct rule *const *rule = check_rule_set(set)->rules; *rule; rule++)
            if (strncmp((*rule)->name, "exfat-", 6) == 0)
                assert_has(cases.at, word_of("%s ", (*rule)->name).s);
    for (size_t i = 0; cause_at(i); i++)
        if (strncmp(cause_at(i)->name, "exfat-", 6) == 0)
            assert_has(cases.at, word_of("%s ", cause_at(i)->name).s);
}

static void stale_cells_get_no_cause_and_no_fix_harms_a_file(void **state UNUSED)
{
    save_with((struct exfat_shape){0}, 0, "x.img");
    run(0, "fatscope set --checksums -o y.img x.img cell:8=15 cell:15=end /KERNEL.BIN:size=2000 "
           "/KERNEL.BIN:valid_size=2000 && fatscope check y.img");
    assert_has(out.at, ": 1 warning\n");
    run(0, "fatscope set -o z.img x.img " ROOT "slot1.cluster=8");
    struct disk *disk = open_path("z.img");
    struct report *report = check_disk(disk, true, NULL);
    unsigned tried = 0;
    VEC_EACH (finding, report->findings)
        if (strcmp(finding->rule->name, "exfat-bitmap-free") == 0) {
            struct fix_plan plan;
            tried += fix_plan(disk, finding, &(struct overlay){0}, &plan, NULL);
            assert_false(plan.safe);
            fix_plan_free(&plan);
        }
    assert_int_equal(tried, 1);
    check_free(report);
    close_disk(disk);
}

static void it_is_compared_with_a_tree(void **state UNUSED)
{
    save_with((struct exfat_shape){0}, 0, "x.img");
    run(0, "fatscope extract x.img / tree && fatscope check --strict --expect tree x.img");
    run(1, "echo >>tree/README.TXT; printf x | dd of=tree/KERNEL.BIN bs=1 seek=2000 conv=notrunc; "
           "mv tree/DOCS/NOTES.TXT tree/DOCS/NOTES.TXT2; touch tree/more; fatscope check --expect "
           "tree x.img");
    assert_has(out.at, "/README.TXT: it has 612 bytes, but should have 613");
    assert_has(out.at, "its name should be \"NOTES.TXT2\"");
    assert_has(out.at, "/KERNEL.BIN: ");
    assert_has(out.at, "/more");
}

RUN_TESTS(TEST(each_mistake_is_one_finding_at_its_bytes),
          TEST(each_cause_is_named_and_can_be_assumed), TEST(several_mistakes_are_several_findings),
          TEST(one_damaged_byte_gets_no_cause), TEST(every_rule_and_cause_has_a_case),
          TEST(stale_cells_get_no_cause_and_no_fix_harms_a_file), TEST(it_is_compared_with_a_tree))
