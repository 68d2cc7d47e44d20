/* What libdsk 1.5 leaves undone: it fails on some sound files, and passes some unsound sectors. */
#pragma once

#include "image/tracks.h"

uint16_t teledisk_crc(const uint8_t *bytes, size_t count);

/* Changes a file's bytes into a form that libdsk reads. `driver` is its name for the format. */
void libdsk_prepare(const char *driver, struct text *file);
/* Marks the sectors that the file itself says are skipped or wrong. */
void libdsk_review(const char *driver, const struct text *file, struct track_dump *dump);
