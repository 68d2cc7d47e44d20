/* An xz file of many blocks has an index of them. Through liblzma, each is unpacked and verified
 * when it is first read. Any other xz file is unpacked whole, as other compressed files are. */
#include "image/container.h"

#if WITH_LIBLZMA

#include <lzma.h>
#include <unistd.h>

#include "base/io.h"
#include "base/late.h"
#include "image/spool.h"

enum { CHUNK = 256 * 1024 };

/* Below this, unpacking it all takes a second or two, and verifies it all. */
#define SMALLEST_BY_BLOCKS (64 * MIB)
/* A read of a block shows no progress and cannot be cancelled, so it must not take long. */
#define LARGEST_BLOCK (256 * MIB)
#define INDEX_MEMORY (256 * MIB)

#define CALLS(X)                                                                                   \
    X(lzma_block_compressed_size)                                                                  \
    X(lzma_block_decoder)                                                                          \
    X(lzma_block_header_decode)                                                                    \
    X(lzma_code)                                                                                   \
    X(lzma_end)                                                                                    \
    X(lzma_file_info_decoder)                                                                      \
    X(lzma_filters_free)                                                                           \
    X(lzma_index_block_count)                                                                      \
    X(lzma_index_end)                                                                              \
    X(lzma_index_iter_init)                                                                        \
    X(lzma_index_iter_locate)                                                                      \
    X(lzma_index_iter_next)                                                                        \
    X(lzma_index_uncompressed_size)

struct calls {
    CALLS(LATE_MEMBER)
};

enum block_state { BLOCK_PACKED, BLOCK_UNPACKED, BLOCK_FAILED };

struct blocks {
    struct calls lib;
    struct image *image; /* whose `under` is the xz file */
    lzma_index *index;
    uint8_t *states; /* an enum block_state for each */
    int fd;          /* a temporary file, with each unpacked block in its place */
    uint8_t in[CHUNK], out[CHUNK];
};

/* Gives the stream the file's bytes from `*at` on, if it has none left. */
static void refill(struct blocks *blocks, struct image *file, lzma_stream *stream, uint64_t *at,
                   size_t most)
{
    if (stream->avail_in)
        return;
    stream->next_in = blocks->in;
    stream->avail_in = size_min(sub_sat(file->size, *at), most);
    image_read(file, *at, blocks->in, stream->avail_in);
    *at += stream->avail_in;
}

static bool read_index(struct blocks *blocks, struct image *file)
{
    enum { INDEX_CHUNK = 8192 }; /* the decoder seeks to each stream's header and footer */
    lzma_stream stream = LZMA_STREAM_INIT;
    uint64_t at = 0;
    lzma_ret status =
        blocks->lib.lzma_file_info_decoder(&stream, &blocks->index, INDEX_MEMORY, file->size);
    while (status == LZMA_OK || status == LZMA_SEEK_NEEDED) {
        if (status == LZMA_SEEK_NEEDED) {
            at = stream.seek_pos;
            stream.avail_in = 0;
        }
        refill(blocks, file, &stream, &at, INDEX_CHUNK);
        status = blocks->lib.lzma_code(&stream, LZMA_RUN);
    }
    blocks->lib.lzma_end(&stream);
    return status == LZMA_STREAM_END;
}

static bool is_worth_indexing(const struct blocks *blocks)
{
    lzma_index_iter place;
    blocks->lib.lzma_index_iter_init(&place, blocks->index);
    while (!blocks->lib.lzma_index_iter_next(&place, LZMA_INDEX_ITER_BLOCK))
        if (place.block.uncompressed_size > LARGEST_BLOCK)
            return false;
    return blocks->lib.lzma_index_block_count(blocks->index) > 1 &&
           blocks->lib.lzma_index_uncompressed_size(blocks->index) >= SMALLEST_BY_BLOCKS;
}

/* The decoder holds the block to the sizes that the index states, and to its checksum. */
static bool start_block(struct blocks *blocks, const lzma_index_iter *place, lzma_block *block,
                        lzma_stream *stream)
{
    const struct calls *lib = &blocks->lib;
    uint8_t header[LZMA_BLOCK_HEADER_SIZE_MAX];
    image_read(blocks->image->under, place->block.compressed_file_offset, header, sizeof header);
    block->header_size = lzma_block_header_size_decode(header[0]);
    block->check = place->stream.flags->check;
    if (!header[0] || lib->lzma_block_header_decode(block, NULL, header) != LZMA_OK)
        return false;
    block->uncompressed_size = place->block.uncompressed_size;
    bool good = lib->lzma_block_compressed_size(block, place->block.unpadded_size) == LZMA_OK &&
                lib->lzma_block_decoder(stream, block) == LZMA_OK;
    lib->lzma_filters_free(block->filters, NULL);
    return good;
}

