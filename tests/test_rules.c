/* Every rule fires on a small change to a sound image, and is quiet without it. */
#include "support/test.h"

#include "disk/causes.h"
#include "edit/fix.h"

enum base { F12, F16, F32, MBR, LOGICAL, GPT };

static const struct shape bases[] = {{12, 2880, .root_entries = 224},
                                     {16, 9000},
                                     {32, 69632},
                                     {16, 9000, .table = IN_MBR},
                                     {16, 9000, .table = IN_LOGICAL},
                                     {16, 9000, .table = IN_GPT}};

enum twist {
    NO_TWIST,
    SEALED,
    CUT_ARCHIVE,
    BAD_SECTOR,
    MANY_TABLES,
    LARGE_FOLDER,
    ALL_TEXT,
    BLANK_START,
    BAD_FOOTER
};

/* On FAT12 and FAT16: README.TXT has cluster 2, DOCS 3, NOTES.TXT 4 to 6 and DEEP 7. The root has
 * README.TXT, DOCS, two long-name slots and their entry, EMPTY.DAT and KERNEL.BIN. */
static const struct row {
    const char *rule;
    enum base base;
    const char *changes;
    const char *near_miss; /* a like change that must not fire it */
    int64_t resize;
    enum twist twist;
} rows[] = {
    {"unrecognised-image", F12, "", .twist = ALL_TEXT},
    {"no-fat-volume", F12, "3=4E54465320202020; 11=0000"},
    {"archive-cut-short", F12, "", .twist = CUT_ARCHIVE},
    {"container-footer", F12, "", .twist = BAD_FOOTER},
    {"hidden-entries", F12, "9728=00", "9984=41"},
    {"hidden-entries", F12, "cluster:3=00"},
    {"date-future", F12, "/README.TXT:write_date=2101-07-14", "/README.TXT:write_date=1999-07-14"},
    {"label-padding", F12, "43=4142434400000000000000", "43=0000000000000000000000"},
    {"long-name-spare-slot", F12, "9793=0000FFFFFFFFFFFFFFFF; 9806=FFFFFFFFFFFF"},
    {"unreadable-sectors", F12, "", .twist = BAD_SECTOR},
    {"image-ragged", F12, "", .resize = 100},
    {"image-longer", F12, "", .resize = 4096},
    {"limit-reached", LOGICAL, "", .twist = MANY_TABLES},
    {"mbr-signature", MBR, "mbr.signature=0"},
    {"mbr-status", MBR, "mbr.entry1.status=1", "mbr.entry1.status=active"},
    {"mbr-status", LOGICAL, "mbr.entry1.status=0x80; mbr.entry2.status=0x80; mbr.entry2.sectors=1"},
    {"partition-empty", MBR, "mbr.entry2.type=0x83; mbr.entry2.start=5"},
    {"partition-overlap", MBR, "mbr.entry2.start=2000; mbr.entry2.sectors=49",
     "mbr.entry2.start=2000; mbr.entry2.sectors=48"},
    {"partition-overlap", LOGICAL, "ebr1.entry1.sectors=3"},
    {"partition-overlap", LOGICAL, "mbr.entry2.start=100; mbr.entry2.sectors=1"},
    {"partition-past-end", MBR, "mbr.entry1.sectors=9001"},
    {"partition-type", MBR, "mbr.entry1.type=0x0C", "mbr.entry1.type=0x16"},
    {"partition-chs", MBR, "mbr.entry1.first_chs=0/32/32",
     "mbr.entry1.first_chs=1/0/1; mbr.entry1.last_chs=5/25/8"},
    {"extended-count", LOGICAL, "mbr.entry2.type=5; mbr.entry2.start=4; mbr.entry2.sectors=1"},
    {"logical-outside", LOGICAL, "mbr.entry1.sectors=11046"},
    {"ebr-loop", LOGICAL, "ebr2.entry2.type=5; ebr2.entry2.sectors=3"},
    {"ebr-missing", LOGICAL, "ebr2.signature=0"},
    {"ebr-extra-entries", LOGICAL,
     "ebr2.entry3.type=0x83; ebr2.entry3.start=9; ebr2.entry3.sectors=1"},
    {"gpt-missing", GPT, "gpt.signature=none; gpt_backup.signature=none"},
    {"gpt-protective", GPT, "mbr.entry1.sectors=5", "mbr.entry1.sectors=0xFFFFFFFF"},
    {"gpt-protective", GPT, "446=00000000000000000000000000000000"},
    {"gpt-hybrid", GPT, "mbr.entry2.type=6; mbr.entry2.start=2048; mbr.entry2.sectors=1",
     "mbr.entry2.type=6; mbr.entry2.start=2048; mbr.entry2.sectors=9000"},
    {"gpt-header-crc", GPT, "gpt_backup.header_crc=1"},
    {"gpt-array-crc", GPT, "gpt_entries.entry1.name=x"},
    {"gpt-no-good-copy", GPT, "gpt.header_crc=1; gpt_backup.header_crc=1", "gpt.header_crc=1"},
    {"gpt-header-field", GPT, "gpt.revision=2", .twist = SEALED},
    {"gpt-header-field", GPT, "gpt.first_usable=20", .twist = SEALED},
    {"gpt-copy-missing", GPT, "gpt_backup.signature=none"},
    {"gpt-backup-place", GPT, "", .resize = 4096},
    {"gpt-copies-differ", GPT, "gpt_backup_entries.entry1.name=x", .twist = SEALED},
    {"gpt-entry-range", GPT, "gpt_entries.entry1.last_sector=11048", .twist = SEALED},
    {"gpt-duplicate-guid", GPT,
     "gpt_entries.entry2.type=00000001-0000-0000-0000-000000000000; "
     "gpt_entries.entry2.guid=00000011-0000-0000-1100-000000000000",
     .twist = SEALED},
    {"volume-exceeds-partition", MBR, "mbr.entry1.sectors=8999"},
    {"volume-cut-short", F12, "", .resize = -512},
    {"hidden-sectors", LOGICAL, "boot.hidden_sectors=0", "boot.hidden_sectors=2044"},
    {"boot-sector-absent", MBR,
     "boot.jump=000000; boot.type_text=x; "
     "sector:2048=0000000000000000000000000000000000000000000000"},
    {"no-bpb", F12, "11=00000000000000000000000000; 512=FEFFFF", .resize = (320 - 2880) * 512},
    {"jump", F12, "boot.jump=EB3C00", "boot.jump=E93B00"},
    {"boot-signature", F12, "boot.signature=0"},
    {"sector-size", F12, "boot.bytes_per_sector=500"},
    {"sector-size-unusual", F12, "boot.bytes_per_sector=256", "boot.bytes_per_sector=4096"},
    {"cluster-size", F12, "boot.sectors_per_cluster=3"},
    {"cluster-size-large", F12, "boot.sectors_per_cluster=128", "boot.sectors_per_cluster=64"},
    {"reserved-sectors", F12, "boot.reserved_sectors=0"},
    {"fat-count", F12, "boot.fat_count=0"},
    {"fat-count-unusual", F12, "boot.fat_count=3"},
    {"one-fat", F12, "boot.fat_count=1"},
    {"root-entries", F12, "boot.root_entries=0"},
    {"root-entries-partial", F12, "boot.root_entries=220"},
    {"total-sectors", F12, "boot.total_sectors_16=0"},
    {"total-sectors", F12, "boot.total_sectors_16=33"},
    {"total-sectors-conflict", F12, "boot.total_sectors_32=5", "boot.total_sectors_32=2880"},
    {"media", F12, "boot.media=0xF1", "boot.media=0xF0"},
    {"fat-size", F12, "boot.sectors_per_fat_16=0"},
    {"fat-too-small", F16, "boot.total_sectors_16=12000"},
    {"too-many-clusters", F16, "boot.total_sectors_16=0; boot.total_sectors_32=70000"},
    {"cluster-count-disputed", F16, "boot.total_sectors_16=4191", "boot.total_sectors_16=4192"},
    {"fat32-few-clusters", F32, "boot.total_sectors_32=60000"},
    {"chs-geometry", F12, "boot.heads=0"},
    {"no-extended-bpb", F12, "boot.extended_signature=0", "boot.extended_signature=0x28"},
    {"type-text", F12, "boot.type_text=FAT16", "boot.type_text=FAT"},
    {"type-text-displaced", F12, "54=004641543132202020"},
    {"fat32-legacy-field", F32, "boot.total_sectors_16=65535"},
    {"fat32-version", F32, "boot.version=1"},
    {"fat32-active-fat", F32, "boot.flags=0x82", "boot.flags=2"},
    {"fat32-mirroring-off", F32, "boot.flags=0x80"},
    {"fat32-reserved", F32, "boot.flags=0x8000"},
    {"fat32-root-cluster", F32, "boot.root_cluster=0"},
    {"fsinfo-sector", F32, "boot.fsinfo_sector=32"},
    {"fsinfo-signature", F32, "fsinfo.trail_signature=0xAA55"},
    {"fsinfo-free-count", F32, "fsinfo.free_clusters=5", "fsinfo.free_clusters=0xFFFFFFFF"},
    {"fsinfo-hint", F32, "fsinfo.next_free=0", "fsinfo.next_free=0xFFFFFFFF"},
    {"backup-sector", F32, "boot.backup_sector=40"},
    {"backup-unusual", F32, "boot.backup_sector=0"},
    {"backup-differs", F32, "backup_boot.serial=1", "boot.state.dirty=1"},
    {"label-differs", F12, "boot.label=ONE; /EMPTY.DAT:attributes=8",
     "boot.label=EMPTY   DAT; /EMPTY.DAT:attributes=8"},
    {"label-in-one-place", F12, "/EMPTY.DAT:attributes=8"},
    {"dirty", F12, "boot.state.dirty=on"},
    {"dirty", F32, "cell:1=0xBFFFFFF", "cell:1=0xFFFFFF8"},
    {"cell-0", F12, "cell:0=0xFF0"},
    {"cell-top-bits", F32, "fat1.cell40.reserved=1; fat2.cell40.reserved=1",
     .near_miss = "fat1.cell29.reserved=1; fat2.cell29.reserved=1"},
    {"cell-1", F16, "cell:1=0", "cell:1=0x7FFF"},
    {"fat-copies-differ", F12, "fat2.cell41=free"},
    {"fat-copies-differ", F16, "fat1.cell41=free"},
    {"fat-padding", F16, "fat1.padding=01"},
    {"bad-clusters", F12, "cell:100=bad"},
    {"chain-loop", F12, "cell:29=41"},
    {"cross-link", F12, "cell:5=29"},
    {"cross-link", F12, "/README.TXT:cluster=8"},
    {"chain-free", F16, "cell:6=free"},
    {"chain-bad", F16, "cell:5=bad"},
    {"chain-outside", F12, "cell:6=2849", "cell:6=0xFF8"},
    {"chain-short", F12, "cell:5=end", "/README.TXT:size=512"},
    {"chain-long", F12, "/DOCS/NOTES.TXT:size=1024", "/DOCS/NOTES.TXT:size=1025"},
    {"lost-chain", F32, "cell:100=101; cell:101=100", "cell:100=bad"},
    {"data-missing", F12, "", .resize = -2600 * 512},
    {"data-starts-blank", F12, "", .twist = BLANK_START},
    {"not-an-entry", F12,
     "root.slot7=F6F6F6F6F6F6F6F6F6F6F6F6F6F6F6F6F6F6F6F6F6F6F6F6F6F6F6F6F6F6F6F6"},
    {"remnant", F12, "root.slot9=41"},
    {"dot-missing", F12, "data.cluster3.slot1=PARENT"},
    {"dot-cluster", F32, "data.cluster4.slot1.cluster=2"},
    {"dot-stray", F12, "/EMPTY.DAT=.."},
    {"folder-loop", F12, "/DOCS/DEEP:cluster=3"},
    {"folder-size", F12, "/DOCS:size=512"},
    {"folder-too-large", F16, "", .twist = LARGE_FOLDER},
    {"first-cluster", F12, "/DOCS/DEEP:cluster=0"},
    {"first-cluster", F12, "/README.TXT:cluster=1"},
    {"first-cluster", F12, "/EMPTY.DAT:size=1"},
    {"cluster-high-word", F16, "/README.TXT:cluster_high=1"},
    {"attributes", F12, "/README.TXT:attributes=0x60", "/README.TXT:attributes=0x27"},
    {"name-character", F12, "/README.TXT:name=READ.ME", "/README.TXT:name=Ü A{}"},
    {"name-lower-case", F12, "/README.TXT=readme.TXT", "/README.TXT:case=0x18"},
    {"name-padding", F12, "9734=0000"},
    {"duplicate-name", F12, "/EMPTY.DAT=README.TXT", "/EMPTY.DAT=NOTES.TXT"},
    {"duplicate-name", F12, "root.slot3.text_1=docs"},
    {"label-misplaced", F12, "/DOCS/NOTES.TXT:attributes=8"},
    {"label-has-data", F12, "/README.TXT:attributes=8"},
    {"date-invalid", F12, "/README.TXT:write_date=2100-02-29", "/README.TXT:write_date=2096-02-29"},
    {"time-invalid", F12, "/README.TXT:create_time=24:00", "/README.TXT:create_time=23:59:58"},
    {"time-invalid", F12, "/README.TXT:create_hundredths=200", "/README.TXT:create_hundredths=199"},
    {"long-name-checksum", F12, "root.slot3.checksum=0"},
    {"long-name-sequence", F12, "root.slot2.order=2"},
    {"long-name-orphan", F12, "9856=E5", "9792=E5; 9824=E5; 9856=E5"},
    {"long-name-padding", F12, "9820=0000"},
    {"long-name-field", F12, "root.slot2.cluster=1"},
    {"long-name-character", F12, "root.slot3.text_1=a*cde", "root.slot3.text_1=a+[,="},
};

