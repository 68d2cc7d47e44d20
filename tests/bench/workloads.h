/* The benchmark's images. */
#pragma once

/* Writes those that are not in the current folder yet: card.img, card10.img, huge.img, wide.img and
 * dense.img. */
void workloads_make(void);
