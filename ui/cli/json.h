/* JSON lines, through Jansson. */
#pragma once

#include <jansson.h>

#include "model/span.h"

/* NULL gives null. The text is sanitized, apart from its newlines. */
void json_put_text(json_t *object, const char *key, const char *text);
void json_put_number(json_t *object, const char *key, uint64_t number);
void json_put_flag(json_t *object, const char *key, bool flag);
/* The keys offset, bit and bits. */
void json_put_span(json_t *object, struct span span);
/* Prints the object on one line, and frees it. */
void json_print(json_t *object);
