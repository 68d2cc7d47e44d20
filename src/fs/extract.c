#include "fs/extract.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "base/system.h"
#include "fs/file_data.h"
#include "fs/owners.h"
#include "image/target.h"

struct extracting {
    struct volume *volume;
    struct extraction *extraction;
    VEC(int) folders;        /* open descriptors, from the target down */
    bool full;               /* the target's disk has no room left */
    const range_set *shared; /* cross-linked clusters; NULL where one file is extracted */
};

static void report(const struct extracting *extracting, const char *path, const char *message)
{
    if (extracting->extraction->report)
        extracting->extraction->report(extracting->extraction->context, path, message);
}

static void report_refusal(struct extracting *extracting, const char *path, const char *why)
{
    struct error message;
    extracting->extraction->failed++;
    fail(&message, "not written: %s", why);
    report(extracting, path, message.text);
}

static void report_failure(struct extracting *extracting, const char *path)
{
    extracting->full |= errno == ENOSPC || errno == EDQUOT;
    if (errno == EEXIST)
        report_refusal(extracting, path, "it exists already");
    else if (errno == ELOOP || errno == ENOTDIR)
        report_refusal(extracting, path, "a link or a file is in the place of this folder");
    else
        report_refusal(extracting, path, strerror(errno));
}

static void report_damage(void *context, const char *path, const char *why)
{
    struct extracting *extracting = context;
    extracting->extraction->damaged++;
    report(extracting, path, why);
}

static void set_time(struct volume *volume, const struct file *file, int fd)
{
    enum { END_OF_32_BITS = 2038 };
    struct stamp stamp = file->modified;
    if (!stamp_is_valid(stamp))
        return;
    if (sizeof(time_t) < sizeof(int64_t) && stamp.year >= END_OF_32_BITS) {
        notes_add(&volume->notes,
                  "this system has no dates from %d on, so files with those have today's",
                  END_OF_32_BITS);
        return;
    }
    struct tm local = {.tm_year = (int)stamp.year - 1900,
                       .tm_mon = (int)stamp.month - 1,
                       .tm_mday = (int)stamp.day,
                       .tm_hour = (int)stamp.hour,
                       .tm_min = (int)stamp.minute,
                       .tm_sec = (int)stamp.second,
                       .tm_isdst = -1};
    time_t seconds = stamp.has_zone ? system_utc_seconds(&local) - (time_t)stamp.zone_minutes * 60
                                    : mktime(&local);
    const struct timespec times[] = {{.tv_nsec = UTIME_OMIT},
                                     {seconds, (long)stamp.hundredths * 10000000}};
    futimens(fd, times);
}

/* A file that replaces another is written under a spare name first. That never follows a link, and
 * the old file stays if the new one fails. Returns -1 after reporting why. */
static int create(struct extracting *extracting, const char *name, const char *path,
                  struct word *spare)
{
    enum { FLAGS = O_WRONLY | O_CREAT | O_EXCL | O_NOFOLLOW | O_CLOEXEC };
    int folder = VEC_LAST(extracting->folders);
    mode_t mode = 0666;
    int fd = openat(folder, name, FLAGS, mode);
    if (fd < 0 && errno == EEXIST && extracting->extraction->force) {
        struct error why;
        if (!target_may_replace(folder, name, extracting->volume->image, &mode, &why)) {
            report_refusal(extracting, path, why.text);
            return -1;
        }
        *spare = word_of(".fatscope-%ld-%" PRIu64, (long)getpid(), clock_microseconds());
        fd = openat(folder, spare->s, FLAGS, mode);
    }
    if (fd < 0)
        report_failure(extracting, path);
    return fd;
}

/* A file in one piece is read without the owner index, which a whole folder is worth. */
static bool is_cross_linked(const struct extracting *extracting, const struct file *file,
                            struct error *why)
{
    SCOPED(chain_free) struct chain chain = {0};
    if (!extracting->shared || !extracting->shared->count || file->flags & FILE_GUESSED)
        return false;
    file_chain(extracting->volume, file, NULL, &chain);
    VEC_EACH (extent, chain.extents)
        if (ranges_touch(extracting->shared, extent->cluster,
                         (uint64_t)extent->cluster + extent->count))
            return !fail(why,
                         "another file has some of its clusters too, so its content may be wrong");
    return false;
}

