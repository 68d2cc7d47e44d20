/* Undo files: the old bytes of a write in place, as a dump in xxd's format. Each line is an offset
 * in hex, a colon, up to 16 bytes in hex, two blanks, and those bytes as text. */
#pragma once

#include "edit/overlay.h"

/* Flushes the old bytes of `patches` to STEM.undo or, if there are such files, to STEM.undo.N with
 * a higher N than any of them. `name` gets the name. */
bool undo_write(const char *stem, mode_t mode, const patch_list *patches, struct text *name,
                struct error *error);
/* Appends patches that put the file's bytes back. The error names the line that is wrong. */
bool undo_read(const char *path, patch_list *patches, struct error *error);
