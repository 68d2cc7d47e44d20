#include "support/test.h"

#include <ctype.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "disk/where.h"
#include "edit/assign.h"
#include "image/open.h"
#include "model/value.h"

struct text out, err;

static char scratch[64];

void read_file(const char *path, struct text *text)
{
    char bytes[65536];
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        fail_msg("cannot read %s", path);
    text_cut(text, 0);
    text_append(text, "", 0);
    for (ssize_t count; (count = read(fd, bytes, sizeof bytes)) > 0;)
        text_append(text, bytes, (size_t)count);
    close(fd);
}

static int run_shell(char *command)
{
    char *arguments[] = {(char[]){"sh"}, (char[]){"-c"}, command, NULL};
    struct word out_path = word_of("%s/.out", scratch);
    struct word err_path = word_of("%s/.err", scratch);
    posix_spawn_file_actions_t actions;
    pid_t pid = 0;
    int status = 0;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, out_path.s,
                                     O_WRONLY | O_CREAT | O_TRUNC, 0666);
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, err_path.s,
                                     O_WRONLY | O_CREAT | O_TRUNC, 0666);
    assert_int_equal(posix_spawn(&pid, "/bin/sh", &actions, NULL, arguments, environ), 0);
    posix_spawn_file_actions_destroy(&actions);
    waitpid(pid, &status, 0);
    read_file(out_path.s, &out);
    read_file(err_path.s, &err);
    if (strstr(err.at, "Sanitizer") || strstr(err.at, "runtime error"))
        fail_msg("%s\n%s", command, err.at);
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

int try_run(const char *format, ...)
{
    char command[4096];
    va_list arguments;
    va_start(arguments, format);
    text_put_list(command, sizeof command, format, arguments);
    va_end(arguments);
    return run_shell(command);
}

void run(int status, const char *format, ...)
{
    char command[4096];
    va_list arguments;
    va_start(arguments, format);
    text_put_list(command, sizeof command, format, arguments);
    va_end(arguments);
    int found = run_shell(command);
    if (found != status)
        fail_msg("status %d, not %d: %s\n%.300s\n%.500s", found, status, command, out.at, err.at);
}

int test_enter(void **state)
{
    struct text path = {0};
    (void)state;
    if (!*scratch) {
        text_add(&path, BUILD_DIR ":" BUILD_DIR "/samples:%s:/usr/sbin:/sbin", getenv("PATH"));
        setenv("PATH", path.at, true);
        setenv("LC_ALL", "C.UTF-8", true);
        setenv("TZ", "UTC", true);
        setenv("MTOOLS_SKIP_CHECK", "1", true);
        unsetenv("NO_COLOR");
        text_free(&path);
    }
    FORMAT(scratch, "/tmp/fatscope-test-XXXXXX");
    return !mkdtemp(scratch) || chmod(scratch, 0755) != 0 || chdir(scratch) != 0;
}

int test_leave(void **state)
{
    (void)state;
    run(0, "find %s -mindepth 1 ! -name .out ! -name .err -delete", scratch);
    text_free(&out);
    text_free(&err);
    return unlink(word_of("%s/.out", scratch).s) || unlink(word_of("%s/.err", scratch).s) ||
           chdir("/") || rmdir(scratch);
}

const char *find_text(const char *text, const char *part)
{
    const char *found = strstr(text, part);
    while (found && found > text && isdigit((unsigned char)*part) &&
           isdigit((unsigned char)found[-1]))
        found = strstr(found + 1, part);
    return found;
}

void check_contains(const char *text, const char *part, bool wanted, const char *file, int line)
{
    if (wanted ? !find_text(text, part) : strstr(text, part) != NULL) {
        fprintf(stderr, "\"%s\" is %sin:\n%.4000s\n", part, wanted ? "not " : "", text);
        _fail(file, line);
    }
}

size_t count_of(const char *text, const char *part)
{
    size_t count = 0;
    for (; (text = strstr(text, part)); text += strlen(part))
        count++;
    return count;
}

uint64_t random_below(uint64_t *seed, uint64_t below)
{
    *seed = *seed * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (*seed >> 24) % below;
}

