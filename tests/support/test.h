/* cmocka, a scratch folder, and shell commands with their output. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

/* The library has a function of this name. */
#undef fail
#undef fail_msg
#define fail_msg(...)                                                                              \
    (print_error(__VA_ARGS__), print_error("\n"), _fail(__FILE__, __LINE__), abort())

#include "base/text.h"
#include "fs/file_data.h"
#include "fs/path.h"
#include "fs/volume.h"
#include "support/forge.h"

#define SKIP_WITHOUT(condition) ((condition) ? (void)0 : skip())
/* The forge maps all of its image. */
#define ROOM_FOR_LARGE_FORGE (SIZE_MAX > UINT32_MAX)

#define SAMPLE_FLOPPY SOURCE_DIR "/samples/floppy.img"
#define SAMPLE_CARD SOURCE_DIR "/samples/card.img.xz"

/* Each test runs in an empty folder of its own, with the built programs on PATH. */
int test_enter(void **state);
int test_leave(void **state);
#define TEST(name) cmocka_unit_test_setup_teardown(name, test_enter, test_leave)
/* The program's argument, if it has one, is a pattern for the names of the tests to run. */
#define RUN_TESTS(...)                                                                             \
    int main(int count, char **arguments)                                                          \
    {                                                                                              \
        const struct CMUnitTest tests[] = {__VA_ARGS__};                                           \
        cmocka_set_test_filter(count > 1 ? arguments[1] : NULL);                                   \
        return cmocka_run_group_tests(tests, NULL, NULL) != 0;                                     \
    }

/* What the last command printed. */
extern struct text out, err;

/* Runs a shell command, and fails the test unless it exits with `status`. */
void run(int status, const char *format, ...) PRINTF_LIKE(2);
/* Runs one, and returns its status. */
int try_run(const char *format, ...) PRINTF_LIKE(1);

/* As strstr, but a number is not found in the tail of another: "1 change" in "21 changes". */
const char *find_text(const char *text, const char *part);
void check_contains(const char *text, const char *part, bool wanted, const char *file, int line);
#define assert_has(text, part) check_contains(text, part, true, __FILE__, __LINE__)
#define assert_lacks(text, part) check_contains(text, part, false, __FILE__, __LINE__)
size_t count_of(const char *text, const char *part);
void read_file(const char *path, struct text *text);

/* A small generator, so that seeded tests are the same everywhere. Returns 0 to below - 1. */
uint64_t random_below(uint64_t *seed, uint64_t below);
/* Changes a few bytes, mostly in the structures. */
void scribble(struct forge *forge, uint64_t *seed, unsigned count);

/* A disk over the forge's bytes as they are now. Close it with close_disk. */
struct disk *open_forged(const struct forge *forge, struct reading reading);
struct disk *open_path(const char *path);
void close_disk(struct disk *disk);
struct volume *volume_of(struct disk *disk);
/* A source that reads the forge's bytes, but fails on those in `bad`. */
struct image *failing_image(const struct forge *forge, struct range bad);
/* Reads a file into `bytes`. DAMAGED too if a damaged folder hides it, and FAILED if it is just not
 * there. */
enum outcome read_path(struct volume *volume, const char *path, struct text *bytes);
/* Whether these are the bytes that the forge gave a file. */
bool is_forged_content(const struct made *made, const struct text *bytes);
/* A bit for each file of the standard tree that is found by its 8.3 path and reads right. */
unsigned forge_readable_files(const struct forge *forge);
/* Applies WHERE=VALUE assignments, separated by semicolons, to the forge's bytes. */
void assign(struct forge *forge, const char *assignments);
