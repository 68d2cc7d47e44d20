#include "check/expected.h"

#include <dirent.h>
#include <errno.h>
#include <unistd.h>

#include "base/unicode.h"

static bool refuse(struct error *error, const char *path, const char *why)
{
    SCOPED(text_free) struct text shown = {0};
    unicode_add_sanitized(&shown, path);
    return fail(error, "--expect cannot read %s: %s", text_string(&shown), why);
}

static void leave_out(struct expected *expected, const char *path, const char *why)
{
    SCOPED(text_free) struct text shown = {0};
    unicode_add_sanitized(&shown, path);
    notes_add(&expected->notes, "--expect leaves out %s: %s", text_string(&shown), why);
}

static bool is_too_deep(const struct expected *expected, size_t parent, const struct stat *status)
{
    for (unsigned depth = 0; depth < EXPECTED_MAX_DEPTH; depth++) {
        const struct expected_file *above = &expected->files.at[parent];
        if (above->device == status->st_dev && above->inode == status->st_ino)
            return true;
        if (!parent)
            return false;
        parent = above->parent;
    }
    return true;
}

/* Takes over the path. */
static bool add_file(struct expected *expected, const struct image *image, size_t parent,
                     struct text *path, size_t name_at, struct error *error)
{
    struct stat status;
    if (expected->files.count && stat(path->at, &status) != 0 &&
        (errno == ENOENT || errno == ELOOP)) {
        leave_out(expected, path->at, "it is a link that leads nowhere");
        return true;
    }
    if (stat(path->at, &status) != 0 ||
        ((S_ISREG(status.st_mode) || S_ISDIR(status.st_mode)) && access(path->at, R_OK) != 0))
        return refuse(error, path->at, strerror(errno));
    bool is_folder = S_ISDIR(status.st_mode);
    if (is_folder && expected->files.count && is_too_deep(expected, parent, &status))
        return refuse(error, path->at, "it leads back to a folder that it is in, or is too deep");
    if (expected->files.count > EXPECTED_MAX_FILES)
        return fail(error, "--expect takes at most %d files", EXPECTED_MAX_FILES);
    if (!is_folder && !expected->files.count)
        return refuse(error, path->at, "it is not a folder");
    if (image_consists_of(image, &status)) {
        leave_out(expected, path->at, "it is the image itself");
    } else if (!is_folder && !S_ISREG(status.st_mode)) {
        leave_out(expected, path->at, "it is neither a file nor a folder");
    } else {
        char *own = text_take(path);
        VEC_PUSH(expected->files, (struct expected_file){
                                      own, own + name_at, is_folder ? 0 : (uint64_t)status.st_size,
                                      is_folder, .parent = parent, status.st_dev, status.st_ino});
    }
    return true;
}

static int by_name(const void *a, const void *b)
{
    return strcmp(((const struct expected_file *)a)->name, ((const struct expected_file *)b)->name);
}

static bool read_folder(struct expected *expected, const struct image *image, size_t index,
                        struct error *error)
{
    const char *folder = expected->files.at[index].path;
    const char *separator = *folder && folder[strlen(folder) - 1] == '/' ? "" : "/";
    SCOPED(text_free) struct text path = {0};
    size_t first = expected->files.count;
    DIR *stream = opendir(folder);
    if (!stream)
        return refuse(error, folder, strerror(errno));
    bool good = true;
    for (const struct dirent *entry; good && (errno = 0, entry = readdir(stream));) {
        if (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0)
            continue;
        text_set(&path, "%s%s%s", folder, separator, entry->d_name);
        good = add_file(expected, image, index, &path, path.length - strlen(entry->d_name), error);
    }
    good = good && (!errno || refuse(error, folder, strerror(errno)));
    closedir(stream);
    expected->files.at[index].first_child = first;
    expected->files.at[index].children = expected->files.count - first;
    qsort(expected->files.at + first, expected->files.count - first, sizeof *expected->files.at,
          by_name);
    return good;
}

struct expected *expected_read(const char *folder, const struct image *image,
                               struct progress *progress, struct error *error)
{
    struct expected *expected = mem_alloc(1, sizeof *expected);
    SCOPED(text_free) struct text path = {0};
    text_add(&path, "%s", folder);
    bool good = *folder ? add_file(expected, image, 0, &path, 0, error)
                        : fail(error, "--expect needs the name of a folder");
    for (size_t i = 0; good && i < expected->files.count; i++)
        good = !expected->files.at[i].is_folder ||
               ((progress_step(progress, "listing the expected files", 0, 0) ||
                 fail(error, "cancelled")) &&
                read_folder(expected, image, i, error));
    if (good)
        return expected;
    expected_free(expected);
    return NULL;
}

void expected_free(struct expected *expected)
{
    if (!expected)
        return;
    VEC_EACH (file, expected->files)
        free(file->path);
    VEC_FREE(expected->files);
    VEC_FREE(expected->notes);
    free(expected);
}

struct error expected_shown_name(const struct expected_file *file)
{
    SCOPED(text_free) struct text text = {0};
    struct error name;
    unicode_add_sanitized(&text, file->name);
    FORMAT(name.text, "%s", text_string(&text));
    return name;
}
