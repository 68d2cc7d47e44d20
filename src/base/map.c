#include "base/map.h"

#include <string.h>

#include "base/mem.h"

enum { FIRST_ROOM = 16, KEPT_ROOM = 1024 };

static uint64_t mix(uint64_t n)
{
    n = (n ^ n >> 32) * UINT64_C(0x9E3779B97F4A7C15);
    return n ^ n >> 29;
}

/* The pair that holds the key, or the empty one in which it belongs. */
static struct map_pair *find_pair(const struct map *map, uint64_t key)
{
    size_t i = (size_t)mix(key) & (map->room - 1);
    while (map->pairs[i].value && map->pairs[i].key != key)
        i = (i + 1) & (map->room - 1);
    return &map->pairs[i];
}

static void enlarge(struct map *map)
{
    struct map old = *map;
    map->room = old.room ? old.room * 2 : FIRST_ROOM;
    map->pairs = mem_alloc(map->room, sizeof *map->pairs);
    for (size_t i = 0; i < old.room; i++)
        if (old.pairs[i].value)
            *find_pair(map, old.pairs[i].key) = old.pairs[i];
    free(old.pairs);
}

uint64_t map_get(const struct map *map, uint64_t key)
{
    return map->count ? find_pair(map, key)->value : 0;
}

uint64_t map_put(struct map *map, uint64_t key, uint64_t value)
{
    if (map->count * 3 >= map->room * 2) /* two thirds full */
        enlarge(map);
    struct map_pair *pair = find_pair(map, key);
    uint64_t old = pair->value;
    map->count += !old;
    *pair = (struct map_pair){key, value};
    return old;
}

void map_clear(struct map *map)
{
    if (map->room > KEPT_ROOM)
        map_free(map);
    else if (map->count)
        memset(map->pairs, 0, map->room * sizeof *map->pairs);
    map->count = 0;
}

void map_free(struct map *map)
{
    free(map->pairs);
    *map = (struct map){0};
}

uint64_t map_hash(const void *bytes, size_t count, uint64_t seed)
{
    const uint8_t *at = bytes;
    uint64_t hash = mix(seed + count + 1);
    uint64_t word = 0;
    for (; count >= sizeof word; count -= sizeof word, at += sizeof word) {
        memcpy(&word, at, sizeof word);
        hash = mix(mix(hash) ^ word);
    }
    for (word = 0; count; count--)
        word = word << 8 | *at++;
    return mix(mix(hash) ^ word);
}
