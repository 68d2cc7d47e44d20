/* --run names the very line, in each style of formatter. The cases run with the way of watching
 * that this machine has, and again with guarded pages. */
#include "support/screen_test.h"

#include <errno.h>
#include <jansson.h>
#include <signal.h>

#define WRITERS SOURCE_DIR "/tests/formatters/writers.c"
#define STREAMS SOURCE_DIR "/tests/formatters/streams.cc"
#define AT "2567"

static void need_tracing(void)
{
    run(0, "fatscope explain --run 'echo >probe' probe 0 && uname -m && fatscope --version");
    if (strstr(err.at, "no writers are shown") || !strstr(out.at, "x86_64") ||
        strstr(out.at, "without Zydis"))
        skip();
}

static void build(const char *flags)
{
    need_tracing();
    run(0, "cc -w %s -pthread -o writers " WRITERS, flags);
}

static json_int_t line_of(const char *source, const char *mark)
{
    run(0, "grep -n 'mark: %s \\*/' '%s'", mark, source);
    return strtoll(out.at, NULL, 10);
}

/* The caller releases it. NULL if the record has no such key. */
static json_t *written_by(const char *environment, const char *command)
{
    run(0, "%s fatscope explain --json --run '%s' my.img " AT, environment, command);
    json_t *record = json_loads(out.at, JSON_DISABLE_EOF_CHECK, NULL);
    json_t *writers = json_incref(json_object_get(record, "written_by"));
    assert_non_null(record);
    json_decref(record);
    return writers;
}

static json_t *frame_of(const json_t *writers, size_t writer, size_t frame)
{
    return json_array_get(json_object_get(json_array_get(writers, writer), "frames"), frame);
}

static json_int_t line_in(const json_t *writers, size_t writer, size_t frame)
{
    return json_integer_value(json_object_get(frame_of(writers, writer, frame), "line"));
}

static const char *text_in(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

static const char *const methods[] = {"", "FATSCOPE_WATCH=pages"};

static void assert_put_from(const char *command, const char *mark)
{
    struct word wanted =
        word_of("%s: put %lld, %lld", mark, line_of(WRITERS, "put"), line_of(WRITERS, mark));
    for (size_t i = 0; i < COUNT_OF(methods); i++) {
        json_t *writers = written_by(methods[i], command);
        assert_string_equal(word_of("%s: %s %lld, %lld", mark,
                                    text_in(frame_of(writers, 0, 0), "function"),
                                    line_in(writers, 0, 0), line_in(writers, 0, 1))
                                .s,
                            wanted.s);
        assert_string_equal(text_in(json_array_get(writers, 0), "kind"), "store");
        assert_string_equal(text_string(&err), "");
        json_decref(writers);
    }
}

static void try_styles(const char *flags)
{
    static const char *const styles[] = {"memory", "stdio",  "small", "putc",  "struct",
                                         "pwrite", "writev", "mmap",  "early", "thread",
                                         "fork",   "rename", "signal"};
    build(flags);
    for (size_t i = 0; i < COUNT_OF(styles); i++)
        assert_put_from(word_of("./writers %s my.img", styles[i]).s, styles[i]);
}

static void each_style_gives_the_line(void **state)
{
    (void)state;
    try_styles("-g");
}

static void so_it_does_when_optimised(void **state)
{
    (void)state;
    try_styles("-g -O2");
}

static void so_it_does_when_linked_statically(void **state)
{
    (void)state;
    try_styles("-g -static");
}

static void so_do_cpp_streams(void **state)
{
    static const char *const flags[] = {"-g", "-g -O2"};
    static const char *const styles[] = {"first", "later", "large"};
    (void)state;
    need_tracing();
    json_int_t line = line_of(STREAMS, "streams");
    for (size_t i = 0; i < COUNT_OF(flags) * COUNT_OF(styles); i++) {
        if (i % COUNT_OF(styles) == 0)
            run(0, "c++ %s -o streams " STREAMS, flags[i / COUNT_OF(styles)]);
        json_t *writers =
            written_by("", word_of("./streams %s my.img", styles[i % COUNT_OF(styles)]).s);
        assert_string_equal(word_of("%zu %lld", i, line_in(writers, 0, 0)).s,
                            word_of("%zu %lld", i, line).s);
        assert_string_equal(text_in(frame_of(writers, 0, 1), "function"), "put");
        json_decref(writers);
    }
}

static void a_command_may_run_several_programs(void **state)
{
    (void)state;
    build("-g");
    assert_put_from("./writers stdio other.img && ./writers memory my.img && true", "memory");
    assert_put_from("./writers child my.img", "thread");
    run(0, "./writers never-set base.img");
    assert_put_from("cp base.img my.img && ./writers driver my.img", "driver");
    assert_put_from("cc -w -g -pthread -o anew " WRITERS " && ./anew pwrite my.img", "pwrite");
}

static void an_overwritten_byte_has_its_last_two_writers(void **state)
{
    static const char *const cases[][3] = {{"stores", "second store", "first store"},
                                           {"writes", "second write", "first write"}};
    (void)state;
    build("-g");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        json_t *writers = written_by("", word_of("./writers %s my.img", cases[i][0]).s);
        assert_int_equal(json_array_size(writers), 2);
        for (size_t k = 0; k < 2; k++) {
            json_t *writer = json_array_get(writers, k);
            assert_int_equal(line_in(writers, k, 1), line_of(WRITERS, cases[i][k + 1]));
            assert_int_equal(json_integer_value(json_object_get(writer, "write")), i && !k ? 2 : 1);
            assert_int_equal(json_is_true(json_object_get(writer, "overwritten")), k);
        }
        json_decref(writers);
    }
    run(0, "fatscope explain --run './writers stores my.img' my.img " AT);
    assert_has(out.at, "before that, 0xa07 was 0xA6");
}

