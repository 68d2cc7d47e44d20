/* The order of the steps: from the layout down, so that each finds those above it mended. */
#include "fs/fat/diagnosis/fitting.h"

enum {
    /* A mistake makes a fault in more than one entry of this many, or is not looked for. So a large
     * volume with a little damage is not read a second time. */
    ENTRIES_PER_FAULT = 256,
    ALWAYS_SURVEYED = 4096,
    /* Mended entries can lead to folders that the steps before have not seen. */
    MAX_ROUNDS = 3,
};

static void (*const surveying_steps[])(struct fitting *fitting) = {
    fit_blank_copy,  fit_long_names,    fit_entry_places, fit_folder_attribute, fit_entry_clusters,
    fit_entry_sizes, fit_chain_lengths, fit_cells,        fit_filler,
};

static bool has_own_layout(const struct fitting *fitting)
{
    return volume_is_readable(fitting->volume) && !fitting->volume->table.was_not_found;
}

static bool has_survey(struct fitting *fitting)
{
    const struct diagnosis *diagnosis = fitting->diagnosis;
    size_t most = SURVEY_MAX_ENTRIES;
    if (!diagnosis->accepted && diagnosis->faults < most / ENTRIES_PER_FAULT)
        most = to_size(MAX(diagnosis->faults * ENTRIES_PER_FAULT, ALWAYS_SURVEYED));
    fitting_reopen(fitting);
    if (!has_own_layout(fitting))
        return false;
    if (!fitting->survey.entries.count)
        survey_take(&fitting->survey, fitting->volume, most, diagnosis->progress);
    if (fitting->survey.entries.count == SURVEY_MAX_ENTRIES)
        notes_add(&fitting->image->notes,
                  "with more than %d entries, causes are looked for in the layout only",
                  SURVEY_MAX_ENTRIES);
    return fitting->survey.is_complete;
}

static void run(struct fitting *fitting, void (*step)(struct fitting *fitting))
{
    fitting_reopen(fitting);
    if (has_own_layout(fitting))
        step(fitting);
}

static void run_surveying_steps(struct fitting *fitting)
{
    for (unsigned round = 0; round < MAX_ROUNDS && has_survey(fitting); round++) {
        size_t entries = fitting->survey.entries.count;
        for (size_t i = 0; i < COUNT_OF(surveying_steps) && has_survey(fitting); i++)
            surveying_steps[i](fitting);
        if (!has_survey(fitting) || fitting->survey.entries.count <= entries)
            break;
    }
    if (has_survey(fitting))
        fit_overlaps(fitting);
    if (has_survey(fitting))
        fit_stamps(fitting);
}

void fat_diagnose(struct diagnosis *diagnosis)
{
    struct fitting fitting = {diagnosis, diagnosis->tree->image, diagnosis->part->volume};
    if (diagnosis->faults)
        fit_boot_style(&fitting);
    fitting_reopen(&fitting);
    /* Misplaced file data is the one mistake that breaks no rule. */
    fit_layout(&fitting);
    if ((diagnosis->faults || diagnosis->accepted) && !fitting.is_spoilt) {
        uint64_t accepted = diagnosis->accepted;
        fitting.reads_moved_bytes = true;
        run(&fitting, fit_cell_encoding);
        run(&fitting, fit_entry_byte_order);
        run(&fitting, fit_reserved);
        run_surveying_steps(&fitting);
        fitting.reads_moved_bytes = false;
        if (diagnosis->accepted != accepted)
            run(&fitting, fit_layout_again);
        run(&fitting, fit_counts);
    }
    fitting_reopen(&fitting);
    survey_free(&fitting.survey);
}
