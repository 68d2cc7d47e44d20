#include "support/mutation.h"

#include <ctype.h>
#include <stdio.h>

#include "support/test.h"

#define WORD_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"

/* The spaces tell a binary operator from a unary one, and from a part of a longer one. */
static const char *const swaps[][2] = {
    {" + ", " - "},   {" - ", " + "},   {" * ", " + "},  {" / ", " * "},   {" % ", " / "},
    {" << ", " >> "}, {" >> ", " << "}, {" | ", " & "},  {" & ", " | "},   {" < ", " <= "},
    {" <= ", " < "},  {" > ", " >= "},  {" >= ", " > "}, {" == ", " != "}, {" != ", " == "},
    {" && ", " || "}, {" || ", " && "}, {" += ", " = "}};

static void add(mutation_list *list, size_t offset, size_t length, const char *replacement)
{
    struct mutation mutation = {offset, length};
    FORMAT(mutation.replacement, "%s", replacement);
    VEC_PUSH(*list, mutation);
}

static void change_number(mutation_list *list, const char *source, size_t offset)
{
    char *end = NULL;
    uint64_t value = strtoull(source + offset, &end, 0);
    size_t length = (size_t)(end - source) - offset;
    if (source[offset + 1] == 'x') {
        add(list, offset, length, word_of("0x%" PRIX64, value >> 4).s);
        add(list, offset, length, word_of("0x%" PRIX64, value << 4).s);
        return;
    }
    add(list, offset, length, word_of("%" PRIu64, value + 1).s);
    if (value > 0)
        add(list, offset, length, word_of("%" PRIu64, value - 1).s);
    if (value > 1)
        add(list, offset, length, "0");
}

/* Words, literals and comments are passed whole, so that nothing inside them is changed. */
static size_t token_length(const char *at)
{
    if (at[0] == '/' && at[1] == '*')
        return strcspn(at, "\n");
    if (*at == '"' || *at == '\'') {
        size_t length = 1;
        while (at[length] != *at)
            length += at[length] == '\\' ? 2 : 1;
        return length + 1;
    }
    size_t length = strspn(at, WORD_CHARACTERS);
    return length ? length : 1;
}

static void change_token(mutation_list *list, const char *source, size_t offset)
{
    if (isdigit((unsigned char)source[offset]))
        change_number(list, source, offset);
    for (size_t i = 0; i < COUNT_OF(swaps); i++)
        if (strncmp(source + offset, swaps[i][0], strlen(swaps[i][0])) == 0)
            add(list, offset, strlen(swaps[i][0]), swaps[i][1]);
}

/* A line that starts with two words is a declaration or returns a value. Without it the source
 * would not compile, or its result would be undefined. */
static void drop_statement(mutation_list *list, const char *source, size_t line)
{
    size_t offset = line + strspn(source + line, " ");
    size_t length = strcspn(source + offset, "\n");
    const char *after_word = source + offset + strspn(source + offset, WORD_CHARACTERS);
    bool has_two_words = *after_word == ' ' && strchr(WORD_CHARACTERS "*(", after_word[1]);
    if (length > 1 && source[offset + length - 1] == ';' && !has_two_words)
        add(list, offset, length, ";");
}

mutation_list mutation_find_all(const char *source, uint64_t seed)
{
    const char *start = strstr(source, "\n/* mutate: on */\n");
    const char *end = strstr(source, "\n/* mutate: off */\n");
    mutation_list list = {0};
    if (!start || !end)
        fail_msg("the source does not mark the lines to change");
    for (const char *at = start; at < end; at += token_length(at)) {
        if (*at == '\n')
            drop_statement(&list, source, (size_t)(at + 1 - source));
        else
            change_token(&list, source, (size_t)(at - source));
    }
    for (size_t left = list.count; left > 1; left--) {
        size_t chosen = random_below(&seed, left);
        struct mutation last = list.at[left - 1];
        list.at[left - 1] = list.at[chosen];
        list.at[chosen] = last;
    }
    return list;
}

void mutation_write(const char *source, const struct mutation *mutation, const char *path)
{
    FILE *file = fopen(path, "we");
    assert_non_null(file);
    fprintf(file, "%.*s%s%s", (int)mutation->offset, source, mutation->replacement,
            source + mutation->offset + mutation->length);
    assert_int_equal(fclose(file), 0);
}

void mutation_describe(const char *source, const struct mutation *mutation, struct text *text)
{
    const char *old = source + mutation->offset;
    const char *rest = old + mutation->length;
    const char *line = source;
    unsigned number = 1;
    for (const char *at = source; at < old; at++)
        if (*at == '\n') {
            line = at + 1;
            number++;
        }
    line += strspn(line, " ");
    text_add(text, "%u: %.*s[%.*s -> %s]%.*s", number, (int)(old - line), line,
             (int)mutation->length, old, mutation->replacement, (int)strcspn(rest, "\n"), rest);
}
