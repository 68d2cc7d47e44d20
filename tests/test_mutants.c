/* How well `check` diagnoses bugs that nobody chose. A sound formatter is broken one token at a
 * time, and fatscope is graded on each image that mtools misreads or fsck.fat objects to.
 *
 * A fixed sample is taken. With FATSCOPE_ALL_MUTANTS set, all are, and each miss is listed. */
#include "support/test.h"

#include <fcntl.h>
#include <jansson.h>
#include <stdio.h>
#include <unistd.h>

#include "support/mutation.h"

#define FORMATTER SOURCE_DIR "/tests/formatters/streamed.c"

/* A mutant, or a tool that reads its image, may loop or write without end. The limits are 64 MiB a
 * file, 1 GiB of memory and 2 s of processor time, which a busy machine does not use up sooner. */
#define LIMITED "ulimit -c 0; ulimit -f 131072; ulimit -v 1048576; ulimit -t 2; "

/* Prints the checksum and size of each file in the current folder and below, without its name. */
#define LIST_CONTENTS "find . -type f -exec cksum {} + | cut -d' ' -f1,2 | sort"

enum { SEED = 1, SAMPLE_SIZE = 60, MAX_LOCATED_BYTES = 512, MAX_BRIEF_FINDINGS = 2 };

enum mark { NOTICED, LOCATED, BRIEF, WHOLE, TRUTHFUL, EXPECT_FAILS, EXPECT_LOCATED, MARK_COUNT };

/* A finding here is a warning or an error. Each floor is one mutant below what the sample reaches.
 */
static const struct {
    const char *name;
    unsigned least_percent;
} floors[MARK_COUNT] = {
    [NOTICED] = {"noticed", 88},               /* there is a finding */
    [LOCATED] = {"located", 85},               /* the first is on bytes that the bug changed */
    [BRIEF] = {"brief", 71},                   /* there are one or two */
    [WHOLE] = {"whole", 73},                   /* assuming their causes recovers every file */
    [TRUTHFUL] = {"truthful", 100},            /* no impossible cause is named */
    [EXPECT_FAILS] = {"expect-fails", 97},     /* --expect fails if mtools misreads */
    [EXPECT_LOCATED] = {"expect-located", 90}, /* as LOCATED, with --expect */
};

/* No change of one token makes the formatter commit any of these. */
static const char *const impossible_causes[] = {
    "not-zeroed", "text-mode-write", "partition-start", "struct-padding",
    "wide-long",  "bpb-big-endian",  "fat-big-endian",  "entry-big-endian"};

static const unsigned widths[] = {12, 16, 32};

/* A harmful mutant, whose image is mutant.img. */
struct mutant {
    unsigned bits;
    bool is_misread;
    struct text missed; /* the names of the marks that fatscope did not earn on it */
};

struct survey {
    VEC(uint64_t) checksums; /* of every image so far */
    unsigned mutants;
    unsigned tried[MARK_COUNT], earned[MARK_COUNT];
};

static void write_noise(const char *path, size_t size)
{
    uint64_t seed = size;
    FILE *file = fopen(path, "wbe");
    assert_non_null(file);
    while (size--)
        putc_unlocked((int)random_below(&seed, 256), file);
    assert_int_equal(fclose(file), 0);
}

/* KERNEL.BIN takes FAT12 past the cell that straddles two sectors. MANY outgrows a cluster in every
 * format, and the root does in FAT32. Thirteens.txt fills a long-name slot exactly. */
static void make_tree(void)
{
    run(0, "mkdir -p tree/DOCS/DEEP tree/MANY && cd tree && seq 40 >README.TXT && : >EMPTY.DAT && "
           "seq 400 >'A rather long file name.txt' && echo >'DOCS/Another long one.bin' && "
           "seq 7 >'The last name, which takes four slots of its own.txt' && "
           "for n in $(seq 13); do "
           "seq $n 99 >\"MANY/One of many files with a long name, number $n.txt\"; done");
    write_noise("tree/KERNEL.BIN", 420000);
    write_noise("tree/Thirteens.txt", 2500);
    write_noise("tree/DOCS/DEEP/EXACT.BIN", 4096);
    run(0, "(cd tree && " LIST_CONTENTS ") >contents");
}

