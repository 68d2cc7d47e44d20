/* Values, the overlay, and saving with failures at every step. It is linked with --wrap for the
 * calls that write. */
#include "support/test.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "disk/where.h"
#include "edit/assign.h"
#include "edit/save.h"
#include "model/value.h"

enum mishap { FAILS, KILLED, TORN, MISHAPS };

static struct {
    int countdown; /* the call at which it happens, from 1; 0 for never */
    enum mishap mishap;
} injected;

static bool strikes(void)
{
    if (!injected.countdown || --injected.countdown)
        return false;
    if (injected.mishap == KILLED)
        raise(SIGKILL);
    errno = EIO;
    return true;
}

// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker sets these
// names
#if defined __GLIBC__ && defined _FILE_OFFSET_BITS
#define __real_pwrite __real_pwrite64
#define __wrap_pwrite __wrap_pwrite64
#endif
ssize_t __real_pwrite(int fd, const void *bytes, size_t count, off_t offset);
ssize_t __wrap_pwrite(int fd, const void *bytes, size_t count, off_t offset);
int __wrap_fsync(int fd);

ssize_t __wrap_pwrite(int fd, const void *bytes, size_t count, off_t offset)
{
    if (!strikes())
        return __real_pwrite(fd, bytes, count, offset);
    if (injected.mishap == TORN && __real_pwrite(fd, bytes, count / 2, offset) >= 0)
        raise(SIGKILL);
    return -1;
}

int __wrap_fsync(int fd)
{
    (void)fd;
    return strikes() ? -1 : 0;
}
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)

static void assert_changes_only(const struct node *node, struct disk *disk, uint64_t value)
{
    struct overlay overlay = {0};
    patch_list patches = {0};
    struct error error;
    struct tree view = disk->tree;
    struct node edited = *node;
    struct volume volume =
        node->part && node->part->volume ? *node->part->volume : (struct volume){0};
    struct part part = {.volume = &volume};
    uint64_t read = 0;
    assert_true(value_parse(node, false, word_of("%" PRIu64, value).s, &patches, &error));
    assert_true(overlay_apply(&overlay, disk->image, &patches, &error));
    VEC_EACH (patch, overlay.net)
        for (unsigned bit = 0; bit < 8; bit++)
            if (overlay_changed_bits(&overlay, patch->offset) >> bit & 1)
                assert_true(span_holds(node->span, patch->offset * 8 + bit));
    /* The same node over the edited bytes, since the edit may well move the structure. */
    volume.image = view.image = overlay_image(&overlay, disk->image);
    edited.tree = &view;
    edited.part = &part;
    assert_true(node_value(&edited, &read));
    assert_int_equal(read, value);
    if (node->span.bits < 64)
        assert_false(value_parse(node, false, word_of("%" PRIu64, bits_max(node->span.bits) + 1).s,
                                 &patches, &error));
    image_close(view.image);
    overlay_free(&overlay);
    VEC_FREE(patches);
}

static void setting_a_leaf_changes_only_its_bits(void **state)
{
    static const struct shape shapes[] = {{12, 400, .table = IN_LOGICAL, .start = 9},
                                          {16, 4400, .fats = 1},
                                          {32, 400, .table = IN_GPT, .start = 40}};
    uint64_t seed = 7;
    unsigned leaves = 0;
    (void)state;
    for (size_t i = 0; i < COUNT_OF(shapes); i++) {
        struct forge *forge = forge_standard(shapes[i]);
        struct disk *disk = open_forged(forge, (struct reading){0});
        struct trail trail;
        uint64_t value = 0;
        for (trail_start(&trail, &disk->tree); trail_advance(&trail, 0, true);) {
            const struct node *node = trail_node(&trail);
            if (!node_is_leaf(node) || !node_value(node, &value) ||
                (!value && random_below(&seed, 4)))
                continue;
            assert_changes_only(
                node, disk,
                (random_below(&seed, UINT32_MAX) << 32 | random_below(&seed, UINT32_MAX)) &
                    bits_max(node->span.bits));
            leaves++;
        }
        close_disk(disk);
        forge_free(forge);
    }
    assert_true(leaves > 2000);
}

static void values_are_taken_in_their_own_terms(void **state)
{
    static const char *const rows[][2] = {
        {"cell:3=end", "517 141 361\n518 105 377\n5125 141 361\n5126 105 377\n"},
        {"fat2.cell2=0x124", "5124 43 44\n"},
        {"'boot.media=fixed disk'", "22 360 370\n"},
        {"/README.TXT:attributes.hidden=on", "9836 40 42\n"},
        {"/README.TXT:write_date=2021-07-15", "9849 356 357\n"},
        {"/README.TXT:write_time=21:47:40", "9847 363 364\n"},
        {"/README.TXT=README.TX", "9835 124 40\n"},
        {"boot.label=DEMÖ", "47 117 231\n"},
        {"'0x1FE = 55 AB'", "512 252 253\n"},
    };
    (void)state;
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        run(0,
            "fatscope set --force -o copy.img --demo %s >&2; cmp -l " SAMPLE_FLOPPY
            " copy.img | tr -s ' ' | sed 's/^ //'",
            rows[i][0]);
        assert_string_equal(out.at, rows[i][1]);
    }
}