static bool unpack_block(struct blocks *blocks, const lzma_index_iter *place)
{
    lzma_filter filters[LZMA_FILTERS_MAX + 1];
    lzma_block block = {.version = 1, .filters = filters};
    lzma_stream stream = LZMA_STREAM_INIT;
    lzma_ret status = start_block(blocks, place, &block, &stream) ? LZMA_OK : LZMA_DATA_ERROR;
    uint64_t from = place->block.compressed_file_offset + block.header_size;
    uint64_t start = place->block.uncompressed_file_offset;
    bool is_kept = true;
    for (uint64_t to = start; status == LZMA_OK && is_kept; to += CHUNK - stream.avail_out) {
        refill(blocks, blocks->image->under, &stream, &from, CHUNK);
        stream.next_out = blocks->out;
        stream.avail_out = CHUNK;
        status = blocks->lib.lzma_code(&stream, LZMA_RUN);
        is_kept = io_write_sparse(blocks->fd, blocks->out, CHUNK - stream.avail_out, to);
    }
    struct error why;
    if (!is_kept)
        spool_explain_failure(&why);
    else if (status != LZMA_STREAM_END)
        fail(&why, "%s",
             status == LZMA_MEM_ERROR ? "there is too little memory to unpack the xz file"
                                      : "the xz file is damaged");
    else
        *why.text = '\0';
    blocks->lib.lzma_end(&stream);
    if (*why.text) {
        notes_add(&blocks->image->notes, "%s, so a block of %s is unreadable", why.text,
                  word_size(place->block.uncompressed_size).s);
        image_add_unreadable(blocks->image, start, start + place->block.uncompressed_size);
    }
    return !*why.text;
}

static bool read_blocks(void *self, uint64_t offset, void *out, size_t count)
{
    struct blocks *blocks = self;
    lzma_index_iter place;
    blocks->lib.lzma_index_iter_init(&place, blocks->index);
    for (uint64_t at = offset; at < offset + count;
         at = place.block.uncompressed_file_offset + place.block.uncompressed_size) {
        if (blocks->lib.lzma_index_iter_locate(&place, at))
            return false;
        uint8_t *state = &blocks->states[place.block.number_in_file - 1];
        if (*state == BLOCK_PACKED)
            *state = unpack_block(blocks, &place) ? BLOCK_UNPACKED : BLOCK_FAILED;
        if (*state == BLOCK_FAILED)
            return false;
    }
    return io_read_at(blocks->fd, out, count, offset);
}

static void close_blocks(void *self)
{
    struct blocks *blocks = self;
    if (blocks->index)
        blocks->lib.lzma_index_end(blocks->index, NULL);
    if (blocks->fd >= 0)
        close(blocks->fd);
    free(blocks->states);
    free(blocks);
}

/* NULL leaves the file, and the explaining of whatever is wrong, to the reader of whole ones. */
static struct image *open_by_blocks(const struct unwrapping *job)
{
    static const struct source source = {read_blocks, .close = close_blocks};
    static const struct late_symbol symbols[] = {CALLS(LATE_SYMBOL)};
    struct blocks *blocks = mem_alloc(1, sizeof *blocks);
    blocks->fd = -1;
    bool good = late_load(LATE_LZMA, symbols, COUNT_OF(symbols), &blocks->lib, NULL) &&
                read_index(blocks, job->outer) && is_worth_indexing(blocks);
    uint64_t size = good ? blocks->lib.lzma_index_uncompressed_size(blocks->index) : 0;
    if (!good || size > job->options->unpack_limit || (blocks->fd = spool_temporary(NULL)) < 0 ||
        ftruncate(blocks->fd, (off_t)size) != 0) {
        close_blocks(blocks);
        return NULL;
    }
    blocks->states = mem_alloc(to_size(blocks->lib.lzma_index_block_count(blocks->index)), 1);
    blocks->image = image_new(&source, blocks, size);
    blocks->image->under = job->outer;
    blocks->image->is_slow = true;
    container_verify(job, blocks->image, (struct range){0, blocks->image->size});
    return blocks->image;
}

#else

static struct image *open_by_blocks(const struct unwrapping *job UNUSED)
{
    return NULL;
}

#endif

struct image *xz_unwrap(const struct unwrapping *job)
{
    struct image *image = open_by_blocks(job);
    return image ? image : archive_unwrap(job);
}
