/* The system's news of changes in folders: inotify, where there is that. See base/system.h. */
#pragma once

#include <stdbool.h>

struct folder_event {
    int folder;              /* as system_events_add gave it */
    const char *name;        /* in that folder; may be empty */
    bool is_write, is_close; /* of a file that was open for writing */
    bool ends_news;          /* there may be changes from now on that raise no event */
};

/* A descriptor that is readable when there are events, or -1. */
int system_events_open(void);
/* Returns the folder's number, or -1. `is_complete` is cleared if some changes raise no event. */
int system_events_add(int fd, const char *folder, bool *is_complete);
/* Never waits. */
void system_events_read(int fd, void (*take)(void *context, const struct folder_event *event),
                        void *context);
