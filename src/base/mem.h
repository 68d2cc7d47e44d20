/* Allocation and growable arrays.
 *
 * Everything that an image can make us allocate has a stated limit, so no input is to blame when
 * memory runs out. These functions then abort with ENOMEM, which the front end reports. */
#pragma once

#include <assert.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

/* A count from an image as a count of memory. Where size_t has 32 bits, one that is too large
 * stays too large, and does not wrap round. */
static inline size_t to_size(uint64_t count)
{
    return (size_t)count == count ? (size_t)count : SIZE_MAX;
}

static inline size_t size_min(uint64_t a, uint64_t b)
{
    return to_size(MIN(a, b));
}

#define UNUSED __attribute__((unused)) /* after a parameter that a callback's type forces on it */

/* Zeroed memory for `count` items. Never NULL. */
void *mem_alloc(size_t count, size_t size) __attribute__((returns_nonnull));
void *mem_resize(void *memory, size_t count, size_t size) __attribute__((returns_nonnull));
/* Memory that is not zeroed, and all of which is about to be written. */
void *mem_prefaulted(size_t bytes) __attribute__((returns_nonnull));
char *mem_string(const char *text) __attribute__((returns_nonnull));
/* Returns `items`, moved if need be so that it holds `wanted`; updates `room`. */
void *mem_grow(void *items, size_t *room, size_t wanted, size_t size)
    __attribute__((returns_nonnull));

/* For an interface that does not write through a pointer, but whose prototype does not say so. */
static inline void *mem_unconst(const void *given)
{
    union {
        const void *given;
        void *wanted;
    } pointer = {given};
    return pointer.wanted;
}

/* Put before a local variable, this calls `release` with its address when it goes out of scope. */
#define SCOPED(release) __attribute__((cleanup(release)))
/* For SCOPED: frees a pointer, or the items of a VEC. */
void mem_free(void *variable);

/* A growable array; all zero is empty. Pushing may move the items. */
#define VEC(type)                                                                                  \
    struct {                                                                                       \
        type *at;                                                                                  \
        size_t count, room;                                                                        \
    }
#define VEC_RESERVE(vec, wanted)                                                                   \
    ((vec).at && (wanted) <= (vec).room                                                            \
         ? (void)0                                                                                 \
         : (void)((vec).at = mem_grow((vec).at, &(vec).room, wanted, sizeof *(vec).at)))
#define VEC_PUSH(vec, ...)                                                                         \
    (VEC_RESERVE(vec, (vec).count + 1), (vec).at[(vec).count] = (__VA_ARGS__), (void)(vec).count++)
#define VEC_LAST(vec) ((vec).at[(vec).count - 1])
#define VEC_FREE(vec) (free((vec).at), (vec).at = NULL, (void)((vec).count = (vec).room = 0))
#define VEC_SORT(vec, compare)                                                                     \
    ((vec).count > 1 ? qsort((vec).at, (vec).count, sizeof *(vec).at, compare) : (void)0)
// NOLINTBEGIN(bugprone-macro-parentheses): `item` is declared here
#define VEC_EACH(item, vec)                                                                        \
    for (__typeof__(*(vec).at) *item = (vec).at; item && item < (vec).at + (vec).count; item++)
// NOLINTEND(bugprone-macro-parentheses)

/* For qsort callbacks: -1, 0 or 1. */
#define ORDER(a, b) (((a) > (b)) - ((a) < (b)))

/* Sets `index` to the first number below `count` for which `is_before`, an expression in `index`,
 * is false; or to `count`. It must be true for a first stretch of them, and false for the rest. */
#define BISECT(index, count, is_before)                                                            \
    for (__typeof__(index) low_ = 0, high_ = (count);                                              \
         (index) = low_ + (high_ - low_) / 2, low_ < high_;)                                       \
    (void)((is_before) ? (low_ = (index) + 1) : (high_ = (index)))
