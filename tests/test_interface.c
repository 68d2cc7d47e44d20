/* The interface to file systems, tried with a second one that shares nothing with FAT; and the
 * layers that keep it an interface. */
#include "support/test.h"

#include <stdio.h>
#include <unistd.h>

#include "disk/disk.h"
#include "fs/deleted.h"
#include "fs/slots.h"
#include "fs/type.h"
#include "model/trail.h"

/* Toy: sector 0 is unused, sector 1 is the root, and clusters follow. Its files are all in one
 * piece, so its FAT is blank. A slot is a name, a first cluster, a size and a valid size. */
enum {
    SECTOR = 512,
    TOY_CLUSTER = 1 << 20,
    TOY_CLUSTERS = 6000,
    CLUSTER_AT = 12,
    SIZE_AT = 16,
    VALID_AT = 24
};
#define TOY_HEAP ((uint64_t)2 * SECTOR)
#define LARGE_SIZE (5 * GIB + 7)

static bool toy_open(struct volume *volume, const struct part *part UNUSED)
{
    volume->name = "Toy";
    volume->end = TOY_HEAP + (uint64_t)TOY_CLUSTERS * TOY_CLUSTER;
    volume->table = (struct table){0, SECTOR, 1, 32, 28, TOY_CLUSTERS + 2, .pinned = true};
    volume->root = (struct root){.fixed = {SECTOR, TOY_HEAP}, span_of_bytes(SECTOR, SECTOR)};
    volume->heap =
        (struct heap){TOY_HEAP, volume->end, TOY_HEAP, TOY_CLUSTER, TOY_CLUSTERS, TOY_CLUSTERS + 1};
    return true;
}

static void toy_close(struct volume *volume UNUSED)
{
}

static void toy_decode(const uint8_t *raw, uint64_t offset, struct named_file *named)
{
    FORMAT(named->name, "%.*s", CLUSTER_AT, (const char *)raw);
    named->file = (struct file){named->name,
                                offset,
                                span_of_bytes(offset, SLOT_BYTES),
                                le64(raw + SIZE_AT),
                                le64(raw + VALID_AT),
                                le32(raw + CLUSTER_AT),
                                le32(raw + CLUSTER_AT),
                                .flags = FILE_CONTIGUOUS};
}

static void toy_read_directory(const struct volume *volume, struct directory_read *read)
{
    struct slot_reader reader;
    struct named_file named;
    uint64_t offset = 0;
    slots_open(&reader, volume, read->chain);
    for (const uint8_t *raw; (raw = slots_next(&reader, &offset)) && !(read->ended = !raw[0]);) {
        toy_decode(raw, offset, &named);
        named.file.slot = read->slots++;
        if (!read->take(read->context, &named.file))
            break;
    }
}

static void toy_read_entry(struct volume *volume, uint64_t entry, struct named_file *named)
{
    uint8_t raw[SLOT_BYTES];
    image_read(volume->image, entry, raw, sizeof raw);
    toy_decode(raw, entry, named);
}

static bool add_fragment(void *context, struct file *file)
{
    struct fragments *fragments = context;
    uint32_t count = (uint32_t)divide_up(file->size, TOY_CLUSTER);
    VEC_PUSH(fragments->all, (struct fragment){file->cluster, count, (uint32_t)bits_max(28)});
    fragments->used += count;
    return true;
}

static void toy_read_allocation(const struct volume *volume, unsigned copy UNUSED,
                                struct fragments *fragments, struct progress *progress UNUSED)
{
    toy_read_directory(volume, &(struct directory_read){.take = add_fragment, fragments});
}

static struct word toy_alias(const struct volume *volume UNUSED, const struct file *file UNUSED)
{
    return (struct word){""};
}

static const struct fs_type toy_type = {.open = toy_open,
                                        .close = toy_close,
                                        .read_allocation = toy_read_allocation,
                                        .read_directory = toy_read_directory,
                                        .read_entry = toy_read_entry,
                                        .alias = toy_alias};

