#include "fs/path.h"

#include <ctype.h>
#include <strings.h>

static const char separators[] = "/\\";

/* Resolves . and .. by the text alone, as DOS does. The result has a / before each name. */
static char *normalise(const char *path)
{
    struct text clean = {0};
    bool has_drive = (isalpha((unsigned char)path[0]) || path[0] == ':') && path[1] == ':';
    for (path += has_drive ? 2 : 0; *(path += strspn(path, separators));) {
        size_t length = strcspn(path, separators);
        if (length == 2 && strncmp(path, "..", 2) == 0)
            text_cut(&clean, clean.length ? (size_t)(strrchr(clean.at, '/') - clean.at) : 0);
        else if (length != 1 || *path != '.')
            text_add(&clean, "/%.*s", (int)length, path);
        path += length;
    }
    return text_take(&clean);
}

/* Windows ignores dots and blanks at the end of a name, and a script's line may end in CR. */
static const struct file *find_loosely(const struct volume *volume, const struct listing *listing,
                                       const char *name)
{
    const struct file *file = listing_find(volume, listing, name);
    if (file)
        return file;
    SCOPED(mem_free) char *trimmed = mem_string(name);
    for (size_t end = strlen(name); end && strchr(". \t\r\n", name[end - 1]); end--)
        trimmed[end - 1] = '\0';
    return *trimmed && strcmp(trimmed, name) != 0 ? listing_find(volume, listing, trimmed) : NULL;
}

static bool is_among_deleted(struct volume *volume, const struct file *folder, const char *name)
{
    SCOPED(listing_free) struct listing listing = {0};
    listing_read(volume, folder, LIST_DELETED, NULL, &listing);
    return listing_find(volume, &listing, name);
}

static bool enter(struct volume *volume, const char *name, enum listed what, struct located *found,
                  struct text *path, struct error *error)
{
    if (!(found->file.flags & FILE_FOLDER))
        return fail(error, "%s is a file, not a folder", text_string(path));
    /* lost+found costs a search of the free space, so it is made only when it is asked for. */
    if (strncasecmp(name, LOST_AND_FOUND, strlen(LOST_AND_FOUND)) != 0)
        what &= ~(unsigned)LIST_LOST;
    SCOPED(listing_free) struct listing listing = {0};
    listing_read(volume, &found->file, what, NULL, &listing);
    const struct file *file = find_loosely(volume, &listing, name);
    if (file) {
        found->file = *file;
        text_add(path, "/%s", file->name);
    } else {
        found->damaged = *listing.damage;
        fail(error, "no such file or folder: %s/%s", text_string(path), name);
        if (found->damaged)
            fail_more(error, " (its folder is damaged: %s)", listing.damage);
        else if (!(what & LIST_DELETED) && is_among_deleted(volume, &found->file, name))
            fail_more(error, "; it is deleted, and --deleted reaches it");
    }
    return file;
}

bool path_find(struct volume *volume, const char *path, enum listed what, struct located *found,
               struct error *error)
{
    SCOPED(mem_free) char *names = normalise(path);
    char *rest = NULL;
    SCOPED(text_free) struct text reached = {0};
    *found = (struct located){.file = file_root(volume)};
    for (char *name = strtok_r(names, "/", &rest); name; name = strtok_r(NULL, "/", &rest))
        if (!enter(volume, name, what, found, &reached, error))
            return false;
    found->path = text_take(&reached);
    found->file.name = *found->path ? strrchr(found->path, '/') + 1 : "";
    return true;
}

void path_release(struct located *found)
{
    free(found->path);
    found->path = NULL;
}

struct walking {
    struct volume *volume;
    enum listed what;
    const struct visitor *visitor;
    /* Live and deleted folders apart: an entry that a move left must not hide the live one. */
    struct cluster_set seen[2];
    struct text path;
};

static void report(const struct walking *walking, const char *why)
{
    if (*why && walking->visitor->damage)
        walking->visitor->damage(walking->visitor->context,
                                 walking->path.length ? walking->path.at : "/", why);
}

// NOLINTNEXTLINE(misc-no-recursion): PATH_MAX_DEPTH bounds it
static bool walk(struct walking *walking, const struct file *folder, unsigned depth)
{
    const struct visitor *visitor = walking->visitor;
    if (depth > PATH_MAX_DEPTH) {
        struct word why = word_of("folders more than %d deep are not entered", PATH_MAX_DEPTH);
        if (!visitor->damage)
            notes_add(&walking->volume->notes, "%s", why.s);
        report(walking, why.s);
        return true;
    }
    SCOPED(listing_free) struct listing listing = {0};
    size_t length = walking->path.length;
    bool going = true;
    listing_read(walking->volume, folder, walking->what,
                 &walking->seen[(folder->flags & FILE_DELETED) != 0], &listing);
    report(walking, listing.damage);
    for (size_t i = 0; going && i < listing.files.count; i++) {
        const struct file *file = &listing.files.at[i];
        text_append(&walking->path, "/", 1);
        text_add_string(&walking->path, file->name);
        enum visit next = visitor->visit(visitor->context, file, walking->path.at);
        going = next != VISIT_STOP;
        if (next == VISIT_ENTER && file->flags & FILE_FOLDER) {
            going = walk(walking, file, depth + 1);
            if (visitor->leave)
                visitor->leave(visitor->context, file);
        }
        text_cut(&walking->path, length);
    }
    return going;
}

bool path_walk(struct volume *volume, const struct file *folder, const char *path, enum listed what,
               const struct visitor *visitor)
{
    struct walking walking = {volume, what, visitor};
    text_add(&walking.path, "%s", path);
    bool finished = walk(&walking, folder, 1);
    text_free(&walking.path);
    cluster_set_free(&walking.seen[0]);
    cluster_set_free(&walking.seen[1]);
    return finished;
}
