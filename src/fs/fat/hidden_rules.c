/* Tells when chains are lost because a directory ends too soon. */
#include "fs/fat/rules.h"

enum { STEP_EVERY = 256, MAX_RESTS = 64, MAX_SEARCHED_CHAINS = 65536 };

RULE(hidden_entries, "hidden-entries", ERROR, FAULT_LOST,
     "Chains are lost because a directory ends too soon: entries behind its end mark own "
     "them, or entries in a cluster that its chain lacks; or it ends inside a long name, or has no "
     "entries at all; or most chains have none.",
     "A slot that starts with 00 ends the directory. A deleted one starts with E5.");

/* A crash leaves a lost chain or two. Where most whole chains are lost, it is entries that lack. */
static uint32_t count_outnumbering(const struct owners *owners)
{
    enum { MIN_LOST = 3 };
    uint32_t lost = 0;
    uint32_t reached = 0;
    for (uint32_t id = HOLDER_ROOT + 1; id < owners->holders.count; id++) {
        reached += !owners->holders.at[id].lost;
        lost += owners_is_lost_chain(owners, id) && owners->holders.at[id].stop == STOP_END;
    }
    return lost >= MIN_LOST && lost > 2 * reached && !owners->broken ? lost : 0;
}

/* The last slot before the folder's end, if that is a part of a long name; else NULL. */
static const uint8_t *unfinished_name(const struct long_run *run)
{
    return run->count && run->raw[run->count - 1][LONG_ORDER] != FIRST_BYTE_DELETED
               ? run->raw[run->count - 1]
               : NULL;
}

static void add_rest(struct checking *checking, uint32_t id, struct folder_rests *rests)
{
    const struct volume *volume = checking->volume;
    struct folder_rest rest = {owners_first_cluster(checking->owners, id)};
    uint64_t start = volume_cluster_offset(volume, rest.cluster);
    uint8_t raw[SLOT_BYTES];
    for (uint64_t at = start;
         at < start + volume->heap.cluster_bytes && !image_read(volume->image, at, raw, sizeof raw);
         at += sizeof raw) {
        enum slot_class class = slot_classify(volume, raw);
        if (class == SLOT_END || class == SLOT_GARBAGE)
            break;
        if (at == start)
            memcpy(rest.first, raw, sizeof raw);
        rest.owning += (class == SLOT_FILE || class == SLOT_FOLDER) &&
                       slot_owns_lost_chain(volume, checking->owners, raw);
    }
    if (rest.owning)
        VEC_PUSH(rests->list, rest);
}

static void find_rests(struct checking *checking, struct folder_rests *rests)
{
    const struct owners *owners = checking->owners;
    unsigned searched = 0;
    rests->is_searched = true;
    for (uint32_t id = HOLDER_ROOT; id < owners->holders.count; id++) {
        if (!owners_is_lost_chain(owners, id) || owners->holders.at[id].folder)
            continue;
        if (searched == MAX_SEARCHED_CHAINS || rests->list.count == MAX_RESTS) {
            notes_add(&checking->volume->notes,
                      "only the first %u lost chains are searched for the rest of a folder",
                      searched);
            return;
        }
        if (searched++ % STEP_EVERY == 0 &&
            !progress_step(checking->progress, "checking the lost chains", id,
                           owners->holders.count))
            return;
        add_rest(checking, id, rests);
    }
}

/* `unfinished` is the folder's last slot, or NULL if that ends an entry. */
static bool goes_on_with(const uint8_t *unfinished, const uint8_t *first)
{
    if (!unfinished)
        return !slot_is_long(first) || first[LONG_ORDER] & LONG_LAST ||
               first[0] == FIRST_BYTE_DELETED;
    return unfinished[LONG_CHECKSUM] ==
           (slot_is_long(first) ? first[LONG_CHECKSUM] : name_checksum(first));
}

static void explain_losses(struct checking *checking)
{
    checking->unreached = &rule_hidden_entries;
    checking->root_unreached = true;
}

bool check_unlinked_rest(struct checking *checking, uint32_t folder,
                         const struct folder_reader *reader, struct folder_rests *rests)
{
    const struct chain *chain = reader->slots.chain;
    if (!chain || !chain->clusters || chain->stop != STOP_END || reader->slots.absence)
        return false;
    if (!rests->is_searched)
        find_rests(checking, rests);
    const uint8_t *unfinished = unfinished_name(&reader->run);
    VEC_EACH (rest, rests->list) {
        if (!rest->owning || !goes_on_with(unfinished, rest->first))
            continue;
        flag_holder(
            checking, &rule_hidden_entries,
            checking_cell(checking, chain_cluster(chain, chain->clusters - 1)), folder, NO_VALUE,
            "its chain ends with a full cluster, and lost cluster %u %s, which own %s",
            rest->cluster, unfinished ? "goes on with its entries" : "holds directory entries",
            word_count(rest->owning, "lost chain").s)
            ->advice = "When a folder outgrows its cluster, link the new one to its chain.";
        rest->owning = 0; /* no other folder is to have it */
        explain_losses(checking);
        return true;
    }
    return false;
}

bool check_end_mark(struct checking *checking, uint32_t folder, const struct folder_reader *reader,
                    struct slot slot)
{
    const struct slot end = slot;
    struct slot_reader slots = reader->slots;
    uint64_t first = 0;
    unsigned owning = 0;
    for (const uint8_t *raw = slot.raw;
         raw &&
         (slots.index % STEP_EVERY || progress_step(checking->progress, "checking the folders",
                                                    folder, checking->owners->holders.count));
         raw = slots_next(&slots, &slot.offset))
        if (raw[0] != FIRST_BYTE_DELETED && !slot_is_long(raw) && !slot_dots(raw) &&
            slot_cluster(checking->volume, raw) &&
            slot_owns_lost_chain(checking->volume, checking->owners, raw) && !owning++)
            first = slot.offset;
    struct span span = span_of_bytes(end.offset, SLOT_BYTES);
    if (owning)
        flag_holder(checking, &rule_hidden_entries, span, folder, NO_VALUE,
                    "slot %u ends it, but from 0x%" PRIx64
                    " on these are directory entries, and they own %s",
                    end.index, first, word_count(owning, "lost chain").s);
    else if (!end.index)
        flag_holder(checking, &rule_hidden_entries, span, folder, NO_VALUE,
                    "it has no entries at all, while the FAT has %s that no entry leads to",
                    word_count(checking->owners->lost, "cluster").s)
            ->advice = rule_lost_chain.advice;
    else if (unfinished_name(&reader->run))
        flag_holder(
            checking, &rule_hidden_entries, span, folder, NO_VALUE,
            "slot %u ends it inside a long name, while the FAT has %s that no entry leads to",
            end.index, word_count(checking->owners->lost, "cluster").s)
            ->advice = rule_lost_chain.advice;
    else if (folder == HOLDER_ROOT && !checking->unreached && !checking->expected.count &&
             count_outnumbering(checking->owners))
        flag_holder(checking, &rule_hidden_entries, span, folder, NO_VALUE,
                    "it ends after %s, while the FAT has %u whole chains that no entry leads to",
                    word_count(end.index, "slot").s, count_outnumbering(checking->owners))
            ->advice = rule_lost_chain.advice;
    else
        return false;
    explain_losses(checking);
    return true;
}
