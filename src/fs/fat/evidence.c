/* Evidence from the image, the boot sector, the data and the directories. */
#include "fs/fat/evidence.h"

#include <ctype.h>

#include "fs/fat/guess.h"
#include "fs/place.h"
#include "fs/table.h"

enum { SAMPLE_FILES = 64 };

bool evidence_has_lost_chains(struct trial *trial)
{
    return tally_of(&trial->before, &rule_lost_chain) &&
           tally_faults(&trial->before, FAULT_CHAIN | FAULT_GARBAGE);
}

bool evidence_has_folder_faults(struct trial *trial)
{
    return tally_faults(&trial->before, FAULT_DOTS | FAULT_GARBAGE | FAULT_BLANK);
}

/* Two clusters late is the more specific cluster-origin. */
bool evidence_has_other_data_start(struct trial *trial)
{
    if (!volume_is_readable(trial->volume) ||
        !tally_faults(&trial->before, FAULT_DOTS | FAULT_GARBAGE | FAULT_LOST))
        return false;
    const struct geometry *g = geometry_of(trial->volume);
    uint64_t start = guess_data_start(trial->volume);
    return start && start != g->cluster_offset &&
           start != g->data_offset + (uint64_t)FIRST_CLUSTER * g->cluster_bytes;
}

bool evidence_of_layout(struct trial *trial)
{
    const struct boot *plain = &fat_of(trial->volume)->boot;
    const struct boot *meant = &fat_of(trial->other)->boot;
    if (fat_of(trial->other)->origin != ORIGIN_BPB ||
        !boot_has_witness(meant, trial->other->image, trial->other->room))
        return false;
    for (enum bpb id = 0; id < BPB_CODE; id++) {
        if (!meant->place[id] || !field_is_number(&boot_rows[id]) ||
            meant->value[id] == plain->value[id])
            continue;
        uint64_t at = span_offset(boot_span(meant, id));
        trial->span = boot_span(plain->place[id] ? plain : meant, id);
        if (meant->style.by)
            text_add(&trial->evidence, "%s takes %u bytes, not %u; ",
                     boot_rows[meant->style.resized].name,
                     meant->place[meant->style.resized]->bits / 8,
                     boot_rows[meant->style.resized].bits / 8);
        if (!plain->place[id])
            text_add(&trial->evidence, "%s is not in its place, but at 0x%03" PRIx64,
                     boot_rows[id].name, at);
        else if (span_equal(trial->span, boot_span(meant, id)))
            text_add(&trial->evidence,
                     "%s reads %" PRIu64 ", but %" PRIu64 " with its bytes reversed",
                     boot_rows[id].name, plain->value[id], meant->value[id]);
        else
            text_add(&trial->evidence,
                     "%s reads %" PRIu64 " at 0x%03" PRIx64 ", but %" PRIu64 " is at 0x%03" PRIx64,
                     boot_rows[id].name, plain->value[id], span_offset(trial->span),
                     meant->value[id], at);
        return true;
    }
    return false;
}

static bool ends_where_it_says(const struct volume *volume, const struct chain *chain,
                               uint64_t size)
{
    return volume_data_ends_at(volume, chain_locate(volume, chain, size - 1).start + 1);
}

/* With no folder to go by, the files' ends must be where their sizes put them, two clusters on. */
static bool file_ends_agree(const struct trial *trial)
{
    const struct owners *owners = owners_of(trial->other);
    unsigned moved = 0;
    for (uint32_t id = HOLDER_ROOT + 1; id < MIN(owners->holders.count, SAMPLE_FILES); id++) {
        const struct holder *holder = &owners->holders.at[id];
        struct chain chain = owners_chain(owners, id);
        if (!holder->size)
            continue;
        bool there = ends_where_it_says(trial->other, &chain, holder->size);
        bool here = ends_where_it_says(trial->volume, &chain, holder->size);
        if (here && !there)
            return false;
        moved += there && !here;
    }
    const struct fragment *last =
        owners->fragments.all.count ? &VEC_LAST(owners->fragments.all) : NULL;
    if (!moved || !last)
        return false;
    /* On media that were used before, anything may lie anywhere. So the two clusters that were
     * passed over must hold the same filler as the one after the last that was written. */
    uint8_t skipped[SLOT_BYTES];
    uint8_t written[SLOT_BYTES];
    uint8_t after[SLOT_BYTES];
    uint32_t end = last->cluster + last->count;
    image_read(trial->other->image, volume_cluster_offset(trial->volume, FIRST_CLUSTER), skipped,
               sizeof skipped);
    image_read(trial->other->image, volume_cluster_offset(trial->other, end - 1), written,
               sizeof written);
    bool beyond = image_read(trial->other->image, volume_cluster_offset(trial->other, end), after,
                             sizeof after) == BYTES_MISSING;
    return (beyond || memcmp(skipped, after, sizeof after) == 0) &&
           memcmp(skipped, written, sizeof written) != 0;
}

static bool folders_agree(const struct trial *trial)
{
    const struct owners *owners = owners_of(trial->other);
    unsigned structural = FAULT_DOTS | FAULT_GARBAGE | FAULT_LOST;
    return tally_faults(&trial->after, structural) < tally_faults(&trial->before, structural) &&
           (owners->folders || (geometry_of(trial->other)->fat32 && owners->files));
}

