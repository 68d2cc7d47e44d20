#include "fs/fat/fsinfo.h"

#include "fs/fat/fat.h"

static void describe_free(const struct node *node, uint64_t value, struct description *desc)
{
    uint64_t bytes = value * node->part->volume->heap.cluster_bytes;
    FORMAT(desc->meaning, "%s", value == FSINFO_UNKNOWN ? "unknown" : word_size(bytes).s);
}

static void describe_hint(const struct node *node, uint64_t value, struct description *desc)
{
    if (value == FSINFO_UNKNOWN)
        FORMAT(desc->meaning, "unknown");
    else
        heap_point_at_cluster(node->part->volume, value, desc);
}

const struct field fsinfo_rows[FSINFO_ROWS] = {
    {"lead_signature", AT_BYTE(0, 4), SHOW_HEX, .purpose = PURPOSE_CHECKSUM, .spec = "FSI_LeadSig",
     .about = "41615252, the letters RRaA."},
    {"reserved", AT_BYTE(4, 480), SHOW_BYTES, .purpose = PURPOSE_RESERVED, .spec = "FSI_Reserved1",
     .about = "Zeros."},
    {"middle_signature", AT_BYTE(484, 4), SHOW_HEX, .purpose = PURPOSE_CHECKSUM,
     .spec = "FSI_StrucSig", .about = "61417272, the letters rrAa."},
    {"free_clusters", AT_BYTE(488, 4), SHOW_DECIMAL, .purpose = PURPOSE_SIZE,
     .spec = "FSI_Free_Count", .describe = describe_free,
     .about = "The last known count of free clusters (not sectors), or FFFFFFFF for unknown."},
    {"next_free", AT_BYTE(492, 4), SHOW_DECIMAL, .purpose = PURPOSE_PLACE, .spec = "FSI_Nxt_Free",
     .describe = describe_hint,
     .about = "Where a driver should start to look for a free cluster, or FFFFFFFF for unknown."},
    {"reserved_2", AT_BYTE(496, 12), SHOW_BYTES, .purpose = PURPOSE_RESERVED,
     .spec = "FSI_Reserved2", .about = "Zeros."},
    {"trail_signature", AT_BYTE(508, 4), SHOW_HEX, .purpose = PURPOSE_CHECKSUM,
     .spec = "FSI_TrailSig", .about = "AA550000: the four bytes 00 00 55 AA."},
};

static void describe_record(const struct node *node, uint64_t value UNUSED,
                            struct description *desc)
{
    uint8_t bytes[FSINFO_BYTES];
    image_read(node->tree->image, span_offset(node->whole), bytes, sizeof bytes);
    uint64_t free = field_get(&fsinfo_rows[FSINFO_FREE], bytes);
    if (field_get(&fsinfo_rows[FSINFO_LEAD], bytes) != FSINFO_LEAD_MARK)
        FORMAT(desc->meaning, "no signature");
    else
        FORMAT(desc->meaning, "%s",
               free == FSINFO_UNKNOWN ? "free space unknown" : word_count(free, "free cluster").s);
}

const struct field fsinfo_record = {
    RECORD("fsinfo", FSINFO_BYTES), .label = "FSInfo", PARTS(fsinfo_rows),
    .describe = describe_record,
    .about = "Hints that spare a driver from reading the whole FAT to find free space."};
const struct field fsinfo_backup_record = {
    RECORD("backup_fsinfo", FSINFO_BYTES), .label = "Backup FSInfo", PARTS(fsinfo_rows),
    .describe = describe_record,
    .about = "A copy of FSInfo from the time of formatting. Drivers do not keep it up to date."};
