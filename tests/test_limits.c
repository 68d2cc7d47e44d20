/* Images that are made to be expensive. Each command must end within 1 GiB of memory, and its
 * reads, steps and output must stay in proportion to the image. */
#include "support/test.h"

#include "check/check.h"
#include "diff/diff.h"
#include "fs/fat/folder.h"
#include "fs/owners.h"
#include "image/open.h"
#include "search/scan.h"
#include "search/search.h"

#if defined(__SANITIZE_ADDRESS__)
#define MEMORY_BOUND "" /* the sanitizer reserves terabytes of addresses */
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define MEMORY_BOUND ""
#endif
#endif
#ifndef MEMORY_BOUND
#define MEMORY_BOUND "ulimit -v 1048576; "
#endif
/* The limit on processor time is far from any real run. It only turns a hang into a failure. */
#define BOUNDED MEMORY_BOUND "ulimit -t 600; "

/* About three times the most that any of these images needs. One under 1 MiB counts as that. */
enum { MAX_READS_PER_BYTE = 40, MAX_STEPS_PER_SECTOR = 10, MAX_OUTPUT_PER_BYTE = 8 };

/* Counts what the library does with f.img, and fails as soon as that is too much. */
struct meter {
    struct progress progress;
    struct image *file;
    const char *doing;
    uint64_t bytes, steps, most_bytes, most_steps;
};

static bool metered_read(void *self, uint64_t offset, void *bytes, size_t count)
{
    struct meter *meter = self;
    if ((meter->bytes += count) > meter->most_bytes)
        fail_msg("%s reads more than %" PRIu64 " bytes", meter->doing, meter->most_bytes);
    return !image_read(meter->file, offset, bytes, count);
}

static struct range metered_next_data(void *self, uint64_t offset)
{
    return image_next_data(((struct meter *)self)->file, offset, UINT64_MAX);
}

static void metered_close(void *self)
{
    image_close(((struct meter *)self)->file);
}

static void metered_step(struct progress *progress)
{
    struct meter *meter = (struct meter *)progress;
    if (++meter->steps > meter->most_steps)
        fail_msg("%s takes more than %" PRIu64 " steps", meter->doing, meter->most_steps);
}

static bool ignore_hit(void *context UNUSED, const struct hit *hit UNUSED)
{
    return true;
}

static bool ignore_volume(void *context UNUSED, const struct scan_result *result UNUSED)
{
    return true;
}

static void do_check(struct disk *disk, struct progress *progress)
{
    check_free(check_disk(disk, true, progress));
}

static void do_search(struct disk *disk, struct progress *progress)
{
    search_disk(disk, &(struct query){"needle", .names = true, true}, ignore_hit, NULL, progress);
}

static void do_scan(struct disk *disk, struct progress *progress)
{
    scan_disk(disk, ignore_volume, NULL, progress);
}

static void do_diff(struct disk *disk, struct progress *progress)
{
    struct disk *sample = open_path(SAMPLE_FLOPPY);
    diff_free(diff_disks(sample, disk, &(struct diff_options){0}, progress));
    close_disk(sample);
}

static void assert_work_is_bounded(void)
{
    static const struct source source = {metered_read, metered_next_data, metered_close};
    static const struct {
        const char *name;
        void (*run)(struct disk *disk, struct progress *progress);
    } works[] = {{"check", do_check}, {"find", do_search}, {"scan", do_scan}, {"diff", do_diff}};
    for (size_t i = 0; i < COUNT_OF(works); i++) {
        struct meter meter = {
            {metered_step}, open_image("f.img", &(struct open_options){0}, NULL), works[i].name};
        struct image *image = image_new(&source, &meter, meter.file->size);
        uint64_t basis = MAX(image->size, MIB);
        meter.most_bytes = MAX_READS_PER_BYTE * basis;
        meter.most_steps = MAX_STEPS_PER_SECTOR * basis / 512;
        struct disk *disk = disk_open(image, &(struct reading){0}, &meter.progress);
        works[i].run(disk, &meter.progress);
        close_disk(disk);
    }
}

