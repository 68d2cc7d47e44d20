/* The partition tables of an image, and the parts that they name. */
#pragma once

#include "partition/gpt.h"
#include "partition/mbr.h"

enum { TABLES_MAX_PARTS = 1024 };

/* All that the tables know of file systems. */
struct volume_probe {
    /* Whether any file system that we can name starts at this byte. */
    bool (*sees_volume)(struct image *image, uint64_t offset);
    /* The size of a volume that we can read which starts there, or 0. */
    uint64_t (*measure)(struct image *image, uint64_t offset);
    /* Whether a sector was meant as the boot sector of one, however wrong it is. */
    bool (*has_traces)(const uint8_t *sector);
};

struct tables {
    struct tree *tree;
    struct image *image;
    const struct volume_probe *probe;
    note_list *notes;
    unsigned sector_bytes; /* the unit in which they count */
    struct mbr mbr;
    struct gpt gpt;
    VEC(struct part) parts;
    bool too_many_parts, is_iso;
    uint64_t esp_offset; /* of ESP-IDF's table, or 0 */
    node_list claims;    /* the tables' nodes, and later the parts', in order of precedence */
};

/* Reads whichever tables there are. The first five members must be set, and the rest zero. */
void tables_read(struct tables *tables);
void tables_free(struct tables *tables);
void tables_add_part(struct tables *tables, struct part part);
/* "MBR", "GPT", "El Torito", "ESP-IDF", or NULL. */
const char *tables_scheme_name(const struct tables *tables);

/* El Torito is the catalog of boot images in an ISO. This adds each that is a volume and that no
 * other table names, and returns whether the image is an ISO at all. */
bool eltorito_read(struct tables *tables);

/* ESP-IDF's table of an ESP32's flash. This adds its partitions, if there is one. */
void esp_read(struct tables *tables);
/* Claims the pages that wear levelling keeps for itself. */
void wear_claim(struct tables *tables);
/* How much of a part is left to a volume, if wear levelling has the rest. */
uint64_t wear_room(const struct image *image, uint64_t offset, uint64_t bytes);
