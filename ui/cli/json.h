/* JSON lines, written as they are built. A library's tree of values took six times as long as all
 * the rest of a listing. */
#pragma once

#include "model/span.h"

struct json;

/* Starts the next line's object. There is one at a time. */
struct json *json_start(void);
/* A key is a plain word; in an array it is NULL. A text of NULL gives null. Text is sanitized,
 * apart from its newlines. */
void json_put_text(struct json *json, const char *key, const char *text);
void json_put_number(struct json *json, const char *key, uint64_t number);
void json_put_flag(struct json *json, const char *key, bool flag);
/* The keys offset, bit and bits. */
void json_put_span(struct json *json, struct span span);
/* What is put after one of these goes into it, up to json_close. */
void json_open_object(struct json *json, const char *key);
void json_open_array(struct json *json, const char *key);
void json_close(struct json *json);
void json_print(struct json *json);
