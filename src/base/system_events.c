#include "base/system_events.h"

#include <stdint.h>
#include <unistd.h>

#include "base/mem.h"

#if defined HAVE_SYS_INOTIFY_H && defined HAVE_SYS_VFS_H

#include <sys/inotify.h>
#include <sys/vfs.h>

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

int system_events_open(void)
{
    return inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
}

int system_events_add(int fd, const char *folder, bool *is_complete)
{
    int number = inotify_add_watch(
        fd, folder, IN_MODIFY | IN_CLOSE_WRITE | IN_CREATE | IN_DELETE | IN_MOVE | IN_MOVE_SELF);
    *is_complete &= number >= 0 && !is_remote(folder);
    return number;
}

void system_events_read(int fd, void (*take)(void *context, const struct folder_event *event),
                        void *context)
{
    _Alignas(struct inotify_event) char events[4096];
    for (ssize_t count; (count = read(fd, events, sizeof events)) > 0;) {
        const struct inotify_event *event = NULL;
        for (const char *at = events; at < events + count; at += sizeof *event + event->len) {
            event = (const void *)at;
            take(context,
                 &(struct folder_event){event->wd, event->len ? event->name : "",
                                        event->mask & IN_MODIFY, event->mask & IN_CLOSE_WRITE,
                                        event->mask & (IN_IGNORED | IN_MOVE_SELF | IN_Q_OVERFLOW)});
        }
    }
}

#else

int system_events_open(void)
{
    return -1;
}

int system_events_add(int fd UNUSED, const char *folder UNUSED, bool *is_complete)
{
    *is_complete = false;
    return -1;
}

void system_events_read(int fd UNUSED,
                        void (*take)(void *context, const struct folder_event *event) UNUSED,
                        void *context UNUSED)
{
}

#endif