void scribble(struct forge *forge, uint64_t *seed, unsigned count)
{
    const struct range targets[] = {
        {0, 1536},
        {446, 512},
        {forge->base + 11, forge->base + 64},
        {forge->fat, forge->fat + 200},
        {forge->fat, forge->root_offset},
        {forge->root_offset, forge->root_offset + 256},
        {forge->root_offset, forge->root_offset + 256},
        {forge->data, forge->data + 10 * (uint64_t)forge->cluster_bytes},
        {0, forge->size}};
    while (count--) {
        struct range target = targets[random_below(seed, COUNT_OF(targets))];
        uint8_t *byte = &forge->bytes[target.start + random_below(seed, target.end - target.start)];
        const uint8_t values[] = {0, 0xFF, 0xE5, (uint8_t)(*byte ^ 1U << random_below(seed, 8)),
                                  (uint8_t)random_below(seed, 256)};
        *byte = values[random_below(seed, COUNT_OF(values))];
    }
}

struct disk *open_forged(const struct forge *forge, struct reading reading)
{
    return disk_open(image_of_memory(forge->bytes, forge->size), &reading, NULL);
}

struct disk *open_path(const char *path)
{
    struct error error;
    struct image *image = open_image(path, &(struct open_options){0}, &error);
    if (!image)
        fail_msg("%s: %s", path, error.text);
    return disk_open(image, &(struct reading){0}, NULL);
}

void close_disk(struct disk *disk)
{
    struct image *image = disk->source;
    disk_close(disk);
    image_close(image);
}

struct volume *volume_of(struct disk *disk)
{
    struct error error;
    struct volume *volume = disk_volume(disk, &error);
    if (!volume)
        fail_msg("%s", error.text);
    return volume;
}

struct failing {
    const uint8_t *bytes;
    struct range bad;
};

static bool read_unless_bad(void *self, uint64_t offset, void *to, size_t count)
{
    const struct failing *failing = self;
    if (offset < failing->bad.end && offset + count > failing->bad.start)
        return false;
    memcpy(to, failing->bytes + offset, count);
    return true;
}

struct image *failing_image(const struct forge *forge, struct range bad)
{
    static const struct source source = {.read = read_unless_bad, .close = free};
    struct failing *failing = mem_alloc(1, sizeof *failing);
    *failing = (struct failing){forge->bytes, bad};
    return image_new(&source, failing, forge->size);
}

void assign(struct forge *forge, const char *assignments)
{
    struct disk *disk = open_forged(forge, (struct reading){0});
    char *all = mem_string(assignments);
    char *rest = NULL;
    patch_list patches = {0};
    struct error error;
    for (char *one = strtok_r(all, ";", &rest); one; one = strtok_r(NULL, ";", &rest))
        if (!assign_parse(disk, NULL, one + strspn(one, " "), &patches, &error))
            fail_msg("%s: %s", one, error.text);
    VEC_EACH (patch, patches)
        forge->bytes[patch->offset] = patch_apply(patch, forge->bytes[patch->offset]);
    VEC_FREE(patches);
    free(all);
    close_disk(disk);
}

static bool gather(void *text, const uint8_t *bytes, size_t count)
{
    text_append(text, (const char *)bytes, count);
    return true;
}

enum outcome read_path(struct volume *volume, const char *path, struct text *bytes)
{
    struct located found;
    struct error error;
    enum recovery recovery = RECOVERY_LIVE;
    text_cut(bytes, 0);
    if (!path_find(volume, path, LIST_LIVE, &found, &error))
        return found.damaged ? OUTCOME_DAMAGED : OUTCOME_FAILED;
    enum outcome outcome = file_write(volume, &found.file, (struct file_sink){-1, gather, bytes},
                                      NULL, &recovery, &error);
    path_release(&found);
    return outcome;
}

bool is_forged_content(const struct made *made, const struct text *bytes)
{
    size_t same = 0;
    while (same < bytes->length && (uint8_t)bytes->at[same] == forge_content(made->first, same))
        same++;
    return same == made->size && same == bytes->length;
}

unsigned forge_readable_files(const struct forge *forge)
{
    static const char *const paths[] = {"README.TXT", "DOCS/NOTES.TXT", "KERNEL.BIN"};
    const struct made *files[] = {&forge->readme, &forge->notes, &forge->kernel};
    struct disk *disk = open_forged(forge, (struct reading){0});
    struct error ignored;
    struct volume *volume = disk_volume(disk, &ignored);
    struct text bytes = {0};
    unsigned readable = 0;
    for (size_t i = 0; volume && i < COUNT_OF(paths); i++)
        if (read_path(volume, paths[i], &bytes) != OUTCOME_FAILED &&
            is_forged_content(files[i], &bytes))
            readable |= 1U << i;
    text_free(&bytes);
    close_disk(disk);
    return readable;
}
