#include "disk/file_systems.h"

#include "fs/exfat/exfat.h"
#include "fs/fat/fat.h"

const struct fs_type *const file_systems[FILE_SYSTEMS_MAX + 1] = {&fat_type, &exfat_type};