/* Runs ./formatter. False unless it ends normally. */
static bool make_image(unsigned bits, const char *image)
{
    return try_run(LIMITED "./formatter %u %s tree", bits, image) == 0;
}

/* Whether no earlier image had the same bytes. */
static bool is_new(struct survey *survey, const char *image)
{
    run(0, "cksum %s", image);
    uint64_t checksum = strtoull(out.at, NULL, 10);
    VEC_EACH (earlier, survey->checksums)
        if (*earlier == checksum)
            return false;
    VEC_PUSH(survey->checksums, checksum);
    return true;
}

static bool mtools_misreads(const char *image)
{
    return try_run("rm -rf read && mkdir read && (" LIMITED "mcopy -sn -i %s '::*' read) && "
                   "diff -rq tree read",
                   image) != 0;
}

/* Of a sound image, fsck.fat prints only its version and a count of the files. */
static bool fsck_objects(const char *image)
{
    return try_run(LIMITED "fsck.fat -n %s 2>&1", image) != 0 || count_of(out.at, "\n") != 2;
}

static void make_sound_images(struct survey *survey)
{
    run(0, "cc -w -O0 -o formatter '%s'", FORMATTER);
    for (size_t i = 0; i < COUNT_OF(widths); i++) {
        struct word image = word_of("sound%u.img", widths[i]);
        assert_true(make_image(widths[i], image.s));
        assert_true(is_new(survey, image.s));
        assert_false(mtools_misreads(image.s));
        assert_false(fsck_objects(image.s));
        run(0, "fatscope check --json %s", image.s);
        assert_string_equal(out.at, "");
    }
}

/* Many lines matter to one width only, so each is tried in turn until the image is harmful. */
static bool find_harm(struct survey *survey, size_t first_width, struct mutant *mutant)
{
    for (size_t i = 0; i < COUNT_OF(widths); i++) {
        mutant->bits = widths[(first_width + i) % COUNT_OF(widths)];
        if (!make_image(mutant->bits, "mutant.img"))
            return false;
        if (!is_new(survey, "mutant.img"))
            continue;
        mutant->is_misread = mtools_misreads("mutant.img");
        /* One that copies addresses from its stack would be graded differently on each run. */
        if (mutant->is_misread || fsck_objects("mutant.img"))
            return make_image(mutant->bits, "again.img") &&
                   try_run("cmp -s mutant.img again.img") == 0;
    }
    return false;
}

static const char *text_of(const json_t *finding, const char *key)
{
    const char *text = json_string_value(json_object_get(finding, key));
    return text ? text : "";
}

static uint64_t number_of(const json_t *finding, const char *key)
{
    return (uint64_t)json_integer_value(json_object_get(finding, key));
}

/* Returns the warnings and errors as an array, which the caller releases. */
static json_t *check_mutant(const char *options, int *status)
{
    json_t *findings = json_array();
    char *rest = NULL;
    *status = try_run("fatscope check --json %s mutant.img", options);
    assert_in_range(*status, 0, 2);
    for (char *line = strtok_r(out.at, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest)) {
        json_t *finding = json_loads(line, 0, NULL);
        if (!finding)
            fail_msg("not JSON: %s", line);
        if (strcmp(text_of(finding, "severity"), "note") != 0)
            json_array_append(findings, finding);
        json_decref(finding);
    }
    return findings;
}

/* Bytes past the end of the file are left as they were. */
static void read_bytes(const char *path, uint64_t offset, uint8_t *bytes, size_t count)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    assert_true(pread(fd, bytes, count, (off_t)offset) >= 0);
    close(fd);
}

static bool is_located(const json_t *findings, const struct mutant *mutant)
{
    const json_t *first = json_array_get(findings, 0);
    uint64_t count = (number_of(first, "bit") + number_of(first, "bits") + 7) / 8;
    uint8_t broken[MAX_LOCATED_BYTES] = {0};
    uint8_t sound[MAX_LOCATED_BYTES] = {0};
    if (!first || count > MAX_LOCATED_BYTES)
        return false;
    read_bytes("mutant.img", number_of(first, "offset"), broken, count);
    read_bytes(word_of("sound%u.img", mutant->bits).s, number_of(first, "offset"), sound, count);
    return memcmp(broken, sound, count) != 0;
}

