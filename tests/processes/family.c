/* fork, exec, wait, groups, sessions, stops and limits. */

#include "check.h"

#include <sys/auxv.h>
#include <sys/prctl.h>

CASE(a_child_has_a_copy_of_memory) {
  static volatile int copied = 1;
  volatile int *common = shared(sizeof(int));
  pid_t parent = getpid();
  SAME(end_of(CHILD(SAME(getppid(), parent); *common = ++copied; exit(261))), EXITED(5));
  CHECK(copied == 1 && *common == 2);
  FAILS(wait(0), ECHILD);
}

CASE(a_vfork_parent_waits) {
  volatile int *done = shared(sizeof(int));
  pid_t child = vfork();
  if (child == 0) usleep(3000), *done = 1, _exit(3);
  SAME(end_of(child), EXITED(3));
  SAME(*done, 1);
}

CASE(waits_choose_by_process_and_group) {
  siginfo_t info;
  pid_t apart = CHILD(idle()), near = CHILD(_exit(4));
  SAME(setpgid(apart, apart), 0);
  SAME(waitid(P_PID, near, &info, WEXITED | WNOWAIT), 0);
  CHECK(info.si_pid == near && info.si_code == CLD_EXITED && info.si_status == 4);
  SAME(waitpid(-apart, 0, WNOHANG), 0);
  SAME(waitpid(0, 0, 0), near);
  FAILS(waitpid(0, 0, 0), ECHILD);
  FAILS(waitpid(apart, 0, 0x100), EINVAL);
  killpg(apart, SIGTERM);
  SAME(end_of(apart), SIGTERM);
}

CASE(a_parent_hears_of_stops_and_continues) {
  volatile long *count = shared(sizeof(long));
  pid_t child = CHILD(for (;;) ++*count);
  while (!*count) usleep(500);
  kill(child, SIGSTOP);
  SAME(change_of(child, WUNTRACED), STOPPED(SIGSTOP));
  usleep(2000);
  long stopped_at = *count;
  usleep(5000);
  SAME(*count, stopped_at);
  kill(child, SIGCONT);
  SAME(change_of(child, WCONTINUED), CONTINUED);
  while (*count == stopped_at) usleep(500);
  kill(child, SIGSTOP);
  kill(child, SIGKILL);
  SAME(end_of(child), SIGKILL);
}

CASE(a_stopped_reader_takes_no_input_and_goes_on_afterwards) {
  int ends[2];
  char byte;
  SAME(pipe(ends), 0);
  pid_t child = CHILD(SAME(read(ends[0], &byte, 1), 1); _exit(byte));
  usleep(10000);
  kill(child, SIGSTOP);
  SAME(change_of(child, WUNTRACED), STOPPED(SIGSTOP));
  SAME(write(ends[1], "a", 1), 1);
  usleep(2000);
  SAME(read(ends[0], &byte, 1), 1);
  kill(child, SIGCONT);
  SAME(write(ends[1], "b", 1), 1);
  SAME(end_of(child), EXITED('b'));
}

CASE(an_ignored_sigchld_leaves_no_zombie) {
  signal(SIGCHLD, SIG_IGN);
  pid_t child = CHILD(usleep(2000));
  FAILS(wait(0), ECHILD);
  FAILS(kill(child, 0), ESRCH);
}

CASE(sessions_bound_groups) {
  pid_t group = getpgrp();
  SAME(end_of(CHILD(SAME(setsid(), getpid()); SAME(getsid(0), getpgrp()); FAILS(setsid(), EPERM);
                    FAILS(setpgid(0, group), EPERM))),
       0);
  SAME(setpgid(0, 0), 0);
  FAILS(setsid(), EPERM);
  FAILS(setpgid(getppid(), 0), ESRCH);
  FAILS(setpgid(0, -2), EINVAL);
}

