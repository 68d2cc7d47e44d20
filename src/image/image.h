/* The bytes of a disk, from any source. Reads are cached, and never fail as a whole: each byte is
 * present, missing (past the end) or unreadable. */
#pragma once

#include <sys/stat.h>
#include <time.h>

#include "base/range.h"
#include "base/text.h"
#include "image/levelling.h"

/* Offsets are held in bits in places, so nothing may lie past this. */
#define IMAGE_MAX_BYTES (UINT64_C(1) << 58)

struct source {
    /* Reads all of a range that lies inside the image, or returns false. */
    bool (*read)(void *self, uint64_t offset, void *out, size_t count);
    /* Optional: the first stretch at or after `offset` that may hold more than zeros. */
    struct range (*next_data)(void *self, uint64_t offset);
    void (*close)(void *self);
};

enum presence { BYTES_PRESENT, BYTES_MISSING, BYTES_UNREADABLE };

typedef VEC(struct error) note_list;

/* What a container has said of its own state. */
enum container_state {
    CONTAINER_SOUND,
    CONTAINER_CUT_SHORT, /* bytes are lacking, but those that are there are right */
    CONTAINER_CORRUPT,   /* a checksum fails, so any byte may be wrong */
};

/* A kind of file that holds a disk, but that we can only name. */
struct foreign_format {
    const char *name;    /* with its article */
    const char *command; /* that makes a raw image of FILE */
};

struct file_identity {
    dev_t device;
    ino_t inode;
    mode_t mode;
    gid_t group;
};

struct image {
    const struct source *source;
    void *self;
    uint64_t size;
    unsigned sector_bytes; /* a device's own sector size, else 0 */
    int fd;                /* a descriptor that holds exactly these bytes, else -1 */
    char container[64];    /* "xz", "zip, qcow2", ...; empty for a plain file or a device */
    const struct foreign_format *foreign; /* or NULL */
    struct image *under;                  /* an image that it reads from, and closes; or NULL */
    levelling_list levellings; /* stretches whose pages lie in another order in the file */
    bool device;
    bool may_be_unordered;    /* it seems to have wear levelling that cannot be undone */
    bool is_slow;             /* it is unpacked as it is read, megabytes at a time */
    bool from_pipe;           /* so it cannot be read again */
    struct timespec modified; /* of the file, when it was opened */
    note_list notes;          /* what the user should know about how it was opened */
    enum container_state state;
    char footer_fault[128]; /* what is wrong with a footer after the disk; empty if nothing is */
    VEC(struct file_identity) files; /* all that its bytes come from */
    range_set unreadable;            /* sectors that have failed so far */
    struct range asked, answer; /* for any offset in `asked`, source->next_data gives `answer` */
    struct image_cache *cache;
};

/* Takes over `self`. */
struct image *image_new(const struct source *source, void *self, uint64_t size);
/* Reads memory that must outlive the image. */
struct image *image_of_memory(const uint8_t *bytes, size_t count);
/* The same, but takes over the memory. */
struct image *image_of_buffer(uint8_t *bytes, size_t count);
void image_close(struct image *image);

/* Gives an image the notes, the state and the files of the one that it is made from. */
void image_inherit(struct image *image, const struct image *from);
void image_add_file(struct image *image, const struct stat *file);
/* Whether any of its bytes come from this file, which must then never be replaced. */
bool image_consists_of(const struct image *image, const struct stat *file);

/* Whether bytes that are present may be wrong. */
bool image_is_doubtful(const struct image *image);
/* Marks bytes that a container lacks, which are then never asked of the source. */
void image_add_unreadable(struct image *image, uint64_t start, uint64_t end);

/* Fills `out`, with zeros for bytes that are not present, and returns the worst presence. */
enum presence image_read(struct image *image, uint64_t offset, void *out, size_t count);
/* How many bytes from `offset` on are present, as far as reads so far have shown. */
uint64_t image_present(const struct image *image, uint64_t offset, uint64_t count);
/* The first stretch of [offset, end) that is not known to be a hole; empty at `end` if none is. */
struct range image_next_data(struct image *image, uint64_t offset, uint64_t end);
/* Whether every byte of the range is present and zero. */
bool image_is_blank(struct image *image, uint64_t offset, uint64_t count);
/* For a source whose bytes change. The first gives the cache the new bytes of a stretch that lies
 * in one sector; the second drops all that is cached. */
void image_refresh(struct image *image, uint64_t offset, const void *bytes, size_t count);
void image_forget(struct image *image);
/* "missing" or "unreadable". */
const char *image_absence(enum presence presence);

/* Adds a note, unless the list has the same one already. */
void notes_add(note_list *notes, const char *format, ...) PRINTF_LIKE(2);
bool notes_have(const note_list *notes, const char *text);
