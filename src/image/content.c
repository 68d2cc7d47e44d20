#include "image/content.h"

#include <magic.h>
#include <strings.h>

#include "base/bytes.h"
#include "base/system.h"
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

/* Each question costs a pass over the database, so none is asked before its answer is needed. */
static const char *ask(struct content_namer *namer, int flags, const uint8_t *bytes, size_t count)
{
    if (!namer->tried)
        load(namer);
    if (!namer->magic)
        return "";
    magic_setflags(namer->magic, QUIET_FLAGS | flags);
    const char *answer = magic_buffer(namer->magic, bytes, count);
    return answer && strcmp(answer, "???") != 0 ? answer : "";
}

/* A word of the MIME types that fit the name's extension. NULL unless it means just one thing. */
static const char *promise_of(const char *name)
{
    static const struct {
        const char *extension, *mime;
    } promises[] = {
        {"jpg", "jpeg"},         {"jpeg", "jpeg"}, {"png", "png"},          {"gif", "gif"},
        {"bmp", "bmp"},          {"pdf", "pdf"},   {"gz", "gzip"},          {"xz", "x-xz"},
        {"wav", "wav"},          {"txt", "text/"}, {"htm", "text"},         {"html", "text"},
        {"csv", "text"},         {"avi", "video"}, {"zip", "application/"}, {"mp3", "audio/"},
        {"exe", "application/"}, {"mp4", "mp4"},   {"mov", "video"},        {"tif", "tiff"},
        {"heic", "hei"},         {"ogg", "ogg"},   {"flac", "flac"},
    };
    const char *dot = strrchr(name, '.');
    for (size_t i = 0; dot && i < COUNT_OF(promises); i++)
        if (strcasecmp(dot + 1, promises[i].extension) == 0)
            return promises[i].mime;
    return NULL;
}

static bool breaks(const char *mime, const char *promise)
{
    static const char *const vague[] = {"octet-stream", "empty",  "json",   "csv",    "xml",
                                        "message/",     "script", "x-wine", "x-setup"};
    for (size_t i = 0; i < COUNT_OF(vague); i++)
        if (strstr(mime, vague[i]))
            return false;
    return *mime && !strstr(mime, promise);
}

void content_describe(struct content_namer *namer, const uint8_t *bytes, size_t count,
                      const char *name, struct content *content)
{
    SCOPED(text_free) struct text sanitized = {0};
    const char *answer = ask(namer, 0, bytes, count);
    /* FF is a letter in ISO 8859, but no text has a row of them. */
    static const char erased[] = "\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF";
    if (strstr(answer, " text") && system_find(bytes, count, erased, strlen(erased)))
        answer = bytes_all(bytes, count, 0xFF) ? "all FF, as erased flash is" : "";
    unicode_add_sanitized(&sanitized, answer);
    FORMAT(content->description, "%s", *text_string(&sanitized) ? sanitized.at : "data");
    const char *promise = promise_of(name);
    content->unlike_name = promise && strcmp(content->description, "data") != 0 &&
                           breaks(ask(namer, MAGIC_MIME_TYPE, bytes, count), promise);
}

int content_suits_name(struct content_namer *namer, const uint8_t *bytes, size_t count,
                       const char *name)
{
    const char *promise = promise_of(name);
    const char *mime = promise ? ask(namer, MAGIC_MIME_TYPE, bytes, count) : "";
    if (!*mime || !promise)
        return 0;
    if (strstr(mime, "octet-stream"))
        return -1;
    if (strstr(mime, promise))
        return 1;
    return breaks(mime, promise) ? -1 : 0;
}

struct word content_extension(struct content_namer *namer, const uint8_t *bytes, size_t count)
{
    const char *extensions = ask(namer, MAGIC_EXTENSION, bytes, count); /* "jpeg/jpg/jpe" */
    int length = (int)strspn(extensions, "abcdefghijklmnopqrstuvwxyz0123456789");
    if (length)
        return word_of(".%.*s", length, extensions);
    /* The slack after a text is zeros, which libmagic does not take for text. */
    while (count && !bytes[count - 1])
        count--;
    const char *mime = ask(namer, MAGIC_MIME_TYPE, bytes, count);
    return word_of("%s", strncmp(mime, "text/", 5) == 0 ? ".txt" : "");
}
