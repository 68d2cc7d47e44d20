/* A hash map from 64-bit keys to numbers other than zero. All zero is an empty map. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct map {
    struct map_pair {
        uint64_t key, value;
    } * pairs;
    size_t count, room;
};

/* The key's value, or 0. */
uint64_t map_get(const struct map *map, uint64_t key);
/* Stores a value that is not 0, and returns the one that it replaces, or 0. */
uint64_t map_put(struct map *map, uint64_t key, uint64_t value);
/* Empties the map, in time that does not depend on how large it once was. */
void map_clear(struct map *map);
void map_free(struct map *map);
/* A key for some bytes, chained to an earlier `seed`. */
uint64_t map_hash(const void *bytes, size_t count, uint64_t seed);
