/* Tells when chains are lost because a directory ends too soon. */
#include "fs/fat/rules.h"

enum { STEP_EVERY = 256 };

RULE(hidden_entries, "hidden-entries", ERROR, FAULT_LOST,
     "Chains are lost because a directory ends too soon: entries behind its end mark own "
     "them, or it has no entries at all, or most chains have none.",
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
    else if (folder == HOLDER_ROOT && !checking->unreached && count_outnumbering(checking->owners))
        flag_holder(checking, &rule_hidden_entries, span, folder, NO_VALUE,
                    "it ends after %s, while the FAT has %u whole chains that no entry leads to",
                    word_count(end.index, "slot").s, count_outnumbering(checking->owners))
            ->advice = rule_lost_chain.advice;
    else
        return false;
    checking->unreached = &rule_hidden_entries;
    checking->root_unreached = true;
    return true;
}