CASE(a_stopped_group_is_hung_up_when_it_is_orphaned) {
  int ends[2];
  char byte;
  SAME(pipe(ends), 0);
  SAME(end_of(CHILD(setsid(); pid_t job = CHILD(setpgid(0, 0); raise(SIGSTOP); idle());
                    SAME(change_of(job, WUNTRACED), STOPPED(SIGSTOP)))),
       0);
  close(ends[1]);
  SAME(read(ends[0], &byte, 1), 0);
}

CASE(a_child_can_ask_to_die_with_its_parent) {
  int ends[2];
  char byte;
  SAME(pipe(ends), 0);
  SAME(end_of(CHILD(CHILD(prctl(PR_SET_PDEATHSIG, SIGTERM); SAME(write(ends[1], "", 1), 1); idle());
                    SAME(read(ends[0], &byte, 1), 1))),
       0);
  close(ends[1]);
  SAME(read(ends[0], &byte, 1), 0);
}

CASE(a_failed_exec_changes_nothing) {
  static char huge[200000];
  memset(huge, 'x', sizeof huge - 1);
  FAILS(execl("/no/such/file", "x", (char *)0), ENOENT);
  FAILS(execl("/tmp", "x", (char *)0), EACCES);
  FAILS(execl("/proc/self/exe", "x", huge, (char *)0), E2BIG);
  FAILS(syscall(SYS_execve, "/proc/self/exe", 8, 0), EFAULT);
}

CASE(limits_are_inherited_and_hold) {
  struct rlimit limit;
  SAME(setrlimit(RLIMIT_NOFILE, &(struct rlimit){3, 64}), 0);
  SAME(end_of(CHILD(FAILS(dup(1), EMFILE); getrlimit(RLIMIT_NOFILE, &limit); _exit(limit.rlim_max))),
       EXITED(64));
  FAILS(setrlimit(RLIMIT_NOFILE, &(struct rlimit){65, 64}), EINVAL);
  FAILS(getrlimit(99, &limit), EINVAL);
  SAME(setpriority(PRIO_PROCESS, 0, 19), 0);
  SAME(end_of(CHILD(_exit(getpriority(PRIO_PROCESS, 0)))), EXITED(19));
}

CASE(a_parent_is_told_the_time_that_its_child_used) {
  struct rusage used, all;
  pid_t child = CHILD(while (nanoseconds(CLOCK_PROCESS_CPUTIME_ID) < 20000000) for (volatile int step = 0; step < 100000; step++) {});
  SAME(wait4(child, 0, 0, &used), child);
  getrusage(RUSAGE_CHILDREN, &all);
  CHECK(used.ru_utime.tv_usec + used.ru_stime.tv_usec >= 19000 && used.ru_maxrss > 0);
  CHECK(all.ru_utime.tv_usec + all.ru_stime.tv_usec >= 19000);
}

/* QEMU cannot run what follows: it starts no other program, and has no subreapers. */
CASE(a_child_inherits_its_name_and_settings) {
  enum { PROCESS = 1, BEST_EFFORT = 2 << 13 };
  char name[16];
  int signal = -1;
  SAME(prctl(PR_SET_NAME, "named") | prctl(PR_SET_KEEPCAPS, 1), 0);
  SAME(syscall(SYS_ioprio_set, PROCESS, 0, BEST_EFFORT | 6), 0);
  FAILS(syscall(SYS_ioprio_set, PROCESS, 0, 5 << 13), EINVAL);
  FAILS(prctl(PR_CAPBSET_READ, 64), EINVAL);
  SAME(end_of(CHILD(SAME(prctl(PR_GET_NAME, name), 0); SAME(strcmp(name, "named"), 0);
                    SAME(prctl(PR_GET_PDEATHSIG, &signal), 0); SAME(signal, 0);
                    SAME(prctl(PR_GET_KEEPCAPS), 1);
                    SAME(syscall(SYS_ioprio_get, PROCESS, 0), BEST_EFFORT | 6))), 0);
}

#ifdef ON_SOS

#include <spawn.h>

static void ignore(int signal) {}

static void *run_again(void *words) {
  execve("/proc/self/exe", words, (char *[]){"KEY=value", 0});
  return 0;
}

