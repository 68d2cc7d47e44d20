#include "image/container.h"

bool container_has_signature(struct image *image, const struct signature *signature)
{
    enum { PAGE = 4096 };
    char found[32];
    bool is_trailer = signature->at < 0;
    assert(signature->length <= sizeof found);
    /* A trailer nearly always leaves a size that no disk has, and the far end is dear to read. */
    if (is_trailer && image->is_slow && image->size % PAGE == 0)
        return false;
    uint64_t at =
        is_trailer ? sub_sat(image->size, (uint64_t)-signature->at) : (uint64_t)signature->at;
    return image_read(image, at, found, signature->length) == BYTES_PRESENT &&
           memcmp(found, signature->bytes, signature->length) == 0 &&
           (!signature->confirm || signature->confirm(image));
}

void container_note_damage(const struct unwrapping *job, struct image *image,
                           enum container_state state, const char *why)
{
    image->state = MAX(image->state, state);
    if (state == CONTAINER_CORRUPT)
        notes_add(&image->notes,
                  "the %s file is damaged (%s); any of the %s that it gave may be wrong",
                  job->container->name, why, word_size(image->size).s);
    else
        notes_add(&image->notes, "the %s file is cut off (%s); reading the %s it gave",
                  job->container->name, why, word_size(image->size).s);
}

char *container_path(const struct unwrapping *job)
{
    return mem_string(job->path ? job->path : word_of("/dev/fd/%d", job->outer->fd).s);
}

void container_verify(const struct unwrapping *job, struct image *image, struct range stretch)
{
    enum { CHUNK = 256 * 1024 };
    if (!job->options->verify_all)
        return;
    SCOPED(mem_free) uint8_t *chunk = mem_alloc(CHUNK, 1);
    for (uint64_t at = stretch.start;
         at < stretch.end && progress_step(job->options->progress, "verifying", at, image->size);) {
        struct range unread = ranges_gap(&image->unreadable, at, stretch.end);
        size_t count = size_min(unread.end - unread.start, CHUNK);
        image_read(image, unread.start, chunk, count);
        at = unread.start + count;
    }
}
