#include "tui/watch.h"

#include <sys/stat.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/inotify.h>
#include <sys/vfs.h>
#endif

#include "base/bytes.h"
#include "base/io.h"
#include "base/progress.h"

/* Microseconds. A burst of tools, each opening and closing the file, should count as one change. */
enum {
    QUIET_AFTER_CLOSE = 120000,
    QUIET_WHILE_OPEN = 300000,
    POLL_INTERVAL = 150000,
    SLOW_POLL_INTERVAL = 700000
};

struct watch {
    char *paths[2]; /* as given, and with links resolved */
    int fd;
    int folders[2];
    bool polling; /* inotify is absent, or may miss changes */
    bool pending, writer;
    uint64_t last_change, next_poll, next_content_check;
    struct stat seen;
};

/* Whether the file is another, or has been written to, since the last look. */
static bool look(struct watch *watch)
{
    struct stat before = watch->seen;
    const struct stat *now = &watch->seen;
    if (stat(watch->paths[0], &watch->seen) != 0)
        watch->seen = (struct stat){0};
    return now->st_dev != before.st_dev || now->st_ino != before.st_ino ||
           now->st_size != before.st_size || now->st_ctim.tv_sec != before.st_ctim.tv_sec ||
           now->st_ctim.tv_nsec != before.st_ctim.tv_nsec;
}

#ifdef __linux__

/* Writes by other machines, or by the host of a virtual one, raise no events. */
static bool is_remote(const char *folder)
{
    static const uint32_t types[] = {0x6969 /* NFS */,      0xFF534D42 /* CIFS */,
                                     0xFE534D42 /* SMB2 */, 0x65735546 /* FUSE */,
                                     0x01021997 /* 9P */,   0x786F4256 /* VirtualBox */};
    struct statfs status;
    bool known = statfs(folder, &status) == 0;
    for (size_t i = 0; known && i < COUNT_OF(types); i++)
        if ((uint32_t)status.f_type == types[i])
            return true;
    return false;
}

/* It is the folder that is watched, since the file may be replaced. */
static void arm(struct watch *watch)
{
    if (watch->fd < 0 && !getenv("FATSCOPE_POLL"))
        watch->fd = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    watch->polling = watch->fd < 0;
    for (size_t i = 0; i < COUNT_OF(watch->paths) && watch->fd >= 0; i++) {
        SCOPED(mem_free) char *folder = io_folder_of(watch->paths[i]);
        watch->folders[i] = inotify_add_watch(watch->fd, folder,
                                              IN_MODIFY | IN_CLOSE_WRITE | IN_CREATE | IN_DELETE |
                                                  IN_MOVE | IN_MOVE_SELF);
        watch->polling |= watch->folders[i] < 0 || is_remote(folder);
    }
}

static bool is_ours(const struct watch *watch, const struct inotify_event *event)
{
    for (size_t i = 0; i < COUNT_OF(watch->paths); i++)
        if (event->wd == watch->folders[i] && event->len &&
            strcmp(event->name, io_name_of(watch->paths[i])) == 0)
            return true;
    return false;
}

static bool read_events(struct watch *watch)
{
    _Alignas(struct inotify_event) char events[4096];
    bool changed = false;
    for (ssize_t count; watch->fd >= 0 && (count = read(watch->fd, events, sizeof events)) > 0;) {
        const struct inotify_event *event = NULL;
        for (const char *at = events; at < events + count; at += sizeof *event + event->len) {
            event = (const void *)at;
            watch->polling |= (event->mask & (IN_IGNORED | IN_MOVE_SELF | IN_Q_OVERFLOW)) != 0;
            /* A tool that opens the file for writing, and only reads it, changes nothing. */
            if (!is_ours(watch, event) ||
                (event->mask & IN_CLOSE_WRITE && !watch->writer && !look(watch)))
                continue;
            changed = true;
            watch->writer = event->mask & IN_MODIFY;
        }
    }
    return changed;
}

#else

static void arm(struct watch *watch)
{
    watch->polling = true;
}

static bool read_events(struct watch *watch UNUSED)
{
    return false;
}

#endif

/* Resolves the links in the path, watches the folders, and records the file's status. */
static void locate(struct watch *watch)
{
    char *real = realpath(watch->paths[0], NULL);
    if (real || !watch->paths[1]) {
        free(watch->paths[1]);
        watch->paths[1] = real ? real : mem_string(watch->paths[0]);
    }
    arm(watch);
    look(watch);
}

struct watch *watch_start(const char *path)
{
    struct watch *watch = mem_alloc(1, sizeof *watch);
    watch->paths[0] = mem_string(path);
    watch->fd = -1;
    watch->next_poll = watch->next_content_check = clock_microseconds() + POLL_INTERVAL;
    locate(watch);
    return watch;
}

void watch_stop(struct watch *watch)
{
    if (!watch)
        return;
    if (watch->fd >= 0)
        close(watch->fd);
    free(watch->paths[0]);
    free(watch->paths[1]);
    free(watch);
}

int watch_fd(const struct watch *watch)
{
    return watch ? watch->fd : -1;
}

static uint64_t settles_at(const struct watch *watch)
{
    return watch->last_change +
           (watch->writer || watch->polling ? QUIET_WHILE_OPEN : QUIET_AFTER_CLOSE);
}

int watch_timeout(const struct watch *watch)
{
    if (!watch)
        return -1;
    uint64_t next = MIN(watch->pending ? settles_at(watch) : UINT64_MAX, watch->next_poll);
    return (int)divide_up(sub_sat(next, clock_microseconds()), 1000);
}

void watch_note_change(struct watch *watch)
{
    watch->pending = true;
    watch->last_change = clock_microseconds();
}

bool watch_wants_content_check(struct watch *watch)
{
    if (!watch || watch->pending || clock_microseconds() < watch->next_content_check)
        return false;
    watch->next_content_check = clock_microseconds() + SLOW_POLL_INTERVAL - POLL_INTERVAL;
    return true;
}

enum watch_news watch_poll(struct watch *watch)
{
    if (!watch)
        return WATCH_QUIET;
    bool changed = read_events(watch);
    if (changed)
        look(watch); /* or the poll would take the same change for another */
    if (clock_microseconds() >= watch->next_poll) {
        arm(watch);
        watch->next_poll = clock_microseconds() +
                           (watch->polling || watch->pending ? POLL_INTERVAL : SLOW_POLL_INTERVAL);
        changed |= look(watch);
    }
    if (changed)
        watch_note_change(watch);
    if (!watch->pending || clock_microseconds() < settles_at(watch))
        return watch->pending ? WATCH_CHANGING : WATCH_QUIET;
    watch->pending = false;
    locate(watch);
    return WATCH_SETTLED;
}

bool watch_has_writer(const struct watch *watch)
{
    return watch && watch->writer;
}

void watch_reset(struct watch *watch)
{
    if (!watch)
        return;
    read_events(watch);
    look(watch);
    watch->pending = false;
}
