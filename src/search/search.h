/* Finds names, text and bytes. Content is searched across the whole disk, so slack and free space
 * are covered, and again across each seam of a fragmented file. */
#pragma once

#include "disk/disk.h"

struct query {
    const char *text;
    bool hex;         /* pairs of hex digits, with ? for any digit */
    bool names;       /* with * and ?; without either, any part of a name. Case is ignored. */
    bool content;     /* as UTF-8, in the code page, and as UTF-16 */
    bool ignore_case; /* of ASCII letters in content */
};

struct hit {
    uint64_t offset;
    uint32_t length;  /* on the disk: a hit that spans fragments goes on elsewhere */
    const char *kind; /* "name", "text", "codepage", "utf-16" or "hex" */
    bool split;
    const char *path; /* of a name; valid only during the call */
    uint32_t rest;    /* the bytes of a split hit that lie in the next fragment */
    bool deleted;     /* of a name: its file is deleted or lost */
};

/* Returns false to stop the search. */
typedef bool hit_taker(void *context, const struct hit *hit);

/* Whether the query can be run; the error says what is wrong with it. */
bool search_accepts(struct disk *disk, const struct query *query, struct error *error);
/* Gives the names first, and then the content in disk order; each place once. */
void search_disk(struct disk *disk, const struct query *query, hit_taker *take, void *context,
                 struct progress *progress);

/* Where a hit lies, in the volume's terms. */
struct location {
    struct text node;
    struct text owner;         /* `at` is NULL if it has none */
    struct text deleted_owner; /* in free space: the deleted file that it may belong to */
    bool in_file;
    uint64_t file_offset;
    struct text remark; /* ", at byte 12", ", in its slack", "free space", ... */
};

void search_locate(struct disk *disk, const struct hit *hit, struct location *at);
void search_release(struct location *location);
