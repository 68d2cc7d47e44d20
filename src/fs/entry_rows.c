#include "fs/entry_rows.h"

#include "fs/type.h"

void entry_describe_flags(const struct node *node, uint64_t value, struct description *desc)
{
    for (size_t i = 0; i < node->field->part_count; i++) {
        const struct field *part = &node->field->parts[i];
        if (part->show == SHOW_FLAG && value >> part->bit & 1)
            APPEND(desc->meaning, "%s%s", *desc->meaning ? ", " : "", field_label(part).s);
    }
}

void entry_describe_hundredths(const struct node *node UNUSED, uint64_t value,
                               struct description *desc)
{
    FORMAT(desc->meaning, "+%" PRIu64 ".%02" PRIu64 " s", value / 100, value % 100);
}

/* Bytes that are only read as a slot belong to no volume. */
static struct stamp time_of(const struct node *node, uint64_t value)
{
    const struct volume *volume = node->part ? node->part->volume : NULL;
    return volume && volume->type->read_stamp ? volume->type->read_stamp(volume, 0, (uint16_t)value)
                                              : stamp_unpack(0, (uint16_t)value);
}

static void describe_half_seconds(const struct node *node, uint64_t value, struct description *desc)
{
    FORMAT(desc->meaning, "%u s", time_of(node, value).second);
}

static void describe_year(const struct node *node UNUSED, uint64_t value, struct description *desc)
{
    FORMAT(desc->meaning, "%" PRIu64, STAMP_FIRST_YEAR + value);
}

void entry_describe_time(const struct node *node, uint64_t value, struct description *desc)
{
    struct stamp stamp = time_of(node, value);
    FORMAT(desc->meaning, "%s%s", stamp_time(stamp).s,
           stamp_time_is_valid(stamp) ? "" : ", invalid");
}

void entry_describe_date(const struct node *node UNUSED, uint64_t value, struct description *desc)
{
    struct stamp stamp = stamp_unpack((uint16_t)value, 0);
    if (value)
        FORMAT(desc->meaning, "%s%s", stamp_date(stamp).s,
               stamp_date_is_valid(stamp) ? "" : ", invalid");
    else
        FORMAT(desc->meaning, "not set");
}

const struct field entry_time_rows[] = {
    {"half_seconds", AT_BIT(0, 5), SHOW_DECIMAL, .label = "seconds/2",
     .describe = describe_half_seconds,
     .about = "The seconds divided by two, 0 to 29: five bits have no room for more."},
    {"minute", AT_BIT(5, 6), SHOW_DECIMAL, .about = "0 to 59."},
    {"hour", AT_BIT(11, 5), SHOW_DECIMAL, .about = "0 to 23."},
};

const struct field entry_date_rows[] = {
    {"day", AT_BIT(0, 5), SHOW_DECIMAL, .about = "1 to 31."},
    {"month", AT_BIT(5, 4), SHOW_DECIMAL, .about = "1 to 12."},
    {"year", AT_BIT(9, 7), SHOW_DECIMAL, .describe = describe_year, .about = "Years since 1980."},
};

void entry_describe_size(const struct node *node, uint64_t value, struct description *desc)
{
    if (!value || !node->part)
        return;
    const struct volume *volume = node->part->volume;
    uint32_t clusters = volume_clusters_for(volume, value);
    if (clusters == UINT32_MAX) {
        FORMAT(desc->meaning, "more than any volume holds");
        return;
    }
    FORMAT(desc->meaning, "%s", word_count(clusters, "cluster").s);
    description_line(desc, "%u × %u − %" PRIu64 " = %" PRIu64 " bytes of slack", clusters,
                     volume->heap.cluster_bytes, value,
                     (uint64_t)clusters * volume->heap.cluster_bytes - value);
}
