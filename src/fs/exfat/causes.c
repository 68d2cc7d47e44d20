#include "fs/exfat/causes.h"

#include "fs/exfat/rules.h"
#include "image/mending.h"

/* FAT's causes have the bits below this one. */
enum { FIRST_ASSUMPTION = 50 };

#define CAUSE(id, name, ...)                                                                       \
    [id] = {name, ASSUMPTION(FIRST_ASSUMPTION + (id)), SEVERITY_ERROR, __VA_ARGS__}

const struct cause exfat_causes[EXFAT_CAUSE_COUNT + 1] = {
    CAUSE(CAUSE_BOOT_SUM, "exfat-boot-sum", FAULT_BOOT_SUM,
          .headline = "boot region: its checksum is summed in another way",
          .hint = "the sum is made wrongly. For each byte of the first 11 sectors but bytes 106, "
                  "107 and 112 of the first, rotate 32 bits right by one and add the byte."),
    CAUSE(CAUSE_HEAP_START, "exfat-heap-start", FAULT_ROOT | FAULT_LAYOUT,
          .headline = "clusters: they do not start where the boot sector says",
          .hint = "heap_offset and the writer disagree. Cluster n is at heap_offset + (n − 2) × "
                  "sectors per cluster."),
    CAUSE(CAUSE_ROOT_CLUSTER, "exfat-root-cluster", FAULT_ROOT | FAULT_LAYOUT,
          .headline = "boot sector: the root directory is in another cluster than it says",
          .hint = "root_cluster is miscounted. The bitmap and the up-case table usually come "
                  "first, and each may need several clusters."),
    CAUSE(CAUSE_SET_SUM, "exfat-set-sum", FAULT_SET_SUM,
          .headline = "entries: their checksums are summed in another way",
          .hint =
              "the sum is made wrongly. When all else is filled in, for each byte of all the slots "
              "but bytes 2 and 3 of the first, rotate 16 bits right by one and add the byte."),
    CAUSE(CAUSE_HASH, "exfat-hash", FAULT_HASH,
          .headline = "entries: their names are hashed in another way",
          .hint =
              "the hash is made wrongly. Put each unit in capitals by the up-case table; for its "
              "low byte and then its high one, rotate 16 bits right by one and add the byte."),
    CAUSE(CAUSE_BITMAP_ORIGIN, "exfat-bitmap-origin", FAULT_BITMAP | FAULT_LOST,
          .headline = "bitmap: its bits are not counted from cluster 2",
          .hint = "the first bit is taken for another cluster than 2. The bit of cluster n is "
                  "number n − 2."),
    CAUSE(CAUSE_BITMAP_ORDER, "exfat-bitmap-order", FAULT_BITMAP | FAULT_LOST,
          .headline = "bitmap: each byte is filled from its highest bit",
          .hint = "the mask is 0x80 >> i. It should be 1 << i, where i is (n − 2) % 8."),
    CAUSE(CAUSE_BITMAP_UNWRITTEN, "exfat-bitmap-unwritten", FAULT_BITMAP,
          .headline = "bitmap: no file's clusters are marked in it",
          .hint = "clusters are given out without setting their bits, or the bitmap is written too "
                  "early. On exFAT it alone says what is in use."),
    CAUSE(CAUSE_NO_FAT_CHAIN, "exfat-no-fat-chain", FAULT_CHAIN | FAULT_LOST | FAULT_BITMAP,
          .headline = "entries: NoFatChain is set on files that are in fragments",
          .hint = "NoFatChain is always set, or stays so when a file grows. Clear it as soon as a "
                  "cluster does not follow the last."),
    CAUSE(CAUSE_CHAIN_UNWRITTEN, "exfat-chain-unwritten", FAULT_CHAIN | FAULT_LOST,
          .headline = "entries: files have neither NoFatChain nor a chain in the FAT",
          .hint = "the flags are 01, but no cells are written. Write the chain, or make the flags "
                  "03 for a file in one piece."),
    CAUSE(CAUSE_WRONG_END, "exfat-end-mark", FAULT_CHAIN,
          .headline = "FAT: its chains end in a value that is no end mark",
          .hint = "the end mark is FAT32's, or another of its range. exFAT uses all 32 bits, and "
                  "has only 0xFFFFFFFF."),
};

void exfat_each_file(struct diagnosis *diagnosis,
                     void (*visit)(void *context, const struct entry_set *set), void *context)
{
    struct volume *volume = diagnosis->part->volume;
    const struct owners *owners = owners_require(volume, diagnosis->progress);
    struct set_reader reader;
    struct entry_set set;
    for (uint32_t id = HOLDER_ROOT;
         owners && id < owners->holders.count && !owners->holders.at[id].lost; id++) {
        if (!owners->holders.at[id].folder)
            continue;
        struct chain chain = owners_chain(owners, id);
        sets_open(&reader, volume, &chain);
        while (progress_step(diagnosis->progress, DIAGNOSING, id, owners->holders.count) &&
               sets_next(&reader, &set))
            if (set_is_live(&set) && set_is_file(&set) && set.count == set.wanted)
                visit(context, &set);
    }
}

void exfat_mend_set(struct diagnosis *diagnosis, struct entry_set *set, bool reseal)
{
    if (reseal)
        put_le16(set->raw[0] + PRIMARY_CHECKSUM, set_checksum(set));
    for (unsigned slot = 0; slot < SET_FIRST_NAME; slot++)
        mending_put(diagnosis->tree->image, set->offsets[slot], set->raw[slot], SLOT_BYTES);
}

void exfat_mend_seals(struct diagnosis *diagnosis)
{
    const struct volume *volume = diagnosis->part->volume;
    const struct exfat *exfat = exfat_of(volume);
    uint8_t sector[1 << EXFAT_MAX_SECTOR_SHIFT];
    for (unsigned region = 0; region < REGION_COUNT; region++) {
        uint32_t sum =
            exfat_seal_at(volume->image, exfat->boots[region].offset, exfat->sector_bytes).computed;
        for (size_t i = 0; i < exfat->sector_bytes; i++)
            sector[i] = (uint8_t)(sum >> i % sizeof sum * 8);
        mending_put(diagnosis->tree->image, span_offset(exfat_seal_span(volume, region)), sector,
                    exfat->sector_bytes);
    }
}

static bool try(struct diagnosis *diagnosis, bool (*fit)(struct diagnosis *diagnosis))
{
    bool mended = volume_is_readable(diagnosis->part->volume) &&
                  !progress_cancelled(diagnosis->progress) && fit(diagnosis);
    if (mended)
        diagnosis_reopen(diagnosis, NULL);
    return mended;
}

void exfat_diagnose(struct diagnosis *diagnosis)
{
    /* Mending a folder's clusters brings more entries to light, one level in each round. */
    enum { MAX_ROUNDS = 16 };
    if (!diagnosis->faults && !diagnosis->forced)
        return;
    try(diagnosis, exfat_fit_boot_sum);
    try(diagnosis, exfat_fit_heap);
    bool may_be_more = true;
    for (unsigned round = 0; may_be_more && round < MAX_ROUNDS; round++) {
        try(diagnosis, exfat_fit_end_marks);
        try(diagnosis, exfat_fit_set_sums);
        try(diagnosis, exfat_fit_hashes);
        try(diagnosis, exfat_fit_bitmap);
        may_be_more = try(diagnosis, exfat_fit_pieces);
    }
}
