#include "image/container.h"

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
