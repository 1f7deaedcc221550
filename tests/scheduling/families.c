/* Checks <sos/family.h>, and temporary non-preemption for pthreads, on eight cores. */

#define _GNU_SOURCE
#include "cases.h"
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <sos/family.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define CORES 8
#define ADD(place, amount) __atomic_fetch_add(place, amount, __ATOMIC_SEQ_CST)

static void *shared_page(void) {
  return mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
}

static void no_child_is_left(void) { assert(wait(NULL) == -1 && errno == ECHILD); }

static int status_of(int pid) {
  int status;
  assert(waitpid(pid, &status, 0) == pid);
  return status;
}

static int handler_runs;
static void count_handler_run(void) { handler_runs++; }

/* Each child is a whole process of the C library's: its own thread id, fork handlers and mask. */
static void children(void) {
  int pids[CORES], *seen = shared_page(), parent = getpid();
  sigset_t mask;
  sigemptyset(&mask);
  sigaddset(&mask, SIGUSR2);
  sigprocmask(SIG_SETMASK, &mask, NULL);
  pthread_atfork(NULL, NULL, count_handler_run);
  int index = sos_spawn_with(CORES, pids, (sos_spawn_options_t){0});
  sigprocmask(SIG_BLOCK, NULL, &mask);
  assert(sigismember(&mask, SIGUSR2) && !sigismember(&mask, SIGUSR1));
  if (index > 0) {
    pthread_mutex_t mutex = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
    pthread_mutex_lock(&mutex);
    assert(mutex.__data.__owner == getpid() && handler_runs == 1 && getppid() == parent);
    seen[index - 1] = getpid();
    _exit(index);
  }
  assert(index == 0);
  for (int at = 0; at < CORES; at++) {
    assert(WEXITSTATUS(status_of(pids[at])) == at + 1 && seen[at] == pids[at]);
  }
  /* The next fork is a plain one again. */
  int pid = fork();
  if (pid == 0) _exit(0);
  assert(status_of(pid) == 0);
  no_child_is_left();
}

static void refusals(void) {
  assert(sos_spawn_with(2, NULL, (sos_spawn_options_t){.unreported = 32}) == -EINVAL);
  assert(sos_spawn_with(2, NULL, (sos_spawn_options_t){.parent_signal = 99}) == -EINVAL);
  assert(sos_spawn(2, (int *)8) == -EFAULT);
  assert(sos_family_signal(-1) == -EINVAL && sos_family_signal(0) == 0);
  no_child_is_left();
  sos_grace_t grace;
  assert(sos_grace_allow_self(&grace, SOS_PREEMPTION_MAX_GRACE + 1) == -EINVAL);
}

/* Eight children spawn at once, and leave their own children to the progenitor. It hears only of
 * those that go wrong. */
static void adoption(void) {
  int *ran = shared_page(), progenitor = getpid(), failed = 0, killed = 0, status;
  sos_spawn_options_t options = {.adopted = true, .unreported = SOS_CHILD_SUCCEEDED};
  int outer = sos_spawn_with(CORES, NULL, options);
  if (outer > 0) {
    int inner = sos_spawn_with(3, NULL, options);
    assert(inner >= 0 && getppid() == progenitor && sos_family_progenitor() == progenitor);
    no_child_is_left();
    ADD(ran, 1);
    if (outer == 2 && inner == 3) raise(SIGKILL);
    _exit(inner == 1 ? 7 : 0);
  }
  while (wait(&status) > 0) {
    if (WIFSIGNALED(status)) killed += WTERMSIG(status) == SIGKILL ? 1 : 100;
    else failed += WEXITSTATUS(status) == 7 ? 1 : 100;
  }
  assert(errno == ECHILD && *ran == CORES * 4 && failed == CORES && killed == 1);
}

static void quiet_stops(void) {
  int pid, status;
  if (sos_spawn_with(1, &pid, (sos_spawn_options_t){.unreported = SOS_CHILD_STOPPED})) {
    for (;;) pause();
  }
  kill(pid, SIGSTOP);
  assert(waitpid(pid, &status, WUNTRACED | WNOHANG) == 0);
  kill(pid, SIGCONT);
  assert(waitpid(pid, &status, WCONTINUED) == pid && WIFCONTINUED(status));
  kill(pid, SIGKILL);
  assert(WTERMSIG(status_of(pid)) == SIGKILL);
}

