#include "base/system.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

#if HAVE_DECL_BLKSSZGET
#include <sys/ioctl.h>
#include <sys/mount.h>
#elif HAVE_DECL_DKIOCGETBLOCKCOUNT || HAVE_DECL_DIOCGMEDIASIZE
#include <sys/disk.h>
#include <sys/ioctl.h>
#endif
#ifdef HAVE_SYS_PERSONALITY_H
#include <sys/personality.h>
#endif
#ifdef HAVE_SYS_SENDFILE_H
#include <sys/sendfile.h>
#endif
#ifdef HAVE_SYS_SYSMACROS_H
#include <sys/sysmacros.h>
#endif

#ifdef HAVE_STRUCT_STAT_ST_MTIMESPEC
#define TIME_OF(file, which) ((file)->which##espec)
#else
#define TIME_OF(file, which) ((file)->which)
#endif

struct timespec system_modified(const struct stat *file)
{
    return TIME_OF(file, st_mtim);
}

struct timespec system_changed(const struct stat *file)
{
    return TIME_OF(file, st_ctim);
}

struct range system_next_data(int fd UNUSED, uint64_t offset)
{
#if HAVE_DECL_SEEK_DATA
    off_t start = lseek(fd, (off_t)offset, SEEK_DATA);
    if (start < 0)
        return (struct range){errno == ENXIO ? UINT64_MAX : offset, UINT64_MAX};
    off_t end = lseek(fd, start, SEEK_HOLE);
    return (struct range){(uint64_t)start, end > start ? (uint64_t)end : UINT64_MAX};
#else
    return (struct range){offset, UINT64_MAX};
#endif
}

size_t system_copy(int from UNUSED, uint64_t offset UNUSED, size_t count UNUSED, int to UNUSED)
{
    ssize_t copied = 0;
#ifdef HAVE_COPY_FILE_RANGE
    copied = copy_file_range(from, &(off_t){(off_t)offset}, to, NULL, count, 0);
#endif
#ifdef HAVE_SYS_SENDFILE_H /* that takes a pipe too */
    if (copied <= 0)
        copied = sendfile(to, from, &(off_t){(off_t)offset}, count);
#endif
    return copied > 0 ? (size_t)copied : 0;
}

int system_temporary(const char *folder)
{
#if HAVE_DECL_O_TMPFILE
    int nameless = open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    if (nameless >= 0)
        return nameless;
#endif
    SCOPED(text_free) struct text path = {0};
    text_add(&path, "%s/fatscope-XXXXXX", folder);
    int fd = mkstemp(path.at);
    if (fd >= 0) {
        fcntl(fd, F_SETFD, FD_CLOEXEC);
        unlink(path.at);
    }
    return fd;
}

static struct disk_shape ask_device(int fd UNUSED)
{
    struct disk_shape shape = {0};
#if HAVE_DECL_BLKSSZGET
    int sector_bytes = 0;
    if (ioctl(fd, BLKSSZGET, &sector_bytes) == 0)
        shape.sector_bytes = (unsigned)sector_bytes;
#elif HAVE_DECL_DKIOCGETBLOCKCOUNT
    uint64_t sectors = 0;
    if (ioctl(fd, DKIOCGETBLOCKSIZE, &shape.sector_bytes) == 0 &&
        ioctl(fd, DKIOCGETBLOCKCOUNT, &sectors) == 0)
        shape.bytes = sectors * shape.sector_bytes;
#elif HAVE_DECL_DIOCGMEDIASIZE
    off_t bytes = 0;
    if (ioctl(fd, DIOCGSECTORSIZE, &shape.sector_bytes) == 0 &&
        ioctl(fd, DIOCGMEDIASIZE, &bytes) == 0)
        shape.bytes = (uint64_t)bytes;
#endif
    return shape;
}

bool system_is_disk(int fd, struct disk_shape *shape)
{
    struct stat status;
    bool is_device =
        fstat(fd, &status) == 0 && (S_ISBLK(status.st_mode) || S_ISCHR(status.st_mode));
    *shape = is_device ? ask_device(fd) : (struct disk_shape){0};
    return is_device && (S_ISBLK(status.st_mode) || shape->bytes);
}

