#include "support/test.h"

#include "base/job.h"
#include "base/map.h"
#include "base/number.h"
#include "base/unicode.h"
#include "fs/fat/slot.h"

static void numbers_in_every_spelling(void **state)
{
    static const struct {
        const char *text;
        uint64_t value;
    } good[] = {{"9728", 9728},
                {"0x2600", 9728},
                {"0X2600", 9728},
                {"2600h", 9728},
                {"2600H", 9728},
                {" 9728\r\n", 9728},
                {"0010", 10},
                {"1MiB", MIB},
                {"1 mib", MIB},
                {"1M", MIB},
                {"1MB", 1000000},
                {"2TiB", 2048 * GIB},
                {"1,048,576", MIB},
                {"0x10_0000", MIB},
                {"0b101", 5},
                {"0Bh", 11},
                {"18446744073709551615", UINT64_MAX}};
    static const char *const bad[] = {"",
                                      "h",
                                      "0x",
                                      "-1",
                                      "1.5",
                                      "12x",
                                      "1,5",
                                      "FF",
                                      "18446744073709551616",
                                      "99999999999P",
                                      "1 2",
                                      "1MiBs"};
    uint64_t value = 0;
    (void)state;
    for (size_t i = 0; i < COUNT_OF(good); i++) {
        assert_true(number_parse(good[i].text, &value));
        assert_int_equal(value, good[i].value);
    }
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(number_parse(bad[i], &value));
}

static void hex_bytes_with_wildcards(void **state)
{
    struct text bytes = {0};
    struct text mask = {0};
    (void)state;
    assert_true(number_parse_bytes("0xEB, ?? 9?", &bytes, &mask));
    assert_memory_equal(bytes.at, "\xEB\x00\x90", 3);
    assert_memory_equal(mask.at, "\xFF\x00\xF0", 3);
    assert_false(number_parse_bytes("ABC", &bytes, &mask));
    assert_false(number_parse_bytes("??", &bytes, NULL));
    text_free(&bytes);
    text_free(&mask);
}

static void foreign_text_is_sanitized(void **state)
{
    struct text text = {0};
    (void)state;
    // NOLINTNEXTLINE(misc-misleading-bidirectional): that is what is tested
    unicode_add_sanitized(&text, "a\033[2J\x7F\xC2\x9B\xE2\x80"
                                 "\xAE\xFF\xC0\xAF\xED\xA0\x80日😀");
    assert_string_equal(text.at, "a␛[2J␡��������日😀");
    text_free(&text);
}

static void fixed_buffers_are_cut_between_characters(void **state)
{
    char buffer[8];
    (void)state;
    FORMAT(buffer, "ab日本語");
    assert_string_equal(buffer, "ab日");
    assert_string_equal(word_size(1474560).s, "1.4 MiB");
    assert_string_equal(word_size(MIB - 512).s, "1 MiB");
    assert_string_equal(word_count(2, "entry").s, "2 entries");
}

static void code_pages_decode_and_encode(void **state)
{
    struct charset *japanese = charset_open(932);
    struct charset *usual = charset_open(0);
    struct text bytes = {0};
    (void)state;
    assert_string_equal(charset_word(japanese, (const uint8_t *)"\x93\xFA\x96\x7B\x93", 5).s,
                        "日本�");
    assert_string_equal(charset_word(usual, (const uint8_t *)"\x9A\xE5", 2).s, "Üσ");
    assert_true(charset_same(usual, "köln.ТХТ", "KÖLN.тхт"));
    assert_int_equal(charset_key(usual, "köln"), charset_key(usual, "KÖLN"));
    for (int byte = 1; byte < 0x80; byte++) {
        char plain[300] = "";
        char other[300] = "";
        memset(plain, byte, sizeof plain - 1);
        memset(other, byte ^ 0x20, sizeof other - 1);
        bool letter = (byte | 0x20) >= 'a' && (byte | 0x20) <= 'z';
        assert_int_equal(charset_key(usual, plain) == charset_key(usual, other), letter);
    }
    assert_false(charset_encode(usual, "日", &bytes));
    assert_false(charset_exists(12345));
    charset_close(japanese);
    charset_close(usual);
}

static void short_names_allow_what_the_specification_does(void **state)
{
    (void)state;
    for (int byte = 0; byte < 256; byte++)
        assert_int_equal(slot_name_allows((uint8_t)byte), byte >= ' ' && byte != 0x7F &&
                                                              (byte < 'a' || byte > 'z') &&
                                                              !strchr("\"*+,./:;<=>?[\\]|", byte));
}

static void range_sets_and_maps(void **state)
{
    range_set set = {0};
    struct map map = {0};
    (void)state;
    ranges_add(&set, 30, 40);
    ranges_add(&set, 10, 20);
    ranges_add(&set, 20, 25);
    ranges_tidy(&set);
    assert_int_equal(set.count, 2);
    assert_int_equal(ranges_gap(&set, 12, 100).start, 25);
    assert_int_equal(ranges_gap(&set, 12, 100).end, 30);
    assert_false(ranges_touch(&set, 25, 30));
    for (uint64_t key = 0; key < 5000; key++)
        assert_int_equal(map_put(&map, key << 32, key + 1), 0);
    assert_int_equal(map_get(&map, UINT64_C(4321) << 32), 4322);
    map_clear(&map);
    assert_int_equal(map_get(&map, 0), 0);
    VEC_FREE(set);
}

static void count_steps(void *context, struct progress *progress)
{
    for (int *steps = context;
         *steps < 100 && progress_step(progress, "counting", (uint64_t)*steps, 100);)
        ++*steps;
}

static void a_job_runs_only_in_its_steps(void **state)
{
    int steps = 0;
    struct job *job = job_start(count_steps, &steps);
    (void)state;
    for (int i = 0; i < 5; i++) {
        assert_false(job_step(job, 0));
        assert_int_equal(steps, i);
    }
    assert_string_equal(progress_word(job_progress(job)).s, "4%");
    job_end(job);
    assert_int_equal(steps, 4);
    job = job_start(count_steps, &steps);
    assert_true(job_step(job, UINT32_MAX));
    assert_int_equal(steps, 100);
    job_end(job);
}

static void an_array_keeps_its_items_into_huge_pages_and_beyond(void **state UNUSED)
{
    enum { COUNT = 3000000 };
    struct triple {
        uint32_t first, middle, last;
    };
    VEC(struct triple) items = {0};
    for (uint32_t i = 0; i < COUNT; i++)
        VEC_PUSH(items, (struct triple){i, 0, ~i});
    for (uint32_t i = 0; i < COUNT; i++)
        assert_true(items.at[i].first == i && items.at[i].last == ~i);
    VEC_FREE(items);
}

RUN_TESTS(TEST(numbers_in_every_spelling), TEST(hex_bytes_with_wildcards),
          TEST(foreign_text_is_sanitized), TEST(fixed_buffers_are_cut_between_characters),
          TEST(code_pages_decode_and_encode), TEST(short_names_allow_what_the_specification_does),
          TEST(range_sets_and_maps), TEST(an_array_keeps_its_items_into_huge_pages_and_beyond),
          TEST(a_job_runs_only_in_its_steps))
