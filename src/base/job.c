#include "base/job.h"

#include <pthread.h>
#include <semaphore.h>
#include <signal.h>

/* As much as a main thread usually has. musl gives other threads 128 KiB, and macOS 512 KiB. */
enum { STACK_BYTES = 8 << 20 };

struct job {
    struct progress progress; /* first, so that the tick can find the job */
    void (*work)(void *context, struct progress *progress);
    void *context;
    pthread_t thread;
    sem_t go, paused;
    uint64_t deadline;
    bool threaded, finished;
};

static void await(sem_t *turn)
{
    while (sem_wait(turn) != 0)
        continue; /* a signal interrupted the wait */
}

static void pause_if_due(struct progress *progress)
{
    struct job *job = (struct job *)progress;
    if (job->threaded && clock_microseconds() >= job->deadline) {
        sem_post(&job->paused);
        await(&job->go);
    }
}

static void *run(void *argument)
{
    struct job *job = argument;
    job->work(job->context, &job->progress);
    job->finished = true;
    sem_post(&job->paused);
    return NULL;
}

struct job *job_start(void (*work)(void *context, struct progress *progress), void *context)
{
    struct job *job = mem_alloc(1, sizeof *job);
    job->progress = (struct progress){.tick = pause_if_due, .what = "working"};
    job->work = work;
    job->context = context;
    sem_init(&job->go, 0, 0);
    sem_init(&job->paused, 0, 0);
    return job;
}

static void launch(struct job *job)
{
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    /* A fault while these are blocked would end the program before it restores the terminal. */
    sigdelset(&all, SIGSEGV);
    sigdelset(&all, SIGBUS);
    sigdelset(&all, SIGFPE);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    job->threaded = true;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    bool refused = pthread_create(&job->thread, &attributes, run, job) != 0;
    pthread_attr_destroy(&attributes);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (refused) { /* then the work is done in one long step */
        job->threaded = false;
        run(job);
    }
}

bool job_step(struct job *job, uint64_t microseconds)
{
    if (job->finished)
        return true;
    job->deadline = clock_microseconds() + microseconds;
    if (job->threaded)
        sem_post(&job->go);
    else
        launch(job);
    await(&job->paused);
    return job->finished;
}

const struct progress *job_progress(const struct job *job)
{
    return &job->progress;
}

void job_end(struct job *job)
{
    if (!job)
        return;
    if (job->threaded) {
        job->progress.cancelled = true;
        job_step(job, 0);
        pthread_join(job->thread, NULL);
    }
    sem_destroy(&job->go);
    sem_destroy(&job->paused);
    free(job);
}
