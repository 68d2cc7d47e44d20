/* The system calls that move bytes between a file and memory, or from one file to another. To map a
 * file for writing counts as a write of it. */
#pragma once

#include "trace/linux/tracer.h"

struct transfer {
    const struct transfer_call *call;
    const char *name;
    bool is_mapping, is_in_kernel; /* with the second, its bytes are never in the process */
    int fd;
    uint64_t bytes; /* once the call has returned */
};

enum direction { FROM_FILE, TO_FILE };

/* Whether the thread's call is one of these; on entry, or after it. */
bool transfer_of(const struct thread *thread, enum direction direction, struct transfer *transfer);
/* Call the first on each entry. The second, after a call, is transfer_of for one that has written
 * to a regular file. It counts that write. */
void transfer_enter(struct thread *thread);
bool transfer_take_write(struct thread *thread, struct transfer *transfer);

/* Whether it goes by the file's position, and not by an offset of its own. */
bool transfer_is_at_position(const struct transfer *transfer);
/* Where in the file it started; false for a file that has no positions. */
bool transfer_offset(struct thread *thread, const struct transfer *transfer, uint64_t *offset);
/* The address in memory of its byte `index`; 0 if the bytes have not been in memory. */
uint64_t transfer_address(struct thread *thread, const struct transfer *transfer, uint64_t index);
/* The other way round; false if it has not touched that address. */
bool transfer_index(struct thread *thread, const struct transfer *transfer, uint64_t address,
                    uint64_t *index);

/* The name by which we can open a descriptor of the thread. */
struct word transfer_path(const struct thread *thread, int fd);