static void assert_says(const char *style, const char *words, const char *mark)
{
    struct word place = word_of("writers.c:%lld ", line_of(WRITERS, mark));
    run(0, "fatscope explain --run './writers %s my.img' my.img " AT, style);
    assert_has(out.at, words);
    assert_has(out.at, place.s);
}

static void a_byte_that_no_line_has_set_is_an_answer(void **state)
{
    (void)state;
    build("-g");
    assert_says("never-set", "written out, but never set", "save");
    assert_says("template", "from the initial value of boot_template", "template");
    run(0, "fatscope explain --run './writers cut my.img' my.img " AT);
    assert_has(err.at, "but then the file was truncated");
    assert_says("uninitialised", "the buffer is not initialised", "left over");
    assert_says("uninitialised", "left over from use_the_stack", "unset");
    run(0, "fatscope explain --run './writers never-written my.img' my.img " AT);
    assert_has(out.at, "never written");
    json_t *writers = written_by("", "./writers never-written my.img");
    assert_true(json_is_array(writers) && !json_array_size(writers));
    json_decref(writers);
}

static void the_way_of_a_byte_is_told(void **state)
{
    (void)state;
    build("-g");
    run(0, "printf abcd >source");
    assert_says("read", "from byte 3 of source", "read");
    assert_says("stdio", "passed on by by_stdio", "fwrite");
    assert_says("strncpy", "written by padded", "strncpy");
    assert_says("small", "placed by by_small_fwrite", "fseek");
}

static void less_is_known_of_some_programs(void **state)
{
    (void)state;
    build("");
    run(0, "fatscope explain --run './writers memory my.img' my.img " AT);
    assert_has(out.at, "written by put\n");
    assert_has(err.at, "build it with -g");
    run(0, "FATSCOPE_WATCH=none fatscope explain --run './writers pwrite my.img' my.img " AT);
    assert_has(out.at, "in write 1: 512 bytes at 0xa00, by pwrite");
    assert_has(err.at, "no debug registers");
    run(0,
        "cp writers python3.11 && fatscope explain --run './python3.11 pwrite my.img' my.img " AT);
    assert_has(out.at, "written by python3.11, in write 1: 512 bytes at 0xa00, by pwrite");
    assert_has(err.at, "is an interpreter");
    run(0, "strip writers && fatscope explain --run './writers pwrite my.img' my.img " AT);
    assert_has(out.at, "written by writers, in write 1");
    assert_has(err.at, "has no symbols");
    run(0, "fatscope explain --run 'rm -f my.img; mkfs.fat -C my.img 1440' my.img boot.media");
    assert_has(out.at, "written by mkfs.fat, in write 1");
}

static void without_ptrace_the_image_is_still_checked(void **state)
{
    (void)state;
    need_tracing();
    /* A program that is traced already cannot be traced again. */
    run(2, "fatscope check --run \"fatscope check --run 'mkfloppy in.img cluster-origin' in.img\" "
           "in.img");
    assert_has(err.at, "no writers are shown: ptrace is denied");
    assert_has(out.at, "[cluster-origin]");
}

static void the_output_shows_once_and_json_stays_json(void **state)
{
    (void)state;
    run(1, "fatscope check --run 'echo said; echo warned >&2; mkfloppy f.img bpb-shifted' f.img");
    assert_int_equal(count_of(out.at, "said\n"), 1);
    assert_int_equal(count_of(err.at, "warned\n"), 1);
    run(1, "fatscope check --json --run 'echo said; mkfloppy f.img bpb-shifted' f.img");
    assert_lacks(out.at, "said\n");
    assert_int_equal(count_of(err.at, "said\n"), 1);
}

