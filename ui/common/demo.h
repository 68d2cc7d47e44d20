/* The sample floppy, which is built into the program. */
#pragma once

#include "image/image.h"

#define DEMO_NAME "floppy.img"

struct image *demo_image(struct error *error);
