/* Virtual disks, read through libnbd from a private, read-only qemu-nbd. */
#include "image/virtual_files.h"

#if WITH_LIBNBD

#include <errno.h>
#include <fcntl.h>
#include <libnbd.h>
#include <signal.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/late.h"
#include "base/system.h"
#include "base/unicode.h"
#include "image/references.h"
#include "image/spool.h"

enum { SOCKET_FD = 3, IMAGE_FD = 4, SPARE_FDS = 10, NOT_FOUND_STATUS = 127, MAX_READ = 16 << 20 };

#define CALLS(X)                                                                                   \
    X(nbd_add_meta_context)                                                                        \
    X(nbd_aio_is_ready)                                                                            \
    X(nbd_block_status)                                                                            \
    X(nbd_can_df)                                                                                  \
    X(nbd_close)                                                                                   \
    X(nbd_connect_socket)                                                                          \
    X(nbd_create)                                                                                  \
    X(nbd_get_size)                                                                                \
    X(nbd_get_strict_mode)                                                                         \
    X(nbd_pread_structured)                                                                        \
    X(nbd_set_strict_mode)

struct calls {
    CALLS(LATE_MEMBER)
};

struct server {
    struct calls lib;
    struct nbd_handle *nbd;
    pid_t pid;
    struct image *image;
};

// NOLINTBEGIN(readability-non-const-parameter): libnbd sets this signature
static int pass_chunk(void *context UNUSED, const void *bytes UNUSED, size_t count UNUSED,
                      uint64_t offset UNUSED, unsigned status UNUSED, int *error UNUSED)
// NOLINTEND(readability-non-const-parameter)
{
    return 0;
}

/* qemu-nbd hangs up when a read that it may answer in fragments fails, as that of a damaged
 * compressed block does. Asked for one piece, it reports the error and goes on. */
static bool read_virtual(void *self, uint64_t offset, void *out, size_t count)
{
    const struct server *server = self;
    const struct calls *lib = &server->lib;
    uint32_t flags = lib->nbd_can_df(server->nbd) == 1 ? LIBNBD_CMD_FLAG_DF : 0;
    bool good = true;
    for (size_t done = 0; good && done < count; done += MAX_READ)
        good = lib->nbd_pread_structured(server->nbd, (char *)out + done,
                                         MIN(count - done, MAX_READ), offset + done,
                                         (nbd_chunk_callback){.callback = pass_chunk}, flags) == 0;
    if (!good)
        notes_add(&server->image->notes, "%s",
                  lib->nbd_aio_is_ready(server->nbd) == 1
                      ? "blocks of the virtual disk are damaged, so their bytes are unreadable"
                      : "qemu-nbd has stopped, so bytes that may be sound are unreadable until the "
                        "disk is opened again");
    return good;
}

struct extent_query {
    uint64_t at;
    struct range data;
};

// NOLINTBEGIN(readability-non-const-parameter): libnbd sets this signature
static int take_extents(void *context, const char *name UNUSED, uint64_t offset UNUSED,
                        uint32_t *entries, size_t count, int *error UNUSED)
// NOLINTEND(readability-non-const-parameter)
{
    struct extent_query *query = context;
    for (size_t i = 0; i + 1 < count && !query->data.end; i += 2) {
        if (!(entries[i + 1] & LIBNBD_STATE_ZERO))
            query->data = (struct range){query->at, query->at + entries[i]};
        query->at += entries[i];
    }
    return 0;
}

static struct range next_data(void *self, uint64_t offset)
{
    const struct server *server = self;
    struct extent_query query = {.at = offset - offset % 512};
    while (!query.data.end && query.at < server->image->size) {
        uint64_t asked = query.at;
        nbd_extent_callback callback = {.callback = take_extents, .user_data = &query};
        if (server->lib.nbd_block_status(server->nbd, MIN(server->image->size - asked, GIB), asked,
                                         callback, LIBNBD_CMD_FLAG_REQ_ONE) != 0 ||
            query.at == asked)
            return (struct range){asked, UINT64_MAX};
    }
    return query.data.end ? query.data : (struct range){UINT64_MAX, UINT64_MAX};
}

/* Returns the server's exit status. */
static int stop(struct server *server)
{
    int status = 0;
    if (server->nbd)
        server->lib.nbd_close(server->nbd);
    if (server->pid > 0) {
        kill(server->pid, SIGKILL); /* it has nothing to flush */
        while (waitpid(server->pid, &status, 0) < 0 && errno == EINTR)
            continue;
    }
    free(server);
    return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

static void close_virtual(void *self)
{
    stop(self);
}

/* Makes a listening socket with one client already queued, and removes its name at once. libnbd can
 * do this itself, but leaves the name behind if we are killed, and shares our standard error. */
static bool connect_pair(int *listener, int *client)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    char folder[sizeof address.sun_path - sizeof "/nbd"];
    /* A socket's name has about 100 bytes, which $TMPDIR may pass. */
    bool fits = strlen(spool_folder()) + sizeof "/fatscope-XXXXXX" <= sizeof folder;
    FORMAT(folder, "%s/fatscope-XXXXXX", fits ? spool_folder() : "/tmp");
    if (!mkdtemp(folder))
        return false;
    FORMAT(address.sun_path, "%s/nbd", folder);
    *listener = socket(AF_UNIX, SOCK_STREAM, 0);
    *client = socket(AF_UNIX, SOCK_STREAM, 0);
    bool good = fcntl(*listener, F_SETFD, FD_CLOEXEC) == 0 &&
                fcntl(*client, F_SETFD, FD_CLOEXEC) == 0 &&
                bind(*listener, (struct sockaddr *)&address, sizeof address) == 0 &&
                listen(*listener, 1) == 0 &&
                connect(*client, (struct sockaddr *)&address, sizeof address) == 0;
    int why = errno;
    unlink(address.sun_path);
    rmdir(folder);
    errno = why;
    return good;
}