static void put_toy_file(FILE *image, long slot, const char *name, uint32_t cluster, uint64_t size,
                         uint64_t valid)
{
    uint8_t raw[SLOT_BYTES] = {0};
    text_put((char *)raw, CLUSTER_AT, "%s", name);
    for (unsigned i = 0; i < 8; i++) {
        raw[CLUSTER_AT + i % 4] = (uint8_t)(cluster >> i % 4 * 8);
        raw[SIZE_AT + i] = (uint8_t)(size >> i * 8);
        raw[VALID_AT + i] = (uint8_t)(valid >> i * 8);
    }
    fseek(image, SECTOR + slot * SLOT_BYTES, SEEK_SET);
    fwrite(raw, 1, sizeof raw, image);
    fseek(image, (long)(TOY_HEAP + (uint64_t)(cluster - 2) * TOY_CLUSTER), SEEK_SET);
    fputs("0123456789", image);
}

struct totals {
    uint64_t bytes, nonzero;
};

static bool add_up(void *context, const uint8_t *bytes, size_t count)
{
    struct totals *totals = context;
    totals->bytes += count;
    for (size_t i = bytes_all(bytes, count, 0) ? count : 0; i < count; i++)
        totals->nonzero += bytes[i] != 0;
    return true;
}

static void another_format_gets_paths_data_and_owners(void **state UNUSED)
{
    FILE *image = fopen("toy.img", "we");
    assert_non_null(image);
    put_toy_file(image, 0, "short", 2, 10, 4);
    put_toy_file(image, 1, "large", 3, LARGE_SIZE, 6);
    put_toy_file(image, 2, "overhang", TOY_CLUSTERS + 1, (uint64_t)2 * TOY_CLUSTER, 10);
    fclose(image);
    assert_int_equal(truncate("toy.img", (off_t)(TOY_HEAP + (uint64_t)TOY_CLUSTERS * TOY_CLUSTER)),
                     0);
    struct disk *disk = open_path("toy.img");
    struct volume *volume = volume_open(&toy_type, &disk->tree, disk->tables.parts.at, NULL);

    SCOPED(text_free) struct text text = {0};
    assert_int_equal(read_path(volume, "/SHORT", &text), OUTCOME_WHOLE);
    assert_int_equal(text.length, 10);
    assert_memory_equal(text.at, "0123\0\0\0\0\0\0", 10);
    assert_int_equal(read_path(volume, "/overhang", &text), OUTCOME_DAMAGED);

    struct located found;
    struct totals totals = {0};
    struct error error;
    enum recovery recovery = RECOVERY_UNKNOWN;
    assert_true(path_find(volume, "large", LIST_LIVE, &found, &error));
    assert_int_equal(file_write(volume, &found.file, (struct file_sink){-1, add_up, &totals}, NULL,
                                &recovery, &error),
                     OUTCOME_WHOLE);
    assert_int_equal(totals.bytes, LARGE_SIZE);
    assert_int_equal(totals.nonzero, 6);
    path_release(&found);

    struct place place = place_in(volume, volume_cluster_offset(volume, 5000) * 8);
    text_cut(&text, 0);
    assert_true(place_path(&place, &text));
    assert_string_equal(text.at, "/large");
    assert_int_equal(place.ownership.index, 4997);
    assert_int_equal(place.owners->holders.at[place.ownership.holder].size, LARGE_SIZE);
    volume_close(volume);
    close_disk(disk);
}

/* All that is said of one byte. */
static void describe_byte(struct disk *disk, uint64_t offset, struct text *text)
{
    struct trail trail;
    struct description desc;
    trail_start(&trail, &disk->tree);
    trail_to_leaf(&trail, offset * 8);
    text_set(text, "%s", "");
    for (unsigned depth = trail.depth; depth; depth--) {
        node_describe(&trail.nodes[depth], DETAIL_FULL, &desc);
        text_add(text, "%s %s %s %s\n", desc.label, desc.value, desc.meaning, desc.owner);
        for (unsigned i = 0; i < desc.line_count; i++)
            text_add(text, "%s\n", desc.lines[i]);
        for (unsigned i = 0; i < desc.link_count; i++)
            text_add(text, "%s %" PRIu64 "\n", desc.links[i].label, desc.links[i].span.first);
    }
}

