/* The main view: the tree and the hex pane side by side, and the panel below. */
#include "tui/views.h"

#include "fs/nodes.h"
#include "tui/hex_layout.h"

enum { MIN_FOR_BOTH = 64 };

static void draw(struct browser *browser, struct rect area)
{
    struct frame frame = frame_draw(area, frame_panel_rows(area));
    struct rect body = frame.body;
    browser->tree_area = browser->hex_area = body;
    if (browser->zoomed || body.columns < MIN_FOR_BOTH) {
        (browser->focus == PANE_TREE ? &browser->hex_area : &browser->tree_area)->columns = 0;
    } else {
        browser->hex_area.columns = hex_preferred_columns(browser->session.disk, body.columns - 1);
        browser->tree_area.columns = body.columns - 1 - browser->hex_area.columns;
        browser->hex_area.x = body.x + browser->tree_area.columns + 1;
        frame_divide(body, browser->hex_area.x - 1);
    }
    frame_title(browser->tree_area, browser->focus == PANE_TREE, "Structure");
    tree_draw(browser);
    hex_draw(browser);
    panel_draw(browser, frame.panel);
}

static void follow(struct browser *browser, bool numbered)
{
    struct description desc;
    description_begin(&desc, DETAIL_FULL);
    if (!browser->rows.selected.heads_run)
        node_describe(selection_node(browser), DETAIL_FULL, &desc);
    if (numbered && browser->link >= desc.link_count)
        browser_say(browser, "there is no link %u here", browser->link + 1);
    else if (numbered || desc.points)
        selection_jump(browser, desc.links[numbered ? browser->link : 0].span);
    else if (rows_can_open(&browser->rows.selected))
        tree_act(browser, ACTION_TOGGLE);
    else
        browser_say(browser, "this points nowhere, and has no parts");
}

static void step(struct browser *browser, enum step which)
{
    struct place place = selection_place(browser);
    const struct node *node = selection_node(browser);
    struct span to;
    struct error why;
    /* From a file's row, or from a part of its entry, the owner is that entry. */
    uint64_t entry = which == STEP_OWNER ? place_entry_offset(&place) : 0;
    if (entry && (node->kind->role != ROLE_SLOT || span_offset(node->span) != entry))
        selection_jump(browser, span_of_bytes(entry, SLOT_BYTES));
    else if (place_step(&place, which, &to, &why))
        selection_jump(browser, to);
    else
        browser_say(browser, "%s", why.text);
}

static bool act(struct browser *browser, enum action action)
{
    if ((browser->focus == PANE_HEX && hex_act(browser, action)) || tree_act(browser, action))
        return true;
    if (action == ACTION_OTHER_PANE)
        browser->focus = browser->focus == PANE_TREE ? PANE_HEX : PANE_TREE;
    else if (action == ACTION_ZOOM)
        browser->zoomed = !browser->zoomed;
    else if (action == ACTION_FOLLOW || action == ACTION_LINK)
        follow(browser, action == ACTION_LINK);
    else if (action >= ACTION_NEXT && action <= ACTION_OWNER)
        step(browser, (enum step)(action - ACTION_NEXT));
    else
        return false;
    return true;
}

_Static_assert(ACTION_OWNER - ACTION_NEXT == STEP_OWNER,
               "the chain's actions are in the order of enum step");

static void click(struct browser *browser, int y, int x)
{
    if (rect_holds(browser->tree_area, y, x)) {
        browser->focus = PANE_TREE;
        tree_click(browser, y);
    } else if (rect_holds(browser->hex_area, y, x)) {
        browser->focus = PANE_HEX;
        hex_click(browser, y, x);
    }
}

static const struct hint *hints(const struct browser *browser)
{
    static const struct hint in_chain[] = {{ACTION_FOLLOW, 0, "follow"},
                                           {ACTION_NEXT, ACTION_PREVIOUS, "chain"},
                                           {ACTION_ACROSS, 0, "cell/data"},
                                           {ACTION_OWNER, 0, "owner"},
                                           {ACTION_BACK, 0, "back"},
                                           {ACTION_EDIT, 0, "edit"},
                                           {ACTION_GO, 0, "go to"},
                                           {ACTION_OTHER_PANE, 0, "pane"},
                                           {ACTION_VIEW, 0, "view"},
                                           {ACTION_FINDINGS, 0, "findings"},
                                           {ACTION_MAP, 0, "map"},
                                           {ACTION_SEARCH, 0, "search"},
                                           {0}};
    static const struct hint on_file[] = {
        {ACTION_FOLLOW, 0, "follow"},     {ACTION_VIEW, 0, "view"},
        {ACTION_EXTRACT, 0, "extract"},   {ACTION_ACROSS, 0, "cell"},
        {ACTION_NEXT, 0, "data"},         {ACTION_BACK, 0, "back"},
        {ACTION_GO, 0, "go to"},          {ACTION_OTHER_PANE, 0, "pane"},
        {ACTION_FINDINGS, 0, "findings"}, {ACTION_MAP, 0, "map"},
        {ACTION_SEARCH, 0, "search"},     {0}};
    static const struct hint elsewhere[] = {{ACTION_FOLLOW, 0, "follow"},
                                            {ACTION_OTHER_PANE, 0, "pane"},
                                            {ACTION_GO, 0, "go to"},
                                            {ACTION_FINDINGS, 0, "findings"},
                                            {ACTION_MAP, 0, "map"},
                                            {ACTION_SEARCH, 0, "search"},
                                            {ACTION_EDIT, 0, "edit"},
                                            {ACTION_DIFFERENCES, 0, "differences"},
                                            {ACTION_BACK, 0, "back"},
                                            {ACTION_ZOOM, 0, "zoom"},
                                            {0}};
    const struct node *node = selection_node(browser);
    if (node->kind->loose || node->kind->role == ROLE_SLOT)
        return on_file;
    return node_is_cell(node) || node->kind->role == ROLE_CLUSTER ? in_chain : elsewhere;
}

const struct view panes_view = {draw, act, click, hints};
