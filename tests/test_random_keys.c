/* Seeded random keys, clicks and resizes on damaged images. FATSCOPE_ROUNDS asks for more rounds.
 */
#include "support/screen_test.h"

enum { USUAL_ROUNDS = 24, KEYS = 250 };

static const char *const keys[] = {
    "j",
    "j",
    "j",
    "j",
    "k",
    "k",
    "l",
    "l",
    "l",
    "h",
    "g",
    "G",
    " ",
    "\t",
    "\t",
    "z",
    KEY_ENTER,
    KEY_ENTER,
    KEY_PAGE_DOWN,
    KEY_PAGE_UP,
    "]",
    "[",
    "}",
    "{",
    "c",
    "o",
    "<",
    ">",
    "1",
    "2",
    "3",
    "i",
    "f",
    "m",
    "+",
    "-",
    "d",
    "v",
    "v",
    "n",
    "N",
    "F",
    "a",
    "u",
    KEY_CTRL_R,
    "R",
    "?",
    "e0\r\007",
    "e3\r\007",
    "eend\r\007",
    "eE5\r\007",
    "/A\r",
    "/00 00\r",
    "/\r",
    "xout\r",
    ":cluster:3\r",
    ":cell:5\r",
    ":/DOCS/NOTES.TXT\r",
    ":0x1FE\r",
    ":/KERNEL.BIN\r",
    ":boot.boot_code\r",
    ":fat 16\r",
    ":fat auto\r",
    ":copy 2\r",
    ":assume cluster-origin\r",
    ":assume fat12-big-endian\r",
    ":assume text-mode-write\r",
    ":assume none\r",
    ":set boot.sectors_per_cluster=2\r",
    ":set 11=0000\r",
    ":w! copy.img\r",
    "(",
    ")",
    "t",
    "$",
    "L",
    "Ls\tl",
    "y",
    ":as directory\r",
    ":as fat12\r",
    ":as boot\r",
    ":as mbr\r",
    ":as none\r",
    ":/\t\t\r",
    ":boot.\t\r",
    "Gll",
    "Gljlv",
};

static void play(uint64_t *seed)
{
    uint64_t choice = random_below(seed, 40);
    if (choice == 0)
        terminal_resize(terminal, 1 + (int)random_below(seed, 12), 1 + (int)random_below(seed, 8));
    else if (choice <= 2)
        terminal_resize(terminal, 1 + (int)random_below(seed, 220),
                        1 + (int)random_below(seed, 60));
    else if (choice <= 5)
        terminal_mouse(terminal, choice == 5 ? 65 : 0, (int)random_below(seed, 40),
                       (int)random_below(seed, 90));
    else
        press(keys[random_below(seed, COUNT_OF(keys))]);
    terminal_read(terminal, 3);
}

static void the_browser_survives(void **state)
{
    static const struct shape shapes[] = {{12, 720},
                                          {16, 4400, .table = IN_LOGICAL, .start = 9},
                                          {32, 900, .table = IN_GPT, .start = 40},
                                          {12, 400, .sector = 128}};
    const char *asked = getenv("FATSCOPE_ROUNDS");
    (void)state;
    for (uint64_t round = 0; round < (asked ? strtoull(asked, NULL, 10) : USUAL_ROUNDS); round++) {
        uint64_t seed = round;
        struct shape shape = shapes[round % COUNT_OF(shapes)];
        shape.mistakes = round % 3 ? 0 : 1U << random_below(&seed, MISTAKE_COUNT);
        struct forge *forge = forge_standard(shape);
        forge_save(forge, "other.img");
        scribble(forge, &seed, (unsigned)random_below(&seed, 25));
        forge->size = round % 5 ? forge->size : 1 + random_below(&seed, forge->data + 3000);
        forge_save(forge, "f.img");
        print_message("seed %" PRIu64 "\n", round);
        browse(220, 60,
               round % 2 ? "exec fatscope f.img" : "exec fatscope --against other.img f.img");
        for (int i = 0; i < KEYS && !terminal->ended; i++) {
            play(&seed);
            if (i == KEYS / 2) {
                scribble(forge, &seed, 10);
                forge_save(forge, "f.img");
            }
        }
        press("\007");
        quit();
        forge_free(forge);
    }
}

RUN_TESTS(TEST(the_browser_survives))
