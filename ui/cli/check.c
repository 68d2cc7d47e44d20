#include "cli/cli.h"

#include "cli/written_by.h"
#include "common/verdict.h"
#include "disk/causes.h"

enum { SHOWN_REPEATS = 2, TRACED_FINDINGS = 3 };

struct printing {
    const struct input *input;
    bool all;
    int severity_width, offset_digits;
    const struct finding *parents[2];
    struct written_by written_by;
};

static void print_json(const struct printing *printing, const struct finding *finding,
                       unsigned depth)
{
    struct json *object = json_start();
    SCOPED(text_free) struct text node = {0};
    trail_name_span(&printing->input->disk->tree, finding->span, &node);
    json_put_text(object, "rule", finding->rule->name);
    json_put_text(object, "severity", rule_severity_name(finding->severity));
    json_put_span(object, finding->span);
    json_put_text(object, "node", node.at);
    json_put_text(object, "message", finding->message);
    if (finding->values.kind)
        json_put_number(object, "found", finding->values.found);
    if (finding->values.kind == VALUES_WANTED)
        json_put_text(object, "expected", finding->values.wanted);
    else if (finding->values.kind)
        json_put_number(object, "expected", finding->values.expected);
    json_put_number(object, "count", finding->count);
    if (finding->cause) {
        json_put_text(object, "cause", finding->cause->name);
        json_put_text(object, "evidence", finding->evidence);
    }
    if (finding->advice)
        json_put_text(object, "hint", finding->advice);
    if (depth) {
        const struct finding *parent = printing->parents[depth - 1];
        json_put_text(object, "under", parent->cause ? parent->cause->name : parent->rule->name);
    }
    if (finding->part)
        json_put_number(object, "partition", finding->part->number);
    json_put_text(object, "image", printing->input->path);
    written_by_put(&printing->written_by, finding->span, object);
    json_print(object);
}

static void add_details(const struct printing *printing, const struct finding *finding,
                        struct text *text)
{
    SCOPED(text_free) struct text way_on = {0};
    const struct disk *disk = printing->input->disk;
    bool others = finding->part && disk->tables.parts.count > 1 &&
                  !reading_picks_volume(&disk->reading) && finding->part->number;
    text_add(&way_on, "add %s--assume ", others ? word_of("-p %u ", finding->part->number).s : "");
    cause_names(disk->reading.assume | finding->assume, &way_on);
    verdict_details(finding, way_on.at, text);
}

static void print_text(const struct printing *printing, const struct finding *finding,
                       unsigned depth)
{
    SCOPED(text_free) struct text text = {0};
    int margin = (int)depth * 2;
    text_add(&text, "%*s%s%-*s" PLAIN "  0x%0*" PRIx64 "  ", margin, "",
             verdict_style(finding->severity), printing->severity_width,
             rule_severity_name(finding->severity), printing->offset_digits,
             span_offset(finding->span));
    verdict_headline(printing->input->disk, finding, &text);
    text_add(&text, DIM "  [%s]", finding->cause ? finding->cause->name : finding->rule->name);
    size_t repeats = printing->all || finding->cause ? 0 : MIN(finding->under.count, SHOWN_REPEATS);
    for (size_t i = 0; i < repeats; i++)
        text_add(&text, "\n" DIM "also 0x%0*" PRIx64 "  %s", printing->offset_digits,
                 span_offset(finding->under.at[i].span), finding->under.at[i].message);
    if (!depth)
        add_details(printing, finding, &text);
    if (!printing->all && finding->cause && finding->count > 1)
        text_add(&text, "\n" DIM "this explains %" PRIu64 " faults; --all lists them",
                 finding->count);
    output_wrapped(text.at, margin + printing->severity_width + 2);
    if (!depth)
        written_by_print(&printing->written_by, finding->span, printing->all,
                         printing->severity_width + 2);
}

static void print_finding(void *context, const struct finding *finding, unsigned depth)
{
    struct printing *printing = context;
    if (depth < COUNT_OF(printing->parents))
        printing->parents[depth] = finding;
    if (printing->all && finding->unlisted)
        notes_add(&printing->input->disk->notes,
                  "--all lists only the first %d findings under each; the rest are counted",
                  FINDING_MAX_REPEATS);
    if (printing->all || !depth)
        (printing->input->json ? print_json : print_text)(printing, finding, depth);
}

static void print_conclusion(const struct input *input, const struct report *report)
{
    struct word summary = check_summary(report, true);
    SCOPED(text_free) struct text assumed = {0};
    cause_names(input->disk->reading.assume, &assumed);
    if (report->findings.count)
        output_blank();
    output_line(BOLD "%s:" PLAIN " %s%s%s", input->path, *summary.s ? summary.s : "no findings",
                assumed.length ? ", assuming " : "", text_string(&assumed));
    VEC_EACH (part, input->disk->tables.parts) {
        SCOPED(lines_free) line_list lines = {0};
        if (part->volume && disk_covers(input->disk, part))
            verdict_drivers(part->volume, &lines);
        VEC_EACH (line, lines) {
            SCOPED(text_free) struct text text = {0};
            text_add(&text, "  %s%s", part->number ? word_of("p%u: ", part->number).s : "", *line);
            output_wrapped(text.at, 4);
        }
    }
}

static void trace_first_findings(struct printing *printing, const finding_list *findings)
{
    for (size_t i = 0; i < MIN(findings->count, TRACED_FINDINGS); i++)
        if (!i || findings->at[i].severity > SEVERITY_NOTE)
            written_by_ask(&printing->written_by, printing->input, findings->at[i].span);
    written_by_trace(&printing->written_by, printing->input);
}

int cli_check(struct input *input)
{
    const struct options *options = input->options;
    struct expected *expected = NULL;
    struct error error;
    if (options->given[OPTION_EXPECT] &&
        !(expected = expected_read(options->given[OPTION_EXPECT], input->image, output_progress(),
                                   &error)))
        return output_trouble(&error);
    struct report *report = check_against(input->disk, expected, output_progress());
    expected_free(expected);
    struct printing printing = {input, options->given[OPTION_ALL], .offset_digits = 3};
    VEC_EACH (finding, report->findings) {
        printing.severity_width =
            MAX(printing.severity_width, (int)strlen(rule_severity_name(finding->severity)));
        printing.offset_digits = MAX(
            printing.offset_digits, (int)strlen(word_of("%" PRIx64, span_offset(finding->span)).s));
    }
    trace_first_findings(&printing, &report->findings);
    if (!input->json && input->path != options->operands.at[0])
        output_blank();
    if (!input->json && options->operands.count > 1 && report->findings.count)
        output_line(BOLD "%s", input->path);
    findings_walk(&report->findings, print_finding, &printing);
    if (!input->json)
        print_conclusion(input, report);
    bool failed = report->counts[SEVERITY_ERROR] ||
                  (options->given[OPTION_STRICT] && report->counts[SEVERITY_WARNING]);
    written_by_free(&printing.written_by);
    check_free(report);
    return failed ? STATUS_FAULT : STATUS_DONE;
}
