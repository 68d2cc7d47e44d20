#include "fs/fat/diagnosis/causes.h"

#include "fs/fat/rules.h"

#define CAUSE(id, name, severity, ...)                                                             \
    [id] = {name, ASSUMPTION(FIRST_FORMAT_ASSUMPTION + (id)), SEVERITY_##severity, __VA_ARGS__}
#define CELL_FAULTS (FAULT_CHAIN | FAULT_FIRST_CELLS | FAULT_LOST | FAULT_COPIES)
#define DATA_FAULTS (FAULT_DOTS | FAULT_GARBAGE | FAULT_CONTENT)
#define RIGHT_PACKING "Make v = even | odd << 12, and store v's three bytes low byte first."

const struct cause fat_causes[FAT_CAUSE_COUNT + 1] = {
    CAUSE(CAUSE_STRUCT_PADDING, "struct-padding", ERROR, FAULT_LAYOUT,
          .headline = "boot sector: every field is at the place a C compiler would align it to",
          .hint = "the BPB struct is not packed. Write the fields one by one, or pack it."),
    CAUSE(CAUSE_WIDE_LONG, "wide-long", ERROR, FAULT_LAYOUT,
          .headline = "boot sector: each 32-bit field takes 8 bytes",
          .hint = "the struct uses long, which has 64 bits on Linux and macOS. Use uint32_t."),
    CAUSE(CAUSE_BPB_BIG_ENDIAN, "bpb-big-endian", ERROR, FAULT_LAYOUT,
          .headline = "boot sector: its numbers are stored high byte first",
          .hint = "the fields are big-endian. FAT is little-endian throughout: write the low byte "
                  "first."),
    CAUSE(CAUSE_BPB_SHIFTED, "bpb-shifted", ERROR, FAULT_LAYOUT,
          .headline = "boot sector: one field has the wrong length, and those after it are shifted",
          .hint = "a field is miscounted. A short jump needs a NOP after it, and the OEM name is "
                  "exactly 8 bytes."),

    CAUSE(CAUSE_NUMBER_BYTES, "number-bytes", ERROR, .excuses = CAUSE_EXCUSES_ALL,
          .headline = "every 16-bit number is split into its bytes wrongly",
          .hint = "the routine that stores a number is wrong. The first byte is value & 0xFF, and "
                  "the second value >> 8."),
    CAUSE(CAUSE_BPB_FIELD, "bpb-field", ERROR, FAULT_LAYOUT | FAULT_FAT_SIZE,
          .headline = "boot sector: a field contradicts where the FATs, the root and the data are",
          .hint = "the BPB is filled in from other numbers than the layout uses. If the BPB is "
                  "what you meant, it is the layout that must change."),
    CAUSE(CAUSE_FAT_MISPLACED, "fat-misplaced", ERROR, FAULT_FIRST_CELLS | FAULT_COPIES,
          .headline = "FAT: a copy is not where the BPB puts it",
          .hint = "its place is miscounted. Copy n, from 0, starts at byte (reserved_sectors + n × "
                  "sectors_per_fat) × bytes_per_sector."),
    CAUSE(CAUSE_ROOT_MISPLACED, "root-misplaced", ERROR, FAULT_LOST | FAULT_GARBAGE,
          .headline = "root: its entries are not where the BPB puts them",
          .hint = "its place is miscounted. The root comes after the reserved sectors and all the "
                  "FATs; on FAT32 it is in the cluster that root_cluster names."),
    CAUSE(CAUSE_CLUSTER_ORIGIN, "cluster-origin", ERROR, DATA_FAULTS,
          .headline = "data: everything lies two clusters after its place",
          .hint = "2 was not subtracted. Cluster n starts at data + (n − 2) × cluster size. If it "
                  "was, then data is that much too far: check the sizes of the FATs and the root."),
    CAUSE(CAUSE_DATA_START, "data-start", ERROR, DATA_FAULTS,
          .headline = "data: every cluster is the same distance from its place",
          .hint = "the start of the data is miscounted, or the BPB has other sizes than the "
                  "layout. Cluster 2 comes after the reserved sectors, all FATs, and the root "
                  "directory in whole sectors."),
    CAUSE(CAUSE_CLUSTER_STRIDE, "cluster-stride", ERROR, DATA_FAULTS,
          .headline = "data: the clusters are not one cluster's size apart",
          .hint = "a cluster's place is miscomputed. Cluster n starts at data + (n − 2) × "
                  "sectors_per_cluster × bytes_per_sector."),
    CAUSE(CAUSE_SECTOR_MISPLACED, "reserved-sector-misplaced", WARNING, FAULT_RESERVED,
          .headline = "FSInfo or the backup boot sector is not where the BPB puts it",
          .hint = "it is written to another sector than the field names. Sectors count from 0, so "
                  "FSInfo's usual sector 1 is the one just after the boot sector."),
    CAUSE(CAUSE_FAT_TWO_SHORT, "fat-size-omits-reserved-cells", WARNING, .excuses = FAULT_FAT_SIZE,
          .headline = "FAT: it has room for the clusters, but not for cells 0 and 1 as well",
          .hint = "the FAT was sized for N cells. It needs N + 2."),

    CAUSE(CAUSE_CELL_WIDTH, "wrong-cell-width", ERROR, CELL_FAULTS,
          .headline = "FAT: its cells have another width than the count of clusters calls for",
          .hint = "the type was chosen, not computed. Up to 4084 clusters is FAT12 and more is "
                  "FAT16, whatever the type text says."),
    CAUSE(CAUSE_FAT12_BIG_ENDIAN, "fat12-big-endian", ERROR, CELL_FAULTS,
          .headline = "FAT: each pair of cells is packed high digit first",
          .hint = "the cells are written in reading order. " RIGHT_PACKING),
    CAUSE(
        CAUSE_FAT12_SHARED_SWAPPED, "fat12-shared-byte-swapped", ERROR, CELL_FAULTS,
        .headline = "FAT: the two halves of each pair's middle byte are swapped",
        .hint =
            "the even cell's top digit went into the high half of the shared byte. " RIGHT_PACKING),
    CAUSE(CAUSE_FAT12_ODD_ROTATED, "fat12-odd-cell-rotated", ERROR, CELL_FAULTS,
          .headline = "FAT: each odd cell has its top digit in the shared byte",
          .hint =
              "the shared byte takes the odd cell's lowest digit, not its highest. " RIGHT_PACKING),
    CAUSE(CAUSE_FAT12_DIGIT_ORDER, "fat12-digit-order", ERROR, CELL_FAULTS,
          .headline = "FAT: the six digits of each pair of cells are in a wrong order",
          .hint = "the pair is packed wrongly. " RIGHT_PACKING),
    CAUSE(CAUSE_FAT_BIG_ENDIAN, "fat-big-endian", ERROR, CELL_FAULTS,
          .headline = "FAT: its cells are stored high byte first",
          .hint = "the cells are big-endian. Write each one low byte first."),
    CAUSE(CAUSE_FAT12_CLOBBERED, "fat12-neighbour-clobbered", ERROR, CELL_FAULTS,
          .headline = "FAT: writing each odd cell has cleared the top digit of the cell before it",
          .hint = "the shared byte is overwritten whole, or the even cell's top digit is never "
                  "stored. Read that byte first, and keep the neighbour's half."),
    CAUSE(CAUSE_SHORT_END_MARK, "short-end-mark", ERROR, CELL_FAULTS,
          .headline = "FAT: its end marks have too few digits, and so name a cluster",
          .hint = "the mark is that of a narrower cell. It is FFF on FAT12, FFFF on FAT16 and "
                  "0FFFFFFF on FAT32."),
    CAUSE(CAUSE_END_MARK, "end-mark", ERROR, CELL_FAULTS,
          .headline = "FAT: its links are right, but the chains do not end as they should",
          .hint = "the last cluster is mishandled. Its cell, and no other, holds the end mark: FFF "
                  "on FAT12, FFFF on FAT16 and 0FFFFFFF on FAT32."),
    CAUSE(CAUSE_CELL_INDEX, "cell-index", ERROR, CELL_FAULTS,
          .headline = "FAT: its cells have the right values, in the wrong places",
          .hint = "a cell's offset is miscomputed. Cell n is at byte n + n / 2 on FAT12, 2 × n on "
                  "FAT16 and 4 × n on FAT32, and cells 0 and 1 count."),
    CAUSE(CAUSE_CELL_VALUE, "cell-value", ERROR, CELL_FAULTS,
          .headline = "FAT: its cells are in their places, and all wrong in one way",
          .hint = "the value is miscomputed or wrongly split into bytes. A cell holds the number "
                  "of the next cluster, low bits first."),
    CAUSE(CAUSE_CELLS_GARBLED, "cells-garbled", ERROR, CELL_FAULTS,
          .headline = "FAT: it is not what the entries call for",
          .hint = "the code that stores a cell is wrong, or the FAT was overwritten. No simple "
                  "formula fits, so compare the rows."),
    CAUSE(CAUSE_FAT_UNWRITTEN, "fat-unwritten", ERROR, CELL_FAULTS,
          .headline = "FAT: the copy that drivers read is blank",
          .hint = "it was never written, or it was wiped. Every copy must be written, from the "
                  "first."),
    CAUSE(CAUSE_CHAIN_LENGTH, "chain-length", WARNING, FAULT_CHAIN | FAULT_LOST,
          .headline = "FAT: the chains are not as long as the files' sizes need",
          .hint = "the count of clusters is miscomputed. It is (size + cluster − 1) / cluster, "
                  "which is 0 for an empty file."),
    CAUSE(CAUSE_FILES_OVERLAP, "files-overlap", ERROR,
          .excuses = FAULT_CHAIN | FAULT_LOST | FAULT_DOTS | FAULT_GARBAGE | FAULT_CONTENT |
                     FAULT_EXPECTED,
          .headline = "data: files start in clusters that the file before them needs",
          .hint = "too few clusters are set aside for a file. The next free cluster moves on by "
                  "(size + cluster − 1) / cluster."),

    CAUSE(CAUSE_ENTRY_BIG_ENDIAN, "entry-big-endian", ERROR,
          FAULT_CHAIN | FAULT_GARBAGE | FAULT_LOST | FAULT_TIME | FAULT_DATE,
          .headline = "directories: clusters and sizes are stored high byte first",
          .hint = "the entries' numbers are big-endian. Write each one low byte first."),
    CAUSE(CAUSE_ENTRIES_MISPLACED, "entries-misplaced", ERROR,
          FAULT_LOST | FAULT_GARBAGE | FAULT_DOTS,
          .headline = "directories: entries do not follow one another, so drivers miss them",
          .hint = "a slot's place is miscounted. Slots have 32 bytes, start at the directory's "
                  "first byte, and leave no gap: the first that starts with 00 ends it."),
    CAUSE(CAUSE_FOLDER_ATTRIBUTE, "folder-attribute", ERROR, FAULT_CHAIN | FAULT_LOST | FAULT_DOTS,
          .headline = "directories: no folder is marked as one",
          .hint = "the attributes are wrong. A folder has bit 10 set in byte 11 of its entry."),
    CAUSE(CAUSE_ENTRY_CLUSTER, "entry-cluster", ERROR, FAULT_CHAIN | FAULT_LOST | FAULT_DOTS,
          .headline = "directories: the entries do not name the first clusters of their chains",
          .hint = "the first cluster is stored wrongly. Its low word goes to bytes 26 and 27 of "
                  "the entry, and on FAT32 its high word to bytes 20 and 21."),
    CAUSE(CAUSE_ENTRY_SIZE, "entry-size", ERROR, FAULT_CHAIN | FAULT_CONTENT,
          .headline = "directories: the entries do not have the sizes of their files",
          .hint = "the size is stored wrongly. It counts bytes, and fills bytes 28 to 31 of the "
                  "entry, low byte first."),
    CAUSE(CAUSE_NOT_ZEROED, "not-zeroed", WARNING, FAULT_GARBAGE | FAULT_LOST,
          .headline = "the unused part of a FAT or a directory still holds what was there before",
          .hint = "it was not cleared. Fill every FAT, the root directory and each new folder "
                  "cluster with zeros first."),
    CAUSE(CAUSE_CHECKSUM_12, "checksum-over-12-bytes", WARNING, FAULT_LONG_NAME,
          .headline = "long names: each checksum takes in the attribute byte too",
          .hint = "the loop runs over 12 bytes. The 8.3 name has 11."),
    CAUSE(CAUSE_LONG_NAME_ORDER, "long-name-order", WARNING, FAULT_LONG_NAME,
          .headline = "long names: their slots stand in reading order",
          .hint = "part 1 is written first. Write the last part first, marked with 40, and part 1 "
                  "just before the entry."),
    CAUSE(CAUSE_LONG_NAME_SLOTS, "long-name-slots", WARNING, FAULT_LONG_NAME | FAULT_GARBAGE,
          .headline = "long names: a fixed field of their slots is wrong throughout",
          .hint = "a slot is filled in wrongly. It has its part's number at 0, with 40 added for "
                  "the last; 0F at 11; 00 at 12; the checksum at 13; and 0000 at 26."),
    CAUSE(CAUSE_WHOLE_SECONDS, "seconds-not-halved", WARNING, FAULT_TIME,
          .headline = "times: the seconds are stored whole",
          .hint = "the seconds were not divided by two. A time is hour << 11 | minute << 5 | "
                  "second / 2."),
    CAUSE(CAUSE_DATES_ZERO, "dates-zero", WARNING, .excuses = FAULT_DATE,
          .headline = "dates: no entry has one",
          .hint = "write_date is never set. With no clock to ask, use 0021, which is 1980-01-01."),
    CAUSE(CAUSE_FREE_SECTORS, "fsinfo-counts-sectors", WARNING, FAULT_FREE_COUNT,
          .headline = "FSInfo: its free count is in sectors",
          .hint = "sectors were counted. The field holds free clusters."),
};