static bool is_whole(const json_t *findings)
{
    SCOPED(text_free) struct text options = {0};
    for (size_t i = 0; i < json_array_size(findings); i++) {
        const char *cause = text_of(json_array_get(findings, i), "cause");
        if (*cause)
            text_add(&options, " --assume=%s", cause);
    }
    int status =
        try_run("rm -rf read && fatscope extract%s mutant.img / read", text_string(&options));
    assert_in_range(status, 0, 2);
    return try_run("cd read && " LIST_CONTENTS " | cmp -s - ../contents") == 0;
}

static bool is_truthful(const json_t *findings)
{
    for (size_t i = 0; i < json_array_size(findings); i++)
        for (size_t j = 0; j < COUNT_OF(impossible_causes); j++)
            if (strcmp(text_of(json_array_get(findings, i), "cause"), impossible_causes[j]) == 0)
                return false;
    return true;
}

static void score(struct survey *survey, struct mutant *mutant, enum mark mark, bool is_earned)
{
    survey->tried[mark]++;
    survey->earned[mark] += is_earned;
    if (!is_earned)
        text_add(&mutant->missed, " %s", floors[mark].name);
}

static void grade(struct survey *survey, struct mutant *mutant)
{
    int status = 0;
    json_t *findings = check_mutant("", &status);
    size_t count = json_array_size(findings);
    survey->mutants++;
    score(survey, mutant, NOTICED, count > 0);
    score(survey, mutant, LOCATED, is_located(findings, mutant));
    score(survey, mutant, BRIEF, count > 0 && count <= MAX_BRIEF_FINDINGS);
    score(survey, mutant, WHOLE, is_whole(findings));
    score(survey, mutant, TRUTHFUL, is_truthful(findings));
    json_decref(findings);

    findings = check_mutant("--expect tree", &status);
    if (mutant->is_misread)
        score(survey, mutant, EXPECT_FAILS, status == 1);
    score(survey, mutant, EXPECT_LOCATED, is_located(findings, mutant));
    json_decref(findings);
}

static void print_miss(const char *source, const struct mutation *mutation,
                       const struct mutant *mutant)
{
    SCOPED(text_free) struct text change = {0};
    mutation_describe(source, mutation, &change);
    print_message("streamed.c:%s\n    FAT%u, missed:%s\n", change.at, mutant->bits,
                  mutant->missed.at);
}

/* Returns whether every share reaches its floor. */
static bool print_shares(const struct survey *survey)
{
    bool is_enough = true;
    print_message("%u harmful mutants\n", survey->mutants);
    for (size_t i = 0; i < MARK_COUNT; i++) {
        unsigned percent = survey->tried[i] ? 100 * survey->earned[i] / survey->tried[i] : 0;
        bool is_short = percent < floors[i].least_percent;
        print_message("%-14s %3u%% (%u of %u), at least %u%%%s\n", floors[i].name, percent,
                      survey->earned[i], survey->tried[i], floors[i].least_percent,
                      is_short ? ": too few" : "");
        is_enough = is_enough && !is_short;
    }
    return is_enough;
}

static void broken_formatters_are_diagnosed(void **state)
{
    bool takes_all = getenv("FATSCOPE_ALL_MUTANTS") != NULL;
    struct survey survey = {0};
    struct text source = {0};
    (void)state;
    make_tree();
    make_sound_images(&survey);
    read_file(FORMATTER, &source);
    mutation_list mutations = mutation_find_all(source.at, SEED);
    for (size_t i = 0; i < mutations.count && (takes_all || survey.mutants < SAMPLE_SIZE); i++) {
        struct mutant mutant = {0};
        mutation_write(source.at, &mutations.at[i], "mutant.c");
        if (try_run("cc -w -O0 -o formatter mutant.c") != 0 || !find_harm(&survey, i, &mutant))
            continue;
        grade(&survey, &mutant);
        if (takes_all && mutant.missed.length)
            print_miss(source.at, &mutations.at[i], &mutant);
        text_free(&mutant.missed);
    }
    VEC_FREE(mutations);
    VEC_FREE(survey.checksums);
    text_free(&source);
    assert_true(print_shares(&survey));
    assert_true(survey.mutants >= SAMPLE_SIZE);
}

RUN_TESTS(TEST(broken_formatters_are_diagnosed))
