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
    pthread_mutex_t lock;
    pthread_cond_t changed;
    bool has_turn; /* it runs, and the caller waits */
    uint64_t deadline;
    bool threaded, finished;
};

static void hand_over(struct job *job, bool to_job)
{
    pthread_mutex_lock(&job->lock);
    job->has_turn = to_job;
    pthread_cond_signal(&job->changed);
    pthread_mutex_unlock(&job->lock);
}

static void await_turn(struct job *job, bool is_job)
{
    pthread_mutex_lock(&job->lock);
    while (job->has_turn != is_job)
        pthread_cond_wait(&job->changed, &job->lock);
    pthread_mutex_unlock(&job->lock);
}

static void pause_if_due(struct progress *progress)
{
    struct job *job = (struct job *)progress;
    if (job->threaded && clock_microseconds() >= job->deadline) {
        hand_over(job, false);
        await_turn(job, true);
    }
}

static void *run(void *argument)
{
    struct job *job = argument;
    job->work(job->context, &job->progress);
    job->finished = true;
    hand_over(job, false);
    return NULL;
}

struct job *job_start(void (*work)(void *context, struct progress *progress), void *context)
{
    struct job *job = mem_alloc(1, sizeof *job);
    job->progress = (struct progress){.tick = pause_if_due, .what = "working"};
    job->work = work;
    job->context = context;
    pthread_mutex_init(&job->lock, NULL);
    pthread_cond_init(&job->changed, NULL);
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
    hand_over(job, true);
    if (!job->threaded)
        launch(job);
    await_turn(job, false);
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
    pthread_cond_destroy(&job->changed);
    pthread_mutex_destroy(&job->lock);
    free(job);
}