static void a_failure_is_told(void **state)
{
    (void)state;
    run(2, "mkfloppy f.img && fatscope check --run 'exit 3' f.img");
    assert_string_equal(err.at, "fatscope: the command failed with status 3\n");
    assert_string_equal(text_string(&out), "");
    run(2, "fatscope check --run true none.img");
    assert_string_equal(err.at, "fatscope: the command did not make none.img\n");
    run(0, "fatscope check --run true f.img");
    assert_has(err.at, "the command did not change f.img");
    run(2, "fatscope check --run ./mkfs f.img f.img");
    assert_has(err.at, "put the command in quotes");
    build("-g");
    struct word place = word_of("crashing, writers.c:%lld ", line_of(WRITERS, "crash"));
    run(2, "fatscope check --run './writers crash my.img' my.img");
    assert_has(err.at, "writers crashed with signal 6");
    assert_has(err.at, place.s);
}

static void runs_that_differ_are_told(void **state)
{
    (void)state;
    need_tracing();
    run(0, "fatscope explain --run 'echo >>count; wc -l <count >my.img' my.img 0");
    assert_has(err.at, "does not give the same bytes each time: 0x000 was 0x31, and then 0x32");
}

static void a_watched_run_that_fails_does_not_leave_its_image(void **state)
{
    (void)state;
    build("-g");
    /* The third run is the first that is watched. */
    run(0, "fatscope explain --run 'echo >>count; ./writers memory my.img; "
           "[ $(wc -l <count) != 3 ] || : >my.img' my.img " AT " && [ -s my.img ]");
    assert_has(err.at, "ran otherwise while its memory was watched");
}

/* It may have been left to the system to reap. */
static void assert_child_is_dead(void)
{
    run(0, "! grep -q '^State:.[^Z]' /proc/$(cat child)/status");
}

#define ENDLESS "setsid sleep 1000 & echo $! >child; wait"

static void a_time_limit_or_an_interrupt_ends_all_children(void **state)
{
    (void)state;
    need_tracing();
    run(2, "fatscope check --time-limit 1 --run '" ENDLESS "' f.img");
    assert_has(err.at, "took more than 1 s");
    assert_child_is_dead();
    run(0,
        "rm child; fatscope check --run '" ENDLESS "' f.img & "
        "until [ -s child ]; do sleep 0.01; done; kill $!; wait $!; [ $? = %d ]",
        128 + SIGTERM);
    assert_has(err.at, "the command was stopped");
    assert_child_is_dead();
}

static void source_text_stays_text(void **state)
{
    (void)state;
    need_tracing();
    run(0, "sed 's/mark: put/\033[2J\021/' " WRITERS " >w.c && cc -w -g -pthread -o writers w.c && "
           "touch -d tomorrow w.c && fatscope explain --run './writers memory my.img' my.img " AT);
    assert_has(out.at, "/* ␛[2J␑ */");
    assert_has(out.at, "w.c has changed since the program was built");
}

static void the_loop_is_edit_key_look(void **state)
{
    (void)state;
    need_tracing();
    run(0, "sed 's/even | odd << 12/even | odd << 13/' " SOURCE_DIR "/samples/mkfloppy.c >mkfs.c");
    browse(120, 36,
           "exec fatscope --run '[ ! -e hang ] || { " ENDLESS "; }; "
           "cc -g -o mkfs mkfs.c && ./mkfs my.img' my.img");
    expect("1 error");
    press("fw");
    expect("written by put, mkfs.c:");
    expect("▶         at[i] = (uint8_t)(value >> 8 * i);");
    press("j");
    expect("static void write_fat(uint8_t *fat)");
    run(0, "echo oops >>mkfs.c");
    press("r");
    expect("the command failed with status 1");
    expect("oops");
    run(0, "cp " SOURCE_DIR "/samples/mkfloppy.c mkfs.c");
    press("r");
    expect("1 error → 0");
    run(0, "touch hang");
    press("r");
    expect("running the command…");
    for (int status = 1; status;) {
        terminal_read(terminal, 10);
        status = try_run("[ -s child ]");
    }
    press(KEY_ESCAPE);
    expect("the command was stopped");
    assert_child_is_dead();
    quit();
}

RUN_TESTS(TEST(each_style_gives_the_line), TEST(so_it_does_when_optimised),
          TEST(so_it_does_when_linked_statically), TEST(so_do_cpp_streams),
          TEST(a_command_may_run_several_programs),
          TEST(an_overwritten_byte_has_its_last_two_writers),
          TEST(a_byte_that_no_line_has_set_is_an_answer), TEST(the_way_of_a_byte_is_told),
          TEST(less_is_known_of_some_programs), TEST(without_ptrace_the_image_is_still_checked),
          TEST(the_output_shows_once_and_json_stays_json), TEST(a_failure_is_told),
          TEST(runs_that_differ_are_told), TEST(a_watched_run_that_fails_does_not_leave_its_image),
          TEST(a_time_limit_or_an_interrupt_ends_all_children), TEST(source_text_stays_text),
          TEST(the_loop_is_edit_key_look))
