/* Makes a disk of the sectors that a dump of a floppy's tracks holds. */
#pragma once

#include "image/image.h"

enum { TRACKS_MAX_CYLINDERS = 256, TRACKS_HEADS = 2, TRACKS_MAX_SECTOR_BYTES = 8192 };

struct dumped_sector {
    uint8_t cylinder, head;          /* where the drive found it */
    uint8_t id_cylinder, id;         /* what its header says */
    bool is_good;                    /* else its data are lacking, or fail their CRC */
    bool is_reviewed, fails_own_crc; /* see libdsk_review */
    uint16_t bytes;
    size_t data;           /* where those are in the dump's `data` */
    bool names_other_head; /* its header does */
};

struct track_dump {
    VEC(struct dumped_sector) sectors;
    struct text data;
};

/* Sectors that the dump lacks are unreadable, and notes say what was left out. NULL if there is no
 * good sector. */
struct image *tracks_make_disk(const struct track_dump *dump);
void tracks_free(struct track_dump *dump);
