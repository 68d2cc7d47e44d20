#include "tui/panes_view.h"

#include "fs/nodes.h"
#include "tui/frame.h"
#include "tui/hex_pane.h"
#include "tui/panel.h"
#include "tui/split.h"

static const struct hint *hints_for(const struct node *node)
{
    static const struct hint in_chain[] = {{ACTION_FOLLOW, "follow"},
                                           {ACTION_NEXT, "chain", ACTION_PREVIOUS},
                                           {ACTION_ACROSS, "cell/data"},
                                           {ACTION_OWNER, "owner"},
                                           {ACTION_BACK, "back"},
                                           {ACTION_EDIT, "edit"},
                                           {ACTION_GO, "go to"},
                                           {ACTION_OTHER_PANE, "pane"},
                                           {ACTION_VIEW, "view"},
                                           {ACTION_FINDINGS, "findings"},
                                           {ACTION_MAP, "map"},
                                           {ACTION_SEARCH, "search"},
                                           {0}};
    static const struct hint on_file[] = {
        {ACTION_FOLLOW, "follow"},
        {ACTION_VIEW, "view"},
        {ACTION_EXTRACT, "extract"},
        {ACTION_ACROSS, "cell"},
        {ACTION_NEXT, "data"},
        {ACTION_LAST_BYTE, "last byte"},
        {ACTION_BACK, "back"},
        {ACTION_GO, "go to"},
        {ACTION_OTHER_PANE, "pane"},
        {ACTION_FINDINGS, "findings"},
        {ACTION_MAP, "map"},
        {ACTION_SEARCH, "search"},
        {0},
    };
    static const struct hint elsewhere[] = {{ACTION_TOUR, "tour"},
                                            {ACTION_FOLLOW, "follow"},
                                            {ACTION_WRITERS, "written by"},
                                            {ACTION_RUN, "run again"},
                                            {ACTION_OTHER_PANE, "pane"},
                                            {ACTION_GO, "go to"},
                                            {ACTION_FINDINGS, "findings"},
                                            {ACTION_FILES, "files"},
                                            {ACTION_MAP, "map"},
                                            {ACTION_SEARCH, "search"},
                                            {ACTION_EDIT, "edit"},
                                            {ACTION_DIFFERENCES, "differences"},
                                            {ACTION_BACK, "back"},
                                            {ACTION_ZOOM, "zoom"},
                                            {0}};
    if (node->kind->loose || node->kind->role == ROLE_SLOT)
        return on_file;
    return node_is_cell(node) || node->kind->role == ROLE_CLUSTER || node->kind->role == ROLE_BIT
               ? in_chain
               : elsewhere;
}

static const struct hint *draw(struct browser *browser, struct rect area)
{
    struct panes *panes = &browser->panes;
    struct frame frame = frame_draw(area, panel_rows_for(&browser->selection, area));
    struct split split = split_draw(browser, frame.body, SPLIT_FOR_TREE, panes->focus == PANE_HEX);
    panes->tree.area = split.left;
    frame_title(split.left, panes->focus == PANE_TREE, "Structure");
    tree_draw(&panes->tree, panes->focus == PANE_TREE);
    hex_draw(&panes->hex, split.right, panes->focus == PANE_HEX);
    panel_draw(&browser->selection, frame.panel, &browser->hotspots);
    return hints_for(selection_node(&browser->selection));
}

static void follow(struct browser *browser, bool numbered)
{
    struct description desc;
    description_begin(&desc, DETAIL_FULL);
    if (!browser->selection.rows.selected.heads_run)
        node_describe(selection_node(&browser->selection), DETAIL_FULL, &desc);
    if (numbered && browser->panes.link >= desc.link_count)
        browser_say(browser, "there is no link %u here", browser->panes.link + 1);
    else if (numbered || desc.points)
        selection_jump(&browser->selection, desc.links[numbered ? browser->panes.link : 0].span);
    else if (rows_can_open(&browser->selection.rows.selected))
        tree_act(&browser->panes.tree, ACTION_TOGGLE);
    else
        browser_say(browser, "this points nowhere, and has no parts");
}

static void step(struct browser *browser, enum step which)
{
    struct place place = selection_place(&browser->selection);
    const struct node *node = selection_node(&browser->selection);
    struct span to;
    struct error why;
    /* From a file's row, or from a part of its entry, the owner is that entry. */
    uint64_t entry = which == STEP_OWNER ? place_entry_offset(&place) : 0;
    if (entry && (node->kind->role != ROLE_SLOT || span_offset(node->span) != entry))
        selection_jump(&browser->selection, span_of_bytes(entry, SLOT_BYTES));
    else if (place_step(&place, which, &to, &why))
        selection_jump(&browser->selection, to);
    else
        browser_say(browser, "%s", why.text);
}

static bool act(struct browser *browser, enum action action)
{
    struct panes *panes = &browser->panes;
    if ((panes->focus == PANE_HEX && hex_act(&panes->hex, action)) ||
        tree_act(&panes->tree, action) || split_act(browser, action))
        return true;
    if (action == ACTION_OTHER_PANE)
        panes->focus = panes->focus == PANE_TREE ? PANE_HEX : PANE_TREE;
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
    if (rect_holds(browser->panes.tree.area, y, x)) {
        browser->panes.focus = PANE_TREE;
        tree_click(&browser->panes.tree, y);
    } else if (rect_holds(browser->panes.hex.area, y, x)) {
        browser->panes.focus = PANE_HEX;
        hex_click(&browser->panes.hex, y, x);
    }
}

static void scroll(struct browser *browser, int y, int x, int rows)
{
    struct panes *panes = &browser->panes;
    if (rect_holds(panes->hex.area, y, x) ||
        (!rect_holds(panes->tree.area, y, x) && panes->focus == PANE_HEX))
        hex_wheel(&panes->hex, rows);
    else
        tree_wheel(&panes->tree, rows);
}

static bool has_content(const struct selection *selection)
{
    const struct file *file = files_file(selection_node(selection));
    struct place place = selection_place(selection);
    struct named_file named;
    if (!file && place_file(&place, &named))
        file = &named.file;
    return file && file->size;
}

static bool offers(struct browser *browser, enum action action)
{
    struct selection *selection = &browser->selection;
    struct place place = selection_place(selection);
    struct description desc;
    struct span to;
    if (action == ACTION_VIEW || action == ACTION_LAST_BYTE)
        return has_content(selection);
    if (action == ACTION_FOLLOW && !rows_can_open(&selection->rows.selected)) {
        node_describe(selection_node(selection), DETAIL_FULL, &desc);
        return desc.points;
    }
    return action < ACTION_NEXT || action > ACTION_OWNER ||
           place_step(&place, (enum step)(action - ACTION_NEXT), &to, NULL) ||
           (action == ACTION_NEXT && place_step(&place, STEP_PREVIOUS, &to, NULL));
}

const struct view panes_view = {draw, act, click, scroll, .offers = offers};