static void twist(struct forge *forge, const struct row *row)
{
    forge->size += (size_t)row->resize;
    if (row->twist == ALL_TEXT)
        memset(forge->bytes, 'x', forge->size);
    if (row->twist == SEALED)
        forge_seal_gpt(forge);
    for (uint64_t sector = 4; row->twist == MANY_TABLES && sector < 1100; sector++)
        forge_entry(forge, sector, 1, 0x05, sector + 1, 1, 1);
    if (row->twist == BLANK_START)
        memset(forge->bytes + forge->data, 0, 2 * (size_t)forge->cluster_bytes);
    if (row->twist == LARGE_FOLDER) {
        for (uint32_t cluster = 1000; cluster < 1000 + 4096; cluster++)
            forge->cells[cluster] = cluster + 1 < 1000 + 4096 ? cluster + 1 : forge->end_mark;
        forge->cells[forge->deep.first] = 1000;
        forge_finish(forge);
    }
}

struct looking {
    const char *rule;
    const struct finding *found;
};

static void look(void *context, const struct finding *finding, unsigned depth)
{
    struct looking *looking = context;
    (void)depth;
    if (!looking->found && strcmp(finding->rule->name, looking->rule) == 0)
        looking->found = finding;
}

/* One change is no pattern. Only a field that contradicts the whole layout is a cause by itself. */
static void assert_no_pattern(struct disk *disk, const struct row *row)
{
    struct report *report = check_disk(disk, true, NULL);
    VEC_EACH (finding, report->findings)
        if (finding->cause &&
            !strstr("bpb-field partition-length reserved-sector-misplaced", finding->cause->name))
            fail_msg("%s: the cause %s is wrongly named", row->rule, finding->cause->name);
    check_free(report);
}

