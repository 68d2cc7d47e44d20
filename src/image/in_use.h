/* Whether something else is using a file as a disk, so that it must not be changed under it. */
#pragma once

#include "base/text.h"

/* Whether qemu has the file open for writing. */
bool in_use_by_writer(int fd);
/* False, with the reason, if the file open on `fd` is locked or attached to a loop device. */
bool in_use_check(int fd, const char *path, struct error *error);