/* Runs a case in a new program, and so as the progenitor of a new family. It writes to `output`. */
static int found_family(const char *name, int *output) {
  int ends[2];
  OK(pipe(ends));
  int pid = fork();
  if (pid == 0) {
    dup2(ends[1], 1);
    OK(execl("/proc/self/exe", "families", name, NULL));
  }
  close(ends[1]);
  *output = ends[0];
  return pid;
}

static void stranger(void) {
  assert(sos_family_progenitor() == getpid() && sos_family_signal(0) == 0);
  OK(write(1, "!", 1));
  for (;;) pause();
}

/* It reaches members in other process groups, and no child that runs another program. */
static void signals(void) {
  int pids[CORES], output, other = found_family("stranger", &output);
  char ready;
  assert(read(output, &ready, 1) == 1);
  if (sos_spawn(CORES, pids)) {
    for (;;) pause();
  }
  OK(setpgid(pids[0], 0));
  assert(sos_family_signal(SIGTERM) == CORES);
  for (int at = 0; at < CORES; at++) assert(WTERMSIG(status_of(pids[at])) == SIGTERM);
  kill(other, SIGKILL);
  assert(WTERMSIG(status_of(other)) == SIGKILL);
}

static void leave_orphans(void) {
  sigset_t mask;
  sigemptyset(&mask);
  sigaddset(&mask, SIGUSR1);
  sigprocmask(SIG_BLOCK, &mask, NULL);
  if (sos_spawn_with(3, NULL, (sos_spawn_options_t){.parent_signal = SIGUSR1}) == 0) _exit(0);
  assert(sigwaitinfo(&mask, NULL) == SIGUSR1 && sos_family_progenitor() == -ESRCH);
  assert(sos_spawn_with(2, NULL, (sos_spawn_options_t){.adopted = true}) == -ESRCH);
  no_child_is_left();
  _exit(write(1, "!", 1));
}

static void orphans(void) {
  int output, count = 0;
  assert(status_of(found_family("leave_orphans", &output)) == 0);
  for (char mark; read(output, &mark, 1) == 1;) count++;
  assert(count == 3);
}

static struct {
  sos_spinlock_t lock;
  volatile long interrupted, put_off;
} __attribute__((aligned(64))) per_core[CORES];
static uint64_t grace_limit;
static pthread_barrier_t all_placed;

/* Two threads share each core and a lock, which they hold nearly all the time. One that finds the
 * lock held has preempted its holder. */
static void *hold_lock(void *number) {
  cpu_set_t cores;
  CPU_ZERO(&cores);
  CPU_SET((long)number % CORES, &cores);
  OK(sched_setaffinity(0, sizeof cores, &cores));
  __auto_type own = &per_core[(long)number % CORES];
  sos_grace_t grace;
  OK(sos_grace_allow_self(&grace, grace_limit));
  pthread_barrier_wait(&all_placed);
  for (uint64_t end = sos_now() + 5 * MS; sos_now() < end;) {
    if (__atomic_load_n(&own->lock.held, __ATOMIC_SEQ_CST)) return (void *)++own->interrupted;
    sos_spin_lock(&own->lock, &grace);
    work(10 * SOS_MICROSECOND);
    own->put_off += grace.state == SOS_PREEMPTION_WANTED;
    sos_spin_unlock(&own->lock, &grace);
  }
  return NULL;
}

static void hold_locks(uint64_t limit) {
  pthread_t threads[2 * CORES];
  grace_limit = limit;
  memset(per_core, 0, sizeof per_core);
  pthread_barrier_init(&all_placed, NULL, 2 * CORES);
  for (long at = 0; at < 2 * CORES; at++) pthread_create(&threads[at], NULL, hold_lock, (void *)at);
  for (int at = 0; at < 2 * CORES; at++) pthread_join(threads[at], NULL);
}

static void grace(void) {
  hold_locks(0);
  for (int core = 0; core < CORES; core++) assert(per_core[core].interrupted > 0);
  hold_locks(50 * SOS_MICROSECOND);
  for (int core = 0; core < CORES; core++) {
    assert(per_core[core].interrupted == 0 && per_core[core].put_off > 0);
  }
}

CASES(CASE(children), CASE(refusals), CASE(adoption), CASE(quiet_stops), CASE(stranger),
      CASE(signals), CASE(leave_orphans), CASE(orphans), CASE(grace))
