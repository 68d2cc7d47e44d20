#include "fs/fat/diagnosis/cell_pattern.h"

#include "fs/fat/cells.h"

enum { STEP_EVERY = 1024 };

struct replaying {
    const struct fitting *fitting;
    const struct cell_pattern *pattern;
    bool is_young;
    struct cluster_set taken;
    struct replay replay;
    meant_list *meant;
};

uint32_t cell_pattern_read(const struct fitting *fitting, const struct cell_pattern *pattern,
                           uint32_t cell)
{
    const struct volume *volume = fitting->volume;
    uint64_t fat = span_offset(table_copy_span(volume, fitting->survey.copy));
    struct cell_encoding encoding = *cell_encoding_of(volume);
    encoding.bits = volume->table.bits;
    if (!pattern->times)
        return cell_read_at(fitting->image, fat, &encoding, cell);
    uint64_t at = fat + (uint64_t)cell * pattern->times / pattern->over +
                  (uint64_t)(int64_t)pattern->plus[cell % 2];
    /* An odd FAT12 cell starts in the second byte of its pair. */
    uint32_t odd = encoding.bits == 12 ? cell % 2 : 0;
    return cell_read_at(fitting->image, at - odd, &encoding, odd);
}

static bool is_end(const struct volume *volume, uint32_t value)
{
    return table_classify(volume, value) == CELL_END;
}

/* Whether the pattern turns `meant` into `written`. `left` clusters of the chain follow this one.
 */
static bool predicts(const struct replaying *replaying, const struct surveyed *entry, uint32_t cell,
                     uint32_t left, uint32_t meant, uint32_t written)
{
    const struct cell_pattern *pattern = replaying->pattern;
    const struct volume *volume = replaying->fitting->volume;
    if (pattern->end == END_EARLY && left <= 1 && entry->needed > 1)
        return is_end(volume, written) || (!left && !written);
    if (left || pattern->end == END_LINK)
        return written == number_fit_apply(&pattern->links[cell % 2], left ? meant : cell + 1);
    return pattern->end == END_VALUE ? written == pattern->end_value[cell % 2]
                                     : is_end(volume, written);
}

static void count_cell(struct replaying *replaying, const struct surveyed *entry, uint32_t cell,
                       uint32_t left, uint32_t meant, uint32_t written)
{
    const struct fitting *fitting = replaying->fitting;
    struct replay *replay = &replaying->replay;
    const struct cell_pattern in_place = {0};
    uint32_t read =
        replaying->pattern->times ? cell_pattern_read(fitting, &in_place, cell) : written;
    bool is_right = left ? read == meant : is_end(fitting->volume, read);
    bool is_predicted = predicts(replaying, entry, cell, left, meant, written);
    replay->cells[cell % 2]++;
    replay->ends += !left;
    replay->predicted[cell % 2] += is_predicted;
    replay->predicted_links += is_predicted && left;
    if (replaying->meant)
        VEC_PUSH(*replaying->meant, (struct meant_cell){cell, is_right ? read : meant});
    if (is_right) {
        /* A formatter writes the root's cell apart from the files'. And an even FAT12 cell is not
         * spoilt by a neighbour that was never written. */
        replay->contradicted += !is_predicted && entry->slot &&
                                !(fitting->volume->table.bits == 12 && cell % 2 == 0 &&
                                  !cell_pattern_read(fitting, &in_place, cell + 1));
        return;
    }
    replay->first_value = replay_wrong(replay) ? replay->first_value : read;
    replay->alike += read == replay->first_value;
    replay->wrong[cell % 2]++;
    replay->wrong_ends += !left;
    replay->explained += is_predicted;
    replay->explained_ends += is_predicted && !left;
    replay->lowest_wrong = MIN(replay->lowest_wrong, cell);
    replay->highest_wrong = MAX(replay->highest_wrong, cell);
}

/* The cluster that was meant to follow, or 0. */
static uint32_t meant_link(const struct replaying *replaying, const struct surveyed *entry,
                           bool is_pinned, uint32_t cell, uint32_t left, uint32_t written)
{
    const struct fitting *fitting = replaying->fitting;
    const struct cell_pattern *pattern = replaying->pattern;
    if (entry->is_folder)
        return survey_folder_cluster(&fitting->survey, fitting->volume, entry,
                                     entry->needed - left);
    if (entry->is_whole && !pattern->times)
        return written;
    if ((is_pinned && replaying->is_young) || written == cell + 1 ||
        predicts(replaying, entry, cell, left, cell + 1, written))
        return cell + 1;
    /* A jump. It may be written in the pattern, or have escaped it. */
    uint32_t undone = number_fit_undo(&pattern->links[cell % 2], written, cell + 1);
    if (volume_has_cluster(fitting->volume, undone) &&
        predicts(replaying, entry, cell, left, undone, written) &&
        cell_pattern_read(fitting, pattern, undone))
        return undone;
    return written;
}

static bool replay_chain(struct replaying *replaying, const struct surveyed *entry, bool is_pinned)
{
    const struct fitting *fitting = replaying->fitting;
    const struct volume *volume = fitting->volume;
    uint32_t cell = entry->first;
    for (uint32_t left = entry->needed; left--;) {
        if (!volume_has_cluster(volume, cell) || cluster_set_has(&replaying->taken, cell) ||
            (replay_cells(&replaying->replay) % STEP_EVERY == 0 && !fitting_goes_on(fitting)))
            return false;
        cluster_set_add(&replaying->taken, cell);
        uint32_t written = cell_pattern_read(fitting, replaying->pattern, cell);
        /* A folder of a used volume may have clusters after its end mark. */
        if (!left && entry->is_folder && entry->is_whole && !is_pinned &&
            !replaying->pattern->times && !is_end(volume, written))
            return true;
        uint32_t meant = left ? meant_link(replaying, entry, is_pinned, cell, left, written)
                              : table_end_mark(volume);
        if (left && !volume_has_cluster(volume, meant))
            return false;
        count_cell(replaying, entry, cell, left, meant, written);
        cell = meant;
    }
    return true;
}

struct replay cell_pattern_replay(const struct fitting *fitting, const struct tiling *tiling,
                                  const struct cell_pattern *pattern, meant_list *meant)
{
    struct replaying replaying = {fitting, pattern, tiling->is_young,
                                  .replay.lowest_wrong = UINT32_MAX, .meant = meant};
    const struct survey *survey = &fitting->survey;
    for (size_t i = 0; i < survey->entries.count; i++)
        replaying.replay.broken +=
            !replay_chain(&replaying, &survey->entries.at[i], tiling->is_pinned[i]);
    cluster_set_free(&replaying.taken);
    return replaying.replay;
}
