/* Numbers as they are typed: plain, by name, or as a date, a time or a CHS address. */
#include "model/value.h"

#include <strings.h>

#include "base/number.h"
#include "model/chs.h"
#include "model/stamp.h"

/* Reads up to three numbers with one of `separators` between them, and returns how many. */
static size_t read_parts(const char *text, const char *separators, unsigned *parts)
{
    for (size_t count = 0; count < 3;) {
        size_t digits = strspn(text, "0123456789");
        if (!digits || digits > 4)
            break;
        parts[count++] = (unsigned)strtoul(text, NULL, 10);
        if (!text[digits])
            return count;
        if (!strchr(separators, text[digits]))
            break;
        text += digits + 1;
    }
    return 0;
}

static bool read_packed(enum show show, const char *text, uint64_t *value)
{
    unsigned p[3] = {0};
    if (show == SHOW_DATE && read_parts(text, "-/", p) == 3) {
        *value = stamp_pack_date((struct stamp){p[0], p[1], p[2]});
        return p[0] >= STAMP_FIRST_YEAR && p[0] <= STAMP_LAST_YEAR && p[1] < 16 && p[2] < 32;
    }
    if (show == SHOW_TIME && read_parts(text, ":", p) >= 2) {
        *value = stamp_pack_time((struct stamp){.hour = p[0], .minute = p[1], .second = p[2]});
        return p[0] < 32 && p[1] < 64 && p[2] < 64 && p[2] % 2 == 0;
    }
    /* A serial number, as it is shown. */
    if (show == SHOW_HEX && strlen(text) == 9 && text[4] == '-')
        return number_parse(word_of("0x%.4s%s", text, text + 5).s, value);
    if (show == SHOW_CHS && read_parts(text, "/,", p) == 3) {
        *value = chs_pack((struct chs){p[0], p[1], p[2]});
        return p[0] <= CHS_LAST_CYLINDER && p[1] < 256 && p[2] < 64;
    }
    return false;
}

static bool read_named(const struct field *field, const char *text, uint64_t *value)
{
    static const struct value_name flags[] = {{1, "on"},    {1, "true"}, {1, "yes"}, {0, "off"},
                                              {0, "false"}, {0, "no"},   {0}};
    for (const struct value_name *name = field->show == SHOW_FLAG ? flags : field->names;
         name && name->name; name++)
        if (strcasecmp(name->name, text) == 0) {
            *value = name->value;
            return true;
        }
    return false;
}

static void describe_number(const struct node *node, struct value_form *form)
{
    uint64_t value = 0;
    node_value(node, &value);
    struct stamp stamp = stamp_unpack((uint16_t)value, (uint16_t)value);
    struct chs chs = chs_unpack(value);
    uint64_t most = bits_max(node->field->bits);
    enum show show = node->field->show;
    if (show == SHOW_DATE) {
        *form = (struct value_form){stamp_date(stamp), {"1980-00-00 to 2107-15-31"}};
    } else if (show == SHOW_TIME) {
        *form = (struct value_form){stamp_time(stamp), {"00:00:00 to 31:63:62, with even seconds"}};
    } else if (show == SHOW_CHS) {
        form->now = word_of("%u/%u/%u", chs.cylinder, chs.head, chs.sector);
        form->accepts = word_of("0/0/0 to 1023/255/63");
    } else if (show == SHOW_HEX) {
        form->now = word_of("0x%0*" PRIX64, (int)divide_up(node->field->bits, 4), value);
        form->accepts = word_of("0 to %" PRIu64 " (0x%" PRIX64 ")", most, most);
    } else {
        form->now = word_of("%" PRIu64, value);
        form->accepts = word_of("0 %s %" PRIu64, most == 1 ? "or" : "to", most);
    }
}

static bool parse_number(const struct value_input *input)
{
    const struct field *field = input->node->field;
    uint64_t value = 0;
    if (!(number_parse(input->text, &value) || read_named(field, input->text, &value) ||
          read_packed(field->show, input->text, &value)) ||
        value > bits_max(field->bits))
        return false;
    patches_add_bits(input->patches, input->node->span,
                     field->big_endian ? bytes_swap(value, field->bits) : value);
    return true;
}

const struct value_type value_number_type = {describe_number, parse_number};