static void values_are_taken_as_they_are_shown(void **state)
{
    (void)state;
    run(0, "mkfloppy a.img && echo | mcopy -i a.img - '::Long file name.bin' && fatscope set -o "
           "b.img a.img 'root.slot6.text_1=Song ' boot.serial=1234-ABCD && mdir -i b.img");
    assert_has(out.at, "Song file name.bin");
    assert_has(out.at, "1234-ABCD");
}

static void refusals_give_the_range_and_change_nothing(void **state)
{
    static const char *const rows[][2] = {
        {"cell:5=4096", "0 to 4095"},
        {"boot.media=256", "0 to 255"},
        {"boot.label=123456789012", "up to 11 characters"},
        {"boot.label=日", "code page"},
        {"/README.TXT:write_date=1979-01-01", "1980-00-00 to 2107-15-31"},
        {"/README.TXT:write_time=1:02:03", "even seconds"},
        {"/README.TXT:write_date=2024x01x01", "1980-00-00 to 2107-15-31"},
        {"/README.TXT=TOOLONGNAME.TXT", "8.3 name"},
        {"boot=1", "no value of its own"},
        {"510=5", "pairs of hex digits"},
        {"1474559=0000", "missing"},
        {"cell:5", "WHERE=VALUE"},
        {"/NONE=1", "no such file"},
    };
    (void)state;
    run(0, "cat " SAMPLE_FLOPPY " >f.img");
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        run(2, "fatscope set --write f.img cell:9=bad %s", rows[i][0]);
        assert_has(err.at, rows[i][1]);
    }
    run(2, "fatscope set f.img cell:9=bad");
    run(2, "ln f.img same.img && fatscope set --force -o same.img f.img cell:9=bad");
    run(2, "echo mine >other && fatscope set -o other f.img cell:9=bad");
    run(2, "fatscope set --write - cell:9=bad <f.img");
    run(0, "cmp f.img " SAMPLE_FLOPPY " && cat other && ls");
    assert_string_equal(out.at, "mine\nf.img\nother\nsame.img\n");
}

static void a_repair_satisfies_other_tools(void **state)
{
    (void)state;
    run(0, "fatscope set -o f.img --demo cell:341=free && cp f.img broken.img && test $(du -k "
           "f.img | cut -f1) -lt 200");
    run(1, "fsck.fat -n f.img");
    run(0, "fatscope set --write f.img cell:341=342 && fsck.fat -n f.img && mtype -i f.img "
           "::JOURNEY.TXT | tail -1");
    assert_has(out.at, "cluster 7 of 7");
    run(0, "fatscope set --write f.img boot.label=SECOND && xxd -r f.img.undo.1 f.img && cmp "
           "f.img " SAMPLE_FLOPPY " && xxd -r f.img.undo f.img && cmp f.img broken.img");
}

static void undo_and_redo(void **state)
{
    static const uint8_t bytes[] = {0x12, 0x34};
    struct image *base = image_of_memory(bytes, sizeof bytes);
    struct overlay overlay = {0};
    struct error error;
    (void)state;
    for (uint64_t value = 0; value < 1000; value++) {
        patch_list patches = {0};
        patches_add_bits(&patches, (struct span){4, 12}, value);
        assert_true(overlay_apply(&overlay, base, &patches, &error));
        VEC_FREE(patches);
    }
    for (int i = 0; i < 1000; i++)
        assert_true(overlay_undo(&overlay));
    assert_false(overlay_undo(&overlay));
    for (int i = 0; i <= 0x341; i++)
        assert_true(overlay_redo(&overlay));
    assert_int_equal(overlay.net.count, 0);
    assert_true(overlay_redo(&overlay));
    assert_int_equal(overlay_changed_bits(&overlay, 0), 0x30);
    overlay_free(&overlay);
    image_close(base);
}

