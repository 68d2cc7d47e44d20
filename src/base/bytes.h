/* Numbers and bit fields in plain bytes, and small integer arithmetic. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define KIB UINT64_C(1024)
#define MIB (KIB * KIB)
#define GIB (KIB * MIB)

/* For working on eight bytes at once. */
#define EACH_BYTE(value) (UINT64_C(0x0101010101010101) * (value))

static inline uint16_t le16(const uint8_t *p)
{
    return (uint16_t)(p[0] | p[1] << 8);
}

static inline uint32_t le32(const uint8_t *p)
{
    return le16(p) | (uint32_t)le16(p + 2) << 16;
}

static inline uint64_t le64(const uint8_t *p)
{
    return le32(p) | (uint64_t)le32(p + 4) << 32;
}

static inline void put_le16(uint8_t *p, uint16_t value)
{
    p[0] = (uint8_t)value;
    p[1] = (uint8_t)(value >> 8);
}

static inline uint32_t be32(const uint8_t *p)
{
    return __builtin_bswap32(le32(p));
}

static inline uint64_t be64(const uint8_t *p)
{
    return __builtin_bswap64(le64(p));
}

/* The largest number that fits in `bits`. */
static inline uint64_t bits_max(uint64_t bits)
{
    return bits >= 64 ? UINT64_MAX : (UINT64_C(1) << bits) - 1;
}

/* The `bits` (at most 64) that start at bit `first`. */
static inline uint64_t bits_get(const uint8_t *bytes, uint64_t first, uint64_t bits)
{
    uint64_t value = 0;
    for (uint64_t got = 0; got < bits; got += 8 - (first + got) % 8)
        value |= (uint64_t)(bytes[(first + got) / 8] >> (first + got) % 8) << got;
    return value & bits_max(bits);
}

static inline bool bit_test(const uint8_t *bytes, uint64_t bit)
{
    return bytes[bit / 8] >> bit % 8 & 1;
}

static inline void bit_put(uint8_t *bytes, uint64_t bit, bool on)
{
    bytes[bit / 8] = (uint8_t)((bytes[bit / 8] & ~(1U << bit % 8)) | (unsigned)on << bit % 8);
}

/* Reverses the byte order of a number that is `bits` wide (8 to 64). */
static inline uint64_t bytes_swap(uint64_t value, uint64_t bits)
{
    return __builtin_bswap64(value) >> (64 - bits) % 64;
}

static inline bool bytes_all(const uint8_t *bytes, size_t count, uint8_t value)
{
    return count == 0 || (bytes[0] == value && memcmp(bytes, bytes + 1, count - 1) == 0);
}

/* The last of these characters that is `wanted`, or NULL. */
static inline const char *bytes_find_last(const char *bytes, char wanted, size_t count)
{
    while (count--)
        if (bytes[count] == wanted)
            return bytes + count;
    return NULL;
}

static inline bool is_power_of_two(uint64_t n)
{
    return n && !(n & (n - 1));
}

static inline uint64_t divide_up(uint64_t n, uint64_t by)
{
    return n / by + (n % by != 0);
}

/* a - b, or 0 where that would be negative. */
static inline uint64_t sub_sat(uint64_t a, uint64_t b)
{
    return a > b ? a - b : 0;
}
