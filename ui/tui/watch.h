/* Notices when a file changes, and when it has settled. inotify gives quick news, and a slow poll
 * beside it finds what that misses: a changed link on the way to the file, or a write through
 * another name. Where inotify cannot be used the poll is quick. */
#pragma once

#include <stdbool.h>

enum watch_news { WATCH_QUIET, WATCH_CHANGING, WATCH_SETTLED };

struct watch;

/* The others take NULL as a watch that never has news. */
struct watch *watch_start(const char *path);
void watch_stop(struct watch *watch);

/* What to wait for before the next watch_poll: a descriptor or -1, and milliseconds or -1. */
int watch_fd(const struct watch *watch);
int watch_timeout(const struct watch *watch);
/* SETTLED comes once after each burst of changes. */
enum watch_news watch_poll(struct watch *watch);
/* A write through mmap raises no event, and mostly leaves the file's times alone too. So from time
 * to time this is true once, and the caller then looks at the content and notes any change. */
bool watch_wants_content_check(struct watch *watch);
void watch_note_change(struct watch *watch);
/* Whether the file has been written to, and not closed since. */
bool watch_has_writer(const struct watch *watch);
/* Forgets the changes so far. */
void watch_reset(struct watch *watch);
