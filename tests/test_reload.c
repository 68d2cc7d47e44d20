/* Live reload and differences, through the real terminal. */
#include "support/screen_test.h"

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static void follow_the_formatter(const char *command)
{
    run(0, "mkfloppy f.img fat12-odd-cell-rotated && seq 300 >NEW.TXT");
    browse(110, 34, command);
    expect("1 error");
    run(0, "mkfloppy f.img");
    expect("1 error → 0");
    expect("slot 0 › size");
    expect("20 changes"); /* the comparison reads the file, so it must end before the next change */
    run(0, "mcopy -i f.img NEW.TXT ::");
    expect("1 change");
    press("d");
    expect("/NEW.TXT is new: 1092 bytes");
    press("l");
    expect("cells 47–49: free → a chain");
    run(0, "mdel -i f.img ::NEW.TXT");
    expect("/NEW.TXT is gone");
    press(":cell:47" KEY_ENTER);
    expect("changed: cells 47–49: a chain → free");
    expect_highlighted("00000");
    quit();
}

static void a_mended_mistake_is_assumed_no_more(void **state)
{
    (void)state;
    run(0, "mkfloppy f.img cluster-origin fat12-big-endian");
    browse(120, 34, "exec fatscope --assume cluster-origin,fat12-big-endian f.img");
    expect("no findings");
    run(0, "mkfloppy f.img fat12-big-endian");
    expect("does without cluster-origin, so");
    expect("no findings");
    press("f");
    expect("assuming fat12-big-endian ");
    quit();
    run(1, "fatscope check --assume cluster-origin,fat12-big-endian --strict f.img");
    assert_has(err.at, "nothing in it bears out --assume cluster-origin\n");
}

static void it_follows_the_formatter_and_mtools(void **state)
{
    (void)state;
    follow_the_formatter("exec fatscope --at KERNEL.BIN:size f.img");
}

static void it_does_so_by_polling_too(void **state)
{
    (void)state;
    follow_the_formatter("FATSCOPE_POLL=1 exec fatscope --at KERNEL.BIN:size f.img");
}

static void it_copes_with_any_way_of_replacing_the_file(void **state)
{
    (void)state;
    run(0, "mkdir d && for n in 1 2 3 4 5; do fatscope set -o $n.img --demo root.slot0=DISK$n "
           "boot.label=DISK$n; done && cp 1.img d/f.img && ln -s d/f.img link");
    browse(110, 34, "exec fatscope --at /DOCS/notes.txt:size link");
    run(0, "cp 2.img t && mv t d/f.img");
    expect("\"DISK2\"");
    run(0, "rm d/f.img");
    expect("waiting for the file");
    run(0, "cp 3.img d/f.img");
    expect("\"DISK3\"");
    run(0, "truncate -s 0 d/f.img");
    expect("it is empty");
    press("jjkkG<");
    run(0, "for i in $(seq 30); do cp 1.img d/f.img; done; cp 4.img d/f.img");
    expect("\"DISK4\"");
    press(":/DOCS/notes.txt:size" KEY_ENTER);
    expect("slot 5 › size");
    run(0, "rm -r d");
    expect("waiting for the file");
    run(0, "mkdir d && cp 5.img d/f.img");
    expect("\"DISK5\"");
    expect("slot 5 › size");
    quit();
}

static void a_half_written_file_is_not_shown_as_settled(void **state)
{
    (void)state;
#ifndef HAVE_SYS_INOTIFY_H
    skip(); /* a poll does not show that a file is open */
#endif
    run(0, "cat " SAMPLE_FLOPPY " >f.img && fatscope set -o new.img f.img cell:100=bad");
    read_file("new.img", &out);
    browse(110, 34, "exec fatscope f.img");
    expect("no findings");
    int fd = open("f.img", O_WRONLY | O_TRUNC | O_CLOEXEC);
    assert_int_equal(write(fd, out.at, 5000), 5000);
    expect("still being written");
    expect("4.9 KiB");
    assert_int_equal(write(fd, out.at + 5000, out.length - 5000), out.length - 5000);
    close(fd);
    expect_gone("still being written");
    expect("1 change ");
    quit();
}

static void edits_outlive_a_reload(void **state)
{
    (void)state;
    run(0, "cat " SAMPLE_FLOPPY " >f.img");
    browse(110, 34, "exec fatscope --write --at cell:100 f.img");
    press("ebad" KEY_ENTER);
    expect("1 edit");
    run(0, "fatscope set -o new.img f.img cell:101=7 && mv new.img f.img");
    expect("your edits are kept, but the file has changed under 2 bytes");
    expect("cell 100  0xFF7");
    press(":w" KEY_ENTER);
    expect("undo them with u");
    press("u");
    expect_gone("1 edit");
    press("ebad" KEY_ENTER);
    expect("1 edit");
    quit();
}

static void without_watching_r_reloads(void **state)
{
    (void)state;
    run(0, "cat " SAMPLE_FLOPPY " >f.img");
    browse(110, 34, "exec fatscope --no-watch f.img");
    expect("no findings");
    run(0, "fatscope set --write f.img root.slot0=OTHER");
    press("R");
    expect("\"OTHER\"");
    expect("1 change");
    quit();
}

