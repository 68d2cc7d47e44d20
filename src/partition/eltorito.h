/* El Torito: the catalog of boot images inside an ISO 9660 image. */
#pragma once

#include "disk/disk.h"

/* Adds each boot image that is a FAT volume and that no partition table names already. Returns
 * whether the image is an ISO at all. */
bool eltorito_read(struct disk *disk);
