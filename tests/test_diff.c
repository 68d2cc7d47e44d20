#include "support/test.h"

#include "diff/diff.h"
#include "diff/snapshot.h"
#include "disk/lenses.h"

static struct diff *diff_of(const struct forge *old, const struct forge *new, unsigned ignore)
{
    struct disk *a = open_forged(old, (struct reading){0});
    struct disk *b = open_forged(new, (struct reading){0});
    struct diff *diff = diff_disks(a, b, &(struct diff_options){ignore}, NULL);
    close_disk(a);
    close_disk(b);
    return diff;
}

static void describe(struct diff *diff)
{
    text_cut(&out, 0);
    text_add_string(&out, "");
    VEC_EACH (change, diff->changes)
        text_add(&out, "%s\n", change->text);
    diff_free(diff);
}

static void changes_are_told_in_fat_terms(void **state)
{
    static const struct {
        struct shape shape;
        const char *changes, *told;
        unsigned ignore;
    } rows[] = {
        {{12, 2880}, "", ""},
        {{12, 2880}, "cell:401=end", "cell 401: free → end\n"},
        {{12, 2880}, "fat2.cell41=7", "FAT 2 cell 41: 42 → 7\n"},
        {{12, 2880}, "cell:29=0xFF8", "cell 29: 0xFFF → 0xFF8\n"},
        {{32, 3000}, "fat1.cell41.reserved=1", "FAT 1 cell 41: 0x0000002A → 0x1000002A\n"},
        {{16, 9000}, "cell:100=101; cell:101=102; cell:102=end", "cells 100–102: free → a chain\n"},
        {{12, 2880},
         "/KERNEL.BIN:size=22000",
         "/KERNEL.BIN grew by 2 clusters (20985 → 22000 bytes)\n"},
        {{12, 2880},
         "/DOCS/NOTES.TXT:write_date=2000-01-02",
         "/DOCS/NOTES.TXT write_date 2021-07-14 → 2000-01-02\n"},
        {{12, 2880}, "/README.TXT=NEW.TXT", "/NEW.TXT was called README.TXT\n"},
        {{12, 2880}, "/EMPTY.DAT:name=\"σMPTY\"", "/EMPTY.DAT is gone; it was 0 bytes\n"},
        {{12, 2880}, "cluster:100=0102", "free space, from cluster 100: 00 00 → 01 02\n"},
        {{12, 2880}, "data.cluster2.slack=01", "/README.TXT slack, from cluster 2: 00 → 01\n"},
        {{12, 2880}, "data.cluster3.slot1.cluster=9", "data.cluster3.slot1.cluster 0 → 9\n"},
        {{12, 2880, .table = IN_MBR},
         "mbr.entry1.status=0x80; 600=AB",
         "mbr.entry1.status 0x00 → 0x80\ngap512: 00 → AB\n"},
        {{12, 2880},
         "boot.serial=1; boot.oem_name=x; 300=90; cluster:100=01; /DOCS:write_time=1:00; "
         "data.cluster3.slot0.create_date=1999-01-01",
         "",
         NOISE_ALL},
        {{12, 2880},
         "boot.serial=1; /DOCS:write_time=1:00",
         "boot.serial 0x1A2B3C4D → 0x00000001\n",
         NOISE_TIMES},
    };
    (void)state;
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        struct forge *old = forge_standard(rows[i].shape);
        struct forge *new = forge_standard(rows[i].shape);
        assign(new, rows[i].changes);
        describe(diff_of(old, new, rows[i].ignore));
        assert_string_equal(out.at, rows[i].told);
        forge_free(old);
        forge_free(new);
    }
}

static void an_entry_under_a_lens_compares(void **state)
{
    struct forge *old = forge_standard(forge_fat12);
    struct forge *new = forge_standard(forge_fat12);
    (void)state;
    assign(new, "/README.TXT:write_date=2000-01-02");
    for (int i = 0; i < 2; i++) { /* it becomes the root's first entry */
        struct forge *forge = i ? new : old;
        memcpy(forge->bytes + forge->root_offset, forge->bytes + forge->readme.entry, 32);
    }
    struct reading reading = {.lens = lens_find("mbr", NULL), .lens_offset = old->root_offset + 28};
    struct disk *disks[] = {open_forged(old, reading), open_forged(new, reading)};
    describe(diff_disks(disks[0], disks[1], &(struct diff_options){0}, NULL));
    assert_has(out.at, "2000-01-02");
    close_disk(disks[0]);
    close_disk(disks[1]);
    forge_free(old);
    forge_free(new);
}

