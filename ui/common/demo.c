#include "common/demo.h"

#define ZLIB_CONST
#include <zlib.h>

#include "base/bytes.h"

/* samples/floppy.img, through gzip. The Makefile writes the list. */
static const uint8_t packed[] = {
#include "floppy.inc"
};

struct image *demo_image(struct error *error)
{
    enum { GZIP_ONLY = MAX_WBITS + 16 };
    uint32_t size = le32(packed + sizeof packed - sizeof size); /* a gzip file ends with it */
    uint8_t *bytes = mem_alloc(size, 1);
    z_stream stream = {
        .next_in = packed, .avail_in = sizeof packed, .next_out = bytes, .avail_out = size};
    bool good =
        inflateInit2(&stream, GZIP_ONLY) == Z_OK && inflate(&stream, Z_FINISH) == Z_STREAM_END;
    inflateEnd(&stream);
    if (good)
        return image_of_buffer(bytes, size);
    free(bytes);
    fail(error, "the sample floppy in this program is damaged");
    return NULL;
}
