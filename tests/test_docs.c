/* The docs and the completions against the program's own tables. */
#include "support/test.h"

#include "base/number.h"
#include "common/options.h"
#include "tui/keymap.h"

#define STATUS_MARK "# exits with "
#define MAN_PAGE SOURCE_DIR "/doc/fatscope.1"

static void the_man_page_is_clean(void **state)
{
    (void)state;
    run(0, "mandoc -T lint " MAN_PAGE);
    assert_string_equal(text_string(&out), "");
}

static void the_man_page_has_the_keys_of_the_keymap(void **state)
{
    struct text expected = {0};
    (void)state;
    for (const struct binding *binding = keymap; binding < keymap + ACTION_COUNT; binding++)
        text_add(&expected, "%s\n", binding->keys);
    for (size_t i = 0; i < keymap_command_count; i++)
        text_add(&expected, ":%s\n", keymap_commands[i].form);
    run(0, "sed -n 's/\\\\&//g; s/^.It Ic //p' " MAN_PAGE);
    assert_string_equal(out.at, expected.at);
    text_free(&expected);
}

static void the_man_page_has_the_commands_and_options(void **state)
{
    (void)state;
    run(0, "sed -n '/^.It Cm /{s/^.It Cm //; s/Ar //g; s/Op \\(.*\\)/[\\1]/; s/ \\.\\.\\./.../; "
           "p;}' " MAN_PAGE);
    assert_int_equal(count_of(out.at, "\n"), COMMAND_COUNT - 1);
    for (const struct command *command = commands + 1; command < commands + COMMAND_COUNT;
         command++)
        assert_has(out.at, word_of("%s %s\n", command->name, command->operands).s);
    run(0, "sed -n '/^.It Fl /{s/ Ns Op = Ns Ar \\(.*\\)/ Ar [\\1]/; p;}' " MAN_PAGE);
    assert_int_equal(count_of(out.at, "\n"), OPTION_COUNT);
    for (const struct option_row *row = option_rows; row < option_rows + OPTION_COUNT; row++)
        assert_has(out.at, word_of(".It %sFl -%s%s%s\n",
                                   row->letter ? word_of("Fl %c , ", row->letter).s : "", row->name,
                                   row->argument ? " Ar " : "", row->argument ? row->argument : "")
                               .s);
}

static void the_rule_reference_is_current(void **state)
{
    (void)state;
    run(0, BUILD_DIR "/tests/tools/rule_page | diff - " SOURCE_DIR "/doc/rules.md");
}

static void complete(const char *words)
{
    run(0,
        "bash -c '. " SOURCE_DIR "/ui/completion/fatscope.bash; COMP_WORDS=(fatscope %s); "
        "COMP_CWORD=$((${#COMP_WORDS[@]} - 1));"
        "_fatscope fatscope; printf \"%%s\\n\" \"${COMPREPLY[@]}\"'",
        words);
}

static void bash_completes_commands_options_and_causes(void **state)
{
    (void)state;
    for (enum command_id id = 0; id < COMMAND_COUNT; id++) {
        complete(word_of("%s --", commands[id].name).s);
        for (const struct option_row *row = option_rows; row < option_rows + OPTION_COUNT; row++)
            assert_int_equal(count_of(out.at, word_of("--%s\n", row->name).s),
                             row->commands >> id & 1);
        complete("\"\"");
        assert_has(out.at, word_of("%s\n", commands[id].name).s);
    }
    complete("check --assume struct");
    assert_string_equal(out.at, "struct-padding\n");
}

/* In the walk-throughs, each line of a console block that is no command must be in the output. A
 * command must exit with 0, unless a comment after it says otherwise. */
static void play_page(const char *page)
{
    struct text text = {0};
    struct text printed = {0};
    char *rest = NULL;
    bool inside = false;
    unsigned commands_run = 0;
    read_file(page, &text);
    for (char *line = strtok_r(text.at, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest)) {
        if (strncmp(line, "```", 3) == 0) {
            inside = strcmp(line, "```console") == 0;
        } else if (inside && strncmp(line, "$ ", 2) == 0) {
            const char *status = strstr(line, STATUS_MARK);
            run(status ? number_hex_digit(status[strlen(STATUS_MARK)]) : 0, "%s", line + 2);
            text_cut(&printed, 0);
            text_add(&printed, "%s%s", out.at, err.at);
            commands_run++;
        } else if (inside && strcmp(line, "...") != 0 &&
                   !strstr(text_string(&printed), "no writers are shown")) {
            assert_has(text_string(&printed), line);
        }
    }
    assert_true(commands_run > 0);
    text_free(&text);
    text_free(&printed);
}

static void the_walk_throughs_show_what_the_program_prints(void **state)
{
    static const char *const pages[] = {
        SOURCE_DIR "/README.md",      SOURCE_DIR "/doc/fat12.md",   SOURCE_DIR "/doc/formatter.md",
        SOURCE_DIR "/doc/writers.md", SOURCE_DIR "/doc/editing.md", SOURCE_DIR "/doc/recovery.md",
        SOURCE_DIR "/doc/browser.md", SOURCE_DIR "/doc/exfat.md",   SOURCE_DIR "/doc/drivers.md"};
    (void)state;
    SKIP_WITHOUT(WITH_LIBARCHIVE); /* for the samples */
    run(0, "ln -s " SOURCE_DIR "/samples samples");
    for (size_t i = 0; i < COUNT_OF(pages); i++)
        play_page(pages[i]);
}

RUN_TESTS(TEST(the_man_page_is_clean), TEST(the_man_page_has_the_keys_of_the_keymap),
          TEST(the_man_page_has_the_commands_and_options), TEST(the_rule_reference_is_current),
          TEST(bash_completes_commands_options_and_causes),
          TEST(the_walk_throughs_show_what_the_program_prints))