/* Returns whether the rule fires. A fix, if there is one and `fix` is set, goes into the forge. */
static bool fires(struct forge *forge, const struct row *row, bool fix, bool *fixed)
{
    struct range bad = {forge->root_offset + 600,
                        row->twist == BAD_SECTOR ? forge->root_offset + 601 : 0};
    struct image *image = failing_image(forge, bad);
    image->state = row->twist == CUT_ARCHIVE ? CONTAINER_CUT_SHORT : CONTAINER_SOUND;
    FORMAT(image->footer_fault, "%s", row->twist == BAD_FOOTER ? "it is wrong" : "");
    struct disk *disk = disk_open(image, &(struct reading){0}, NULL);
    struct report *report = check_disk(disk, false, NULL);
    struct looking looking = {row->rule};
    struct fix_plan plan = {0};
    findings_walk(&report->findings, look, &looking);
    assert_no_pattern(disk, row);
    if (fix && looking.found && looking.found->fix.kind) {
        unsigned readable = forge_readable_files(forge);
        assert_true(fix_plan(disk, looking.found, &(struct overlay){0}, &plan, NULL));
        if (!plan.safe)
            fail_msg("%s has a fix that is refused: %s", row->rule, plan.remark.text);
        VEC_EACH (patch, plan.patches)
            forge->bytes[patch->offset] = patch_apply(patch, forge->bytes[patch->offset]);
        assert_int_equal(forge_readable_files(forge) & readable, readable);
    }
    *fixed = plan.safe;
    fix_plan_free(&plan);
    check_free(report);
    close_disk(disk);
    return looking.found;
}

