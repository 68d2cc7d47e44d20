/* Making findings, and folding repeats. */
#include "check/checking.h"

#include "fs/place.h"

struct subject {
    uint64_t entry;
    uint32_t holder;
};

static struct finding *add_to(finding_list *list, struct finding finding)
{
    VEC_PUSH(*list, finding);
    return &VEC_LAST(*list);
}

VPRINTF_LIKE(6)
static struct finding *make(struct checking *checking, enum rule_id head_rule, enum rule_id rule,
                            struct span span, struct subject subject, const char *format,
                            va_list arguments)
{
    checking->tally.of[rule]++;
    struct finding *head =
        checking->heads[head_rule] ? &checking->findings.at[checking->heads[head_rule] - 1] : NULL;
    if (head && head_rule == rule)
        head->count++;
    if (head)
        head->unlisted = head->under.count >= CHECK_MAX_REPEATS;
    if (checking->counting_only || (head && head->unlisted))
        return &checking->scratch;

    struct text message = {0};
    if (subject.entry)
        place_entry_path(checking->volume, subject.entry, &message);
    else if (subject.holder)
        place_holder_path(checking->volume, subject.holder, &message);
    text_add(&message, "%s", message.length ? ": " : "");
    text_add_list(&message, format, arguments);
    struct finding finding = {.rule = rule,
                              .severity = rules[rule].severity,
                              .span = span,
                              .part = checking->part,
                              .message = text_take(&message),
                              .advice = rules[rule].advice,
                              .count = 1};
    if (head)
        return add_to(&head->under, finding);
    checking->heads[rule] = checking->findings.count + 1;
    return add_to(&checking->findings, finding);
}

#define MAKE(head_rule, ...)                                                                       \
    va_list arguments;                                                                             \
    va_start(arguments, format);                                                                   \
    struct finding *finding =                                                                      \
        make(checking, head_rule, rule, span, (struct subject){__VA_ARGS__}, format, arguments);   \
    va_end(arguments);                                                                             \
    return finding

struct finding *flag(struct checking *checking, enum rule_id rule, struct span span,
                     const char *format, ...)
{
    MAKE(rule, 0);
}

struct finding *flag_entry(struct checking *checking, enum rule_id rule, struct span span,
                           uint64_t entry, const char *format, ...)
{
    MAKE(rule, .entry = entry);
}

struct finding *flag_holder(struct checking *checking, enum rule_id rule, struct span span,
                            uint32_t holder, const char *format, ...)
{
    MAKE(rule, .holder = holder);
}

struct finding *flag_under(struct checking *checking, enum rule_id parent, enum rule_id rule,
                           struct span span, const char *format, ...)
{
    MAKE(parent, 0);
}

struct finding *finding_want(struct finding *finding, uint64_t found, const char *wanted)
{
    finding->has_found = true;
    finding->found = found;
    finding->wanted = wanted;
    return finding;
}

struct finding *finding_expect(struct finding *finding, uint64_t found, uint64_t expected)
{
    finding->has_expected = true;
    finding->expected = expected;
    return finding_want(finding, found, NULL);
}

struct finding *finding_fix(struct finding *finding, uint64_t found, uint64_t expected)
{
    if (expected <= bits_max(finding->span.bits))
        finding->fix = (struct fix){FIX_VALUE, finding->span, expected};
    return finding_expect(finding, found, expected);
}

struct finding *finding_fix_cell(struct finding *finding, uint64_t found, uint64_t expected)
{
    finding->fix = (struct fix){FIX_CELL, finding->span, expected};
    return finding_expect(finding, found, expected);
}

// NOLINTNEXTLINE(misc-no-recursion): causes, rules and repeats make three levels
void findings_free(finding_list *findings)
{
    VEC_EACH (finding, *findings) {
        free(finding->message);
        free(finding->evidence);
        findings_free(&finding->under);
    }
    VEC_FREE(*findings);
}

void check_walk(const finding_list *findings,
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

void checking_expect_lost_chain(struct checking *checking, uint32_t clusters, enum rule_id rule)
{
    uint64_t expected = map_get(&checking->shortfalls, clusters) / RULE_COUNT;
    map_put(&checking->shortfalls, clusters, (expected + 1) * RULE_COUNT + rule);
}

enum rule_id checking_explain_lost_chain(struct checking *checking, uint32_t clusters)
{
    uint64_t known = map_get(&checking->shortfalls, clusters);
    if (known < RULE_COUNT)
        return RULE_LOST_CHAIN;
    map_put(&checking->shortfalls, clusters, known - RULE_COUNT);
    return (enum rule_id)(known % RULE_COUNT);
}