static void other_geometries_compare_without_a_flood(void **state)
{
    (void)state;
    run(0, "seq 9000 >a && seq 9001 | tr 5 6 >b && for o in '4 -F16 -s4' '8 -F16 -s8' '32 -F32 "
           "-s1'; do set -- $o; mkfs.fat -C $1.img $2 $3 40000 &&"
           "mmd -i $1.img ::D && mcopy -i $1.img a ::D; done");
    run(1, "fatscope diff --ignore 4.img 8.img");
    assert_has(out.at, "boot.sectors_per_cluster 4 → 8");
    assert_lacks(out.at, "/D");
    assert_in_range(count_of(out.at, "\n"), 2, 6);
    run(1, "mcopy -o -i 32.img b ::D/a && fatscope diff --ignore 4.img 32.img");
    assert_has(out.at, "type FAT16 → FAT32");
    assert_has(out.at, "/D/a grew by 5 bytes");
    assert_has(out.at, "/D/a has other content");
    assert_in_range(count_of(out.at, "\n"), 5, 25);
    run(1, "truncate -s 41M p.img && echo 2048,,e | sfdisk -q p.img && dd if=4.img of=p.img bs=1M "
           "seek=1 conv=notrunc,sparse && fatscope diff 4.img p.img");
    assert_int_equal(count_of(out.at, "\n"), 2);
    assert_has(out.at, "mbr is new");
}

static bool is_covered(const struct diff *diff, const struct forge *forge, uint64_t bit)
{
    uint64_t fat_bits = forge->shape.fat_sectors * forge->shape.sector * 8;
    VEC_EACH (change, diff->changes) {
        if (span_holds(change->span, bit))
            return true;
        for (unsigned copy = 1; change->mirrored && copy < forge->shape.fats; copy++)
            if (span_holds(change->span, bit - copy * fat_bits))
                return true;
    }
    return false;
}

static void every_changed_bit_is_reported(void **state)
{
    static const struct shape shapes[] = {{12, 720, .root_entries = 32},
                                          {16, 4400, .fats = 3},
                                          {32, 900},
                                          {12, 720, .table = IN_LOGICAL, .start = 9},
                                          {32, 900, .table = IN_GPT, .start = 40}};
    (void)state;
    setenv("MAGIC", "/nonexistent", true); /* libmagic would take most of the time */
    for (uint64_t round = 0; round < 1500; round++) {
        uint64_t seed = round;
        struct forge *old = forge_standard(shapes[round % COUNT_OF(shapes)]);
        struct forge *new = forge_standard(shapes[round % COUNT_OF(shapes)]);
        for (uint64_t cells = random_below(&seed, 4); cells; cells--)
            new->cells[2 + random_below(&seed, 60)] = (uint32_t)random_below(&seed, 100);
        forge_finish(new);
        scribble(new, &seed, (unsigned)random_below(&seed, 12));
        struct diff *diff = diff_of(old, new, 0);
        for (uint64_t at = 0; at < new->size; at++)
            for (unsigned bit = 0; old->bytes[at] != new->bytes[at] && bit < 8; bit++)
                if ((old->bytes[at] ^ new->bytes[at]) >> bit & 1 &&
                    !is_covered(diff, new, at * 8 + bit))
                    fail_msg("seed %" PRIu64 ": bit %u of byte 0x%" PRIx64 " is not reported",
                             round, bit, at);
        diff_free(diff);
        forge_free(old);
        forge_free(new);
    }
    unsetenv("MAGIC");
}

static void a_snapshot_keeps_structures_first(void **state)
{
    struct forge *forge = forge_standard(forge_fat16);
    struct disk *disk = open_forged(forge, (struct reading){0});
    struct snapshot *whole = snapshot_take(disk->image, disk, 8 * MIB, NULL);
    struct snapshot *small = snapshot_take(disk->image, disk, 40 * KIB, NULL);
    (void)state;
    close_disk(disk);
    assert_null(snapshot_shortfall(whole));
    assert_non_null(snapshot_shortfall(small));
    assign(forge, "cell:100=bad; /DOCS/NOTES.TXT:size=5; cluster:345=0000");
    disk = open_forged(forge, (struct reading){0});
    for (struct snapshot *each = whole; each; each = each == whole ? small : NULL) {
        struct disk *old = disk_open(snapshot_image(each, disk->image), &(struct reading){0}, NULL);
        describe(
            diff_disks(old, disk, &(struct diff_options){.within = snapshot_kept(each)}, NULL));
        assert_has(out.at, "cell 100: free → bad");
        assert_has(out.at, "/DOCS/NOTES.TXT shrank");
        assert_int_equal(count_of(out.at, "/KERNEL.BIN data"), each == whole);
        close_disk(old);
    }
    close_disk(disk);
    snapshot_free(whole);
    snapshot_free(small);
    forge_free(forge);
}

RUN_TESTS(TEST(changes_are_told_in_fat_terms), TEST(an_entry_under_a_lens_compares),
          TEST(other_geometries_compare_without_a_flood), TEST(every_changed_bit_is_reported),
          TEST(a_snapshot_keeps_structures_first))
