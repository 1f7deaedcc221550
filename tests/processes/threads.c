/* Threads and futexes. */

#include "check.h"

#include <linux/futex.h>
#include <semaphore.h>
#include <stdatomic.h>

enum { WORKERS = 8, ROUNDS = 400, PAGES = 96 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static pthread_barrier_t barrier;
static atomic_long added;
static long guarded, turn;
/* Counters a page apart, so that with few frames they are swapped while in use. */
static atomic_long spread[WORKERS * PAGES][512];

static void *count(void *place) {
  pthread_barrier_wait(&barrier);
  for (long round = 0; round < ROUNDS; round++) {
    for (int step = 0; step < 25; step++) added++;
    spread[(round * 31 + (long)place * 7) % (WORKERS * PAGES)][0]++;
    pthread_mutex_lock(&lock);
    for (int step = 0; step < 25; step++) ++*(volatile long *)&guarded;
    if (round % 20 == 0) {
      while (turn % WORKERS != (long)place) pthread_cond_wait(&changed, &lock);
      turn++;
      pthread_cond_broadcast(&changed);
    }
    pthread_mutex_unlock(&lock);
  }
  return place;
}

CASE(counts_are_exact) {
  pthread_t workers[WORKERS];
  long sum = 0;
  pthread_barrier_init(&barrier, 0, WORKERS);
  for (long place = 0; place < WORKERS; place++) workers[place] = thread(count, (void *)place);
  for (long place = 0; place < WORKERS; place++) SAME(joined(workers[place]), place);
  for (int page = 0; page < WORKERS * PAGES; page++) sum += spread[page][0];
  SAME(sum, WORKERS * ROUNDS);
  SAME(added, WORKERS * ROUNDS * 25);
  SAME(guarded, WORKERS * ROUNDS * 25);
  SAME(turn, WORKERS * ROUNDS / 20);
}

static long futex(void *word, int operation, int value, void *timeout, void *other, int third) {
  return syscall(SYS_futex, word, operation, value, timeout, other, third);
}

static int words[2];

static void *wait_on_the_first(void *unused) {
  return (void *)futex(words, FUTEX_WAIT_PRIVATE, 0, 0, 0, 0);
}

CASE(a_futex_compares_times_out_and_requeues) {
  FAILS(futex(words, FUTEX_WAIT, 1, 0, 0, 0), EAGAIN);
  FAILS(futex((char *)words + 1, FUTEX_WAIT, 0, 0, 0, 0), EINVAL);
  FAILS(futex(0, FUTEX_WAIT, 0, 0, 0, 0), EFAULT);
  long start = nanoseconds(CLOCK_MONOTONIC);
  FAILS(futex(words, FUTEX_WAIT, 0, &(struct timespec){0, 3000000}, 0, 0), ETIMEDOUT);
  CHECK(nanoseconds(CLOCK_MONOTONIC) - start >= 3000000);
  pthread_t waiter = thread(wait_on_the_first, 0);
  while (futex(words, FUTEX_CMP_REQUEUE_PRIVATE, 0, (void *)1, words + 1, 0) == 0) usleep(500);
  SAME(futex(words, FUTEX_WAKE_PRIVATE, 1, 0, 0, 0), 0);
  SAME(futex(words + 1, FUTEX_WAKE_PRIVATE, 1, 0, 0, 0), 1);
  SAME(joined(waiter), 0);
}

CASE(processes_share_a_semaphore) {
  sem_t *pair = shared(2 * sizeof(sem_t));
  sem_init(pair, 1, 0);
  sem_init(pair + 1, 1, 0);
  pid_t child = CHILD(for (int round = 0; round < 50; round++) sem_wait(pair), sem_post(pair + 1));
  for (int round = 0; round < 50; round++) sem_post(pair), sem_wait(pair + 1);
  SAME(end_of(child), 0);
}

static volatile pid_t handled_by;

static void note(int signal) { handled_by = gettid(); }

static void *take_the_signal(void *unused) {
  pthread_sigmask(SIG_UNBLOCK, only(SIGUSR1), 0);
  while (!handled_by) usleep(500);
  return (void *)(long)gettid();
}

CASE(a_signal_finds_the_thread_that_accepts_it) {
  signal(SIGUSR1, note);
  pthread_sigmask(SIG_BLOCK, only(SIGUSR1), 0);
  pthread_t taker = thread(take_the_signal, 0);
  kill(getpid(), SIGUSR1);
  long tid = joined(taker);
  CHECK(tid == handled_by && tid != getpid());
}

static void *sleep_for_ever(void *unused) {
  for (;;) sleep(1000);
  return 0;
}

CASE(a_blocked_thread_is_cancelled) {
  pthread_t sleeper = thread(sleep_for_ever, 0);
  usleep(2000);
  pthread_cancel(sleeper);
  SAME(joined(sleeper), PTHREAD_CANCELED);
}

static void *outlive(void *main_thread) {
  joined((pthread_t)main_thread);
  exit(8);
}

CASE(a_process_ends_with_its_last_thread_or_with_exit) {
  SAME(end_of(CHILD(thread(outlive, (void *)pthread_self()); pthread_exit(0))), EXITED(8));
  SAME(end_of(CHILD(thread(sleep_for_ever, 0); exit(9))), EXITED(9));
}

/* QEMU has no robust futexes, and its cores are the host's. */
#ifdef ON_SOS

CASE(a_killed_owner_gives_up_a_robust_mutex) {
  pthread_mutex_t *mutex = shared(sizeof *mutex);
  pthread_mutexattr_t kind;
  pthread_mutexattr_init(&kind);
  pthread_mutexattr_setrobust(&kind, PTHREAD_MUTEX_ROBUST);
  pthread_mutexattr_setpshared(&kind, PTHREAD_PROCESS_SHARED);
  pthread_mutex_init(mutex, &kind);
  pid_t owner = CHILD(pthread_mutex_lock(mutex); raise(SIGSTOP));
  change_of(owner, WUNTRACED);
  CHILD(usleep(3000); kill(owner, SIGKILL));
  SAME(pthread_mutex_lock(mutex), EOWNERDEAD);
}

static atomic_int used_cores, arrived;

static void *mark_the_core(void *all) {
  for (arrived++; arrived < (long)all;) {}
  used_cores |= 1 << sched_getcpu();
  return 0;
}

CASE(threads_spread_over_the_cores_and_obey_affinity) {
  cpu_set_t set;
  pthread_t workers[8];
  SAME(sched_getaffinity(0, sizeof set, &set), 0);
  long cores = CPU_COUNT(&set);
  SAME(cores, atoi(getenv("CORES") ?: "1"));
  SAME(sysconf(_SC_NPROCESSORS_ONLN), cores);
  for (int core = 1; core < cores; core++) workers[core] = thread(mark_the_core, (void *)cores);
  mark_the_core((void *)cores);
  for (int core = 1; core < cores; core++) joined(workers[core]);
  SAME(used_cores, (1 << cores) - 1);
  for (int core = 0; core <= cores; core++) {
    CPU_ZERO(&set);
    CPU_SET(core, &set);
    SAME(sched_setaffinity(0, sizeof set, &set), core < cores ? 0 : -1);
    if (core < cores) SAME(end_of(CHILD(_exit(sched_getcpu()))), EXITED(core));
  }
}

#endif

int main(int count, char **words) { return run_cases(count, words); }
