#include "common/inspector.h"

#include "base/bytes.h"
#include "model/stamp.h"

void inspector_lines(struct image *image, uint64_t offset, line_list *lines)
{
    uint8_t bytes[sizeof(uint32_t)];
    if (image_read(image, offset, bytes, sizeof bytes) || bytes_all(bytes, sizeof bytes, 0))
        return;
    uint32_t number = le32(bytes);
    /* An entry has the time first. */
    struct stamp stamp = stamp_unpack(le16(bytes + 2), le16(bytes));
    struct stamp date = stamp_unpack(le16(bytes), 0);
    struct text line = {0};
    text_add(&line,
             DIM "at 0x%" PRIX64 "  16 bits " PLAIN "0x%04X = %u" DIM "  32 bits " PLAIN
                 "0x%08X = %u",
             offset, le16(bytes), le16(bytes), number, number);
    VEC_PUSH(*lines, text_take(&line));
    text_add(&line, DIM "FAT12 pair " PLACE_STYLE "0x%03X, 0x%03X" DIM, number & 0xFFF,
             number >> 12 & 0xFFF);
    if (stamp_is_valid(stamp))
        text_add(&line, "  time and date " TIME_STYLE "%s %s", stamp_date(stamp).s,
                 stamp_time(stamp).s);
    else if (stamp_date_is_valid(date))
        text_add(&line, "  date " TIME_STYLE "%s", stamp_date(date).s);
    else if (stamp_time_is_valid(stamp))
        text_add(&line, "  time " TIME_STYLE "%s", stamp_time(stamp).s);
    else
        text_add(&line, "  no valid date or time");
    VEC_PUSH(*lines, text_take(&line));
}
