/* Fits where in its directory each entry was written. Entries behind an end mark, or off the grid
 * of slots, are no remnants if the chains that no one else has are theirs. */
#include "fs/fat/diagnosis/fitting.h"

#include "fs/fat/diagnosis/sample.h"
#include "fs/fat/name.h"
#include "fs/owners.h"

#define MAX_DIRECTORY (2 * MIB)

/* A slot's position in its directory, and the one that it belongs at. */
struct stray {
    uint32_t holder;
    uint32_t position, due;
};

struct gathering {
    struct fitting *fitting;
    const struct owners *owners;
    uint8_t *bytes;
    VEC(struct stray) strays;
    size_t owning; /* strays that own a lost chain */
};

static uint64_t offset_of(const struct gathering *gathering, uint32_t holder, uint64_t position)
{
    const struct volume *volume = gathering->fitting->volume;
    struct chain chain = owners_chain(gathering->owners, holder);
    return chain.clusters ? chain_locate(volume, &chain, position).start
                          : volume->root.fixed.start + position;
}

/* A slot of zeros follows what is read, since a slot is looked for at every byte. */
static size_t read_directory(struct gathering *gathering, uint32_t holder)
{
    const struct volume *volume = gathering->fitting->volume;
    struct chain chain = owners_chain(gathering->owners, holder);
    bool is_chain = chain.clusters || holder != HOLDER_ROOT;
    size_t count = size_min(is_chain ? (uint64_t)chain.clusters * volume->heap.cluster_bytes
                                     : volume->root.fixed.end - volume->root.fixed.start,
                            MAX_DIRECTORY);
    free(gathering->bytes);
    gathering->bytes = mem_alloc(count + SLOT_BYTES, 1);
    if (is_chain)
        return chain_read_bytes(volume, &chain, 0, gathering->bytes, count);
    return image_read(volume->image, volume->root.fixed.start, gathering->bytes, count) ? 0 : count;
}

static void add_stray(struct gathering *gathering, struct stray stray, size_t *owning,
                      size_t *others)
{
    const struct volume *volume = gathering->fitting->volume;
    const uint8_t *raw = gathering->bytes + stray.position;
    enum slot_class class = slot_classify(volume, raw);
    VEC_PUSH(gathering->strays, stray);
    if ((class == SLOT_FILE || class == SLOT_FOLDER) && slot_cluster(volume, raw))
        ++*(slot_owns_lost_chain(volume, gathering->owners, raw) ? owning : others);
}

/* Adds the slots of a directory from the first that is out of place on, if they own lost chains and
 * there is nothing but zeros between them. */
static void gather(struct gathering *gathering, uint32_t holder)
{
    const struct volume *volume = gathering->fitting->volume;
    size_t count = read_directory(gathering, holder);
    size_t before = gathering->strays.count;
    size_t owning = 0;
    size_t others = 0;
    uint32_t due = 0;
    uint32_t covered = 0; /* the end of the last slot */
    for (uint32_t at = 0; at + SLOT_BYTES <= count; at++) {
        const uint8_t *raw = gathering->bytes + at;
        /* An entry in its place need not look like one. */
        bool is_slot = sample_is_slot(raw) || (at == due && raw[0] && !sample_is_slot(raw + 1) &&
                                               slot_classify(volume, raw) != SLOT_GARBAGE);
        if (!is_slot) {
            others += raw[0] && at >= covered;
            continue;
        }
        /* The dots' slots are theirs, even if they were never written. */
        if (holder != HOLDER_ROOT && !slot_dots(raw) && due < 2 * SLOT_BYTES && at > due)
            due = MIN(at + 1, 2 * SLOT_BYTES) / SLOT_BYTES * SLOT_BYTES;
        if (at != due)
            add_stray(gathering, (struct stray){holder, at, due}, &owning, &others);
        due += SLOT_BYTES;
        covered = at + SLOT_BYTES;
        /* The next may have been written over this one's last byte, which is zero in most entries.
         */
        at = covered - (sample_is_slot(raw + SLOT_BYTES) ? 1 : 2);
    }
    if (owning && !others)
        gathering->owning += owning;
    else
        gathering->strays.count = before;
}

static void describe(const struct gathering *gathering, struct claim *claim)
{
    const struct fitting *fitting = gathering->fitting;
    const struct stray *first = gathering->strays.at;
    uint64_t found = offset_of(gathering, first->holder, first->position);
    claim->span = span_of_bytes(found, SLOT_BYTES);
    text_add(&claim->evidence,
             "these are directory entries, at byte %u of %s; they belong at byte %u, and %s\n"
             "they are no remnants: they own %s that no other entry leads to",
             first->position, first->holder == HOLDER_ROOT ? "the root" : "a folder", first->due,
             first->position % SLOT_BYTES ? "drivers read them across the slots"
                                          : "drivers stop at the blank slot there",
             word_count(gathering->owning, "chain").s);
    text_add(&claim->headline, "directories: entries are written %s, so drivers miss them",
             fitting_distance(first->position, first->due, fitting->volume->sectors.bytes).s);
}

static void mend(const struct gathering *gathering)
{
    struct image *image = gathering->fitting->image;
    SCOPED(mem_free) VEC(struct move) moves = {0};
    VEC_EACH (stray, gathering->strays) {
        uint64_t at = offset_of(gathering, stray->holder, stray->position);
        struct move move = {offset_of(gathering, stray->holder, stray->due),
                            mending_origin(image, at), SLOT_BYTES};
        struct move *last = moves.count ? &VEC_LAST(moves) : NULL;
        if (last && last->to + last->count == move.to && last->from + last->count == move.from)
            last->count += SLOT_BYTES;
        else
            VEC_PUSH(moves, move);
        mending_clear(image, at, SLOT_BYTES);
    }
    VEC_EACH (move, moves)
        mending_move(image, *move);
}

void fit_entry_places(struct fitting *fitting)
{
    struct gathering gathering = {fitting};
    if (fitting_allows(fitting, CAUSE_ENTRIES_MISPLACED))
        gathering.owners = owners_require(fitting->volume, fitting->diagnosis->progress);
    const struct owners *owners = gathering.owners;
    if (!owners || !owners->lost || owners->partial)
        return;
    size_t lost = 0;
    for (uint32_t id = HOLDER_ROOT; id < owners->holders.count; id++) {
        lost += owners_is_lost_chain(owners, id);
        if (owners->holders.at[id].folder && fitting_goes_on(fitting))
            gather(&gathering, id);
    }
    /* A wiped slot leaves a gap too, but then its own chain stays lost. */
    struct claim claim =
        fitting_claim(CAUSE_ENTRIES_MISPLACED, gathering.owning >= lost, (struct span){0});
    if (gathering.strays.count) {
        describe(&gathering, &claim);
        if (fitting_accept(fitting, &claim))
            mend(&gathering);
    }
    free(gathering.bytes);
    VEC_FREE(gathering.strays);
}
