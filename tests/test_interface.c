/* The layers, and what the interface to file systems promises of its caches. */
#include "support/test.h"

#include <stdio.h>
#include <unistd.h>

#include "disk/disk.h"
#include "fs/deleted.h"
#include "fs/slots.h"
#include "fs/type.h"
#include "model/trail.h"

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

RUN_TESTS(TEST(no_description_depends_on_what_was_asked_before),
          TEST(deleted_files_are_looked_for_only_when_wanted), TEST(the_lint_holds_the_layers),
          TEST(cancelled_work_builds_no_cache))
