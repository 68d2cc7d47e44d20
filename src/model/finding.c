#include "model/finding.h"

void findings_turn_to(struct findings *findings, const struct part *part)
{
    findings->part = part;
    findings->heads.count = 0;
}

static struct finding *head_of(const struct findings *findings, const struct rule *rule)
{
    uint64_t place = tally_of(&findings->heads, rule);
    return place ? &findings->list.at[place - 1] : NULL;
}

bool findings_have(const struct findings *findings, const struct rule *rule)
{
    return tally_of(&findings->heads, rule);
}

bool findings_keep(const struct findings *findings, const struct rule *rule)
{
    const struct finding *head = head_of(findings, rule);
    return !head || head->under.count < FINDING_MAX_REPEATS;
}

struct finding *findings_add_under(struct findings *findings, const struct rule *parent,
                                   const struct rule *rule, struct span span, struct values values,
                                   struct text *subject, const char *format, va_list arguments)
{
    struct finding *head = head_of(findings, parent);
    bool kept = findings_keep(findings, parent);
    tally_add(&findings->tally, rule, 1);
    if (head) {
        head->count += parent == rule;
        head->unlisted = !kept;
    } else if (!findings_have(findings, rule)) {
        tally_add(&findings->heads, rule, findings->list.count + 1);
    }
    if (!kept) {
        text_free(subject);
        return &findings->scratch;
    }
    finding_list *list = head ? &head->under : &findings->list;
    text_add(subject, "%s", subject->length ? ": " : "");
    text_add_list(subject, format, arguments);
    VEC_PUSH(*list, (struct finding){rule, rule->severity, span, findings->part, text_take(subject),
                                     values, rule->advice, .count = 1});
    if (values.kind >= VALUES_FIX && values.expected <= bits_max(span.bits))
        VEC_LAST(*list).fix =
            (struct fix){values.kind == VALUES_FIX ? FIX_VALUE : FIX_CELL, span, values.expected};
    return &VEC_LAST(*list);
}

struct finding *findings_add(struct findings *findings, const struct rule *rule, struct span span,
                             struct values values, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    struct finding *finding = findings_add_under(findings, rule, rule, span, values,
                                                 &(struct text){0}, format, arguments);
    va_end(arguments);
    return finding;
}

void findings_raise(struct findings *findings, const struct rule *parent, struct finding *finding,
                    enum severity severity)
{
    struct finding *head = head_of(findings, parent);
    finding->severity = MAX(finding->severity, severity);
    if (head)
        head->severity = MAX(head->severity, severity);
}

// NOLINTBEGIN(misc-no-recursion): causes, rules and repeats make three levels
void finding_free(struct finding *finding)
{
    free(finding->message);
    free(finding->evidence);
    findings_free(&finding->under);
}

void findings_free(finding_list *findings)
{
    VEC_EACH (finding, *findings)
        finding_free(finding);
    VEC_FREE(*findings);
}
// NOLINTEND(misc-no-recursion)

void findings_walk(const finding_list *findings,
                   void (*visit)(void *context, const struct finding *finding, unsigned depth),
                   void *context)
{
    VEC_EACH (top, *findings) {
        visit(context, top, 0);
        VEC_EACH (middle, top->under) {
            visit(context, middle, 1);
            VEC_EACH (bottom, middle->under)
                visit(context, bottom, 2);
        }
    }
}
