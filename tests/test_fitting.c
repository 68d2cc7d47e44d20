/* The two tools of the diagnosis that know no file system: the fit of numbers, and the mended view.
 */
#include "support/test.h"

#include "base/number_fit.h"
#include "image/mending.h"

static uint32_t one_too_high(uint32_t value)
{
    return value + 1;
}

static uint32_t in_sectors(uint32_t value)
{
    return (value + 511) / 512;
}

static uint32_t shifted_by_7(uint32_t value)
{
    return (value & 0xFF) | (value >> 7 & 0xFF) << 8;
}

static uint32_t low_byte_only(uint32_t value)
{
    return value & 0xFF;
}

static void a_formula_is_found_despite_a_little_damage(void **state)
{
    enum { PAIRS = 40 };
    static const struct {
        uint32_t (*write)(uint32_t value);
        const char *said;
    } cases[] = {{one_too_high, "the value is 1 too high"},
                 {in_sectors, "the value is divided by 512 and rounded up"},
                 {shifted_by_7, "the high byte is value >> 7; it should be >> 8"},
                 {low_byte_only, "the high byte is always 0x00"}};
    (void)state;
    for (uint64_t i = 0, seed = 1; i < COUNT_OF(cases); i++) {
        SCOPED(mem_free) pair_list pairs = {0};
        SCOPED(text_free) struct text said = {0};
        while (pairs.count < PAIRS) {
            uint32_t meant = (uint32_t)random_below(&seed, 0xFF00);
            VEC_PUSH(pairs, (struct number_pair){meant, cases[i].write(meant)});
        }
        pairs.at[PAIRS / 2].written ^= 0x1010;
        struct number_fit fit = number_fit_find(fit_two_bytes, &pairs);
        number_fit_describe(&fit, &said);
        assert_string_equal(said.at, cases[i].said);
        assert_int_equal(fit.explained, PAIRS - 1);
        assert_int_equal(number_fit_apply(&fit, 0x1234), cases[i].write(0x1234));
    }
}

/* The same changes are made to a view and to a plain array. */
static void a_view_reads_as_its_changes_say(void **state)
{
    enum { AREA = 20000, MOST = 3000, CHANGES = 12 };
    static uint8_t model[AREA + MOST];
    static uint8_t seen[AREA + MOST];
    struct forge *forge = forge_new(forge_fat12, NULL);
    uint64_t seed = 1;
    (void)state;
    for (size_t i = 0; i < 2 * sizeof model; i++)
        forge->bytes[i] = (uint8_t)random_below(&seed, 256);
    struct image *base = failing_image(forge, (struct range){0});
    for (int round = 0; round < 200; round++) {
        struct image *view = mending_open(base);
        memcpy(model, forge->bytes, sizeof model);
        for (int change = 0; change < CHANGES; change++) {
            uint64_t to = random_below(&seed, AREA);
            uint64_t from = random_below(&seed, AREA);
            size_t count = 1 + random_below(&seed, MOST);
            uint64_t kind = random_below(&seed, 3);
            memcpy(model + to, forge->bytes + from, count);
            if (kind == 0) {
                mending_put(view, to, forge->bytes + from, count);
            } else if (kind == 1) {
                mending_move(view, (struct move){to, from, count});
                assert_int_equal(mending_origin(view, to + count - 1), from + count - 1);
            } else {
                mending_clear(view, to, count);
                memset(model + to, 0, count);
            }
        }
        image_read(view, 0, seen, sizeof seen);
        assert_memory_equal(seen, model, sizeof model);
        image_close(view);
    }
    image_close(base);
    forge_free(forge);
}

RUN_TESTS(TEST(a_formula_is_found_despite_a_little_damage), TEST(a_view_reads_as_its_changes_say))
