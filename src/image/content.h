/* Names content with libmagic, whose database is loaded on first use. */
#pragma once

#include <stdint.h>

#include "base/text.h"

/* How much of a file is worth showing to libmagic. */
enum { CONTENT_SAMPLE = 68 * 1024 };

struct content_namer;

struct content {
    char description[200]; /* tame; "data" where libmagic knows no better */
    char mime[96];
    char extensions[96]; /* "jpeg/jpg/jpe"; empty where libmagic has none */
};

struct content_namer *content_namer_new(void);
void content_namer_free(struct content_namer *namer);
void content_name(struct content_namer *namer, const uint8_t *bytes, size_t count,
                  struct content *content);
/* Whether the name's extension promises a well-known format and the content is plainly not that. */
bool content_contradicts(const struct content *content, const char *name);