/* Linux names a loop device's file in sysfs. Elsewhere there is no such attribute to read. */
static bool read_backing_file(const char *attribute, struct stat *file)
{
    char path[PATH_MAX];
    int fd = open(attribute, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    ssize_t length = read(fd, path, sizeof path);
    close(fd);
    if (length < 1)
        return false;
    path[length - 1] = '\0'; /* its newline */
    return stat(path, file) == 0;
}

struct word system_loop_device_of(const struct stat *file)
{
    static const char folder[] = "/sys/block/";
    struct word name = {""};
    glob_t found;
    if (glob("/sys/block/loop*/loop/backing_file", 0, NULL, &found) != 0)
        return name;
    for (size_t i = 0; i < found.gl_pathc; i++) {
        struct stat backing;
        const char *device = found.gl_pathv[i] + strlen(folder);
        if (read_backing_file(found.gl_pathv[i], &backing) && backing.st_dev == file->st_dev &&
            backing.st_ino == file->st_ino)
            name = word_of("%.*s", (int)strcspn(device, "/"), device);
    }
    globfree(&found);
    return name;
}

bool system_loop_file_of(const struct stat *device UNUSED, struct stat *file UNUSED)
{
#ifdef HAVE_SYS_SYSMACROS_H
    struct word folder =
        word_of("/sys/dev/block/%u:%u", major(device->st_rdev), minor(device->st_rdev));
    return S_ISBLK(device->st_mode) &&
           (read_backing_file(word_of("%s/loop/backing_file", folder.s).s, file) ||
            read_backing_file(word_of("%s/../loop/backing_file", folder.s).s, file));
#else
    return false;
#endif
}

/* The loader's own folders come first, and then those in which configure found the libraries:
 * Homebrew's are not among the loader's. */
void *system_open_library(const char *name, unsigned version, struct error *error)
{
    struct word file = word_of(LIBRARY_FILE_FORMAT, name, version);
    SCOPED(text_free) struct text path = {0};
    void *handle = dlopen(file.s, RTLD_NOW | RTLD_LOCAL);
    if (!handle)
        fail(error, "this needs %s, which cannot be loaded: %s", file.s, dlerror());
    for (const char *folder = LIBRARY_FOLDERS; !handle && *(folder += strspn(folder, ":"));) {
        int length = (int)strcspn(folder, ":");
        text_set(&path, "%.*s/%s", length, folder, file.s);
        handle = dlopen(path.at, RTLD_NOW | RTLD_LOCAL);
        folder += length;
    }
    return handle;
}

/* One call costs far less than a fault for each page. It may be refused. */
void system_prefault(void *start UNUSED, size_t count UNUSED)
{
#if HAVE_DECL_MADV_POPULATE_WRITE
    enum { PAGE = 4096, LEAST = 16 * PAGE, MOST = 2048 * PAGE };
    size_t skipped = -(uintptr_t)start % PAGE;
    if (count >= LEAST)
        madvise((char *)start + skipped, MIN(count - skipped, MOST) / PAGE * PAGE,
                MADV_POPULATE_WRITE);
#endif
}

/* Below the least, small pages cost no more and waste less. Above the most, it is better to let
 * realloc move the pages than to copy them. */
void *system_alloc_huge(size_t *bytes UNUSED)
{
    void *memory = NULL;
#if HAVE_DECL_MADV_HUGEPAGE
    enum { HUGE_PAGE = 2 << 20, LEAST = HUGE_PAGE / 8, MOST = 8 * HUGE_PAGE };
    size_t rounded = (*bytes + HUGE_PAGE - 1) / HUGE_PAGE * HUGE_PAGE;
    if (*bytes < LEAST || *bytes > MOST || posix_memalign(&memory, HUGE_PAGE, rounded) != 0)
        return NULL;
    madvise(memory, rounded, MADV_HUGEPAGE);
    *bytes = rounded;
#endif
    return memory;
}

void system_fix_addresses(void)
{
#ifdef HAVE_SYS_PERSONALITY_H
    personality((unsigned)personality(UINT32_MAX) | ADDR_NO_RANDOMIZE);
#endif
}

void system_await_child(struct timespec most)
{
#ifdef HAVE_SIGTIMEDWAIT
    sigset_t child;
    sigemptyset(&child);
    sigaddset(&child, SIGCHLD);
    sigtimedwait(&child, NULL, &most);
#else
    nanosleep(&most, NULL);
#endif
}

size_t system_write_stream(FILE *stream, const void *bytes, size_t count)
{
#ifdef HAVE_FWRITE_UNLOCKED
    return fwrite_unlocked(bytes, 1, count, stream);
#else
    return fwrite(bytes, 1, count, stream);
#endif
}

const void *system_find(const void *bytes, size_t count, const void *wanted, size_t length)
{
    assert(length);
#ifdef HAVE_MEMMEM
    return memmem(bytes, count, wanted, length);
#else
    for (const char *at = bytes; length <= count; at++, count--)
        if (*at == *(const char *)wanted && memcmp(at, wanted, length) == 0)
            return at;
    return NULL;
#endif
}

time_t system_utc_seconds(struct tm *time)
{
#ifdef HAVE_TIMEGM
    return timegm(time);
#else
    /* A year that starts in March has its leap day last. */
    enum { DAYS_BEFORE_1970 = 719469 };
    int64_t year = time->tm_year + 1900 - (time->tm_mon < 2);
    int64_t days = year * 365 + year / 4 - year / 100 + year / 400 +
                   ((time->tm_mon + 10) % 12 * 153 + 2) / 5 + time->tm_mday - DAYS_BEFORE_1970;
    return (time_t)(((days * 24 + time->tm_hour) * 60 + time->tm_min) * 60 + time->tm_sec);
#endif
}
