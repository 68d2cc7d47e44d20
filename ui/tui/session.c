#include "tui/session.h"

#include <fcntl.h>

#include "base/unicode.h"
#include "common/opening.h"
#include "image/file.h"
#include "image/wear.h"

static bool is_plain_file(const char *path)
{
    struct stat status;
    return strcmp(path, "-") != 0 && stat(path, &status) == 0 && S_ISREG(status.st_mode);
}

static bool read_expected(struct session *session, struct progress *progress, struct error *error)
{
    const char *folder = session->options->given[OPTION_EXPECT];
    *error->text = '\0';
    struct expected *expected =
        folder ? expected_read(folder, session->base, progress, error) : NULL;
    /* If it is gone, the last list stays, so that the check does not come out clean. */
    if (expected) {
        expected_free(session->expected);
        session->expected = expected;
    }
    return !folder || expected;
}

bool session_open(struct session *session, const struct options *options, struct progress *progress,
                  struct error *error)
{
    const char *against = options->given[OPTION_AGAINST];
    *session = (struct session){options, options->operands.at[0], options->reading};
    session->reading.non_blocking = true;
    /* The watch comes first, so that no change can slip in after the opening. */
    if (!options->given[OPTION_NO_WATCH] && !options->given[OPTION_DEMO] &&
        is_plain_file(session->path))
        session->watch = watch_start(session->path);
    if (!(session->base = opening_image(options, session->path, progress, error)) ||
        (against && !(session->against = opening_image(options, against, progress, error))) ||
        !read_expected(session, progress, error))
        return false;
    session_load(session);
    return opening_fits(session->disk, error);
}

void session_close(struct session *session)
{
    session_unload(session);
    watch_stop(session->watch);
    snapshot_free(session->kept);
    snapshot_free(session->previous);
    overlay_free(&session->overlay);
    expected_free(session->expected);
    image_close(session->base);
    image_close(session->against);
}

void session_unload(struct session *session)
{
    disk_close(session->disk);
    if (session->image != session->base)
        image_close(session->image);
    session->disk = NULL;
    session->image = NULL;
}

void session_load(struct session *session)
{
    assert(!session->disk);
    session->image = session->overlay.net.count ? overlay_image(&session->overlay, session->base)
                                                : session->base;
    session->disk = disk_open(session->image, &session->reading, NULL);
    session->loads++;
}

struct image *session_reopen(const struct session *session, struct error *error)
{
    if (!session->base->from_pipe)
        return opening_image(session->options, session->path, NULL, error);
    fail(error, "the image came through a pipe, so it cannot be read again");
    return NULL;
}

void session_replace_base(struct session *session, struct image *base)
{
    const char *against = session->options->given[OPTION_AGAINST];
    struct image *other = against && !*session->against->container
                              ? opening_image(session->options, against, NULL, NULL)
                              : NULL;
    if (other) {
        image_close(session->against);
        session->against = other;
    }
    /* A file that has shrunk and is still open is half written, and makes a poor baseline. */
    session->half_written = watch_has_writer(session->watch) &&
                            (session->half_written || base->size < session->base->size);
    session->state = watch_has_writer(session->watch) ? STATE_BEING_WRITTEN : STATE_SETTLED;
    if (session->kept) {
        snapshot_free(session->previous);
        session->previous = session->kept;
        session->kept = NULL;
    }
    image_close(session->base);
    session->base = base;
    read_expected(session, NULL, &session->expect_trouble);
}

void session_notes(const struct session *session, const struct part *part, note_list *notes)
{
    disk_notes(session->disk, part, notes);
    if (*session->expect_trouble.text)
        notes_add(notes, "%s; the list of its files is out of date", session->expect_trouble.text);
    if (!session->against)
        return;
    SCOPED(text_free) struct text name = {0};
    unicode_add_sanitized(&name, session->options->given[OPTION_AGAINST]);
    VEC_EACH (note, session->against->notes)
        notes_add(notes, "%s: %s", name.at, note->text);
}

bool session_base_has_changed(struct session *session)
{
    if (!session->kept || *session->base->container || wear_stored(session->base)->fd < 0)
        return false;
    /* The base has old blocks in its cache, so the file is read through an image of its own. */
    int fd = fcntl(wear_stored(session->base)->fd, F_DUPFD_CLOEXEC, 0);
    struct image *now = fd < 0 ? NULL : file_image(fd, NULL);
    now = now && session->base->levellings.count ? wear_undo(now) : now;
    bool changed = now && !snapshot_spot_check(session->kept, now);
    image_close(now);
    return changed;
}

bool session_has_unsaved_edits(const struct session *session)
{
    return session->overlay.net.count && !session->saved;
}
