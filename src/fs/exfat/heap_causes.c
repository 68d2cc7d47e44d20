/* Finds the root directory where the boot sector does not lead to it. Its entry for the up-case
 * table has a checksum, which then shows where the clusters really start. */
#include "fs/exfat/causes.h"
#include "fs/exfat/upcase.h"
#include "image/mending.h"

enum { SEARCHED_BYTES = 160 << 20, MAX_CANDIDATES = 16, CHUNK = 65536 };

/* The up-case table's slot, if the sector has that and a bitmap's as a root does; else NULL. */
static const uint8_t *upcase_slot_in(const uint8_t *sector)
{
    const uint8_t *upcase = NULL;
    bool has_bitmap = false;
    for (const uint8_t *raw = sector; raw < sector + EXFAT_BOOT_BYTES && raw[0];
         raw += SLOT_BYTES) {
        has_bitmap |= raw[0] == TYPE_BITMAP;
        if (raw[0] == TYPE_UPCASE && le64(raw + SLOT_SIZE) - 1 < UPCASE_MAX_BYTES)
            upcase = raw;
    }
    return has_bitmap ? upcase : NULL;
}

/* Whether the table is sound if cluster 2 is at `heap`. */
static bool has_table(const struct volume *volume, uint64_t heap, const uint8_t *slot)
{
    size_t count = to_size(le64(slot + SLOT_SIZE));
    uint32_t cluster = le32(slot + SLOT_CLUSTER);
    SCOPED(mem_free) uint8_t *bytes = mem_resize(NULL, count, 1);
    uint32_t sum = 0;
    if (!volume_has_cluster(volume, cluster) || heap >= volume->image->size ||
        image_read(volume->image,
                   heap + (uint64_t)(cluster - FIRST_CLUSTER) * volume->heap.cluster_bytes, bytes,
                   count))
        return false;
    for (size_t i = 0; i < count; i++)
        sum = exfat_sum_32(sum, bytes[i]);
    return sum && sum == le32(slot + UPCASE_CHECKSUM);
}

static bool claim_root(struct diagnosis *diagnosis, uint32_t cluster)
{
    const struct volume *volume = diagnosis->part->volume;
    struct claim claim = {&exfat_causes[CAUSE_ROOT_CLUSTER], true,
                          .span = exfat_boot_span(exfat_boot_of(volume), BOOT_ROOT_CLUSTER),
                          .values = EXPECT(volume->root.cluster, cluster)};
    const uint8_t bytes[] = {(uint8_t)cluster, (uint8_t)(cluster >> 8), (uint8_t)(cluster >> 16),
                             (uint8_t)(cluster >> 24)};
    text_add(&claim.headline,
             "boot sector: root_cluster is %u, but the root directory is in cluster %u",
             volume->root.cluster, cluster);
    text_add(&claim.evidence, "that cluster has the entries of the bitmap and of the up-case "
                              "table, and the table is where its entry says");
    if (!diagnosis_accept(diagnosis, &claim))
        return false;
    for (unsigned region = 0; region < REGION_COUNT; region++)
        mending_put(
            diagnosis->tree->image,
            span_offset(exfat_boot_span(&exfat_of(volume)->boots[region], BOOT_ROOT_CLUSTER)),
            bytes, sizeof bytes);
    exfat_mend_seals(diagnosis);
    return true;
}

static bool claim_heap(struct diagnosis *diagnosis, uint64_t found)
{
    const struct volume *volume = diagnosis->part->volume;
    uint64_t stated = exfat_boot_get(exfat_boot_of(volume), BOOT_HEAP_OFFSET);
    uint64_t sector = (found - volume->offset) / volume->sectors.bytes;
    struct claim claim = {&exfat_causes[CAUSE_HEAP_START], true,
                          .span = exfat_boot_span(exfat_boot_of(volume), BOOT_HEAP_OFFSET),
                          .values = EXPECT(stated, sector)};
    text_add(&claim.headline,
             "clusters: heap_offset is %" PRIu64 ", but cluster 2 was written at sector %" PRIu64,
             stated, sector);
    text_add(&claim.evidence, "counted from there, the root directory is in its cluster, and the "
                              "up-case table has its checksum");
    if (found == volume->heap.offset + FIRST_CLUSTER * (uint64_t)volume->heap.cluster_bytes)
        claim.hint = "that is two clusters too far, so they are counted from 0. Cluster n is at "
                     "heap_offset + (n − 2) × sectors per cluster.";
    if (!diagnosis_accept(diagnosis, &claim))
        return false;
    mending_move(diagnosis->tree->image, (struct move){volume->heap.offset, found,
                                                       MIN(volume->heap.end - volume->heap.offset,
                                                           volume->image->size - found)});
    return true;
}

static bool try_root(struct diagnosis *diagnosis, uint64_t root, const uint8_t *slot)
{
    const struct volume *volume = diagnosis->part->volume;
    uint32_t cluster = volume_cluster_at(volume, root);
    if (cluster && volume_cluster_offset(volume, cluster) == root &&
        has_table(volume, volume->heap.offset, slot))
        return claim_root(diagnosis, cluster);
    if (!volume_has_cluster(volume, volume->root.cluster))
        return false;
    uint64_t heap = root - (span_offset(volume->root.span) - volume->heap.offset);
    return heap >= volume->table.offset && has_table(volume, heap, slot) &&
           claim_heap(diagnosis, heap);
}

bool exfat_fit_heap(struct diagnosis *diagnosis)
{
    const struct volume *volume = diagnosis->part->volume;
    const struct root_entries *entries = exfat_root_entries(volume);
    uint64_t end = MIN(MIN(volume->heap.offset + SEARCHED_BYTES, volume->end), volume->image->size);
    unsigned candidates = 0;
    if (entries->bitmaps[0] || entries->upcase)
        return false;
    SCOPED(mem_free) uint8_t *chunk = mem_resize(NULL, CHUNK, 1);
    for (uint64_t at = volume->table.offset;
         at < end && progress_step(diagnosis->progress, DIAGNOSING, 0, 0); at += CHUNK) {
        at += (image_next_data(volume->image, at, end).start - at) / CHUNK * CHUNK;
        image_read(volume->image, at, chunk, CHUNK);
        for (size_t i = 0; i < CHUNK; i += volume->sectors.bytes) {
            const uint8_t *slot = upcase_slot_in(chunk + i);
            if (slot && candidates++ < MAX_CANDIDATES && try_root(diagnosis, at + i, slot))
                return true;
        }
    }
    return false;
}
