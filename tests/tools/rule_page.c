/* Prints doc/rules.md from the tables of rules and causes. */
#include <stdio.h>

#include "fs/cause.h"

static void print_cell(const char *text)
{
    for (putchar(' '); text && *text; text++)
        printf("%s%c", strchr("|<*", *text) ? "\\" : "", *text);
    printf(" |");
}

static void print_causes(void)
{
    printf("\n## Causes\n\nA cause is named only when reading the image that way makes the faults "
           "go away. "
           "`--assume CAUSE` reads it that way.\n\n| cause | what is seen | the mistake |\n| --- | "
           "--- | --- |\n");
    for (const struct cause *cause = causes; cause < causes + cause_count; cause++) {
        printf("| `%s` |", cause->name);
        print_cell(cause->headline);
        print_cell(cause->hint);
        printf("\n");
    }
}

int main(void)
{
    printf("# Rules and causes\n\n<!-- Made by `make docs` from src/check/rule.c and "
           "src/check/cause.c. -->\n\n"
           "| severity | meaning |\n| --- | --- |\n"
           "| error | Data reads wrong or is at risk, or every driver refuses the volume. |\n"
           "| warning | It breaks the specification, some driver refuses it, two structures "
           "disagree, space is lost, or the volume is marked dirty. |\n"
           "| note | Legal, but worth knowing. |\n");
    print_causes();
    for (const struct rule *rule = rules; rule < rules + RULE_COUNT; rule++) {
        if (rule->topic)
            printf("\n## %s\n\n| rule | severity | it fires when | advice |\n| --- | --- | --- | "
                   "--- |\n",
                   rule->topic);
        printf("| `%s` | %s |", rule->name, rule_severity_name(rule->severity));
        print_cell(rule->about);
        print_cell(rule->advice);
        printf("\n");
    }
    return 0;
}
