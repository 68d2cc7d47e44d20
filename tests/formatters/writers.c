/* Writes a few bytes in each of the ways that formatters do, for test_writers.c, which finds the
 * lines by their marks.
 *
 * usage: writers STYLE IMAGE
 *
 * Each style puts SECRET at the offset AT, among zeros. */
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

enum { SIZE = 32768, SECTOR = 512, AT = 5 * SECTOR + 7, IN_SECTOR = AT % SECTOR, SECRET = 0xA7 };

static const char *path;
static volatile uint8_t secret = SECRET; /* so that no compiler works the bytes out by itself */
static uint8_t image[SIZE];

static void need(int holds)
{
    if (!holds)
        abort(); /* mark: abort */
}

static inline void put(volatile uint8_t *at, unsigned value)
{
    *at = (uint8_t)value; /* mark: put */
}

static int create(const char *name)
{
    int fd = open(name, O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    need(fd >= 0 && ftruncate(fd, SIZE) == 0);
    return fd;
}

static FILE *create_stream(void)
{
    return fdopen(create(path), "r+b");
}

static void save(const uint8_t *bytes)
{
    need(write(create(path), bytes, SIZE) == SIZE); /* mark: save */
}

static void in_memory(void)
{
    uint8_t *bytes = calloc(SIZE, 1);
    need(bytes != NULL);
    put(bytes + AT, secret); /* mark: memory */
    save(bytes);
    free(bytes);
}

static void by_stdio(void)
{
    FILE *file = create_stream();
    for (int number = 0; number < 8; number++) {
        uint8_t sector[SECTOR] = {0};
        put(sector + IN_SECTOR, number == AT / SECTOR ? secret : 0); /* mark: stdio */
        fwrite(sector, 1, sizeof sector, file);                      /* mark: fwrite */
    }
    fclose(file);
}

/* glibc copies so few bytes by a loop of its own. The stream is left for exit to flush. */
static void by_small_fwrite(void)
{
    FILE *file = create_stream();
    uint8_t field[4] = {0};
    put(field + 2, secret);        /* mark: small */
    fseek(file, AT - 2, SEEK_SET); /* mark: fseek */
    fwrite(field, 1, sizeof field, file);
}

static void by_putc(void)
{
    FILE *file = create_stream();
    put(image + AT, secret); /* mark: putc */
    for (size_t i = 0; i <= AT; i++)
        putc(image[i], file);
    fclose(file);
}

struct entry {
    uint8_t bytes[32];
};

static __attribute__((noinline)) struct entry make_entry(void)
{
    struct entry entry = {{0}};
    put(entry.bytes + IN_SECTOR, secret); /* mark: struct */
    return entry;
}

static void by_struct(void)
{
    struct entry entry = make_entry();
    memcpy(image + AT - IN_SECTOR, &entry, sizeof entry);
    save(image);
}

static void by_pwrite(void)
{
    uint8_t sector[SECTOR] = {0};
    put(sector + IN_SECTOR, secret); /* mark: pwrite */
    need(pwrite(create(path), sector, SECTOR, AT - IN_SECTOR) == SECTOR);
}

static void by_writev(void)
{
    static uint8_t sector[SECTOR];
    const struct iovec pieces[] = {{image, AT - IN_SECTOR}, {NULL, 0}, {sector, SECTOR}};
    put(sector + IN_SECTOR, secret); /* mark: writev */
    need(writev(create(path), pieces, 3) > 0);
}

static void by_mmap(void)
{
    uint8_t *bytes = mmap(NULL, SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, create(path), 0);
    need(bytes != MAP_FAILED);
    put(bytes + AT, secret); /* mark: mmap */
    munmap(bytes, SIZE);
}

static void mapped_before_it_has_a_size(void)
{
    int fd = open(path, O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    uint8_t *bytes = mmap(NULL, SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    need(bytes != MAP_FAILED && ftruncate(fd, SIZE) == 0);
    put(bytes + AT, secret); /* mark: early */
}

static void *fill(void *bytes)
{
    put((uint8_t *)bytes + AT, secret); /* mark: thread */
    return NULL;
}

static void by_thread(void)
{
    pthread_t thread;
    need(pthread_create(&thread, NULL, fill, image) == 0 && pthread_join(thread, NULL) == 0);
    save(image);
}

static void by_child(void)
{
    put(image + AT, secret); /* mark: fork */
    if (fork() == 0) {
        save(image);
        _exit(0);
    }
    wait(NULL);
}

static void by_a_thread_of_a_child(void)
{
    if (fork() == 0) {
        by_thread();
        _exit(0);
    }
    wait(NULL);
}

static void by_renaming(void)
{
    put(image + AT, secret); /* mark: rename */
    need(write(create("unfinished"), image, SIZE) == SIZE && rename("unfinished", path) == 0);
}

static void on_signal(int number)
{
    (void)number;
}

/* The handler's frame goes on the page that is watched. */
static void amid_signals(void)
{
    uint8_t sector[SECTOR] = {0};
    int fd = create(path);
    signal(SIGUSR1, on_signal);
    raise(SIGUSR1);
    need(getcwd((char *)sector + SECTOR / 2, SECTOR / 2) != NULL);
    put(sector + IN_SECTOR, secret); /* mark: signal */
    raise(SIGUSR1);
    need(pwrite(fd, sector, SECTOR / 2, AT - IN_SECTOR) > 0);
}

/* As a driver with a cache of one sector: the later writes only pass the byte on. */
static void by_driver(void)
{
    static uint8_t sector[SECTOR];
    int fd = open(path, O_RDWR | O_CLOEXEC);
    for (int i = 0; i < 20; i++) {
        need(pread(fd, sector, SECTOR, AT - IN_SECTOR) == SECTOR);
        put(sector + IN_SECTOR + i, secret); /* mark: driver */
        need(pwrite(fd, sector, SECTOR, AT - IN_SECTOR) == SECTOR);
    }
}

static void overwritten_in_memory(void)
{
    put(image + AT, secret - 1U); /* mark: first store */
    put(image + AT, secret);      /* mark: second store */
    save(image);
}

static void overwritten_in_the_file(void)
{
    int fd = create(path);
    put(image, secret - 1U); /* mark: first write */
    need(pwrite(fd, image, 1, AT) == 1);
    put(image + 1, secret); /* mark: second write */
    need(pwrite(fd, image + 1, 1, AT) == 1);
}

static void from_a_file(void)
{
    FILE *source = fopen("source", "rbe");
    need(source && fread(image + AT - 3, 1, 4, source) == 4); /* mark: read */
    fclose(source);
    save(image);
}

static void padded(void)
{
    static char name[16] = "A";
    static volatile size_t length = 11;
    strncpy((char *)image + AT - 5, name, length); /* mark: strncpy */
    save(image);
}

static void from_a_template(void)
{
    static const uint8_t boot_template[SECTOR] = {0xEB, 0x3C, 0x90};
    int fd = create(path);
    need(pwrite(fd, boot_template, SECTOR, AT - IN_SECTOR) == SECTOR); /* mark: template */
}

static void cut_off(void)
{
    put(image + AT, secret);
    save(image);
    int fd = open(path, O_RDWR | O_CLOEXEC);
    need(ftruncate(fd, 0) == 0 && ftruncate(fd, SIZE) == 0);
}

static void never_set(void)
{
    save(image);
}

static void never_written(void)
{
    create(path);
}

static __attribute__((noinline)) void use_the_stack(void)
{
    volatile uint8_t scratch[4 * SECTOR];
    for (size_t i = 0; i < sizeof scratch; i++)
        scratch[i] = secret; /* mark: left over */
}

static __attribute__((noinline)) void write_unset(int fd)
{
    uint8_t sector[SECTOR];
    need(pwrite(fd, sector, SECTOR, AT - IN_SECTOR) == SECTOR); /* mark: unset */
}

static void uninitialised(void)
{
    int fd = create(path);
    need(pwrite(fd, image, 0, 0) == 0); /* the first call of a function has a large frame */
    use_the_stack();
    write_unset(fd);
}

static void crashing(void)
{
    save(image);
    need(0); /* mark: crash */
}

int main(int count, char **arguments)
{
    static const struct {
        const char *name;
        void (*write)(void);
    } styles[] = {{"memory", in_memory},
                  {"stdio", by_stdio},
                  {"small", by_small_fwrite},
                  {"putc", by_putc},
                  {"struct", by_struct},
                  {"pwrite", by_pwrite},
                  {"writev", by_writev},
                  {"mmap", by_mmap},
                  {"early", mapped_before_it_has_a_size},
                  {"thread", by_thread},
                  {"child", by_a_thread_of_a_child},
                  {"strncpy", padded},
                  {"fork", by_child},
                  {"rename", by_renaming},
                  {"signal", amid_signals},
                  {"driver", by_driver},
                  {"stores", overwritten_in_memory},
                  {"writes", overwritten_in_the_file},
                  {"read", from_a_file},
                  {"template", from_a_template},
                  {"cut", cut_off},
                  {"never-set", never_set},
                  {"never-written", never_written},
                  {"uninitialised", uninitialised},
                  {"crash", crashing}};
    for (size_t i = 0; count == 3 && i < sizeof styles / sizeof *styles; i++)
        if (strcmp(arguments[1], styles[i].name) == 0) {
            path = arguments[2];
            styles[i].write();
            return 0;
        }
    return 2;
}
