/* Signals and timers, as signal(7), sigaction(2) and timer_create(2) describe them. */

#include "check.h"
#include <sys/epoll.h>
#include <sys/signalfd.h>

#include <execinfo.h>
#include <poll.h>
#include <setjmp.h>
#include <sys/select.h>
#include <ucontext.h>

static volatile sig_atomic_t caught;
static siginfo_t seen[16];

static void note(int, siginfo_t *, void *);

static void handle(int signal, void (*handler)(int, siginfo_t *, void *), int flags) {
  struct sigaction action = {.sa_sigaction = handler, .sa_flags = SA_SIGINFO | flags};
  SAME(sigaction(signal, &action, 0), 0);
}

static void note(int signal, siginfo_t *info, void *context) { seen[caught++ % 16] = *info; }

static void every(int which, long microseconds) {
  SAME(setitimer(which, &(struct itimerval){{0, microseconds}, {0, microseconds}}, 0), 0);
}

static int is_blocked(int signal) {
  sigset_t mask;
  sigprocmask(SIG_BLOCK, 0, &mask);
  return sigismember(&mask, signal);
}

CASE(a_handler_learns_the_sender) {
  handle(SIGUSR1, note, 0);
  kill(getpid(), SIGUSR1);
  raise(SIGUSR1);
  SAME(caught, 2);
  SAME(seen[0].si_code, SI_USER);
  SAME(seen[0].si_pid, getpid());
  SAME(seen[1].si_code, SI_TKILL);
}

CASE(bad_requests_fail) {
  FAILS(sigaction(SIGKILL, &(struct sigaction){.sa_handler = SIG_IGN}, 0), EINVAL);
  FAILS(kill(getpid(), 65), EINVAL);
  FAILS(syscall(SYS_rt_sigprocmask, 9, only(SIGINT), 0, 8), EINVAL);
  FAILS(syscall(SYS_rt_sigprocmask, SIG_BLOCK, only(SIGINT), 0, 4), EINVAL);
  FAILS(syscall(SYS_rt_sigaction, SIGINT, 8, 0, 8), EFAULT);
  FAILS(sigaltstack(&(stack_t){.ss_sp = seen, .ss_size = 100}, 0), ENOMEM);
  FAILS(setitimer(ITIMER_REAL, &(struct itimerval){{0, 0}, {0, 1000000}}, 0), EINVAL);
}

CASE(blocked_signals_wait_and_real_time_ones_queue) {
  sigset_t all, pending;
  sigfillset(&all);
  sigprocmask(SIG_BLOCK, &all, 0);
  handle(SIGUSR1, note, 0);
  handle(SIGRTMIN, note, 0);
  for (int value = 0; value < 3; value++) {
    kill(getpid(), SIGUSR1);
    sigqueue(getpid(), SIGRTMIN, (union sigval){value});
  }
  sigpending(&pending);
  CHECK(sigismember(&pending, SIGUSR1) && caught == 0);
  sigprocmask(SIG_UNBLOCK, only(SIGUSR1), 0);
  SAME(caught, 1);
  sigprocmask(SIG_UNBLOCK, only(SIGRTMIN), 0);
  SAME(caught, 4);
  for (int value = 0; value < 3; value++) SAME(seen[1 + value].si_value.sival_int, value);
}

static void note_mask(int signal, siginfo_t *info, void *context) { caught = is_blocked(signal); }

CASE(flags_govern_the_mask_and_the_next_signal) {
  handle(SIGUSR1, note_mask, 0);
  raise(SIGUSR1);
  CHECK(caught && !is_blocked(SIGUSR1));
  handle(SIGUSR1, note_mask, SA_NODEFER | SA_RESETHAND);
  raise(SIGUSR1);
  CHECK(!caught);
  SAME(end_of(CHILD(raise(SIGUSR1))), SIGUSR1);
}

static void spoil_registers(int signal, siginfo_t *info, void *context) {
  __asm__ volatile("movi v0.2d, #0; movi v1.2d, #0; movi v31.2d, #0; mov x9, #0; cmp x9, #0" ::
                       : "v0", "v1", "v31", "x9", "cc");
  caught++;
}

CASE(a_computation_survives_its_interruptions) {
  handle(SIGALRM, spoil_registers, 0);
  every(ITIMER_REAL, 500);
  double sum = 0;
  long count = 0;
  while (caught < 20) sum += 2, count++;
  CHECK(sum == 2.0 * count);
}

