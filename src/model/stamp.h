/* MS-DOS's packed dates and times. They are local time, and only some formats say of which zone. */
#pragma once

#include "base/text.h"

enum { STAMP_FIRST_YEAR = 1980, STAMP_LAST_YEAR = 2107, STAMP_MAX_HUNDREDTHS = 199 };

struct stamp {
    unsigned year, month, day, hour, minute, second;
    unsigned hundredths;
    unsigned has_zone; /* no bool, so that equal stamps have equal bytes */
    int zone_minutes;  /* ahead of UTC */
};

static inline struct stamp stamp_unpack(uint16_t date, uint16_t time)
{
    return (struct stamp){.year = STAMP_FIRST_YEAR + (date >> 9U),
                          .month = date >> 5U & 0xFU,
                          .day = date & 0x1FU,
                          .hour = time >> 11U,
                          .minute = time >> 5U & 0x3FU,
                          .second = (time & 0x1FU) * 2};
}

uint16_t stamp_pack_date(struct stamp stamp);
uint16_t stamp_pack_time(struct stamp stamp);
/* "2021-07-14" and "21:47:38", whether valid or not. */
struct word stamp_date(struct stamp stamp);
struct word stamp_time(struct stamp stamp);
/* Both, and the zone if it is known. */
struct word stamp_text(struct stamp stamp);
/* "+05:30" */
struct word stamp_zone(int minutes);

static inline bool stamp_date_is_valid(struct stamp stamp)
{
    static const uint8_t days[] = {0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    bool leap_day = stamp.month == 2 && stamp.year % 4 == 0 && stamp.year != 2100;
    return stamp.month <= 12 && stamp.day >= 1 &&
           stamp.day <= (unsigned)days[stamp.month] + leap_day;
}

static inline bool stamp_time_is_valid(struct stamp stamp)
{
    return stamp.hour < 24 && stamp.minute < 60 && stamp.second < 60;
}

static inline bool stamp_is_valid(struct stamp stamp)
{
    return stamp_date_is_valid(stamp) && stamp_time_is_valid(stamp);
}

/* A valid stamp as YYYY-MM-DD hh:mm:ss, without printf. `between` stands before the time. */
struct stamp_digits {
    char s[sizeof "YYYY-MM-DD hh:mm:ss"];
} stamp_digits(struct stamp stamp, char between);