static void each_rule_fires_and_its_fix_works(void **state)
{
    unsigned fixes = 0;
    (void)state;
    for (const struct row *row = rows; row < rows + COUNT_OF(rows); row++) {
        struct forge *forge = forge_standard(bases[row->base]);
        bool fixed = false;
        assign(forge, row->changes);
        twist(forge, row);
        if (!fires(forge, row, true, &fixed))
            fail_msg("%s does not fire on %s", row->rule, row->changes);
        fixes += fixed;
        if (fixed && fires(forge, row, true, &fixed) && fires(forge, row, false, &fixed))
            fail_msg("%s still fires after its fix", row->rule);
        forge_free(forge);
    }
    assert_true(fixes >= 30);
}

static void each_rule_is_quiet_on_sound_images(void **state)
{
    (void)state;
    for (const struct row *row = rows; row < rows + COUNT_OF(rows); row++) {
        struct forge *forge = forge_standard(bases[row->base]);
        bool fixed = false;
        assign(forge, row->near_miss ? row->near_miss : "");
        if (fires(forge, &(struct row){row->rule}, false, &fixed))
            fail_msg("%s fires on %s", row->rule,
                     row->near_miss ? row->near_miss : "a sound image");
        forge_free(forge);
    }
}

static void no_rule_lacks_a_row(void **state)
{
    (void)state;
    size_t count = 0;
    for (size_t set = 0; check_rule_set(set); set++)
        for (const struct rule *const *rule = check_rule_set(set)->rules; *rule; rule++, count++) {
            size_t i = 0;
            while (i < COUNT_OF(rows) && strcmp(rows[i].rule, (*rule)->name) != 0)
                i++;
            /* test_expect.c, test_patterns.c, test_flash.c and test_formats.c have those that need
             * more than an image, and test_exfat_check.c has exFAT's. */
            if (strncmp((*rule)->name, "exfat-", 6) != 0 &&
                strncmp((*rule)->name, "wear-", 5) != 0 &&
                strcmp((*rule)->name, "foreign-format") != 0 &&
                strcmp((*rule)->name, "volume-unlisted") != 0 &&
                !((*rule)->fault & FAULT_EXPECTED) && strcmp((*rule)->name, "contradiction") != 0)
                assert_string_equal(i < COUNT_OF(rows) ? rows[i].rule : "", (*rule)->name);
        }
    assert_in_range(count, 116, TALLY_MAX_RULES);
}

