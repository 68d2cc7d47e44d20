#include "cli/json.h"

#include "base/unicode.h"
#include "common/output.h"

static json_t *sanitized_string(const char *text)
{
    const char *end = text;
    while (*end >= ' ' && *end < 0x7F)
        end++;
    if (!*end)
        return json_stringn_nocheck(text, (size_t)(end - text));
    SCOPED(text_free) struct text sanitized = {0};
    char bytes[UTF8_MAX];
    while (*text) {
        uint32_t c = utf8_next(&text);
        text_append(&sanitized, bytes, utf8_put(bytes, c == '\n' ? c : unicode_sanitize(c)));
    }
    return json_stringn_nocheck(sanitized.at, sanitized.length);
}

void json_put_text(json_t *object, const char *key, const char *text)
{
    json_object_set_new_nocheck(object, key, text ? sanitized_string(text) : json_null());
}

void json_put_number(json_t *object, const char *key, uint64_t number)
{
    /* Jansson's integers are signed. */
    json_t *value =
        number <= INT64_MAX ? json_integer((json_int_t)number) : json_real((double)number);
    json_object_set_new_nocheck(object, key, value);
}

void json_put_flag(json_t *object, const char *key, bool flag)
{
    json_object_set_new_nocheck(object, key, json_boolean(flag));
}

void json_put_span(json_t *object, struct span span)
{
    json_put_number(object, "offset", span_offset(span));
    json_put_number(object, "bit", span.first % 8);
    json_put_number(object, "bits", span.bits);
}

static int gather(const char *bytes, size_t count, void *line)
{
    text_append(line, bytes, count);
    return 0;
}

void json_print(json_t *object)
{
    SCOPED(text_free) struct text line = {.at = mem_alloc(512, 1), .room = 512};
    json_dump_callback(object, gather, &line, JSON_COMPACT);
    text_append(&line, "\n", 1);
    output_bytes(line.at, line.length);
    json_decref(object);
}
