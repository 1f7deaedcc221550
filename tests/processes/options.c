/* Flags, options and privileges: each works as on Linux, or is refused. */

#include "check.h"

#include <grp.h>
#include <linux/membarrier.h>
#include <sched.h>
#include <sys/fsuid.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/select.h>
#include <sys/stat.h>
#include <sys/timerfd.h>

enum { DAY = 86400 };

static void nothing(int signal) {}
static void nothing_with_info(int signal, siginfo_t *info, void *context) {}
static long plain_clone(long flags) { return syscall(SYS_clone, flags, 0, 0, 0, 0); }
static int set_policy(int policy) { return sched_setscheduler(0, policy, &(struct sched_param){0}); }

CASE(long_times_keep_their_length) {
  sigaction(SIGALRM, &(struct sigaction){.sa_handler = nothing}, 0);
  for (long days = 100; days <= 10000; days *= 10) {
    struct itimerspec wanted = {{days * DAY, 0}, {days * DAY, 0}}, found;
    struct timespec left;
    struct timeval timeout = {days * DAY, 0};
    timer_t timer;
    alarm(days * DAY);
    SAME((alarm(0) + 600) / DAY, days);
    int file = timerfd_create(CLOCK_MONOTONIC, 0);
    SAME(timerfd_settime(file, 0, &wanted, 0) | timerfd_gettime(file, &found), 0);
    CHECK((found.it_value.tv_sec + 600) / DAY == days && found.it_interval.tv_sec == days * DAY);
    SAME(timer_create(CLOCK_REALTIME, 0, &timer) | timer_settime(timer, 0, &wanted, 0) | timer_gettime(timer, &found), 0);
    CHECK((found.it_value.tv_sec + 600) / DAY == days && found.it_interval.tv_sec == days * DAY);
    ualarm(2000, 2000);
    FAILS(nanosleep(&wanted.it_value, &left), EINTR);
    FAILS(select(0, 0, 0, 0, &timeout), EINTR);
    ualarm(0, 0);
    SAME((left.tv_sec + 600) / DAY, days);
    SAME((timeout.tv_sec + 600) / DAY, days);
  }
}

CASE(a_reset_handler_keeps_its_flags) {
  const int unsupported = 0x400;
  struct sigaction action = {.sa_sigaction = nothing_with_info, .sa_mask = *only(SIGUSR2),
                             .sa_flags = SA_SIGINFO | SA_RESETHAND | unsupported};
  SAME(sigaction(SIGUSR1, &action, 0) | raise(SIGUSR1) | sigaction(SIGUSR1, 0, &action), 0);
  CHECK(action.sa_handler == SIG_DFL && sigismember(&action.sa_mask, SIGUSR2));
  SAME(action.sa_flags & (SA_SIGINFO | SA_RESETHAND | unsupported), SA_SIGINFO | SA_RESETHAND);
}

static void *wait_for_own(void *unused) {
  FAILS(waitpid(-1, 0, __WNOTHREAD), ECHILD);
  return 0;
}

CASE(a_wait_chooses_the_kind_of_child) {
  pid_t silent = plain_clone(0);
  if (silent == 0) _exit(3);
  FAILS(waitpid(silent, 0, 0), ECHILD);
  SAME(change_of(silent, __WCLONE), EXITED(3));
  pid_t child = CHILD();
  FAILS(waitpid(-1, 0, __WCLONE), ECHILD);
  joined(thread(wait_for_own, 0));
  SAME(change_of(child, __WALL | __WNOTHREAD), 0);
}

CASE(a_clone_can_be_a_sibling) {
  pid_t parent = getpid();
  SAME(end_of(CHILD(if (plain_clone(CLONE_PARENT | SIGCHLD) == 0) _exit(getppid() == parent); FAILS(wait(0), ECHILD))), 0);
  int status;
  CHECK(wait(&status) > 0 && status == EXITED(1));
}

static void *start_dependant(void *unused) {
  int ends[2];
  CHECK(!pipe(ends));
  pid_t child = CHILD(prctl(PR_SET_PDEATHSIG, SIGTERM); SAME(write(ends[1], "", 1), 1); idle());
  SAME(read(ends[0], ends, 1), 1);
  return (void *)(long)child;
}

CASE(the_parent_that_dies_is_a_thread) { SAME(end_of(joined(thread(start_dependant, 0))), SIGTERM); }

