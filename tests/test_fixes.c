/* A fix is offered only if it does good and no harm. test_rules tries each rule's own. */
#include "support/screen_test.h"

#include <string.h>

#include "edit/fix.h"

static struct error last_remark;

static uint64_t count_errors(const struct report *report)
{
    uint64_t errors = 0;
    VEC_EACH (row, report->tally)
        errors += row->rule->severity == SEVERITY_ERROR ? row->number : 0;
    return errors;
}

/* Applies the fix of finding number `index`, or of the one with this rule. False if none is
 * offered. */
static bool mend(struct forge *forge, size_t index, const char *rule, struct reading reading)
{
    struct disk *disk = open_forged(forge, reading);
    struct report *report = check_disk(disk, false, NULL);
    struct fix_plan plan = {0};
    while (rule && index < report->findings.count &&
           strcmp(report->findings.at[index].rule->name, rule) != 0)
        index++;
    if (index < report->findings.count && report->findings.at[index].fix.kind)
        fix_plan(disk, &report->findings.at[index], &(struct overlay){0}, &plan, NULL);
    bool safe = plan.safe;
    FORMAT(last_remark.text, "%s", plan.remark.text);
    uint64_t errors = count_errors(report);
    for (size_t i = 0; safe && i < plan.patches.count; i++)
        forge->bytes[plan.patches.at[i].offset] =
            patch_apply(&plan.patches.at[i], forge->bytes[plan.patches.at[i].offset]);
    fix_plan_free(&plan);
    check_free(report);
    close_disk(disk);
    disk = open_forged(forge, reading);
    report = check_disk(disk, false, NULL);
    assert_true(count_errors(report) <= errors);
    check_free(report);
    close_disk(disk);
    return safe;
}

static void no_fix_of_random_damage_loses_a_file(void **state)
{
    static const struct shape shapes[] = {
        {12, 1440}, {16, 5000, .table = IN_GPT, .start = 64}, {32, 3000}};
    unsigned offered = 0;
    (void)state;
    for (uint64_t round = 0; round < 600; round++) {
        uint64_t seed = round;
        struct forge *forge = forge_standard(shapes[round % COUNT_OF(shapes)]);
        scribble(forge, &seed, 1 + (unsigned)random_below(&seed, 4));
        for (size_t index = 0; index < 3; index++) {
            unsigned readable = forge_readable_files(forge);
            offered += mend(forge, index, NULL, (struct reading){0});
            if ((forge_readable_files(forge) & readable) != readable)
                fail_msg("seed %" PRIu64 ": a fix loses a file", round);
        }
        forge_free(forge);
    }
    assert_true(offered > 100);
}

static void assert_restored(struct shape shape, const char *damage, const char *rule)
{
    struct forge *sound = forge_standard(shape);
    struct forge *forge = forge_standard(shape);
    assign(forge, damage);
    if (!mend(forge, 0, rule, (struct reading){0}))
        fail_msg("no fix is offered after %s: %s", damage, last_remark.text);
    assert_memory_equal(forge->bytes, sound->bytes, sound->size);
    forge_free(sound);
    forge_free(forge);
}

static void the_sound_copy_is_the_one_that_is_kept(void **state)
{
    const struct shape gpt = {16, 5000, .table = IN_GPT, .start = 64};
    (void)state;
    assert_restored((struct shape){32, 3000}, "boot.root_cluster=0", "backup-differs");
    assert_restored((struct shape){32, 3000}, "boot.reserved_sectors=33", "backup-differs");
    assert_restored((struct shape){32, 3000}, "backup_boot.root_cluster=0", "backup-differs");
    assert_restored(gpt, "gpt_entries.entry1.name=damaged", "gpt-array-crc");
    assert_restored(gpt, "gpt_entries.entry1.first_sector=65", "gpt-array-crc");
    assert_restored((struct shape){12, 1440}, "fat1.cell5=0x123", "fat-copies-differ");
}

static void a_harmful_fix_is_not_offered(void **state)
{
    static const struct {
        const char *damage, *rule;
    } cases[] = {{"/README.TXT:attributes=0x10", "folder-size"},
                 {"boot.media=0", "cell-0"},
                 {"boot.reserved_sectors=2", "cell-0"},
                 {"boot.reserved_sectors=2", "cell-1"},
                 {"/README.TXT=empty.dat", "name-lower-case"},
                 {"fat1.cell40=42; fat1.cell42=41; fat1.cell41=43", "fat-copies-differ"},
                 {"boot.reserved_sectors=2", "fat-copies-differ"}};
    (void)state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct forge *forge = forge_standard((struct shape){12, 1440});
        assign(forge, cases[i].damage);
        if (mend(forge, 0, cases[i].rule, (struct reading){0}))
            fail_msg("%s is fixed after %s", cases[i].rule, cases[i].damage);
        forge_free(forge);
    }
}

static void a_mended_name_keeps_its_long_name_and_its_trail_bytes(void **state)
{
    struct forge *forge = forge_standard((struct shape){12, 1440});
    (void)state;
    memcpy(forge->bytes + forge->readme.entry,
           "\x83\x65"
           "ab    ",
           8);
    assert_true(mend(forge, 0, "name-lower-case", (struct reading){.codepage = 932}));
    assert_memory_equal(forge->bytes + forge->readme.entry,
                        "\x83\x65"
                        "AB    ",
                        8);

    forge->bytes[forge->long_named.entry] |= 0x20;
    assert_true(mend(forge, 0, "long-name-checksum", (struct reading){0}));
    assert_true(mend(forge, 0, "name-lower-case", (struct reading){0}));
    forge_save(forge, "f.img");
    run(0, "fatscope check --strict f.img && fatscope ls f.img 'A long file name.txt'");
    forge_free(forge);
}

static void a_backup_follows_the_users_own_edit(void **state)
{
    (void)state;
    run(0, "mkfs.fat -F32 -s1 -C f.img 40000 ");
    browse(120, 30, "exec fatscope --at boot.label f.img");
    press("eMINE" KEY_ENTER);
    expect("warnings → 1");
    press(":backup_boot.label" KEY_ENTER "F:w out.img" KEY_ENTER);
    expect("saved as out.img");
    quit();
    run(0, "fatscope dump out.img backup_boot.label");
    assert_has(out.at, "MINE");
}

RUN_TESTS(TEST(no_fix_of_random_damage_loses_a_file), TEST(the_sound_copy_is_the_one_that_is_kept),
          TEST(a_harmful_fix_is_not_offered),
          TEST(a_mended_name_keeps_its_long_name_and_its_trail_bytes),
          TEST(a_backup_follows_the_users_own_edit))
