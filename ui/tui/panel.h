/* The panel that explains the selection. */
#pragma once

#include "tui/screen.h"
#include "tui/selection.h"

/* The findings and changes at the selection, and then its explanation. `desc` is filled in. */
void panel_lines(struct selection *selection, int width, bool whole, struct description *desc,
                 line_list *lines);
void panel_draw(struct selection *selection, struct rect panel);
/* The first finding at the selection; with `fixable`, the first that has a fix. */
const struct finding *panel_finding(struct selection *selection, bool fixable);
