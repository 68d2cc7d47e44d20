/* Prints doc/rules.md from the tables of rules and causes. */
#include <stdio.h>

#include "check/check.h"
#include "disk/causes.h"

static void print_cell(const char *text)
{
    for (putchar(' '); text && *text; text++)
        printf("%s%c", strchr("|<*", *text) ? "\\" : "", *text);
    printf(" |");
}

static void print_causes(void)
{
    printf("\n## Causes\n\nThey are listed from the layout down, and a finding words each in the "
           "image's "
           "own numbers. `--assume CAUSE` reads the image as it was meant.\n\n| cause | what is "
           "seen | the mistake |\n| --- | "
           "--- | --- |\n");
    const struct cause *cause = NULL;
    for (size_t i = 0; (cause = cause_at(i)); i++) {
        printf("| `%s` |", cause->name);
        print_cell(cause->headline);
        print_cell(cause->hint);
        printf("\n");
    }
}

static void print_rules(const struct rule_set *set)
{
    printf("\n## %s\n\n| rule | severity | it fires when | advice |\n| --- | --- | --- | --- |\n",
           set->topic);
    for (const struct rule *const *rule = set->rules; *rule; rule++) {
        printf("| `%s` | %s |", (*rule)->name, rule_severity_name((*rule)->severity));
        print_cell((*rule)->about);
        print_cell((*rule)->advice);
        printf("\n");
    }
}

int main(void)
{
    printf(
        "# Rules and causes\n\n<!-- Made by `make docs` from the rules and causes in src. -->\n\n"
        "| severity | meaning |\n| --- | --- |\n"
        "| error | Data reads wrong or is at risk, or every driver refuses the volume. |\n"
        "| warning | It breaks the specification, some driver refuses it, two structures "
        "disagree, space is lost, or the volume is marked dirty. |\n"
        "| note | Legal, but worth knowing. |\n");
    print_causes();
    for (size_t i = 0; check_rule_set(i); i++)
        print_rules(check_rule_set(i));
    return 0;
}
