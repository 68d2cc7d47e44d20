#include "trace/linux/transfer.h"

#include <fcntl.h>
#include <limits.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

enum { OFFSET_ARGUMENT = 3, MAPPING_OFFSET_ARGUMENT = 5 };

static const struct transfer_call {
    long number;
    const char *name;
    enum direction direction;
    enum { IN_BUFFER, IN_VECTOR, IN_KERNEL, IN_MAPPING } memory;
    enum { AT_POSITION, AT_OFFSET, AT_POINTER } place; /* the file's own, or by OFFSET_ARGUMENT */
    unsigned fd_argument;
} calls[] = {
    {SYS_write, "write", TO_FILE, IN_BUFFER, AT_POSITION},
    {SYS_pwrite64, "pwrite", TO_FILE, IN_BUFFER, AT_OFFSET},
    {SYS_writev, "writev", TO_FILE, IN_VECTOR, AT_POSITION},
    {SYS_pwritev, "pwritev", TO_FILE, IN_VECTOR, AT_OFFSET},
    {SYS_pwritev2, "pwritev2", TO_FILE, IN_VECTOR, AT_OFFSET},
    {SYS_sendfile, "sendfile", TO_FILE, IN_KERNEL, AT_POSITION},
    {SYS_copy_file_range, "copy_file_range", TO_FILE, IN_KERNEL, AT_POINTER, 2},
    {SYS_splice, "splice", TO_FILE, IN_KERNEL, AT_POINTER, 2},
#ifndef SYS_mmap2
    {SYS_mmap, "mmap", TO_FILE, IN_MAPPING, AT_OFFSET, 4},
#endif
    {SYS_read, "read", FROM_FILE, IN_BUFFER, AT_POSITION},
    {SYS_pread64, "pread", FROM_FILE, IN_BUFFER, AT_OFFSET},
    {SYS_readv, "readv", FROM_FILE, IN_VECTOR, AT_POSITION},
    {SYS_preadv, "preadv", FROM_FILE, IN_VECTOR, AT_OFFSET},
    {SYS_preadv2, "preadv2", FROM_FILE, IN_VECTOR, AT_OFFSET},
};

static bool maps_for_writing(const struct system_call *call)
{
    return call->arguments[2] & PROT_WRITE && call->arguments[3] & MAP_SHARED &&
           !(call->arguments[3] & MAP_ANONYMOUS);
}

bool transfer_of(const struct thread *thread, enum direction direction, struct transfer *transfer)
{
    const struct system_call *made = &thread->call;
    const struct transfer_call *call = calls;
    while (call < calls + COUNT_OF(calls) && call->number != made->number)
        call++;
    if (call == calls + COUNT_OF(calls) || call->direction != direction)
        return false;
    *transfer =
        (struct transfer){call, call->name, call->memory == IN_MAPPING, call->memory == IN_KERNEL,
                          (int)made->arguments[call->fd_argument]};
    if (!thread->is_in_call && made->result > 0)
        transfer->bytes = transfer->is_mapping ? made->arguments[1] : (uint64_t)made->result;
    return !transfer->is_mapping || maps_for_writing(made);
}

struct word transfer_path(const struct thread *thread, int fd)
{
    return word_of("/proc/%d/fd/%d", thread->id, fd);
}

void transfer_enter(struct thread *thread)
{
    struct transfer transfer;
    if (!transfer_of(thread, TO_FILE, &transfer) ||
        stat(transfer_path(thread, transfer.fd).s, &thread->file) != 0)
        thread->file.st_mode = 0;
}

bool transfer_take_write(struct thread *thread, struct transfer *transfer)
{
    bool is_write =
        S_ISREG(thread->file.st_mode) && transfer_of(thread, TO_FILE, transfer) && transfer->bytes;
    thread->process->now.writes += is_write;
    return is_write;
}

static bool read_position(const struct thread *thread, int fd, uint64_t *position)
{
    static const char key[] = "pos:";
    char text[64] = "";
    int info = open(word_of("/proc/%d/fdinfo/%d", thread->id, fd).s, O_RDONLY | O_CLOEXEC);
    bool is_read = info >= 0 && read(info, text, sizeof text - 1) > 0;
    if (info >= 0)
        close(info);
    *position = strtoull(text + strlen(key), NULL, 10);
    return is_read && strncmp(text, key, strlen(key)) == 0;
}

bool transfer_is_at_position(const struct transfer *transfer)
{
    return transfer->call->place == AT_POSITION;
}

bool transfer_offset(struct thread *thread, const struct transfer *transfer, uint64_t *offset)
{
    uint64_t given =
        thread->call.arguments[transfer->is_mapping ? MAPPING_OFFSET_ARGUMENT : OFFSET_ARGUMENT];
    uint64_t end = given + transfer->bytes;
    bool is_known = true;
    if (transfer->call->place == AT_POINTER && given)
        is_known = tracer_read(thread->process, given, &end, sizeof end);
    else if (transfer->call->place != AT_OFFSET || given == UINT64_MAX)
        is_known = read_position(thread, transfer->fd, &end);
    *offset = end - transfer->bytes;
    return is_known && end >= transfer->bytes;
}

/* The stretch of memory number `which` that the call names; empty at 0 after the last. */
static struct range piece_of(struct thread *thread, const struct transfer *transfer, uint64_t which)
{
    const uint64_t *arguments = thread->call.arguments;
    struct iovec vector;
    if (transfer->is_mapping && !which)
        return (struct range){(uint64_t)thread->call.result,
                              (uint64_t)thread->call.result + arguments[1]};
    if (transfer->call->memory == IN_BUFFER && !which)
        return (struct range){arguments[1], arguments[1] + arguments[2]};
    if (transfer->call->memory != IN_VECTOR || which >= MIN(arguments[2], IOV_MAX) ||
        !tracer_read(thread->process, arguments[1] + which * sizeof vector, &vector, sizeof vector))
        return (struct range){0, 0};
    uint64_t start = MAX((uintptr_t)vector.iov_base, 1); /* an empty piece may be at NULL */
    return (struct range){start, start + vector.iov_len};
}

uint64_t transfer_address(struct thread *thread, const struct transfer *transfer, uint64_t index)
{
    struct range piece;
    for (uint64_t which = 0; (piece = piece_of(thread, transfer, which)).end; which++) {
        if (index < piece.end - piece.start)
            return piece.start + index;
        index -= piece.end - piece.start;
    }
    return 0;
}

bool transfer_index(struct thread *thread, const struct transfer *transfer, uint64_t address,
                    uint64_t *index)
{
    struct range piece;
    uint64_t before = 0;
    for (uint64_t which = 0; (piece = piece_of(thread, transfer, which)).end; which++) {
        *index = before + address - piece.start;
        if (range_holds(piece, address))
            return *index < transfer->bytes;
        before += piece.end - piece.start;
    }
    return false;
}
