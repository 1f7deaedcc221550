/* The calls that take a short cut: the clocks, which the vDSO reads, and those whose pointers lead
 * to a few bytes, which travel with the request or the answer. */

#include "check.h"

#include <sys/auxv.h>
#include <sys/stat.h>

enum { PAGE = 4096 };

static char *pages(int count) {
  char *start = mmap(0, count * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  CHECK(start != MAP_FAILED);
  return memset(start, 0, count * PAGE);
}

static long by_trap(clockid_t clock) {
  struct timespec time;
  SAME(syscall(SYS_clock_gettime, clock, &time), 0);
  return time.tv_sec * 1000000000L + time.tv_nsec;
}

CASE(the_library_and_the_trap_tell_the_same_time) {
  CHECK(getauxval(AT_SYSINFO_EHDR));
  clockid_t clocks[] = {CLOCK_REALTIME,        CLOCK_MONOTONIC,        CLOCK_MONOTONIC_RAW,
                        CLOCK_REALTIME_COARSE, CLOCK_MONOTONIC_COARSE, CLOCK_BOOTTIME,
                        CLOCK_TAI,             CLOCK_PROCESS_CPUTIME_ID};
  for (size_t at = 0; at < sizeof clocks / sizeof *clocks; at++) {
    long before = by_trap(clocks[at]), now = nanoseconds(clocks[at]);
    CHECK(before <= now && now <= by_trap(clocks[at]));
  }
  struct timeval day;
  long before = by_trap(CLOCK_REALTIME) / 1000;
  SAME(gettimeofday(&day, 0), 0);
  long now = day.tv_sec * 1000000L + day.tv_usec;
  CHECK(day.tv_usec < 1000000 && before <= now && now <= by_trap(CLOCK_REALTIME) / 1000);
  FAILS(clock_gettime(10, &(struct timespec){0}), EINVAL);
  FAILS(clock_gettime(32, &(struct timespec){0}), EINVAL);
}

CASE(a_path_may_have_any_length_and_cross_a_page) {
  char *memory = pages(2);
  struct stat expected, found;
  SAME(stat("/tmp", &expected), 0);
  for (int length = 250; length < 262; length++) {
    for (int before = 254; before < 260; before++) {
      char *path = memory + PAGE - before;
      strcpy((char *)memset(path, '/', length) + length - 3, "tmp");
      CHECK(!stat(path, &found) && found.st_ino == expected.st_ino && found.st_dev == expected.st_dev);
    }
  }
  SAME(munmap(memory + PAGE, PAGE), 0);
  FAILS(stat(memcpy(memory + PAGE - 4, "/tmp", 4), &found), EFAULT);
}

CASE(output_may_cross_a_page_or_replace_the_input) {
  char *memory = pages(2);
  struct stat *across = (struct stat *)(memory + PAGE - 64), whole;
  CHECK(!stat("/dev/null", &whole) && !stat("/dev/null", across));
  CHECK(across->st_rdev == whole.st_rdev && across->st_ctime == whole.st_ctime);
  unsigned long mask = 1 << (SIGUSR1 - 1);
  SAME(syscall(SYS_rt_sigprocmask, SIG_SETMASK, &(unsigned long){1}, 0, 8), 0);
  SAME(syscall(SYS_rt_sigprocmask, SIG_SETMASK, &mask, &mask, 8), 0);
  SAME(mask, 1);
  SAME(syscall(SYS_rt_sigprocmask, SIG_BLOCK, 0, &mask, 8), 0);
  SAME(mask, 1 << (SIGUSR1 - 1));
}

CASE(output_to_a_read_only_page_fails_and_loses_nothing) {
  char *memory = pages(2), got[8] = "";
  int ends[2];
  CHECK(!pipe(ends) && write(ends[1], "abc", 3) == 3 && !mprotect(memory + PAGE, PAGE, PROT_READ));
  FAILS(read(ends[0], memory + PAGE, 3), EFAULT);
  FAILS(stat("/", (struct stat *)(memory + PAGE - 8)), EFAULT);
  CHECK(read(ends[0], got, 8) == 3 && !strcmp(got, "abc"));
}

CASE(small_messages_pass_through_a_pipe) {
  int ends[2];
  SAME(pipe(ends), 0);
  for (long sent = 1, got; sent <= 100; sent++) {
    CHECK(write(ends[1], &sent, sizeof sent) == sizeof sent && read(ends[0], &got, sizeof got) > 0);
    SAME(got, sent);
  }
}

int main(int count, char **words) { return run_cases(count, words); }