static void against_marks_old_beside_new(void **state)
{
    (void)state;
    run(0, "fatscope set -o f.img --demo cell:3=0x457 boot.serial=5");
    browse(110, 34, "exec fatscope --ignore --against " SAMPLE_FLOPPY " f.img");
    expect("1 difference");
    press("d" KEY_ENTER);
    expect("changed: cell 3: 1110 → 1111");
    press("j");
    expect_highlighted("7");
    quit();
}

static bool is_idle(void)
{
    return try_run("grep -q '^Threads:.1$' /proc/%d/status && grep -q '^State:.S' /proc/%d/status",
                   terminal->pid, terminal->pid) == 0;
}

/* Takes in all that the browser writes before it has nothing left to do. */
static void await_idleness(void)
{
    for (int tries = 0; tries < 1000 && !is_idle(); tries++)
        terminal_read(terminal, 50);
    while (terminal_read(terminal, 200))
        continue;
}

static void idle_it_draws_nothing_and_wakes_only_to_watch(void **state)
{
    (void)state;
    browse(80, 24, "cp " SAMPLE_FLOPPY " f.img && exec fatscope f.img");
    expect("no findings");
    await_idleness();
    assert_false(terminal_read(terminal, 1600));
    quit();
    browse(80, 24, "exec fatscope --no-watch f.img");
    expect("no findings");
    await_idleness();
    run(0, "grep ctxt /proc/%d/status >before", terminal->pid);
    assert_false(terminal_read(terminal, 600));
    run(0, "grep ctxt /proc/%d/status | cmp - before", terminal->pid);
    quit();
}

static void changes_that_raise_no_event_are_seen(void **state)
{
    (void)state;
    run(0, "mkdir a b && mkfs.fat -n OLD -C a/x.img 1440 && mkfs.fat -n NEW -C b/x.img 1440 && ln "
           "-s a latest");
    browse(110, 30, "exec fatscope latest/x.img");
    run(0, "ln -sfn b latest");
    expect("FAT12 \"NEW\"");
    run(0, "ln b/x.img hard.img && fatlabel hard.img LINKED");
    expect("FAT12 \"LINKED\"");
    run(0, "mv b old && mkdir b && mkfs.fat -n ANEW -C b/x.img 1440");
    expect("FAT12 \"ANEW\"");
    expect(" change"); /* so the copy that the next load is compared with has been taken */

    /* Only the first store to a page changes the file's times. */
    int fd = open("b/x.img", O_RDWR | O_CLOEXEC);
    char *bytes = mmap(NULL, 10240, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    assert_true(bytes != MAP_FAILED);
    for (const char *letter = "BCD"; *letter; letter++) {
        bytes[9728] = *letter;
        expect(word_of("FAT12 \"%cNEW\"", *letter).s);
        expect("1 change ");
    }
    munmap(bytes, 10240);
    close(fd);
    quit();
}

static void each_new_note_is_said(void **state)
{
    (void)state;
    run(0, "mkfloppy f.img && cp f.img whole.img && truncate -s 100K f.img");
    browse(110, 30, "exec fatscope f.img");
    expect("holds only 100 KiB");
    press("j");
    run(0, "head -c 200K whole.img >new && mv new f.img");
    expect("holds only 200 KiB");
    quit();
}

static void deep_folders_fit_a_small_stack(void **state)
{
    (void)state;
    run(0, "mkfs.fat -C f.img 1440 && p=$(printf 'D/%%.0s' $(seq 110)) && mkdir -p $p && mcopy -s "
           "-i f.img D :: && "
           "fatscope set -o g.img f.img boot.serial=1");
    browse(110, 30, "ulimit -s 256; exec fatscope --against g.img f.img");
    expect("1 difference");
    quit();
}

static void a_copy_that_a_reload_cuts_off_is_reported(void **state UNUSED)
{
    run(0, "mkfs.fat -C f.img 100000 && yes | head -c 60000000 >big && mcopy -i f.img big ::");
    browse(100, 24, "exec fatscope f.img");
    press(":w copy.img" KEY_ENTER "R");
    expect("reloaded");
    expect("the copy was not saved");
    run(0, "test ! -e copy.img");
    quit();
}

static void a_selection_in_lost_and_found_outlives_a_reload(void **state UNUSED)
{
    run(0, "mkfs.fat -C f.img 1440 && fatscope set --write f.img cell:9=end cluster:9=41");
    browse(110, 34, "exec fatscope --at boot --no-watch f.img");
    press("GlGl");
    expect("chain-9");
    press("j");
    expect("Files › lost+found/ › chain-9");
    press("R");
    expect("reloaded");
    expect("0 changes");
    expect("Files › lost+found/ › chain-9");
    quit();
}

RUN_TESTS(TEST(a_copy_that_a_reload_cuts_off_is_reported),
          TEST(it_follows_the_formatter_and_mtools), TEST(it_does_so_by_polling_too),
          TEST(it_copes_with_any_way_of_replacing_the_file),
          TEST(a_half_written_file_is_not_shown_as_settled), TEST(edits_outlive_a_reload),
          TEST(without_watching_r_reloads), TEST(against_marks_old_beside_new),
          TEST(a_mended_mistake_is_assumed_no_more),
          TEST(idle_it_draws_nothing_and_wakes_only_to_watch),
          TEST(changes_that_raise_no_event_are_seen), TEST(each_new_note_is_said),
          TEST(deep_folders_fit_a_small_stack),
          TEST(a_selection_in_lost_and_found_outlives_a_reload))
