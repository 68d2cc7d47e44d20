#include "tui/panel.h"

#include "common/explanation.h"
#include "common/verdict.h"
#include "tui/frame.h"
#include "tui/marks.h"

struct looking {
    struct span span;
    bool fixable;
    const struct finding *found;
    uint64_t count;
};

static void consider(void *context, const struct finding *finding, unsigned depth UNUSED)
{
    struct looking *looking = context;
    if (!span_common(finding->span, looking->span).bits || (looking->fixable && !finding->fix.kind))
        return;
    if (looking->count++ == 0)
        looking->found = finding;
}

static struct looking look(struct selection *selection, bool fixable)
{
    struct looking looking = {selection_span(selection), fixable};
    if (selection->background->report)
        findings_walk(&selection->background->report->findings, consider, &looking);
    return looking;
}

const struct finding *panel_finding(struct selection *selection, bool fixable)
{
    return look(selection, fixable).found;
}

static void add_finding(struct selection *selection, int width, bool whole, line_list *lines)
{
    struct looking looking = look(selection, false);
    const struct finding *finding = looking.found;
    SCOPED(text_free) struct text text = {0};
    if (!finding)
        return;
    text_add(&text, "%s%s:" PLAIN " %s", verdict_style(finding->severity),
             rule_severity_name(finding->severity), finding->message);
    const struct fix_plan *plan =
        finding->fix.kind ? background_fix_plan(selection->background, finding) : NULL;
    if ((plan && plan->safe) || finding->cause)
        text_add(&text, DIM " (%s)", plan && plan->safe ? "F fixes it" : "a assumes it");
    else if (looking.count > 1)
        text_add(&text, DIM " (f lists all)");
    if (whole)
        verdict_details(finding, "press f, then a", &text);
    lines_wrap(lines, text.at, width, 2);
}

static void add_change(struct selection *selection, line_list *lines)
{
    struct span span = selection_span(selection);
    const struct change *change = marks_change(selection->background, span);
    if (change && span.bits <= change->span.bits * 16)
        lines_add(lines, YELLOW "%s:" PLAIN " %s",
                  selection->background->baseline == BASELINE_EDITS ? "edited" : "changed",
                  change->text);
    else if (change)
        lines_add(lines, YELLOW "changed inside" DIM " (d lists the changes)");
}

void panel_lines(struct selection *selection, int width, bool whole, struct description *desc,
                 line_list *lines)
{
    const struct row *row = &selection->rows.selected;
    add_finding(selection, width, whole, lines);
    add_change(selection, lines);
    if (!row->heads_run) {
        node_describe(selection_node(selection), DETAIL_FULL, desc);
        explanation_lines(&row->trail, desc, selection->cursor / 8, width, lines);
        return;
    }
    struct span span = rows_span(row);
    description_begin(desc, DETAIL_FULL);
    FORMAT(desc->meaning, "%s", row->run.meaning);
    lines_add(lines, "%" PRIu64 " in a row, %s from 0x%" PRIX64, row->run.last - row->run.first + 1,
              word_size(span_bytes(span)).s, span_offset(span));
    lines_wrap(lines, DIM "They are alike, so they are folded into one row. Right opens it.", width,
               0);
}

static void draw_title(const struct selection *selection, struct rect panel,
                       const struct description *desc)
{
    const struct row *row = &selection->rows.selected;
    struct trail trail = row->trail;
    SCOPED(text_free) struct text title = {0};
    trail.depth -= row->heads_run;
    /* The outer levels give way first. */
    for (unsigned from = 1; from <= MAX(trail.depth, 1); from++) {
        text_cut(&title, 0);
        trail_labels(&trail, from, &title);
        if (row->heads_run)
            text_add(&title, " › %s", row->run.label);
        text_add(&title, "%s%s%s" PLAIN "%s%s", *desc->value ? "  " : "",
                 trail_node(&trail)->kind->loose ? SIZE_STYLE : trail_style(&trail, trail.depth),
                 desc->value, *desc->meaning ? "  " : "", desc->meaning);
        if (style_width(title.at) <= panel.columns - 3)
            break;
    }
    frame_title(panel, true, title.at);
}

/* What the children of this node usually need at 100 columns. */
static int rows_for_children(const struct node *parent)
{
    static const int by_role[] = {
        [ROLE_VOLUME] = 5,     [ROLE_ROOT] = 5,    [ROLE_HEAP] = 6,
        [ROLE_CELL] = 4,       [ROLE_CLUSTER] = 5, [ROLE_SLOT] = 5,
        [ROLE_LOOSE_SLOT] = 5, [ROLE_CODE] = 3,    [ROLE_INSTRUCTION] = 0};
    enum { OF_RECORD = 3, OF_OTHER = 5 };
    enum role role = parent->kind->role;
    if (role == ROLE_TABLE)
        return parent->part->volume->table.bits == 12 ? 5 : 4;
    if (by_role[role])
        return by_role[role];
    return parent->field && !field_is_number(parent->field) ? OF_RECORD + 1 : OF_OTHER;
}

int panel_rows_for(const struct selection *selection, struct rect area)
{
    enum { USUAL_COLUMNS = 100, TALL = 38 };
    const struct trail *trail = &selection->rows.selected.trail;
    const struct background *background = selection->background;
    const struct comparison *comparison = background_comparison(background);
    const struct node *parent = &trail->nodes[trail->depth - 1];
    int rows = rows_for_children(parent) + (area.columns < USUAL_COLUMNS) + (area.rows >= TALL);
    /* A finding or a change takes a line, on any of the siblings that has one. */
    rows +=
        *marks_sign(background, parent->span) != ' ' ||
        (comparison && ranges_touch(&comparison->bits, parent->span.first, span_end(parent->span)));
    return MIN(rows, frame_panel_rows(area));
}

static void add_link(struct text *links, struct rect panel, hotspot_list *hotspots,
                     struct hotspot hotspot, const char *key, const char *label)
{
    text_add(links, "%s", links->length ? "  " : "");
    int start = style_width(text_string(links));
    text_add(links, BOLD "%s" DIM " %s", key, label);
    hotspot.area =
        (struct rect){panel.y + panel.rows, panel.x + 1 + start, 1, style_width(links->at) - start};
    VEC_PUSH(*hotspots, hotspot);
}

void panel_draw(struct selection *selection, struct rect panel, hotspot_list *hotspots)
{
    enum { ROOM_FOR_MORE = 8, MARGINS = 8 };
    struct description desc;
    SCOPED(text_free) struct text links = {0};
    SCOPED(lines_free) line_list lines = {0};
    if (!panel.rows)
        return;
    panel_lines(selection, panel.columns - 2, false, &desc, &lines);
    bool has_more = !frame_fill(panel, &lines);
    int room = panel.columns - MARGINS - (has_more ? ROOM_FOR_MORE : 0);
    for (unsigned i = 0; i < desc.link_count; i++)
        if (style_width(text_string(&links)) + style_width(desc.links[i].label) <= room)
            add_link(&links, panel, hotspots, (struct hotspot){.action = ACTION_LINK, i},
                     word_of("%u", i + 1).s, desc.links[i].label);
    if (has_more)
        add_link(&links, panel, hotspots, (struct hotspot){.action = ACTION_EXPLAIN}, "i", "more");
    draw_title(selection, panel, &desc);
    frame_remark(panel, text_string(&links));
}