static void assert_all_end(bool with_dump)
{
    static const char *const commands[] = {"info f.img",
                                           "ls -r --deleted f.img",
                                           "check --all f.img",
                                           "explain f.img cluster:9",
                                           "find f.img needle",
                                           "scan f.img",
                                           "diff f.img " SAMPLE_FLOPPY,
                                           "diff " SAMPLE_FLOPPY " f.img",
                                           "dump f.img"};
    for (size_t i = 0; i < COUNT_OF(commands) - !with_dump; i++) {
        run(0, BOUNDED "{ fatscope %s; echo $? >status; } | wc -c; wc -c <f.img; cat status",
            commands[i]);
        char *end = out.at;
        uint64_t printed = strtoull(end, &end, 10);
        uint64_t size = strtoull(end, &end, 10);
        assert_in_range(strtoull(end, NULL, 10), 0, 1);
        assert_in_range(printed, 0, MAX_OUTPUT_PER_BYTE * MAX(size, MIB));
        assert_lacks(err.at, "out of memory");
    }
    assert_work_is_bounded();
}

static void a_tiny_file_that_claims_to_be_vast(void **state)
{
    struct forge *forge = forge_standard(forge_fat32);
    (void)state;
    assign(
        forge,
        "boot.total_sectors_32=0xFFFFFFFF; boot.sectors_per_fat_32=0x200000; boot.fat_count=255");
    forge->size = 64 * KIB;
    forge_save(forge, "f.img");
    forge_free(forge);
    assert_all_end(true);
    run(1, "fatscope check f.img");
    assert_has(out.at, "[volume-cut-short]");
}

static void a_million_fragments(void **state)
{
    enum { FRAGMENTS = 1000000 };
    struct forge *forge = forge_new((struct shape){32, 2100000}, "f.img");
    uint32_t *chain = mem_alloc(FRAGMENTS + 1, sizeof *chain);
    (void)state;
    for (uint32_t i = 0; i < FRAGMENTS; i++)
        chain[i] = 10 + 2 * (uint32_t)((uint64_t)i * 7919 % FRAGMENTS);
    forge->hollow = true;
    forge_file(forge, &forge->root, "BITS.BIN", FRAGMENTS * 512, chain);
    forge_finish(forge);
    forge_free(forge);
    free(chain);
    assert_all_end(false);
    run(0, BOUNDED "fatscope check --strict f.img && fatscope chain f.img BITS.BIN | head -1 && "
                   "fatscope cat f.img BITS.BIN | wc -c");
    assert_has(out.at, "in 1000000 fragments\n512000000\n");
}

static void more_chains_than_the_limit(void **state)
{
    struct forge *forge = forge_new((struct shape){32, FRAGMENTS_MAX + 200000, .fats = 1}, "f.img");
    (void)state;
    for (uint32_t cluster = 3; cluster < forge->clusters + 2; cluster++)
        forge->cells[cluster] = forge->end_mark;
    forge_finish(forge);
    forge_free(forge);
    run(0, BOUNDED "fatscope check f.img && fatscope info f.img");
    assert_has(out.at, "[limit-reached]");
    assert_has(out.at, "too many fragments");
}

static void thousands_of_partitions(void **state)
{
    struct forge *forge =
        forge_standard((struct shape){16, 9000, .table = IN_LOGICAL, .start = 8192});
    (void)state;
    for (uint64_t sector = 4; sector < 5000; sector++) {
        forge_entry(forge, sector, 0, 0x0E, 8192, 9000, sector);
        forge_entry(forge, sector, 1, 0x05, sector + 1, 1, 1);
    }
    forge_save(forge, "f.img");
    forge_free(forge);
    assert_all_end(true);
    run(0, "fatscope ls f.img");
    assert_has(err.at, "only the first 1024 partitions");
}

static void very_deep_folders(void **state)
{
    struct forge *forge = forge_new((struct shape){32, 140000}, NULL);
    struct made folder = forge_folder(forge, &forge->root, "D");
    (void)state;
    for (int depth = 0; depth < 100000; depth++)
        folder = forge_folder(forge, &folder, "D");
    forge_finish(forge);
    forge_save(forge, "f.img");
    forge_free(forge);
    assert_all_end(false);
    run(0, "fatscope check --strict f.img && fatscope explain f.img cluster:90000");
    assert_has(out.at, "owner: /…/D/D");
    run(1, "fatscope extract f.img / out");
    assert_has(err.at, "more than 500 deep");
}

