#include "cli/json.h"

#include "base/unicode.h"
#include "common/output.h"

enum { MAX_DEPTH = 8 };

struct json {
    struct text line;
    char closers[MAX_DEPTH];
    size_t depth;
    bool has_member; /* the innermost object or array has */
};

/* Makes room for `count` more bytes of the line, and gives their place. */
static char *extend(struct json *json, size_t count)
{
    struct text *line = &json->line;
    if (line->length + count > line->room)
        line->at = mem_grow(line->at, &line->room, line->length + count, 1);
    line->length += count;
    return line->at + line->length - count;
}

static void put_bytes(struct json *json, const char *bytes, size_t count)
{
    memcpy(extend(json, count), bytes, count);
}

static void put_key(struct json *json, const char *key)
{
    size_t length = key ? strlen(key) : 0;
    char *at = extend(json, json->has_member + (key ? length + 3 : 0));
    if (json->has_member)
        *at++ = ',';
    json->has_member = true;
    if (!key)
        return;
    at[0] = at[length + 1] = '"';
    /* NOLINTNEXTLINE(bugprone-not-null-terminated-result): a line has no end mark */
    memcpy(at + 1, key, length);
    at[length + 2] = ':';
}

static void open_with(struct json *json, const char *key, const char *brackets)
{
    assert(json->depth < MAX_DEPTH);
    put_key(json, key);
    put_bytes(json, brackets, 1);
    json->closers[json->depth++] = brackets[1];
    json->has_member = false;
}

void json_open_object(struct json *json, const char *key)
{
    open_with(json, key, "{}");
}

void json_open_array(struct json *json, const char *key)
{
    open_with(json, key, "[]");
}

void json_close(struct json *json)
{
    assert(json->depth);
    put_bytes(json, &json->closers[--json->depth], 1);
    json->has_member = true;
}

struct json *json_start(void)
{
    static struct json json;
    assert(!json.depth);
    json.line.length = 0;
    json.has_member = false;
    json_open_object(&json, NULL);
    return &json;
}

void json_put_text(struct json *json, const char *key, const char *text)
{
    put_key(json, key);
    put_bytes(json, text ? "\"" : "null", text ? 1 : 4);
    for (const char *end = text ? text + strlen(text) : NULL; text;) {
        const char *start = text;
        text = unicode_skip_plain(text, end);
        put_bytes(json, start, (size_t)(text - start));
        if (text == end) {
            put_bytes(json, "\"", 1);
            return;
        }
        char bytes[UTF8_MAX];
        uint32_t c = utf8_next(&text);
        if (c == '\n' || c == '"' || c == '\\')
            put_bytes(json, (char[]){'\\', (char)(c == '\n' ? 'n' : c)}, 2);
        else
            put_bytes(json, bytes, utf8_put(bytes, unicode_sanitize(c)));
    }
}

void json_put_number(struct json *json, const char *key, uint64_t number)
{
    put_key(json, key);
    if (number <= INT64_MAX) {
        text_add_number(&json->line, number, 0, ' ');
        return;
    }
    /* Many readers refuse an integer that large. */
    struct word real = word_of("%.17g", (double)number);
    size_t sign = strcspn(real.s, "+");
    put_bytes(json, real.s, sign);
    put_bytes(json, real.s + sign + 1, strlen(real.s + sign + 1));
}

void json_put_flag(struct json *json, const char *key, bool flag)
{
    put_key(json, key);
    put_bytes(json, flag ? "true" : "false", flag ? 4 : 5);
}

void json_put_span(struct json *json, struct span span)
{
    json_put_number(json, "offset", span_offset(span));
    json_put_number(json, "bit", span.first % 8);
    json_put_number(json, "bits", span.bits);
}

void json_print(struct json *json)
{
    json_close(json);
    assert(!json->depth);
    put_bytes(json, "\n", 1);
    output_bytes(json->line.at, json->line.length);
}
