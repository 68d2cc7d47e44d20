/* Turns a value, typed in a node's own terms, into patches. A value that does not fit its bits is
 * refused; one that fits but is wrong for the format is not. */
#pragma once

#include "model/field.h"
#include "model/patch.h"

struct value_form {
    struct word now;     /* the present value, as it would be typed */
    struct word accepts; /* "0 to 255", "up to 11 characters", ... */
};

/* False if the node has no single value: a region, or a record. */
bool value_describe(const struct node *node, struct value_form *form);
/* `every_copy` is for a cell: whether the mirrored FATs change with it. */
bool value_parse(const struct node *node, bool every_copy, const char *text, patch_list *patches,
                 struct error *error);

/* The rest is for kinds that have a type of value of their own. */
struct value_input {
    const struct node *node;
    const char *text; /* without surrounding blanks */
    bool every_copy;
    patch_list *patches;
};

struct value_type {
    void (*describe)(const struct node *node, struct value_form *form);
    bool (*parse)(const struct value_input *input); /* false if the text does not fit */
    bool keeps_blanks;
};

extern const struct value_type value_number_type;

/* Puts the bytes at the node's start if they are `good` and fit, and frees them in any case. */
bool value_put_bytes(const struct value_input *input, struct text *bytes, bool good);
/* Appends text in the code page, padded with spaces to `width`. False if it is wider. */
bool value_encode_padded(const struct node *node, const char *text, size_t length, size_t width,
                         struct text *bytes);
