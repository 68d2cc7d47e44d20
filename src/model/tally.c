#include "model/tally.h"

uint64_t tally_of(const struct tally *tally, const struct rule *rule)
{
    VEC_EACH (row, *tally)
        if (row->rule == rule)
            return row->number;
    return 0;
}

void tally_add(struct tally *tally, const struct rule *rule, uint64_t number)
{
    VEC_EACH (row, *tally)
        if (row->rule == rule) {
            row->number += number;
            return;
        }
    assert(tally->count < TALLY_MAX_RULES);
    if (number)
        tally->at[tally->count++] = (struct tally_row){rule, number};
}

uint64_t tally_faults(const struct tally *tally, unsigned faults)
{
    uint64_t count = 0;
    VEC_EACH (row, *tally)
        count += row->rule->fault & faults ? row->number : 0;
    return count;
}
