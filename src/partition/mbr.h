/* The master boot record, and the chains of extended boot records that hold logical partitions. */
#pragma once

#include "model/chs.h"
#include "model/field.h"

struct tables;

enum {
    MBR_BYTES = 512,
    MBR_TABLE = 446,
    MBR_ENTRIES = 4,
    MBR_ENTRY_BYTES = 16,
    MBR_SIGNATURE_AT = 510,
    MBR_SIGNATURE = 0xAA55,
    MBR_SIGNATURE_SWAPPED = 0x55AA,
    MBR_ACTIVE = 0x80,
    MBR_ANY_FAT = 1,
    MBR_TYPE_PROTECTIVE = 0xEE,
};

/* The rows of an entry. */
enum mbr_row {
    MBR_STATUS,
    MBR_FIRST_CHS,
    MBR_TYPE,
    MBR_LAST_CHS,
    MBR_START,
    MBR_SECTORS,
    MBR_ROWS
};

/* What became of an entry that points at another table. */
enum mbr_link { LINK_NONE, LINK_FOLLOWED, LINK_LOOPS, LINK_NO_TABLE, LINK_MISSING, LINK_TOO_MANY };

struct mbr_entry {
    uint64_t offset; /* of the entry */
    uint64_t table;  /* of the sector that holds it */
    uint64_t value[MBR_ROWS];
    uint64_t base;      /* the sector that its start counts from */
    uint64_t start;     /* base plus its start */
    unsigned number;    /* as fdisk numbers it; 0 for a link between EBRs */
    unsigned container; /* in an EBR: the index of the extended partition's entry */
    enum mbr_link link;
};

struct mbr {
    bool present;
    uint16_t signature;
    VEC(struct mbr_entry) entries; /* those in use, in the MBR and in every EBR */
};

extern const struct field mbr_record, ebr_record;
extern const struct field mbr_entry_rows[MBR_ROWS];

/* Reads sector 0 and the EBR chains, if sector 0 can pass for a table. */
void mbr_read(struct tables *tables);
void mbr_add_parts(struct tables *tables);
/* If another table's partition starts with an MBR, narrows it to the first volume that this names.
 */
void mbr_read_nested(struct tables *tables, struct part *part);
/* Whether sector 0 has an entry that points at a file system, or at a GPT, elsewhere. */
bool mbr_leads_to_volume(struct tables *tables);

const struct mbr_entry *mbr_entry_at(const struct mbr *mbr, uint64_t offset);
/* The entry of type EE, or NULL. */
const struct mbr_entry *mbr_protective(const struct mbr *mbr);
struct span mbr_span(const struct mbr_entry *entry, enum mbr_row row);

/* 12, 16 or 32 for a type that promises that FAT; MBR_ANY_FAT for one that promises any; else 0. */
unsigned mbr_fat_bits(uint64_t type);
/* NULL for a type that we do not know. */
const char *mbr_type_name(uint64_t type);
