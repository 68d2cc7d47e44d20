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
    SCOPED(text_free) struct text value = {0};
    SCOPED(text_free) struct text title = {0};
    trail.depth -= row->heads_run;
    description_text(desc, &value);
    /* The outer levels give way first. */
    for (unsigned from = 1; from <= MAX(trail.depth, 1); from++) {
        text_cut(&title, 0);
        trail_labels(&trail, from, &title);
        if (row->heads_run)
            text_add(&title, " › %s", row->run.label);
        text_add(&title, PLAIN "%s%s", value.length ? "  " : "", text_string(&value));
        if (style_width(title.at) <= panel.columns - 3)
            break;
    }
    frame_title(panel, true, title.at);
}

void panel_draw(struct selection *selection, struct rect panel)
{
    struct description desc;
    SCOPED(text_free) struct text links = {0};
    SCOPED(lines_free) line_list lines = {0};
    if (!panel.rows)
        return;
    panel_lines(selection, panel.columns - 2, false, &desc, &lines);
    const char *more = frame_fill(panel, &lines) ? "" : BOLD "i" DIM " more";
    int room = panel.columns - style_width(more) - 8;
    for (unsigned i = 0; i < desc.link_count; i++)
        if (style_width(text_string(&links)) + style_width(desc.links[i].label) <= room)
            text_add(&links, "%s" BOLD "%u" DIM " %s", i ? "  " : "", i + 1, desc.links[i].label);
    text_add(&links, "%s%s", links.length && *more ? "  " : "", more);
    draw_title(selection, panel, &desc);
    frame_remark(panel, links.at);
}