static void write_file(struct extracting *extracting, const struct file *file, const char *name,
                       const char *path)
{
    struct extraction *extraction = extracting->extraction;
    struct word spare = {""};
    struct error why;
    enum recovery recovery = RECOVERY_LIVE;
    int parent = VEC_LAST(extracting->folders);
    int fd = create(extracting, name, path, &spare);
    if (fd < 0)
        return;
    enum outcome outcome = file_write(extracting->volume, file, (struct file_sink){fd},
                                      extraction->progress, &recovery, &why);
    int reason = errno;
    off_t written = lseek(fd, 0, SEEK_CUR);
    set_time(extracting->volume, file, fd);
    if (close(fd) != 0 ||
        (outcome != OUTCOME_FAILED && *spare.s && renameat(parent, spare.s, parent, name) != 0)) {
        outcome = OUTCOME_FAILED;
        reason = errno;
    }
    if (outcome == OUTCOME_FAILED) {
        unlinkat(parent, *spare.s ? spare.s : name, 0);
        errno = reason;
        report_failure(extracting, path);
        return;
    }
    extraction->files++;
    extraction->bytes += (uint64_t)MAX(written, 0);
    if (outcome == OUTCOME_DAMAGED || is_cross_linked(extracting, file, &why))
        report_damage(extracting, path, why.text);
    if (!(file->flags & FILE_GUESSED) || recovery == RECOVERY_EMPTY)
        return;
    /* Whoever asks for deleted files expects guesses. */
    if (outcome == OUTCOME_WHOLE && extraction->what == LIST_LIVE)
        extraction->damaged++;
    report(extracting, path, file_recovery_text(file, recovery).text);
}

static bool enter_folder(struct extracting *extracting, const char *name, const char *path)
{
    int parent = VEC_LAST(extracting->folders);
    int fd = mkdirat(parent, name, 0777) == 0 || errno == EEXIST
                 ? openat(parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC)
                 : -1;
    if (fd < 0)
        report_failure(extracting, path);
    else
        VEC_PUSH(extracting->folders, fd);
    return fd >= 0;
}

static void leave_folder(void *context, const struct file *folder)
{
    struct extracting *extracting = context;
    set_time(extracting->volume, folder, VEC_LAST(extracting->folders));
    close(extracting->folders.at[--extracting->folders.count]);
}

static enum visit take(void *context, const struct file *file, const char *path)
{
    struct extracting *extracting = context;
    struct extraction *extraction = extracting->extraction;
    if (extracting->full ||
        !progress_step(extraction->progress, "extracting", extraction->bytes, 0))
        return VISIT_STOP;
    const char *name = file->name;
    struct word short_name;
    if (strlen(name) > NAME_MAX && *(short_name = file_alias(extracting->volume, file)).s) {
        name = short_name.s;
        report(extracting, path,
               word_of("its name is too long here, so it is written as %s", name).s);
    }
    if (file->flags & FILE_FOLDER)
        return enter_folder(extracting, name, path) ? VISIT_ENTER : VISIT_SKIP;
    write_file(extracting, file, name, path);
    return VISIT_SKIP;
}

static int open_target(const char *folder)
{
    SCOPED(mem_free) char *path = mem_string(folder);
    for (char *slash = path; *slash && (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        mkdir(path, 0777);
        *slash = '/';
    }
    if (mkdir(folder, 0777) != 0 && errno != EEXIST)
        return -1;
    return open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

bool extract_into(struct volume *volume, const struct located *source, const char *folder,
                  struct extraction *extraction, struct error *error)
{
    struct extracting extracting = {volume, extraction};
    const struct visitor visitor = {&extracting, take, leave_folder, report_damage};
    int target = open_target(folder);
    if (target < 0)
        return fail(error, "cannot use %s as a folder: %s", folder, strerror(errno));
    VEC_PUSH(extracting.folders, target);
    const struct owners *owners =
        source->file.flags & FILE_FOLDER ? owners_require(volume, extraction->progress) : NULL;
    extracting.shared = owners ? &owners->shared : NULL;
    bool is_root = source->file.flags & FILE_ROOT;
    if (is_root || take(&extracting, &source->file, source->path) == VISIT_ENTER) {
        path_walk(volume, &source->file, source->path, extraction->what, &visitor);
        if (!is_root)
            leave_folder(&extracting, &source->file);
    }
    close(target);
    VEC_FREE(extracting.folders);
    return true;
}

struct error extract_summary(const struct extraction *extraction, const char *folder)
{
    struct error summary;
    FORMAT(summary.text, "%s (%s) written to %s", word_count(extraction->files, "file").s,
           word_size(extraction->bytes).s, folder);
    if (extraction->damaged)
        APPEND(summary.text, "; %" PRIu64 " short or in doubt", extraction->damaged);
    if (extraction->failed)
        APPEND(summary.text, "; %" PRIu64 " not written", extraction->failed);
    return summary;
}
