#include "image/crlf.h"

#include "base/bytes.h"
#include "image/spool.h"

enum { CHUNK = 64 * 1024 };

/* So that a vast image with no 0A in its structures is not read to the end. */
#define SEARCH_LIMIT (64 * MIB)

static const char doing[] = "trying text mode";

bool crlf_everywhere(struct image *image, struct crlf_tally *tally, struct progress *progress)
{
    uint8_t bytes[1 + CHUNK];
    uint64_t searched = 0;
    *tally = (struct crlf_tally){0};
    for (uint64_t at = 1; (at = image_next_data(image, at, image->size).start) < image->size;) {
        size_t count = size_min(CHUNK, image->size - at);
        const uint8_t *end = bytes + 1 + count;
        image_read(image, at - 1, bytes, count + 1);
        for (const uint8_t *p = bytes + 1; (p = memchr(p, '\n', (size_t)(end - p))); p++) {
            if (p[-1] != '\r')
                return false;
            if (!tally->pairs++)
                tally->first = at - 2 + (uint64_t)(p - bytes);
        }
        at += count;
        searched += count;
        if ((!tally->pairs && searched > SEARCH_LIMIT) ||
            !progress_step(progress, doing, at, image->size))
            return false;
    }
    return tally->pairs > 0;
}

struct image *crlf_undo(struct image *image, struct progress *progress, struct error *error)
{
    uint8_t bytes[CHUNK + 1];
    SCOPED(spool_discard) struct spool spool;
    bool good = spool_start(&spool, UINT64_MAX, error);
    for (uint64_t at = 0; good && at < image->size;) {
        uint64_t data = image_next_data(image, at, image->size).start;
        size_t count = size_min(CHUNK, image->size - data);
        size_t kept = 0;
        spool.size += data - at;
        image_read(image, data, bytes, count + 1);
        for (size_t i = 0; i < count; i++)
            if (bytes[i] != '\r' || bytes[i + 1] != '\n')
                bytes[kept++] = bytes[i];
        at = data + count;
        good = spool_add(&spool, bytes, kept, error) &&
               (progress_step(progress, doing, at, image->size) || fail(error, "cancelled"));
    }
    return good ? spool_finish(&spool, error) : NULL;
}
