#include "tui/split.h"

#include "tui/frame.h"

enum { MIN_FOR_BOTH = 64, NARROWEST = 20, STEP = 6 };

struct split split_draw(const struct browser *browser, struct rect body, int needed,
                        bool keeps_right)
{
    const struct panes *panes = &browser->panes;
    struct split split = {body, body};
    if (panes->zoomed || body.columns < MIN_FOR_BOTH) {
        (keeps_right ? &split.left : &split.right)->columns = 0;
        return split;
    }
    struct hex_format format = {body.columns - 1, panes->hex.wants_text};
    int right = hex_preferred_columns(browser->session.disk, format, needed) - panes->split;
    split.right.columns = MAX(MIN(right, format.columns - NARROWEST), NARROWEST);
    split.left.columns = format.columns - split.right.columns;
    split.right.x = body.x + split.left.columns + 1;
    frame_divide(body, split.right.x - 1);
    return split;
}

bool split_act(struct browser *browser, enum action action)
{
    struct panes *panes = &browser->panes;
    int half = screen_area().columns / 2;
    if (action == ACTION_ZOOM)
        panes->zoomed = !panes->zoomed;
    else if (action == ACTION_TEXT)
        panes->hex.wants_text = !panes->hex.wants_text;
    else if (action == ACTION_SPLIT_LEFT)
        panes->split = MAX(panes->split - STEP, -half);
    else if (action == ACTION_SPLIT_RIGHT)
        panes->split = MIN(panes->split + STEP, half);
    else
        return false;
    return true;
}
