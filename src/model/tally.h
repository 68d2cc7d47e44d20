/* A number for each of some rules, such as how often it has fired. All zero is empty. */
#pragma once

#include "base/mem.h"
#include "model/rule.h"

enum { TALLY_MAX_RULES = 256 };

struct tally {
    unsigned count;
    struct tally_row {
        const struct rule *rule;
        uint64_t number;
    } at[TALLY_MAX_RULES];
};

uint64_t tally_of(const struct tally *tally, const struct rule *rule);
void tally_add(struct tally *tally, const struct rule *rule, uint64_t number);
/* The sum over the rules of these families. */
uint64_t tally_faults(const struct tally *tally, unsigned faults);
