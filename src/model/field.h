/* Layouts as constant tables, and their one decoder. A record is a field with parts. */
#pragma once

#include "model/tree.h"

enum show {
    SHOW_BYTES,
    SHOW_RECORD,
    SHOW_TEXT, /* in the code page, padded with spaces */
    SHOW_UTF16,
    SHOW_UTF16_PIECE, /* of a longer text, after whose end come one 0000 and then FFFF */
    SHOW_GUID,
    /* The rest are numbers. */
    SHOW_DECIMAL,
    SHOW_HEX,
    SHOW_FLAG,
    SHOW_DATE,
    SHOW_TIME,
    SHOW_CHS,
};

/* What differs between any two runs of a formatter, for diff to leave out. */
enum noise {
    NOISE_TIMES = 1 << 0,
    NOISE_SERIAL = 1 << 1,
    NOISE_OEM = 1 << 2,
    NOISE_CODE = 1 << 3,
    NOISE_FREE = 1 << 4,
    NOISE_ALL = (1 << 5) - 1,
};

/* What a field says, in the terms that all formats share. */
enum purpose {
    PURPOSE_OTHER,
    PURPOSE_NAME,
    PURPOSE_SIZE,
    PURPOSE_CLUSTER,
    PURPOSE_PLACE, /* of any other sort */
    PURPOSE_TIME,
    PURPOSE_FLAGS,
    PURPOSE_CHECKSUM, /* or a signature */
    PURPOSE_RESERVED
};

/* A list of these ends at a NULL name. */
struct value_name {
    uint64_t value;
    const char *name;
};

struct field {
    const char *name;
    uint32_t bit, bits; /* from the start of the parent */
    enum show show;
    enum noise noise;
    const char *about;
    const char *spec;  /* the specification's name */
    const char *label; /* where it is not the name with spaces for underscores */
    const struct value_name *names;
    const struct field *parts; /* they tile the field */
    size_t part_count;
    /* Adds meaning, arithmetic and links. Called only if the bytes are there; `value` is 0 for a
     * field that is no number. */
    void (*describe)(const struct node *node, uint64_t value, struct description *desc);
    const struct kind *kind; /* for a field whose children are not a table */
    enum purpose purpose;
    bool big_endian;
    bool numbered; /* its byte position follows its name */
};

/* A row: {"name", AT_BYTE(11, 2), SHOW_DECIMAL, .about = "...", PARTS(rows)} */
#define AT_BYTE(offset, count) (offset) * 8, (count)*8
#define AT_BIT(first, count) (first), (count)
#define RESERVED_BITS(name, first, count)                                                          \
    (name), AT_BIT(first, count), SHOW_HEX, .purpose = PURPOSE_RESERVED
#define RECORD(name, bytes) (name), AT_BYTE(0, bytes), SHOW_RECORD
#define PARTS(rows) .parts = (rows), .part_count = COUNT_OF(rows)

extern const struct kind field_kind;
/* That kind's `value`, for a kind that adds to it. */
bool field_value(const struct node *node, uint64_t *value);

/* The node of a row, in a parent that starts at byte `offset`. */
struct node field_node(const struct node *parent, const struct field *field, uint64_t offset);
/* The node of the row's part number `index`. */
struct node field_part(const struct node *node, const struct field *field, uint64_t index);
void field_describe(const struct node *node, struct description *desc);
/* The byte at which the node's parent starts. */
uint64_t field_base(const struct node *node);
/* Where a row lies in a parent that starts at byte `offset`. */
struct span field_span(const struct field *field, uint64_t offset);
/* A numeric row's value, from its parent's bytes. */
uint64_t field_get(const struct field *field, const uint8_t *parent);

static inline bool field_is_number(const struct field *field)
{
    return field->show >= SHOW_DECIMAL;
}

/* The row's own purpose, or else the one that follows from how it is shown. */
enum purpose field_purpose(const struct field *field);
struct word field_label(const struct field *field);
/* The value's name, or NULL. */
const char *field_name_of(const struct value_name *names, uint64_t value);
struct word field_guid(const uint8_t *bytes);
/* The text up to the first U+0000, sanitized and cut to fit. */
struct word field_utf16(const uint8_t *bytes, size_t count);
