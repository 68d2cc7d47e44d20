/* The rules of the partition tables. */
#pragma once

#include "model/finding.h"
#include "partition/tables.h"

extern const struct rule_set mbr_rules, gpt_rules, wear_rules;
extern const struct rule rule_partition_past_end, rule_partition_chs;

void check_mbr(struct findings *findings, const struct tables *tables);
void check_gpt(struct findings *findings, const struct tables *tables);
void check_wear(struct findings *findings, const struct tables *tables);
void check_overlaps(struct findings *findings, const struct tables *tables);
