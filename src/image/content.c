#include "image/content.h"

#include <magic.h>
#include <string.h>
#include <strings.h>

#include "base/mem.h"
#include "base/unicode.h"

/* Content from a stranger is matched against patterns, but not unpacked or parsed as ELF. */
#define QUIET_FLAGS (MAGIC_NO_CHECK_COMPRESS | MAGIC_NO_CHECK_ELF | MAGIC_NO_CHECK_APPTYPE)

/* libmagic runs its regular expressions over all the text that it has decoded. */
enum { TEXT_SAMPLE = 2048 };

struct content_namer {
    magic_t magic;
    bool tried;
};

struct content_namer *content_namer_new(void)
{
    return mem_alloc(1, sizeof(struct content_namer));
}

void content_namer_free(struct content_namer *namer)
{
    if (namer->magic)
        magic_close(namer->magic);
    free(namer);
}

static void load(struct content_namer *namer)
{
    namer->tried = true;
    namer->magic = magic_open(QUIET_FLAGS);
    if (namer->magic && magic_load(namer->magic, NULL) != 0) {
        magic_close(namer->magic);
        namer->magic = NULL;
    }
#ifdef MAGIC_PARAM_ENCODING_MAX
    if (namer->magic)
        magic_setparam(namer->magic, MAGIC_PARAM_ENCODING_MAX, &(size_t){TEXT_SAMPLE});
#endif
}

static void ask(magic_t magic, int flags, const uint8_t *bytes, size_t count, char *out,
                size_t size)
{
    struct text tame = {0};
    magic_setflags(magic, QUIET_FLAGS | flags);
    const char *answer = magic_buffer(magic, bytes, count);
    unicode_add_tame(&tame, answer && strcmp(answer, "???") != 0 ? answer : "");
    text_put(out, size, "%s", text_string(&tame));
    text_free(&tame);
}

void content_name(struct content_namer *namer, const uint8_t *bytes, size_t count,
                  struct content *content)
{
    *content = (struct content){0};
    if (!namer->tried)
        load(namer);
    if (namer->magic) {
        ask(namer->magic, 0, bytes, count, content->description, sizeof content->description);
        ask(namer->magic, MAGIC_MIME_TYPE, bytes, count, content->mime, sizeof content->mime);
        ask(namer->magic, MAGIC_EXTENSION, bytes, count, content->extensions,
            sizeof content->extensions);
    }
    if (!*content->description)
        SAY(content->description, "data");
}

bool content_contradicts(const struct content *content, const char *name)
{
    /* Only extensions that mean one thing, each with a word of the MIME types that fit it. */
    static const struct {
        const char *extension, *mime;
    } promises[] = {
        {"jpg", "jpeg"},         {"jpeg", "jpeg"}, {"png", "png"},          {"gif", "gif"},
        {"bmp", "bmp"},          {"pdf", "pdf"},   {"gz", "gzip"},          {"xz", "x-xz"},
        {"wav", "wav"},          {"txt", "text/"}, {"htm", "text"},         {"html", "text"},
        {"csv", "text"},         {"avi", "video"}, {"zip", "application/"}, {"mp3", "audio/"},
        {"exe", "application/"},
    };
    static const char *const vague[] = {"octet-stream", "empty",  "json",   "csv",    "xml",
                                        "message/",     "script", "x-wine", "x-setup"};
    const char *dot = strrchr(name, '.');
    if (!dot || !*content->mime)
        return false;
    for (size_t i = 0; i < COUNT_OF(vague); i++)
        if (strstr(content->mime, vague[i]))
            return false;
    for (size_t i = 0; i < COUNT_OF(promises); i++)
        if (strcasecmp(dot + 1, promises[i].extension) == 0)
            return !strstr(content->mime, promises[i].mime);
    return false;
}