CASE(an_exec_keeps_what_posix_says) {
  char pid[16];
  sprintf(pid, "%d", getpid());
  signal(SIGINT, SIG_IGN);
  signal(SIGUSR1, ignore);
  sigprocmask(SIG_BLOCK, only(SIGUSR2), 0);
  kill(getpid(), SIGUSR2);
  alarm(1000);
  SAME(dup2(1, 20), 20);
  SAME(dup3(1, 21, O_CLOEXEC), 21);
  joined(thread(run_again, (char *[]){"again", pid, "", "two words", 0}));
  CHECK(!"the exec failed");
}

static void after_the_exec(int count, char **words) {
  sigset_t pending;
  CHECK(count == 4 && !strcmp(words[2], "") && !strcmp(words[3], "two words"));
  CHECK(!strcmp(environ[0], "KEY=value") && !environ[1]);
  CHECK(getpid() == atoi(words[1]) && gettid() == getpid());
  CHECK(signal(SIGINT, SIG_DFL) == SIG_IGN && signal(SIGUSR1, SIG_DFL) == SIG_DFL);
  sigpending(&pending);
  CHECK(sigismember(&pending, SIGUSR2) && alarm(0) > 900);
  CHECK(fcntl(20, F_GETFD) == 0 && fcntl(21, F_GETFD) == -1);
  CHECK(!strcmp((char *)getauxval(AT_EXECFN), "/proc/self/exe") && getauxval(AT_PAGESZ) == 4096);
}

CASE(posix_spawn_reports_a_failed_exec) {
  pid_t child;
  SAME(posix_spawn(&child, "/no/such/file", 0, 0, (char *[]){"x", 0}, environ), ENOENT);
  SAME(posix_spawn(&child, "/proc/self/exe", 0, 0, (char *[]){"x", "no_case", 0}, environ), 0);
  SAME(end_of(child), EXITED(2));
}

CASE(a_limit_bounds_the_address_space) {
  SAME(setrlimit(RLIMIT_AS, &(struct rlimit){64 << 20, 64 << 20}), 0);
  SAME(end_of(CHILD(CHECK(malloc(16 << 20) && !malloc(64 << 20)))), 0);
}

CASE(a_subreaper_gets_the_orphans) {
  int status;
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  SAME(prctl(PR_GET_CHILD_SUBREAPER, &status), 0);
  SAME(status, 1);
  SAME(end_of(CHILD(CHILD(usleep(3000); _exit(6)))), 0);
  CHECK(wait(&status) > 0 && status == EXITED(6));
}

CASE(capabilities_can_be_given_up_and_not_gained) {
  unsigned header[] = {0x20080522, 0}, sets[6] = {0};
  SAME(syscall(SYS_capset, header, sets), 0);
  sets[1] = 1;
  FAILS(syscall(SYS_capset, header, sets), EPERM);
}

CASE(proc_counts_page_faults) {
  char text[512] = "";
  CHECK(read(open("/proc/vmstat", O_RDONLY), text, sizeof text - 1) > 0);
  CHECK(atol(strstr(text, "pgfault ") + 8) > 0);
}

CASE(proc_describes_a_process) {
  char path[64], name[32], state;
  int pid, parent;
  pid_t child = CHILD(prctl(PR_SET_NAME, "renamed"));
  SAME(waitid(P_PID, child, &(siginfo_t){0}, WEXITED | WNOWAIT), 0);
  sprintf(path, "/proc/%d/stat", child);
  SAME(fscanf(fopen(path, "r"), "%d %31s %c %d", &pid, name, &state, &parent), 4);
  CHECK(pid == child && !strcmp(name, "(renamed)") && state == 'Z' && parent == getpid());
  end_of(child);
  FAILS(open(path, O_RDONLY), ENOENT);
}

#endif

int main(int count, char **words) {
#ifdef ON_SOS
  if (!strcmp(words[0], "again")) return after_the_exec(count, words), 0;
#endif
  return run_cases(count, words);
}
