/* gzip files, unpacked by zlib. libarchive could do it, but does not verify the checksum. */
#include "image/container.h"

#include <zlib.h>

#include "image/spool.h"

enum {
    BLOCK = 256 * 1024,
    GZIP_ONLY = MAX_WBITS + 16, /* how inflateInit2 is told to expect a gzip header */
    GZIP_MAGIC = 0x8B1F,
};

struct inflating {
    const struct unwrapping *job;
    z_stream stream;
    uint64_t fetched; /* bytes of the file */
    enum container_state state;
    struct word why;
    uint8_t in[BLOCK], out[BLOCK];
};

static void refill(struct inflating *inflating)
{
    struct image *outer = inflating->job->outer;
    size_t count = size_min(outer->size - inflating->fetched, BLOCK);
    image_read(outer, inflating->fetched, inflating->in, count);
    count = to_size(image_present(outer, inflating->fetched, count));
    inflating->stream.next_in = inflating->in;
    inflating->stream.avail_in = (uInt)count;
    inflating->fetched += count;
}

/* A file may be several members in a row. Zeros after the last are a tape's padding. */
static bool has_next_member(struct inflating *inflating)
{
    struct image *outer = inflating->job->outer;
    uint64_t at = inflating->fetched - inflating->stream.avail_in;
    uint8_t magic[2];
    image_read(outer, at, magic, sizeof magic);
    if (le16(magic) == GZIP_MAGIC)
        return true;
    if (!image_is_blank(outer, at, outer->size - at)) {
        inflating->state = CONTAINER_CUT_SHORT;
        inflating->why = word_of("its last %s is not gzip data", word_size(outer->size - at).s);
    }
    return false;
}

/* False if the output cannot be kept. Damage in the input only ends the work. */
static bool inflate_all(struct inflating *inflating, struct spool *spool)
{
    const struct unwrapping *job = inflating->job;
    z_stream *stream = &inflating->stream;
    int status = Z_OK;
    while (status == Z_OK) {
        if (!stream->avail_in)
            refill(inflating);
        stream->next_out = inflating->out;
        stream->avail_out = BLOCK;
        status = inflate(stream, Z_NO_FLUSH);
        if (!spool_add(spool, inflating->out, BLOCK - stream->avail_out, job->error))
            return false;
        if (!progress_step(job->options->progress, "unpacking", inflating->fetched,
                           job->outer->size))
            return fail(job->error, "cancelled");
        if (status == Z_STREAM_END && has_next_member(inflating))
            status = inflateReset(stream);
    }
    if (status == Z_BUF_ERROR) { /* it wants input, and there is none */
        inflating->state = CONTAINER_CUT_SHORT;
        inflating->why = word_of("it ends early");
    } else if (status != Z_STREAM_END) {
        inflating->state = CONTAINER_CORRUPT;
        inflating->why = word_of("%s", stream->msg ? stream->msg : zError(status));
    }
    return spool->size || fail(job->error, "nothing can be unpacked from this gzip file: %s",
                               inflating->state ? inflating->why.s : "it holds no data");
}

struct image *gzip_unwrap(const struct unwrapping *job)
{
    SCOPED(mem_free) struct inflating *inflating = mem_alloc(1, sizeof *inflating);
    inflating->job = job;
    if (inflateInit2(&inflating->stream, GZIP_ONLY) != Z_OK)
        return fail_null(job->error, "zlib cannot be started");
    SCOPED(spool_discard) struct spool spool;
    bool good = spool_start(&spool, job->options->unpack_limit, job->error) &&
                inflate_all(inflating, &spool);
    struct image *image = good ? spool_finish(&spool, job->error) : NULL;
    if (image && inflating->state)
        container_note_damage(job, image, inflating->state, inflating->why.s);
    inflateEnd(&inflating->stream);
    return image;
}
