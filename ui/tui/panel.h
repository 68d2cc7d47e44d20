/* The panel that explains the selection. */
#pragma once

#include "tui/hotspots.h"
#include "tui/screen.h"
#include "tui/selection.h"

/* The findings and changes at the selection, and then its explanation. `desc` is filled in. */
void panel_lines(struct selection *selection, int width, bool whole, struct description *desc,
                 line_list *lines);
/* Its height in this area. It is the same for a node and its siblings. */
int panel_rows_for(const struct selection *selection, struct rect area);
void panel_draw(struct selection *selection, struct rect panel, hotspot_list *hotspots);
/* The first finding at the selection; with `fixable`, the first that has a fix. */
const struct finding *panel_finding(struct selection *selection, bool fixable);