/* Edits f.img in several places, runs `between`, and saves. */
static bool edit_and_save(const char *copy, const char *between, struct error *error)
{
    static const char *const assignments[] = {
        "cell:341=bad", "boot.label=CHANGED",
        "sector:100=00112233445566778899AABBCCDDEEFF0011223344"};
    struct disk *disk = open_path("f.img");
    struct overlay overlay = {0};
    patch_list patches = {0};
    struct text undo = {0};
    for (size_t i = 0; i < COUNT_OF(assignments); i++)
        assign_parse(disk, NULL, assignments[i], &patches, error);
    overlay_apply(&overlay, disk->image, &patches, error);
    if (between)
        run(0, "%s", between);
    struct image *edited = overlay_image(&overlay, disk->image);
    bool good = copy ? save_copy(edited, copy, true, NULL, error)
                     : save_in_place(disk->image, "f.img", &overlay, &undo, error);
    image_close(edited);
    text_free(&undo);
    VEC_FREE(patches);
    overlay_free(&overlay);
    close_disk(disk);
    return good;
}

/* Returns whether the mishap was reached. */
static bool save_with_mishap(const char *copy, int call, enum mishap mishap)
{
    struct error error;
    int status = 0;
    pid_t pid = fork();
    if (pid == 0) {
        injected.countdown = call;
        injected.mishap = mishap;
        bool good = edit_and_save(copy, NULL, &error);
        _exit(good == (injected.countdown > 0) ? !good : 2);
    }
    waitpid(pid, &status, 0);
    assert_false(WIFEXITED(status) && WEXITSTATUS(status) == 2); /* a failure was swallowed */
    return status != 0;
}

static void no_failure_or_kill_costs_the_image(void **state)
{
    struct error error;
    (void)state;
    run(0, "cat " SAMPLE_FLOPPY " | tee old.img >f.img");
    assert_true(edit_and_save("new.img", NULL, &error));
    for (enum mishap mishap = 0; mishap < MISHAPS; mishap++) {
        int call = 1;
        for (; save_with_mishap(NULL, call, mishap); call++) {
            run(0, "{ cmp f.img old.img || test -s f.img.undo; } && { test ! -e f.img.undo || xxd "
                   "-r f.img.undo f.img; } && cmp f.img old.img && rm -f f.img.undo");
        }
        assert_true(call > 8);
        run(0, "cmp f.img new.img && rm f.img.undo && cp old.img f.img && cp old.img copy.img");
        for (call = 1; save_with_mishap("copy.img", call, mishap); call++)
            run(0, "cmp f.img old.img && { cmp copy.img old.img || cmp copy.img new.img; }");
        assert_true(call > 3);
        run(0, "cmp copy.img new.img");
    }
}

static void a_write_is_refused_if_it_could_not_be_undone(void **state)
{
    static const char *const meddlers[] = {"printf x | dd of=f.img bs=1 seek=43 conv=notrunc",
                                           "cp f.img g.img && mv g.img f.img",
                                           "touch -d 2001-01-01 f.img"};
    struct error error;
    (void)state;
    for (size_t i = 0; i < COUNT_OF(meddlers); i++) {
        run(0, "cat " SAMPLE_FLOPPY " >f.img");
        assert_false(edit_and_save(NULL, meddlers[i], &error));
        assert_has(error.text, "has changed after it was read");
    }
    run(2, "name=$(printf 'n%%.0s' $(seq 254)); cat " SAMPLE_FLOPPY
           " >$name; fatscope set --write $name cell:5=bad");
    assert_has(err.at, "the undo file");
    run(0, "cmp nnn* " SAMPLE_FLOPPY " && ! ls *.undo");
}

static void undo_files_number_upwards_and_can_be_applied(void **state)
{
    (void)state;
    run(0, "mkfloppy f.img && cp f.img first && for label in A B; do fatscope set --write f.img "
           "boot.label=$label; done && "
           "mv f.img.undo oldest && fatscope set --write f.img boot.label=C");
    assert_has(out.at, "f.img.undo.2");
    run(0, "for undo in f.img.undo.2 f.img.undo.1 oldest; do fatscope set --write --undo $undo "
           "f.img; done && cmp f.img first");

    /* As release 1.0.0 wrote it, with an offset past 4 GiB, and text that looks like more bytes. */
    run(0, "truncate -s 5G big && printf '%%s\\r\\n' '100000010: 6162 6364 6162 6364 6162 6364 "
           "6162 6364  abcdabcdabcdabcd' "
           "'100000020: 65                                       e' >old.undo && "
           "fatscope set --write --undo old.undo big && dd if=big bs=1 skip=$((0x10000000f)) "
           "count=19 | tr '\\0' .");
    assert_has(out.at, ".abcdabcdabcdabcde.");
}

