/* Priority-inheritance futexes, by themselves and under glibc's mutexes. */

#include "check.h"

#include <linux/futex.h>

static long futex(unsigned *word, int operation, const struct timespec *time) {
  return syscall(SYS_futex, word, operation, 0, time, 0, 0);
}

static pthread_mutex_t *new_mutex(int robust) {
  pthread_mutex_t *mutex = shared(sizeof *mutex);
  pthread_mutexattr_t attributes;
  pthread_mutexattr_init(&attributes);
  SAME(pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT), 0);
  pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
  if (robust) pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
  SAME(pthread_mutex_init(mutex, &attributes), 0);
  return mutex;
}

static void await_bits(volatile void *word, unsigned bits) {
  while (!(*(volatile unsigned *)word & bits)) usleep(500);
}

static struct timespec soon(clockid_t clock) {
  long time = nanoseconds(clock) + 3000000;
  return (struct timespec){time / 1000000000, time % 1000000000};
}

static long total;

static void *count(void *mutex) {
  for (int round = 0; round < 150; round++) {
    SAME(pthread_mutex_lock(mutex), 0);
    long seen = total;
    if (round % 8 == 0) sched_yield();
    for (volatile int delay = 0; delay < round * 7; delay++) {}
    total = seen + 1;
    SAME(pthread_mutex_unlock(mutex), 0);
  }
  return 0;
}

CASE(a_mutex_excludes) {
  for (int robust = 0; robust < 2; robust++) {
    pthread_mutex_t *mutex = new_mutex(robust);
    pthread_t threads[4];
    total = 0;
    for (int index = 0; index < 4; index++) threads[index] = thread(count, mutex);
    for (int index = 0; index < 4; index++) joined(threads[index]);
    SAME(total, 600);
  }
}

static void *fail_to_take(void *word) {
  struct timespec wall = soon(CLOCK_REALTIME), steady = soon(CLOCK_MONOTONIC);
  FAILS(futex(word, FUTEX_TRYLOCK_PI, 0), EAGAIN);
  FAILS(futex(word, FUTEX_UNLOCK_PI, 0), EPERM);
  FAILS(futex(word, FUTEX_LOCK_PI, &wall), ETIMEDOUT);
  FAILS(futex(word, FUTEX_LOCK_PI2, &steady), ETIMEDOUT);
  CHECK(nanoseconds(CLOCK_MONOTONIC) >= steady.tv_sec * 1000000000L + steady.tv_nsec);
  return 0;
}

CASE(the_word_names_the_owner) {
  unsigned *word = shared(4);
  SAME(futex(word, FUTEX_LOCK_PI, 0), 0);
  SAME(*word, gettid());
  FAILS(futex(word, FUTEX_LOCK_PI, 0), EDEADLK);
  joined(thread(fail_to_take, word));
  SAME(*word, gettid() | FUTEX_WAITERS);
  SAME(futex(word, FUTEX_UNLOCK_PI, 0), 0);
  SAME(*word, 0);
  *word = FUTEX_OWNER_DIED;
  SAME(futex(word, FUTEX_TRYLOCK_PI, 0), 0);
  SAME(*word, gettid() | FUTEX_OWNER_DIED);
  *word = FUTEX_TID_MASK;
  FAILS(futex(word, FUTEX_LOCK_PI, 0), ESRCH);
  FAILS(futex(word, FUTEX_LOCK_PI | FUTEX_CLOCK_REALTIME, 0), ENOSYS);
}

static void nothing(int signal) {}

CASE(a_signal_does_not_end_the_wait) {
  unsigned *word = shared(4);
  *word = gettid();
  sigaction(SIGUSR1, &(struct sigaction){.sa_handler = nothing}, 0);
  pid_t child = CHILD(SAME(futex(word, FUTEX_LOCK_PI, 0), 0); SAME(*word & FUTEX_TID_MASK, gettid()));
  await_bits(word, FUTEX_WAITERS);
  kill(child, SIGUSR1);
  usleep(3000);
  SAME(futex(word, FUTEX_UNLOCK_PI, 0), 0);
  SAME(end_of(child), 0);
}

CASE(a_cycle_of_waits_is_refused) {
  unsigned *words = shared(8);
  words[0] = gettid();
  /* Whichever of the two closes the cycle is refused, and lets the other go on. */
  pid_t child = CHILD(words[1] = gettid(); int refused = futex(words, FUTEX_LOCK_PI, 0) < 0 && errno == EDEADLK;
                      futex(words + 1, FUTEX_UNLOCK_PI, 0); _exit(refused));
  await_bits(words, FUTEX_WAITERS);
  int refused = futex(words + 1, FUTEX_LOCK_PI, 0) < 0 && errno == EDEADLK;
  SAME(futex(words, FUTEX_UNLOCK_PI, 0), 0);
  SAME(end_of(child), EXITED(!refused));
}

CASE(a_robust_mutex_outlives_its_owner) {
  enum { EXITS, IS_KILLED, EXECUTES };
  for (int way = EXITS; way <= EXECUTES; way++) {
    pthread_mutex_t *mutex = new_mutex(1);
    pid_t owner = CHILD(pthread_mutex_lock(mutex); await_bits(mutex, FUTEX_WAITERS);
                        if (way == IS_KILLED) raise(SIGKILL);
                        if (way == EXECUTES) execl("/proc/self/exe", "locks", "--idle", (char *)0));
    await_bits(mutex, FUTEX_TID_MASK);
    SAME(pthread_mutex_lock(mutex), EOWNERDEAD);
    SAME(pthread_mutex_consistent(mutex) | pthread_mutex_unlock(mutex), 0);
    SAME(pthread_mutex_lock(mutex), 0);
    SAME(pthread_mutex_unlock(mutex), 0);
    kill(owner, SIGKILL);
    end_of(owner);
  }
}

#ifdef ON_SOS
/* Linux passes on only real-time priorities. SOS passes on weights too, along a chain of locks. */
CASE(an_owner_runs_with_the_weight_of_its_waiters) {
  pthread_mutex_t *inner = new_mutex(0), *outer = new_mutex(0);
  struct timespec slice;
  pid_t owner = CHILD(CHECK(nice(19) == 19); pthread_mutex_lock(inner); idle());
  await_bits(inner, FUTEX_TID_MASK);
  pid_t middle = CHILD(CHECK(nice(19) == 19); pthread_mutex_lock(outer); pthread_mutex_lock(inner));
  await_bits(inner, FUTEX_WAITERS);
  sched_rr_get_interval(owner, &slice);
  long light = slice.tv_nsec;
  pid_t heavy = CHILD(pthread_mutex_lock(outer));
  await_bits(outer, FUTEX_WAITERS);
  sched_rr_get_interval(owner, &slice);
  SAME(slice.tv_nsec / light, 1024 / 15);
  kill(heavy, SIGKILL);
  end_of(heavy);
  sched_rr_get_interval(owner, &slice);
  SAME(slice.tv_nsec, light);
  kill(middle, SIGKILL);
  kill(owner, SIGKILL);
  end_of(middle);
  end_of(owner);
}
#endif

int main(int count, char **words) {
  if (count == 2 && !strcmp(words[1], "--idle")) idle();
  return run_cases(count, words);
}