bool evidence_of_data_start(struct trial *trial)
{
    const struct geometry *g = geometry_of(trial->volume);
    uint64_t start = trial->other->heap.offset;
    uint64_t distance = MAX(start, g->data_offset) - MIN(start, g->data_offset);
    /* A damaged size in the BPB moves the FATs or the root as well, and that this does not cure. */
    if (!folders_agree(trial) || !owners_of(trial->other)->folders ||
        tally_of(&trial->after, &rule_fat_copies_differ) ||
        tally_faults(&trial->after, FAULT_LAYOUT | FAULT_FIRST_CELLS | FAULT_CHAIN | FAULT_LOST))
        return false;
    /* A damaged root_entries moves the data too. So its value must be one that people choose, or
     * else the data just one sector early, as when the root's size is rounded down. */
    uint32_t odd_part = g->root_entries ? g->root_entries >> __builtin_ctz(g->root_entries) : 1;
    bool usual_root =
        g->root_entries % 16 == 0 &&
        (odd_part == 1 || (g->root_entries < 512 && (odd_part == 7 || odd_part == 15)));
    if (!usual_root && start + g->sector_bytes != g->data_offset)
        return false;
    trial->span = span_of_bytes(g->data_offset, SLOT_BYTES);
    text_add(&trial->evidence,
             "cluster 2 belongs at 0x%" PRIx64 ", but the folders' . entries put it at 0x%" PRIx64
             ", %s%s %s",
             g->data_offset, start, word_count(distance / g->sector_bytes, "sector").s,
             distance == g->cluster_bytes ? " (one cluster)" : "",
             start < g->data_offset ? "early" : "late");
    return true;
}

bool evidence_of_origin(struct trial *trial)
{
    const struct geometry *g = geometry_of(trial->other);
    bool by_folders = folders_agree(trial);
    if (!volume_is_readable(trial->volume) || (!by_folders && !file_ends_agree(trial)))
        return false;
    trial->span = span_of_bytes(g->data_offset, SLOT_BYTES);
    text_add(&trial->evidence,
             "cluster 2 belongs at 0x%" PRIx64 ", but was written at 0x%" PRIx64
             "; %s two clusters on",
             g->data_offset, g->cluster_offset,
             by_folders ? "the folders are all" : "the files end as their sizes say,");
    return true;
}

bool evidence_of_filler(struct trial *trial)
{
    struct volume *meant = trial->other;
    uint8_t bytes[SLOT_BYTES];
    if (owners_of(meant)->filler_from) {
        uint32_t from = owners_of(meant)->filler_from;
        trial->span = table_span(meant, owners_copy(meant), from);
        image_read(meant->image, span_offset(trial->span), bytes, sizeof bytes);
        text_add(&trial->evidence,
                 "from cell %u to its end the FAT holds %s, where free cells would be 0", from,
                 word_hex(bytes, sizeof bytes, 4).s);
    }
    struct span slot = trial->lead->span;
    if (trial->lead->rule != &rule_not_an_entry)
        return owners_of(meant)->filler_from;
    /* One stray slot is damage, and a subfolder with no entry at all may not be a folder. */
    struct place place = place_in(trial->other, slot.first);
    if (tally_of(&trial->before, &rule_not_an_entry) < 2 ||
        (place.folder != HOLDER_ROOT && !place.slot_index))
        return false;
    trial->span = slot;
    image_read(meant->image, span_offset(slot), bytes, sizeof bytes);
    text_add(&trial->evidence,
             "%swhere the directory should end, slot %u holds %s, and %" PRIu64
             " slots are like it",
             trial->evidence.length ? "\n" : "", place.slot_index,
             word_hex(bytes, sizeof bytes, 4).s, tally_of(&trial->before, &rule_not_an_entry) - 1);
    return true;
}

bool evidence_of_lead(struct trial *trial)
{
    text_add(&trial->evidence, "%s", trial->lead->message);
    return true;
}

/* One wrong checksum in 256 fits by chance, so the two names must belong together as well. */
bool evidence_of_checksum(struct trial *trial)
{
    struct place place = place_in(trial->other, trial->lead->span.first);
    struct named_file named;
    if (!place_file(&place, &named))
        return false;
    uint32_t first = (uint8_t)named.name[0];
    first = first < 0x80 ? charset_upper(trial->tree->charset, first) : first;
    if (first >= 'A' && first <= 'Z' &&
        first != (uint8_t)toupper((uint8_t)file_alias(trial->other, &named.file).s[0]))
        return false;
    text_add(&trial->evidence, "%s; the sum over 12 bytes gives what is stored",
             trial->lead->message);
    return true;
}

/* One impossible time is damage. A formatter that stores whole seconds makes one in about every
 * thirty, or else stamps all its entries alike. */
bool evidence_of_whole_seconds(struct trial *trial)
{
    const struct owners *owners = owners_of(trial->other);
    uint64_t bad = tally_of(&trial->before, &rule_time_invalid);
    uint64_t entries = (uint64_t)owners->files + owners->folders;
    return (bad >= 2 || entries == 1) && bad * 60 >= entries && evidence_of_lead(trial);
}