/* References are relative to the file's real name. Without them the descriptor is enough. */
static char *image_options(const struct unwrapping *job, bool follow)
{
    struct text options = {0};
    SCOPED(mem_free) char *real = follow && job->path ? realpath(job->path, NULL) : NULL;
    /* qemu would size a VHD by its C/H/S, unless it knows the program that made it. */
    text_add(&options,
             "driver=%s,%sforce-share=on,file.driver=file,file.filename=", job->container->driver,
             strcmp(job->container->driver, "vpc") == 0 ? "force_size_calc=current_size," : "");
    for (const char *c = real; c && *c; c++)
        text_add(&options, "%c%s", *c, *c == ',' ? "," : "");
    if (!real)
        text_add(&options, "/dev/fd/%d", IMAGE_FD);
    return text_take(&options);
}

/* qemu-nbd takes its socket by systemd's convention, and ends when its one client is gone. */
static pid_t spawn_server(const struct unwrapping *job, bool follow, int listener, int log)
{
    char script[] = "LISTEN_PID=$$ LISTEN_FDS=1 exec qemu-nbd --read-only --image-opts \"$0\"";
    char *arguments[] = {(char[]){"sh"}, (char[]){"-c"}, script, image_options(job, follow), NULL};
    int image = fcntl(job->outer->fd, F_DUPFD_CLOEXEC, SPARE_FDS);
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, log, STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, log, STDERR_FILENO);
    posix_spawn_file_actions_adddup2(&actions, listener, SOCKET_FD);
    posix_spawn_file_actions_adddup2(&actions, image, IMAGE_FD);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP); /* out of reach of Ctrl-C */
    pid_t pid = -1;
    errno = posix_spawn(&pid, "/bin/sh", &actions, &attributes, arguments, environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    close(image);
    free(arguments[3]);
    return pid;
}

static void explain_failure(const struct unwrapping *job, int status, int log)
{
    char said[512] = "";
    SCOPED(text_free) struct text sanitized = {0};
    if (pread(log, said, sizeof said - 1, 0) < 0)
        said[0] = '\0';
    said[strcspn(said, "\n")] = '\0';
    const char *reason = strstr(said, "': ");
    unicode_add_sanitized(&sanitized, reason ? reason + 3 : said);
    if (status == NOT_FOUND_STATUS || strstr(said, "qemu-nbd: not found"))
        fail(job->error,
             "a %s disk is read through qemu-nbd, which is not installed; install the "
             "package qemu-utils",
             job->container->name);
    else
        fail(job->error, "qemu-nbd cannot open this %s disk: %s", job->container->name,
             sanitized.length ? text_string(&sanitized) : "it gave no reason");
}

static struct image *serve(const struct unwrapping *job, bool follow, int log)
{
    static const struct source source = {read_virtual, next_data, close_virtual};
    static const struct late_symbol symbols[] = {CALLS(LATE_SYMBOL)};
    struct calls lib;
    if (!late_load(LATE_NBD, symbols, COUNT_OF(symbols), &lib, job->error))
        return NULL;
    int listener = -1;
    int client = -1;
    pid_t pid = connect_pair(&listener, &client) ? spawn_server(job, follow, listener, log) : -1;
    int why = errno;
    close(listener);
    if (pid < 0) {
        close(client);
        return fail_null(job->error, "cannot start qemu-nbd: %s", strerror(why));
    }
    struct server *server = mem_alloc(1, sizeof *server);
    *server = (struct server){lib, lib.nbd_create(), pid};
    struct nbd_handle *nbd = server->nbd;
    if (nbd && lib.nbd_add_meta_context(nbd, LIBNBD_CONTEXT_BASE_ALLOCATION) == 0 &&
        lib.nbd_connect_socket(nbd, client) == 0 && lib.nbd_get_size(nbd) >= 0) {
        /* qemu-nbd serves reads at any offset, whatever block size it would prefer. */
        lib.nbd_set_strict_mode(nbd, lib.nbd_get_strict_mode(nbd) & ~LIBNBD_STRICT_ALIGN);
        server->image = image_new(&source, server, (uint64_t)lib.nbd_get_size(nbd));
        return server->image;
    }
    explain_failure(job, stop(server), log);
    return NULL;
}

struct image *virtual_unwrap(const struct unwrapping *job)
{
    const char *reference = references_of(job->outer, job->container->driver);
    if (reference && strcmp(job->container->driver, "vpc") == 0)
        return fail_null(job->error,
                         "this VHD holds only changes to %s, and qemu-nbd cannot combine the two; "
                         "merge them first",
                         reference);
    if (reference && !job->options->follow_references)
        return fail_null(job->error,
                         "this %s disk refers to %s, which could be any file of yours; if you "
                         "trust it, add --follow-references",
                         job->container->name, reference);
    int log = spool_temporary(job->error);
    if (log < 0)
        return NULL;
    struct image *image = serve(job, reference != NULL, log);
    close(log);
    if (image)
        virtual_files_inspect(job, reference != NULL, image);
    return image;
}

#else

struct image *virtual_unwrap(const struct unwrapping *job)
{
    return fail_null(job->error,
                     "this %s disk needs libnbd, which this build leaves out; convert it with "
                     "qemu-img convert -O raw",
                     job->container->name);
}

#endif
