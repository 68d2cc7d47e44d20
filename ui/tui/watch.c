#include "tui/watch.h"

#include <sys/stat.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/io.h"
#include "base/progress.h"
#include "base/system.h"
#include "base/system_events.h"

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
    bool pending, writer, has_event;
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
           now->st_size != before.st_size ||
           system_changed(now).tv_sec != system_changed(&before).tv_sec ||
           system_changed(now).tv_nsec != system_changed(&before).tv_nsec;
}

/* It is the folder that is watched, since the file may be replaced. */
static void arm(struct watch *watch)
{
    if (watch->fd < 0 && !getenv("FATSCOPE_POLL"))
        watch->fd = system_events_open();
    bool is_complete = watch->fd >= 0;
    for (size_t i = 0; i < COUNT_OF(watch->paths) && watch->fd >= 0; i++) {
        SCOPED(mem_free) char *folder = io_folder_of(watch->paths[i]);
        watch->folders[i] = system_events_add(watch->fd, folder, &is_complete);
    }
    watch->polling = !is_complete;
}

static bool is_ours(const struct watch *watch, const struct folder_event *event)
{
    for (size_t i = 0; i < COUNT_OF(watch->paths); i++)
        if (event->folder == watch->folders[i] &&
            strcmp(event->name, io_name_of(watch->paths[i])) == 0)
            return true;
    return false;
}

static void take_event(void *context, const struct folder_event *event)
{
    struct watch *watch = context;
    watch->polling |= event->ends_news;
    /* A tool that opens the file for writing, and only reads it, changes nothing. */
    if (!is_ours(watch, event) || (event->is_close && !watch->writer && !look(watch)))
        return;
    watch->has_event = true;
    watch->writer = event->is_write;
}

static bool read_events(struct watch *watch)
{
    watch->has_event = false;
    if (watch->fd >= 0)
        system_events_read(watch->fd, take_event, watch);
    return watch->has_event;
}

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
