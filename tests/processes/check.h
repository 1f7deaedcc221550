/* What the test programs share. Each is a list of cases that check themselves; a case runs in a
 * child of its own. Arguments choose cases by name. Linux runs the same programs, under QEMU or
 * built for the host, which shows that what they expect is right. */
#pragma once
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static inline void same(long actual, long expected, const char *what, int line) {
  if (actual == expected) return;
  dprintf(1, "line %d: %s is %ld, not %ld (errno %d)\n", line, what, actual, expected, errno);
  _exit(99);
}

#define SAME(actual, expected) same((long)(actual), (long)(expected), #actual, __LINE__)
#define CHECK(condition) same(!!(condition), 1, #condition, __LINE__)
#define FAILS(call, error) (SAME(call, -1), SAME(errno, error))

/* Forks a child that runs the statements and exits with 0. */
#define CHILD(...)        \
  ({                      \
    pid_t made = fork();  \
    CHECK(made >= 0);     \
    if (made == 0) {      \
      __VA_ARGS__;        \
      _exit(0);           \
    }                     \
    made;                 \
  })

#define EXITED(code) ((code) << 8)
#define STOPPED(signal) ((signal) << 8 | 0x7f)
#define CONTINUED 0xffff

/* The status of the child's next change, without the flag for a core dump. */
static inline int change_of(pid_t child, int options) {
  int status;
  SAME(TEMP_FAILURE_RETRY(waitpid(child, &status, options)), child);
  return WIFSIGNALED(status) ? WTERMSIG(status) : status;
}

static inline int end_of(pid_t child) { return change_of(child, 0); }

static inline _Noreturn void idle(void) {
  for (;;) pause();
}

static inline long nanoseconds(clockid_t clock) {
  struct timespec time;
  SAME(clock_gettime(clock, &time), 0);
  return time.tv_sec * 1000000000L + time.tv_nsec;
}

/* Zeros that children share. */
static inline void *shared(size_t size) {
  void *memory = mmap(0, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  CHECK(memory != MAP_FAILED);
  return memory;
}

/* Gives up user 0, if it has it. */
static inline void become_ordinary(void) {
  if (geteuid() == 0) CHECK(!setgid(54321) && !setuid(54321));
}

static inline sigset_t *only(int signal) {
  static __thread sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, signal);
  return &set;
}

static inline pthread_t thread(void *(*body)(void *), void *argument) {
  pthread_t made;
  SAME(pthread_create(&made, 0, body, argument), 0);
  return made;
}

static inline long joined(pthread_t thread) {
  void *result;
  SAME(pthread_join(thread, &result), 0);
  return (long)result;
}

static struct {
  const char *name;
  void (*body)(void);
} cases[64];
static int case_count;

#define CASE(title)                                             \
  static void title(void);                                      \
  __attribute__((constructor)) static void add_##title(void) {  \
    cases[case_count].name = #title;                            \
    cases[case_count++].body = title;                           \
  }                                                             \
  static void title(void)

static inline int run_cases(int count, char **words) {
  int failures = 0, ran = 0;
  for (int index = 0; index < case_count; index++) {
    int wanted = count == 1;
    for (int word = 1; word < count; word++) wanted |= !strcmp(words[word], cases[index].name);
    if (!wanted) continue;
    int status = end_of(CHILD(cases[index].body()));
    if (status != 0) dprintf(1, "%s: status %#x\n", cases[index].name, status);
    failures += status != 0;
    ran++;
  }
  return ran == 0 ? 2 : failures > 0;
}
