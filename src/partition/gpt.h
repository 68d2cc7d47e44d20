/* The GUID partition table: two headers, each with its array of entries. */
#pragma once

#include "model/field.h"

#define GPT_SIGNATURE "EFI PART"

struct tables;

enum {
    GPT_HEADER_BYTES = 92,
    GPT_ENTRY_BYTES = 128,
    GPT_GUID_BYTES = 16,
    GPT_REVISION_1 = 0x10000,
    GPT_MAX_ARRAY_BYTES = 4 << 20,
};

enum gpt_row {
    GPT_MAGIC,
    GPT_REVISION,
    GPT_HEADER_SIZE,
    GPT_HEADER_CRC,
    GPT_RESERVED,
    GPT_THIS_SECTOR,
    GPT_OTHER_SECTOR,
    GPT_FIRST_USABLE,
    GPT_LAST_USABLE,
    GPT_DISK_GUID,
    GPT_ARRAY_SECTOR,
    GPT_ENTRY_COUNT,
    GPT_ENTRY_SIZE,
    GPT_ARRAY_CRC,
    GPT_ROWS
};

enum gpt_entry_row {
    GPT_TYPE,
    GPT_GUID,
    GPT_FIRST,
    GPT_LAST,
    GPT_ATTRIBUTES,
    GPT_NAME,
    GPT_EXTRA,
    GPT_ENTRY_ROWS
};

struct gpt_header {
    bool present; /* the signature is there */
    uint64_t offset;
    uint64_t value[GPT_ROWS];
    uint8_t guid[GPT_GUID_BYTES];
    uint32_t header_crc, array_crc; /* as computed */
    uint64_t array_offset;
    uint64_t array_bytes; /* 0 if the header's numbers make no sense */
    bool array_present;
};

struct gpt {
    struct gpt_header headers[2];  /* primary, backup */
    const struct gpt_header *used; /* the one that gives the partitions, or NULL */
};

extern const struct field gpt_header_rows[GPT_ROWS], gpt_entry_rows[GPT_ENTRY_ROWS];

/* Call it after mbr_read: an MBR without a protective entry outranks a GPT. */
void gpt_read(struct tables *tables);
bool gpt_header_is_whole(const struct gpt_header *header);
bool gpt_array_is_whole(const struct gpt_header *header);
struct span gpt_span(const struct gpt_header *header, enum gpt_row row);

/* NULL for a type that we do not know. */
const char *gpt_type_name(const uint8_t *guid);
/* Adds the nodes of the primary (0) or the backup (1) header and of its array, where they exist. */
void gpt_add_claims(struct tables *tables, unsigned which);
