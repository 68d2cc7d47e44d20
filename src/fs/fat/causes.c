

#include "fs/fat/evidence.h"

#define LAYOUT .stage = STAGE_BOOT, .severity = SEVERITY_ERROR, .cures = FAULT_LAYOUT
#define CELLS                                                                                      \
    .stage = STAGE_TABLE, .severity = SEVERITY_ERROR, .cures = FAULT_CHAIN,                        \
    .eases = FAULT_FIRST_CELLS | FAULT_LOST
#define PACKING CELLS, .applies = evidence_is_fat12, .check_evidence = evidence_of_packing
#define ALONE(faults) .stage = STAGE_ALONE, .severity = SEVERITY_WARNING, .cures = (faults)
#define RIGHT_PACKING "Make v = even | odd << 12, and store v's three bytes low byte first."

const struct cause fat_causes[] = {
    {"struct-padding", ASSUME_STRUCT_PADDING, LAYOUT, .check_evidence = evidence_of_layout,
     .headline = "boot sector: every field is at the place a C compiler would align it to",
     .hint = "the BPB struct is not packed. Write the fields one by one, or pack it."},
    {"wide-long", ASSUME_WIDE_LONG, ASSUME_STRUCT_PADDING, LAYOUT,
     .check_evidence = evidence_of_layout,
     .headline = "boot sector: each 32-bit field takes 8 bytes",
     .hint = "the struct uses long, which has 64 bits on Linux and macOS. Use uint32_t."},
    {"bpb-big-endian", ASSUME_BPB_BIG_ENDIAN, LAYOUT, .check_evidence = evidence_of_layout,
     .headline = "boot sector: its numbers are stored high byte first",
     .hint =
         "the fields are big-endian. FAT is little-endian throughout: write the low byte first."},
    {"bpb-shifted", ASSUME_BPB_SHIFTED, LAYOUT, .check_evidence = evidence_of_layout,
     .headline = "boot sector: one field has the wrong length, and those after it are shifted",
     .hint = "a field is miscounted. A short jump needs a NOP after it, and the OEM name is "
             "exactly 8 bytes."},

    {"wrong-cell-width", ASSUME_OTHER_WIDTH, ASSUME_SHORT_END_MARK, CELLS,
     .applies = evidence_may_have_other_width, .check_evidence = evidence_of_cells,
     .headline = "FAT: its cells have another width than the count of clusters calls for",
     .hint = "the type was chosen, not computed. Up to 4084 clusters is FAT12 and more is FAT16, "
             "whatever the type text says."},
    {"fat12-big-endian", ASSUME_FAT12_BIG_ENDIAN, PACKING,
     .headline = "FAT: each pair of cells is packed high digit first",
     .hint = "the cells are written in reading order. " RIGHT_PACKING},
    {"fat12-shared-byte-swapped", ASSUME_FAT12_SHARED_SWAPPED, PACKING,
     .headline = "FAT: the two halves of each pair's middle byte are swapped",
     .hint =
         "the even cell's top digit went into the high half of the shared byte. " RIGHT_PACKING},
    {"fat12-odd-cell-rotated", ASSUME_FAT12_ODD_ROTATED, PACKING,
     .headline = "FAT: each odd cell has its top digit in the shared byte",
     .hint = "the shared byte takes the odd cell's lowest digit, not its highest. " RIGHT_PACKING},
    {"fat12-neighbour-clobbered", ASSUME_FAT12_CLOBBERED, CELLS, .applies = evidence_is_fat12,
     .check_evidence = evidence_of_clobbering,
     .headline = "FAT: writing each odd cell has cleared the top digit of the cell before it",
     .hint = "the shared byte is overwritten whole. Read it first, and keep the neighbour's half."},
    {"fat-big-endian", ASSUME_FAT_BIG_ENDIAN, CELLS, .applies = evidence_has_swapped_cell_0,
     .check_evidence = evidence_of_cells, .headline = "FAT: its cells are stored high byte first",
     .hint = "the cells are big-endian. Write each one low byte first."},
    {"short-end-mark", ASSUME_SHORT_END_MARK, CELLS, .applies = evidence_is_readable,
     .check_evidence = evidence_of_end_marks,
     .headline = "FAT: its end marks have too few digits, and so name a cluster",
     .hint = "the mark is that of a narrower cell. It is FFF on FAT12, FFFF on FAT16 and 0FFFFFFF "
             "on FAT32."},

    {"cluster-origin", ASSUME_CLUSTER_ORIGIN, .stage = STAGE_DATA, .severity = SEVERITY_ERROR,
     .cures = FAULT_DOTS | FAULT_GARBAGE | FAULT_BLANK, .eases = FAULT_LOST,
     .applies = evidence_has_folder_faults, .check_evidence = evidence_of_origin,
     .headline = "data: everything lies two clusters after its place",
     .hint = "2 was not subtracted. Cluster n starts at data + (n − 2) × cluster size. If it was, "
             "then data is that much too far: check the sizes of the FATs and the root."},
    {"data-start", ASSUME_DATA_START, .stage = STAGE_DATA, .severity = SEVERITY_ERROR,
     .cures = FAULT_DOTS | FAULT_GARBAGE | FAULT_BLANK, .eases = FAULT_LOST,
     .applies = evidence_has_other_data_start, .check_evidence = evidence_of_data_start,
     .headline = "data: every cluster is the same distance from its place",
     .hint = "the start of the data is miscounted, or the BPB has other sizes than the layout. "
             "Cluster 2 comes after the reserved sectors, all "
             "FATs, and the root directory in whole sectors."},
    {"entry-big-endian", ASSUME_ENTRY_BIG_ENDIAN, .stage = STAGE_DATA, .severity = SEVERITY_ERROR,
     .cures = FAULT_CHAIN | FAULT_GARBAGE | FAULT_LOST, .eases = FAULT_DOTS,
     .applies = evidence_has_lost_chains, .check_evidence = evidence_of_lead,
     .headline = "directories: clusters and sizes are stored high byte first",
     .hint = "the entries' numbers are big-endian. Write each one low byte first."},

    {"not-zeroed", ASSUME_NOT_ZEROED, ALONE(FAULT_GARBAGE | FAULT_LOST),
     .eases = FAULT_CHAIN | FAULT_DOTS, .check_evidence = evidence_of_filler,
     .headline = "the unused part of a FAT or a directory still holds what was there before",
     .hint = "it was not cleared. Fill every FAT, the root directory and each new folder cluster "
             "with zeros first."},
    {"fat-size-omits-reserved-cells", ASSUME_FAT_TWO_SHORT, ALONE(FAULT_FAT_SIZE),
     .check_evidence = evidence_of_lead,
     .headline = "FAT: it has room for the clusters, but not for cells 0 and 1 as well",
     .hint = "the FAT was sized for N cells. It needs N + 2."},
    {"checksum-over-12-bytes", ASSUME_CHECKSUM_12, ALONE(FAULT_CHECKSUM),
     .check_evidence = evidence_of_checksum,
     .headline = "long names: each checksum takes in the attribute byte too",
     .hint = "the loop runs over 12 bytes. The 8.3 name has 11."},
    {"long-name-order", ASSUME_LONG_NAME_ORDER, ALONE(FAULT_ORDER),
     .check_evidence = evidence_of_lead,
     .headline = "long names: their slots stand in reading order",
     .hint = "part 1 is written first. Write the last part first, marked with 40, and part 1 just "
             "before the entry."},
    {"signature-swapped", ASSUME_SIGNATURE_SWAPPED, ALONE(FAULT_SIGNATURE),
     .check_evidence = evidence_of_lead, .headline = "the signature is AA 55, the wrong way round",
     .hint = "0x55AA was stored as a little-endian word. Store 0xAA55, or the bytes 55 and AA."},
    {"seconds-not-halved", ASSUME_WHOLE_SECONDS, ALONE(FAULT_TIME),
     .check_evidence = evidence_of_whole_seconds, .headline = "times: the seconds are stored whole",
     .hint =
         "the seconds were not divided by two. A time is hour << 11 | minute << 5 | second / 2."},
    {"fsinfo-counts-sectors", ASSUME_FREE_SECTORS, ALONE(FAULT_FREE_COUNT),
     .check_evidence = evidence_of_lead, .headline = "FSInfo: its free count is in sectors",
     .hint = "sectors were counted. The field holds free clusters."},
    {0},
};
