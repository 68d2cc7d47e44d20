/* The top of the tree. Each byte goes to the first structure that claims it, or else to a gap. */
#pragma once

#include "disk/disk.h"

/* Sets the disk's pieces and root. */
void tile_disk(struct disk *disk);
/* The node of all of a part, whatever else claims its bytes. */
struct node tile_part_node(struct disk *disk, struct part *part);
