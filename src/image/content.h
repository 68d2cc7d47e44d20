/* Names content with libmagic, whose database is loaded on first use. */
#pragma once

#include "base/text.h"

/* How much of a file is worth showing to libmagic. */
enum { CONTENT_SAMPLE = 68 * 1024 };

struct content_namer;

struct content {
    char description[200]; /* sanitized; "data" if libmagic does not recognise it */
    bool unlike_name; /* the extension promises a well-known format, and this is plainly not it */
};

struct content_namer *content_namer_new(void);
void content_namer_free(struct content_namer *namer);
/* `name` is the file's, or empty. */
void content_describe(struct content_namer *namer, const uint8_t *bytes, size_t count,
                      const char *name, struct content *content);
/* 1 if the bytes are the start of what the name's extension promises, -1 if they are not, and 0 if
 * it promises nothing. */
int content_suits_name(struct content_namer *namer, const uint8_t *bytes, size_t count,
                       const char *name);
/* ".jpeg", or empty where libmagic has none. The bytes may end in slack. */
struct word content_extension(struct content_namer *namer, const uint8_t *bytes, size_t count);