static void folders_that_share_subfolders(void **state)
{
    struct forge *forge = forge_new(forge_fat16, NULL);
    struct made folder = forge_folder(forge, &forge->root, "TOP");
    (void)state;
    for (int depth = 0; depth < 200; depth++) {
        struct made twin = forge_file(forge, &folder, "TWIN", 0, NULL);
        folder = forge_folder(forge, &folder, "SUB");
        forge_put(forge, twin.entry + ENTRY_ATTRIBUTES, ATTRIBUTE_FOLDER, 1);
        forge_put(forge, twin.entry + ENTRY_CLUSTER, folder.first, 2);
    }
    forge_finish(forge);
    forge_save(forge, "f.img");
    forge_free(forge);
    assert_all_end(true);
    run(1, "fatscope ls -r f.img");
    assert_int_equal(count_of(out.at, "\n"), 401);
}

static void a_folder_in_which_all_names_are_one(void **state)
{
    struct forge *forge = forge_new(forge_fat32, NULL);
    (void)state;
    for (int i = 0; i < FOLDER_LEGAL_SLOTS; i++)
        forge_file(forge, &forge->root, "SAME.TXT", 0, NULL);
    forge_finish(forge);
    forge_save(forge, "f.img");
    forge_free(forge);
    assert_all_end(false);
    run(0, "fatscope ls f.img | tail -1; fatscope check f.img | head -1");
    assert_has(out.at, "SAME (65536).TXT");
    assert_has(out.at, "and 65534 more like it");
}

struct holding {
    struct progress progress;
    struct disk *disk;
};

static void hold_each_index(struct progress *progress)
{
    struct disk *disk = ((struct holding *)progress)->disk;
    if (strcmp(progress->what, "reading the FAT") != 0)
        return;
    VEC_EACH (part, disk->tables.parts)
        assert_non_null(owners_require(part->volume, NULL));
}

/* In the browser a search runs between the steps of the check, and keeps pointers into the indexes.
 */
static void the_check_frees_no_index_that_another_job_has(void **state)
{
    (void)state;
    run(0, "truncate -s 24M d.img && (echo label: gpt; for n in $(seq 20); do echo $((n * "
           "2048)),2048,U; done) | sfdisk -q d.img && "
           "for n in $(seq 20); do mkfs.fat --offset $((n * 2048)) d.img 1024 && printf xx | dd "
           "of=d.img bs=1 seek=$((n * 1048576 + 510)) conv=notrunc; done");
    struct holding holding = {.disk = open_path("d.img")};
    holding.progress.tick = hold_each_index;
    check_free(check_disk(holding.disk, true, &holding.progress));
    VEC_EACH (part, holding.disk->tables.parts)
        assert_non_null(part->volume->caches.values[CACHE_OWNERS]);
    close_disk(holding.disk);
    run(0, "fatscope check d.img");
    assert_has(err.at, "causes are looked for in the first 16 faulty volumes only");
}

static void limits_that_are_met_are_said(void **state)
{
    (void)state;
    run(1, "mkfs.fat -F16 -s1 -C f.img 4000 && printf '\\377\\377%%.0s' $(seq 2100) | dd of=f.img "
           "bs=1 seek=520 conv=notrunc && "
           "fatscope check --all --copy 1 f.img");
    assert_has(err.at, "--all lists only the first 1000 findings under each");
    run(0, "fatscope ls --deleted --copy 1 f.img lost+found");
    assert_has(err.at, "only the first 2000 lost chains get an extension");
    run(2, "gzip <f.img | gzip | gzip | gzip | gzip >z && fatscope ls z");
    assert_has(err.at, "only 4 containers are opened");
}

RUN_TESTS(TEST(a_tiny_file_that_claims_to_be_vast), TEST(a_million_fragments),
          TEST(more_chains_than_the_limit), TEST(thousands_of_partitions), TEST(very_deep_folders),
          TEST(folders_that_share_subfolders), TEST(a_folder_in_which_all_names_are_one),
          TEST(the_check_frees_no_index_that_another_job_has), TEST(limits_that_are_met_are_said))