static void skip_the_load(int signal, siginfo_t *info, void *context) {
  mcontext_t *registers = &((ucontext_t *)context)->uc_mcontext;
  seen[0] = *info;
  registers->regs[9] = 42;
  registers->pc += 4;
}

static long load(void *address) {
  register long value __asm__("x9") = 0;
  __asm__ volatile("ldr x9, [%1]" : "+r"(value) : "r"(address) : "memory");
  return value;
}

CASE(a_handler_may_change_the_registers) {
  handle(SIGSEGV, skip_the_load, 0);
  SAME(load((void *)0x1230), 42);
  SAME(seen[0].si_addr, 0x1230);
  SAME(seen[0].si_code, SEGV_MAPERR);
  SAME(load(mmap(0, 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)), 42);
  SAME(seen[0].si_code, SEGV_ACCERR);
  handle(SIGILL, skip_the_load, 0);
  __asm__ volatile("udf #0" ::: "x9", "memory");
  SAME(seen[0].si_signo, SIGILL);
}

static sigjmp_buf escape;

static void leave(int signal, siginfo_t *info, void *context) {
  stack_t stack;
  sigaltstack(0, &stack);
  siglongjmp(escape, stack.ss_flags == SS_ONSTACK ? 1 : 2);
}

static long __attribute__((noinline)) descend(volatile char *above) {
  volatile char frame[60000];
  frame[0] = *above;
  return frame[0] ? 0 : descend(frame) + frame[0];
}

CASE(an_overflow_is_handled_on_the_alternate_stack) {
  SAME(sigaltstack(&(stack_t){.ss_sp = malloc(65536), .ss_size = 65536}, 0), 0);
  handle(SIGSEGV, leave, SA_ONSTACK);
  int where = sigsetjmp(escape, 1);
  if (where == 0) descend(&(char){0});
  SAME(where, 1);
  CHECK(!is_blocked(SIGSEGV));
}

static void *return_address;

static void look_back(int signal, siginfo_t *info, void *context) {
  void *frames[32];
  for (int count = backtrace(frames, 32); count--;) caught |= frames[count] == return_address;
}

CASE(an_unwinder_gets_through_a_frame) {
  return_address = __builtin_return_address(0);
  handle(SIGUSR1, look_back, 0);
  raise(SIGUSR1);
  CHECK(caught);
}

static int ends[2];

static void feed(int signal, siginfo_t *info, void *context) {
  if (++caught == 3) SAME(write(ends[1], "x", 1), 1);
}

CASE(a_read_restarts_only_if_asked) {
  char byte;
  SAME(pipe(ends), 0);
  handle(SIGALRM, note, 0);
  every(ITIMER_REAL, 2000);
  FAILS(read(ends[0], &byte, 1), EINTR);
  pid_t child = CHILD(idle());
  FAILS(waitpid(child, 0, 0), EINTR);
  kill(child, SIGKILL);
  every(ITIMER_REAL, 0);
  caught = 0;
  handle(SIGALRM, feed, SA_RESTART);
  every(ITIMER_REAL, 2000);
  SAME(read(ends[0], &byte, 1), 1);
}

CASE(sleeps_and_polls_never_restart) {
  struct timespec left;
  handle(SIGALRM, note, SA_RESTART);
  every(ITIMER_REAL, 2000);
  FAILS(nanosleep(&(struct timespec){1000, 0}, &left), EINTR);
  CHECK(left.tv_sec > 900 && left.tv_sec < 1000);
  FAILS(poll(0, 0, -1), EINTR);
  FAILS(pause(), EINTR);
}

CASE(a_wait_under_another_mask_takes_a_pending_signal) {
  sigset_t *other = &(sigset_t){0};
  handle(SIGUSR1, note, SA_RESTART);
  sigprocmask(SIG_BLOCK, only(SIGUSR1), 0);
  raise(SIGUSR1);
  FAILS(sigsuspend(other), EINTR);
  raise(SIGUSR1);
  FAILS(ppoll(0, 0, 0, other), EINTR);
  raise(SIGUSR1);
  FAILS(pselect(0, 0, 0, 0, 0, other), EINTR);
  SAME(ppoll(0, 0, &(struct timespec){0, 1000}, other), 0);
  CHECK(caught == 3 && is_blocked(SIGUSR1));
}