static void one_mistake_is_one_finding(void **state)
{
    static const struct {
        const char *changes;
        const char *rule;
        uint64_t count, under;
    } folds[] = {
        {"/README.TXT:write_date=0; /DOCS:write_date=0; /EMPTY.DAT:write_date=0", "date-invalid", 3,
         2},
        {"cell:45=end", "chain-short", 1, 1},
        {"/DOCS:cluster=0", "first-cluster", 1, 1},
    };
    (void)state;
    for (size_t i = 0; i < COUNT_OF(folds); i++) {
        struct forge *forge = forge_standard(forge_fat12);
        assign(forge, folds[i].changes);
        struct disk *disk = open_forged(forge, (struct reading){0});
        struct report *report = check_disk(disk, true, NULL);
        assert_int_equal(report->findings.count, 1);
        assert_string_equal(report->findings.at->rule->name, folds[i].rule);
        assert_int_equal(report->findings.at->count, folds[i].count);
        assert_int_equal(report->findings.at->under.count, folds[i].under);
        check_free(report);
        close_disk(disk);
        forge_free(forge);
    }
}

/* With its dots, the folder has four entries of three slots and two slots of a fifth in its first
 * cluster. */
static void a_folder_that_is_cut_short_hides_files(void **state UNUSED)
{
    run(0, "mkfs.fat -C v.img 1440 && mmd -i v.img D && for n in 1 2 3 4 5 6 7; do "
           "seq ${n}00 >\"a long file name $n\"; done && mcopy -i v.img a\\ * ::D");
    run(1, "fatscope set -o unlinked.img v.img cell:2=0xFFF && fatscope check unlinked.img");
    assert_has(out.at, "0x203  /D: its chain ends with a full cluster");
    assert_has(out.at, "which own 3 lost chains");
    assert_has(out.at, "unlinked.img: 1 error\n");
    run(1, "cp v.img ended.img && dd if=/dev/zero of=ended.img bs=1 count=512 conv=notrunc "
           "seek=$(grep -boa 'ALONGF~5' v.img | cut -d: -f1) && fatscope check ended.img");
    assert_has(out.at, "slot 16 ends it inside a long name");
    assert_has(out.at, "ended.img: 1 error\n");
}

