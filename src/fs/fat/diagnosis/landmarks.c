#include "fs/fat/diagnosis/landmarks.h"

#include "fs/fat/diagnosis/sample.h"

enum { CHUNK = 16384, BEHIND = SLOT_BYTES, AHEAD = SLOT_BYTES };

#define MAX_SEARCHED (64 * MIB) /* that are not blank */
#define MAX_PASSED (2 * GIB)    /* two FATs of the largest size */
#define PAST_FIRST_ENTRY (4 * MIB)
/* Two FAT32 tables take a 64th of a volume whose clusters are single sectors. */
#define FATS_SHARE 64
#define BESIDE_FATS (32 * MIB)

bool landmarks_is_fat_start(const uint8_t *bytes, unsigned media)
{
    /* An end mark and the cell after it can look the same, but only with FF in front. */
    return bytes[1] == 0xFF && bytes[2] == 0xFF &&
           (bytes[0] == 0xFF ? media == 0xFF && !bytes_all(bytes, SLOT_BYTES, 0xFF)
                             : bytes[0] && (bytes[0] == media || boot_media_is_valid(bytes[0])));
}

static uint32_t cluster_of(const uint8_t *raw)
{
    return (uint32_t)le16(raw + ENTRY_CLUSTER_HIGH) << 16 | le16(raw + ENTRY_CLUSTER);
}

/* A disk image among the files has a FAT, a root and folders too. Returns its size, or 0. */
static uint64_t measure_inner(const struct landmarks *landmarks, uint64_t offset,
                              const uint8_t *raw)
{
    bool is_past_reserved = landmarks->fats.count || landmarks->runs.count;
    return is_past_reserved && (offset - landmarks->volume.start) % BOOT_BYTES == 0 &&
                   (raw[0] == JUMP_SHORT || raw[0] == JUMP_NEAR)
               ? boot_measure(landmarks->image, offset)
               : 0;
}

/* Returns how many bytes to go on by. */
static uint64_t look_at(struct landmarks *landmarks, uint64_t offset, const uint8_t *raw,
                        bool dots_only)
{
    if (!raw[0])
        return 1;
    uint64_t inner = measure_inner(landmarks, offset, raw);
    if (inner)
        return inner;
    if (!sample_is_slot(raw)) {
        if (!dots_only && landmarks->fats.count < LANDMARKS_MAX &&
            landmarks_is_fat_start(raw, landmarks->media))
            VEC_PUSH(landmarks->fats, offset);
        return 1;
    }
    if (slot_dots(raw) == 1 && landmarks->dots.count < (size_t)LANDMARKS_MAX * (1 + dots_only))
        VEC_PUSH(landmarks->dots, (struct dot_landmark){offset, cluster_of(raw)});
    else if (!dots_only && !slot_dots(raw) && !sample_is_slot(raw - SLOT_BYTES) &&
             landmarks->runs.count < LANDMARKS_MAX)
        VEC_PUSH(landmarks->runs, offset);
    return SLOT_BYTES;
}

static void scan(struct landmarks *landmarks, struct range range, bool dots_only)
{
    uint8_t bytes[BEHIND + CHUNK + AHEAD];
    uint64_t searched = 0;
    uint64_t end = MIN(range.end, landmarks->image->size);
    for (uint64_t at = range.start; searched < MAX_SEARCHED &&
                                    (at = image_next_data(landmarks->image, at, end).start) < end &&
                                    progress_step(landmarks->progress, DIAGNOSING, 0, 0);) {
        size_t count = size_min(end - at, CHUNK);
        uint64_t i = 0;
        image_read(landmarks->image, at - BEHIND, bytes, sizeof bytes);
        if (bytes_all(bytes + BEHIND, count, bytes[BEHIND]))
            i = count;
        searched += count - i;
        while (i < count)
            i += look_at(landmarks, at + i, bytes + BEHIND + i, dots_only);
        at += i;
        if (!dots_only && landmarks->runs.count)
            end = MIN(end, landmarks->runs.at[0] + PAST_FIRST_ENTRY);
    }
}

void landmarks_scan(struct landmarks *landmarks)
{
    struct range volume = landmarks->volume;
    uint64_t reach = MIN((volume.end - volume.start) / FATS_SHARE, MAX_PASSED) + BESIDE_FATS;
    /* A FAT that starts just inside the boot sector leaves the BPB whole. */
    uint64_t start = volume.start + BOOT_SIGNATURE_AT - SLOT_BYTES;
    if (!landmarks->is_scanned)
        scan(landmarks, (struct range){start, MIN(volume.end, volume.start + reach)}, false);
    landmarks->is_scanned = true;
}

void landmarks_scan_more(struct landmarks *landmarks, struct range range)
{
    landmarks_scan(landmarks);
    if (landmarks->runs.count)
        range.start = MAX(range.start, landmarks->runs.at[0] + PAST_FIRST_ENTRY);
    range.start = MAX(range.start, landmarks->volume.start + BOOT_BYTES);
    range.end = MIN(range.end, landmarks->volume.end);
    scan(landmarks, range, true);
}

void landmarks_free(struct landmarks *landmarks)
{
    VEC_FREE(landmarks->fats);
    VEC_FREE(landmarks->runs);
    VEC_FREE(landmarks->dots);
}
