/* The file systems that we can read. A further one is a folder under src/fs and a row here. */
#pragma once

#include "fs/type.h"

enum { FILE_SYSTEMS_MAX = 4 };

/* In the order in which they are tried, and chosen by default. They end at NULL. */
extern const struct fs_type *const file_systems[FILE_SYSTEMS_MAX + 1];
