/* The `applies` and `check_evidence` functions of the table of causes. */
#pragma once

#include "fs/cause.h"
#include "fs/fat/rules.h"

extern const struct cause fat_causes[];

bool evidence_is_readable(struct trial *trial);
bool evidence_is_fat12(struct trial *trial);
bool evidence_may_have_other_width(struct trial *trial);
bool evidence_has_swapped_cell_0(struct trial *trial);
bool evidence_has_lost_chains(struct trial *trial);
bool evidence_has_folder_faults(struct trial *trial);
bool evidence_has_other_data_start(struct trial *trial);

bool evidence_of_layout(struct trial *trial);
bool evidence_of_packing(struct trial *trial);
bool evidence_of_cells(struct trial *trial);
bool evidence_of_clobbering(struct trial *trial);
bool evidence_of_end_marks(struct trial *trial);
bool evidence_of_origin(struct trial *trial);
bool evidence_of_data_start(struct trial *trial);
bool evidence_of_filler(struct trial *trial);
bool evidence_of_checksum(struct trial *trial);
bool evidence_of_whole_seconds(struct trial *trial);
/* For causes whose first finding says it all. */
bool evidence_of_lead(struct trial *trial);