static void a_bad_undo_file_changes_nothing(void **state)
{
    static const struct {
        const char *text, *complaint;
    } cases[] = {{"", "it holds no bytes"},
                 {"hello\\n", "line 1 does not start with an offset"},
                 {"0: 11\\n1: 123\\n", "line 2 has half a byte"},
                 {"0: 1122 33", "line 1 is cut off"},
                 {"0: 11zz\\n", "something else than hex"},
                 {"\\377\\3760\\0", "UTF-16"},
                 {"0: 11\\nfffffff: 11\\n", "is missing"}};
    (void)state;
    run(0, "mkfloppy f.img && cp f.img before");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        run(2, "printf '%s' >u && fatscope set --write --undo u f.img", cases[i].text);
        assert_has(err.at, cases[i].complaint);
    }
    run(2, "fatscope set --write --undo u f.img 0=00");
    run(0, "cmp f.img before && ! ls f.img.undo");
}

static void nothing_replaces_the_image(void **state)
{
    (void)state;
    run(0, "mkfs.fat -C f.img 1440 && echo hi >x && mcopy -i f.img x ::f.img && cp f.img before && "
           "ln f.img hard && ln -s nowhere dangling");
    run(2, "fatscope extract --force f.img / .");
    assert_has(err.at, "is the image itself");
    run(2, "fatscope extract --force - / . <f.img");
    run(2, "fatscope set --force -o f.img - boot.serial=1 <f.img");
    run(2, "fatscope set --force -o hard f.img boot.serial=1");
    run(2, "fatscope set -o dangling f.img boot.serial=1");
    run(0, "cmp f.img before && test -L dangling");
}

static void take_the_name(struct progress *progress)
{
    (void)progress;
    run(0, "echo theirs >copy");
}

static void a_name_that_is_taken_meanwhile_is_not_replaced(void **state)
{
    struct error error;
    (void)state;
    struct disk *disk = open_path(SAMPLE_FLOPPY);
    assert_false(save_copy(disk->image, "copy", false, &(struct progress){take_the_name}, &error));
    assert_has(error.text, "exists already");
    run(0, "cat copy && ! ls -A | grep fatscope");
    assert_string_equal(out.at, "theirs\n");
    close_disk(disk);
}

static void private_files_stay_private(void **state)
{
    (void)state;
    run(0, "umask 022 && mkfloppy a && mkfloppy open && touch b KERNEL.BIN && chmod 600 a b "
           "KERNEL.BIN && "
           "fatscope set --write a boot.serial=1 && fatscope set -o new a boot.serial=2 && "
           "fatscope set --force -o b open boot.serial=2 && "
           "fatscope set -o plain open boot.serial=2 && fatscope extract --force open KERNEL.BIN . "
           "&& stat -c %%a a.undo new b KERNEL.BIN plain | xargs");
    assert_has(out.at, "600 600 600 600 644\n");
}

static void a_lock_of_qemus_kind_is_respected(void **state)
{
    (void)state;
    run(0, "mkfloppy f.img && cp f.img before");
    int fd = open("f.img", O_RDWR | O_CLOEXEC);
    assert_int_equal(
        fcntl(fd, F_SETLK, &(struct flock){.l_type = F_RDLCK, .l_start = 101, .l_len = 1}), 0);
    run(2, "fatscope set --write f.img boot.serial=1");
    assert_has(err.at, "has locked f.img");
    run(2, "fatscope set --force -o f.img before boot.serial=1");
    run(0, "fatscope ls f.img && cmp f.img before");
    assert_has(err.at, "has it open for writing");
    close(fd);
    run(0, "fatscope set --write f.img boot.serial=1");
}

static void an_undo_file_may_have_any_line_ends(void **state UNUSED)
{
    static const char *const ends[] = {"\\n", "\\r\\n", "\\r"};
    run(0, "cat " SAMPLE_FLOPPY " >f.img && fatscope set --force -o right.img f.img 3=41 32=4243");
    for (size_t i = 0; i < COUNT_OF(ends); i++)
        run(0,
            "printf '\\357\\273\\27700000003: 41  A%s00000020: 4243  BC%s' >u && "
            "fatscope set --force -o c.img --undo u f.img && cmp c.img right.img",
            ends[i], ends[i]);
}

RUN_TESTS(TEST(setting_a_leaf_changes_only_its_bits), TEST(values_are_taken_in_their_own_terms),
          TEST(values_are_taken_as_they_are_shown),
          TEST(refusals_give_the_range_and_change_nothing), TEST(a_repair_satisfies_other_tools),
          TEST(undo_and_redo), TEST(no_failure_or_kill_costs_the_image),
          TEST(a_write_is_refused_if_it_could_not_be_undone),
          TEST(undo_files_number_upwards_and_can_be_applied), TEST(a_bad_undo_file_changes_nothing),
          TEST(nothing_replaces_the_image), TEST(a_name_that_is_taken_meanwhile_is_not_replaced),
          TEST(private_files_stay_private), TEST(a_lock_of_qemus_kind_is_respected),
          TEST(an_undo_file_may_have_any_line_ends))
