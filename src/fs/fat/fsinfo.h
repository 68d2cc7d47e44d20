/* FAT32's FSInfo sector, which remembers the free space between mounts. */
#pragma once

#include "model/field.h"

enum fsinfo_row {
    FSINFO_LEAD,
    FSINFO_UNUSED,
    FSINFO_MIDDLE,
    FSINFO_FREE,
    FSINFO_HINT,
    FSINFO_UNUSED_2,
    FSINFO_TRAIL,
    FSINFO_ROWS
};

enum { FSINFO_BYTES = 512 };

#define FSINFO_LEAD_MARK UINT32_C(0x41615252)
#define FSINFO_MIDDLE_MARK UINT32_C(0x61417272)
#define FSINFO_TRAIL_MARK UINT32_C(0xAA550000)
#define FSINFO_UNKNOWN UINT32_MAX

extern const struct field fsinfo_rows[FSINFO_ROWS];
extern const struct field fsinfo_record, fsinfo_backup_record;