static void no_description_depends_on_what_was_asked_before(void **state UNUSED)
{
    SCOPED(text_free) struct text first = {0};
    SCOPED(text_free) struct text later = {0};
    const struct shape shapes[] = {forge_fat12, forge_fat16, forge_fat32};
    uint64_t seed = 12;
    for (unsigned round = 0; round < 30; round++) {
        struct forge *forge = forge_standard(shapes[round % 3]);
        scribble(forge, &seed, 1 + round / 3);
        struct disk *used = open_forged(forge, (struct reading){0});
        struct volume *volume = disk_volume(used, NULL);
        if (volume)
            assert_true(deleted_require(volume, true, NULL));
        for (unsigned i = 0; i < 40; i++) {
            const uint64_t starts[] = {0, forge->fat, forge->root_offset, forge->data};
            uint64_t offset = starts[i % 4] + random_below(&seed, i % 4 == 3 ? 8192 : 256);
            struct disk *fresh = open_forged(forge, (struct reading){0});
            describe_byte(fresh, offset, &first);
            describe_byte(used, offset, &later);
            assert_string_equal(first.at, later.at);
            close_disk(fresh);
        }
        close_disk(used);
        forge_free(forge);
    }
}

static void deleted_files_are_looked_for_only_when_wanted(void **state UNUSED)
{
    SCOPED(text_free) struct text text = {0};
    struct forge *forge = forge_standard(forge_fat12);
    struct disk *disk = open_forged(forge, (struct reading){.non_blocking = true});
    struct volume *volume = disk_volume(disk, NULL);
    owners_require(volume, NULL);
    describe_byte(disk, 11, &text);
    describe_byte(disk, forge->notes.entry, &text);
    assert_null(caches_wanted(&volume->caches, CACHE_COUNT - 1));
    describe_byte(disk, volume_cluster_offset(volume, volume->heap.last), &text);
    assert_int_equal(caches_wanted(&volume->caches, CACHE_COUNT - 1)->id, CACHE_DELETED);
    close_disk(disk);
    forge_free(forge);
}

static void the_lint_holds_the_layers(void **state UNUSED)
{
    static const struct {
        const char *file, *header, *complaint;
    } breaches[] = {
        {"src/check/check.c", "fs/fat/boot.h", "a format's headers"},
        {"src/fs/chain.c", "fs/fat/boot.h", "a format's headers"},
        {"ui/cli/ls.c", "fs/fat/slot.h", "a format's headers"},
        {"src/model/node.c", "disk/disk.h", "in a circle"},
        {"src/code/trace.c", "partition/mbr.h", "in a circle"},
        {"ui/tui/selection.c", "tui/actions.h", "parts of the browser"},
        {"src/base/text.c", "tui/screen.h", "must not know"},
    };
    run(0, SOURCE_DIR "/.ci/layers");
    for (size_t i = 0; i < COUNT_OF(breaches); i++) {
        run(1,
            "rm -rf src ui; cp -R " SOURCE_DIR "/src " SOURCE_DIR
            "/ui . && chmod -R u+w src ui && echo '#include \"%s\"' >>%s && " SOURCE_DIR
            "/.ci/layers .",
            breaches[i].header, breaches[i].file);
        assert_has(err.at, breaches[i].complaint);
    }
}

static void *count_build(struct volume *volume, struct progress *progress)
{
    progress->done++;
    return mem_alloc(1, volume->table.copies);
}

/* A check asks once for each FAT copy, and there may be 255 of them. */
static void cancelled_work_builds_no_cache(void **state UNUSED)
{
    static const struct cache_type type = {CACHE_COPIES, count_build, free};
    struct forge *forge = forge_standard(forge_fat12);
    struct disk *disk = open_forged(forge, (struct reading){0});
    struct progress progress = {.cancelled = true};
    assert_null(cache_require(disk_volume(disk, NULL), &type, &progress));
    assert_int_equal(progress.done, 0);
    progress.cancelled = false;
    assert_non_null(cache_require(disk_volume(disk, NULL), &type, &progress));
    assert_int_equal(progress.done, 1);
    close_disk(disk);
    forge_free(forge);
}

RUN_TESTS(TEST(another_format_gets_paths_data_and_owners),
          TEST(no_description_depends_on_what_was_asked_before),
          TEST(deleted_files_are_looked_for_only_when_wanted), TEST(the_lint_holds_the_layers),
          TEST(cancelled_work_builds_no_cache))