static void the_search_for_the_rests_of_folders_says_where_it_stops(void **state UNUSED)
{
    /* Each folder fills one cluster with its dots and 14 files, and has one more in a second. */
    run(0, "mkfs.fat -C v.img 1440 && mkdir d && for n in $(seq 15); do echo >d/F$n; done && "
           "for n in $(seq 70); do mcopy -s -i v.img d ::D$n; done");
    run(1, "fatscope set --write v.img $(for n in $(seq 70); do "
           "mshowfat -i v.img ::D$n | sed 's/[^<]*<\\([0-9]*\\).*/cell:\\1=0xFFF/'; done) && "
           "fatscope check v.img 2>&1");
    assert_has(out.at, "[hidden-entries]");
    assert_has(out.at, "lost chains are searched for the rest of a folder");
}

static void files_that_are_marked_as_labels_do_not_end_the_root(void **state UNUSED)
{
    run(1, "mkfs.fat -C v.img 1440 && for n in A B C D; do echo >$n; done && mcopy -i v.img A B C "
           "D :: && "
           "fatscope set --write v.img 0x260b=08 0x262b=08 0x264b=08 0x266b=08 && fatscope check "
           "v.img");
    assert_has(out.at, "[label-has-data]");
    assert_lacks(out.at, "[hidden-entries]");
}

RUN_TESTS(TEST(each_rule_fires_and_its_fix_works), TEST(each_rule_is_quiet_on_sound_images),
          TEST(no_rule_lacks_a_row), TEST(one_mistake_is_one_finding),
          TEST(a_folder_that_is_cut_short_hides_files),
          TEST(the_search_for_the_rests_of_folders_says_where_it_stops),
          TEST(files_that_are_marked_as_labels_do_not_end_the_root))