CASE(an_ordinary_user_gains_nothing) {
  timer_t timer;
  CHECK(!setrlimit(RLIMIT_NICE, &(struct rlimit){0, 0}) && !setrlimit(RLIMIT_RTPRIO, &(struct rlimit){0, 0}));
  become_ordinary();
  SAME(setpriority(PRIO_PROCESS, 0, 19), 0);
  FAILS(setpriority(PRIO_PROCESS, 0, 18), EACCES);
  FAILS(setrlimit(RLIMIT_NICE, &(struct rlimit){1, 1}), EPERM);
  FAILS(sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){1}), EPERM);
  SAME(set_policy(SCHED_BATCH | SCHED_RESET_ON_FORK), 0);
  SAME(end_of(CHILD(SAME(sched_getscheduler(0), SCHED_BATCH))), 0);
  FAILS(set_policy(SCHED_BATCH), EPERM);
  SAME(set_policy(SCHED_IDLE | SCHED_RESET_ON_FORK), 0);
  FAILS(set_policy(SCHED_OTHER | SCHED_RESET_ON_FORK), EPERM);
  FAILS(setuid(0), EPERM);
  FAILS(setgroups(0, 0), EPERM);
  setfsuid(0);
  SAME(setfsuid(-1), geteuid());
  /* The length is wrong too, so that a host that allowed these would not be renamed. */
  FAILS(syscall(SYS_sethostname, "", 999), EPERM);
  FAILS(syscall(SYS_setdomainname, "", 999), EPERM);
  CHECK(timer_create(CLOCK_BOOTTIME_ALARM, 0, &timer) < 0 && (errno == EPERM || errno == EOPNOTSUPP));
  CHECK(clock_nanosleep(CLOCK_BOOTTIME_ALARM, 0, &(struct timespec){0, 1}, 0) != 0);
  CHECK(!setrlimit(RLIMIT_NPROC, &(struct rlimit){1, 1}));
  FAILS(fork(), EAGAIN);
}

CASE(a_policy_and_a_nice_value_are_set_together) {
  struct { unsigned size, policy; long flags; int nice, priority; long deadline[3]; } set = {48, SCHED_BATCH, 0, 19, 0, {0}}, got;
  SAME(syscall(SYS_sched_setattr, 0, &set, 0) | syscall(SYS_sched_getattr, 0, &got, sizeof got, 0), 0);
  CHECK(got.policy == SCHED_BATCH && got.nice == 19 && getpriority(PRIO_PROCESS, 0) == 19);
  set.priority = 1;
  FAILS(syscall(SYS_sched_setattr, 0, &set, 0), EINVAL);
}

CASE(some_things_need_asking_first_or_cannot_be_had) {
  timer_t timer;
  FAILS(syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0), EPERM);
  SAME(syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0, 0), 0);
  SAME(syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0), 0);
  FAILS(timer_create(CLOCK_MONOTONIC_RAW, 0, &timer), EOPNOTSUPP);
  SAME(timer_create(CLOCK_TAI, 0, &timer), 0);
#ifdef ON_SOS
  FAILS(personality(READ_IMPLIES_EXEC), EINVAL);
  FAILS(plain_clone(CLONE_VM | CLONE_SIGHAND | CLONE_THREAD), EINVAL);
#endif
}

/* This takes user 0, which a program on SOS always starts as. */
CASE(privilege_can_be_lent_and_given_up) {
  if (geteuid() != 0) return;
  struct stat status;
  char name[] = "/tmp/fsuidXXXXXX";
  SAME(setfsuid(1234), 0);
  CHECK(!fstat(mkstemp(name), &status) && !unlink(name) && status.st_uid == 1234);
  SAME(setfsuid(0), 1234);
  pid_t other = CHILD(prctl(PR_SET_PDEATHSIG, SIGKILL); idle());
  SAME(end_of(CHILD(become_ordinary(); SAME(prctl(PR_GET_DUMPABLE), 0);
                    FAILS(kill(other, SIGTERM), EPERM); SAME(kill(other, SIGCONT), 0);
                    FAILS(setpriority(PRIO_PROCESS, other, 19), EPERM);
                    FAILS(prlimit(other, RLIMIT_CORE, 0, &(struct rlimit){0}), EPERM);
                    FAILS(syscall(SYS_get_robust_list, other, &status, &status), EPERM))), 0);
  kill(other, SIGKILL);
  end_of(other);
}

int main(int count, char **words) { return run_cases(count, words); }
