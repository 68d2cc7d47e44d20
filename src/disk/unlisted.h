/* Looks for volumes in an image whose start gives none: a dump of flash, a disk behind a header, or
 * one with a table that we do not read. It is bounded, where a scan reads everything. */
#pragma once

#include "disk/disk.h"

/* How far it looks past the start of the image, and past the end of each volume. */
#define UNLISTED_REACH (32 * MIB)

/* If the parts that the disk has are of no use, puts the volumes that it finds in their place. */
void unlisted_find(struct disk *disk);
