/* Keys as terminals really send them. */
#include "support/screen_test.h"

static void browse_with_a_fix_at_hand(const char *environment)
{
    run(0, "fatscope set --force -o f.img --demo fat2.cell5=0x123");
    browse(110, 30, word_of("%s exec fatscope --at fat2.cell5 f.img", environment).s);
    expect("F fixes it");
}

static void unknown_sequences_never_run_as_their_letters(void **state)
{
    static const char *const sequences[] = {"\033[1;9;9Q",
                                            "\033[99F\033[H",
                                            "\033F",
                                            "\033NF",
                                            "\033[\033[0q",
                                            "\033OR",
                                            "\033]11;rgb:FFFF/FFFF/FFFF\033\\",
                                            "\033P1+rF\033\\",
                                            "\033]0;F\007",
                                            "\033[[B",
                                            "\033[2$",
                                            "\033[?1;2c"};
    (void)state;
    browse_with_a_fix_at_hand("TERM=vt100");
    for (size_t i = 0; i < COUNT_OF(sequences); i++) {
        press(sequences[i]);
        press(word_of(":cell:%zu" KEY_ENTER, 100 + i).s);
        expect(word_of("› cell %zu", 100 + i).s);
        press(":fat2.cell5" KEY_ENTER);
        expect("F fixes it");
    }
    expect("read-only");
    quit();
}

static void xterms_keys_are_known_on_any_terminal(void **state)
{
    (void)state;
    browse_with_a_fix_at_hand("TERM=vt100");
    press("\033[B");
    expect("FAT 2 › cell 6");
    press("\033[1;5A");
    expect("FAT 2 › cell 5");
    press("\033[F");
    expect("FAT 2 › padding");
    press("\033[1~");
    expect("FAT 2 › cell 0");
    expect("read-only");
    quit();
}

static void escdelay_is_obeyed(void **state)
{
    (void)state;
    browse_with_a_fix_at_hand("ESCDELAY=20000");
    press(KEY_ESCAPE);
    terminal_read(terminal, 300); /* a slow link */
    press("OB");
    expect("FAT 2 › cell 6");
    quit();
}

static void a_paste_is_text(void **state)
{
    (void)state;
    browse_with_a_fix_at_hand("");
    assert_has(terminal->raw.at, "\033[?2004h");
    press("\033[200~F\rq\033[A\033[201~");
    expect("pasted text is not taken as keys");
    expect("read-only");
    press(":\033[200~cell:\n77\r\n\033[201~");
    expect(":cell: 77");
    press(KEY_ENTER);
    expect("› cell 77");
    press("q");
    assert_int_equal(terminal_wait(terminal), 0);
    assert_has(terminal->raw.at, "\033[?2004l");
    terminal_free(terminal);
    terminal = NULL;
}

RUN_TESTS(TEST(unknown_sequences_never_run_as_their_letters),
          TEST(xterms_keys_are_known_on_any_terminal), TEST(escdelay_is_obeyed),
          TEST(a_paste_is_text))