CASE(a_signal_is_taken_without_a_handler) {
  siginfo_t info;
  sigprocmask(SIG_BLOCK, only(SIGTERM), 0);
  FAILS(sigtimedwait(only(SIGTERM), &info, &(struct timespec){0, 1000000}), EAGAIN);
  pid_t child = CHILD(usleep(2000); kill(getppid(), SIGTERM));
  SAME(sigwaitinfo(only(SIGTERM), &info), SIGTERM);
  SAME(info.si_pid, child);
}

CASE(a_closed_pipe_kills_its_writer) {
  SAME(pipe(ends), 0);
  close(ends[0]);
  SAME(end_of(CHILD(SAME(write(ends[1], "x", 1), 1))), SIGPIPE);
  signal(SIGPIPE, SIG_IGN);
  FAILS(write(ends[1], "x", 1), EPIPE);
}

CASE(a_posix_timer_counts_its_overruns) {
  timer_t timer;
  siginfo_t info;
  struct itimerspec left;
  struct sigevent event = {.sigev_signo = SIGUSR1, .sigev_value.sival_int = 5};
  sigprocmask(SIG_BLOCK, only(SIGUSR1), 0);
  SAME(timer_create(CLOCK_MONOTONIC, &event, &timer), 0);
  SAME(timer_settime(timer, 0, &(struct itimerspec){{0, 1000000}, {0, 1000000}}, 0), 0);
  usleep(20000);
  SAME(sigwaitinfo(only(SIGUSR1), &info), SIGUSR1);
  CHECK(info.si_code == SI_TIMER && info.si_value.sival_int == 5 && info.si_overrun >= 10);
  SAME(timer_gettime(timer, &left), 0);
  SAME(left.it_interval.tv_nsec, 1000000);
  SAME(timer_delete(timer), 0);
}

CASE(a_timer_of_cpu_time_stands_still_in_a_sleep) {
  handle(SIGPROF, note, 0);
  long start = nanoseconds(CLOCK_PROCESS_CPUTIME_ID);
  every(ITIMER_PROF, 30000);
  usleep(60000);
  while (!caught) {}
  CHECK(nanoseconds(CLOCK_PROCESS_CPUTIME_ID) - start >= 20000000);
}

CASE(a_signalfd_gives_the_signals_of_its_set) {
  struct signalfd_siginfo got[3];
  int queued = SIGRTMIN + 1;
  sigprocmask(SIG_BLOCK, only(SIGUSR1), 0);
  sigprocmask(SIG_BLOCK, only(queued), 0);
  int fd = signalfd(-1, only(queued), SFD_NONBLOCK);
  raise(SIGUSR1);
  FAILS(read(fd, got, sizeof got), EAGAIN);
  for (int value = 7; value < 9; value++) sigqueue(getpid(), queued, (union sigval){value});
  FAILS(read(fd, got, sizeof *got - 1), EINVAL);
  SAME(read(fd, got, sizeof got), 2 * sizeof *got);
  CHECK(got[0].ssi_code == SI_QUEUE && got[0].ssi_int == 7 && got[1].ssi_int == 8);
  SAME(signalfd(fd, only(SIGUSR1), 0), fd);
  SAME(end_of(CHILD(FAILS(read(fd, got, sizeof got), EAGAIN))), 0);
  SAME(read(fd, got, sizeof got), sizeof *got);
  SAME(got->ssi_signo, SIGUSR1);
  SAME(got->ssi_pid, getpid());
  FAILS(signalfd(1, only(SIGUSR1), 0), EINVAL);
}

CASE(a_signalfd_wakes_a_read_and_an_epoll) {
  struct signalfd_siginfo got;
  struct epoll_event event = {.events = EPOLLIN};
  sigprocmask(SIG_BLOCK, only(SIGCHLD), 0);
  int fd = signalfd(-1, only(SIGCHLD), 0), epoll = epoll_create1(0);
  SAME(epoll_ctl(epoll, EPOLL_CTL_ADD, fd, &event), 0);
  for (int round = 0; round < 10; round++) {
    SAME(epoll_wait(epoll, &event, 1, 0), 0);
    pid_t child = CHILD(usleep(round * 500); _exit(round));
    if (round % 2) SAME(epoll_wait(epoll, &event, 1, -1), 1);
    SAME(read(fd, &got, sizeof got), sizeof got);
    SAME(got.ssi_pid, child);
    CHECK(got.ssi_code == CLD_EXITED && got.ssi_status == round);
    SAME(end_of(child), EXITED(round));
  }
}

int main(int count, char **words) { return run_cases(count, words); }
