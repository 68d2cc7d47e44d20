#include "model/stamp.h"

uint16_t stamp_pack_date(struct stamp stamp)
{
    return (uint16_t)((stamp.year - STAMP_FIRST_YEAR) << 9 | stamp.month << 5 | stamp.day);
}

uint16_t stamp_pack_time(struct stamp stamp)
{
    return (uint16_t)(stamp.hour << 11 | stamp.minute << 5 | stamp.second / 2);
}

struct word stamp_date(struct stamp stamp)
{
    return word_of("%04u-%02u-%02u", stamp.year, stamp.month, stamp.day);
}

struct word stamp_time(struct stamp stamp)
{
    return word_of("%02u:%02u:%02u", stamp.hour, stamp.minute, stamp.second);
}

struct word stamp_zone(int minutes)
{
    return word_of("%c%02d:%02d", minutes < 0 ? '-' : '+', abs(minutes) / 60, abs(minutes) % 60);
}

struct word stamp_text(struct stamp stamp)
{
    return word_of("%s %s%s%s", stamp_date(stamp).s, stamp_time(stamp).s, stamp.has_zone ? " " : "",
                   stamp.has_zone ? stamp_zone(stamp.zone_minutes).s : "");
}

static void put_two_digits(char *at, unsigned value)
{
    at[0] = (char)('0' + value / 10 % 10);
    at[1] = (char)('0' + value % 10);
}

struct stamp_digits stamp_digits(struct stamp stamp, char between)
{
    struct stamp_digits digits = {"YYYY-MM-DD hh:mm:ss"};
    put_two_digits(digits.s, stamp.year / 100);
    put_two_digits(digits.s + 2, stamp.year);
    put_two_digits(digits.s + 5, stamp.month);
    put_two_digits(digits.s + 8, stamp.day);
    digits.s[10] = between;
    put_two_digits(digits.s + 11, stamp.hour);
    put_two_digits(digits.s + 14, stamp.minute);
    put_two_digits(digits.s + 17, stamp.second);
    return digits;
}
